#pragma once

#include "ode/schemes/rosenbrock/coefficients.h"
#include "ode/schemes/scheme.h"

namespace stepwell::ode
{
/// A Rosenbrock method for r(t, u, u', ...) = 0. It is applied to the system of index 1
///     y_k' = y_(k+1),    0 = r(t, y_0, y_1, ...),
/// whose highest y is algebraic. So the mass may vary, and the order is kept (Lubich and Roche,
/// Computing 43, 1990). The first equations are eliminated, which leaves the matrix of a Stage. A
/// stored quantity adds w' + r = 0 and 0 = G(t, y) - w, and u is recovered from w after the step.
///
/// The stages hold the Jacobian, so those of a sensitivity hold second derivatives. These are
/// central differences of its own residual, between points that the state records.
class Rosenbrock : public Scheme
{
public:
  Rosenbrock(SchemeContext &context, const RosenbrockCoefficients &coefficients);

  void march(const Interval &interval, const TimeLevel &from, TimeLevel &to) override;
  double error(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
               const ErrorNorm &norm) override;
  void interpolate(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
                   TimeLevel &at) override;

private:
  using Row = RosenbrockCoefficients::Row;
  /// y_0, y_1, ... up to the order of the equation. A field is zero beyond its own order.
  using Point = std::vector<Vector>;

  /// The residual, or the stored quantity.
  struct Function
  {
    Parts parts;
    /// At the origin; h times its derivative by time there; and all of a stage but the increment.
    Vector at_origin, drift, at_stage;
  };

  void find_origin(const Interval &interval, const TimeLevel &from);
  void linearize(const Interval &interval);
  void evaluate(int i, const Interval &interval, Function &function);
  void set_known_increments(int i, const Interval &interval);
  void solve_stage(int i, const Interval &interval);
  void record_neighbours(int i, const Interval &interval);
  /// Adds what the unknown x of a Stage moves to @p point.
  void move(const Vector &x, Point &point) const;
  /// result = base + factor * sum_j weights[j] U_jk. The U of the stored quantity comes last.
  void sum(Vector::Summand base, double factor, const Row &weights, int k, Vector &result);

  void interpolate_values(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
                          TimeLevel &at);
  Row bends(double theta) const;
  void require_contraction(const Interval &interval, const TimeLevel &from, const TimeLevel &to);

  const RosenbrockCoefficients &coefficients_;
  const Row weights_, slope_weights_, quadrature_weights_;
  const DaeStructure &dae_;
  const bool conserves_;
  /// The index of the stored quantity among the increments.
  const int stored_;
  /// Whether the linearisation depends on the highest derivatives, and on the algebraic fields.
  bool needs_top_ = false, needs_algebraic_ = false;
  bool is_constant_ = true;

  Stage stage_;
  std::vector<Function> functions_;
  Point origin_, point_;
  /// increments_[i][k] is the U_i of y_k.
  std::vector<Point> increments_;
  /// For each k, the fields whose y_k takes the Dirichlet data; and h times the data's slopes.
  std::vector<PerField> takes_data_;
  Vector data_drift_;
  /// The largest right-hand side of the step.
  double scale_ = 0;

  Vector x_, right_side_, work_, stored_sum_;
  std::vector<Vector> errors_;
  TimeLevel inside_;
};
} // namespace stepwell::ode
