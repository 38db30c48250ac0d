#include "algebra/solvers/linear_solver.h"

#include "algebra/iterative/projection.h"
#include "algebra/preconditioners/block_triangle.h"
#include "algebra/solver_errors.h"
#include "algebra/solvers/approximate_inverse.h"
#include "algebra/solvers/reduced_solver.h"
#include "algebra/solvers/solver_choice.h"
#include "support/collectives.h"
#include "support/stopwatch.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

namespace stepwell::algebra
{
namespace
{
using Method = Krylov::Method;
using Outcome = Krylov::Outcome;

struct Shared
{
  Shared(SolverOptions given, Statistics &statistics)
      : options(std::move(given)), workspace{options, statistics}
  {
  }

  /// For the solvers of one part of a block preconditioner, whose work is counted apart.
  std::shared_ptr<Shared> inner(const std::string &name)
  {
    std::shared_ptr<Shared> &part = parts[name];
    if (!part)
    {
      using Asked = SolverOptions::Preconditioner;
      part = std::make_shared<Shared>(
          SolverOptions{.preconditioner = options.preconditioner == Asked::blocks
                                              ? Asked::automatic
                                              : options.preconditioner,
                        .maximum_iterations = 500},
          inner_statistics);
      part->workspace.is_inner = true;
    }
    return part;
  }

  SolverOptions options;
  Workspace workspace;
  Lessons lessons;
  Statistics inner_statistics;
  std::map<std::string, std::shared_ptr<Shared>> parts;
};

/// By how much the solve with a block lowers its residual.
constexpr double inner_tolerance = 0.05;

/// Adds its life to the time in solves, less what the operator books as evaluation meanwhile.
class SolveTimer
{
public:
  explicit SolveTimer(Statistics &statistics)
      : statistics_(statistics), evaluation_(statistics.evaluation_seconds),
        stopwatch_(statistics.solve_seconds)
  {
  }
  ~SolveTimer() { statistics_.solve_seconds -= statistics_.evaluation_seconds - evaluation_; }

private:
  Statistics &statistics_;
  double evaluation_;
  Stopwatch stopwatch_;
};

/// Returns |b|, and gives x the layout of b if it has none.
double prepare(const Vector &b, Vector &x)
{
  const double size = b.l2_norm();
  if (!std::isfinite(size))
    throw SolverError("The right-hand side of a linear system is not a finite number. Look for a "
                      "division by zero, or a root or logarithm of a negative number, in the "
                      "equation and its data. If the solution has blown up, take a shorter step.");
  if (x.size() != b.size())
    x.reinit(b);
  return size;
}

double digits_between(double from, double to)
{
  return from > to ? std::min(std::log10(from / to), 15.0) : 0;
}

class NodalSolver : public LinearSolver
{
public:
  NodalSolver(std::shared_ptr<const LinearOperator> linear_operator, Statistics &statistics)
      : operator_(std::move(linear_operator)), statistics_(statistics)
  {
  }

  void solve(const Vector &b, Vector &x, double) override
  {
    const SolveTimer timer(statistics_);
    prepare(b, x);
    operator_->solve_nodal(b, x);
    if (!memory_)
      memory_ = mpi::maximum(static_cast<double>(operator_->memory()), b.communicator());
  }

  bool solve_nearby(const LinearOperator &, const Vector &, Vector &, double) override
  {
    return false;
  }

  bool is_direct() const override { return true; }

  std::string description() const override
  {
    return "a solve at each node, since no two nodes are coupled";
  }

  std::size_t memory() const override { return memory_.value_or(0); }

private:
  std::shared_ptr<const LinearOperator> operator_;
  Statistics &statistics_;
  std::optional<std::size_t> memory_;
};

/// The user's own. It is checked, since a solver that gives up quietly would spoil the run.
class GivenSolver : public LinearSolver
{
public:
  GivenSolver(std::shared_ptr<Shared> shared, std::shared_ptr<const LinearOperator> linear_operator)
      : shared_(std::move(shared)), operator_(std::move(linear_operator))
  {
  }

  void solve(const Vector &b, Vector &x, double tolerance) override
  {
    Workspace &workspace = shared_->workspace;
    const SolveTimer timer(workspace.statistics);
    const double size = prepare(b, x);
    if (!solve_)
      solve_ = shared_->options.make_solver(*operator_);
    solve_(b, x, tolerance);
    ++workspace.statistics.linear_solves;

    workspace.residual.reinit(b);
    operator_->apply(x, workspace.residual);
    workspace.residual.add(-1, b);
    if (const double left = workspace.residual.l2_norm();
        !(left <= std::max(100 * tolerance, 1e-6 * size)))
      throw SolverError("The user's linear solver left a residual of " + short_text(left) +
                        ", and was asked for " + short_text(tolerance) + ".");
  }

  bool solve_nearby(const LinearOperator &, const Vector &, Vector &, double) override
  {
    return false;
  }
  bool is_direct() const override { return false; }
  std::string description() const override { return "the user's own solver"; }
  std::size_t memory() const override { return 0; }

private:
  std::shared_ptr<Shared> shared_;
  std::shared_ptr<const LinearOperator> operator_;
  SolverOptions::Solve solve_;
};

/// As a preconditioner, it makes rough solves.
class GlobalSolver final : public LinearSolver, public Preconditioner
{
public:
  GlobalSolver(std::shared_ptr<Shared> shared,
               std::shared_ptr<const LinearOperator> linear_operator, const Vector &layout,
               const Purpose &purpose)
      : shared_(std::move(shared)), purpose_(purpose), statistics_(shared_->workspace.statistics),
        operator_(std::move(linear_operator)), traits_(operator_->traits()),
        choice_(shared_->options, shared_->lessons, *operator_, layout, purpose),
        inverse_(shared_->workspace)
  {
  }

  void solve(const Vector &b, Vector &x, double tolerance) override
  {
    const SolveTimer timer(statistics_);
    const double size = prepare(b, x);
    tolerance = tightened(tolerance, size);
    while (b.size() > 0 && !attempt(b, x, tolerance, digits_between(size, tolerance)))
      ;
    ++statistics_.linear_solves;
  }

  void apply(const Vector &r, Vector &z) override
  {
    const double tolerance = inner_tolerance * prepare(r, z);
    do
      z.fill(0);
    while (tolerance > 0 && !attempt(r, z, tolerance, digits_between(1, inner_tolerance)));
  }

  Costs costs() const override
  {
    const CostModel &model = choice_.costs();
    return {model.set_up(choice_.inverse()),
            choice_.mean_iterations() * model.iteration(choice_.inverse())};
  }

  bool solve_nearby(const LinearOperator &nearby, const Vector &b, Vector &x,
                    double tolerance) override
  {
    if (!is_set_up() || choice_.nearby_budget(0) == 0)
      return false;
    const SolveTimer timer(statistics_);
    const double size = prepare(b, x);
    tolerance = tightened(tolerance, size);
    choice_.reconsider(digits_between(size, tolerance));
    if (!is_set_up())
      return false;
    const Method method = choice_.method(nearby.traits());
    const double budget = choice_.nearby_budget(digits_between(size, tolerance));
    const Krylov::Result result = iterate_with(nearby, b, x, task(method, tolerance, budget));
    if (!result.converged())
    {
      choice_.note_nearby_failure();
      return false;
    }
    choice_.note_nearby_solve(applications(method) * result.iterations,
                              digits_between(result.initial_residual, tolerance));
    ++statistics_.linear_solves;
    return true;
  }

  bool solve_transposed(const std::function<OperatorPointer()> &transposed, bool is_own,
                        const Vector &b, Vector &x, double tolerance) override
  {
    Factorization *const factors = inverse_.factorization();
    if (factors == nullptr)
      return false;
    if (is_own && !factors->is_rough() && !factors->needs_refinement())
    {
      const SolveTimer timer(statistics_);
      factors->substitute(b, x, true);
      ++statistics_.linear_solves;
      return true;
    }
    const OperatorPointer linear_operator = transposed();
    inverse_.transposes = true;
    const bool is_solved = solve_nearby(*linear_operator, b, x, tolerance);
    inverse_.transposes = false;
    return is_solved;
  }

  bool is_direct() const override
  {
    return choice_.has_factors() &&
           (is_set_up() ? inverse_.is_exact() : !choice_.direct_options().may_be_rough);
  }

  std::string description() const override
  {
    return purpose_.is_inner ? name() : name() + ", since " + choice_.reason();
  }

  std::size_t memory() const override { return memory_; }

private:
  /// Of the operator, in one iteration.
  static double applications(Method method) { return method == Method::bicgstab ? 2 : 1; }

  bool is_set_up() const { return inverse_.kind() == choice_.inverse(); }

  double tightened(double tolerance, double size) const
  {
    return choice_.solves_to_round_off() ? std::min(tolerance, 1e-14 * size) : tolerance;
  }

  Krylov::Task task(Method method, double tolerance, double budget) const
  {
    const double iterations = std::ceil(budget / applications(method));
    return {.method = method,
            .tolerance = tolerance,
            .maximum_iterations =
                static_cast<int>(std::min<double>(iterations, shared_->options.maximum_iterations)),
            .is_trusted = purpose_.is_inner || choice_.has_factors(),
            .may_give_up = iterations < shared_->options.maximum_iterations &&
                           choice_.inverse() == Inverse::jacobi};
  }

  MakePreconditioner make_inner() const
  {
    return [this](const std::string &name, OperatorPointer block, const Vector &layout)
    {
      // A set-up for a varying matrix lasts about as long as the blocks' own.
      return std::make_unique<GlobalSolver>(shared_->inner(name), std::move(block), layout,
                                            Purpose{10 * choice_.solves_to_come(), false, true});
    };
  }

  /// The failure of an inner solver is one of the whole iteration.
  Krylov::Result iterate_with(const LinearOperator &linear_operator, const Vector &b, Vector &x,
                              const Krylov::Task &task)
  {
    if (choice_.inverse() != Inverse::blocks)
      return inverse_.iterate(linear_operator, b, x, task);
    try
    {
      const Krylov::Result result = inverse_.iterate(linear_operator, b, x, task);
      const Costs inner = inverse_.preconditioner()->costs();
      choice_.costs().observe_blocks(inner.set_up, inner.application);
      count_memory(b);
      return result;
    }
    catch (const SolverError &)
    {
      if (shared_->options.linear == SolverOptions::Linear::iterative && traits_.saddle_point)
        throw;
      return {Outcome::stalled};
    }
  }

  void count_memory(const Vector &layout)
  {
    const std::size_t guesses =
        projection_ ? Projection::n_vectors() * layout.local().size_bytes() : 0;
    const std::size_t bytes = operator_->memory() + inverse_.memory() + guesses;
    memory_ =
        static_cast<std::size_t>(mpi::maximum(static_cast<double>(bytes), layout.communicator()));
  }

  /// Solves, or else changes the method and returns false, or throws if none is left.
  bool attempt(const Vector &b, Vector &x, double tolerance, double digits)
  {
    choice_.reconsider(digits);
    if (!is_set_up())
    {
      if (is_direct())
        projection_.reset();
      if (!inverse_.set_up({choice_.inverse(), choice_.direct_options(),
                            choice_.factorizes_coarse(), make_inner()},
                           *operator_, b))
      {
        if (choice_.recover_from_zero_diagonal())
          return false;
        throw SolverError(
            "The matrix has a zero on its diagonal, which Jacobi and AMG cannot work "
            "with, and it may be singular. Set 'linear = direct' in the Solver section.");
      }
      count_memory(b);
    }
    if (purpose_.is_inner && choice_.has_factors())
      inverse_.preconditioner()->apply(b, x);
    else if (is_direct())
      inverse_.solve_directly(b, x);
    else
      return iterate(b, x, tolerance, digits);
    choice_.note_solve(1, digits);
    return true;
  }

  bool iterate(const Vector &b, Vector &x, double tolerance, double digits)
  {
    if (projection_)
      projection_->improve(*operator_, b, x);
    const Method method = choice_.method(traits_);
    const double budget = choice_.budget(digits);
    const Krylov::Result result = iterate_with(*operator_, b, x, task(method, tolerance, budget));
    const double iterations = applications(method) * result.iterations;
    if (!result.converged())
    {
      if (result.outcome == Outcome::singular && choice_.inverse() == Inverse::jacobi)
        throw_singular(traits_);
      if (choice_.has_factors())
        inverse_.discard();
      if (!choice_.recover(result.outcome, std::max(iterations, budget), digits))
        fail(result);
      return false;
    }

    choice_.note_solve(iterations, digits_between(result.initial_residual, tolerance));
    if (!projection_ && choice_.projection_pays())
    {
      projection_.emplace();
      count_memory(b);
    }
    if (projection_)
      projection_->remember(*operator_, x);
    return true;
  }

  [[noreturn]] void fail(const Krylov::Result &result)
  {
    if (inverse_.has_free_constant(*operator_))
      throw_singular(traits_);
    std::string advice = "In the Solver section, set 'linear = direct'";
    if (result.outcome == Outcome::indefinite)
      advice += ", or leave the Krylov method to be chosen";
    else if (choice_.inverse() == Inverse::jacobi)
      advice += " or 'preconditioner = multigrid'";
    if (result.outcome == Outcome::out_of_iterations)
      advice += ", or raise 'maximum iterations'";
    throw SolverError("The linear solver, " + name() + ", " + result.failure() + ". " + advice +
                      ". A shorter step helps too, unless the system is singular, which a direct "
                      "solver would tell.");
  }

  std::string name() const
  {
    std::string inverse = choice_.name(choice_.inverse());
    if (is_set_up() && inverse_.preconditioner())
      inverse = inverse_.preconditioner()->description();
    else if (choice_.inverse() == Inverse::blocks)
      inverse = BlockTriangle(*FormOperator::of(*operator_), shared_->options.blocks, make_inner())
                    .description();
    if (choice_.has_factors())
      return inverse;
    const Method method = choice_.method(traits_);
    return (method == Method::cg      ? "CG"
            : method == Method::gmres ? "GMRES"
                                      : "BiCGStab") +
           (" with " + inverse);
  }

  std::shared_ptr<Shared> shared_;
  Purpose purpose_;
  Statistics &statistics_;
  std::shared_ptr<const LinearOperator> operator_;
  LinearOperator::Traits traits_;
  SolverChoice choice_;
  ApproximateInverse inverse_;
  std::optional<Projection> projection_;
  std::size_t memory_ = 0;
};

std::unique_ptr<LinearSolver> make_plain(const std::shared_ptr<Shared> &shared,
                                         OperatorPointer linear_operator, const Vector &layout,
                                         const Purpose &purpose)
{
  if (linear_operator->traits().nodal)
    return std::make_unique<NodalSolver>(std::move(linear_operator), shared->workspace.statistics);
  if (shared->options.make_solver)
    return std::make_unique<GivenSolver>(shared, std::move(linear_operator));
  return std::make_unique<GlobalSolver>(shared, std::move(linear_operator), layout, purpose);
}
} // namespace

struct LinearSolverFactory::Experience : Shared
{
  using Shared::Shared;
};

LinearSolverFactory::LinearSolverFactory(const SolverOptions &options, Statistics &statistics)
    : experience_(std::make_shared<Experience>(options, statistics))
{
}

LinearSolverFactory::~LinearSolverFactory() = default;

std::unique_ptr<LinearSolver>
LinearSolverFactory::make(std::shared_ptr<const LinearOperator> linear_operator,
                          const Vector &layout, double expected_solves, bool matrix_varies)
{
  const MakeSolver make = [shared = experience_, purpose = Purpose{expected_solves, matrix_varies}](
                              OperatorPointer plain, const Vector &of_plain)
  { return make_plain(shared, std::move(plain), of_plain, purpose); };
  if (auto whole = std::dynamic_pointer_cast<const ReducibleOperator>(linear_operator))
    return make_reduced_solver(std::move(whole), layout, make);
  return make(std::move(linear_operator), layout);
}
} // namespace stepwell::algebra
