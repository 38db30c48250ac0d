#include "ode/stage/solver_cache.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace stepwell::ode
{
namespace
{
constexpr double infinity = std::numeric_limits<double>::infinity();

/// Weights this close differ only by round-off.
constexpr double same = 1e-10;
/// The logarithm of the ratio of weights up to which one matrix may precondition another.
constexpr double nearby = 1.5;

constexpr std::size_t most_entries = 12;
/// The bytes, on one rank, of the solvers that the last two steps have not used.
constexpr std::size_t most_idle_memory = std::size_t{256} << 20U;

double distance(const std::vector<double> &a, const std::vector<double> &b)
{
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i)
    if (a[i] != b[i])
    {
      if (a[i] == 0 || b[i] == 0 || (a[i] < 0) != (b[i] < 0))
        return infinity;
      largest = std::max(largest, std::abs(std::log(a[i] / b[i])));
    }
  return largest;
}

SolverOptions for_mass(SolverOptions options)
{
  options.linear = SolverOptions::Linear::iterative;
  options.preconditioner = SolverOptions::Preconditioner::jacobi;
  options.krylov = SolverOptions::Krylov::automatic;
  options.maximum_iterations = SolverOptions().maximum_iterations;
  return options;
}
} // namespace

SolverCache::SolverCache(const SolverOptions &options, Statistics &statistics)
    : factory_(options, statistics), mass_factory_(for_mass(options), statistics)
{
}

void SolverCache::begin_step(bool one_off, double expected_solves)
{
  ++step_;
  one_off_ = one_off;
  expected_solves_ = expected_solves;
}

std::pair<SolverCache::Position, double> SolverCache::nearest(const StageMatrix &matrix,
                                                              bool transposed)
{
  std::pair<Position, double> best{entries_.end(), infinity};
  for (auto entry = entries_.begin(); entry != entries_.end(); ++entry)
    if (entry->parts == matrix.parts && entry->constant == matrix.constant &&
        entry->transposed == transposed)
      if (const double gap = distance(entry->key, matrix.key); gap < best.second)
        best = {entry, gap};
  return best;
}

void SolverCache::solve(const System &system, const Vector &b, Vector &x, double tolerance)
{
  solve(system, false, b, x, tolerance);
}

void SolverCache::solve_transposed(const System &system, const Vector &b, Vector &x,
                                   double tolerance)
{
  const StageMatrix &matrix = system.matrix;
  const auto [entry, gap] = nearest(matrix);
  const bool is_own = matrix.constant && gap <= same;
  const double reach = matrix.constant ? same : nearby;
  if (nearest(matrix, true).second <= reach)
    return solve(system, true, b, x, tolerance);
  if (is_own ? entry->symmetric : system.jacobian()->traits().symmetric)
    return solve(system, b, x, tolerance);
  if (gap <= reach && entry->solver &&
      entry->solver->solve_transposed(system.jacobian, is_own, b, x, tolerance))
    return touch(entry);
  x.fill(0);
  solve(system, true, b, x, tolerance);
}

void SolverCache::solve(const System &system, bool transposed, const Vector &b, Vector &x,
                        double tolerance)
{
  const StageMatrix &matrix = system.matrix;
  const auto [entry, gap] = nearest(matrix, transposed);
  if (matrix.constant && gap <= same)
    return solve_with(entry, system, b, x, tolerance);

  const std::shared_ptr<const LinearOperator> jacobian = system.jacobian();
  const LinearOperator::Traits traits = jacobian->traits();
  if (traits.nodal && !matrix.constant)
    return jacobian->solve_nodal(b, x);
  if (gap <= same && entry->jacobian.lock() == jacobian)
    return solve_with(entry, system, b, x, tolerance);

  if (!traits.nodal && gap <= nearby && entry->solver && (one_off_ || !matrix.constant))
  {
    if (system.guess)
      system.guess();
    touch(entry);
    if (entry->solver->solve_nearby(*jacobian, b, x, tolerance))
      return;
    x.fill(0);
    if (!matrix.constant)
      entries_.erase(entry);
  }

  evict();
  Entry made{matrix.parts, matrix.key, matrix.constant,  nullptr,   nullptr,
             step_,        jacobian,   traits.symmetric, transposed};
  if (traits.nodal)
    made.nodal = jacobian;
  else if (system.incidental && traits.mass_like && !traits.saddle_point)
    made.solver = mass_factory_.make(jacobian, b, 1);
  else
    made.solver =
        factory_.make(jacobian, b, system.incidental ? 1 : expected_solves_, !matrix.constant);
  entries_.push_front(std::move(made));
  solve_with(entries_.begin(), system, b, x, tolerance);
}

void SolverCache::touch(Position entry)
{
  entry->last_step = step_;
  entries_.splice(entries_.begin(), entries_, entry);
}

void SolverCache::solve_with(Position entry, const System &system, const Vector &b, Vector &x,
                             double tolerance)
{
  touch(entry);
  if (entry->nodal)
    return entry->nodal->solve_nodal(b, x);
  if (system.guess && !entry->solver->is_direct())
    system.guess();
  try
  {
    entry->solver->solve(b, x, tolerance);
  }
  catch (...)
  {
    entries_.erase(entry);
    throw;
  }
}

void SolverCache::evict()
{
  std::size_t kept = 0;
  std::size_t idle_memory = 0;
  entries_.remove_if(
      [&](const Entry &entry)
      {
        const bool idle = entry.last_step + 1 < step_;
        if (idle && entry.solver)
          idle_memory += entry.solver->memory();
        return ++kept >= most_entries || (idle && idle_memory > most_idle_memory);
      });
}

std::string SolverCache::describe(const std::shared_ptr<const LinearOperator> &jacobian,
                                  const Vector &layout, bool is_constant)
{
  if (jacobian->traits().nodal)
    return "none, since the unknowns are coupled only at their own node";
  return factory_.make(jacobian, layout, expected_solves_, !is_constant)->description();
}
} // namespace stepwell::ode
