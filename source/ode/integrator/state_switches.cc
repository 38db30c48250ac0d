#include "ode/integrator/state_switches.h"

#include "ode/stage/recording.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace stepwell::ode
{
namespace
{
using Range = Features::Range;

constexpr double infinity = std::numeric_limits<double>::infinity();
/// Points that cross within this share of a step do so at once.
constexpr double simultaneous = 1e-6;
/// The share of a step that is extrapolated.
constexpr double hair = 1e-8;
constexpr int most_crossings = 4;

Range argument(RunContext &run, std::size_t index, const TimeLevel &level)
{
  return run.op.features()->argument(index, run.inside(level.time), pointers_to(level.values));
}

std::span<const Features::Switch> switches_of(RunContext &run)
{
  Features *const features = run.op.features();
  return features != nullptr ? features->switches() : std::span<const Features::Switch>();
}

[[noreturn]] void refuse_sensitivities(RunContext &run, std::size_t index, double t,
                                       const std::string &cause)
{
  throw OptionError("Sensitivities/parameters",
                    "There are no sensitivities beyond t = " + short_text(run.clock(t)) +
                        ", since " + cause + " in the term " + switches_of(run)[index].term +
                        ". Smooth the jump, with tanh for instance.");
}

/// Adds (before - after) times the delay of the crossing to the adjoint's @p values.
void record_jumps(Recording &recording, std::size_t index, const Recording::Point &point,
                  double speed, const std::vector<Vector> &before, const std::vector<Vector> &after,
                  std::vector<Vector> &values)
{
  const auto weight = std::make_shared<double>();
  const auto pullback =
      [&transposes = recording.transposes, index, t = point.time, speed,
       weight](const Derivatives &u, const Vector &, const Transposes::Outputs &outputs)
  { transposes.argument(index, t, u, -*weight / speed, outputs); };
  recording.delay =
      [weight, transpose = recording.pull(point, pointers_to(values), true, pullback)](
          algebra::Sweep &sweep, double of_delay)
  {
    *weight = of_delay;
    transpose(sweep, {});
  };

  for (std::size_t k = 0; k < before.size(); ++k)
  {
    Vector jump = before[k];
    jump.add(-1, after[k]);
    const auto transpose =
        [delay = recording.delay, jump](algebra::Sweep &sweep, const Vector &weights)
    { delay(sweep, jump.dot(weights)); };
    algebra::set_node(jump, recording.trace.record(transpose));
    values[k].add(1, jump);
  }
}
} // namespace

std::string switch_advice(RunContext &run)
{
  const std::span<const Features::Switch> switches = switches_of(run);
  if (switches.empty())
    return "";
  return " The term " + switches[0].term +
         " jumps as the solution varies, and where the solution keeps to such a jump, a step has "
         "no "
         "solution. Spread the jump over a narrow range, with tanh for instance. If it comes from "
         "the gradient of a function with a kink, make that function a field of its own.";
}

double StateSwitches::Watched::threshold_ahead(double direction) const
{
  if (!at_integers)
    return 0;
  return direction > 0 ? std::floor(range.middle()) + 1 : std::ceil(range.middle()) - 1;
}

double StateSwitches::Watched::time_to_threshold() const
{
  const double time = (threshold_ahead(speed) - (speed > 0 ? range.high : range.low)) / speed;
  return speed != 0 && time >= 0 ? time : infinity;
}

void StateSwitches::begin_step(RunContext &run, const TimeLevel &level)
{
  const std::span<const Features::Switch> switches = switches_of(run);
  const bool goes_on = !watched_.empty();
  watched_.resize(switches.size());
  for (std::size_t i = 0; i < switches.size(); ++i)
  {
    const Range now = argument(run, i, level);
    Watched &watched = watched_[i];
    if (goes_on && level.time > time_)
      watched.speed = (now.middle() - watched.range.middle()) / (level.time - time_);
    watched.range = now;
    watched.at_integers = switches[i].at_integers;
  }
  time_ = level.time;
  bracket_ = infinity;
  if (target_ >= 0 && !(watched_[target_].time_to_threshold() < 2 * reference_step_))
    target_ = -1;
}

double StateSwitches::longest_step() const
{
  return target_ < 0 ? infinity : std::min(bracket_, 0.999 * watched_[target_].time_to_threshold());
}

bool StateSwitches::is_crossed(RunContext &run, const TimeLevel &to)
{
  const double size = to.time - time_;
  double first = infinity;
  for (std::size_t i = 0; i < watched_.size() && crossings_ < most_crossings; ++i)
  {
    Watched &watched = watched_[i];
    const Range before = watched.range, after = argument(run, i, to);
    const double change = after.middle() - before.middle();
    const double share = (watched.threshold_ahead(change) - before.middle()) / change;
    const double reference = static_cast<int>(i) == target_ ? reference_step_ / size : 1;
    if (!(share > 0 && share <= 1 && share < first &&
          std::max(before.width(), after.width()) <= simultaneous * reference * std::abs(change)))
      continue;
    first = share;
    if (std::exchange(target_, static_cast<int>(i)) != target_)
      reference_step_ = size;
    // What lies beyond the switch spoils this secant, so it serves only if there is no other.
    if (!(watched.time_to_threshold() < size))
      watched.speed = change / size;
    bracket_ = 0.7 * size;
  }
  return first <= 1;
}

void StateSwitches::suspect(double size)
{
  for (std::size_t i = 0; i < watched_.size() && target_ < 0 && crossings_ < most_crossings; ++i)
    if (const Watched &watched = watched_[i];
        watched.time_to_threshold() < size &&
        watched.range.width() <= simultaneous * size * std::abs(watched.speed))
    {
      target_ = static_cast<int>(i);
      reference_step_ = size;
    }
}

bool StateSwitches::is_due() const
{
  const double resolution = 256 * std::numeric_limits<double>::epsilon() * time_;
  return target_ >= 0 && longest_step() <= std::max(hair * reference_step_, resolution);
}

std::map<std::string, double> StateSwitches::cross(RunContext &run, IntegratedVariables &variables,
                                                   const Rates &rates, double end)
{
  const std::size_t index = std::exchange(target_, -1);
  const Watched watched = watched_[index];
  TimeLevel &state = variables[0].current;
  const std::vector<Vector> before = rates();
  crossings_ = time_ - last_crossing_ < 1e-4 * reference_step_ ? crossings_ + 1 : 0;
  last_crossing_ = time_;
  if (!run.options.sensitivities.empty() && crossings_ >= most_crossings)
    refuse_sensitivities(run, index, time_, "the solution slides along the switch");

  if (run.recording != nullptr)
    run.recording->transposes.require_uniform(index);
  const bool is_recorded = run.recording != nullptr && variables.size() > 1;
  const Recording::Point point =
      is_recorded ? run.recording->keep(run.inside(time_), pointers_to(state.values))
                  : Recording::Point();
  std::map<std::string, double> delays;
  for (std::size_t i = 1; i < variables.size() && !is_recorded; ++i)
  {
    const Range change = run.op.features()->argument_change(
        index, run.inside(time_), pointers_to(state.values),
        pointers_to(variables[i].current.values), {0, variables[i].parameter});
    if (change.width() > 1e-4 * std::abs(change.middle()))
      refuse_sensitivities(run, index, time_,
                           "'" + variables[i].parameter + "' makes a switch sweep through space");
    delays[variables[i].parameter] = -change.middle() / watched.speed;
  }

  const double threshold = watched.threshold_ahead(watched.speed);
  for (double push = hair * reference_step_;
       push < 100 * simultaneous * reference_step_ && state.time + push < end; push *= 2)
  {
    state.time += push;
    for (std::size_t k = 0; k < before.size(); ++k)
      state.values[k].add(push, before[k]);
    const Range now = argument(run, index, state);
    if (watched.speed > 0 ? now.low > threshold : now.high < threshold)
      break;
  }
  for (IntegratedVariable &variable : variables)
  {
    variable.current.time = state.time;
    variable.current.restart();
    variable.current.consistent = false;
  }
  restart();
  if (variables.size() == 1)
    return delays;

  const std::vector<Vector> after = rates();
  if (is_recorded)
    record_jumps(*run.recording, index, point, watched.speed, before, after,
                 variables[1].current.values);
  for (std::size_t i = 1; i < variables.size() && !is_recorded; ++i)
    for (std::size_t k = 0; k < before.size(); ++k)
    {
      const double delay = delays.at(variables[i].parameter);
      Vector &values = variables[i].current.values[k];
      values.combine({{1, &values}, {delay, &before[k]}, {-delay, &after[k]}});
    }
  return delays;
}

void StateSwitches::require_differentiable(RunContext &run, const TimeLevel &level) const
{
  for (std::size_t i = 0; i < watched_.size(); ++i)
  {
    // The side of the switch that each end of the range is on.
    const auto side = [&](double value) {
      return watched_[i].at_integers ? std::floor(value) : value > 0 ? 1 : value < 0 ? -1 : 0;
    };
    const Range before = watched_[i].range, after = argument(run, i, level);
    const bool has_left = before.width() > 0 || before.low != watched_[i].threshold_ahead(-1) +
                                                                  (watched_[i].at_integers ? 1 : 0);
    if (after.low <= after.high && (side(after.low) != side(after.high) ||
                                    (has_left && side(before.middle()) != side(after.middle()))))
      refuse_sensitivities(run, i, time_, "a switch sweeps through space");
  }
}

void StateSwitches::pack(State &state) const
{
  if (watched_.empty())
    return;
  std::vector<double> numbers{time_, static_cast<double>(target_), reference_step_,
                              static_cast<double>(crossings_), last_crossing_};
  for (const Watched &watched : watched_)
    numbers.insert(numbers.end(), {watched.range.middle(), watched.speed});
  for (std::size_t i = 0; i < numbers.size(); ++i)
    state.numbers["switches." + std::to_string(i)] = std::isfinite(numbers[i]) ? numbers[i] : 0;
}

void StateSwitches::unpack(State &state)
{
  *this = {};
  std::vector<double> numbers;
  while (state.numbers.contains("switches." + std::to_string(numbers.size())))
    numbers.push_back(state.numbers["switches." + std::to_string(numbers.size())]);
  if (numbers.size() < 5)
    return;
  time_ = numbers[0];
  target_ = static_cast<int>(numbers[1]);
  reference_step_ = numbers[2];
  crossings_ = static_cast<int>(numbers[3]);
  last_crossing_ = numbers[4];
  for (std::size_t i = 5; i + 1 < numbers.size(); i += 2)
    watched_.push_back({{numbers[i], numbers[i]}, numbers[i + 1]});
}
} // namespace stepwell::ode
