#include "ode/stage/stage_solver.h"

#include "ode/stage/recording.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace stepwell::ode
{
/// One stage, while it is solved.
class StageSolver::Solve : public algebra::NonlinearSystem
{
public:
  Solve(StageSolver &solver, const Stage &stage, Vector &x)
      : solver_(solver), run_(solver.run_), dae_(run_.dae), stage_(stage), matrix_(dae_, stage),
        x_(x), residual_(run_, solver.equations_, solver.boundary_, stage, x, solver.work_)
  {
  }

  /// The adjoint's stage is x = f - A^-1 r(f), where f holds the Dirichlet entries. A is the
  /// stage's Jacobian if that is exact, and otherwise the recorded residual itself.
  void record(Recording &recording)
  {
    Equations &equations = solver_.equations_;
    const Vector fixed = residual_.recorded_fixed_entries();
    Vector &r = sized(solver_.right_side_, x_);
    residual_.evaluate(fixed, !algebra::node_of(fixed).is_live(), r);
    if (matrix_.exact)
      equations.record_solve(stage_, r, x_, run_.options.solver.linear_tolerance,
                             stage_.extrapolate);
    else
    {
      const auto keep_free = [&](Vector &x)
      {
        recording.clear_fixed(x);
        dae_.add(nullptr, stage_.solved, x, x);
      };
      const auto apply = [&](Vector x, Vector &y)
      {
        keep_free(x);
        residual_.evaluate(x, false, y);
      };
      recording.solve(
          apply, [&](const Vector &b, Vector &x) { equations.record_solve(stage_, b, x, 1e-3); },
          Vector(r), x_);
      keep_free(x_);
    }
    x_.combine({{1, &fixed}, {-1, &x_}});
    if (stage_.stored == nullptr)
      return;
    residual_.set_arguments(x_, false);
    residual_.find_stored_rate();
  }

  void run()
  {
    residual_.find_fixed_entries();
    x_.fill(0);
    residual_.write_fixed_entries(x_);
    Vector &r = sized(solver_.right_side_, x_);
    residual_.evaluate(x_, residual_.fixed_entries_are_zero(), r);

    const bool is_sensitivity = solver_.equations_.is_sensitivity();
    const bool one_solve = matrix_.exact && (matrix_.linear || is_sensitivity);
    const TimeOptions &options = run_.options;
    if (is_sensitivity && options.sensitivity_solver)
      hand_over(options.sensitivity_solver, r);
    else if (!is_sensitivity && !one_solve && options.nonlinear_solver)
      hand_over(options.nonlinear_solver, r);
    else if (one_solve)
      solve_once(r);
    else
    {
      // Small solves at the nodes are not counted.
      std::int64_t &iterations = run_.op.statistics().newton_iterations;
      const std::int64_t before = iterations;
      find_pointwise_fields();
      iterate(r);
      if (local_)
        dae_.copy(pointwise_, solver_.settled_, x_);
      iterations = matrix_.nodal ? before : iterations;
    }
    // The solver of a constant matrix improves the guess by itself, from earlier solutions.
    if (guessed_ && stage_.extrapolate)
      solver_.predictor_.remember(stage_.evaluation, x_, /*high_degree=*/!matrix_.constant);
  }

  void residual(const Vector &x, Vector &r) override
  {
    if (local_)
      evaluate_settled(x, r);
    else if (std::exchange(first_residual_is_known_, false) && &x == &x_)
      r = solver_.right_side_;
    else
      residual_.evaluate(x, false, r);
  }

  void solve_linearized(const Vector &, const Vector &r, Vector &correction,
                        double tolerance) override
  {
    run_.cache.solve({matrix_, [this] { return jacobian(); }, {}, stage_.incidental}, r, correction,
                     tolerance);
    solver_.boundary_.set_to_zero(correction);
    if (local_)
      dae_.add(nullptr, others_, correction, correction);
  }

private:
  std::shared_ptr<const LinearOperator> jacobian()
  {
    return solver_.equations_.jacobian(stage_.evaluation, matrix_.parts, matrix_.weights, u_);
  }

  /// Fields at quadrature points are solved for at each iterate, so that Newton's method and its
  /// line search see the other equations alone, as after a return map.
  void find_pointwise_fields()
  {
    const std::vector<Structure::Field> &fields = dae_.structure().fields;
    pointwise_ = dae_.per_field([&](int field)
                                { return fields[field].is_pointwise ? stage_.solved[field] : 0; });
    others_ = dae_.per_field([&](int field) { return stage_.solved[field] - pointwise_[field]; });
    if (all_equal(pointwise_, 0) || all_equal(others_, 0))
      return;
    Stage local = stage_;
    for (int field = 0; field < dae_.n_fields(); ++field)
      if (pointwise_[field] == 0)
        local.leave_out(field);
    local_.emplace(dae_, local);
    solver_.settled_ = x_;
  }

  /// A residual that is not finite says that they could not be found.
  void evaluate_settled(const Vector &x, Vector &r)
  {
    constexpr int most_iterations = 100;
    Vector &point = solver_.trial_ = x, &change = sized(solver_.change_, x);
    dae_.copy(pointwise_, solver_.settled_, point);
    residual_.evaluate(point, false, r);
    PerField peaks(dae_.n_fields());
    double last = HUGE_VAL;
    for (int iteration = 0; iteration < most_iterations; ++iteration)
    {
      dae_.add(nullptr, pointwise_, r, r);
      const double before = r.l2_norm();
      if (!std::isfinite(before))
        break;
      solver_.equations_.jacobian(stage_.evaluation, local_->parts, local_->weights, u_)
          ->solve_nodal(r, change);
      point.add(-1, change);
      residual_.evaluate(point, false, r);

      // Each field's change, relative to its values and to the changes so far.
      double size = 0;
      if (!local_->linear || !local_->exact)
      {
        const PerField changes = dae_.max_norms(change), values = dae_.max_norms(point),
                       known = u_[0] != nullptr ? dae_.max_norms(*u_[0]) : values;
        for (int field = 0; field < dae_.n_fields(); ++field)
        {
          const double weight = stage_.weights[0][field];
          peaks[field] = std::max({values[field], weight != 0 ? known[field] / std::abs(weight) : 0,
                                   1e-3 * changes[field], peaks[field]});
          size = changes[field] == 0 ? size : std::max(changes[field] / peaks[field], size);
        }
      }
      if (size < 1e-9 || (size < 1e-6 && size > last / 2))
      {
        if (!std::isfinite(r.l2_norm()))
          break;
        dae_.add(nullptr, others_, r, r);
        dae_.copy(pointwise_, point, solver_.settled_);
        return;
      }
      last = size;
      for (double share = 0.5; share > 1e-3 && !(norm_of_pointwise(r) <= before); share /= 2)
      {
        point.add(share, change);
        residual_.evaluate(point, false, r);
      }
    }
    r.fill(NAN);
  }

  double norm_of_pointwise(Vector &r) const
  {
    dae_.add(nullptr, pointwise_, r, r);
    return r.l2_norm();
  }

  /// Puts a guess in x, with zeros in the Dirichlet entries.
  void guess()
  {
    const TimeOptions &options = run_.options;
    guessed_ = true;
    if (stage_.extrapolate && !options.zero_initial_guess)
      solver_.predictor_.guess(stage_.evaluation, x_);
    if (stage_.extrapolate && options.initial_guess && !solver_.equations_.is_sensitivity())
    {
      options.initial_guess(run_.clock(stage_.evaluation.time), x_);
      for (const std::uint32_t entry : run_.op.idle_entries())
        x_.local()[entry] = 0;
    }
    dae_.add(nullptr, stage_.solved, x_, x_);
    solver_.boundary_.set_to_zero(x_);
  }

  /// @p r is the residual with x zero in its free entries, and so the stage's own scale.
  void solve_once(Vector &r)
  {
    const double norm = r.l2_norm();
    if (!std::isfinite(norm))
      throw SolverError("the residual is not finite");
    if (norm > 0)
    {
      r *= -1;
      // The Jacobian does not depend on x, so x may change under the arguments.
      solver_.boundary_.set_to_zero(x_);
      run_.cache.solve(
          {matrix_, [this] { return jacobian(); }, [this] { guess(); }, stage_.incidental}, r, x_,
          run_.options.solver.linear_tolerance * norm);
      residual_.write_fixed_entries(x_);
    }
    if (stage_.stored != nullptr)
    {
      residual_.set_arguments(x_, false);
      residual_.find_stored_rate();
    }
    else if (run_.trajectory.recording && !solver_.equations_.is_sensitivity())
    {
      residual_.set_arguments(x_, false);
      solver_.equations_.record(stage_.evaluation, u_);
    }
  }

  void hand_over(const StageSolve &solve, Vector &r)
  {
    guess();
    residual_.write_fixed_entries(x_);
    // The user's x need not last, so the Jacobian's point is a copy.
    Vector &point = solver_.scale_ = x_;
    residual_.set_arguments(point, false);
    solve({[&](const Vector &x, Vector &result) { residual_.evaluate(point = x, false, result); },
           [&] { return jacobian(); },
           [&](const Vector &b, Vector &correction, double tolerance)
           {
             correction.reinit(b);
             solve_linearized(point, b, correction, tolerance);
           }},
          x_);
    residual_.write_fixed_entries(x_);
    residual_.evaluate(x_, false, r);
    if (!std::isfinite(r.l2_norm()))
      throw SolverError("the residual is not finite after the user's solver");
  }

  /// Moves x to Stage::near, unless the residual @p r at x = 0 is the smaller.
  void start_near(Vector &r)
  {
    const double at_zero = r.l2_norm();
    const PerField inverse_weights = dae_.per_field(
        [&](int field)
        {
          const double weight = stage_.weights[0][field];
          return dae_.order(field) == 1 && weight != 0 ? 1 / weight : 0;
        });
    x_.combine({{1, stage_.near}, {-1, stage_.known[0]}});
    dae_.add(nullptr, inverse_weights, x_, x_);
    residual_.write_fixed_entries(x_);
    residual_.evaluate(x_, false, r);
    if (r.l2_norm() <= at_zero || !std::isfinite(at_zero))
      return;
    x_.fill(0);
    residual_.write_fixed_entries(x_);
    residual_.evaluate(x_, false, r);
  }

  /// Whether x moves no rate, so that no inertia spreads a change of the Dirichlet data.
  bool is_static() const
  {
    return !stage_.amend && stage_.stored == nullptr && all_equal(stage_.solved, 1) &&
           std::all_of(stage_.weights.begin() + 1, stage_.weights.end(),
                       [](const PerField &weights) { return all_equal(weights, 0); });
  }

  /// A change of the Dirichlet entries alone may fold the cells beside them, and Newton's method
  /// can settle there. So this starts from the linear response to that change. If it fails, x and
  /// @p r are as they were.
  bool solve_from_tangent(Vector &r, algebra::Newton::Scales scales)
  {
    const Vector fixed = x_;
    Vector change = x_, response = x_;
    dae_.add(nullptr, stage_.weights[0], fixed, change);
    try
    {
      x_.fill(0);
      residual_.evaluate(x_, false, r);
      solver_.equations_.linearized(stage_.evaluation, parts_of(stage_), u_, {&change}, response);
      r.add(1, response);
      scales.residual = r.l2_norm();
      if (!std::isfinite(scales.residual))
        throw SolverError("the residual is not finite");
      response.fill(0);
      if (scales.residual > 0)
        solve_linearized(x_, r, response, 1e-6 * scales.residual);
      x_.combine({{1, &fixed}, {-1, &response}});
      solver_.newton_.solve(*this, x_, scales);
      return true;
    }
    catch (const SolverError &)
    {
      x_ = fixed;
      residual_.evaluate(x_, false, r);
      return false;
    }
  }

  void iterate(Vector &r)
  {
    if (stage_.near != nullptr)
    {
      start_near(r);
      solver_.start_ = x_;
    }
    algebra::Newton::Scales scales;
    const double norm = r.l2_norm();
    if (stage_.stored != nullptr)
    {
      scales.cancelled = stage_.stored;
      scales.cancelled_weight = 1 / stage_.stored_step;
      scales.has_kinks = dae_.stores_with_kinks();
    }
    scales.residual = std::isfinite(norm) ? norm : 0;
    scales.fields = solver_.field_of_entries_;
    scales.n_fields = dae_.n_fields();
    if (stage_.known[0] != nullptr)
    {
      const auto inverse_weight = [&](int field)
      {
        const double weight = stage_.weights[0][field];
        return weight != 0 ? 1 / weight : stage_.reach != 0 ? 1 / stage_.reach : 0;
      };
      dae_.add(nullptr, dae_.per_field(inverse_weight), *stage_.known[0],
               sized(solver_.scale_, x_));
      scales.known = &solver_.scale_;
    }

    if (is_static() && !residual_.fixed_entries_are_zero() && solve_from_tangent(r, scales))
      return;

    // An extrapolation may leave the domain of the equations, or the reach of Newton's method. If
    // its residual is the larger, it would also loosen the tolerance.
    if (stage_.extrapolate)
    {
      guess();
      residual_.write_fixed_entries(x_);
      residual_.evaluate(x_, false, r);
      first_residual_is_known_ = r.l2_norm() <= norm || !std::isfinite(norm);
      try
      {
        if (first_residual_is_known_)
          return static_cast<void>(solver_.newton_.solve(*this, x_, scales));
      }
      catch (const SolverError &)
      {
        if (!std::isfinite(norm) || run_.adaptive)
          throw;
      }
      if (stage_.near != nullptr)
        x_ = solver_.start_;
      else
        x_.fill(0);
      residual_.write_fixed_entries(x_);
    }
    first_residual_is_known_ = !stage_.extrapolate;
    solver_.newton_.solve(*this, x_, scales);
  }

  StageSolver &solver_;
  RunContext &run_;
  const DaeStructure &dae_;
  const Stage &stage_;
  const StageMatrix matrix_;
  Vector &x_;
  StageResidual residual_;
  const Derivatives &u_ = residual_.arguments();
  /// The matrix of the pointwise fields alone, if they are solved for apart; and masks of them and
  /// of the rest.
  std::optional<StageMatrix> local_;
  PerField pointwise_, others_;
  bool guessed_ = false;
  /// Whether right_side_ holds the residual at the start of Newton's method.
  bool first_residual_is_known_ = false;
};

StageSolver::StageSolver(RunContext &run, Equations &equations, Boundary &boundary)
    : run_(run), equations_(equations), boundary_(boundary),
      newton_(run.options.solver, run.op.statistics()),
      field_of_entries_(run.op.field_of_entries().begin(), run.op.field_of_entries().end())
{
  work_.arguments.resize(run.dae.order() + 1);
}

void StageSolver::solve(const Stage &stage, Vector &x)
{
  if (Recording *const recording = equations_.recording())
    Solve(*this, stage, x).record(*recording);
  else
    Solve(*this, stage, x).run();
}

void StageSolver::solve_linear(const Stage &stage, const Vector &b, Vector &x,
                               double relative_tolerance)
{
  if (equations_.recording() != nullptr)
    return equations_.record_solve(stage, b, x, relative_tolerance);
  const double norm = b.l2_norm();
  if (!std::isfinite(norm))
    throw SolverError("the residual is not finite");
  x.fill(0);
  if (norm == 0)
    return;
  const StageMatrix matrix(run_.dae, stage);
  const auto jacobian = [&]
  {
    return stage.jacobian
               ? stage.jacobian
               : equations_.jacobian(stage.evaluation, matrix.parts, matrix.weights, stage.known);
  };
  run_.cache.solve({matrix, jacobian, {}, stage.incidental}, b, x, relative_tolerance * norm);
}

void StageSolver::filter(const Stage &stage, std::vector<Vector> &errors)
{
  // The stage is linearised with the errors e as its known part: du_k = e_k + w_k dx. In terms of
  // y = dx + e_0 / w_0 the stiffness leaves the right-hand side, so that nothing cancels.
  const DaeStructure &dae = run_.dae;
  const std::vector<PerField> &w = stage.weights;
  for (Vector &error : errors)
    boundary_.set_to_zero(error);

  Derivatives known(dae.order() + 1);
  for (int k = 1; k <= dae.order(); ++k)
  {
    const PerField ratio =
        dae.per_field([&](int f) { return w[0][f] != 0 ? -w[k][f] / w[0][f] : 0; });
    dae.add(k < dae.order() ? &errors[k] : nullptr, ratio, errors[0],
            sized(work_.arguments[k], errors[0]));
    known[k] = &work_.arguments[k];
  }
  Vector &r = sized(right_side_, errors[0]);
  equations_.linearized(stage.evaluation, parts_of(stage), stage.known, known, r);
  if (stage.stored != nullptr)
  {
    equations_.linearized(stage.evaluation, Parts::stored, stage.known, known, sized(scale_, r));
    r.combine({{1, &r}, {1 / stage.stored_step, &scale_}, {-1 / stage.stored_step, stage.stored}});
  }
  dae.add(nullptr, dae.per_field([&](int field) { return -stage.solved[field]; }), r, r);

  Vector &y = sized(scale_, errors[0]);
  solve_linear(stage, r, y, 1e-3);
  dae.add(nullptr, dae.per_field([&](int f) { return w[0][f] == 0; }), errors[0], errors[0]);
  dae.add(&errors[0], w[0], y, errors[0]);
  for (int k = 1; k < dae.order(); ++k)
    dae.add(known[k], w[k], y, errors[k]);
}
} // namespace stepwell::ode
