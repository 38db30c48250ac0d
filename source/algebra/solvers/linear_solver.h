#pragma once

#include <stepwell/algebra/linear_operator.h>
#include <stepwell/algebra/solver_options.h>
#include <stepwell/algebra/statistics.h>

#include <functional>
#include <memory>
#include <string>

namespace stepwell::algebra
{
/// Solves systems with one linear operator, which it keeps alive. It factorises or sets up its
/// preconditioner at the first solve, once, and counts its work. All calls are collective.
class LinearSolver
{
public:
  virtual ~LinearSolver() = default;

  /// Solves A x = b until |b - A x| <= tolerance in the l2 norm, or round-off is reached.
  /// On entry @p x is a guess, which is scaled so that it is never worse than zero.
  /// @throws SolverError if A is singular, b is not finite or the iteration does not converge.
  virtual void solve(const Vector &b, Vector &x, double tolerance) = 0;

  /// As solve(), for another operator close to this one (a later Jacobian, a nearby step size), by
  /// a Krylov method with this solver's factorisation or preconditioner. Returns false, leaving x
  /// unusable, once it would be cheaper to set up a solver for @p nearby itself.
  virtual bool solve_nearby(const LinearOperator &nearby, const Vector &b, Vector &x,
                            double tolerance) = 0;

  /// As solve_nearby(), for the transpose of this solver's operator if that @p is_own, or else of
  /// one close to it. The operator is asked for only if it is needed. Only factors can serve.
  virtual bool
  solve_transposed(const std::function<std::shared_ptr<const LinearOperator>()> & /*transposed*/,
                   bool /*is_own*/, const Vector & /*b*/, Vector & /*x*/, double /*tolerance*/)
  {
    return false;
  }

  /// Whether solve() is exact up to round-off, so that guess and tolerance do not matter.
  virtual bool is_direct() const = 0;

  /// The method and the reason for it: "multifrontal LDLT, since the system is small and
  /// symmetric".
  virtual std::string description() const = 0;

  /// The bytes held for the operator and its factors: the most on any rank, as of the last solve.
  virtual std::size_t memory() const = 0;
};

/// Makes the solvers of one run, and remembers what the earlier ones learnt: that Jacobi needs too
/// many iterations, that a matrix is indefinite, a symbolic factorisation.
class LinearSolverFactory
{
public:
  /// @p statistics must outlive the factory and its solvers.
  LinearSolverFactory(const SolverOptions &options, Statistics &statistics);
  ~LinearSolverFactory();

  /// Does no heavy work yet. @p layout is any vector that the operator applies to, and
  /// @p expected_solves is about how often the solver will be used. If the @p matrix_varies, most
  /// solves will be with nearby operators.
  std::unique_ptr<LinearSolver> make(std::shared_ptr<const LinearOperator> linear_operator,
                                     const Vector &layout, double expected_solves,
                                     bool matrix_varies = false);

private:
  struct Experience;
  std::shared_ptr<Experience> experience_;
};
} // namespace stepwell::algebra
