#pragma once

#include "ode/stage/run_context.h"

#include <functional>
#include <string>

namespace stepwell::ode
{
/// The equations that a scheme integrates: those of the state, r(t, u, u', ...) = 0, or those of a
/// sensitivity s, which are dr/du s + dr/du' s' + ... + dr/dp = 0. The second are linearised where
/// the state was evaluated under the same EvaluationId. So a scheme that evaluates only through
/// this class, and is otherwise linear in its vectors, integrates sensitivities with no code for
/// them.
class Equations
{
public:
  /// The state and its derivatives at any time near the step.
  using Feed = std::function<Derivatives(double t)>;

  /// @p parameter is "" for the state.
  Equations(RunContext &run, std::string parameter);

  bool is_sensitivity() const { return !parameter_.empty(); }
  /// Null unless this is the sensitivity whose operations are recorded, for the adjoint.
  Recording *recording() const { return is_sensitivity() ? run_.recording : nullptr; }
  /// Records x = J^-1 b, for the Jacobian of a stage.
  void record_solve(const Stage &stage, const Vector &b, Vector &x, double relative_tolerance,
                    bool is_in_series = false);

  /// While a feed is set, a sensitivity is linearised at the feed's state, whatever the label.
  void set_feed(Feed feed) { feed_ = std::move(feed); }
  bool is_fed() const { return static_cast<bool>(feed_); }

  /// Also records @p u for the evaluation.
  void residual(EvaluationId evaluation, Parts parts, const Derivatives &u, Vector &r);
  /// Says that the state at @p evaluation is @p u after all, as after a linear solve.
  void record(EvaluationId evaluation, const Derivatives &u);

  /// The residual's derivative at @p u in the direction @p du, Dirichlet entries included.
  void linearized(EvaluationId evaluation, Parts parts, const Derivatives &u, const Derivatives &du,
                  Vector &r);
  std::shared_ptr<const LinearOperator> jacobian(EvaluationId evaluation, Parts parts,
                                                 const Weights &weights, const Derivatives &u);

  /// The first or second total time derivative of the residual. Only the rows of constraints are
  /// right. Also records @p u.
  void differentiated(int times, EvaluationId evaluation, Parts parts, const Derivatives &u,
                      Vector &r);

  /// A choice that depends on the state, such as a number of stages. The state makes it, and its
  /// sensitivities get the same.
  double agree(EvaluationId evaluation, const std::function<double()> &choose);

  /// As Operator's. Schemes take Dirichlet data from Boundary.
  void impose(int k, double t, Vector &u);
  void normalize(double t, Vector &u);

private:
  /// Where the residual is linearised: @p u for the state, the state's point for a sensitivity.
  Derivatives base(EvaluationId evaluation, const Derivatives &u);
  void evaluate(Parts parts, double t, const Derivatives &point, const Derivatives &u, Vector &r);
  /// The derivative by the unknowns; and by the parameter and previous() too, if it is @p total.
  void tangent(Parts parts, double t, const Derivatives &point, const Derivatives &du, bool total,
               Vector &r);
  void difference(int times, EvaluationId evaluation, Parts parts, const Derivatives &u, Vector &r);

  RunContext &run_;
  std::string parameter_;
  Feed feed_;
  /// Whether all constraints are linear, with constant coefficients and no source.
  bool plain_constraints_ = true;
};
} // namespace stepwell::ode
