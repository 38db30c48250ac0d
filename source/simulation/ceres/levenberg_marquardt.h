#pragma once

#include <cstddef>
#include <functional>
#include <vector>

namespace stepwell::simulation
{
/// The least sum of squares of some residuals, within bounds. The caller keeps the best point.
struct LeastSquares
{
  std::size_t n_residuals = 0;
  std::vector<double> start, lower, upper;
  /// Writes the residuals at x, and their Jacobian by rows unless that is null. False asks for a
  /// shorter step. It must not throw.
  std::function<bool(const double *x, double *residuals, double *jacobian)> evaluate;
  /// Asked after each step, whether taken or refused.
  std::function<bool()> goes_on;
};
} // namespace stepwell::simulation

/// The one function of the module. No scaling of an unknown changes its steps.
extern "C" void stepwell_levenberg_marquardt(const stepwell::simulation::LeastSquares &problem);
