#include <stepwell/simulation/convergence.h>

#include "simulation/input/located.h"
#include "simulation/output/formats.h"
#include "simulation/output/progress.h"
#include "simulation/setup/start.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <ostream>
#include <set>

namespace stepwell
{
using namespace simulation;

namespace
{
constexpr int maximum_levels = 20;

/// The solution of one level at the end time.
struct Outcome
{
  Space space;
  Vector u;
  Summary summary;
};

Outcome run_level(const Problem &problem, const Console &console)
{
  Outcome outcome = {problem.equations->space()};
  outcome.summary = run(problem, console,
                        [&](const Step &step)
                        {
                          if (step.is_last())
                            outcome.u = step.value();
                        });
  return outcome;
}

/// The problem of a level: only its solution at the end time matters.
Problem make_level(Settings settings, Convergence::In in, int level, const Console &console,
                   MPI_Comm communicator)
{
  if (in == Convergence::In::space)
    settings.set("Mesh/refinements=" + std::to_string(settings.integer("Mesh/refinements") + level),
                 settings.location("Mesh/refinements"));
  Problem problem = make_problem(settings, console, communicator);
  problem.output = {.monitors = problem.output.monitors, .monitor_every = 0, .frames = false};
  problem.checkpoints = {};
  problem.adjoint.reset();
  problem.time.sensitivities.clear();
  problem.time.sensitivity_scheme.clear();
  if (problem.stop_when)
    throw InputError("A convergence study compares its levels at the end time. Leave the stop "
                     "condition out, with --set \"Time/stop when=\".",
                     settings.location("Time/stop when"));
  if (adapts(problem.adaptivity))
    throw InputError("A convergence study needs a mesh that does not adapt. Set 'every' and "
                     "'initial cycles' to 0, as with --set \"Adaptivity/every=0\".",
                     settings.location("Adaptivity/every"));

  if (in == Convergence::In::time && problem.time.steady)
    throw InputError("The file has no Time section, so the problem is steady and has no step to "
                     "halve. Study it in space.");
  if (in == Convergence::In::time)
  {
    TimeOptions &time = problem.time;
    const double span = time.end - time.start;
    time.step = std::ldexp(std::min(time.step.value_or(span / 10), span), -level);
    time.relative_tolerance = time.absolute_tolerance = std::nullopt;
    time.minimum_step = time.maximum_step = std::nullopt;
    time.field_tolerances.clear();
  }
  return problem;
}

std::optional<ErrorNorms> field_error(const Field &field, Convergence::In in, const Outcome &now,
                                      const std::optional<Outcome> &before)
{
  if (now.summary.errors.contains(field.name()))
    return now.summary.errors.at(field.name());
  if (!before)
    return std::nullopt;
  if (in == Convergence::In::space)
    return difference_norms(field, now.space, now.u, before->space, before->u);

  // The two spaces are built alike, so their entries match.
  Vector change = now.u;
  std::transform(change.local().begin(), change.local().end(), before->u.local().begin(),
                 change.local().begin(), std::minus<>());
  return error_norms(now.space, field, 0, now.summary.time, change);
}

void add_level(const Outcome &now, const std::optional<Outcome> &before, Convergence &study)
{
  std::size_t index = 0;
  const auto next_series = [&](const std::string &name) -> Convergence::Series &
  {
    if (!before)
      study.series.push_back({name});
    return study.series[index++];
  };

  for (const Element &element : now.space.elements())
  {
    const std::string &name = element.field.name();
    const std::optional<ErrorNorms> error = field_error(element.field, study.in, now, before);
    for (const auto norm : {&ErrorNorms::l2, &ErrorNorms::h1})
    {
      Convergence::Series &series = next_series(name + (norm == &ErrorNorms::l2 ? " L2" : " H1"));
      series.is_exact = now.summary.errors.contains(name);
      series.errors.push_back(error ? std::optional(*error.*norm) : std::nullopt);
    }
  }
  for (const Reading &reading : now.summary.monitors)
  {
    Convergence::Series &series = next_series(reading.name);
    series.errors.push_back(before ? std::optional(std::abs(reading.value - series.values.back()))
                                   : std::nullopt);
    series.values.push_back(reading.value);
  }
}

std::string printed(const char *format, std::optional<double> value)
{
  std::array<char, 400> text{'-'};
  if (value)
    std::snprintf(text.data(), text.size(), format, *value);
  return text.data();
}

std::string table_of(const Convergence &study, const std::vector<Convergence::Series> &columns)
{
  const bool in_time = study.in == Convergence::In::time;
  std::vector<std::vector<std::string>> rows(1);
  rows[0] = in_time ? std::vector<std::string>{"step"} : std::vector<std::string>{"cells", "dofs"};
  for (const Convergence::Level &level : study.levels)
    rows.push_back(in_time ? std::vector{short_text(level.step)}
                           : std::vector{std::to_string(level.cells), std::to_string(level.dofs)});

  for (const Convergence::Series &series : columns)
  {
    const std::string measure = series.is_exact ? "error" : "change";
    if (!series.values.empty())
      rows[0].push_back(series.name);
    rows[0].push_back(series.values.empty() ? series.name + " " + measure : measure);
    rows[0].emplace_back("order");
    for (std::size_t level = 0; level < study.levels.size(); ++level)
    {
      std::vector<std::string> &row = rows[level + 1];
      if (!series.values.empty())
        row.push_back(printed("%.10g", series.values[level]));
      row.push_back(printed("%.3e", series.errors[level]));
      row.push_back(printed("%.2f", series.order(level)));
    }
  }
  return aligned(rows, "  ");
}
} // namespace

std::optional<double> Convergence::Series::order(std::size_t level) const
{
  if (level == 0 || level >= errors.size() || !(errors[level - 1] > 0) || !(errors[level] > 0))
    return std::nullopt;
  return std::log2(*errors[level - 1] / *errors[level]);
}

Convergence converge(const Settings &settings, Convergence::In in, int levels,
                     const Console &console, MPI_Comm communicator)
{
  if (levels < 2 || levels > maximum_levels)
    throw InputError("A convergence study takes from 2 to " + std::to_string(maximum_levels) +
                     " levels, not " + std::to_string(levels) + ".");
  std::set<std::string> warned;
  const Console quiet = {.warn = [&](const std::string &warning)
                         {
                           if (warned.insert(warning).second)
                             console.warn(warning);
                         }};

  Convergence study = {.in = in};
  std::optional<Outcome> before;
  for (int level = 0; level < levels; ++level)
  {
    Problem problem = make_level(settings, in, level, quiet, communicator);
    if (level > 0 && lower_case(problem.time.scheme) == "auto" && !problem.time.method &&
        !problem.time.steady)
      problem.time.scheme = study.scheme; // "auto" might choose another on a finer level
    Outcome now = located(settings, [&] { return run_level(problem, quiet); });

    const Summary &summary = now.summary;
    study.scheme = summary.plan.scheme.name;
    study.levels.push_back(
        {summary.plan.adaptive ? 0 : problem.time.step.value_or(0), summary.cells, summary.dofs});
    add_level(now, before, study);
    if (console.output != nullptr && mpi::rank(communicator) == 0)
      *console.output << "Level " << level + 1 << " of " << levels << ": "
                      << counted(summary.dofs, "unknown") << ", "
                      << counted(summary.counts.steps, "step") << ", "
                      << duration_text(summary.seconds.total) << std::endl;
    before = std::move(now);
  }
  return study;
}

std::string to_string(const Convergence &convergence)
{
  const bool in_time = convergence.in == Convergence::In::time;
  std::string text =
      std::string("Convergence in ") + (in_time ? "time" : "space") +
      (convergence.scheme == "steady" ? ", of the steady state:\n"
                                      : " under " + convergence.scheme + ", at the end time:\n");
  const std::vector<Convergence::Series> &series = convergence.series;
  bool any_exact = false, any_change = false;
  for (auto first = series.begin(); first != series.end();)
  {
    // A field's two norms share a table.
    const auto last = first + (first->values.empty() && first + 1 != series.end() ? 2 : 1);
    text += '\n' + table_of(convergence, {first, last});
    (first->is_exact ? any_exact : any_change) = true;
    first = last;
  }

  text += '\n';
  if (any_exact)
    text += std::string("An error is against the exact solution. It stops falling where the error "
                        "in ") +
            (in_time ? "space" : "time") + " takes over.\n";
  if (any_change)
    text += "A change is from the level before.\n";
  return text;
}
} // namespace stepwell
