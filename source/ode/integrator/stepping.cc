// The members of Integrator that take a step.

#include "algebra/solver_errors.h"
#include "ode/integrator/integrator.h"

#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stepwell::ode
{
namespace
{
/// How many steps in a row may pass at the minimum size over Dirichlet data that they do not
/// resolve. A jump takes one, and a singularity such as sqrt(t) a few.
constexpr int most_jumps = 100;

constexpr const char *limiter_advice =
    " If no step is short enough, the equation itself leaves the bounds: check its sources and "
    "inflow data, that its fluxes are upwind, and that its velocity has no divergence.";

void require_finite(const TimeLevel &level)
{
  for (const Vector &values : level.values)
    if (!algebra::is_traced(values) && !std::isfinite(values.max_norm()))
      throw SolverError("the solution is not finite");
}
} // namespace

void Integrator::for_variables(std::size_t first,
                               const std::function<void(IntegratedVariable &)> &work)
{
  std::shared_ptr<DenseOutput> fed;
  const auto feed = [&](double t)
  {
    if (!fed || fed->time() != t)
      fed = dense_output_at(step_ ? t : time());
    Derivatives u;
    for (int k = 0; k <= run_->dae.order(); ++k)
      u.push_back(&fed->value(0, k));
    return u;
  };

  for (std::size_t i = first; i < variables_.size(); ++i)
  {
    Equations &equations = variables_[i].context->equations;
    if (i > 0 && selection_.for_sensitivities)
      equations.set_feed(feed);
    try
    {
      work(variables_[i]);
    }
    catch (...)
    {
      equations.set_feed({});
      throw;
    }
    equations.set_feed({});
  }
}

double Integrator::first_step_size()
{
  // The time in which the rates would change a field by its own range (Hairer, Norsett and Wanner,
  // Solving ODEs I, II.4).
  const DaeStructure &dae = run_->dae;
  const double span = options_.end - options_.start;
  double scale = span / 10;
  try
  {
    const std::shared_ptr<DenseOutput> dense_output = dense_output_at(time());
    const PerField ranges = dae.ranges(variables_[0].current.values[0]);
    const PerField sizes =
        dae.per_field([&](int f) { return std::max(ranges[f], scales_.variations[f]); });
    for (int k = 1; k <= dae.order(); ++k)
    {
      const PerField rates = dae.max_norms(dense_output->value(0, k));
      for (int field = 0; field < dae.n_fields(); ++field)
        if (k <= dae.order(field) && sizes[field] > 0 && rates[field] > 0)
          scale = std::min(scale, std::pow(sizes[field] / rates[field], 1.0 / k));
    }
  }
  catch (const SolverError &)
  {
    // A mass may vanish at the initial state, and many schemes need no rates.
    scale = span / 1000;
  }
  const double fraction =
      std::pow(relative_tolerance(options_), 1.0 / selection_.method.error_order);
  return std::max(scale * fraction, 1e-8 * span);
}

void Integrator::prepare_step()
{
  step_.reset();
  reported_->forget_step();

  const bool revised = operator_->revision() != revision_;
  if (revised)
  {
    // Parameters have changed, and the vectors are still of use. If the mesh has, they are not.
    State saved = state();
    const std::int64_t serial = serial_;
    const std::shared_ptr<DenseOutput> reported = reported_;
    restore(std::move(saved));
    serial_ = serial;
    reported_ = reported;
  }
  const TimeSegments::Segment segment = segments_.after(time());
  const bool switched = switch_conditions(segment) || (segment.start == time() && time() > 0);
  if (revised || switched || jumps_ > 0)
  {
    for (IntegratedVariable &variable : variables_)
      variable.current.restart();
    started_ = false;
    switches_.restart();
    const double before = run_->inside(time());
    enter(segment);
    if (switched)
      cross_jump_without_rates();
    resettle(before);
  }
  switches_.begin_step(*run_, variables_[0].current);

  if (plan_.adaptive && !is_repeating())
  {
    norm_->accept(variables_[0].current);
    if (control_.memory.step == 0)
      control_.restart(options_.step ? *options_.step : first_step_size());
    else if (switched && !options_.next_step)
      control_.restart(std::min(control_.memory.step, first_step_size()));
  }

  if (!started_)
  {
    run_->trajectory.clear();
    run_->trajectory.recording = variables_.size() > 1;
    try
    {
      for_variables(0,
                    [](IntegratedVariable &variable) { variable.scheme->start(variable.current); });
    }
    catch (const SolverError &error)
    {
      algebra::rethrow("The scheme could not start at t = " + clock_text(time()) + ": ", error);
    }
    started_ = true;
  }
}

/// Half the distance from a forward Euler step (Gresho and Sani, Incompressible Flow and the Finite
/// Element Method, vol. 1).
double Integrator::first_order_error(const Interval &interval)
{
  const TimeLevel &from = variables_[0].current;
  const TimeLevel &to = variables_[0].previous;
  const DaeStructure &dae = run_->dae;
  errors_.resize(from.values.size(), from.top);

  Vector solved_top;
  if (from.top_is == TimeLevel::Top::unknown)
  {
    errors_ = from.values;
    solved_top = from.top;
    state_context().consistency.complete({between_steps, from.time}, Parts::all, errors_,
                                         solved_top);
  }
  for (int k = 0; k < dae.order(); ++k)
  {
    dae.derivative(k + 1, from.values,
                   from.top_is == TimeLevel::Top::unknown ? solved_top : from.top, errors_[k]);
    errors_[k].combine(
        {{0.5, &to.values[k]}, {-0.5, &from.values[k]}, {-0.5 * interval.size, &errors_[k]}});
  }
  return (*norm_)(errors_);
}

void Integrator::march(const Interval &interval)
{
  IntegratedVariable &state = variables_[0];
  run_->time_scale = interval.size;
  run_->trajectory.clear();
  run_->trajectory.recording = variables_.size() > 1 && !selection_.for_sensitivities;
  run_->seen.clear();
  state.context->boundary.clear_defects();
  state.previous.prepare(state.current, interval.end);
  state.scheme->march(interval, state.current, state.previous);
  require_finite(state.previous);
}

/// Marches, and returns the error.
double Integrator::attempt(const Interval &interval)
{
  IntegratedVariable &state = variables_[0];
  run_->time_scale = interval.size;
  // The whole step is kept, since it is the one that previous() spans.
  const bool is_doubled = plan_.adaptive && run_->dae.structure().has_memory;
  const std::array<TimeLevel, 2> halves =
      is_doubled ? march_in_halves(interval) : std::array<TimeLevel, 2>();
  march(interval);
  if (!plan_.adaptive || (run_->dae.structure().order() == 0 && !is_doubled))
    return 0;

  run_->trajectory.recording = false;
  norm_->set_attempt(state.current, state.previous);

  const double error = is_doubled ? error_by_halves(interval, halves)
                       : options_.controller == TimeOptions::Controller::first_order
                           ? first_order_error(interval)
                           : state.scheme->error(interval, state.current, state.previous, *norm_);
  if (std::isnan(error))
    throw SolverError("the error estimate is not a number");
  return error;
}

void Integrator::give_up(const Interval &interval, const std::string &cause) const
{
  std::string message = "The step of " + short_text(interval.size) +
                        " from t = " + clock_text(interval.start) + " failed: " + cause;
  if (!message.ends_with('.'))
    message += '.';
  if (run_->dae.is_limited())
    message +=
        std::string(plan_.adaptive
                        ? ""
                        : " A limiter keeps cell means, and those keep their bounds only "
                          "in short steps. Shorten 'step', or give a 'relative tolerance'.") +
        limiter_advice;
  else if (const std::string advice = switch_advice(*run_); !advice.empty())
    message += advice;
  else if (run_->dae.structure().has_memory)
    message += " The load may be more than the material can bear, or the equation of a history may "
               "have no solution.";
  else if (plan_.adaptive || selection_.method.unconditionally_stable)
    message += " No shorter step is allowed. If the data jump at this time, list it under 'switch "
               "times'. Otherwise the solution may blow up or leave the domain of a function here.";
  else
    message += " The scheme '" + plan_.scheme.name +
               "' is stable only for short steps. Shorten 'step', give a 'relative tolerance', or "
               "use an implicit scheme such as SDIRK_3_3.";
  if (number_ == 0)
    message += " As this is the first step, check too that the equation is finite at the initial "
               "data and determines every unknown.";
  throw RunError(message);
}

bool Integrator::may_jump(const TimeLevel &level)
{
  return state_context().boundary.unresolved() || run_->dae.structure().has_memory ||
         std::ranges::any_of(run_->dae.structure().stored, &Structure::Block::varies_in_time) ||
         run_->dae.loses_mass(run_->inside(level.time), pointers_to(level.values));
}

void Integrator::warn_of_crawl()
{
  constexpr std::int64_t many = 500;
  if (++failures_ < many || 5 * failures_ < number_ || warnings_.was_given("crawl"))
    return;
  std::string advice = switch_advice(*run_);
  if (run_->dae.is_limited())
    advice.assign(" Set a 'maximum step' at which the cell means keep their bounds.")
        .append(limiter_advice);
  warnings_.give("crawl",
                 "By t = " + clock_text(time()) + ", " + std::to_string(failures_) +
                     " steps have failed and been shortened, so the run crawls." +
                     (advice.empty() ? " Look for a coefficient whose slope is infinite, or "
                                       "nearly so, at a value that the solution keeps to. 'lumped "
                                       "mass = true' often helps."
                                     : advice));
}

std::optional<Interval> Integrator::step_state()
{
  IntegratedVariable &state = variables_[0];
  Statistics &statistics = operator_->statistics();
  const double longest_stable = state.scheme->longest_step(state.current);
  double longest = HUGE_VAL;
  bool ends_on_pulse = false, has_looked = false;
  while (!switches_.is_due())
  {
    const StepControl::Attempt trial = control_.shortened(
        control_.propose(time(), longest_stable), std::min(longest, switches_.longest_step()));
    if (outruns_data(trial))
    {
      control_.go_below(trial);
      ends_on_pulse = false;
      continue;
    }
    cache_.begin_step(trial.one_off, expected_solves(selection_.method, options_));
    double error = 0;
    try
    {
      error = attempt(trial.interval);
    }
    catch (const SolverError &failure)
    {
      state.context->boundary.end_step();
      // Shorter steps would hide that a fixed one is unstable, and carry its garbage on.
      if (control_.is_shortest(trial) ||
          (!plan_.adaptive && !selection_.method.unconditionally_stable))
      {
        if (number_ == 0 && dynamic_cast<const SingularSystem *>(&failure) != nullptr)
          throw;
        give_up(trial.interval, failure.what());
      }
      state.context->stages.forget();
      ++statistics.rejected_steps;
      switches_.suspect(trial.interval.size);
      control_.fail(trial);
      warn_of_crawl();
      continue;
    }

    if (std::exchange(ends_on_pulse, false) && run_->dae.structure().order() > 0)
      norm_->expect_attempt();
    if (operator_->features() != nullptr && !control_.is_shortest(trial))
    {
      const bool crossed = switches_.is_crossed(*run_, state.previous);
      std::optional<double> shorter;
      if (!crossed && error <= 1)
      {
        shorter = size_to_pulse(trial.interval);
        ends_on_pulse = shorter.has_value();
        shorter = shorter ? shorter : size_to_peak(trial.interval, error);
      }
      if (shorter)
        longest = std::min(*shorter, 0.99 * trial.interval.size);
      if (crossed || shorter)
      {
        // A fixed step has not failed, and returns to its grid.
        statistics.rejected_steps += plan_.adaptive ? 1 : 0;
        continue;
      }
    }

    const bool is_jump = error > 1 && control_.is_shortest(trial);
    if (is_jump && (!may_jump(state.previous) || jumps_ >= most_jumps))
      give_up(trial.interval, "its error is " + short_text(error) + " times the tolerance");
    if (error <= 1 || is_jump)
    {
      jumps_ = is_jump ? jumps_ + 1 : 0;
      error_ = error;
      control_.accept(trial, std::min(error, 1.0), state.scheme->step_factor(error));
      return trial.interval;
    }
    ++statistics.rejected_steps;
    control_.reject(trial, error, state.scheme->step_factor(error));
    if (operator_->features() != nullptr && norm_->leaves_rest() &&
        !std::exchange(has_looked, true))
      look_ahead();
  }
  return std::nullopt;
}

void Integrator::cross_switch()
{
  const auto rates = [&]
  {
    const std::shared_ptr<DenseOutput> dense_output = dense_output_at(time());
    std::vector<Vector> result;
    for (int k = 1; k <= run_->dae.order(); ++k)
      result.push_back(dense_output->value(0, k));
    return result;
  };
  delays_ = switches_.cross(*run_, variables_, rates, segments_.after(time()).end);
  started_ = false;
  enter(segments_.after(time()));
  resettle(run_->inside(time()));
  if (!run_->dae.structure().has_memory)
    return;
  // What the switch has set must be remembered, since the solution may turn back at once.
  remember();
  for (IntegratedVariable &variable : variables_)
    variable.context->consistency.step_in_place({between_steps, time()}, variable.current.values);
  remember();
}

void Integrator::step_sensitivities(const Interval &interval)
{
  for_variables(1,
                [&](IntegratedVariable &variable)
                {
                  try
                  {
                    variable.previous.prepare(variable.current, interval.end);
                    variable.scheme->march(interval, variable.current, variable.previous);
                    require_finite(variable.previous);
                  }
                  catch (const SolverError &error)
                  {
                    throw RunError("The sensitivity to '" + variable.parameter +
                                   "' failed in the step from t = " + clock_text(interval.start) +
                                   ": " + error.what());
                  }
                });
}

void Integrator::advance()
{
  if (reversal_)
    reversal_->begin_step();
  previous_end_ = time();
  delays_.reset();
  if (number_ > 0)
    remember();
  prepare_step();
  std::optional<Interval> taken;
  while (!(taken = reversal_ ? reversal_->step_state() : step_state()))
  {
    cross_switch();
    prepare_step();
  }
  const Interval interval = *taken;

  IntegratedVariable &state = variables_[0];
  if (!options_.sensitivities.empty() && !is_repeating())
  {
    switches_.require_differentiable(*run_, state.previous);
    warn_of_jerks(interval, state.previous);
  }
  if (!plan_.adaptive && !selection_.method.unconditionally_stable && !is_repeating())
    watch_.check(*state.context, selection_.method, interval, state.current, state.previous,
                 interval.end == segments_.span());
  std::swap(state.previous, state.current);
  step_ = interval;
  try
  {
    step_sensitivities(interval);
  }
  catch (...)
  {
    std::swap(state.previous, state.current);
    step_.reset();
    throw;
  }
  for (std::size_t i = 1; i < variables_.size(); ++i)
    std::swap(variables_[i].previous, variables_[i].current);

  ++serial_;
  ++number_;
  ++operator_->statistics().steps;
  size_ = interval.size;
  reported_ = dense_output_at(interval.end);
  if (!is_repeating() && stops_at(reported_))
    find_stop();
  if (reversal_)
    reversal_->end_step();
}

bool Integrator::stops_at(const std::shared_ptr<DenseOutput> &dense_output)
{
  return options_.stop_when && options_.stop_when(Snapshot(shared_from_this(), dense_output));
}

void Integrator::stop_if_due()
{
  stopped_ = stops_at(reported_);
  if (stopped_ && number_ == 0)
    warnings_.give("stop", "'stop when' is true at the start, so the run takes no step. Check the "
                           "direction of its comparison, and the initial values.");
}

void Integrator::find_stop()
{
  stopped_ = true;
  double before = step_->start;
  while (reported_->time() - before > 1e-10 * step_->size + segments_.resolution(before))
  {
    std::shared_ptr<DenseOutput> middle = dense_output_at((before + reported_->time()) / 2);
    if (stops_at(middle))
      reported_ = std::move(middle);
    else
      before = middle->time();
  }
  if (!reported_->is_at_end())
    size_ = reported_->time() - step_->start;
}
} // namespace stepwell::ode
