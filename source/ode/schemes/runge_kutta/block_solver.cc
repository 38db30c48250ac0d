#include "ode/schemes/runge_kutta/block_solver.h"

#include "ode/stage/recording.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace stepwell::ode
{
namespace
{
/// An iteration gains little more than one digit, whatever the single stages gain.
constexpr double single_stage_tolerance = 1e-3;
constexpr int most_iterations = 100;

std::vector<Vector::Summand> summands(const std::vector<double> &row,
                                      const std::vector<Vector> &blocks, std::size_t count)
{
  std::vector<Vector::Summand> result;
  for (std::size_t j = 0; j < count; ++j)
    result.push_back({row[j], &blocks[j]});
  return result;
}
} // namespace

BlockSolver::BlockSolver(SchemeContext &context, Tableau tableau, BidiagonalModel model)
    : context_(context), tableau_(std::move(tableau)), model_(std::move(model)),
      stages_(tableau_.stages()), newton_(context.options.solver, context.run.op.statistics()),
      single_(context.dae), movement_(context.dae.order() + 1, context.run.op.make_vector()),
      in_(stages_, movement_[0]), out_(in_), sum_(in_[0]), right_side_(sum_),
      x_(stages_ * sum_.local().size(), sum_.communicator()), fixed_(x_), r_(x_)
{
  derivatives_.assign(stages_, movement_);
  if (context.conservation.active)
  {
    parts_ = Parts::all | Parts::no_stored_rate;
    inverse_ = inverse(tableau_.a).value();
    changes_ = stored_rates_ = rate_changes_ = in_;
  }
  if (context.equations.recording() != nullptr)
    zeros_ = std::make_shared<Vector>(x_);
  single_.known = pointers_to(derivatives_[stages_ / 2]);
  const std::span<const std::uint8_t> dae = context.run.op.field_of_entries();
  for (int i = 0; i < stages_; ++i)
    field_of_entries_.insert(field_of_entries_.end(), dae.begin(), dae.end());
}

void BlockSolver::split(const Vector &stacked, Blocks &blocks)
{
  const algebra::Node node = algebra::node_of(stacked);
  for (std::size_t i = 0; i < blocks.size(); ++i)
  {
    const auto embed = [i, zeros = zeros_](Vector &adjoint)
    {
      Vector whole = *zeros;
      std::ranges::copy(adjoint.local(), whole.local().data() + i * adjoint.local().size());
      adjoint = std::move(whole);
    };
    algebra::set_node(blocks[i], node.trace != nullptr ? node.trace->map(node, embed) : node);
    if (node.trace != nullptr)
      continue;
    const std::span<double> block = blocks[i].local();
    std::copy_n(stacked.local().data() + i * block.size(), block.size(), block.data());
  }
}

void BlockSolver::join(const Blocks &blocks, Vector &stacked) const
{
  if (std::ranges::none_of(blocks, algebra::is_traced))
  {
    algebra::set_node(stacked, {});
    double *entries = stacked.local().data();
    for (const Vector &block : blocks)
      entries = std::ranges::copy(block.local(), entries).out;
    return;
  }
  std::map<std::size_t, algebra::Node> live;
  for (std::size_t i = 0; i < blocks.size(); ++i)
    if (algebra::node_of(blocks[i]).is_live())
      live[i] = algebra::node_of(blocks[i]);
  const auto share_out = [live, &op = context_.run.op](algebra::Sweep &sweep, const Vector &adjoint)
  {
    for (const auto &[i, node] : live)
    {
      Vector block = op.make_vector();
      const std::span<double> out = block.local();
      std::copy_n(adjoint.local().data() + i * out.size(), out.size(), out.data());
      sweep.add(node, std::move(block));
    }
  };
  algebra::set_node(stacked, context_.run.recording->trace.record(share_out));
}

BlockSolver::Powers BlockSolver::powers_of(SmallMatrix matrix) const
{
  for (std::vector<double> &row : matrix)
    for (double &entry : row)
      entry *= interval_.size;
  Powers powers{identity(stages_)};
  for (int d = 0; d < context_.dae.order(); ++d)
    powers.push_back(product(matrix, powers.back()));
  return powers;
}

void BlockSolver::add_movement(const Powers &powers, int stage, const Blocks &x, int count,
                               std::vector<Vector> &u)
{
  const DaeStructure &dae = context_.dae;
  for (int k = 0; k <= dae.order(); ++k)
    for (int d = 0; k + d <= dae.order(); ++d)
    {
      // An algebraic field moves as Stage::set_weights() says.
      const PerField mask = dae.per_field(
          [&](int f) { return dae.order(f) > 0 ? k + d == dae.order(f) : d == dae.order(); });
      const auto marked = std::ranges::count(mask, 1.0);
      std::vector<Vector::Summand> terms = summands(powers[d][stage], x, count);
      if (marked == dae.n_fields())
      {
        terms.push_back({1, &u[k]});
        u[k].combine(terms);
      }
      else if (marked > 0)
      {
        sum_.combine(terms);
        dae.add(&u[k], mask, sum_, u[k]);
      }
    }
}

void BlockSolver::set_derivatives(const Vector &x)
{
  const DaeStructure &dae = context_.dae;
  const PerField algebraic = dae.per_field([&](int field) { return dae.order(field) == 0; });
  split(x, in_);
  for (int i = 0; i < stages_; ++i)
  {
    std::vector<Vector> &u = derivatives_[i];
    for (int k = 0; k <= dae.order(); ++k)
    {
      std::vector<Vector::Summand> terms;
      for (int d = 0; k + d < dae.order(); ++d)
        terms.push_back(
            {std::reduce(powers_[d][i].begin(), powers_[d][i].end()), &from_->values[k + d]});
      u[k].combine(terms);
    }
    add_movement(powers_, i, in_, stages_, u);
    if (rule_ == Dirichlet::exact)
      context_.boundary.write_values(evaluation(i).time, u);
    else
      context_.boundary.write(0, evaluation(i).time, u[0], algebraic);
  }
}

void BlockSolver::residual(const Vector &x, Vector &r)
{
  set_derivatives(x);
  for (int i = 0; i < stages_; ++i)
    context_.equations.residual(evaluation(i), parts_, pointers_to(derivatives_[i]), out_[i]);
  for (int i = 0; i < std::ssize(changes_); ++i)
  {
    context_.equations.residual(evaluation(i), Parts::stored, pointers_to(derivatives_[i]),
                                changes_[i]);
    changes_[i].add(-1, stored_);
  }
  add_stored_rates(stored_rates_);
  join(out_, r);
}

void BlockSolver::add_stored_rates(Blocks &rates)
{
  for (std::size_t i = 0; i < rates.size(); ++i)
  {
    rates[i].combine(summands(inverse_[i], changes_, stages_));
    out_[i].add(1, rates[i] *= 1 / interval_.size);
  }
}

void BlockSolver::linearize(int point, const Powers &powers, int stage, const Blocks &x, int count,
                            Vector &r)
{
  for (Vector &movement : movement_)
    movement.fill(0);
  add_movement(powers, stage, x, count, movement_);
  context_.equations.linearized(evaluation(point), parts_, pointers_to(derivatives_[point]),
                                pointers_to(movement_), r);
}

void BlockSolver::apply(const Vector &x, Vector &y)
{
  split(x, in_);
  for (int i = 0; i < stages_; ++i)
  {
    linearize(i, powers_, i, in_, stages_, out_[i]);
    if (!changes_.empty())
      context_.equations.linearized(evaluation(i), Parts::stored, pointers_to(derivatives_[i]),
                                    pointers_to(movement_), changes_[i]);
  }
  add_stored_rates(rate_changes_);
  join(out_, y);
}

void BlockSolver::solve_single_stage(bool is_mass, const Vector &b, Vector &x)
{
  Stage stage = single_;
  if (is_mass)
    stage.set_weights(context_.dae, 0);
  stage.incidental = is_mass;
  if (context_.equations.recording() != nullptr)
    return context_.equations.record_solve(stage, b, x, single_stage_tolerance);

  x.fill(0);
  const double norm = b.l2_norm();
  if (!std::isfinite(norm))
    throw SolverError("the Jacobian is not finite");
  if (norm == 0)
    return;

  const StageMatrix matrix(context_.dae, stage);
  std::shared_ptr<const LinearOperator> &kept = jacobians_[is_mass ? 1 : 0];
  const auto jacobian = [&]
  {
    if (!kept)
      kept =
          context_.equations.jacobian(stage.evaluation, matrix.parts, matrix.weights, stage.known);
    return kept;
  };
  context_.run.cache.solve({matrix, jacobian, {}, is_mass}, b, x, single_stage_tolerance * norm);
  context_.boundary.set_to_zero(x);
}

void BlockSolver::precondition(const Vector &b, Vector &x)
{
  split(b, in_);
  for (int k = 0; k < stages_; ++k)
  {
    std::vector<Vector::Summand> terms = summands(model_.q_inverse[k], in_, stages_);
    if (k > 0)
    {
      linearize(single_.evaluation.label, model_powers_, k, out_, k, right_side_);
      terms.push_back({-1, &right_side_});
    }
    right_side_.combine(terms);
    solve_single_stage(model_.t[k][k] == 0, right_side_, out_[k]);
  }
  for (int i = 0; i < stages_; ++i)
    in_[i].combine(summands(model_.q[i], out_, stages_));
  join(in_, x);
}

Vector BlockSolver::row_sizes()
{
  const StageMatrix matrix(context_.dae, single_);
  jacobians_[0] =
      context_.equations.jacobian(single_.evaluation, matrix.parts, matrix.weights, single_.known);
  Vector diagonal = context_.run.op.make_vector(), sizes = x_;
  jacobians_[0]->diagonal(diagonal);
  for (double &entry : diagonal.local())
    entry = std::isnormal(entry) ? std::abs(entry) : 1;
  join(Blocks(stages_, diagonal), sizes);
  return sizes;
}

/// The rows of global fields, and those that tie a boundary to one, are few and have units of their
/// own. Unless all rows are scaled, GMRES does not see them.
bool BlockSolver::is_scaled() const
{
  return std::ranges::any_of(context_.dae.structure().fields, &Structure::Field::is_global);
}

void BlockSolver::record_solve()
{
  Recording &recording = *context_.equations.recording();
  const auto free_part = [&](Vector stacked)
  {
    split(stacked, in_);
    for (Vector &block : in_)
      recording.clear_fixed(block);
    join(in_, stacked);
    return stacked;
  };
  recording.solve([&](const Vector &x, Vector &y) { apply(free_part(x), y); },
                  [&](const Vector &b, Vector &x) { precondition(b, x); }, r_, x_,
                  is_scaled() ? row_sizes() : Vector());
  jacobians_ = {};
  x_ = free_part(x_);
  x_.combine({{1, &fixed_}, {-1, &x_}});
  if (changes_.empty())
    set_derivatives(x_);
  else
    residual(x_, r_);
}

void BlockSolver::solve_linearized(const Vector &, const Vector &r, Vector &correction,
                                   double tolerance)
{
  jacobians_ = {};
  const bool is_scaled = this->is_scaled();
  const Vector sizes = is_scaled ? row_sizes() : Vector();
  Vector right, work;
  const auto scale = [&](Vector &rows, const auto &operation) -> const Vector &
  {
    if (is_scaled)
      std::ranges::transform(rows.local(), sizes.local(), rows.local().begin(), operation);
    return rows;
  };
  if (is_scaled && r.l2_norm() > 0)
    tolerance *= scale(right = r, std::divides()).l2_norm() / r.l2_norm();
  const algebra::Krylov::Result result = krylov_.solve(
      [&](const Vector &x, Vector &y)
      {
        apply(x, y);
        scale(y, std::divides());
      },
      [&](const Vector &b, Vector &x)
      { precondition(is_scaled ? scale(work = b, std::multiplies()) : b, x); },
      right.size() > 0 ? right : r, correction,
      {.tolerance = tolerance, .maximum_iterations = most_iterations});
  jacobians_ = {};
  context_.run.op.statistics().linear_iterations += result.iterations;
  if (!result.converged())
    throw SolverError("GMRES on the coupled stages " + result.failure());
}

void BlockSolver::set_fixed_entries()
{
  for (int i = 0; i < stages_; ++i)
  {
    in_[i].fill(0);
    context_.boundary.write_top(evaluation(i).time, in_[i]);
  }
  join(in_, fixed_);
}

void BlockSolver::guess()
{
  const TimeOptions &options = context_.options;
  x_.fill(0);
  if (!options.zero_initial_guess)
    predictor_.guess({0, interval_.start}, x_);
  split(x_, in_);
  for (int i = 0; i < stages_; ++i)
  {
    if (options.initial_guess && !context_.equations.is_sensitivity())
      options.initial_guess(context_.run.clock(evaluation(i).time), in_[i]);
    for (const std::uint32_t entry : context_.run.op.idle_entries())
      in_[i].local()[entry] = 0;
    context_.boundary.set_to_zero(in_[i]);
  }
  join(in_, x_);
}

/// r_ is the residual with the free entries zero, and @p norm its size.
void BlockSolver::solve_once(double norm)
{
  if (!std::isfinite(norm))
    throw SolverError("the residual is not finite");
  r_ *= -1;
  if (norm > 0)
    solve_linearized(fixed_, r_, x_, context_.options.solver.linear_tolerance * norm);
  x_.combine({{norm > 0 ? 1.0 : 0.0, &x_}, {1, &fixed_}});
  if (!changes_.empty())
    return residual(x_, r_);
  set_derivatives(x_);
  for (int i = 0; i < stages_; ++i)
    context_.equations.record(evaluation(i), pointers_to(derivatives_[i]));
}

void BlockSolver::iterate(double norm)
{
  // A guess with the larger residual may lie beyond the reach of Newton's method.
  x_.add(1, fixed_);
  residual(x_, r_);
  if (std::isfinite(norm) && !(r_.l2_norm() <= norm))
    x_ = fixed_;

  const DaeStructure &dae = context_.dae;
  const PerField inverse_weights = dae.per_field([&](int f) { return 1 / single_.weights[0][f]; });
  for (Vector &block : in_)
    dae.add(nullptr, inverse_weights, from_->values[0], block);
  join(in_, r_);
  Vector stored;
  if (!changes_.empty())
    join(Blocks(stages_, stored_), stored = r_);
  newton_.solve(*this, x_,
                {.residual = std::isfinite(norm) ? norm : 0,
                 .known = &r_,
                 .fields = field_of_entries_,
                 .n_fields = dae.n_fields(),
                 .cancelled = changes_.empty() ? nullptr : &stored,
                 .cancelled_weight = largest_entry(inverse_) / interval_.size,
                 .has_kinks = !changes_.empty() && dae.stores_with_kinks()});
}

void BlockSolver::solve(const Interval &interval, const TimeLevel &from, Dirichlet rule)
{
  interval_ = interval;
  from_ = &from;
  rule_ = rule;
  powers_ = powers_of(tableau_.a);
  model_powers_ = powers_of(model_.t);
  single_.evaluation = evaluation(stages_ / 2);
  single_.set_weights(context_.dae, interval.size * model_.gamma);
  if (!changes_.empty())
  {
    single_.stored_step = interval.size * model_.gamma;
    context_.conservation.evaluate(interval.start, from.values, stored_);
  }

  set_fixed_entries();
  residual(fixed_, r_);
  if (context_.equations.recording() != nullptr)
    return record_solve();
  const double norm = r_.l2_norm();
  guess();
  if (context_.equations.is_sensitivity() || StageMatrix(context_.dae, single_).linear)
    solve_once(norm);
  else
    iterate(norm);
  predictor_.remember({0, interval.start}, x_, /*high_degree=*/false);
}
} // namespace stepwell::ode
