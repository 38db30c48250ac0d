#include "ode/integrator/reversal.h"

#include "ode/integrator/integrator.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace stepwell::ode
{
using algebra::Node;
using algebra::Sweep;

namespace
{
/// The place of what previous() stands for.
constexpr int of_previous = -1;
/// About, with what it holds on to.
constexpr std::size_t bytes_of_operation = 160;

/// Calls visit(place, vector) for the vectors of a level.
template <typename Visit>
void for_vectors(TimeLevel &level, const Visit &visit)
{
  int place = 0;
  visit(place++, level.top);
  for (Vector &values : level.values)
    visit(place++, values);
  for (TimeLevel::Past &past : level.history)
    visit(place++, past.values);
}

[[noreturn]] void refuse_change()
{
  throw InputError("The adjoint cannot follow a run back whose state or parameters were changed on "
                   "the way, other than by a remeshing with 'transfer = interpolate'. Use that, or "
                   "forward sensitivities.");
}
} // namespace

ReversibleSolution ReversibleSolution::solve(std::shared_ptr<Operator> equations,
                                             std::shared_ptr<Transposes> transposes,
                                             InitialData initial, TimeOptions options,
                                             Budget budget)
{
  const auto integrator = std::make_shared<Integrator>(
      std::move(equations), std::move(options),
      [&](Integrator &own) { return std::make_unique<Reversal>(own, transposes, budget); });
  integrator->reversal().start(std::move(initial));
  return ReversibleSolution(integrator);
}

void ReversibleSolution::reverse(const std::function<void(const Progress &)> &progress)
{
  finish();
  own_->reversal().reverse(progress);
}

Reversal::Reversal(Integrator &integrator, std::shared_ptr<Transposes> transposes,
                   ReversibleSolution::Budget budget)
    : integrator_(integrator), transposes_(std::move(transposes)), budget_(budget),
      recording_(*integrator.operator_, *transposes_, integrator.cache_,
                 integrator.options_.solver),
      setting_{transposes_->mesh(), integrator.options_.start}, logs_(1)
{
  if (const std::string &scheme = integrator.selection_.method.info.name;
      integrator.options_.custom_scheme || scheme == "pirock")
    throw OptionError("Time/scheme", "The scheme '" + scheme +
                                         "' has no adjoint. Use a Runge-Kutta, IMEX or multistep "
                                         "scheme, or forward sensitivities.");
  for (int objective = 0; objective < transposes_->n_objectives(); ++objective)
    sweeps_.emplace_back().objective = objective;
}

void Reversal::start(InitialData initial)
{
  std::vector<Vector> &traced = initial.sensitivities[Recording::name] = initial.derivatives;
  for (int k = 0; k < std::ssize(traced); ++k)
    algebra::set_node(traced[k], recording_.trace.record(
                                     [this, k](Sweep &sweep, Vector adjoint) {
                                       transposes_->initial(k, std::move(adjoint),
                                                            ObjectiveSweep::objective_of(sweep));
                                     }));
  integrator_.start(initial);
  integrator_.stop_if_due();
  logs_[0].time = integrator_.options_.start;
}

bool Reversal::is_recording() const
{
  return integrator_.variables_.size() > 1;
}

void Reversal::begin_passage()
{
  IntegratedVariables &variables = integrator_.variables_;
  if (!idle_)
    integrator_.equip(idle_.emplace(IntegratedVariable{Recording::name}));
  IntegratedVariable &variable = variables.emplace_back(*std::exchange(idle_, std::nullopt));
  variable.current = variables[0].current;
  integrator_.enter(variable, integrator_.segments_.before(integrator_.time()));
  for_vectors(variable.current, [&](int place, Vector &vector)
              { algebra::set_node(vector, inputs_[place] = recording_.trace.input()); });
  if (recording_.past.values)
    recording_.previous = inputs_[of_previous] = recording_.trace.input();
}

void Reversal::end_passage()
{
  if (!is_recording())
    return;
  IntegratedVariables &variables = integrator_.variables_;
  Nodes outputs;
  for_vectors(variables[1].current,
              [&](int place, const Vector &vector) { outputs[place] = algebra::node_of(vector); });
  outputs[of_previous] = recording_.previous;
  std::erase_if(outputs, [](const auto &output) { return !output.second.is_live(); });
  idle_ = std::move(variables[1]);
  variables.pop_back();

  algebra::Trace::Record record = recording_.trace.cut();
  const std::size_t bytes = recording_.take_bytes() + bytes_of_operation * record.size();
  passages_.push_back({integrator_.number_, std::move(record), std::exchange(inputs_, {}),
                       std::move(outputs), setting_, bytes});
  progress_.memory = std::max(progress_.memory, bytes_ += bytes);
  // The first step of a multistep scheme is no measure of the others.
  if (integrator_.number_ > 0)
    of_passage_ = is_repeating_ ? std::max(bytes, of_passage_ / 2) : bytes;
}

void Reversal::record(const std::vector<Transposes::Reading> &readings)
{
  if (!is_recording())
    return;
  const Step step = integrator_.current_step();
  for (const Transposes::Reading &reading : readings)
  {
    if (reading.weight_of_delay)
    {
      recording_.trace.note([reading, delay = recording_.delay](std::span<Sweep *const> sweeps)
                            { delay(*sweeps[reading.objective], reading.weight_of_delay()); });
      continue;
    }
    const Snapshot solution = step.at(reading.time);
    const Derivatives du = solution.sensitivities(Recording::name, reading.order);
    // If it reads few entries of the state, only those are kept.
    const Derivatives u = solution.derivatives(reading.order);
    std::vector<double> few;
    for (std::size_t k = 0; k < u.size() && reading.entries; ++k)
      for (const std::uint32_t entry : *reading.entries)
        few.push_back(u[k]->local()[entry]);
    const auto pullback = [&equations = *integrator_.operator_, reading,
                           few = std::move(few)](const Derivatives &kept, const Vector &,
                                                 const Transposes::Outputs &outputs)
    {
      std::vector<Vector> state;
      for (auto value = few.begin(); reading.entries && std::ssize(state) <= reading.order;)
      {
        const std::span<double> entries = state.emplace_back(equations.make_vector()).local();
        for (const std::uint32_t entry : *reading.entries)
          entries[entry] = *value++;
      }
      reading.differentiate(reading.entries ? pointers_to(state) : kept, outputs);
    };
    recording_.count(reading.entries ? sizeof(double) * u.size() * reading.most_entries : 0);
    recording_.trace.note([objective = reading.objective,
                           transpose = recording_.pull(
                               recording_.keep(reading.time, reading.entries ? Derivatives() : u),
                               du, true, pullback)](std::span<Sweep *const> sweeps)
                          { transpose(*sweeps[objective], {}); });
  }
}

/// It waits for the mesh to be adapted to the first state.
void Reversal::follow_start()
{
  if (!std::exchange(has_followed_start_, true))
    record(transposes_->follow(integrator_.current_step()));
}

void Reversal::begin_step()
{
  if (is_repeating_)
    return;
  if (std::exchange(is_within_step_, true))
    throw Error("A step has failed, so the adjoint cannot follow this run any further.");
  follow_start();
  const bool was_recording = is_recording();
  end_passage();
  logs_.emplace_back();
  of_state_ = std::max(of_state_, state_bytes());
  if (integrator_.number_ == 0)
    save(std::numeric_limits<int>::max());

  const TimeOptions &options = integrator_.options_;
  const bool is_foreseen = !integrator_.plan_.adaptive && !options.stop_when;
  const double steps_left =
      is_foreseen ? std::round((integrator_.segments_.span() - integrator_.time()) / *options.step)
                  : 0;
  // The second step shows what a record takes.
  if (was_recording && (integrator_.number_ < 2 ||
                        std::max(steps_left - 1, 0.0) * static_cast<double>(of_passage_) <= room()))
    return begin_passage();
  for (; passages_.size() > 1; passages_.pop_back())
    bytes_ -= passages_.back().bytes;

  if (!is_foreseen)
    return save_on_the_way();
  const auto plan_checkpoint = [&]
  {
    const std::int64_t last = checkpoints_.back().number;
    next_checkpoint_ = last + steps_to_save(integrator_.number_ - last + std::llround(steps_left));
  };
  if (was_recording)
    plan_checkpoint();
  if (integrator_.number_ < next_checkpoint_ || room() < static_cast<double>(of_state_))
    return;
  save();
  plan_checkpoint();
}

std::optional<Interval> Reversal::step_state()
{
  Integrator &own = integrator_;
  TimeLevel &result = own.variables_[0].previous;
  Trajectory &trajectory = own.run_->trajectory;
  if (!is_repeating_)
  {
    const std::optional<Interval> interval = own.step_state();
    logs_.back().outcomes.push_back(
        {interval, own.switches_, own.jumps_, result.numbers, trajectory.choices()});
    return interval;
  }

  const Outcome &outcome = logs_[own.number_ + 1].outcomes[next_outcome_++];
  own.switches_ = outcome.switches;
  own.jumps_ = outcome.jumps;
  if (!outcome.interval)
    return std::nullopt;
  own.cache_.begin_step(false, expected_solves(own.selection_.method, own.options_));
  own.run_->observed = false;
  trajectory.script = &outcome.choices;
  try
  {
    own.march(*outcome.interval);
  }
  catch (const SolverError &)
  {
    // The guesses and the preconditioners are not those of the first time.
    own.state_context().boundary.end_step();
    own.state_context().stages.forget();
    own.cache_.clear();
    own.march(*outcome.interval);
  }
  trajectory.script = nullptr;
  result.numbers = outcome.numbers;
  return outcome.interval;
}

double Reversal::norm() const
{
  const DaeStructure &dae = integrator_.run_->dae;
  const PerField norms = dae.max_norms(integrator_.variables_[0].current.values[0]);
  return std::ranges::max(dae.per_field([&](int f) { return dae.order(f) > 0 ? norms[f] : 0; }));
}

void Reversal::end_step()
{
  Log &log = logs_[integrator_.number_];
  if (!is_repeating_)
  {
    log.time = integrator_.reported_->clock();
    log.norm = norm();
    log.readings = transposes_->follow(integrator_.current_step());
    is_within_step_ = false;
  }
  else if (const double scale = std::max(log.norm, logs_[1].norm);
           !(std::abs(norm() - log.norm) <= 1e-3 * scale))
    integrator_.warnings_.give(
        "repetition",
        "For the adjoint, steps were taken again from a checkpoint, and by t = " +
            integrator_.clock_text(integrator_.time()) +
            " they gave another solution. So the gradient is not to be trusted. Tighten the "
            "solvers' tolerances, or give the adjoint more memory.");
  record(log.readings);
}

void Reversal::change_setting(Setting setting)
{
  if (is_recording())
    recording_.trace.note([this, before = setting_](std::span<Sweep *const>)
                          { return_to(before); });
  setting_ = std::move(setting);
}

void Reversal::note_conditions(double t)
{
  change_setting({transposes_->mesh(), t});
}

void Reversal::note_remeshing(State &state)
{
  const Transposes::Mesh from = setting_.mesh, to = transposes_->mesh();
  if (from == to || state.number != integrator_.number_)
    refuse_change();
  if (!is_repeating_)
  {
    // A steady state is found anew, however its guess came to the new mesh.
    Vector expected = integrator_.variables_[0].current.values[0];
    transposes_->transfer(from, to, {&expected});
    const double size = expected.max_norm();
    expected.add(-1, state.vectors.at("derivative.0"));
    if (!(expected.max_norm() <= 1e-13 * size) && !integrator_.options_.steady)
      refuse_change();
    logs_.back().meshes.push_back(to);
  }
  change_setting({to, setting_.time_of_conditions});
  if (!is_recording())
    return;

  const Recording::Point first =
      recording_.keep(state.time, {integrator_.variables_[0].current.values.data()});
  const auto transpose = [=, this](Vector &adjoint)
  { transposes_->transfer_back(from, to, *first.vectors[0], adjoint); };
  State traced;
  pack(*integrator_.run_, integrator_.variables_[1].current, Recording::name, traced);
  for (auto &[name, vector] : traced.vectors)
    algebra::set_node(state.vectors[name] = integrator_.operator_->make_vector(),
                      recording_.trace.map(algebra::node_of(vector), transpose));
  state.numbers.merge(traced.numbers);
}

void Reversal::return_to(const Setting &setting)
{
  Operator &equations = *integrator_.operator_;
  const std::uint64_t revision = equations.revision();
  transposes_->move_to(setting.mesh);
  equations.features()->choose_dirichlet_entries(setting.time_of_conditions);
  setting_ = setting;
  if (equations.revision() == revision)
    return;
  integrator_.cache_.clear();
  recording_.forget();
  for (ObjectiveSweep &sweep : sweeps_)
    sweep.predictor.clear();
}

std::size_t Reversal::state_bytes() const
{
  std::size_t bytes = recording_.past.values ? mean_bytes(*recording_.past.values) : 0;
  for_vectors(integrator_.variables_[0].current,
              [&](int, const Vector &vector) { bytes += mean_bytes(vector); });
  return std::max<std::size_t>(bytes, 1);
}

void Reversal::sweep(const Passage &passage)
{
  std::vector<Sweep *> sweeps;
  for (ObjectiveSweep &sweep : sweeps_)
  {
    std::vector<std::pair<Node, Sweep::Summand>> carried;
    for (const auto &[place, input] : later_inputs_)
      if (sweep.has(input) && passage.outputs.contains(place))
        carried.emplace_back(passage.outputs.at(place), sweep.take_shared(input));
    sweep.clear();
    for (auto &[output, adjoint] : carried)
      sweep.add(output, std::move(adjoint));
    sweeps.push_back(&sweep);
  }
  return_to(passage.setting);
  integrator_.cache_.begin_step(
      false, expected_solves(integrator_.selection_.method, integrator_.options_));
  algebra::Trace::reverse(passage.record, sweeps);
  later_inputs_ = passage.inputs;
}

void Reversal::reverse(const std::function<void(const ReversibleSolution::Progress &)> &progress)
{
  Integrator &own = integrator_;
  if (is_repeating_)
    throw Error("This run has been followed back already. Solve it anew.");
  if (own.operator_->revision() != own.revision_)
    refuse_change();
  follow_start();
  const std::vector<Transposes::Reading> last = transposes_->conclude(own.current_step());
  record(last);
  logs_.back().readings.insert(logs_.back().readings.end(), last.begin(), last.end());
  end_passage();

  is_repeating_ = true;
  const Setting final_setting = setting_;
  const std::int64_t counted_steps = own.operator_->statistics().steps;
  const auto leave = [&]
  {
    return_to(final_setting);
    own.operator_->statistics().steps = counted_steps;
    own.stopped_ = true;
    ++own.serial_;
    passages_.clear();
    checkpoints_.clear();
  };
  progress_.steps = own.number_;
  for (std::int64_t number = progress_.steps; number >= 0; --number)
    try
    {
      if (passages_.back().number != number)
        record_up_to(number);
      sweep(passages_.back());
      bytes_ -= passages_.back().bytes;
      passages_.pop_back();
      if (number == 0)
        break;
      progress_.time = logs_[number - 1].time;
      ++progress_.steps_reversed;
      if (progress)
        progress(progress_);
    }
    catch (const SolverError &error)
    {
      leave();
      throw RunError("The adjoint failed on its way back from t = " +
                     short_text(logs_[number].time) + ": " + error.what());
    }
    catch (...)
    {
      leave();
      throw;
    }
  leave();
}
} // namespace stepwell::ode
