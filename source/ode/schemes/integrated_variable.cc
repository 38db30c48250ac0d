#include "ode/schemes/integrated_variable.h"

#include "support/collectives.h"

#include <algorithm>

namespace stepwell::ode
{
namespace
{
std::string name_of(const std::string &parameter, const std::string &what, std::size_t index)
{
  return (parameter.empty() ? "" : "sensitivity." + parameter + ".") + what + "." +
         std::to_string(index);
}
} // namespace

Vector adopted(const RunContext &run, const Vector &vector, const std::string &what)
{
  Vector result = run.op.make_vector();
  if (algebra::is_traced(vector))
  {
    algebra::set_node(result, algebra::node_of(vector));
    return result;
  }
  if (mpi::any(vector.local().size() != result.local().size(), result.communicator()))
    throw InputError(what + " has " + std::to_string(vector.size()) +
                     " entries, and is not laid out as the " + std::to_string(result.size()) +
                     " unknowns of the equation are.");
  std::ranges::copy(vector.local(), result.local().begin());
  return result;
}

TimeLevel initial_level(const RunContext &run, double t, const std::vector<Vector> &derivatives,
                        bool top_is_given)
{
  const DaeStructure &dae = run.dae;
  if (static_cast<int>(derivatives.size()) > dae.order() + 1)
    throw InputError("The initial data reach the time derivative of order " +
                     std::to_string(derivatives.size() - 1) + ", but the equation has order " +
                     std::to_string(dae.structure().order()) + ".");

  TimeLevel level{.time = t, .top = run.op.make_vector()};
  level.values.assign(dae.order(), level.top);
  level.top_is = top_is_given ? TimeLevel::Top::approximate : TimeLevel::Top::unknown;
  for (int k = 0; k < static_cast<int>(derivatives.size()); ++k)
  {
    const Vector given =
        adopted(run, derivatives[k], "The initial derivative of order " + std::to_string(k));
    if (k < dae.order())
      dae.copy(dae.per_field([&](int f) { return k == 0 || k < dae.order(f); }), given,
               level.values[k]);
    if (k > 0 && top_is_given)
      dae.copy(dae.per_field([&](int f) { return k == dae.order(f); }), given, level.top);
  }
  return level;
}

void pack(const RunContext &run, const TimeLevel &level, const std::string &parameter, State &state)
{
  for (std::size_t k = 0; k < level.values.size(); ++k)
    state.vectors[name_of(parameter, "derivative", k)] = level.values[k];
  if (level.top_is != TimeLevel::Top::unknown)
    state.vectors[name_of(parameter, level.top_is == TimeLevel::Top::slope ? "slope" : "highest",
                          0)] = level.top;
  for (std::size_t i = 0; i < level.history.size(); ++i)
  {
    state.vectors[name_of(parameter, "history", i)] = level.history[i].values;
    state.numbers[name_of(parameter, "history_order", i)] = level.history[i].order;
    state.numbers[name_of(parameter, "history_time", i)] = run.clock(level.history[i].time);
  }
  for (std::size_t i = 0; i < level.numbers.size(); ++i)
    state.numbers[name_of(parameter, "scheme", i)] = level.numbers[i];
}

TimeLevel unpack(const RunContext &run, double t, const std::string &parameter, State &state)
{
  const auto has_vector = [&](const std::string &what, std::size_t index)
  { return state.vectors.contains(name_of(parameter, what, index)); };
  const auto take = [&](const std::string &what, std::size_t index)
  {
    const auto node = state.vectors.extract(name_of(parameter, what, index));
    return adopted(run, node.mapped(), "The saved vector '" + node.key() + "'");
  };

  TimeLevel level{.time = t};
  for (std::size_t k = 0; has_vector("derivative", k); ++k)
    level.values.push_back(take("derivative", k));
  if (level.values.empty() && !parameter.empty())
    throw InputError("The saved state has no sensitivity to '" + parameter +
                     "'. A sensitivity must be followed from the start.");
  if (static_cast<int>(level.values.size()) != run.dae.order())
    throw InputError("The saved state is that of an equation of order " +
                     std::to_string(level.values.size()) + ", not " +
                     std::to_string(run.dae.order()) + ".");

  level.top_is = has_vector("slope", 0)     ? TimeLevel::Top::slope
                 : has_vector("highest", 0) ? TimeLevel::Top::approximate
                                            : TimeLevel::Top::unknown;
  level.top = level.top_is == TimeLevel::Top::unknown
                  ? run.op.make_vector()
                  : take(level.top_is == TimeLevel::Top::slope ? "slope" : "highest", 0);
  for (std::size_t i = 0; has_vector("history", i); ++i)
    level.history.push_back(
        {take("history", i),
         static_cast<int>(state.numbers[name_of(parameter, "history_order", i)]),
         state.numbers[name_of(parameter, "history_time", i)] - run.options.start});
  for (std::size_t i = 0; state.numbers.contains(name_of(parameter, "scheme", i)); ++i)
    level.numbers.push_back(state.numbers[name_of(parameter, "scheme", i)]);
  level.consistent = !run.dae.has_algebraic();
  return level;
}
} // namespace stepwell::ode
