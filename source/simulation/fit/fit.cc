#include <stepwell/simulation/fit.h>

#include "simulation/fit/estimates.h"
#include "simulation/fit/report.h"
#include "simulation/input/located.h"
#include "simulation/input/prm_reader.h"
#include "simulation/input/values.h"
#include "simulation/output/directory.h"
#include "simulation/output/result_file.h"
#include "simulation/setup/start.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <array>

namespace stepwell
{
using namespace simulation;

namespace
{
constexpr int most_reweighings = 8;

/// Those of a file's definitions, and those that a program's expressions hold.
std::vector<Parameter> all_parameters(const Problem &problem)
{
  std::vector<Expression> expressions = driving_expressions(problem);
  for (const std::vector<FieldValue> &values : problem.initial)
    for (const FieldValue &initial : values)
      expressions.push_back(initial.value);
  for (const Monitor &monitor : problem.output.monitors)
    expressions.push_back(monitor.value);
  std::vector<Parameter> all = problem.scope.parameters();
  for (const Expression &expression : expressions)
    for (const Parameter &parameter : parameters_of(expression))
      if (std::ranges::find(all, parameter.name(), &Parameter::name) == all.end())
        all.push_back(parameter);
  return all;
}

Parameter find_parameter(const std::vector<Parameter> &all, const std::string &name)
{
  std::vector<std::string> choices;
  for (const Parameter &parameter : all)
  {
    if (parameter.name() == name)
      return parameter;
    choices.push_back(parameter.name());
  }
  throw InputError("'" + name +
                   "' is not a parameter, which is a definition that is a plain number. " +
                   advice(name, choices));
}

void check_bounds(const Parameter &parameter, const FitOptions::Bounds &bounds)
{
  if (!(bounds.lower < bounds.upper && bounds.lower <= parameter.value() &&
        parameter.value() <= bounds.upper))
    throw InputError("The bounds of '" + parameter.name() + "' are " + short_text(bounds.lower) +
                     " and " + short_text(bounds.upper) +
                     ". They must rise, and hold its first value, " +
                     short_text(parameter.value()) + ".");
}

std::vector<Parameter> chosen_parameters(const Problem &problem, const FitOptions &options)
{
  const std::vector<Parameter> all = all_parameters(problem);
  if (options.parameters.empty())
    throw InputError("Name at least one parameter to fit.");
  std::vector<Parameter> chosen;
  for (const std::string &name : options.parameters)
  {
    if (std::ranges::count(options.parameters, name) > 1)
      throw InputError("The parameter '" + name + "' is named twice.");
    chosen.push_back(find_parameter(all, name));
  }
  for (const auto &[name, bounds] : options.bounds)
    check_bounds(find_parameter(all, name), bounds);
  return chosen;
}

/// @p prm_text, if given, makes fitted.prm from the values.
Fit fit_with(const Trials::MakeProblem &make, Observations observations,
             const std::vector<double> &start, const FitOptions &options, const Console &console,
             MPI_Comm communicator,
             const std::function<std::string(const std::vector<double> &)> &prm_text = {})
{
  std::vector<FitOptions::Bounds> bounds;
  for (const std::string &name : options.parameters)
    bounds.push_back(options.bounds.contains(name) ? options.bounds.at(name)
                                                   : FitOptions::Bounds());
  const std::filesystem::path &directory = options.directory;
  // A directory that cannot be written must show before the work.
  work_in(directory, communicator,
          [&]
          {
            create_directories(directory);
            const ReservedFile probe(directory / "fit.probe", 0);
          });

  Trials trials(make, observations, options, console, communicator);
  std::optional<Search> search;
  std::optional<Trial> finer;
  Fit fit;
  try
  {
    search.emplace(trials, observations, bounds, options, start);
    for (const std::string &warning : search->best().warnings)
      trials.warn(warning);
    if (effective_parameters(search->best(), observations).empty())
      throw InputError("No measured monitor depends on " + join(options.parameters, " or ") +
                       " at the first values. Start from others, or fit other parameters.");
    fit.message = search->minimise();
    for (int pass = 0; pass < most_reweighings && trials.runs < options.maximum_runs &&
                       reweigh(search->best(), observations);
         ++pass)
    {
      trials.say("The columns scatter by different amounts, so each is now divided by its own.\n");
      fit.message = search->minimise();
    }
    if (fit.message.empty())
    {
      finer = trials.finer(search->best().values);
      fit.status = Fit::Status::converged;
    }
  }
  catch (const Trials::Interruption &)
  {
    fit.status = Fit::Status::interrupted;
    if (!search)
      return fit;
  }

  fit.runs = trials.runs;
  fit.failed_runs = trials.failed_runs;
  const Trial &best = search->best();
  const std::vector<std::string> doubts =
      estimate(*search, finer, observations, options, trials.precision(), fit);
  trials.say(to_string(fit));
  for (const std::string &warning : best.warnings)
    trials.warn(warning);
  for (const std::string &doubt : doubts)
    trials.warn(doubt);
  work_in(directory, communicator,
          [&]
          {
            ReservedFile(directory / "fit.json", 0).write(to_json(fit));
            ReservedFile(directory / "fit.csv", 0).write(fit_table(best, observations));
            if (prm_text)
              ReservedFile(directory / "fitted.prm", 0).write(prm_text(best.values));
            trials.say("Results are in " + directory.string() + ": fit.json, fit.csv" +
                       (prm_text ? ", fitted.prm.\n" : ".\n"));
          });
  return fit;
}

std::vector<double> values_of(const std::vector<Parameter> &parameters)
{
  std::vector<double> values(parameters.size());
  std::ranges::transform(parameters, values.begin(), &Parameter::value);
  return values;
}

FitOptions read_options(const Settings &settings, const Problem &problem,
                        const std::vector<std::string> &parameters)
{
  FitOptions options = {.parameters = parameters,
                        .maximum_runs = settings.integer("Fitting/maximum runs"),
                        .directory = problem.output.directory};
  const Scope &scope = problem.scope;
  for (const Settings::Entry &entry : settings.entries("Fitting/Bounds"))
  {
    const std::vector<std::string> ends = split(entry.value, ",");
    if (ends.size() != 2)
      throw InputError("Give a lower and an upper bound, as in '0, 100' or '0, free'.",
                       entry.where);
    FitOptions::Bounds &bounds = options.bounds[entry.name];
    if (ends[0] != "free")
      bounds.lower = scope.number(ends[0], entry.where);
    if (ends[1] != "free")
      bounds.upper = scope.number(ends[1], entry.where);
    located(entry.where,
            [&] { check_bounds(find_parameter(scope.parameters(), entry.name), bounds); });
  }
  for (const Settings::Entry &entry : settings.entries("Fitting/Uncertainties"))
    for (const std::string &name : split_names(entry.name, entry.where))
      if (entry.value.starts_with('"'))
        options.uncertainties[name] = unquoted(entry.value);
      else if (const double deviation = scope.number(entry.value, entry.where); deviation > 0)
        options.uncertainties[name] = deviation;
      else
        throw InputError("An uncertainty must be above 0.", entry.where);
  return options;
}

Measurements read_data(const std::filesystem::path &file, const Problem &problem,
                       const FitOptions &options, const Console &console, MPI_Comm communicator)
{
  std::vector<std::string> names = reading_names(problem);
  for (const auto &entry : options.uncertainties)
    if (const auto *column = std::get_if<std::string>(&entry.second);
        column != nullptr && std::ranges::count(names, *column) == 0)
      names.push_back(*column);
  Measurements data;
  mpi::collectively(communicator,
                    [&]
                    {
                      data = read_measurements(file, names);
                      if (std::error_code none;
                          equivalent(file, options.directory / "fit.csv", none))
                        throw InputError("The fit would write over its data. Rename them, or give "
                                         "another --output.",
                                         {file.string()});
                    });
  if (!data.other_columns.empty() && mpi::rank(communicator) == 0)
    console.warn(file.string() +
                 ": These columns are not fitted, since no monitor has their name: " +
                 join(data.other_columns) + ".");
  constexpr auto seconds =
      std::to_array<std::string_view>({"", "-", "s", "sec", "secs", "second", "seconds"});
  if (std::ranges::count(seconds, lower_case(data.time_unit)) == 0 && !problem.time.steady &&
      mpi::rank(communicator) == 0)
    console.warn(file.string() + ": The times are in '" + data.time_unit +
                 "', and are taken as they stand. Unless that is the model's unit of time too, "
                 "convert them, or the fitted values will be off by that factor.");
  return data;
}
} // namespace

Fit fit(const Problem &problem, const Measurements &data, const FitOptions &options,
        const Console &console)
{
  if (!problem.equations)
    throw InputError("The problem has no equations.");
  if (adapts(problem.adaptivity))
    throw InputError("Each run of a fit must start from the same mesh, but this problem adapts "
                     "its own. Fit its Settings, from which the mesh is made anew.");
  const std::vector<Parameter> parameters = chosen_parameters(problem, options);
  const auto assign = [&](const std::vector<double> &values)
  {
    for (std::size_t j = 0; j < values.size(); ++j)
      parameters[j].set_value(values[j]);
  };
  const auto make = [&](const std::vector<double> &values, bool differentiates, const Console &)
  {
    assign(values);
    Problem trial = problem;
    trial.time.sensitivities = differentiates ? options.parameters : std::vector<std::string>();
    trial.time.sensitivity_scheme.clear();
    return trial;
  };

  const std::vector<double> start = values_of(parameters);
  try
  {
    Fit result = fit_with(make, Observations(problem, data, options), start, options, console,
                          problem.equations->space().mesh().communicator());
    assign(start);
    for (std::size_t j = 0; j < result.parameters.size(); ++j)
      parameters[j].set_value(result.parameters[j].value);
    return result;
  }
  catch (const Error &)
  {
    assign(start);
    throw;
  }
}

Fit fit(const Settings &settings, const std::filesystem::path &data,
        const std::vector<std::string> &parameters, const Console &console, MPI_Comm communicator)
{
  const auto with_values = [&](const std::vector<double> &values)
  {
    Settings changed = settings;
    for (std::size_t j = 0; j < values.size(); ++j)
    {
      const std::string key = "Definitions/" + parameters[j];
      changed.set(key + "=" + exact_text(values[j]), settings.location(key));
    }
    return changed;
  };
  const auto make =
      [&](const std::vector<double> &values, bool differentiates, const Console &quiet)
  {
    Settings trial = with_values(values);
    for (const Settings::Entry &entry : settings.entries("Sensitivities"))
      trial.set("Sensitivities/" + entry.name + "=");
    if (differentiates)
      trial.set("Sensitivities/parameters=" + join(parameters), {"--parameters"});
    return make_problem(trial, quiet, communicator);
  };
  const auto prm_text = [&](const std::vector<double> &values)
  {
    Settings fitted = with_values(values);
    fitted.set("Output/directory=");
    fitted.set("Checkpoint/resume=");
    return fitted.to_text();
  };

  return located(settings,
                 [&]
                 {
                   // Its warnings come again from the first trial.
                   Problem problem = make({}, false, {.warn = [](const std::string &) {}});
                   const FitOptions options = read_options(settings, problem, parameters);
                   const std::vector<double> start = values_of(chosen_parameters(problem, options));
                   Observations observations(
                       problem, read_data(data, problem, options, console, communicator), options);
                   problem = {};
                   return fit_with(make, std::move(observations), start, options, console,
                                   communicator, prm_text);
                 });
}
} // namespace stepwell
