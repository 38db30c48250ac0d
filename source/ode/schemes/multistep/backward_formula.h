#pragma once

#include "ode/schemes/scheme_context.h"

namespace stepwell::ode
{
/// The step of a backward differentiation formula: each of a TimeLevel's values, and the stored
/// quantity, has
///     y1 = sum over the ages a of weights[a] y_(-a) + gamma y1'.
/// Age 0 is a level's own values. Those of the earlier ones follow each other in its history.
class BackwardFormula
{
public:
  using AgeWeights = std::vector<double>;

  explicit BackwardFormula(SchemeContext &context);

  /// Writes all of @p to but its history and numbers. @p guard is for Boundary::begin_step().
  void take(const Interval &interval, Quadrature guard, const TimeLevel &from,
            const AgeWeights &weights, double gamma, TimeLevel &to);

  /// Whether each new gamma costs a set-up that the same one would not.
  bool has_constant_matrix() const { return has_constant_matrix_; }

  /// The k-th derivative, @p age steps before @p level.
  static const Vector &past(const TimeLevel &level, std::size_t age, int k);
  /// result = the weighted sum of the k-th derivatives, plus @p extra.
  static void sum(const TimeLevel &level, const AgeWeights &weights, int k, Vector::Summand extra,
                  Vector &result);
  /// The weighted sum of the stored quantities.
  void sum_stored(const TimeLevel &level, const AgeWeights &weights, Vector &result);

private:
  void set_dirichlet(const Interval &interval, Quadrature guard, double gamma, TimeLevel &to);

  SchemeContext &context_;
  Stage stage_;
  bool has_constant_matrix_;
  Vector stored_, earlier_stored_;
  std::vector<Vector> earlier_;
};
} // namespace stepwell::ode
