#include "ode/integrator/dense_output.h"

#include "algebra/solver_errors.h"
#include "support/text.h"

#include <algorithm>

namespace stepwell::ode
{
namespace
{
/// Completes the levels of the first few variables, the state's first: the others linearise there.
/// Returns their tops, if they were solved for.
std::vector<Vector> complete_levels(IntegratedVariables &variables,
                                    const std::vector<TimeLevel *> &levels, bool with_top)
{
  Trajectory &trajectory = variables[0].context->run.trajectory;
  trajectory.clear();
  trajectory.recording = levels.size() > 1;

  std::vector<Vector> tops;
  for (std::size_t i = 0; i < levels.size(); ++i)
  {
    SchemeContext &context = *variables[i].context;
    TimeLevel &level = *levels[i];
    const EvaluationId evaluation{between_steps, level.time};
    Vector top = level.top;
    try
    {
      if (with_top)
        context.consistency.complete(evaluation, Parts::all, level.values, top);
      if (with_top || context.consistency.find_algebraic(evaluation, level.values, top))
        tops.push_back(std::move(top));
    }
    catch (const SolverError &error)
    {
      algebra::rethrow(
          std::string(with_top ? "The highest time derivatives" : "The algebraic fields") +
              " at t = " + short_text(context.run.clock(level.time)) + " could not be found: ",
          error);
    }
    context.equations.normalize(level.time, level.values[0]);
    level.consistent = true;
  }
  return tops;
}
} // namespace

DenseOutput::DenseOutput(IntegratedVariables &variables, std::optional<Interval> step, double time,
                         double clock, std::int64_t serial)
    : variables_(variables), step_(step), time_(time), clock_(clock), serial_(serial),
      at_end_(time == variables[0].current.time), views_(variables.size())
{
}

TimeLevel &DenseOutput::level(std::size_t variable)
{
  if (at_end_)
    return variables_[variable].current;
  if (views_[variable].interpolated.values.empty())
    interpolate(variable);
  return views_[variable].interpolated;
}

void DenseOutput::interpolate(std::size_t variable)
{
  if (!step_)
    throw Error("There is no dense output at t = " + short_text(clock_) +
                ", since the solution has tried to move on.");
  IntegratedVariable &own = variables_[variable];
  TimeLevel &level = views_[variable].interpolated;
  if (variable > 0 && own.context->conservation.active)
  {
    // The state's values are recovered from its stored quantity, and this linearises there.
    IntegratedVariable &state = variables_[0];
    Trajectory &trajectory = state.context->run.trajectory;
    trajectory.clear();
    trajectory.recording = true;
    level.prepare(state.current, time_);
    state.scheme->interpolate(*step_, state.previous, state.current, level);
  }
  level.prepare(own.current, time_);
  own.scheme->interpolate(*step_, own.previous, own.current, level);
  level.top_is = TimeLevel::Top::approximate;
  level.consistent = !own.context->dae.has_algebraic();
  own.context->boundary.write_top(time_, level.top);
  // A kink between the data and the interpolant beside them would show in the multipliers.
  if (!own.context->dae.has_constraints() || level.consistent)
    own.context->boundary.write_values(time_, level.values);
}

void DenseOutput::complete(bool with_top, bool with_sensitivities)
{
  // A state that was completed alone has got its Dirichlet data since, and would give other values.
  if (with_sensitivities && !at_end_ && variables_[0].context->dae.has_constraints() &&
      level(0).consistent)
    interpolate(0);
  std::vector<TimeLevel *> levels;
  for (std::size_t variable = 0; variable < (with_sensitivities ? variables_.size() : 1);
       ++variable)
    levels.push_back(&level(variable));
  std::vector<Vector> tops = complete_levels(variables_, levels, with_top);

  for (std::size_t variable = 0; variable < levels.size(); ++variable)
    if (!at_end_)
      variables_[variable].context->boundary.write_values(time_, levels[variable]->values);
    else if (!tops.empty() && !views_[variable].solved_top)
      views_[variable].solved_top = std::move(tops[variable]);
}

const Vector &DenseOutput::top(std::size_t variable)
{
  const TimeLevel &own = level(variable);
  // With constraints, the slope of a stage goes with the multipliers of that stage.
  const bool is_known = own.top_is != TimeLevel::Top::unknown &&
                        !(at_end_ && variables_[variable].context->dae.has_constraints());
  if (is_known)
    return own.top;
  if (!views_[variable].solved_top && step_ &&
      variables_[variable].context->dae.has_massless_entries())
  {
    // The equations do not give the rates of such entries.
    interpolate(variable);
    views_[variable].solved_top = views_[variable].interpolated.top;
  }
  if (!views_[variable].solved_top)
    complete(true, variable > 0);
  return *views_[variable].solved_top;
}

void DenseOutput::add_difference_quotients(std::size_t variable, int k, Vector &result)
{
  IntegratedVariable &own = variables_[variable];
  const DaeStructure &dae = own.context->dae;
  const PerField factors = dae.per_field([&](int field) { return dae.order(field) == k - 1; });
  if (!step_ || std::ranges::count(factors, 1.0) == 0)
    return;

  const auto at = [&](TimeLevel IntegratedVariable::*end)
  {
    TimeLevel &level = own.*end;
    if (k == 1 ? level.consistent : level.top_is != TimeLevel::Top::unknown)
      return k == 1 ? level.values[0] : level.top;
    std::vector<TimeLevel *> levels;
    for (std::size_t i = 0; i <= variable; ++i)
      levels.push_back(&(variables_[i].*end));
    std::vector<Vector> tops = complete_levels(variables_, levels, k > 1);
    return k == 1 ? level.values[0] : tops.back();
  };
  Vector change = at(&IntegratedVariable::current);
  change.add(-1, at(&IntegratedVariable::previous));
  change *= 1 / step_->size;
  dae.add(&result, factors, change, result);
}

const Vector &DenseOutput::differential_fields()
{
  const TimeLevel &own = level(0);
  if (own.consistent || at_end_)
    return own.values[0];
  if (!differential_fields_)
    variables_[0].context->boundary.write(0, time_, differential_fields_.emplace(own.values[0]));
  return *differential_fields_;
}

const Vector &DenseOutput::value(std::size_t variable, int k)
{
  const DaeStructure &dae = variables_[variable].context->dae;
  TimeLevel &own = level(variable);
  if (!own.consistent && (k == 0 || !at_end_))
    complete(false, variable > 0);
  if (k == 0 || (dae.uniform() && k < dae.order()))
    return own.values[k];
  if (dae.uniform())
    return top(variable);

  std::map<int, Vector> &derivatives = views_[variable].derivatives;
  if (!derivatives.contains(k))
  {
    const bool needs_top =
        std::ranges::count(dae.per_field([&](int f) { return dae.order(f) == k; }), 1.0) > 0;
    Vector result = own.top;
    dae.derivative(k, own.values, needs_top ? top(variable) : own.top, result);
    add_difference_quotients(variable, k, result);
    derivatives[k] = std::move(result);
  }
  return derivatives[k];
}
} // namespace stepwell::ode
