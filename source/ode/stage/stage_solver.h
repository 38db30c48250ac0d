#pragma once

#include "algebra/solvers/newton.h"
#include "ode/stage/predictor.h"
#include "ode/stage/stage_residual.h"

namespace stepwell::ode
{
/// Solves stages. It alone decides between one linear solve and Newton's method, and it alone uses
/// the cache of solvers. All calls are collective, and throw a SolverError if they fail.
class StageSolver
{
public:
  StageSolver(RunContext &run, Equations &equations, Boundary &boundary);

  /// Of @p x only the entries under Dirichlet::given are read. It must not be a known vector.
  void solve(const Stage &stage, Vector &x);

  /// Solves J x = b to a relative tolerance, from zero. J is the stage's Jacobian at the point
  /// Stage::known, and b is zero in Dirichlet and idle entries.
  void solve_linear(const Stage &stage, const Vector &b, Vector &x, double relative_tolerance);

  /// Damps the stiff modes of an error estimate for a TimeLevel's values, and projects it on the
  /// constraints: e <- (M + gamma K)^-1 M e for first-order equations. The matrix is that of
  /// solve_linear(). If the stage has a stored quantity, Stage::stored is the estimate for that.
  void filter(const Stage &stage, std::vector<Vector> &errors);

  /// The rate of the stored quantity, in the last stage that had one.
  const Vector &stored_rate() const { return work_.stored_rate; }

  /// Forgets the earlier stages that guesses come from.
  void forget() { predictor_.clear(); }

private:
  class Solve;

  RunContext &run_;
  Equations &equations_;
  Boundary &boundary_;
  algebra::Newton newton_;
  Predictor predictor_;
  std::vector<int> field_of_entries_;

  StageResidual::Work work_;
  Vector right_side_, scale_, start_;
  /// An iterate with its pointwise fields solved for, and two vectors for finding that.
  Vector settled_, trial_, change_;
};
} // namespace stepwell::ode
