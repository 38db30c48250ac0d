#pragma once

#include <stepwell/fem/adaptivity.h>
#include <stepwell/ode/solution.h>

namespace stepwell
{
/// Adapts the mesh to the current step of a solution, and moves its whole state along. It returns
/// whether a cell changed: the vectors of the current step must then be asked for anew. Collective.
///
///     Solution solution = solve(equations, {{u0}}, time);
///     for (const Step &step : solution)
///       if (step.number() % 5 == 0)
///         adapt(adapter, solution);
bool adapt(MeshAdapter &adapter, Solution &solution);
} // namespace stepwell
