#include "ode/schemes/rosenbrock/rosenbrock.h"

#include <algorithm>

namespace stepwell::ode
{
namespace
{
/// A stage's label is its index. These are added for the origin at the stage's time, and for the
/// origin moved by a little of the stage's increment.
constexpr int later = 100, ahead = 200, behind = 300;
constexpr int start_label = 400, inside_label = 401;

/// That share of the increment. It leaves errors of about 1e-12 from round-off, and of 1e-8 of the
/// equation's fourth derivatives.
constexpr double nudge = 1.0 / 4096;

/// Where dense output errs most in the stiffest modes. In the middle it does not err at all.
constexpr double weakest_point = 0.8;

bool is_empty(const PerField &mask)
{
  return std::ranges::count(mask, 0.0) == std::ssize(mask);
}
} // namespace

Rosenbrock::Rosenbrock(SchemeContext &context, const RosenbrockCoefficients &coefficients)
    : Scheme(context), coefficients_(coefficients), weights_(coefficients.weights()),
      slope_weights_(coefficients.slope_weights()),
      quadrature_weights_(coefficients.quadrature_weights()), dae_(context.dae),
      conserves_(context.conservation.active), stored_(dae_.order() + 1), stage_(dae_),
      takes_data_(dae_.order() + 1), x_(context.run.op.make_vector()), right_side_(x_), work_(x_)
{
  origin_ = point_ = Point(dae_.order() + 1, x_);
  increments_.assign(coefficients.stages(), Point(origin_.size() + (conserves_ ? 1 : 0), x_));
  functions_.push_back({conserves_ ? Parts::all | Parts::no_stored_rate : Parts::all, x_, x_, x_});
  if (conserves_)
  {
    functions_.push_back({Parts::stored, x_, x_, x_});
    stored_sum_ = x_;
  }
  stage_.known = pointers_to(origin_);

  const Structure &structure = dae_.structure();
  const auto note = [&](const Structure::Block &block)
  {
    if (block.varies_in_time || !block.varies_with.empty())
    {
      needs_top_ |= structure.is_highest(block.by);
      needs_algebraic_ |= dae_.order(block.by.field) == 0;
    }
  };
  for (const Structure::Block &block : structure.blocks)
    if (!(conserves_ && block.of_stored))
      note(block);
  std::ranges::for_each(structure.stored, note);
}

void Rosenbrock::sum(Vector::Summand base, double factor, const Row &weights, int k, Vector &result)
{
  std::vector<Vector::Summand> summands{base};
  for (std::size_t j = 0; j < weights.size(); ++j)
    summands.push_back({factor * weights[j], &increments_[j][k]});
  result.combine(summands);
}

void Rosenbrock::move(const Vector &x, Point &point) const
{
  for (int k = 0; k <= dae_.order(); ++k)
    dae_.add(&point[k], stage_.weights[k], x, point[k]);
}

/// Unknowns that the equations hold linearly, with constant coefficients, drop out of the step. The
/// others must meet the equations.
void Rosenbrock::find_origin(const Interval &interval, const TimeLevel &from)
{
  const bool has_slope = from.top_is == TimeLevel::Top::slope;
  std::vector<Vector> &values = inside_.values = from.values;
  Vector &top = inside_.top = from.top;
  if (!has_slope)
    top.fill(0);
  const EvaluationId evaluation{start_label, interval.start};
  if (needs_top_ && (!has_slope || dae_.has_constraints()))
    context_.consistency.complete(evaluation, Parts::all, values, top);
  else if (needs_algebraic_)
    context_.consistency.find_algebraic(evaluation, values, top);
  for (int k = 0; k <= dae_.order(); ++k)
    dae_.derivative(k, values, top, origin_[k]);
}

void Rosenbrock::linearize(const Interval &interval)
{
  Equations &equations = context_.equations;
  const double gamma = coefficients_.gamma * interval.size;
  stage_.evaluation = {0, interval.start};
  stage_.set_weights(dae_, gamma);
  stage_.stored_step = conserves_ ? gamma : 0;
  const int nodes = static_cast<int>(slope_weights_.size());

  for (Function &function : functions_)
  {
    equations.residual(stage_.evaluation, function.parts, stage_.known, function.at_origin);
    function.drift.fill(0);
    for (int i = 1; i < nodes; ++i)
    {
      equations.residual({later + i, interval.time(coefficients_.nodes[i])}, function.parts,
                         stage_.known, work_);
      work_.add(-1, function.at_origin);
      function.drift.add(slope_weights_[i], work_);
    }
  }

  if (context_.boundary.exists())
  {
    data_drift_.reinit(x_);
    work_.fill(0);
    for (int i = 0; i < nodes; ++i)
    {
      for (int k = 0; k <= dae_.order(); ++k)
        context_.boundary.write(k, interval.time(coefficients_.nodes[i]), work_, takes_data_[k]);
      data_drift_.add(slope_weights_[i], work_);
    }
  }

  const StageMatrix matrix(dae_, stage_);
  is_constant_ = matrix.constant;
  stage_.jacobian.reset();
  if (!is_constant_)
    stage_.jacobian =
        equations.jacobian(stage_.evaluation, matrix.parts, matrix.weights, stage_.known);
}

void Rosenbrock::evaluate(int i, const Interval &interval, Function &function)
{
  Equations &equations = context_.equations;
  if (i == 0)
    function.at_stage = function.at_origin;
  else
    equations.residual({i, interval.time(coefficients_.nodes[i])}, function.parts,
                       pointers_to(point_), function.at_stage);
  if (coefficients_.drifts[i] != 0)
    function.at_stage.add(coefficients_.drifts[i], function.drift);

  // With a feed, the Jacobian is a given function of time.
  if (!equations.is_sensitivity() || equations.is_fed())
    return;
  equations.residual({ahead + i, interval.start}, function.parts, stage_.known, work_);
  equations.residual({behind + i, interval.start}, function.parts, stage_.known, x_);
  work_.add(-1, x_);
  function.at_stage.add(0.5 / nudge, work_);
}

void Rosenbrock::record_neighbours(int i, const Interval &interval)
{
  if (!context_.run.trajectory.recording || context_.equations.is_sensitivity())
    return;
  Point neighbour = origin_;
  for (const auto &[label, distance] : {std::pair{ahead, nudge}, std::pair{behind, -nudge}})
  {
    for (int k = 0; k <= dae_.order(); ++k)
      neighbour[k].combine({{1, &origin_[k]}, {distance, &increments_[i][k]}});
    context_.equations.record({label + i, interval.start}, pointers_to(neighbour));
  }
}

/// y_k' = y_(k+1) gives U_k = gamma (h (Y_(k+1) + U_(k+1)) + sum_j c_ij U_jk). This sets the
/// increments to what they are if that of each field's last value is zero in its free entries. The
/// rest is then of the size of a Stage's unknown, and so is solved for to as many digits.
void Rosenbrock::set_known_increments(int i, const Interval &interval)
{
  const double h = interval.size, gamma = coefficients_.gamma;
  Point &increment = increments_[i];
  for (int k = dae_.order(); k >= 0; --k)
  {
    increment[k].fill(0);
    if (k + 1 < dae_.order())
    {
      work_.combine({{1, &point_[k + 1]}, {1, &increment[k + 1]}});
      sum({gamma * h, &work_}, gamma, coefficients_.c[i], k, work_);
      dae_.copy(dae_.per_field([&](int f) { return k + 1 < dae_.order(f); }), work_, increment[k]);
    }
    if (k > 0)
    {
      sum({-1, &point_[k]}, -1 / h, coefficients_.c[i], k - 1, work_);
      dae_.copy(dae_.per_field([&](int f) { return k == dae_.order(f); }), work_, increment[k]);
    }
  }
  if (!context_.boundary.exists())
    return;

  // Dirichlet data g are the algebraic equation 0 = y_k - g.
  x_.fill(0);
  for (int k = 0; k <= dae_.order(); ++k)
  {
    if (is_empty(takes_data_[k]))
      continue;
    right_side_.combine({{1, &point_[k]}, {1, &increment[k]}});
    work_ = right_side_;
    context_.boundary.write(k, interval.time(coefficients_.nodes[i]), work_, takes_data_[k]);
    work_.combine({{1, &work_}, {-1, &right_side_}, {coefficients_.drifts[i], &data_drift_}});
    dae_.add(&x_,
             dae_.per_field([&](int f)
                            { return takes_data_[k][f] != 0 ? 1 / stage_.weights[k][f] : 0; }),
             work_, x_);
  }
  move(x_, increment);
}

void Rosenbrock::solve_stage(int i, const Interval &interval)
{
  Point &increment = increments_[i];
  Derivatives direction = pointers_to(increment);
  direction.resize(origin_.size());
  const auto linearized = [&](const Function &function, Vector &result)
  {
    context_.equations.linearized(stage_.evaluation, function.parts, stage_.known, direction,
                                  result);
    result.add(1, function.at_stage);
  };

  for (int k = 0; k <= dae_.order(); ++k)
    sum({1, &origin_[k]}, 1, coefficients_.a[i], k, point_[k]);
  for (Function &function : functions_)
    evaluate(i, interval, function);
  set_known_increments(i, interval);

  linearized(functions_[0], right_side_);
  if (conserves_)
  {
    sum({1, &functions_[1].at_origin}, 1, coefficients_.a[i], stored_, stored_sum_);
    functions_[1].at_stage.add(-1, stored_sum_);
    linearized(functions_[1], work_);
    sum({1, &work_}, -coefficients_.gamma, coefficients_.c[i], stored_, work_);
    right_side_.add(1 / stage_.stored_step, work_);
  }
  right_side_ *= -1;

  // The last stages are small corrections, and need few digits of their own.
  double tolerance = context_.options.solver.linear_tolerance;
  if (!context_.equations.is_sensitivity())
  {
    const double size = right_side_.l2_norm();
    scale_ = i == 0 ? size : std::max(scale_, size);
    if (size > 0 && dae_.n_fields() == 1)
      tolerance = std::max(tolerance, std::min(tolerance * scale_ / size, 1e-3));
  }
  context_.stages.solve_linear(stage_, right_side_, x_, tolerance);
  context_.boundary.set_to_zero(x_);
  move(x_, increment);
  if (conserves_)
    linearized(functions_[1], increment[stored_]);
  record_neighbours(i, interval);
}

void Rosenbrock::march(const Interval &interval, const TimeLevel &from, TimeLevel &to)
{
  const Dirichlet rule =
      context_.boundary.begin_step(interval, {quadrature_weights_, coefficients_.nodes, true});
  for (int k = 0; k <= dae_.order(); ++k)
    takes_data_[k] =
        dae_.per_field([&](int f) { return k == (rule == Dirichlet::exact ? 0 : dae_.order(f)); });
  find_origin(interval, from);
  linearize(interval);
  for (int i = 0; i < coefficients_.stages(); ++i)
    solve_stage(i, interval);

  to.top.fill(0);
  for (int k = 0; k <= dae_.order(); ++k)
  {
    Vector &end = k < dae_.order() ? to.values[k] : work_;
    end.combine({{1, &point_[k]}, {1, &increments_.back()[k]}});
    if (k > 0)
      dae_.copy(dae_.per_field([&](int f) { return dae_.order(f) == k; }), end, to.top);
  }
  to.top_is = TimeLevel::Top::slope;
  if (!is_constant_ && !context_.equations.is_sensitivity())
    require_contraction(interval, from, to);

  if (conserves_)
    sum({1, &functions_[1].at_origin}, 1, weights_, stored_, stored_sum_);
  context_.settle(to, conserves_ ? &stored_sum_ : nullptr);
}

/// No iteration fails in a step that is far too long, and its garbage would spoil the scales of the
/// ErrorNorm. But the last stage is a step of Newton's method with the Jacobian at the origin. If
/// that is long, the next must be far shorter.
void Rosenbrock::require_contraction(const Interval &interval, const TimeLevel &from,
                                     const TimeLevel &to)
{
  work_.combine({{1, to.values.data()}, {-1, from.values.data()}});
  const PerField changes = dae_.max_norms(work_), last = dae_.max_norms(x_);
  const PerField doubts = dae_.per_field(
      [&](int f)
      { return dae_.order(f) > 0 && stage_.weights[0][f] * last[f] > 1e-2 * changes[f]; });
  if (is_empty(doubts))
    return;

  Stage at_end = stage_;
  at_end.evaluation = {coefficients_.stages() - 1, interval.end};
  const StageMatrix matrix(dae_, at_end);
  context_.equations.jacobian(at_end.evaluation, matrix.parts, matrix.weights, pointers_to(point_))
      ->apply(x_, right_side_);
  context_.stages.solve_linear(stage_, right_side_, work_, 1e-3);
  work_.add(-1, x_);
  const PerField next = dae_.max_norms(work_);
  for (int field = 0; field < dae_.n_fields(); ++field)
    if (doubts[field] != 0 && next[field] > 0.5 * last[field])
      throw SolverError("the Jacobian changes too much within it for a Rosenbrock method");
}

double Rosenbrock::error(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
                         const ErrorNorm &norm)
{
  errors_.assign(increments_.back().begin(), increments_.back().begin() + dae_.order());
  const double embedded = norm(errors_);
  if (embedded > 1)
    return embedded;

  // Stiff modes that follow their data are exact at the end of any step, in both solutions. What
  // they miss inside it shows in the defect of dense output, filtered through the stage matrix.
  inside_.prepare(from, interval.time(weakest_point));
  interpolate_values(interval, from, to, inside_);
  for (int k = 0; k <= dae_.order(); ++k)
    dae_.derivative(k, inside_.values, inside_.top, point_[k]);
  context_.equations.residual({inside_label, inside_.time}, Parts::all, pointers_to(point_),
                              right_side_);
  // The defect of an algebraic field may hide that of the others.
  context_.stages.solve_linear(
      stage_, right_side_, x_,
      dae_.has_algebraic_equations() ? context_.options.solver.linear_tolerance : 1e-2);
  for (int k = 0; k < dae_.order(); ++k)
    dae_.add(nullptr, stage_.weights[k], x_, errors_[k]);
  return std::max(embedded, norm(errors_));
}

Rosenbrock::Row Rosenbrock::bends(double theta) const
{
  Row row = coefficients_.bend;
  for (std::size_t i = 0; i < row.size(); ++i)
    row[i] = theta * (1 - theta) * (row[i] + theta * coefficients_.twist[i]);
  return row;
}

/// What settling changed is spread over the step.
void Rosenbrock::interpolate_values(const Interval &interval, const TimeLevel &from,
                                    const TimeLevel &to, TimeLevel &at)
{
  const double h = interval.size, theta = (at.time - interval.start) / h;
  Row slopes = coefficients_.bend;
  for (std::size_t i = 0; i < slopes.size(); ++i)
    slopes[i] = (1 - 2 * theta) * slopes[i] + theta * (2 - 3 * theta) * coefficients_.twist[i];

  at.top.fill(0);
  for (int k = 0; k < dae_.order(); ++k)
  {
    const Vector &start = k == 0 ? origin_[0] : from.values[k];
    work_.combine({{1, &to.values[k]}, {-1, &start}});
    sum({1, &start}, 1, bends(theta), k, at.values[k]);
    at.values[k].add(theta, work_);
    dae_.add(nullptr, dae_.per_field([&](int f) { return k == 0 || k < dae_.order(f); }),
             at.values[k], at.values[k]);
    sum({1 / h, &work_}, 1 / h, slopes, k, work_);
    dae_.copy(dae_.per_field([&](int f) { return dae_.order(f) == k + 1; }), work_, at.top);
  }
}

void Rosenbrock::interpolate(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
                             TimeLevel &at)
{
  interpolate_values(interval, from, to, at);
  if (!conserves_)
    return;
  const double theta = (at.time - interval.start) / interval.size;
  Row row = bends(theta);
  for (std::size_t i = 0; i < row.size(); ++i)
    row[i] += theta * weights_[i];
  sum({1, &functions_[1].at_origin}, 1, row, stored_, stored_sum_);
  context_.conservation.interpolate(from, to, stored_sum_, at);
}
} // namespace stepwell::ode
