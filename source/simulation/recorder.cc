#include <stepwell/simulation/recorder.h>

#include "algebra/parallel.h"
#include "simulation/formats.h"
#include "simulation/frame_schedule.h"
#include "simulation/located.h"
#include "simulation/monitors.h"
#include "simulation/result_file.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>

namespace stepwell
{
using namespace simulation;

namespace
{
constexpr std::string_view frame_prefix = "solution-";

bool is_frame(const std::filesystem::path &file)
{
  const std::string stem = file.stem().string();
  return (file.extension() == ".vtu" || file.extension() == ".pvtu") &&
         stem.starts_with(frame_prefix) && stem.size() >= frame_prefix.size() + 5 &&
         stem.find_first_not_of("0123456789.-_", frame_prefix.size()) == std::string::npos;
}

/// Makes the directory, and takes out the frames of an earlier run, which would mix with the new.
void prepare(const std::filesystem::path &directory)
{
  try
  {
    create_directories(directory);
    for (const auto &entry : std::filesystem::directory_iterator(directory))
      if (is_frame(entry.path()) || entry.path().filename() == "solution.pvd" ||
          entry.path().filename() == "summary.json")
        remove(entry.path());
  }
  catch (const std::filesystem::filesystem_error &error)
  {
    throw RunError("Cannot write to the directory '" + directory.string() +
                   "': " + error.code().message() + ".");
  }
}
} // namespace

class Recorder::Implementation
{
public:
  Implementation(const std::shared_ptr<FiniteElementOperator> &equations, const TimeOptions &time,
                 const OutputOptions &options)
      : equations_(equations), communicator_(equations->space().mesh().communicator()),
        directory_(options.directory), parameters_(time.sensitivities),
        monitor_every_(options.monitor_every), monitors_(equations, options.monitors, parameters_),
        schedule_(time, options, time.stop_when != nullptr), counted_(equations->statistics())
  {
    if (monitor_every_ < 0)
      throw InputError("'monitor every' must be at least 0.");
    if (options.frames || !options.derived.empty())
    {
      const FieldWriter writer(equations->space(), options.derived);
      require_order(*equations, writer.order(), "A derived quantity");
      if (options.frames && !directory_.empty())
        writer_ = writer;
    }
    on_first_rank([&] { open_files(); });
  }

  void record(const Step &step)
  {
    if (step.number() > 0)
      write_step(step);
    if (step.number() == 0 || step.is_last() ||
        (monitor_every_ > 0 && step.number() % monitor_every_ == 0))
      write_monitors(step);
    if (writer_)
      for (const double t : schedule_.take_due(step))
        write_frame(step, t);
  }

  void conclude(const Step &step)
  {
    if (monitored_step_ != step.number())
      write_monitors(step);
    if (writer_ && (n_frames == 0 || !FrameSchedule::is_end_of(step, frame_time_)))
      write_frame(step, step.time());
  }

  std::vector<Reading> readings;
  int n_frames = 0;

private:
  void on_first_rank(const std::function<void()> &write) const
  {
    if (!directory_.empty())
      algebra::collectively(communicator_,
                            [&]
                            {
                              if (algebra::rank(communicator_) == 0)
                                write();
                            });
  }

  void open_files()
  {
    prepare(directory_);
    monitor_file_.emplace(directory_ / "monitors.csv", csv_header(monitors_.columns()));
    step_file_.emplace(directory_ / "steps.csv",
                       csv_header({"time", "step", "dofs", "error", "rejected_steps",
                                   "newton_iterations", "linear_iterations", "factorizations"}));
    if (writer_)
      frame_file_.emplace(directory_ / "solution.pvd",
                          "<?xml version=\"1.0\"?>\n"
                          "<VTKFile type=\"Collection\" version=\"0.1\">\n"
                          "  <Collection>\n",
                          "  </Collection>\n"
                          "</VTKFile>\n");
  }

  void write_step(const Step &step)
  {
    const Statistics &now = equations_->statistics();
    const auto since = [&](std::int64_t Statistics::*count)
    { return static_cast<double>(now.*count - counted_.*count); };
    const std::vector<double> row = {step.time(),
                                     step.size(),
                                     static_cast<double>(equations_->space().size()),
                                     step.error(),
                                     since(&Statistics::rejected_steps),
                                     since(&Statistics::newton_iterations),
                                     since(&Statistics::linear_iterations),
                                     since(&Statistics::factorizations)};
    counted_ = now;
    on_first_rank([&] { step_file_->append(csv_row(row)); });
  }

  void write_monitors(const Step &step)
  {
    readings.clear(); // Those of an earlier step must not outlive a failure here.
    readings = monitors_.read(step);
    monitored_step_ = step.number();
    on_first_rank([&] { monitor_file_->append(csv_row(monitors_.row(step.time(), readings))); });
  }

  void write_frame(const Step &step, double t)
  {
    const Snapshot solution = FrameSchedule::is_end_of(step, t) ? Snapshot(step) : step.at(t);
    std::vector<FieldWriter::Sensitivity> sensitivities;
    for (const std::string &parameter : parameters_)
      sensitivities.push_back({parameter, &solution.sensitivity(parameter)});

    std::string stem = std::to_string(n_frames);
    stem.insert(0, 5 - std::min<std::size_t>(stem.size(), 5), '0').insert(0, frame_prefix);
    const std::filesystem::path file = writer_->write(
        directory_ / stem, solution.time(), solution.derivatives(writer_->order()), sensitivities);
    on_first_rank(
        [&]
        {
          frame_file_->append("    <DataSet timestep=\"" + exact_text(t) + "\" file=\"" +
                              xml_escaped(file.filename().string()) + "\"/>\n");
        });
    ++n_frames;
    frame_time_ = t;
  }

  std::shared_ptr<FiniteElementOperator> equations_;
  MPI_Comm communicator_;
  std::filesystem::path directory_;
  std::vector<std::string> parameters_;
  int monitor_every_;
  Monitors monitors_;
  FrameSchedule schedule_;
  std::optional<FieldWriter> writer_;

  /// Open on the first rank only.
  std::optional<GrowingFile> monitor_file_, step_file_, frame_file_;

  /// As of the latest row of steps.csv.
  Statistics counted_;
  std::int64_t monitored_step_ = -1;
  double frame_time_ = 0;
};

Recorder::Recorder(const std::shared_ptr<FiniteElementOperator> &equations, const TimeOptions &time,
                   const OutputOptions &options)
    : implementation_(std::make_shared<Implementation>(equations, time, options))
{
}

void Recorder::record(const Step &step)
{
  implementation_->record(step);
}

void Recorder::conclude(const Step &step)
{
  implementation_->conclude(step);
}

const std::vector<Reading> &Recorder::readings() const
{
  return implementation_->readings;
}

int Recorder::n_frames() const
{
  return implementation_->n_frames;
}
} // namespace stepwell
