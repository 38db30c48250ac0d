#pragma once

#include "algebra/solvers/linear_solver.h"
#include "ode/stage/stage.h"

#include <functional>
#include <list>

namespace stepwell::ode
{
/// The linear solvers of a run. A constant matrix is set up once for each distinct set of weights.
/// One that varies is solved with the factors or preconditioner of an earlier one, for as long as
/// that pays. The least recently used go when there are too many or they hold too much memory.
class SolverCache
{
public:
  struct System
  {
    const StageMatrix &matrix;
    /// Called only if no solver of this very matrix is kept.
    std::function<std::shared_ptr<const LinearOperator>()> jacobian;
    /// If set, called before a solve that iterates, to put a guess in x.
    std::function<void()> guess;
    /// See Stage::incidental.
    bool incidental = false;
  };

  SolverCache(const SolverOptions &options, Statistics &statistics);

  /// Solves to within @p tolerance in the l2 norm. Without System::guess, x is a guess on entry.
  void solve(const System &system, const Vector &b, Vector &x, double tolerance);

  /// The same with the transpose of the matrix, which is what System::jacobian gives. The matrix's
  /// own solver serves if it is symmetric or has factors.
  void solve_transposed(const System &system, const Vector &b, Vector &x, double tolerance);

  /// What would solve with @p jacobian, and why.
  std::string describe(const std::shared_ptr<const LinearOperator> &jacobian, const Vector &layout,
                       bool is_constant);

  /// Announces a step. If it is @p one_off, its size will not come again, and is not worth setting
  /// up for. @p expected_solves is about how often a constant matrix of its size will be used.
  void begin_step(bool one_off, double expected_solves);
  /// Says that the matrices of this step will not come again after all.
  void mark_one_off() { one_off_ = true; }
  void clear() { entries_.clear(); }

private:
  struct Entry
  {
    Parts parts;
    std::vector<double> key;
    bool constant;
    /// One of the two is set.
    std::unique_ptr<algebra::LinearSolver> solver;
    std::shared_ptr<const LinearOperator> nodal;
    std::int64_t last_step;
    /// What the solver was made for.
    std::weak_ptr<const LinearOperator> jacobian;
    bool symmetric, transposed;
  };
  using Position = std::list<Entry>::iterator;

  /// The entry whose weights are nearest, and the logarithm of the largest ratio of the two's.
  std::pair<Position, double> nearest(const StageMatrix &matrix, bool transposed = false);
  void solve(const System &system, bool transposed, const Vector &b, Vector &x, double tolerance);
  void touch(Position entry);
  void solve_with(Position entry, const System &system, const Vector &b, Vector &x,
                  double tolerance);
  void evict();

  algebra::LinearSolverFactory factory_, mass_factory_;
  /// The most recently used comes first.
  std::list<Entry> entries_;
  std::int64_t step_ = 0;
  bool one_off_ = false;
  double expected_solves_ = 1;
};
} // namespace stepwell::ode
