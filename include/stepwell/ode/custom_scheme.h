#pragma once

#include <stepwell/ode/operator.h>

#include <functional>
#include <string>
#include <vector>

namespace stepwell
{
/// What a user's scheme poses its stages to.
class Stages
{
public:
  virtual ~Stages() = default;

  /// The x with r(t, known[0] + weights[0] x, known[1] + weights[1] x, ...) = 0. There is one
  /// weight for each derivative in the equation, and a known vector that is null or left off is
  /// zero. Dirichlet data, Newton's method and the reuse of matrices are seen to. The result lasts
  /// for the step. Collective.
  virtual const Vector &solve(double t, const Derivatives &known,
                              const std::vector<double> &weights) = 0;
};

/// A user's one-step scheme, for equations whose fields share one order or are algebraic.
/// It gets step control by step doubling, dense output, sensitivities, remeshing and checkpoints.
struct CustomScheme
{
  std::string name = "custom";
  int order = 1;
  /// Whether its stages move more than the highest derivative.
  bool implicit = true;
  /// If so, a fixed step whose solve fails is retried in shorter pieces.
  bool unconditionally_stable = false;

  /// Takes @p u, which holds u, u', ... below the order of the equation, from t to t + h. It also
  /// advances the sensitivities, so it must keep nothing from call to call, and do nothing to
  /// vectors but combine them linearly and pose stages. check_scheme() tests that.
  std::function<void(Stages &stages, double t, double h, std::vector<Vector> &u)> step;
};
} // namespace stepwell
