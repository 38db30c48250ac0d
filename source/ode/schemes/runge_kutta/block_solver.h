#pragma once

#include "algebra/iterative/krylov.h"
#include "ode/schemes/runge_kutta/bidiagonal_model.h"
#include "ode/schemes/scheme_context.h"

#include <array>

namespace stepwell::ode
{
/// Solves the coupled stages of a fully implicit tableau as one system. Its unknowns X_i are each
/// field's highest derivative at the nodes, and a derivative that is d orders lower moves by
/// sum_j (h a)^d_ij X_j. GMRES applies the exact Jacobian, with no matrix. It is preconditioned by
/// the stages of a BidiagonalModel, whose matrix is that of any single stage and shares its cache.
class BlockSolver : private algebra::NonlinearSystem
{
public:
  BlockSolver(SchemeContext &context, Tableau tableau, BidiagonalModel model);

  /// Collective. @throws SolverError
  void solve(const Interval &interval, const TimeLevel &from, Dirichlet rule);

  /// u, u', ... up to the order of the equation, at a stage of the last solve.
  const std::vector<Vector> &derivatives(int stage) const { return derivatives_[stage]; }
  /// The stored quantity at the start of the last solve, and its rate at a stage.
  const Vector &stored() const { return stored_; }
  const Vector &stored_rate(int stage) const { return stored_rates_[stage]; }
  /// A single stage with the model's gamma, about the middle of the last solve.
  const Stage &single_stage() const { return single_; }

private:
  /// One vector for each stage.
  using Blocks = std::vector<Vector>;
  /// (h a)^0, (h a)^1 and so on.
  using Powers = std::vector<SmallMatrix>;

  void residual(const Vector &x, Vector &r) override;
  void solve_linearized(const Vector &x, const Vector &r, Vector &correction,
                        double tolerance) override;
  void apply(const Vector &x, Vector &y);
  void precondition(const Vector &b, Vector &x);
  void solve_single_stage(bool is_mass, const Vector &b, Vector &x);

  EvaluationId evaluation(int stage) const { return {stage, interval_.time(tableau_.c[stage])}; }
  void split(const Vector &stacked, Blocks &blocks);
  void join(const Blocks &blocks, Vector &stacked) const;
  Powers powers_of(SmallMatrix matrix) const;
  /// Adds to u, u', ... of a stage what the first @p count of @p x move them by.
  void add_movement(const Powers &powers, int stage, const Blocks &x, int count,
                    std::vector<Vector> &u);
  /// The change in the residual at @p point from that movement alone.
  void linearize(int point, const Powers &powers, int stage, const Blocks &x, int count, Vector &r);
  /// Adds to out_ the rates (h a)^-1 changes_ of the stored quantity, which it leaves in @p rates.
  void add_stored_rates(Blocks &rates);
  void set_derivatives(const Vector &x);
  void set_fixed_entries();
  /// Puts a guess in x_, with zeros in the Dirichlet entries.
  void guess();
  void solve_once(double norm);
  /// The same for the adjoint.
  void record_solve();
  bool is_scaled() const;
  /// The sizes of the rows, for each stage.
  Vector row_sizes();
  void iterate(double norm);

  SchemeContext &context_;
  const Tableau tableau_;
  const BidiagonalModel model_;
  const int stages_;
  algebra::Newton newton_;
  algebra::Krylov krylov_;
  Predictor predictor_;
  std::vector<int> field_of_entries_;

  Interval interval_;
  const TimeLevel *from_ = nullptr;
  Dirichlet rule_ = Dirichlet::highest;
  Powers powers_, model_powers_;
  Stage single_;
  /// Without the rate of the stored quantity, if that is conserved.
  Parts parts_ = Parts::all;
  SmallMatrix inverse_;
  Vector stored_;
  Blocks changes_, stored_rates_, rate_changes_;
  /// Those of the single stage and of the mass, for the current linear solve.
  std::array<std::shared_ptr<const LinearOperator>, 2> jacobians_;

  std::vector<std::vector<Vector>> derivatives_;
  std::vector<Vector> movement_;
  Blocks in_, out_;
  Vector sum_, right_side_;
  /// The stages one after the other: the unknowns, their Dirichlet entries alone, and a residual.
  Vector x_, fixed_, r_;
  /// Such zeros, for a record that outlasts this object.
  std::shared_ptr<const Vector> zeros_;
};
} // namespace stepwell::ode
