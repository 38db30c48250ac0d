#pragma once

#include <cstdint>

namespace stepwell
{
/// The work of a run, counted where it is done. Only global systems count, not solves at a node.
struct Statistics
{
  std::int64_t steps = 0;
  std::int64_t rejected_steps = 0;
  std::int64_t remeshes = 0;
  std::int64_t residual_evaluations = 0;
  std::int64_t matrix_assemblies = 0;
  std::int64_t factorizations = 0;
  std::int64_t preconditioner_setups = 0;
  std::int64_t linear_solves = 0;
  std::int64_t linear_iterations = 0;
  std::int64_t newton_iterations = 0;

  /// Wall time in residuals, linearisations and matrix assembly.
  double evaluation_seconds = 0;
  /// Wall time in factorisations, preconditioners and linear solves.
  double solve_seconds = 0;
};
} // namespace stepwell
