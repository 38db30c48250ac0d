#include "ode/integrator.h"

#include "algebra/solver_errors.h"
#include "ode/option_checks.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>

namespace stepwell::ode
{
namespace
{
bool has_costly_changes(const Strategy &strategy, const Fields &fields)
{
  const StageMatrix matrix(fields, strategy.typical_stage(fields, 1));
  return strategy.method.diagonal != 0 && matrix.constant && !matrix.nodal;
}

Operator &existing(const std::shared_ptr<Operator> &equations)
{
  if (!equations)
    throw InputError("There is no operator to solve: the pointer is null.");
  return *equations;
}

std::string names_of(const Strategy &strategy)
{
  const std::optional<Method> &other = strategy.for_sensitivities;
  return strategy.method.info.name + (other ? ", " + other->info.name : "");
}

std::string size_name(std::size_t k, std::size_t field)
{
  return "size." + std::to_string(k) + "." + std::to_string(field);
}
} // namespace

Integrator::Integrator(std::shared_ptr<Operator> equations, TimeOptions options)
    : operator_(std::move(equations)), options_(std::move(options)),
      cache_(options_.solver, existing(operator_).statistics()),
      problem_(std::make_unique<Problem>(*operator_, options_, cache_)),
      strategy_(problem_->fields, options_),
      plan_(strategy_.plan(*operator_, problem_->fields, options_)), timeline_(options_),
      control_(options_, timeline_, strategy_.method.error_order,
               has_costly_changes(strategy_, problem_->fields))
{
  courses_.emplace_back();
  for (const std::string &parameter : options_.sensitivities)
    courses_.push_back({parameter});
  rebuild();
}

void Integrator::rebuild()
{
  norm_.reset();
  errors_.clear();
  for (Course &course : courses_)
  {
    course.scheme.reset();
    course.track.reset();
    course.previous = {};
  }
  cache_.clear();
  cache_.begin_step(false, expected_solves(strategy_.method, options_));

  revision_ = operator_->revision();
  problem_ = std::make_unique<Problem>(*operator_, options_, cache_);
  problem_->adaptive = plan_.adaptive;
  for (Course &course : courses_)
  {
    const Method &method = !course.parameter.empty() && strategy_.for_sensitivities
                               ? *strategy_.for_sensitivities
                               : strategy_.method;
    course.track = std::make_unique<Track>(*problem_, course.parameter);
    course.track->consistency.frequent = method.frequent_mass_solves;
    course.scheme = method.make(*course.track);
  }
  if (plan_.adaptive)
    norm_ = std::make_unique<ErrorNorm>(state_track(), sizes_);
}

void Integrator::enter(const Timeline::Segment &segment)
{
  const double span = segment.end - segment.start;
  problem_->time_scale = std::min(size_ > 0 ? size_ : options_.step.value_or(span / 100), span);
  problem_->earliest = segment.earliest;
  problem_->latest = segment.latest;
  const double t = std::min(time(), segment.end - problem_->time_scale);
  for (Course &course : courses_)
  {
    course.track->boundary.forget();
    course.track->boundary.set_interval({t, problem_->time_scale, t + problem_->time_scale});
    course.track->stages.forget();
  }
}

void Integrator::resettle()
{
  problem_->trajectory.clear();
  problem_->trajectory.recording = courses_.size() > 1;
  for (Course &course : courses_)
  {
    Level &level = course.current;
    Boundary &boundary = course.track->boundary;
    if (level.top_is == Level::Top::slope)
      level.top_is = Level::Top::unknown;
    if (level.top_is != Level::Top::unknown)
      boundary.write_top(level.time, level.top);
    std::erase_if(level.history, [](const auto &past) { return past.order == Level::Past::guess; });
    const Fields &fields = problem_->fields;
    for (Level::Past &past : level.history)
      if (past.order == Level::Past::highest)
        boundary.write_top(past.time, past.values);
      else
        boundary.write(
            past.order, past.time, past.values,
            fields.each([&](int field) { return past.order < std::max(fields.order(field), 1); }));
    level.consistent = false;
    try
    {
      course.track->settle(level);
      // While such entries jump, no rate is finite and no error estimate falls with the step.
      if (problem_->fields.has_massless_entries())
        course.track->consistency.relax({between_steps, level.time}, level.values);
    }
    catch (const SolverError &error)
    {
      algebra::rethrow("The solution at t = " + short_text(level.time) +
                           " could not be put on its constraints: ",
                       error);
    }
  }
}

void Integrator::start(const InitialData &initial)
{
  const Fields &fields = problem_->fields;
  const bool top_is_given = static_cast<int>(initial.derivatives.size()) > fields.order();
  for (const auto &[parameter, derivatives] : initial.sensitivities)
    if (std::ranges::count(options_.sensitivities, parameter) == 0)
      throw InputError("The initial data have a sensitivity to '" + parameter +
                       "', which the options do not ask for.");

  for (Course &course : courses_)
  {
    const auto given = initial.sensitivities.find(course.parameter);
    const std::vector<Vector> none;
    course.current = initial_level(*problem_, options_.start,
                                   course.parameter.empty()               ? initial.derivatives
                                   : given != initial.sensitivities.end() ? given->second
                                                                          : none,
                                   top_is_given);
  }
  enter(timeline_.before(time()));

  for (Course &course : courses_)
  {
    course.track->boundary.write_values(time(), course.current.values);
    for (const Vector &values : course.current.values)
    {
      const PerField norms = fields.max_norms(values);
      for (int field = 0; field < fields.count(); ++field)
        if (!std::isfinite(norms[field]))
          throw InputError(
              "The initial data or Dirichlet data of '" + fields.name(field) + "'" +
              (course.parameter.empty() ? "" : ", differentiated by '" + course.parameter + "',") +
              " are not finite at t = " + short_text(time()) + ".");
    }
  }
  resettle();
  reported_ = sample_at(time());
}

State Integrator::state()
{
  State state{reported_->time(), size_, number_, names_of(strategy_)};
  for (std::size_t i = 0; i < courses_.size(); ++i)
  {
    Level level = reported_->level(i);
    if (!reported_->is_at_end())
    {
      courses_[i].track->boundary.write_values(level.time, level.values);
      level.top_is = Level::Top::unknown;
    }
    pack(level, courses_[i].parameter, state);
  }
  state.numbers["started"] = started_ && reported_->is_at_end() ? 1 : 0;
  state.numbers["jumps"] = jumps_;
  state.numbers["next_step"] = control_.memory.step;
  state.numbers["last_error"] = control_.memory.error;
  state.numbers["steps_held"] = control_.memory.held;
  for (std::size_t k = 0; k < sizes_.size(); ++k)
    for (std::size_t field = 0; field < sizes_[k].size(); ++field)
      state.numbers[size_name(k, field)] = sizes_[k][field];
  return state;
}

void Integrator::restore(State state)
{
  if (!(state.time >= options_.start && state.time <= options_.end))
    throw InputError("The saved state is at t = " + short_text(state.time) +
                     ", outside the span from " + short_text(options_.start) + " to " +
                     short_text(options_.end) + ".");
  const bool revised = operator_->revision() != revision_;
  std::vector<Level> levels;
  for (const Course &course : courses_)
    levels.push_back(unpack(*problem_, course.parameter, state));

  stopped_ = stopped_ && reported_->time() == state.time;
  step_.reset();
  ++serial_;
  if (revised)
    rebuild();

  const std::string scheme = names_of(strategy_);
  started_ = state.scheme == scheme && state.numbers["started"] != 0;
  for (std::size_t i = 0; i < courses_.size(); ++i)
  {
    Level &level = courses_[i].current = std::move(levels[i]);
    if (state.scheme != scheme && state.number > 0)
      level.restart();
  }

  number_ = state.number;
  size_ = state.step;
  jumps_ = static_cast<int>(state.numbers["jumps"]);
  control_.memory = {state.numbers["next_step"], state.numbers["last_error"],
                     state.numbers["steps_held"]};
  for (std::size_t k = 0; k < sizes_.size(); ++k)
    for (std::size_t field = 0; field < sizes_[k].size(); ++field)
      sizes_[k][field] = state.numbers[size_name(k, field)];

  enter(timeline_.before(time()));
  if (revised)
    resettle();
  reported_ = sample_at(time());
}

bool Integrator::is_finished() const
{
  return stopped_ || time() >= options_.end;
}

std::shared_ptr<Sample> Integrator::sample_at(double t)
{
  return std::make_shared<Sample>(courses_, step_, t, serial_);
}

void Integrator::require_fresh(const Sample &sample) const
{
  if (sample.serial() != serial_)
    throw Error("The solution has moved on from t = " + short_text(sample.time()) +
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
  return step;
}

Snapshot Integrator::snapshot(const Sample &end, double t)
{
  require_fresh(end);
  const double first = step_ ? step_->start : end.time();
  const double slack = timeline_.resolution(end.time()) + 1e-9 * size_;
  if (!(t >= first - slack && t <= end.time() + slack))
    throw Error("There is no dense output at t = " + exact_text(t) + ", only from " +
                exact_text(first) + " to " + exact_text(end.time()) + ".");
  if (!step_ || t >= end.time() - timeline_.resolution(t))
    return {shared_from_this(), reported_};
  return {shared_from_this(), sample_at(std::max(t, first))};
}

const Vector &Integrator::value(Sample &sample, const std::string &parameter, int k)
{
  require_fresh(sample);
  if (!sample.is_at_end() && !step_)
    sample.forget_step();
  const auto course = std::ranges::find(courses_, parameter, &Course::parameter);
  if (course == courses_.end())
    throw InputError("The sensitivity to '" + parameter +
                     "' was not asked for in TimeOptions::sensitivities.");
  if (k < 0 || k > problem_->fields.order())
    throw InputError("There is no time derivative of order " + std::to_string(k) +
                     ": the equation has order " + std::to_string(problem_->fields.order()) + ".");
  return sample.value(course - courses_.begin(), k);
}
} // namespace stepwell::ode
