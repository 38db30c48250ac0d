#include <stepwell/simulation/run.h>

#include "simulation/checkpoints/checkpoints.h"
#include "simulation/input/array_settings.h"
#include "simulation/input/located.h"
#include "simulation/output/directory.h"
#include "simulation/output/formats.h"
#include "simulation/output/progress.h"
#include "simulation/output/result_file.h"
#include "simulation/run/adjoint_run.h"
#include "simulation/setup/start.h"
#include "simulation/setup/table_warnings.h"
#include "support/collectives.h"
#include "support/singular_system.h"
#include "support/stopwatch.h"
#include "support/text.h"

#include <stepwell/simulation/remeshing.h>

#include <bit>
#include <chrono>
#include <cmath>
#include <ostream>
#include <set>
#include <utility>

namespace stepwell
{
using namespace simulation;

namespace
{
using Clock = std::chrono::steady_clock;
using Observer = std::function<void(const Step &)>;

double seconds_since(Clock::time_point start)
{
  return std::chrono::duration<double>(Clock::now() - start).count();
}

/// One run of a problem, from its first file to its summary.
class Run
{
public:
  /// Checks all that it can before it touches the results of an earlier run.
  /// @p settings, if not null, are those that the problem came from.
  Run(const Problem &problem, const Settings *settings, const Console &console,
      Clock::time_point began)
      : problem_(problem), settings_(settings), console_(console), began_(began),
        start_(make_start(problem)), space_(problem.equations->space()),
        communicator_(space_.mesh().communicator()), speaks_(mpi::rank(communicator_) == 0),
        directory_(problem.output.directory),
        statistics_(problem.equations->statistics()), summary_{.time = problem.time.start,
                                                               .ranks = mpi::n_ranks(communicator_),
                                                               .plan = make_plan(*problem.equations,
                                                                                 start_.time)},
        adapter_(make_adapter(problem)), table_warnings_(problem),
        checkpoints_(directory_, space_, identity_of(problem, settings, summary_.plan))
  {
    if (directory_.empty() && (saves_regularly() || problem.checkpoints.resume))
      throw InputError("Checkpoints need an output directory.");
    if (problem.adjoint)
      adjoint_.emplace(problem, console);
    statistics_ = {};
    if (!start_.time.warn)
      start_.time.warn = [this](const std::string &text) { warn(text); };
    if (problem.checkpoints.resume)
      resume_if_saved();
    else if (checkpoints_.exist())
      move_earlier_run_aside();
    recorder_.emplace(problem.equations, start_.time, problem.output,
                      solution_ ? std::optional(solution_->current().time()) : std::nullopt);
    recorder_->restore(resumed_);
  }

  Summary go(const Observer &observer)
  {
    try
    {
      if (settings_ == nullptr)
        march(observer);
      else
        located(*settings_, [&] { march(observer); });
    }
    catch (const Error &error)
    {
      summary_.status = Summary::Status::failed;
      summary_.message = error.what();
      save_what_can_be_saved();
      throw;
    }

    write_summary();
    say(to_string(summary_));
    if (!directory_.empty())
      say("Results are in " + directory_.string() +
          (summary_.status == Summary::Status::interrupted && adjoint_
               ? ", without the adjoint's derivatives. For those, run it again.\n"
           : summary_.status == Summary::Status::interrupted
               ? ", with a checkpoint. Go on with --resume.\n"
           : recorder_->n_frames() == 0
               ? ".\n"
               : ": open solution.pvd (" + counted(recorder_->n_frames(), "frame") +
                     ") in ParaView.\n"));
    return summary_;
  }

private:
  bool saves_regularly() const
  {
    return problem_.checkpoints.every > 0 || problem_.checkpoints.wall_seconds;
  }

  void resume_if_saved()
  {
    std::optional<SavedRun> saved = checkpoints_.load([&](const std::string &text) { warn(text); });
    if (!saved)
      return warn("There is no checkpoint in " + directory_.string() +
                  ", so the run starts afresh.");
    if (saved->state.time > start_.time.end)
      throw OptionError("Time/end", "The checkpoint is at t = " + exact_text(saved->state.time) +
                                        ", after the end. Choose a later end, or run without "
                                        "--resume to start afresh.");
    say("Resuming from step " + std::to_string(saved->state.number) +
        ", at t = " + short_text(saved->state.time) + ".\n");
    start_.initial = {};
    statistics_ = saved->counts;
    remeshing_due_ = saved->state.numbers.erase("remeshing_due") > 0;
    resumed_.numbers = saved->state.numbers;
    solution_ =
        &own_solution_.emplace(resume(problem_.equations, std::move(saved->state), start_.time));
  }

  void move_earlier_run_aside()
  {
    OutputOptions without_files = problem_.output;
    without_files.directory.clear();
    const Recorder checks_monitors(problem_.equations, start_.time, without_files);

    std::filesystem::path aside;
    work_in(directory_, communicator_, [&] { aside = move_results_aside(directory_); });
    warn("An earlier run has a checkpoint in " + directory_.string() +
         ", so its results were moved to " + aside.string() + ". To go on with it, give --resume " +
         "and that directory as --output.");
  }

  void march(const Observer &observer)
  try
  {
    open_files();
    const bool is_steady = start_.time.steady;
    const bool starts_steady =
        is_steady || start_.time.initial_state == TimeOptions::InitialState::steady;
    if (!solution_ && adapter_ && !starts_steady)
    {
      const Stopwatch stopwatch(summary_.seconds.remesh);
      adapt_to_initial_data(problem_, *adapter_, start_.initial);
    }
    say("Solving for " + counted(space_.size(), "unknown") + " on " +
        counted(space_.mesh().n_cells(), "cell") + " and " + counted(summary_.ranks, "rank") +
        (is_steady ? ". No span of time is given, so the problem is steady"
                   : " with " + summary_.plan.scheme.name + ". The step is " +
                         (summary_.plan.adaptive ? "adaptive" : summary_.plan.step_control)) +
        ".\n");
    if (!solution_)
    {
      const InitialData initial = std::exchange(start_.initial, {});
      solution_ = adjoint_
                      ? &adjoint_->solve(start_.time)
                      : &own_solution_.emplace(solve(problem_.equations, initial, start_.time));
      if (adapter_ && starts_steady)
        adapt_to_steady_state();
    }
    summary_.seconds.setup = seconds_since(began_);

    summary_.status = take_steps(observer);
    if (summary_.status == Summary::Status::finished && saves_regularly())
      save_checkpoint();
    measure();
    if (adjoint_ && summary_.status != Summary::Status::interrupted)
    {
      progress_.reset();
      solution_ = nullptr;
      adjoint_->sweep_back(summary_);
    }
    warn_of_tables();
  }
  catch (const SingularSystem &error)
  {
    if (statistics_.steps > 0)
      throw;
    throw OptionError("Equation/residual", error.what());
  }

  void adapt_to_steady_state()
  {
    const Stopwatch stopwatch(summary_.seconds.remesh);
    for (int cycle = 0;
         cycle < adapter_->options().initial_cycles.value_or(0) && adapt(*adapter_, *solution_);
         ++cycle)
      ++statistics_.remeshes;
  }

  Summary::Status take_steps(const Observer &observer)
  {
    const Clock::time_point first_began = saved_at_ = Clock::now();
    const std::int64_t first = solution_->current().number();
    if (speaks_ && console_.output != nullptr)
      progress_.emplace(*console_.output, console_.is_terminal, solution_->current().time(),
                        start_.time.end);

    for (const Step &step : *solution_)
    {
      summary_.time = step.time();
      record(step);
      if (observer)
        observer(step);
      if (progress_)
        progress_->update(step.time(), step.size(), step.number(), seconds_since(first_began));

      // A checkpoint follows its step's remeshing, so a resumed run does not repeat that. The last
      // step is not remeshed, and its checkpoint says if it should have been.
      const auto is_due = [&](int every)
      { return every > 0 && step.number() > first && step.number() % every == 0; };
      remeshing_due_ |= is_due(problem_.adaptivity.every);
      if (step.is_last())
        break;
      if (std::exchange(remeshing_due_, false) && problem_.adaptivity.every > 0)
      {
        const Stopwatch stopwatch(summary_.seconds.remesh);
        statistics_.remeshes += adapt(*adapter_, *solution_) ? 1 : 0;
      }
      const bool interrupted =
          console_.interrupted && mpi::any(console_.interrupted(), communicator_);
      const std::optional<double> &patience = problem_.checkpoints.wall_seconds;
      if (interrupted || is_due(problem_.checkpoints.every) ||
          (patience && mpi::any(seconds_since(saved_at_) >= *patience, communicator_)))
        save_checkpoint();
      if (interrupted)
        return Summary::Status::interrupted;
    }
    return solution_->current().stopped() ? Summary::Status::stopped : Summary::Status::finished;
  }

  void record(const Step &step)
  {
    const Stopwatch stopwatch(summary_.seconds.output);
    recorder_->record(step);
    for (const Reading &reading : recorder_->readings())
      if (!std::isfinite(reading.value) && not_finite_.insert(reading.name).second)
        warn("The monitor '" + reading.name + "' is not finite at t = " + short_text(step.time()) +
             ".");
    if (!summary_.plan.adaptive && statistics_.rejected_steps > 0 &&
        !std::exchange(has_shortened_a_step_, true))
      warn("A fixed step failed, and was taken again in shorter ones, by t = " +
           short_text(step.time()) + ". Their error is not checked; steps.csv lists them.");
    if (std::has_single_bit(static_cast<std::uint64_t>(step.number())))
      warn_of_tables();
  }

  void save_checkpoint()
  {
    const Stopwatch stopwatch(summary_.seconds.output);
    recorder_->sync();
    State state = solution_->state();
    if (remeshing_due_)
      state.numbers["remeshing_due"] = 1;
    recorder_->save(state);
    checkpoints_.save(state, statistics_);
    saved_at_ = Clock::now();
  }

  /// The monitors and the errors of the summary.
  void measure()
  {
    const Stopwatch stopwatch(summary_.seconds.output);
    const Step &step = solution_->current();
    const bool is_recorded = step.is_last() && summary_.status != Summary::Status::failed;
    summary_.monitors = is_recorded ? recorder_->readings() : recorder_->read(step);
    for (const FieldValue &exact : problem_.exact)
      summary_.errors[exact.field.name()] =
          error_norms(space_, exact.field, exact.value, step.time(), step.value());
  }

  void warn_of_tables()
  {
    for (const std::string &warning : table_warnings_.take())
      warn(warning);
  }

  /// The first failure is the one to report, so a further one only costs its own part.
  void save_what_can_be_saved()
  {
    std::set<std::string> known = {summary_.message};
    const auto attempt = [&](const std::function<void()> &work)
    {
      try
      {
        work();
      }
      catch (const Error &error)
      {
        // The same cause may come back in other words, while the last state is measured.
        if (known.insert(error.what()).second &&
            dynamic_cast<const SingularSystem *>(&error) == nullptr)
          warn(error.what());
      }
    };
    if (solution_)
    {
      attempt([&] { recorder_->conclude(solution_->current()); });
      attempt([&] { measure(); });
    }
    attempt([&] { warn_of_tables(); });
    attempt([&] { write_summary(); });
    progress_.reset();
  }

  void open_files()
  {
    work_in(directory_, communicator_,
            [&]
            {
              const std::size_t numbers =
                  problem_.output.monitors.size() *
                  (1 + start_.time.sensitivities.size() +
                   (problem_.adjoint ? problem_.adjoint->options.controls.size() : 0));
              summary_file_.emplace(directory_ / "summary.json", 8192 + 256 * numbers);
              if (settings_ == nullptr)
                return;
              // A run of used.prm starts afresh, and does not write over the results beside it.
              Settings used = *settings_;
              used.set("Output/directory=");
              used.set("Checkpoint/resume=");
              ReservedFile(directory_ / "used.prm", 0).write(used.to_text());
            });
  }

  void write_summary()
  {
    summary_.cells = space_.mesh().n_cells();
    summary_.dofs = space_.size();
    summary_.structure = problem_.equations->structure();
    if (adapter_ || problem_.checkpoints.resume) // Its count of unknowns follows the mesh.
      summary_.plan.implicit_dofs = make_plan(*problem_.equations, start_.time).implicit_dofs;
    summary_.counts = statistics_;
    summary_.seconds.total = seconds_since(began_);
    work_in(directory_, communicator_,
            [&]
            {
              if (summary_file_)
                summary_file_->write(to_json(summary_));
            });
  }

  void say(const std::string &text)
  {
    if (progress_)
      progress_->clear();
    if (speaks_ && console_.output != nullptr)
      *console_.output << text << std::flush;
  }

  void warn(const std::string &warning)
  {
    say("");
    if (speaks_)
      console_.warn(warning);
  }

  const Problem &problem_;
  const Settings *settings_;
  const Console &console_;
  Clock::time_point began_;
  Start start_;
  Space space_;
  MPI_Comm communicator_;
  bool speaks_;
  const std::filesystem::path &directory_;
  Statistics &statistics_;

  Summary summary_;
  std::optional<MeshAdapter> adapter_;
  TableWarnings table_warnings_;
  Checkpoints checkpoints_;
  Clock::time_point saved_at_;
  std::optional<Recorder> recorder_;
  std::optional<ReservedFile> summary_file_;
  std::optional<AdjointRun> adjoint_;
  std::optional<Solution> own_solution_;
  /// The own one or the adjoint's. Null before the start, and once the sweep back has begun.
  Solution *solution_ = nullptr;
  /// Without its vectors.
  State resumed_;
  std::optional<Progress> progress_;
  /// The monitors that have been warned of.
  std::set<std::string> not_finite_;
  bool remeshing_due_ = false;
  bool has_shortened_a_step_ = false;
};
} // namespace

Summary run(const Problem &problem, const Console &console, const Observer &observer)
{
  return Run(problem, nullptr, console, Clock::now()).go(observer);
}

Summary run(const Settings &settings, const Console &console, MPI_Comm communicator)
{
  const Clock::time_point began = Clock::now();
  const Problem problem = make_problem(settings, console, communicator);
  mpi::collectively(communicator, [&] { protect_array_files(settings, problem.output.directory); });
  return located(settings, [&] { return Run(problem, &settings, console, began).go({}); });
}
} // namespace stepwell
