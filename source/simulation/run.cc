#include <stepwell/simulation/run.h>

#include "algebra/parallel.h"
#include "simulation/formats.h"
#include "simulation/located.h"
#include "simulation/progress.h"
#include "simulation/result_file.h"
#include "simulation/start.h"
#include "support/stopwatch.h"
#include "support/text.h"

#include <stepwell/form/table.h>

#include <bit>
#include <chrono>
#include <cmath>
#include <ostream>
#include <set>

namespace stepwell
{
using namespace simulation;

namespace
{
using Clock = std::chrono::steady_clock;

double seconds_since(Clock::time_point start)
{
  return std::chrono::duration<double>(Clock::now() - start).count();
}

/// The text of the lowest rank that has any. Collective.
std::string first_text(const std::string &text, MPI_Comm communicator)
{
  const int ranks = algebra::n_ranks(communicator);
  const auto source = static_cast<int>(
      algebra::minimum(text.empty() ? ranks : algebra::rank(communicator), communicator));
  if (ranks == 1 || source == ranks)
    return text;
  std::string shared = text;
  int size = static_cast<int>(text.size());
  MPI_Bcast(&size, 1, MPI_INT, source, communicator);
  shared.resize(size);
  MPI_Bcast(shared.data(), size, MPI_CHAR, source, communicator);
  return shared;
}

/// One run of a problem, from its first file to its summary.
class Run
{
public:
  /// @p settings, if not null, are those that the problem came from.
  Run(const Problem &problem, const Settings *settings, const Console &console,
      Clock::time_point began)
      : problem_(problem), settings_(settings), console_(console), began_(began),
        start_(make_start(problem)), space_(problem.equations->space()),
        communicator_(space_.mesh().communicator()), speaks_(algebra::rank(communicator_) == 0)
  {
    problem.equations->statistics() = {};
    summary_.time = problem.time.start;
    summary_.ranks = algebra::n_ranks(communicator_);
    summary_.plan = make_plan(*problem.equations, start_.time);
    recorder_.emplace(problem.equations, start_.time, problem.output);
  }

  Summary go(const std::function<void(const Step &)> &observer)
  {
    try
    {
      located_if_read([&] { march(observer); });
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
    if (!problem_.output.directory.empty())
      say("Results are in " + problem_.output.directory.string() +
          (recorder_->n_frames() == 0
               ? ".\n"
               : ": open solution.pvd (" + counted(recorder_->n_frames(), "frame") +
                     ") in ParaView.\n"));
    return summary_;
  }

private:
  void located_if_read(const std::function<void()> &work) const
  {
    return settings_ == nullptr ? work() : located(*settings_, work);
  }

  void march(const std::function<void(const Step &)> &observer)
  {
    open_files();
    say("Solving for " + counted(space_.size(), "unknown") + " on " +
        counted(space_.mesh().n_cells(), "cell") + " and " + counted(summary_.ranks, "rank") +
        " with " + summary_.plan.scheme.name + ". The step is " +
        (summary_.plan.adaptive ? "adaptive" : summary_.plan.step_control) + ".\n");
    solution_.emplace(solve(problem_.equations, std::move(start_.initial), start_.time));
    summary_.seconds.setup = seconds_since(began_);

    const Clock::time_point first_step = Clock::now();
    if (speaks_ && console_.output != nullptr)
      progress_.emplace(*console_.output, console_.is_terminal, start_.time.start, start_.time.end);
    for (const Step &step : *solution_)
    {
      summary_.time = step.time();
      record(step);
      if (observer)
        observer(step);
      if (progress_)
        progress_->update(step.time(), step.size(), step.number(), seconds_since(first_step));
    }

    measure_errors();
    warn_of_tables();
    summary_.status =
        solution_->current().stopped() ? Summary::Status::stopped : Summary::Status::finished;
  }

  void record(const Step &step)
  {
    const Stopwatch stopwatch(summary_.seconds.output);
    recorder_->record(step);
    for (const Reading &reading : recorder_->readings())
      if (!std::isfinite(reading.value) && not_finite_.insert(reading.name).second)
        warn("The monitor '" + reading.name + "' is not finite at t = " + short_text(step.time()) +
             ".");
    if (std::has_single_bit(static_cast<std::uint64_t>(step.number())))
      warn_of_tables();
  }

  void measure_errors()
  {
    const Stopwatch stopwatch(summary_.seconds.output);
    const Step &step = solution_->current();
    for (const FieldValue &exact : problem_.exact)
      summary_.errors[exact.field.name()] =
          error_norms(space_, exact.field, exact.value, step.time(), step.value());
  }

  /// Any rank may have been the one to read a table beyond its ends.
  void warn_of_tables()
  {
    std::vector<Expression> expressions = driving_expressions(problem_);
    for (const std::vector<FieldValue> &values : problem_.initial)
      for (const FieldValue &value : values)
        expressions.push_back(value.value);
    for (const FieldValue &exact : problem_.exact)
      expressions.push_back(exact.value);
    for (const Monitor &monitor : problem_.output.monitors)
      expressions.push_back(monitor.value);
    for (const FieldWriter::Derived &derived : problem_.output.derived)
      expressions.push_back(derived.value);
    expressions.push_back(problem_.stop_when.value_or(0));

    std::set<std::string> pending;
    for (const Expression &expression : expressions)
      for (const std::string &warning : take_table_warnings(expression))
        if (!table_warnings_.contains(warning))
          pending.insert(warning);
    for (std::string warning;
         !(warning = first_text(pending.empty() ? "" : *pending.begin(), communicator_)).empty();)
    {
      pending.erase(warning);
      table_warnings_.insert(warning);
      warn(warning);
    }
  }

  /// The first failure is the one to report, so a further one only costs its own part.
  void save_what_can_be_saved()
  {
    const auto attempt = [&](const std::function<void()> &work)
    {
      try
      {
        work();
      }
      catch (const Error &error)
      {
        if (error.what() != summary_.message)
          warn(error.what());
      }
    };
    if (solution_)
    {
      attempt([&] { recorder_->conclude(solution_->current()); });
      attempt([&] { measure_errors(); });
    }
    attempt([&] { warn_of_tables(); });
    attempt([&] { write_summary(); });
    progress_.reset();
  }

  void on_first_rank(const std::function<void(const std::filesystem::path &)> &write) const
  {
    algebra::collectively(communicator_,
                          [&]
                          {
                            if (speaks_ && !problem_.output.directory.empty())
                              write(problem_.output.directory);
                          });
  }

  void open_files()
  {
    on_first_rank(
        [&](const std::filesystem::path &directory)
        {
          const std::size_t numbers =
              problem_.output.monitors.size() * (1 + start_.time.sensitivities.size());
          summary_file_.emplace(directory / "summary.json", 8192 + 256 * numbers);
          if (settings_ == nullptr)
            return;
          // Without its directory, a run of used.prm does not write over the results beside it.
          Settings used = *settings_;
          used.set("Output/directory=");
          ReservedFile(directory / "used.prm", 0).write(used.to_text());
        });
  }

  void write_summary()
  {
    summary_.cells = space_.mesh().n_cells();
    summary_.dofs = space_.size();
    summary_.structure = problem_.equations->structure();
    summary_.counts = problem_.equations->statistics();
    summary_.monitors = recorder_->readings();
    summary_.seconds.total = seconds_since(began_);
    on_first_rank(
        [&](const std::filesystem::path &)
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

  Summary summary_;
  std::optional<Recorder> recorder_;
  std::optional<ReservedFile> summary_file_;
  std::optional<Solution> solution_;
  std::optional<Progress> progress_;
  /// What has been warned of.
  std::set<std::string> not_finite_, table_warnings_;
};
} // namespace

Summary run(const Problem &problem, const Console &console,
            const std::function<void(const Step &)> &observer)
{
  return Run(problem, nullptr, console, Clock::now()).go(observer);
}

Summary run(const Settings &settings, const Console &console, MPI_Comm communicator)
{
  const Clock::time_point began = Clock::now();
  const Problem problem = make_problem(settings, console, communicator);
  return located(settings, [&] { return Run(problem, &settings, console, began).go({}); });
}
} // namespace stepwell
