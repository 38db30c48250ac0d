// The user's own linear solver, preconditioner, nonlinear solvers, step controller and guess.
#include <stepwell/stepwell.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

using namespace stepwell;
using namespace stepwell::symbols;

namespace
{
/// The minimal residual iteration, which needs only the operator's action.
SolverOptions::Solve minimal_residual(const LinearOperator &matrix)
{
  return [&matrix](const Vector &b, Vector &solution, double tolerance)
  {
    Vector r = b, image = b;
    matrix.apply(solution, image);
    r.add(-1, image);
    for (int iteration = 0; r.l2_norm() > tolerance; ++iteration)
    {
      if (iteration == 10000)
        throw SolverError("The minimal residual iteration stalled.");
      matrix.apply(r, image);
      const double length = r.dot(image) / image.dot(image);
      solution.add(length, r);
      r.add(-length, image);
    }
  };
}

SolverOptions::Precondition jacobi(const LinearOperator &matrix, Vector diagonal)
{
  matrix.diagonal(diagonal);
  return [diagonal](const Vector &r, Vector &result)
  {
    for (std::size_t i = 0; i < r.local().size(); ++i)
      result.local()[i] = r.local()[i] / diagonal.local()[i];
  };
}

void plain_newton(const StageEquations &stage, Vector &unknown)
{
  Vector r = unknown, correction = unknown;
  for (int iteration = 0; iteration < 20; ++iteration)
  {
    stage.residual(unknown, r);
    if (r.l2_norm() < 1e-11)
      return;
    stage.solve_linear(r, correction, 1e-4 * r.l2_norm());
    unknown.add(-1, correction);
  }
  throw SolverError("Newton's method did not converge."); // A shorter step is tried.
}
} // namespace

int main()
{
  const Field u("u");
  const Expression v = test(u);
  const Parameter k("k", 0.1);
  Space space(Mesh::box({0}, {1}, {8}), {{u, 2}});
  space.set_dirichlet(u, {"boundary"}, 0);
  const auto equations =
      make_operator(space, {(dt(u) * v + k * dot(grad(u), grad(v)) + pow(u, 3) * v) * dx});
  const InitialData initial = {{space.interpolate({{u, sin(pi * x)}})}};
  const TimeOptions usual = {.end = 1, .relative_tolerance = 1e-6, .sensitivities = {"k"}};

  for (const std::string &fault :
       check_initial_data(equations, {{space.interpolate({{u, 1}})}}, usual))
    std::printf("With u = 1 at the start: %s\n", fault.c_str());

  TimeOptions own = usual;
  own.solver.make_solver = minimal_residual;
  own.nonlinear_solver = own.sensitivity_solver = plain_newton;
  own.initial_guess = [](double /*time*/, Vector &guess) { guess.fill(0); };
  own.next_step = [](const StepAttempt &attempt)
  { return attempt.step * std::min(2., 0.8 * std::pow(attempt.error, -1. / attempt.error_order)); };

  TimeOptions preconditioned = usual;
  preconditioned.solver.make_preconditioner = [&](const LinearOperator &matrix)
  { return jacobi(matrix, space.make_vector()); };

  const auto result = [&](const TimeOptions &options)
  { return solve(equations, initial, options).finish().sensitivity("k").max_norm(); };
  const double expected = result(usual);
  std::printf("difference: %g\n", std::max(std::abs(result(own) - expected),
                                           std::abs(result(preconditioned) - expected)));
}
