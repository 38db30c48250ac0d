// The members of Integrator that keep a step from passing over a feature of the equation.

#include "algebra/solver_errors.h"
#include "ode/integrator/integrator.h"

#include "support/text.h"

#include <algorithm>
#include <array>

namespace stepwell::ode
{
namespace
{
constexpr const char *fixed_step_advice = " Leave out 'step' so that it adapts, or shorten it.";
} // namespace

bool Integrator::outruns_data(const StepControl::Attempt &trial) const
{
  // An embedded estimate can be a hundred times too small across a steep ramp.
  return plan_.adaptive && !options_.next_step && operator_->features() != nullptr &&
         !control_.is_shortest(trial) &&
         !operator_->features()->is_resolved(run_->inside(trial.interval.start),
                                             run_->inside(trial.interval.end));
}

void Integrator::look_ahead()
{
  const double start = run_->inside(time());
  const std::optional<double> pulse = operator_->features()->unseen(
      start, run_->inside(segments_.after(time()).end), std::array{start});
  if (!pulse)
    return;
  try
  {
    cache_.begin_step(true, expected_solves(selection_.method, options_));
    attempt({time(), *pulse - start, time() + (*pulse - start)});
    norm_->expect_attempt();
  }
  catch (const SolverError &)
  {
    state_context().boundary.end_step();
  }
  state_context().stages.forget();
}

std::optional<double> Integrator::size_to_pulse(const Interval &interval)
{
  const double start = run_->inside(interval.start), end = run_->inside(interval.end);
  if (!plan_.adaptive)
    run_->seen.insert(run_->seen.end(), {start, end});
  else if (interval.start > segments_.after(interval.start).start)
    run_->seen.push_back(start);
  const std::optional<double> unseen = operator_->features()->unseen(start, end, run_->seen);
  if (unseen && plan_.adaptive)
    return *unseen - start;
  if (unseen && segments_.warning().empty())
    warnings_.give("pulse", "The fixed step passes over a pulse or another quick change in the "
                            "data, near t = " +
                                short_text(*unseen) + "." + fixed_step_advice);
  return std::nullopt;
}

std::optional<double> Integrator::size_to_peak(const Interval &interval, double error)
{
  Features &features = *operator_->features();
  const double start = run_->inside(interval.start), end = run_->inside(interval.end);
  const Derivatives from = pointers_to(variables_[0].current.values),
                    to = pointers_to(variables_[0].previous.values);
  IntegratedVariable &state = variables_[0];
  TimeLevel inside;
  const auto interpolant = [&](double share)
  {
    if (inside.values.empty() || inside.time != interval.time(share))
    {
      inside.prepare(state.current, interval.time(share));
      state.context->conservation.recovers_output = false;
      state.scheme->interpolate(interval, state.current, state.previous, inside);
      state.context->conservation.recovers_output = true;
    }
    return pointers_to(inside.values);
  };

  double share = features.share_before_leap(start, from, end, to);
  // Across a kink an estimate may be small by chance. One that is next to nothing is that of a
  // solution which rests on the kink.
  if (error > 1e-3 ||
      (plan_.adaptive && variables_.size() > 1 && has_moved(variables_[0].previous)))
    share = std::min(share, features.share_before_kink(start, from, end, to, interpolant));
  if (plan_.adaptive || variables_.size() > 1)
    share = std::min(share, features.share_before_ramp(start, from, end, to));
  if (plan_.adaptive && share == 1)
    if (const double graze = features.share_of_graze(start, from, end, to, interpolant);
        graze < 1 && has_moved(inside))
      share = graze;
  if (share < 1 && plan_.adaptive)
    return share * interval.size;
  if (share < 1)
    warnings_.give("peak", "The fixed step from t = " + clock_text(interval.start) +
                               " takes the solution across a narrow window, peak or ramp of a "
                               "coefficient, which it may miss." +
                               fixed_step_advice);
  return std::nullopt;
}

void Integrator::warn_of_jerks(const Interval &interval, const TimeLevel &level)
{
  if (!run_->dae.stores() || operator_->features() == nullptr || warnings_.was_given("jerks"))
    return;
  const std::string term =
      operator_->features()->thin_front(run_->inside(interval.end), pointers_to(level.values));
  time_of_jerks_ += term.empty() ? 0 : interval.size;
  if (time_of_jerks_ > segments_.span() / 4)
    warnings_.give(
        "jerks",
        "The front of " + term +
            " is thinner than a cell, so it moves in jerks. The derivatives follow those: of a "
            "value near the front they may be off by their own size, even where the value is "
            "right. Widen the range of the front or refine the mesh, until they no longer change.");
}

bool Integrator::has_moved(const TimeLevel &level) const
{
  const Vector &start = variables_[0].current.values[0];
  Vector change = level.values[0];
  change.add(-1, start);
  return !std::ranges::equal(run_->dae.max_norms(change), run_->dae.max_norms(start),
                             [](double moved, double size) { return moved <= 1e-10 * size; });
}
} // namespace stepwell::ode
