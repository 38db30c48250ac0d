#pragma once

#include "ode/equation/dae_structure.h"
#include "ode/equation/trajectory.h"

#include <functional>
#include <vector>

namespace stepwell::ode
{
/// What the Dirichlet entries of a stage's unknown x are.
enum class Dirichlet
{
  zero,
  /// Those that x has on entry.
  given,
  /// Such that the highest derivative that x moves is that of the data; the lower ones follow.
  highest,
  /// As for highest, and the lower derivatives are overwritten with those of the data.
  exact
};

/// The one problem that all schemes pose: find x with
///     r(t, known[0] + weights[0] x, known[1] + weights[1] x, ...) + load = 0.
struct Stage
{
  /// All weights are zero, all fields are solved for, and x has no Dirichlet data.
  explicit Stage(const DaeStructure &dae)
      : known(dae.order() + 1), weights(dae.order() + 1, PerField(dae.n_fields())),
        solved(dae.n_fields(), 1), dirichlet(dae.n_fields(), Dirichlet::zero)
  {
  }

  /// Makes x each field's highest derivative, which moves the next lower one by @p gamma x, the one
  /// below by gamma^2 x, and so on. An algebraic field moves as the values of the highest order do,
  /// which keeps a saddle point symmetric.
  void set_weights(const DaeStructure &dae, double gamma);
  /// Holds a field at its known values.
  void leave_out(int field);
  void set_dirichlet(Dirichlet rule) { dirichlet.assign(dirichlet.size(), rule); }

  EvaluationId evaluation;
  Parts parts = Parts::all;
  /// Null stands for zero.
  Derivatives known;
  /// weights[k][field]
  std::vector<PerField> weights;
  /// For each field, 1 or 0.
  PerField solved;
  std::vector<Dirichlet> dirichlet;
  /// Zero in Dirichlet and idle entries.
  const Vector *load = nullptr;

  /// If the step is not zero, the rate of the stored quantity is (G(t, u) - *stored) / stored_step,
  /// in place of the chain rule.
  const Vector *stored = nullptr;
  double stored_step = 0;
  /// Values that Newton's method may start from, since known[0] can lie far off beyond a kink.
  const Vector *near = nullptr;

  /// Whether x continues the sequence of earlier stages that had this set, so that a guess can be
  /// extrapolated from them. If not, the guess is zero.
  bool extrapolate = false;
  /// A mass solve beside the scheme's real stages, which is not worth a factorisation.
  bool incidental = false;

  /// For the equations of constraints. The Jacobian's row i is that of equation i differentiated
  /// differentiations[i] times, and amend() puts the matching rows into the residual at (x, u).
  std::vector<int> differentiations;
  std::function<void(const Vector &x, const Derivatives &u, Vector &r)> amend;
  /// Whether amend() makes the Jacobian inexact.
  bool inexact = false;
  /// How far amend() moves the values for a unit of x, which sets the round-off of Newton's method.
  double reach = 0;

  /// For StageSolver::solve_linear(): the stage's Jacobian, if several solves share it.
  std::shared_ptr<const LinearOperator> jacobian;
};

/// The Jacobian of a stage, with all that does not matter left out, so that equal matrices are
/// described alike.
struct StageMatrix
{
  StageMatrix(const DaeStructure &dae, const Stage &stage);

  Parts parts = Parts::none;
  Weights weights;
  /// The weights, and which fields are solved for, as one list.
  std::vector<double> key;
  /// It never changes.
  bool constant = true;
  /// It does not depend on x.
  bool linear = true;
  /// It is the residual's true derivative.
  bool exact = true;
  /// It couples only unknowns at the same node.
  bool nodal = true;
};
} // namespace stepwell::ode
