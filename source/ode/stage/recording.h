#pragma once

#include "algebra/iterative/krylov.h"
#include "algebra/trace.h"
#include "ode/equation/transposes.h"
#include "ode/stage/predictor.h"
#include "ode/stage/solver_cache.h"

#include <deque>
#include <set>

namespace stepwell::ode
{
/// The sweep of one objective. A plain algebra::Sweep leaves the controls alone.
struct ObjectiveSweep : algebra::Sweep
{
  int objective = 0;
  /// It sees time run backwards.
  Predictor predictor;

  static int objective_of(const algebra::Sweep &sweep);
};

/// The adjoint is a sensitivity whose vectors are traced. Its steps compute nothing, and leave a
/// record of their linear operations. This class records those that involve the operator.
class Recording
{
public:
  /// Of that sensitivity. No parameter can have it.
  static constexpr const char *name = "(adjoint)";

  /// What previous() stands for in the state.
  struct Past
  {
    double time = 0;
    std::shared_ptr<const Vector> values;
  };

  /// Where the state was evaluated, at the operator's time.
  struct Point
  {
    double time = 0;
    std::vector<std::shared_ptr<const Vector>> vectors;
    Past past;
  };

  /// The transpose of a derivative at the state @p u.
  using Pullback =
      std::function<void(const Derivatives &u, Vector weights, const Transposes::Outputs &)>;

  Recording(Operator &equations, Transposes &of_equations, SolverCache &cache,
            const SolverOptions &options)
      : transposes(of_equations), op_(equations), cache_(cache), options_(options)
  {
  }

  /// Shares the vectors that @p trajectory holds, and copies the others. With a trajectory, it
  /// keeps only those that the residual's derivatives read.
  Point keep(double t, const Derivatives &u, const Trajectory *trajectory = nullptr);
  /// Of what is kept in another way. They must be the same on all ranks.
  void count(std::size_t bytes) { bytes_ += bytes; }
  /// Ends a record. Returns the bytes that a rank has kept for it, on average.
  std::size_t take_bytes();
  /// Makes previous() what it was at a point, and gives the state there.
  Derivatives recall(const Point &point);

  /// What passes a derivative at @p point on to the nodes of @p du; and to previous() and the
  /// controls, if it is @p total.
  algebra::Trace::Transpose pull(Point point, const Derivatives &du, bool total, Pullback pullback);

  /// x = J^-1 b, with zeros in the entries that are not solved for. If the stage has a @p place in
  /// a series, its transposed solve starts from an extrapolation.
  void solve(const Stage &stage, const StageMatrix &matrix, Point point, const Vector &b, Vector &x,
             double relative_tolerance, std::optional<EvaluationId> place = std::nullopt);
  /// The same for any map that is recorded, by GMRES. @p sizes are those of its rows, or empty.
  void solve(const algebra::Action &apply, const algebra::Action &precondition, const Vector &b,
             Vector &x, Vector sizes = {});
  void clear_fixed(Vector &vector);
  void normalize(double t, Vector &u);

  /// When the operator's revision has changed.
  void forget() { jacobians_.clear(); }

  Transposes &transposes;
  algebra::Trace trace;
  Past past;
  /// What previous() stands for in the sensitivity.
  algebra::Node previous;
  /// The transpose of the derivative of the time at which the last switch was thrown.
  std::function<void(algebra::Sweep &, double weight)> delay;

private:
  struct KnownJacobian
  {
    Point point;
    Parts parts;
    Weights weights;
    std::shared_ptr<const LinearOperator> transposed;
  };

  std::shared_ptr<const LinearOperator> jacobian(const StageMatrix &matrix, const Point &point);

  Operator &op_;
  SolverCache &cache_;
  const SolverOptions &options_;
  algebra::Krylov krylov_;
  /// The last two, since a preconditioner asks for its own again and again.
  std::deque<KnownJacobian> jacobians_;
  std::set<const Vector *> kept_;
  std::size_t bytes_ = 0;
};

/// Those of a vector on a rank, on average. They are the same on all ranks.
std::size_t mean_bytes(const Vector &vector);
} // namespace stepwell::ode
