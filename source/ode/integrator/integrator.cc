#include "ode/integrator/integrator.h"

#include "algebra/solver_errors.h"
#include "ode/equation/option_checks.h"
#include "ode/integrator/steady_state.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stepwell::ode
{
namespace
{
bool has_costly_changes(const MethodSelection &selection, const DaeStructure &dae)
{
  const StageMatrix matrix(dae, selection.typical_stage(dae, 1));
  return selection.method.diagonal != 0 && matrix.constant && !matrix.nodal;
}

bool choose_dirichlet_entries(Operator &equations, double clock)
{
  Features *features = equations.features();
  return features != nullptr && features->choose_dirichlet_entries(clock);
}

Operator &at_start(const std::shared_ptr<Operator> &equations, const TimeOptions &options)
{
  if (!equations)
    throw InputError("There is no operator to solve: the pointer is null.");
  choose_dirichlet_entries(*equations, options.start);
  return *equations;
}

std::string names_of(const MethodSelection &selection)
{
  const std::optional<Method> &other = selection.for_sensitivities;
  return selection.method.info.name + (other ? ", " + other->info.name : "");
}
} // namespace

Integrator::Integrator(std::shared_ptr<Operator> equations, TimeOptions options,
                       const std::function<std::unique_ptr<Reversal>(Integrator &)> &make_reversal)
    : operator_(std::move(equations)), options_(std::move(options)),
      cache_(options_.solver, at_start(operator_, options_).statistics()),
      warnings_(options_, operator_->make_vector().communicator()),
      run_(std::make_unique<RunContext>(*operator_, options_, cache_, warnings_)),
      selection_(run_->dae, options_), segments_(*operator_, options_),
      plan_(selection_.plan(*operator_, run_->dae, options_, segments_)),
      control_(options_, segments_, selection_.method.error_order,
               has_costly_changes(selection_, run_->dae))
{
  variables_.emplace_back();
  if (make_reversal)
    reversal_ = make_reversal(*this);
  for (const std::string &parameter :
       reversal_ ? std::vector<std::string>{Recording::name} : options_.sensitivities)
    variables_.push_back({parameter});
  rebuild();
  for (const std::string &warning : plan_.warnings)
    warnings_.give(warning, warning);
}

void Integrator::rebuild()
{
  norm_.reset();
  errors_.clear();
  if (reversal_)
    reversal_->drop_context();
  for (IntegratedVariable &variable : variables_)
  {
    variable.scheme.reset();
    variable.context.reset();
    variable.previous = {};
  }
  cache_.clear();
  cache_.begin_step(false, expected_solves(selection_.method, options_));

  revision_ = operator_->revision();
  run_ = std::make_unique<RunContext>(*operator_, options_, cache_, warnings_);
  run_->adaptive = plan_.adaptive;
  run_->recording = reversal_ ? &reversal_->recording() : nullptr;
  for (IntegratedVariable &variable : variables_)
    equip(variable);
  if (plan_.adaptive)
    norm_ = std::make_unique<ErrorNorm>(
        state_context(), scales_,
        [this](double step) { return selection_.typical_stage(run_->dae, step); },
        selection_.method.unconditionally_stable);
}

void Integrator::equip(IntegratedVariable &variable)
{
  const Method &method = !variable.parameter.empty() && selection_.for_sensitivities
                             ? *selection_.for_sensitivities
                             : selection_.method;
  variable.context = std::make_unique<SchemeContext>(*run_, variable.parameter);
  variable.context->consistency.frequent = method.frequent_mass_solves;
  variable.context->conservation.active =
      run_->dae.stores() && method.conserves && &method == &selection_.method;
  variable.scheme = method.make(*variable.context);
}

bool Integrator::choose_conditions(double clock)
{
  const bool has_changed = choose_dirichlet_entries(*operator_, clock);
  if (has_changed && reversal_)
    reversal_->note_conditions(clock);
  return has_changed;
}

void Integrator::enter(const TimeSegments::Segment &segment)
{
  const double span = segment.end - segment.start;
  run_->time_scale = std::min(size_ > 0 ? size_ : options_.step.value_or(span / 100), span);
  run_->earliest = segment.earliest;
  run_->latest = segment.latest;
  for (IntegratedVariable &variable : variables_)
    enter(variable, segment);
}

void Integrator::enter(IntegratedVariable &variable, const TimeSegments::Segment &segment) const
{
  const double t = std::min(time(), segment.end - run_->time_scale);
  variable.context->boundary.forget();
  variable.context->boundary.set_interval({t, run_->time_scale, t + run_->time_scale});
  variable.context->stages.forget();
}

bool Integrator::switch_conditions(const TimeSegments::Segment &segment)
{
  const double just_after =
      std::nextafter(segments_.clock(time()) + segments_.resolution(time()), HUGE_VAL);
  if (!choose_conditions(std::max(just_after, segment.earliest)))
    return false;
  rebuild();
  enter(segments_.before(time()));
  return true;
}

void Integrator::resettle(double before)
{
  run_->trajectory.clear();
  run_->trajectory.recording = variables_.size() > 1;
  for (IntegratedVariable &variable : variables_)
  {
    TimeLevel &level = variable.current;
    Boundary &boundary = variable.context->boundary;
    if (level.top_is == TimeLevel::Top::slope)
      level.top_is = TimeLevel::Top::unknown;
    if (level.top_is != TimeLevel::Top::unknown)
      boundary.write_top(level.time, level.top);
    std::erase_if(level.history,
                  [](const auto &past) { return past.order == TimeLevel::Past::guess; });
    const DaeStructure &dae = run_->dae;
    for (TimeLevel::Past &past : level.history)
      if (past.order == TimeLevel::Past::highest)
        boundary.write_top(past.time, past.values);
      else
        boundary.write(
            past.order, past.time, past.values,
            dae.per_field([&](int field) { return past.order < std::max(dae.order(field), 1); }));
    level.consistent = false;
    if (dae.is_limited())
      operator_->features()->limiter()->restore(level.values[0]);
    try
    {
      variable.context->conservation.jump(level, before);
      variable.context->settle(level);
      // While such entries jump, no rate is finite and no error estimate falls with the step.
      if (run_->dae.has_massless_entries())
        variable.context->consistency.relax({between_steps, level.time}, level.values);
    }
    catch (const SolverError &error)
    {
      algebra::rethrow("The solution at t = " + clock_text(level.time) +
                           " could not be put on its constraints: ",
                       error);
    }
  }
}

void Integrator::start(const InitialData &initial)
{
  const DaeStructure &dae = run_->dae;
  const bool top_is_given = static_cast<int>(initial.derivatives.size()) > dae.order();
  for (const auto &[parameter, derivatives] : initial.sensitivities)
    if (std::ranges::count(variables_, parameter, &IntegratedVariable::parameter) == 0 ||
        parameter.empty())
      throw InputError("The initial data have a sensitivity to '" + parameter +
                       "', which the options do not ask for.");

  for (IntegratedVariable &variable : variables_)
  {
    const auto given = initial.sensitivities.find(variable.parameter);
    const std::vector<Vector> none;
    variable.current = initial_level(*run_, 0,
                                     variable.parameter.empty()             ? initial.derivatives
                                     : given != initial.sensitivities.end() ? given->second
                                                                            : none,
                                     top_is_given);
  }
  enter(segments_.before(time()));

  for (IntegratedVariable &variable : variables_)
  {
    if (variable.context->equations.recording() != nullptr)
      continue;
    std::vector<Vector> with_data = variable.current.values;
    variable.context->boundary.write_values(time(), with_data);
    for (const Vector &values : with_data)
    {
      const PerField norms = dae.max_norms(values);
      for (int field = 0; field < dae.n_fields(); ++field)
        if (!std::isfinite(norms[field]))
          throw InputError("The initial data or Dirichlet data of '" + dae.field_name(field) + "'" +
                           (variable.parameter.empty()
                                ? ""
                                : ", differentiated by '" + variable.parameter + "',") +
                           " are not finite at t = " + clock_text(time()) + ".");
    }
  }
  if (dae.is_limited() && !starts_steady())
    if (const std::string complaint =
            operator_->features()->limiter()->restore(variables_[0].current.values[0]);
        !complaint.empty())
      throw InputError("In the initial data, " + complaint +
                       ". Widen the bounds, or give an 'initial value' within them.");
  const Vector given = variables_[0].current.values[0];
  settle_start();
  if (dae.has_algebraic() && !starts_steady())
    warn_of_algebraic_values(given);
}

void Integrator::settle_start()
{
  remember();
  if (starts_steady())
    become_steady();
  if (starts_steady() && !options_.steady)
    remember();
  const Vector given = variables_[0].current.values[0];
  if (!options_.steady)
  {
    std::vector<Vector> with_data = variables_[0].current.values;
    if (mpi::any(state_context().boundary.write_values(time(), with_data), given.communicator()))
      cross_jump_without_rates();
    resettle(options_.start);
  }
  if (norm_)
    norm_->start(variables_[0].current, given);
  reported_ = dense_output_at(time());
}

void Integrator::become_steady()
{
  const auto hold_at = [&](double earliest, double latest)
  {
    for (IntegratedVariable &variable : variables_)
      variable.context->boundary.forget();
    return std::pair(std::exchange(run_->earliest, earliest), std::exchange(run_->latest, latest));
  };
  const auto [earliest, latest] = hold_at(options_.start, options_.start);
  try
  {
    find_steady_state(state_context(), variables_[0].current);
    find_steady_sensitivities(variables_);
  }
  catch (const SolverError &error)
  {
    algebra::rethrow(
        "No steady state was found, and no step is taken here that could be shortened. "
        "Check that there is one, and give initial values nearer to it. ",
        error);
  }
  for (IntegratedVariable &variable : variables_)
  {
    TimeLevel &level = variable.current;
    level.restart();
    if (!options_.steady)
      continue;
    for (std::size_t k = 1; k < level.values.size(); ++k)
      level.values[k].fill(0);
    level.top.fill(0);
    level.top_is = TimeLevel::Top::slope;
    level.consistent = true;
  }
  if (!options_.steady)
    hold_at(earliest, latest);
}

void Integrator::cross_jump_without_rates()
{
  const Structure &structure = run_->dae.structure();
  if (structure.order() > 0 || structure.has_memory || structure.linearity() == Linearity::linear)
    return;
  try
  {
    find_steady_state(state_context(), variables_[0].current);
  }
  catch (const SolverError &error)
  {
    algebra::rethrow("The solution at t = " + clock_text(time()) + " could not be found: ", error);
  }
}

void Integrator::warn_of_algebraic_values(const Vector &given)
{
  const DaeStructure &dae = run_->dae;
  const PerField sizes = dae.max_norms(given);
  const auto was_given = [&](int field)
  {
    return dae.order(field) == 0 && sizes[field] > 0 && !dae.structure().fields[field].is_auxiliary;
  };
  // With no time derivative at all, a value can only have been meant as a guess.
  if (dae.structure().order() == 0 || std::ranges::count(dae.per_field(was_given), 1.0) == 0)
    return;

  const Vector &found = reported_->value(0, 0);
  Vector change = found;
  change.add(-1, given);
  state_context().boundary.set_to_zero(change);
  const PerField distances = dae.l1_norms(change);
  const PerField before = dae.ranges(given), after = dae.ranges(found);
  for (int field = 0; field < dae.n_fields(); ++field)
    if (const double mean =
            distances[field] / static_cast<double>(dae.structure().fields[field].size);
        was_given(field) &&
        mean > 0.1 * std::max(before[field], after[field]) + 1e-6 * sizes[field])
      warnings_.give("initial " + dae.field_name(field),
                     "The initial value of '" + dae.field_name(field) +
                         "' is dropped: the field has no time derivative, so it follows from the "
                         "others, and that gives values about " +
                         short_text(mean) +
                         " away. Give the initial values of the fields that have one.");
}

State Integrator::state()
{
  State state{reported_->clock(), size_, number_, names_of(selection_)};
  for (std::size_t i = 0; i < (reversal_ ? 1 : variables_.size()); ++i)
  {
    TimeLevel level = reported_->level(i);
    if (!reported_->is_at_end())
    {
      variables_[i].context->boundary.write_values(level.time, level.values);
      level.top_is = TimeLevel::Top::unknown;
    }
    pack(*run_, level, variables_[i].parameter, state);
  }
  state.numbers["started"] = started_ && reported_->is_at_end() ? 1 : 0;
  state.numbers["jumps"] = jumps_;
  state.numbers["next_step"] = control_.memory.step;
  state.numbers["last_error"] = control_.memory.error;
  state.numbers["steps_held"] = control_.memory.held;
  state.numbers["elapsed"] = reported_->time();
  scales_.pack(state);
  switches_.pack(state);
  return state;
}

void Integrator::restore(State state)
{
  if (!(state.time >= options_.start && state.time <= options_.end))
    throw InputError("The saved state is at t = " + short_text(state.time) +
                     ", outside the span from " + short_text(options_.start) + " to " +
                     short_text(options_.end) + ".");
  if (reversal_)
    reversal_->note_remeshing(state);
  choose_conditions(std::min(state.time, segments_.before(segments_.elapsed(state.time)).latest));
  const bool revised = operator_->revision() != revision_;
  if (revised)
    segments_ = TimeSegments(*operator_, options_);
  // The time since the start has more digits than the clock.
  const double elapsed = state.numbers["elapsed"];
  const double t = state.time < options_.end && segments_.clock(elapsed) == state.time
                       ? elapsed
                       : segments_.elapsed(state.time);
  std::vector<TimeLevel> levels;
  for (const IntegratedVariable &variable : variables_)
    levels.push_back(unpack(*run_, t, variable.parameter, state));

  stopped_ = stopped_ && reported_->clock() == state.time;
  step_.reset();
  ++serial_;
  if (revised)
    rebuild();

  const std::string scheme = names_of(selection_);
  started_ = state.scheme == scheme && state.numbers["started"] != 0;
  for (std::size_t i = 0; i < variables_.size(); ++i)
  {
    TimeLevel &level = variables_[i].current = std::move(levels[i]);
    if (state.scheme != scheme && state.number > 0)
      level.restart();
  }

  number_ = state.number;
  size_ = state.step;
  jumps_ = static_cast<int>(state.numbers["jumps"]);
  control_.memory = {state.numbers["next_step"], state.numbers["last_error"],
                     state.numbers["steps_held"]};
  scales_.unpack(*run_, variables_[0].current, state);
  switches_.unpack(state);

  enter(segments_.before(time()));
  if (options_.steady || (revised && number_ == 0 && starts_steady()))
    return settle_start();
  remember();
  if (revised)
    resettle(run_->inside(time()));
  reported_ = dense_output_at(time());
}

bool Integrator::is_finished() const
{
  return stopped_ || options_.steady || time() >= segments_.span();
}

std::shared_ptr<DenseOutput> Integrator::dense_output_at(double t, std::optional<double> clock)
{
  return std::make_shared<DenseOutput>(variables_, step_, t, clock.value_or(segments_.clock(t)),
                                       serial_);
}

std::string Integrator::clock_text(double t) const
{
  return short_text(segments_.clock(t));
}

void Integrator::require_fresh(const DenseOutput &dense_output) const
{
  if (dense_output.serial() != serial_)
    throw Error("The solution has moved on from t = " + short_text(dense_output.clock()) +
                ". Copy the vectors of a step before taking the next.");
}

Step Integrator::current_step()
{
  Step step(shared_from_this(), reported_);
  step.number_ = number_;
  step.size_ = size_;
  step.error_ = error_;
  step.stopped_ = stopped_;
  step.is_last_ = is_finished();
  step.delays_ = step_ ? delays_ : std::nullopt;
  return step;
}

Snapshot Integrator::snapshot(const DenseOutput &end, double t)
{
  require_fresh(end);
  const double first = step_ ? step_->start : end.time();
  const double earliest = segments_.clock(step_ ? previous_end_ : first);
  const double resolution = segments_.resolution(end.time());
  const double slack = resolution + 1e-9 * size_;
  if (!(t >= earliest - slack && t <= end.clock() + slack))
    throw Error("There is no dense output at t = " + exact_text(t) + ", only from " +
                exact_text(earliest) + " to " + exact_text(end.clock()) + ".");
  if (!step_ || t >= end.clock() - resolution)
    return {shared_from_this(), reported_};
  return {shared_from_this(),
          dense_output_at(std::max(segments_.elapsed(t), first), std::max(t, earliest))};
}

const Vector &Integrator::value(DenseOutput &dense_output, const std::string &parameter, int k)
{
  require_fresh(dense_output);
  if (!dense_output.is_at_end() && !step_)
    dense_output.forget_step();
  const auto variable = std::ranges::find(variables_, parameter, &IntegratedVariable::parameter);
  if (variable == variables_.end())
    throw InputError("The sensitivity to '" + parameter +
                     "' was not asked for in TimeOptions::sensitivities.");
  if (k < 0 || k > run_->dae.order())
    throw InputError("There is no time derivative of order " + std::to_string(k) +
                     ": the equation has order " + std::to_string(run_->dae.order()) + ".");
  return dense_output.value(variable - variables_.begin(), k);
}

const Vector &Integrator::differential_fields(DenseOutput &dense_output)
{
  require_fresh(dense_output);
  if (!dense_output.is_at_end() && !step_)
    dense_output.forget_step();
  return dense_output.differential_fields();
}
} // namespace stepwell::ode
