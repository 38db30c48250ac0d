#include "simulation/fit/trials.h"

#include "simulation/output/monitors.h"
#include "support/collectives.h"
#include "support/text.h"

#include <stepwell/simulation/run.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <ostream>

namespace stepwell::simulation
{
namespace
{
/// Ends a run at its last datum.
struct Complete
{
};

std::vector<Monitor> measured_monitors(const Problem &problem, const Observations &observations)
{
  std::vector<Monitor> monitors = problem.output.monitors;
  std::erase_if(monitors,
                [&](const Monitor &monitor)
                {
                  return std::ranges::none_of(
                      observations.columns, [&](const std::string &column)
                      { return column == monitor.name || column.starts_with(monitor.name + "["); });
                });
  return monitors;
}

void refine_steps(Problem &problem)
{
  TimeOptions &time = problem.time;
  if (!make_plan(*problem.equations, time).adaptive)
  {
    time.step = time.step.value_or(time.end - time.start) / 2;
    problem.adaptivity.every *= 2;
    return;
  }
  time.relative_tolerance = time.relative_tolerance.value_or(1e-4) / 10;
  if (time.absolute_tolerance)
    *time.absolute_tolerance /= 10;
  for (auto &entry : time.field_tolerances)
    entry.second /= 10;
}
} // namespace

Trials::Trials(MakeProblem make, const Observations &observations, const FitOptions &options,
               const Console &console, MPI_Comm communicator)
    : make_(std::move(make)), observations_(observations), options_(options), console_(console),
      communicator_(communicator)
{
}

Trial Trials::run(const std::vector<double> &values, Kind kind)
{
  Trial trial = {values};
  const Console quiet = {.warn = [&](const std::string &text) { trial.warnings.push_back(text); }};
  Problem problem = make_(values, kind == Kind::differentiated, quiet);
  const std::vector<Monitor> measured = measured_monitors(problem, observations_);
  problem.output = {.monitor_every = 0, .frames = false};
  problem.checkpoints = {};
  problem.adjoint.reset();
  problem.exact.clear();
  problem.stop_when.reset();
  problem.time.stop_when = nullptr;
  is_steady_ = problem.time.steady;
  if (kind == Kind::finer)
    refine_steps(problem);

  const std::vector<Observations::Datum> &data = observations_.data;
  const std::vector<std::string> parameters = problem.time.sensitivities;
  Monitors monitors(problem.equations, measured, parameters);
  const std::vector<std::string> names = monitors.columns();
  std::vector<std::size_t> places;
  for (const std::string &column : observations_.columns)
    places.push_back(std::ranges::find(names, column) - names.begin() - 1);
  // What is gathered over time is known at the ends of steps alone.
  if (std::ranges::any_of(measured, [&](const Monitor &monitor)
                          { return Functional(problem.equations, monitor.value).is_over_time(); }))
    for (const Observations::Datum &datum : data)
      problem.time.switch_times.push_back(datum.time);

  const auto take = [&](const Reading &reading, double t)
  {
    const auto finite = [&](double value, const std::string &what)
    {
      if (!std::isfinite(value))
        throw RunError(what + " '" + reading.name + "' is not finite at t = " + short_text(t) +
                       ".");
      return value;
    };
    trial.model.push_back(finite(reading.value, "The monitor"));
    for (const std::string &parameter : parameters)
      trial.jacobian.push_back(finite(reading.sensitivities.at(parameter), "A derivative of"));
  };
  const Statistics &counts = problem.equations->statistics();
  const double slack = 1e-12 * (problem.time.end - problem.time.start);
  const auto observe = [&](const Step &step)
  {
    monitors.follow(step);
    const std::vector<Reading> at_end = monitors.read(step);
    std::vector<Reading> readings;
    for (std::size_t i = trial.model.size(); i < data.size() && data[i].time <= step.time() + slack;
         ++i)
    {
      const double t = data[i].time;
      if (t < problem.time.start)
        throw RunError("The run starts after the first datum.");
      if (readings.empty() || t != data[i - 1].time)
        readings = t >= step.time() - slack ? at_end : monitors.read(step.at(t));
      take(readings[places[data[i].column]], t);
    }
    if (trial.model.size() == data.size())
      throw Complete();
    trial.course.push_back({step.time()});
    for (const std::size_t place : places)
      trial.course.back().push_back(at_end[place].value);

    if (console_.interrupted && mpi::any(console_.interrupted(), communicator_))
      throw Interruption();
    // Values that make the problem ill-posed may make its steps ever shorter.
    if (most_steps_ > 0 && counts.steps + counts.rejected_steps > 1000 + 30 * most_steps_)
      throw RunError("It took over 30 times the steps of any run before, by t = " +
                     short_text(step.time()) + ".");
  };

  try
  {
    ++runs;
    stepwell::run(problem, quiet, observe);
  }
  catch (const Complete &)
  {
    most_steps_ = std::max({most_steps_, counts.steps + counts.rejected_steps, std::int64_t{1}});
    return trial;
  }
  throw RunError("The run ends before the last datum.");
}

/// Central differences, or one-sided ones at a bound.
void Trials::add_differences(Trial &trial, std::size_t j)
{
  const std::string &name = options_.parameters[j];
  const FitOptions::Bounds bounds =
      options_.bounds.contains(name) ? options_.bounds.at(name) : FitOptions::Bounds();
  const double value = trial.values[j], width = bounds.upper - bounds.lower;
  const double size = std::max(std::abs(value), 0.1 * std::abs(start_[j]));
  const double step = 3e-3 * std::min(size > 0 ? size : 1, width);
  std::array<Trial, 2> sides;
  for (const int side : {0, 1})
  {
    std::vector<double> values = trial.values;
    values[j] = std::clamp(value + (2 * side - 1) * step, bounds.lower, bounds.upper);
    sides[side] = values[j] == value ? trial : run(values, Kind::plain);
  }

  const double below = value - sides[0].values[j], above = sides[1].values[j] - value;
  double change = 0, bend = 0;
  for (std::size_t i = 0; i < trial.model.size(); ++i)
  {
    const double rise = sides[1].model[i] - sides[0].model[i];
    trial.jacobian[i * trial.values.size() + j] = rise / (below + above);
    const double deviation = observations_.data[i].deviation;
    change = std::hypot(change, rise / deviation);
    bend =
        std::hypot(bend, (sides[0].model[i] + sides[1].model[i] - 2 * trial.model[i]) / deviation);
  }
  if (below * above > 0.9 * step * step && bend >= 0.2 * change &&
      (change > 0 || value != start_[j]))
    trial.warnings.push_back("The monitors do not follow '" + name +
                             "' smoothly, so its value and the standard errors are not to be "
                             "trusted. Smooth the jump that it moves, or tighten the tolerance.");
}

Trial Trials::differentiate(const std::vector<double> &values)
{
  Trial trial = run(values, takes_differences_ ? Kind::plain : Kind::differentiated);
  trial.jacobian.resize(trial.model.size() * values.size());
  for (std::size_t j = 0; takes_differences_ && j < values.size(); ++j)
    add_differences(trial, j);
  return trial;
}

Trial Trials::first(const std::vector<double> &values)
{
  start_ = values;
  try
  {
    return differentiate(values);
  }
  catch (const Error &refusal)
  {
    takes_differences_ = true;
    Trial trial = differentiate(values);
    say("The derivatives are taken by differences, with two more runs for each parameter. " +
        std::string(refusal.what()) + '\n');
    return trial;
  }
}

std::optional<Trial> Trials::next(const std::vector<double> &values)
try
{
  return differentiate(values);
}
catch (const Error &error)
{
  ++failed_runs;
  last_failure = error.what();
  return std::nullopt;
}

std::optional<Trial> Trials::finer(const std::vector<double> &values)
try
{
  return is_steady_ ? std::nullopt : std::optional(run(values, Kind::finer));
}
catch (const Error &error)
{
  warn(std::string(
           "The error of the time steps is not known, since a run with finer ones failed: ") +
       error.what());
  return std::nullopt;
}

void Trials::warn(const std::string &warning)
{
  if (warned_.insert(warning).second && mpi::rank(communicator_) == 0)
    console_.warn(warning);
}

void Trials::say(const std::string &text) const
{
  if (console_.output != nullptr && mpi::rank(communicator_) == 0)
    *console_.output << text << std::flush;
}
} // namespace stepwell::simulation
