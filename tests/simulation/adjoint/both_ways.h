#pragma once

#include <stepwell/fem/adjoint.h>
#include <stepwell/stepwell.h>

#include <algorithm>
#include <cmath>

namespace stepwell::testing
{
/// Takes all steps, and remeshes as a run does.
inline void march(const Problem &problem, Solution &solution,
                  const std::function<void(const Step &)> &observer = {})
{
  std::optional<MeshAdapter> adapter;
  if (problem.adaptivity.every > 0 || problem.adaptivity.initial_cycles)
    adapter.emplace(problem.equations->space(), problem.adaptivity);
  for (int cycle = 0; adapter && cycle < problem.adaptivity.initial_cycles.value_or(0); ++cycle)
    adapt(*adapter, solution);
  for (const Step &step : solution)
  {
    if (observer)
      observer(step);
    if (const int every = problem.adaptivity.every;
        every > 0 && step.number() % every == 0 && !step.is_last())
      adapt(*adapter, solution);
  }
}

/// The monitors at the end, with their forward sensitivities to the @p parameters.
inline std::vector<Gradient> forward(const Problem &problem,
                                     const std::vector<std::string> &parameters = {})
{
  const Space &space = problem.equations->space();
  InitialData initial;
  for (const std::vector<FieldValue> &values : problem.initial)
  {
    initial.derivatives.push_back(space.interpolate(values, problem.time.start));
    for (const std::string &parameter : parameters)
      initial.sensitivities[parameter].push_back(
          space.interpolate(values, problem.time.start, parameter));
  }
  std::vector<Functional> functionals;
  for (const Monitor &monitor : problem.output.monitors)
    functionals.emplace_back(problem.equations, monitor.value);
  TimeOptions time = problem.time;
  time.sensitivities = parameters;
  Solution solution = solve(problem.equations, initial, time);
  march(problem, solution,
        [&](const Step &step)
        {
          for (Functional &functional : functionals)
            functional.follow(step, parameters);
        });

  const Step &last = solution.current();
  std::vector<Gradient> results;
  for (const Functional &functional : functionals)
  {
    const Derivatives u = last.derivatives(functional.order());
    Gradient &result = results.emplace_back(Gradient{functional.value(last.time(), u)});
    for (const std::string &parameter : parameters)
      result.parameters[parameter] = functional.derivatives(
          last.time(), u, last.sensitivities(parameter, functional.order()), parameter)[0];
  }
  return results;
}

inline std::vector<Gradient> backward(const Problem &problem, const AdjointOptions &options)
{
  std::vector<Expression> objectives;
  for (const Monitor &monitor : problem.output.monitors)
    objectives.push_back(monitor.value);
  Adjoint adjoint(problem.equations, problem.initial, objectives, options);
  march(problem, adjoint.solve(problem.time));
  return adjoint.gradients();
}

/// The largest difference of the derivatives by the logarithms of the parameters, relative to the
/// largest of those or the value itself.
inline double distance(const Gradient &expected, const Gradient &found, const Scope &scope)
{
  double size = std::abs(expected.value), gap = std::abs(found.value - expected.value);
  for (const auto &[name, derivative] : expected.parameters)
  {
    const double value = scope.parameter(name)->value(), unit = value != 0 ? std::abs(value) : 1;
    size = std::max(size, unit * std::abs(derivative));
    gap = std::max(unit * std::abs(found.parameters.at(name) - derivative), gap);
  }
  return gap == 0 ? 0 : gap / size;
}
} // namespace stepwell::testing
