#include "ode/stage/recording.h"

#include "ode/equation/features.h"
#include "support/collectives.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace stepwell::ode
{
using algebra::Node;
using algebra::Sweep;

namespace
{
double finite_norm(const Vector &adjoint)
{
  const double norm = adjoint.l2_norm();
  if (!std::isfinite(norm))
    throw SolverError("the adjoint is not finite");
  return norm;
}
} // namespace

std::size_t mean_bytes(const Vector &vector)
{
  return sizeof(double) * vector.size() / mpi::n_ranks(vector.communicator());
}

int ObjectiveSweep::objective_of(const Sweep &sweep)
{
  const auto *own = dynamic_cast<const ObjectiveSweep *>(&sweep);
  return own != nullptr ? own->objective : -1;
}

Recording::Point Recording::keep(double t, const Derivatives &u, const Trajectory *trajectory)
{
  Point point{t, {u.size(), nullptr}, past};
  const auto note = [&](const std::shared_ptr<const Vector> &vector)
  { bytes_ += vector && kept_.insert(vector.get()).second ? mean_bytes(*vector) : 0; };
  for (int k = 0; k < std::ssize(u); ++k)
    if (u[k] != nullptr && (trajectory == nullptr || transposes.reads(k)))
    {
      std::shared_ptr<const Vector> shared = trajectory ? trajectory->share(u[k]) : nullptr;
      note(point.vectors[k] = shared ? std::move(shared) : std::make_shared<Vector>(*u[k]));
    }
  note(past.values);
  return point;
}

std::size_t Recording::take_bytes()
{
  kept_.clear();
  return std::exchange(bytes_, 0);
}

Derivatives Recording::recall(const Point &point)
{
  if (point.past.values)
    op_.features()->remember(point.past.time, *point.past.values, "");
  Derivatives u;
  for (const std::shared_ptr<const Vector> &vector : point.vectors)
    u.push_back(vector.get());
  return u;
}

algebra::Trace::Transpose Recording::pull(Point point, const Derivatives &du, bool total,
                                          Pullback pullback)
{
  // That of previous() comes last.
  std::vector<Node> nodes;
  for (const Vector *vector : du)
    nodes.push_back(vector != nullptr && algebra::node_of(*vector).is_live()
                        ? algebra::node_of(*vector)
                        : Node());
  nodes.push_back(total && previous.is_live() ? previous : Node());

  return [this, point = std::move(point), nodes = std::move(nodes), total,
          pullback = std::move(pullback)](Sweep &sweep, Vector weights)
  {
    std::vector<Vector> results(nodes.size());
    Transposes::Outputs outputs{.objective = total ? ObjectiveSweep::objective_of(sweep) : -1};
    for (std::size_t k = 0; k < nodes.size(); ++k)
      outputs.by_order.push_back(nodes[k].trace != nullptr ? &results[k] : nullptr);
    outputs.by_previous = outputs.by_order.back();
    outputs.by_order.pop_back();
    pullback(recall(point), std::move(weights), outputs);
    for (std::size_t k = 0; k < nodes.size(); ++k)
      if (results[k].size() > 0)
        sweep.add(nodes[k], std::move(results[k]));
  };
}

std::shared_ptr<const LinearOperator> Recording::jacobian(const StageMatrix &matrix,
                                                          const Point &point)
{
  for (const KnownJacobian &known : jacobians_)
    if (known.point.time == point.time && known.point.vectors == point.vectors &&
        known.point.past.values == point.past.values && known.parts == matrix.parts &&
        known.weights == matrix.weights)
      return known.transposed;
  if (jacobians_.size() == 2)
    jacobians_.pop_front();
  jacobians_.push_back(
      {point, matrix.parts, matrix.weights,
       transposes.jacobian(matrix.parts, matrix.weights, point.time, recall(point))});
  return jacobians_.back().transposed;
}

void Recording::solve(const Stage &stage, const StageMatrix &matrix, Point point, const Vector &b,
                      Vector &x, double relative_tolerance, std::optional<EvaluationId> place)
{
  if (place)
    place->time = -place->time;
  const Node right = algebra::node_of(b);
  const auto transpose = [=, this, incidental = stage.incidental](Sweep &sweep, Vector adjoint)
  {
    transposes.clear_fixed(adjoint);
    const double norm = finite_norm(adjoint);
    if (norm == 0)
      return;
    auto *const series = place ? dynamic_cast<ObjectiveSweep *>(&sweep) : nullptr;
    Vector y;
    y.reinit(adjoint);
    bool guessed = false;
    const auto guess = [&]
    {
      if ((guessed = series != nullptr))
        series->predictor.guess(*place, y);
    };
    cache_.solve_transposed({matrix, [&] { return jacobian(matrix, point); }, guess, incidental},
                            adjoint, y, relative_tolerance * norm);
    transposes.clear_fixed(y);
    if (guessed)
      series->predictor.remember(*place, y, /*high_degree=*/!matrix.constant);
    sweep.add(right, std::move(y));
  };
  algebra::set_node(x, right.is_live() ? trace.record(transpose) : Node{&trace});
}

void Recording::solve(const algebra::Action &apply, const algebra::Action &precondition,
                      const Vector &b, Vector &x, Vector sizes)
{
  constexpr int most_iterations = 300;
  const Node right = algebra::node_of(b);
  const auto transpose = [this, sizes = std::move(sizes), transposed = trace.transposed(b, apply),
                          inverse = trace.transposed(b, precondition)](Vector &adjoint)
  {
    const auto scale = [&](Vector &rows, const auto &operation) -> Vector &
    {
      if (sizes.size() > 0)
        std::ranges::transform(rows.local(), sizes.local(), rows.local().begin(), operation);
      return rows;
    };
    Vector scaled = scale(adjoint, std::divides()), work;
    adjoint.fill(0);
    const double norm = finite_norm(scaled);
    if (norm == 0)
      return;
    const algebra::Krylov::Result result = krylov_.solve(
        [&](const Vector &in, Vector &out)
        {
          transposed(in, out);
          scale(out, std::divides());
        },
        [&](const Vector &in, Vector &out) { inverse(scale(work = in, std::multiplies()), out); },
        scaled, adjoint,
        {.tolerance = options_.linear_tolerance * norm, .maximum_iterations = most_iterations});
    op_.statistics().linear_iterations += result.iterations;
    if (!result.converged())
      throw SolverError("GMRES on a transposed stage " + result.failure());
  };
  algebra::set_node(x, trace.map(right, transpose));
}

void Recording::clear_fixed(Vector &vector)
{
  algebra::set_node(vector, trace.map(algebra::node_of(vector), [this](Vector &adjoint)
                                      { transposes.clear_fixed(adjoint); }));
}

void Recording::normalize(double t, Vector &u)
{
  const Node node = algebra::node_of(u);
  algebra::set_node(u, trace.record(
                           [this, t, node, is_live = node.is_live()](Sweep &sweep, Vector adjoint)
                           {
                             transposes.normalize(t, adjoint, ObjectiveSweep::objective_of(sweep));
                             if (is_live)
                               sweep.add(node, std::move(adjoint));
                           }));
}
} // namespace stepwell::ode
