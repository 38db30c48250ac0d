#include "simulation/output/monitors.h"

#include "simulation/input/located.h"
#include "support/text.h"

#include <cmath>
#include <set>

namespace stepwell::simulation
{
namespace
{
Functional make_functional(const std::shared_ptr<FiniteElementOperator> &equations,
                           const Expression &expression, const std::string &what)
{
  return located(expression.location(),
                 [&]
                 {
                   Functional functional(equations, expression);
                   require_order(*equations, functional.order(), what);
                   return functional;
                 });
}

Derivatives state_for(const Functional &functional, bool has_sensitivities,
                      const Snapshot &solution)
{
  return has_sensitivities || functional.needs_algebraic_fields()
             ? solution.derivatives(functional.order())
             : Derivatives{&solution.differential_fields()};
}

std::string prefix_of(std::size_t monitor)
{
  return "monitor/" + std::to_string(monitor) + "/";
}
} // namespace

std::vector<Monitor> entries_of(const Monitor &monitor, const std::vector<int> &shape)
{
  std::vector<Monitor> entries = {monitor};
  for (const int extent : shape)
  {
    std::vector<Monitor> longer;
    for (const Monitor &outer : entries)
      for (int i = 0; i < extent; ++i)
        longer.push_back({outer.name + "[" + std::to_string(i) + "]", outer.value[i]});
    entries = longer;
  }
  return entries;
}

Monitors::Monitors(const std::shared_ptr<FiniteElementOperator> &equations,
                   const std::vector<Monitor> &monitors, std::vector<std::string> parameters)
    : parameters_(std::move(parameters))
{
  std::set<std::string> taken = {"time"};
  for (const Monitor &monitor : monitors)
  {
    functionals_.push_back(
        make_functional(equations, monitor.value, "The monitor '" + monitor.name + "'"));
    locations_.push_back(monitor.value.location());
    for (const auto &[name, value] : entries_of(monitor, functionals_.back().shape()))
    {
      if (!taken.insert(name).second)
        throw InputError("monitors.csv has a column '" + name + "' already. Rename this monitor.",
                         locations_.back());
      names_.push_back(name);
    }
  }
}

std::vector<Reading> Monitors::read(const Snapshot &solution) const
{
  std::vector<Reading> readings;
  for (std::size_t m = 0; m < functionals_.size(); ++m)
  {
    const Functional &functional = functionals_[m];
    const Derivatives u = state_for(functional, !parameters_.empty(), solution);
    const std::size_t first = readings.size();
    for (const double value : functional.values(solution.time(), u))
      readings.push_back({names_[readings.size()], value});

    for (const std::string &parameter : parameters_)
    {
      const Derivatives du = solution.sensitivities(parameter, functional.order());
      const std::vector<double> derivatives = located(
          locations_[m], [&] { return functional.derivatives(solution.time(), u, du, parameter); });
      for (std::size_t i = 0; i < derivatives.size(); ++i)
        readings[first + i].sensitivities[parameter] = derivatives[i];
    }
  }
  return readings;
}

void Monitors::follow(const Step &step)
{
  for (std::size_t m = 0; m < functionals_.size(); ++m)
    located(locations_[m], [&] { functionals_[m].follow(step, parameters_); });
}

void Monitors::save(State &state) const
{
  for (std::size_t m = 0; m < functionals_.size(); ++m)
    for (const auto &[name, value] : functionals_[m].history())
      state.numbers[prefix_of(m) + name + (std::isfinite(value) ? "" : "/lost")] =
          std::isfinite(value) ? value : 0;
}

void Monitors::restore(const State &state)
{
  for (std::size_t m = 0; m < functionals_.size(); ++m)
    for (const auto &[name, value] : state.numbers)
      if (name.starts_with(prefix_of(m)))
        functionals_[m].history()[name.substr(prefix_of(m).size())] = value;
}

std::vector<std::string> Monitors::columns() const
{
  std::vector<std::string> columns = {"time"};
  columns.insert(columns.end(), names_.begin(), names_.end());
  for (const std::string &name : names_)
    for (const std::string &parameter : parameters_)
      columns.push_back(join({"d(", name, ")/d(", parameter, ")"}, ""));
  return columns;
}

std::vector<double> Monitors::row(double time, const std::vector<Reading> &readings) const
{
  std::vector<double> row = {time};
  for (const Reading &reading : readings)
    row.push_back(reading.value);
  for (const Reading &reading : readings)
    for (const std::string &parameter : parameters_)
      row.push_back(reading.sensitivities.at(parameter));
  return row;
}

std::function<bool(const Snapshot &)>
stop_condition(const std::shared_ptr<FiniteElementOperator> &equations, const Expression &condition)
{
  const Functional functional = make_functional(equations, condition, "The stop condition");
  const std::string remedy = "The stop condition must be true or false, as 'probe > 100' is, but ";
  if (functional.is_over_time())
    throw InputError("The stop condition cannot hold a monitor over time, which is gathered only "
                     "after a step has ended. Give its rate to a field of its own, and test that.",
                     condition.location());
  if (!functional.shape().empty())
    throw InputError(remedy + "it has several entries.", condition.location());

  return [functional, remedy, where = condition.location()](const Snapshot &solution)
  {
    const double truth = functional.value(solution.time(), state_for(functional, false, solution));
    if (truth != 0 && truth != 1 && !std::isnan(truth))
      throw InputError(remedy + "it is " + short_text(truth) + ".", where);
    return truth == 1;
  };
}

void require_order(const Operator &equations, int order, const std::string &what)
{
  if (order > equations.structure().order())
    throw InputError(what + " reads a time derivative of order " + std::to_string(order) +
                     ", but the equation is of order " +
                     std::to_string(equations.structure().order()) + ".");
}
} // namespace stepwell::simulation
