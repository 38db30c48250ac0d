#pragma once

#include <vector>

namespace stepwell::ode
{
/// A stiffly accurate Rosenbrock method, in the form that needs no product with the Jacobian J
/// (Hairer and Wanner, Solving ODEs II, IV.7). For y' = f(t, y), stage i solves
///     (1 / (gamma h) - J) U_i = f(t + nodes_i h, y + sum_j a_ij U_j) + sum_j c_ij U_j / h
///                               + drifts_i h df/dt.
/// The last stage's argument is the embedded solution, and its U leads from there to the new one.
struct RosenbrockCoefficients
{
  using Row = std::vector<double>;

  double gamma;
  /// By rows, with the entries left of the diagonal.
  std::vector<Row> a, c;
  Row nodes, drifts;
  /// Dense output is the straight line plus theta (1 - theta) sum_i (bend_i + theta twist_i) U_i.
  Row bend, twist;

  int stages() const { return static_cast<int>(nodes.size()); }
  /// The weights of the U_i in the new solution.
  Row weights() const;

  /// The weights that give h df/dt from f at the nodes before the first that is 1. Their error is
  /// that of the method, and unlike a derivative they stand noisy and singular data.
  Row slope_weights() const;
  /// With those, the method integrates y' = f(t) by these weights at the nodes.
  Row quadrature_weights() const;
};

const RosenbrockCoefficients &rodas4();
} // namespace stepwell::ode
