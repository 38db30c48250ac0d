#include <stepwell/simulation/recorder.h>

#include "simulation/input/located.h"
#include "simulation/output/directory.h"
#include "simulation/output/formats.h"
#include "simulation/output/frame_schedule.h"
#include "simulation/output/monitors.h"
#include "simulation/output/result_file.h"
#include "support/collectives.h"
#include "support/text.h"

#include <array>
#include <charconv>
#include <limits>
#include <tuple>
#include <utility>

namespace stepwell
{
using namespace simulation;

namespace
{
constexpr std::string_view frame_marker = "    <DataSet timestep=\"";
constexpr double never = -std::numeric_limits<double>::infinity();

/// The number that a text starts with, or NaN.
double leading_number(std::string_view text)
{
  double number = std::numeric_limits<double>::quiet_NaN();
  std::from_chars(text.data(), text.data() + text.size(), number);
  return number;
}
} // namespace

class Recorder::Implementation
{
public:
  Implementation(const std::shared_ptr<FiniteElementOperator> &equations, const TimeOptions &time,
                 const OutputOptions &options, std::optional<double> resumed_time)
      : equations_(equations), communicator_(equations->space().mesh().communicator()),
        directory_(options.directory), parameters_(time.sensitivities),
        monitor_every_(options.monitor_every), monitors_(equations, options.monitors, parameters_),
        schedule_(time, options, time.stop_when != nullptr), resumed_time_(resumed_time),
        counted_(equations->statistics())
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

    std::array<double, 3> kept = {monitored_time_, frame_time_, static_cast<double>(n_frames)};
    mpi::maximum(kept, communicator_);
    std::tie(monitored_time_, frame_time_, n_frames) =
        std::tuple(kept[0], kept[1], static_cast<int>(kept[2]));
  }

  void record(const Step &step)
  {
    const bool is_resumed = step.time() == resumed_time_;
    if (step.number() > 0 && !is_resumed)
      write_step(step);
    if (step.number() == 0 || !is_resumed)
      monitors_.follow(step);
    if (step.number() == 0 || step.is_last() ||
        (monitor_every_ > 0 && step.number() % monitor_every_ == 0))
      write_monitors(step);
    if (writer_)
      for (const double t : schedule_.take_due(step))
        if (!is_resumed || (FrameSchedule::is_end_of(step, t) && !has_frame(step)))
          write_frame(step, t);
  }

  void conclude(const Step &step)
  {
    write_monitors(step);
    if (writer_ && !has_frame(step))
      write_frame(step, step.time());
  }

  void sync()
  {
    on_first_rank(
        [&]
        {
          for (std::optional<GrowingFile> *file : {&monitor_file_, &step_file_, &frame_file_})
            if (*file)
              (*file)->sync();
        });
  }

  Monitors &monitors() { return monitors_; }

  std::vector<Reading> readings;
  int n_frames = 0;

private:
  void on_first_rank(const std::function<void()> &work) const
  {
    work_in(directory_, communicator_, work);
  }

  bool has_frame(const Step &step) const { return FrameSchedule::is_end_of(step, frame_time_); }

  /// Keeps the lines up to the resumed time, which stands after @p marker, and tells @p kept of
  /// each.
  GrowingFile::Filter up_to_resumed_time(std::string_view marker,
                                         const std::function<void(double)> &kept) const
  {
    if (!resumed_time_)
      return {};
    return [marker, kept, last = *resumed_time_](std::string_view line)
    {
      const double t = leading_number(line.substr(std::min(marker.size(), line.size())));
      const bool stays = line.starts_with(marker) && t <= last;
      if (stays)
        kept(t);
      return stays;
    };
  }

  void open_files()
  {
    create_directories(directory_);
    remove(directory_ / "summary.json");
    monitor_file_.emplace(directory_ / "monitors.csv", csv_header(monitors_.columns()), "",
                          up_to_resumed_time("", [&](double t) { monitored_time_ = t; }));
    step_file_.emplace(directory_ / "steps.csv",
                       csv_header({"time", "step", "dofs", "error", "rejected_steps",
                                   "newton_iterations", "linear_iterations", "factorizations"}),
                       "", up_to_resumed_time("", [](double) {}));
    if (writer_ || (resumed_time_ && exists(directory_ / "solution.pvd")))
      frame_file_.emplace(directory_ / "solution.pvd",
                          "<?xml version=\"1.0\"?>\n"
                          "<VTKFile type=\"Collection\" version=\"0.1\">\n"
                          "  <Collection>\n",
                          "  </Collection>\n"
                          "</VTKFile>\n",
                          up_to_resumed_time(frame_marker, [&](double t) { count_frame(t); }));
    else
      remove(directory_ / "solution.pvd");

    // The other frames of an earlier run would mix with the new ones.
    for (const auto &entry : std::filesystem::directory_iterator(directory_))
      if (frame_number(entry.path()) >= n_frames || is_gradient(entry.path()))
        remove(entry.path());
  }

  void count_frame(double t)
  {
    ++n_frames;
    frame_time_ = t;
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
    if (std::exchange(monitored_time_, step.time()) != step.time())
      on_first_rank([&] { monitor_file_->append(csv_row(monitors_.row(step.time(), readings))); });
  }

  void write_frame(const Step &step, double t)
  {
    const Snapshot solution = FrameSchedule::is_end_of(step, t) ? Snapshot(step) : step.at(t);
    std::vector<FieldWriter::Sensitivity> sensitivities;
    for (const std::string &parameter : parameters_)
      sensitivities.push_back({parameter, &solution.sensitivity(parameter)});

    const std::filesystem::path file =
        writer_->write(directory_ / frame_stem(n_frames), solution.time(),
                       solution.derivatives(writer_->order()), sensitivities,
                       /*in_full_precision=*/step.is_last() && FrameSchedule::is_end_of(step, t));
    on_first_rank(
        [&]
        {
          frame_file_->append(std::string(frame_marker) + exact_text(t) + "\" file=\"" +
                              xml_escaped(file.filename().string()) + "\"/>\n");
        });
    count_frame(t);
  }

  std::shared_ptr<FiniteElementOperator> equations_;
  MPI_Comm communicator_;
  std::filesystem::path directory_;
  std::vector<std::string> parameters_;
  int monitor_every_;
  Monitors monitors_;
  FrameSchedule schedule_;
  std::optional<double> resumed_time_;
  std::optional<FieldWriter> writer_;

  /// Open on the first rank only.
  std::optional<GrowingFile> monitor_file_, step_file_, frame_file_;

  /// As of the latest row of steps.csv.
  Statistics counted_;
  double monitored_time_ = never;
  double frame_time_ = never;
};

Recorder::Recorder(const std::shared_ptr<FiniteElementOperator> &equations, const TimeOptions &time,
                   const OutputOptions &options, std::optional<double> resumed_time)
    : implementation_(std::make_shared<Implementation>(equations, time, options, resumed_time))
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

void Recorder::save(State &state) const
{
  implementation_->monitors().save(state);
}

void Recorder::restore(const State &state)
{
  implementation_->monitors().restore(state);
}

void Recorder::sync()
{
  implementation_->sync();
}

std::vector<Reading> Recorder::read(const Snapshot &solution) const
{
  return implementation_->monitors().read(solution);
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
