#include "algebra/linear_solver.h"

#include "algebra/approximate_inverse.h"
#include "algebra/parallel.h"
#include "algebra/projection.h"
#include "algebra/solver_errors.h"
#include "support/stopwatch.h"

#include <stepwell/error.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace stepwell::algebra
{
namespace
{
using Linear = SolverOptions::Linear;
using Preconditioner = SolverOptions::Preconditioner;
using Method = Krylov::Method;
using Outcome = Krylov::Outcome;

constexpr double infinity = std::numeric_limits<double>::infinity();
/// From this many solves on, a small mass matrix is factorised.
constexpr double very_many_solves = 2000;

/// An inverse that was given up. Later solvers pass it over, but try it again now and then, since
/// the step size and the state change.
struct Setback
{
  /// A solve needed more iterations than this, on a system of this size.
  double iterations = 0;
  std::size_t size = 0;
  int pause = 0, solvers_to_wait = 0;
};

struct Shared
{
  SolverOptions options;
  Workspace workspace;
  /// Of Jacobi and of multigrid.
  std::array<Setback, 2> setbacks;
  /// BiCGStab has broken down, so GMRES takes its place.
  bool bicgstab_failed = false;
};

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
      memory_ = maximum(static_cast<double>(operator_->memory()), b.communicator());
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

/// Goes from Jacobi to multigrid to a factorisation, as far as the options allow, each time that an
/// inverse fails or has cost more than the next one would have.
class GlobalSolver : public LinearSolver
{
public:
  GlobalSolver(std::shared_ptr<Shared> shared,
               std::shared_ptr<const LinearOperator> linear_operator, const Vector &layout,
               double expected_solves)
      : shared_(std::move(shared)), options_(shared_->options),
        statistics_(shared_->workspace.statistics), operator_(std::move(linear_operator)),
        traits_(operator_->traits()), size_(layout.size()), ranks_(n_ranks(layout.communicator())),
        expected_solves_(expected_solves), costs_(traits_, size_, ranks_),
        inverse_(shared_->workspace, packages())
  {
    choose();
  }

  void solve(const Vector &b, Vector &x, double tolerance) override
  {
    const SolveTimer timer(statistics_);
    const double size = prepare(b, x);
    if (is_automatic() && traits_.mass_like)
      tolerance = std::min(tolerance, 1e-14 * size);
    while (size_ > 0 && !attempt(b, x, tolerance, digits_between(size, tolerance)))
      ;
    ++solves_;
    ++statistics_.linear_solves;
  }

  bool solve_nearby(const LinearOperator &nearby, const Vector &b, Vector &x,
                    double tolerance) override
  {
    // Reuse pays until the iterations that it adds have cost as much as a new set-up.
    const double spare = costs_.set_up(kind_) / costs_.iteration(kind_) - nearby_excess_;
    if (inverse_.kind() != kind_ || spare < 1)
      return false;
    const SolveTimer timer(statistics_);
    const double size = prepare(b, x);
    if (is_automatic() && traits_.mass_like)
      tolerance = std::min(tolerance, 1e-14 * size);
    const auto usual = [&](double from)
    { return is_direct() ? 1 : work_ / std::max(digits_, 1.0) * digits_between(from, tolerance); };

    const Method method = is_direct() ? Method::gmres : method_for(nearby.traits());
    const Krylov::Result result =
        inverse_.iterate(nearby, b, x, task(method, tolerance, usual(size) + spare));
    if (!result.converged())
    {
      nearby_excess_ = infinity;
      return false;
    }
    nearby_excess_ =
        std::max(0.0, nearby_excess_ + work_of(method, result) - usual(result.initial_residual));
    ++statistics_.linear_solves;
    return true;
  }

  bool is_direct() const override { return kind_ == Inverse::factorization; }

  std::string description() const override { return method_name() + ", since " + reason_; }

  std::size_t memory() const override
  {
    return memory_ + (projection_ ? Projection::n_vectors() * sizeof(double) * size_ / ranks_ : 0);
  }

private:
  /// Naming a preconditioner or a Krylov method asks for an iterative solver.
  bool is_automatic() const
  {
    return options_.linear == Linear::automatic &&
           options_.preconditioner == Preconditioner::automatic &&
           options_.krylov == Method::automatic;
  }

  Packages packages() const
  {
    Packages packages = Packages::available();
    if (options_.linear != Linear::direct && costs_.prefers_one_rank() && packages.umfpack)
      packages.mumps = false;
    return packages;
  }

  void choose()
  {
    if (options_.linear == Linear::iterative && traits_.saddle_point)
      throw InputError(
          "'linear = iterative' cannot solve this equation: it is a saddle point, with "
          "a field such as a pressure that has no diagonal entries for Jacobi or AMG "
          "to work on. Set 'linear = auto' or 'linear = direct' in the Solver section.");
    if (options_.linear == Linear::direct)
      use(Inverse::factorization, "a direct solver was asked for");
    else if (traits_.saddle_point)
      use(Inverse::factorization, "the system is a saddle point");
    else if (options_.preconditioner != Preconditioner::automatic)
      use(options_.preconditioner == Preconditioner::amg ? Inverse::multigrid : Inverse::jacobi,
          "that preconditioner was asked for");
    else if (traits_.mass_like &&
             !(is_automatic() && costs_.is_small() && expected_solves_ >= very_many_solves))
      use(Inverse::jacobi, "a mass matrix is well conditioned");
    else if (is_automatic() && costs_.is_small())
      use(Inverse::factorization,
          std::string(traits_.dimension == 1 ? "the mesh is a line" : "the system is small") +
              (traits_.symmetric ? " and the matrix symmetric" : ""));
    else
    {
      use(Inverse::jacobi, "it needs no matrix");
      if (const Alternative next = alternative(8); next.cost < infinity)
        reason_ += "; " + inverse_.name(next.kind, traits_, ranks_) +
                   " takes over if solves need more than about " +
                   std::to_string(std::lround(break_even(8))) + " iterations";
      while (!is_direct() && should_pass_over())
        use(alternative(8).kind, too_slow() + " on an earlier system");
    }
  }

  void use(Inverse kind, std::string reason)
  {
    kind_ = kind;
    reason_ = std::move(reason);
    excess_ = nearby_excess_ = work_ = digits_ = 0;
  }

  Setback &setback() const { return shared_->setbacks[kind_ == Inverse::jacobi ? 0 : 1]; }

  bool should_pass_over() const
  {
    Setback &last = setback();
    const double growth = static_cast<double>(size_) / static_cast<double>(last.size + 1);
    if (last.solvers_to_wait == 0 || growth < 0.5 || break_even(8) > 1.5 * last.iterations)
      return false;
    --last.solvers_to_wait;
    return true;
  }

  /// A solver that outlives the forecast is likely to last as long again.
  double solves_to_come() const { return std::max({expected_solves_ - solves_, solves_, 1.0}); }

  struct Alternative
  {
    Inverse kind = Inverse::factorization;
    double cost = infinity;
  };

  /// The cheapest inverse that may follow the present one, with its cost for each solve to come.
  Alternative alternative(double digits) const
  {
    const double solves = solves_to_come();
    Alternative best;
    if (is_automatic() && costs_.can_factorize())
      best.cost = costs_.direct_solve(solves);
    if (kind_ == Inverse::jacobi && options_.preconditioner == Preconditioner::automatic &&
        !traits_.mass_like && costs_.multigrid_solve(digits, solves) < best.cost)
      best = {Inverse::multigrid, costs_.multigrid_solve(digits, solves)};
    return best;
  }

  /// The iterations of a solve at which the alternative would cost the same.
  double break_even(double digits) const
  {
    const double iterations = alternative(digits).cost / costs_.iteration(kind_);
    return traits_.mass_like ? std::max(iterations, 500.0) : iterations;
  }

  Method method_for(const LinearOperator::Traits &traits) const
  {
    if (options_.krylov != Method::automatic)
      return options_.krylov;
    if (traits.symmetric && !cg_failed_)
      return Method::cg;
    // Beside a costly preconditioner, the long recurrence of GMRES is cheap.
    return kind_ == Inverse::jacobi && !shared_->bicgstab_failed ? Method::bicgstab : Method::gmres;
  }

  /// Applications of the operator.
  static double work_of(Method method, const Krylov::Result &result)
  {
    return result.iterations * (method == Method::bicgstab ? 2.0 : 1.0);
  }

  Krylov::Task task(Method method, double tolerance, double work) const
  {
    const double iterations = std::ceil(method == Method::bicgstab ? work / 2 : work);
    return {method, tolerance,
            static_cast<int>(std::min<double>(iterations, options_.maximum_iterations))};
  }

  bool set_up(const Vector &layout)
  {
    if (inverse_.kind() == kind_)
      return true;
    if (!inverse_.set_up(kind_, *operator_, layout))
      return false;
    memory_ = static_cast<std::size_t>(maximum(
        static_cast<double>(operator_->memory() + inverse_.memory()), layout.communicator()));
    return true;
  }

  /// Solves, or else changes the method and returns false, or throws if none is left.
  bool attempt(const Vector &b, Vector &x, double tolerance, double digits)
  {
    if (!is_direct() && excess_ > allowance(digits))
      give_up(last_work_, digits);
    if (!set_up(b))
    {
      if (!is_automatic())
        throw SolverError(
            "The matrix has a zero on its diagonal, which Jacobi and AMG cannot work "
            "with, and it may be singular. Set 'linear = direct' in the Solver section.");
      use(Inverse::factorization, "the matrix has a zero on its diagonal");
      return false;
    }
    if (is_direct())
    {
      projection_.reset();
      inverse_.solve_directly(b, x);
      return true;
    }

    if (projection_)
      projection_->improve(*operator_, b, x);
    const Method method = method_for(traits_);
    const double even = break_even(digits);
    const Krylov::Result result = inverse_.iterate(
        *operator_, b, x,
        task(method, tolerance, even + std::max(allowance(digits) - excess_, 1.0)));
    last_work_ = work_of(method, result);
    if (!result.converged())
    {
      recover(method, result, digits);
      return false;
    }
    const double gained = digits_between(result.initial_residual, tolerance);
    excess_ = std::max(0.0, excess_ + last_work_ - break_even(gained));
    work_ += last_work_;
    digits_ += gained;
    remember(x);
    return true;
  }

  /// Projection costs about as much as five iterations with Jacobi, and needs some solves to learn.
  void remember(const Vector &x)
  {
    if (!projection_ && !costs_.is_small() && solves_to_come() >= 10 &&
        last_work_ * costs_.iteration(kind_) > 12 * costs_.iteration(Inverse::jacobi))
      projection_.emplace();
    if (projection_)
      projection_->remember(*operator_, x);
  }

  /// How many iterations beyond the break-even may add up before a change: the first solves have
  /// the worst guesses, and a set-up cannot be taken back.
  double allowance(double digits) const
  {
    const Alternative next = alternative(digits);
    return break_even(digits) + 0.1 * costs_.set_up(next.kind) / costs_.iteration(kind_);
  }

  void recover(Method method, const Krylov::Result &result, double digits)
  {
    const bool may_change_method = options_.krylov == Method::automatic;
    const bool has_alternative = alternative(digits).cost < infinity;
    if (result.outcome == Outcome::singular && kind_ == Inverse::jacobi)
      throw_singular(traits_);
    if (may_change_method && method == Method::cg && result.outcome != Outcome::out_of_iterations)
      cg_failed_ = true;
    else if (may_change_method && method == Method::bicgstab &&
             result.outcome != Outcome::out_of_iterations)
      shared_->bicgstab_failed = true;
    else if (has_alternative)
      give_up(result.outcome == Outcome::out_of_iterations ? last_work_ : infinity, digits);
    else if (inverse_.has_free_constant(*operator_))
      throw_singular(traits_);
    else
      throw SolverError("The linear solver, " + method_name() + ", " + result.failure() + ". " +
                        advice(result.outcome));
  }

  void give_up(double iterations, double digits)
  {
    Setback &last = setback();
    if (!traits_.mass_like)
    {
      const int pause = std::clamp(2 * last.pause, 4, 64);
      last = {std::min(iterations, 1e9), size_, pause, pause};
    }
    use(alternative(digits).kind, too_slow());
  }

  std::string too_slow() const
  {
    return inverse_.name(kind_, traits_, ranks_) + " needed too many iterations";
  }

  std::string advice(Outcome outcome) const
  {
    if (outcome == Outcome::indefinite)
      return "Let the Krylov method be chosen automatically, or set 'linear = direct' in the "
             "Solver "
             "section.";
    return std::string("Take a shorter step, or in the Solver section set 'linear = direct'") +
           (kind_ == Inverse::jacobi ? " or 'preconditioner = amg'" : "") +
           (outcome == Outcome::out_of_iterations ? ", or raise 'maximum iterations'" : "") +
           ". A direct solver also tells whether the system is singular.";
  }

  std::string method_name() const
  {
    std::string name = inverse_.name(kind_, traits_, ranks_);
    if (is_direct())
      return name;
    const Method method = method_for(traits_);
    return (method == Method::cg      ? "CG"
            : method == Method::gmres ? "GMRES"
                                      : "BiCGStab") +
           (" with " + name);
  }

  std::shared_ptr<Shared> shared_;
  const SolverOptions &options_;
  Statistics &statistics_;
  std::shared_ptr<const LinearOperator> operator_;
  LinearOperator::Traits traits_;
  std::size_t size_;
  int ranks_;
  double expected_solves_, solves_ = 0;
  CostModel costs_;
  ApproximateInverse inverse_;
  std::optional<Projection> projection_;
  Inverse kind_ = Inverse::jacobi;
  std::string reason_;
  bool cg_failed_ = false;
  std::size_t memory_ = 0;
  /// With the present inverse: the iterations of all solves and of the last one, the digits that
  /// they gained, and the iterations beyond the break-even, or beyond the usual for nearby systems.
  double work_ = 0, last_work_ = 0, digits_ = 0, excess_ = 0, nearby_excess_ = 0;
};
} // namespace

struct LinearSolverFactory::Experience : Shared
{
};

LinearSolverFactory::LinearSolverFactory(const SolverOptions &options, Statistics &statistics)
    : experience_(std::make_shared<Experience>(Experience{{options, {statistics}}}))
{
}

LinearSolverFactory::~LinearSolverFactory() = default;

std::unique_ptr<LinearSolver>
LinearSolverFactory::make(std::shared_ptr<const LinearOperator> linear_operator,
                          const Vector &layout, double expected_solves)
{
  if (linear_operator->traits().nodal)
    return std::make_unique<NodalSolver>(std::move(linear_operator),
                                         experience_->workspace.statistics);
  return std::make_unique<GlobalSolver>(experience_, std::move(linear_operator), layout,
                                        expected_solves);
}
} // namespace stepwell::algebra
