#include "simulation/run/adjoint_run.h"

#include "simulation/input/located.h"
#include "simulation/output/directory.h"
#include "simulation/output/formats.h"
#include "simulation/output/monitors.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <ostream>

namespace stepwell::simulation
{
namespace
{
struct Interruption
{
};

/// Each entry of the wanted monitors, under the name of its reading.
std::vector<Monitor> objectives_of(const Problem &problem)
{
  const std::vector<std::string> &wanted = problem.adjoint->objectives;
  std::vector<Monitor> objectives;
  std::vector<std::string> known;
  for (const Monitor &monitor : problem.output.monitors)
  {
    known.push_back(monitor.name);
    const std::vector<int> shape =
        located(monitor.value.location(),
                [&] { return Functional(problem.equations, monitor.value).shape(); });
    for (const Monitor &entry : entries_of(monitor, shape))
    {
      if (!shape.empty())
        known.push_back(entry.name);
      if (wanted.empty() || std::ranges::count(wanted, monitor.name) > 0 ||
          std::ranges::count(wanted, entry.name) > 0)
        objectives.push_back(entry);
    }
  }
  for (const std::string &name : wanted)
    if (std::ranges::count(known, name) == 0)
      throw OptionError("Sensitivities/objective",
                        "There is no monitor '" + name + "'. " + advice(name, known));
  return objectives;
}
} // namespace

AdjointRun::AdjointRun(const Problem &problem, Console console)
    : problem_(problem), console_(std::move(console)), mesh_(problem.equations->space().mesh())
{
  if (!problem.time.sensitivities.empty())
    throw InputError("A run takes either forward sensitivities or the adjoint. Name the parameters "
                     "among the adjoint's controls alone.");
  if (problem.checkpoints.resume)
    throw OptionError("Checkpoint/resume",
                      "The adjoint sweeps back to the start, so it cannot go on "
                      "from a checkpoint. Run it without --resume.");
  std::vector<Expression> objectives;
  for (const Monitor &objective : objectives_of(problem))
  {
    names_.push_back(objective.name);
    objectives.push_back(objective.value);
  }
  AdjointOptions options = problem.adjoint->options;
  options.progress = [this](const AdjointOptions::Progress &progress) { follow(progress); };
  adjoint_.emplace(problem.equations, problem.initial, objectives, options);
}

std::string AdjointRun::description() const
{
  return "of " + join(names_) + " by " + join(problem_.adjoint->options.controls);
}

void AdjointRun::say(const std::string &text) const
{
  if (console_.output != nullptr && mpi::rank(mesh_.communicator()) == 0)
    *console_.output << text << std::flush;
}

void AdjointRun::follow(const AdjointOptions::Progress &progress)
{
  if (shown_)
    shown_->update(progress.time, std::abs(latest_.time - progress.time),
                   progress.steps - progress.steps_reversed, MPI_Wtime() - began_);
  latest_ = progress;
  if (problem_.adjoint->options.progress)
    problem_.adjoint->options.progress(progress);
  if (console_.interrupted && mpi::any(console_.interrupted(), mesh_.communicator()))
    throw Interruption();
}

void AdjointRun::sweep_back(Summary &summary)
{
  say("Sweeping back for the derivatives " + description() + ".\n");
  began_ = MPI_Wtime();
  latest_.time = summary.time;
  if (console_.output != nullptr && mpi::rank(mesh_.communicator()) == 0 &&
      summary.time > problem_.time.start)
    shown_.emplace(*console_.output, console_.is_terminal, summary.time, problem_.time.start);
  std::vector<Gradient> gradients;
  try
  {
    gradients = adjoint_->gradients();
  }
  catch (const Interruption &)
  {
    summary.status = Summary::Status::interrupted;
  }
  shown_.reset();
  if (gradients.empty())
    return;
  say("It kept " + short_text(std::ceil(1e-5 * static_cast<double>(latest_.memory)) / 10) +
      " MB, and took " + counted(latest_.steps_repeated, "step") + " again.\n");

  for (std::size_t i = 0; i < names_.size(); ++i)
  {
    std::ranges::find(summary.monitors, names_[i], &Reading::name)->sensitivities =
        gradients[i].parameters;
    summary.gradients[names_[i]] = std::move(gradients[i]);
  }
  write_arrays(summary);
}

/// On their own mesh, whatever the run has adapted it to.
void AdjointRun::write_arrays(const Summary &summary) const
{
  if (problem_.adjoint->arrays.empty() || problem_.output.directory.empty())
    return;
  std::vector<Element> elements;
  std::vector<FieldValue> values;
  std::vector<FieldWriter::Derived> derivatives;
  for (const auto &[value, element] : problem_.adjoint->arrays)
  {
    elements.push_back(element);
    values.push_back({element.field, value});
    const std::string &array = element.field.name();
    for (const auto &[objective, gradient] : summary.gradients)
      if (gradient.arrays.contains(array))
        derivatives.push_back(
            {join({"d(", objective, ")/d(", array, ")"}, ""), gradient.arrays.at(array).field});
  }
  const Space space(mesh_, elements);
  const Vector arrays = space.interpolate(values);
  const std::filesystem::path file =
      FieldWriter(space, derivatives)
          .write(problem_.output.directory / gradient_stem, summary.time, {&arrays}, {},
                 /*in_full_precision=*/true);
  say("The derivatives by the arrays are in " + file.string() + ".\n");
}
} // namespace stepwell::simulation
