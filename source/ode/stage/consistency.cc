#include "ode/stage/consistency.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stepwell::ode
{
namespace
{
/// The further evaluations that belong to one EvaluationId.
enum class Aside
{
  algebraic,
  at_rest,
  in_place,
  projection
};

EvaluationId beside(EvaluationId evaluation, Aside aside, int index = 0)
{
  // Projections use three labels for each of two derivatives.
  return {-2 - (16 * evaluation.label + static_cast<int>(aside) + index), evaluation.time};
}
} // namespace

Consistency::Consistency(RunContext &run, Equations &equations, StageSolver &solver)
    : run_(run), dae_(run.dae), equations_(equations), solver_(solver)
{
  const Structure &structure = dae_.structure();
  separable_ = dae_.has_algebraic() && !dae_.has_constraints();
  for (const Structure::Block &block : structure.blocks)
  {
    if (dae_.order(block.equation) == 0 && structure.is_highest(block.by))
      separable_ = false;
    if (block.part == Parts::rate && !structure.is_highest(block.by))
      mass_only_ = false;
    if (dae_.differentiations()[block.equation] > 0 &&
        (block.inexact || !block.varies_with.empty()))
      nonlinear_constraints_ = true;
  }
  for (const Parts source : structure.sources)
    mass_only_ = mass_only_ && !overlap(source, Parts::rate);

  if (dae_.has_algebraic_equations())
    x_ = rows_ = run.op.make_vector();
}

double Consistency::instant() const
{
  const double span = run_.options.end - run_.options.start;
  return dae_.has_massless_entries() ? std::pow(1e-10, 1.0 / dae_.order()) * span : 0;
}

void Consistency::relax(EvaluationId evaluation, std::vector<Vector> &values)
{
  // Dirichlet entries stay, and so does all that has a mass, to within an instant's change.
  Stage stage = stage_at(beside(evaluation, Aside::at_rest), Parts::all, values);
  if (dae_.has_constraints())
    stage.amend = [&](const Vector &, const Derivatives &u, Vector &r)
    { put_constraints(0, stage.evaluation, Parts::all, u, 1, r); };
  x_.reinit(values[0]);
  solver_.solve(stage, x_);
  dae_.add(&values[0], stage.weights[0], x_, values[0]);
}

Stage Consistency::instant_stage(EvaluationId evaluation, Parts parts,
                                 const std::vector<Vector> &values, double length)
{
  Stage stage = stage_at(evaluation, parts, values, length);
  if (dae_.has_constraints())
    stage.amend = [this, evaluation, length](const Vector &, const Derivatives &u, Vector &r)
    { put_constraints(1, evaluation, Parts::all, u, 1 / length, r); };
  stage.inexact = nonlinear_constraints_;
  return stage;
}

Stage Consistency::stage_at(EvaluationId evaluation, Parts parts, const std::vector<Vector> &values,
                            double length) const
{
  Stage stage(dae_);
  stage.evaluation = evaluation;
  stage.parts = parts;
  stage.incidental = !frequent;
  for (std::size_t k = 0; k < values.size(); ++k)
    stage.known[k] = &values[k];
  for (int field = 0; field < dae_.n_fields(); ++field)
    for (int k = 0; k <= dae_.determined(field); ++k)
      stage.weights[k][field] = std::pow(length, dae_.determined(field) - k);
  for (int field = 0; field < dae_.n_fields(); ++field)
    if (dae_.order(field) == 0 && dae_.structure().fields[field].is_remembered)
      stage.leave_out(field);
  stage.differentiations = dae_.differentiations();
  return stage;
}

void Consistency::put_constraints(int lower, EvaluationId evaluation, Parts parts,
                                  const Derivatives &u, double factor, Vector &r)
{
  for (int times = lower == 0 ? 1 : 0; times + lower <= 2; ++times)
  {
    const PerField mask =
        dae_.per_field([&](int field) { return dae_.differentiations()[field] == times + lower; });
    if (std::ranges::count(mask, 1.0) == 0)
      continue;
    if (times == 0)
      equations_.residual(evaluation, parts, u, rows_);
    else
      equations_.differentiated(times, evaluation, parts, u, rows_);
    if (factor != 1)
      rows_ *= factor;
    dae_.copy(mask, rows_, r);
  }
}

void Consistency::negated_residual(EvaluationId evaluation, Parts parts,
                                   const std::vector<Vector> &values, Vector &r)
{
  r.reinit(values[0]);
  equations_.residual(evaluation, parts, pointers_to(values), r);
  put_constraints(0, evaluation, parts, pointers_to(values), 1, r);
  r *= -1;
}

void Consistency::solve_algebraic(EvaluationId evaluation, Parts parts, std::vector<Vector> &values)
{
  solve_algebraic(stage_at(beside(evaluation, Aside::algebraic), parts, values), values);
}

void Consistency::step_in_place(EvaluationId evaluation, std::vector<Vector> &values)
{
  Stage stage = stage_at(beside(evaluation, Aside::in_place), Parts::all, values);
  stage.solved.assign(dae_.n_fields(), 1);
  stage.weights[0] = stage.solved;
  if (separable_)
    solve_algebraic(stage, values);
}

void Consistency::solve_algebraic(Stage stage, std::vector<Vector> &values)
{
  stage.set_dirichlet(Dirichlet::highest);
  for (int field = 0; field < dae_.n_fields(); ++field)
    if (dae_.order(field) > 0)
      stage.leave_out(field);
  // An equation that leads from step to step need not make sense in between, as one that divides
  // by t - previous(t). Its fields then keep the values that the steps gave them.
  const bool may_fail = dae_.structure().has_memory;
  if (may_fail && equations_.recording() != nullptr &&
      run_.trajectory.choice(stage.evaluation) == 0)
    return;
  const auto note = [&](double solved)
  {
    if (may_fail && !equations_.is_sensitivity())
      run_.trajectory.record_choice(stage.evaluation, solved);
  };
  try
  {
    solver_.solve(stage, x_);
    note(1);
  }
  catch (const SolverError &)
  {
    note(0);
    if (may_fail || continue_to(stage, values))
      return;
    throw;
  }
  dae_.add(&values[0], stage.solved, x_, values[0]);
}

bool Consistency::continue_to(Stage stage, std::vector<Vector> &values)
{
  if (equations_.is_sensitivity() || StageMatrix(dae_, stage).linear)
    return false;
  std::vector<Vector> moved = values;
  std::ranges::copy(pointers_to(moved), stage.known.begin());
  Vector first, load;
  negated_residual(stage.evaluation, stage.parts, values, first);
  stage.load = &(load = first);
  double s = 0, stride = 1.0 / 16;
  for (int attempt = 0; attempt < 100 && s < 1 && stride > 1e-6; ++attempt)
    try
    {
      stride = std::min(stride, 1 - s);
      load.combine({{1 - s - stride, &first}});
      solver_.solve(stage, x_);
      dae_.add(moved.data(), stage.solved, x_, moved[0]);
      s += std::exchange(stride, 2 * stride);
    }
    catch (const SolverError &)
    {
      stride /= 4;
    }
  if (s == 1)
    values[0] = moved[0];
  return s == 1;
}

bool Consistency::find_algebraic(EvaluationId evaluation, std::vector<Vector> &values, Vector &top)
{
  if (separable_)
    solve_algebraic(evaluation, Parts::all, values);
  else
    complete(evaluation, Parts::all, values, top);
  return !separable_;
}

void Consistency::complete(EvaluationId evaluation, Parts parts, std::vector<Vector> &values,
                           Vector &top, const PerField &without_data)
{
  const PerField algebraic = dae_.per_field([&](int field) { return dae_.order(field) == 0; });
  if (separable_)
    solve_algebraic(evaluation, parts, values);

  // An algebraic field that stands in a constraint, as the pore pressure of a solid, comes from
  // the projection.
  const PerField constrained =
      dae_.per_field([&](int field) { return dae_.determined(field) > dae_.order(field); });
  if (std::ranges::count(constrained, 1.0) > 0)
  {
    projected_ = values;
    project(evaluation, projected_);
    dae_.copy(constrained, projected_[0], values[0]);
  }

  Stage stage = stage_at(evaluation, parts, values);
  for (int field = 0; field < dae_.n_fields(); ++field)
  {
    if (without_data.empty() || without_data[field] == 0)
      stage.dirichlet[field] = Dirichlet::highest;
    if (separable_ && algebraic[field] != 0)
      stage.leave_out(field);
  }
  if (dae_.has_constraints())
    stage.amend = [&](const Vector &, const Derivatives &u, Vector &r)
    { put_constraints(0, evaluation, parts, u, 1, r); };
  solver_.solve(stage, top);

  if (dae_.has_algebraic())
  {
    const auto is_found = [&](int f) { return dae_.determined(f) == 0 ? stage.solved[f] : 0; };
    dae_.add(&values[0], dae_.per_field(is_found), top, values[0]);
    dae_.add(nullptr, dae_.per_field([&](int field) { return 1 - algebraic[field]; }), top, top);
  }
}

void Consistency::slope_of(EvaluationId evaluation, Parts part, const std::vector<Vector> &values,
                           Vector &slope, const PerField &with_data)
{
  // The mass is what the other parts add to their value at rest. Written so, its dependence on
  // parameters and on the state reaches the sensitivities.
  const auto others =
      static_cast<Parts>(static_cast<unsigned>(Parts::all) & ~static_cast<unsigned>(part));
  const Parts mass = dae_.has_algebraic_equations() ? others : Parts::rate;
  Stage stage = stage_at(evaluation, mass | part, values);
  for (std::size_t field = 0; field < with_data.size(); ++field)
    if (with_data[field] != 0)
      stage.dirichlet[field] = Dirichlet::highest;

  if (dae_.has_algebraic_equations() || !mass_only_ || equations_.is_fed())
  {
    negated_residual(beside(evaluation, Aside::at_rest), mass, values, load_);
    stage.load = &load_;
  }
  if (dae_.has_constraints())
    stage.amend = [&](const Vector &, const Derivatives &u, Vector &r)
    { put_constraints(0, evaluation, mass, u, 1, r); };
  solver_.solve(stage, slope);
  if (dae_.has_algebraic())
    dae_.add(nullptr, dae_.per_field([&](int f) { return dae_.order(f) > 0; }), slope, slope);
}

bool Consistency::has_constant_mass() const
{
  return StageMatrix(dae_, stage_at({}, Parts::all, {})).constant;
}

void Consistency::solve_mass(EvaluationId evaluation, const std::vector<Vector> &values,
                             const Vector &load, Vector &slope)
{
  solver_.solve_linear(stage_at(evaluation, Parts::all, values), load, slope,
                       run_.options.solver.linear_tolerance);
  dae_.add(nullptr, dae_.per_field([&](int f) { return dae_.order(f) > 0 ? -1 : 0; }), slope,
           slope);
}

void Consistency::project(EvaluationId evaluation, std::vector<Vector> &values)
{
  for (int lower = std::ranges::max(dae_.differentiations()); lower > 0; --lower)
    project(lower, evaluation, values);
}

/// Corrects the derivatives that lie @p lower below the determined ones, by the change that a
/// change x of the determined ones makes over one time scale. The constraints are met at the moved
/// values, and the other equations do not change. So the matrix is that of complete().
void Consistency::project(int lower, EvaluationId evaluation, std::vector<Vector> &values)
{
  const auto own = [&](int index)
  { return beside(evaluation, Aside::projection, 3 * lower + index); };
  const double reach = std::pow(run_.time_scale, lower);
  moved_ = values;
  const auto move = [&](const Vector &x)
  {
    for (int k = 0; k < dae_.order(); ++k)
      dae_.add(&values[k],
               dae_.per_field([&](int f) { return dae_.determined(f) == k + lower ? reach : 0; }),
               x, moved_[k]);
  };

  negated_residual(own(0), Parts::all, values, load_);
  dae_.add(nullptr, dae_.per_field([&](int f) { return dae_.differentiations()[f] < lower; }),
           load_, load_);

  Stage stage = stage_at(own(1), Parts::all, values);
  stage.load = &load_;
  stage.inexact = nonlinear_constraints_;
  stage.reach = reach;
  stage.amend = [&](const Vector &x, const Derivatives &u, Vector &r)
  {
    if (lower > 1)
      put_constraints(0, own(1), Parts::all, u, 1, r);
    move(x);
    put_constraints(lower, own(2), Parts::all, pointers_to(moved_), 1 / reach, r);
  };
  solver_.solve(stage, x_);
  move(x_);
  equations_.record(own(2), pointers_to(moved_));
  values.swap(moved_);
}
} // namespace stepwell::ode
