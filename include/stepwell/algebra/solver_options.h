#pragma once

namespace stepwell
{
/// How the systems of a stage are solved.
struct SolverOptions
{
  enum class Linear
  {
    automatic,
    direct,
    iterative
  };
  enum class Preconditioner
  {
    automatic,
    jacobi,
    amg
  };
  enum class Krylov
  {
    automatic,
    cg,
    gmres,
    bicgstab
  };

  Linear linear = Linear::automatic;
  Preconditioner preconditioner = Preconditioner::automatic;
  Krylov krylov = Krylov::automatic;

  /// Both are relative to the stage's own scale, and are also met once round-off is reached.
  double linear_tolerance = 1e-8;
  double nonlinear_tolerance = 1e-8;

  /// Of one Krylov solve.
  int maximum_iterations = 5000;
  /// Of one Newton solve.
  int maximum_newton_iterations = 30;
};
} // namespace stepwell
