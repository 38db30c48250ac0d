#include "simulation/start.h"

#include "simulation/located.h"
#include "simulation/monitors.h"

#include <stepwell/form/table.h>

#include <algorithm>

namespace stepwell
{
namespace simulation
{
Start make_start(const Problem &problem)
{
  if (!problem.equations)
    throw InputError("The problem has no equations.");
  const Space &space = problem.equations->space();
  Start start = {.time = problem.time};
  TimeOptions &time = start.time;

  for (const std::string &parameter : time.sensitivities)
    problem.equations->require_differentiable(parameter);
  for (std::size_t k = 0; k == 0 || k < problem.initial.size(); ++k)
  {
    const std::vector<FieldValue> values =
        problem.initial.empty() ? std::vector<FieldValue>() : problem.initial[k];
    start.initial.derivatives.push_back(space.interpolate(values, time.start));
    for (const std::string &parameter : time.sensitivities)
      start.initial.sensitivities[parameter].push_back(
          space.interpolate(values, time.start, parameter));
  }

  // A mistake in an exact solution would otherwise show only at the end.
  for (const FieldValue &exact : problem.exact)
    located(exact.value.location(),
            [&] {
              error_norms(space, exact.field, exact.value, time.start,
                          start.initial.derivatives[0]);
            });

  for (const Expression &expression : driving_expressions(problem))
    for (const double jump : jump_times(expression, time.start, time.end))
      time.switch_times.push_back(jump);
  std::sort(time.switch_times.begin(), time.switch_times.end());
  time.switch_times.erase(std::unique(time.switch_times.begin(), time.switch_times.end()),
                          time.switch_times.end());

  if (problem.stop_when)
    time.stop_when =
        [own = time.stop_when, stated = stop_condition(problem.equations, *problem.stop_when)](
            const Snapshot &solution) { return stated(solution) || (own && own(solution)); };
  return start;
}

std::vector<Expression> driving_expressions(const Problem &problem)
{
  const Equation &equation = problem.equations->equation();
  std::vector<Expression> expressions = problem.equations->space().conditions();
  expressions.insert(expressions.end(),
                     {equation.residual, equation.explicit_part, equation.reaction});
  return expressions;
}
} // namespace simulation

Solution solve(const Problem &problem)
{
  simulation::Start start = simulation::make_start(problem);
  return solve(problem.equations, std::move(start.initial), std::move(start.time));
}
} // namespace stepwell
