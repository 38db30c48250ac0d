#pragma once

#include "algebra/direct/factorization.h"
#include "algebra/iterative/components.h"
#include "algebra/iterative/krylov.h"
#include "algebra/preconditioners/preconditioner.h"
#include "algebra/solvers/cost_model.h"

#include <stepwell/algebra/statistics.h>

#include <optional>

namespace stepwell::algebra
{
/// What the solvers of a run share, and use one at a time.
struct Workspace
{
  const SolverOptions &options;
  Statistics &statistics;
  Krylov krylov;
  Analyses analyses;
  Vector residual, correction;
  /// A free constant comes from the equation, so the first few operators show it.
  int operators_to_check = 8;
  /// The solves are part of a preconditioner, and so need no check.
  bool is_inner = false;
};

/// The diagonal, preconditioner or factorisation of an operator, and the solves that use it. It
/// counts set-ups and iterations. All calls that take an operator are collective.
class ApproximateInverse
{
public:
  struct Plan
  {
    Inverse kind;
    DirectOptions direct;
    /// Whether p-multigrid factorises its coarse matrix, or else takes a cycle of AMG on it.
    bool factorizes_coarse = false;
    /// For the blocks of fields.
    MakePreconditioner make_inner;
  };

  explicit ApproximateInverse(Workspace &workspace) : workspace_(workspace) {}

  /// Returns false if that kind cannot serve this operator, which has a zero on its diagonal. The
  /// operator must outlive the set-up.
  /// @throws SolverError if the operator is found to be singular or not finite.
  bool set_up(const Plan &plan, const LinearOperator &linear_operator, const Vector &layout);

  /// What is set up, if anything.
  std::optional<Inverse> kind() const { return kind_; }

  /// Whether the operator of the last set_up() leaves the constant of some component free.
  bool has_free_constant(const LinearOperator &linear_operator);

  bool is_exact() const { return kind_ == Inverse::factorization && !factorization_->is_rough(); }
  void discard() { kind_.reset(); }

  /// Solves to round-off, if is_exact().
  void solve_directly(const Vector &b, Vector &x) { factorization_->solve(b, x); }

  /// Null unless that is what is set up.
  Factorization *factorization() const
  {
    return kind_ == Inverse::factorization ? factorization_ : nullptr;
  }

  /// Solves by a Krylov method, until the task's tolerance is met and no component is left behind.
  /// The operator may differ from the one that was set up.
  Krylov::Result iterate(const LinearOperator &linear_operator, const Vector &b, Vector &x,
                         Krylov::Task task);

  /// What is set up, unless that is Jacobi.
  Preconditioner *preconditioner() const { return preconditioner_.get(); }

  /// The bytes on this rank.
  std::size_t memory() const;

  /// While it is set, iterate() applies the factors transposed.
  bool transposes = false;

private:
  /// Returns false if there is a zero on it.
  bool invert_diagonal(const LinearOperator &linear_operator, const Vector &layout);

  void set_up_on_diagonal(const Plan &plan, const LinearOperator &linear_operator,
                          const Vector &layout);
  Krylov::Result run(const LinearOperator &linear_operator, const Vector &b, Vector &x,
                     Krylov::Task task);

  Workspace &workspace_;
  std::optional<Inverse> kind_;
  Vector inverse_diagonal_;
  bool has_zero_diagonal_ = false;
  std::optional<Components> components_;
  std::unique_ptr<Preconditioner> preconditioner_;
  /// Inside preconditioner_, if that is one.
  Factorization *factorization_ = nullptr;
  /// Those of the rows in the norm of the residual, if they differ.
  std::optional<Vector> weights_;
  Vector weighted_, unweighted_;
};
} // namespace stepwell::algebra
