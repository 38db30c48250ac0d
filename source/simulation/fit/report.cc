#include "simulation/fit/report.h"

#include "simulation/output/formats.h"
#include "support/text.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>

namespace stepwell
{
using namespace simulation;

namespace
{
std::string printed(const char *format, double value)
{
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), format, value);
  return text.data();
}
} // namespace

std::string simulation::fit_table(const Trial &trial, const Observations &observations)
{
  const std::size_t n = observations.columns.size();
  std::vector<std::vector<double>> rows;
  for (std::size_t i = 0; i < trial.model.size(); ++i)
  {
    const Observations::Datum &datum = observations.data[i];
    if (rows.empty() || rows.back()[0] != datum.time || !std::isnan(rows.back()[1 + datum.column]))
      rows.emplace_back(1 + 2 * n, NAN)[0] = datum.time;
    rows.back()[1 + datum.column] = trial.model[i];
    rows.back()[1 + n + datum.column] = datum.value;
  }
  for (const std::vector<double> &step : trial.course)
    rows.emplace_back(step).resize(1 + 2 * n, NAN);
  std::ranges::stable_sort(rows, {}, [](const std::vector<double> &row) { return row[0]; });

  std::vector<std::string> names = {"time"};
  for (const char *prefix : {"", "measured "})
    for (const std::string &column : observations.columns)
      names.push_back(prefix + column);
  std::string text = csv_header(names);
  for (const std::vector<double> &row : rows)
    text += csv_row(row);
  return text;
}

const Fit::Estimate &Fit::parameter(const std::string &name) const
{
  std::vector<std::string> names;
  for (const Estimate &estimate : parameters)
  {
    if (estimate.name == name)
      return estimate;
    names.push_back(estimate.name);
  }
  throw InputError("'" + name + "' was not fitted. " + advice(name, names));
}

std::string to_string(const Fit &fit)
{
  std::vector<std::vector<std::string>> rows = {{"parameter", "value", "standard error"}};
  if (fit.parameters.size() > 1)
    rows[0].emplace_back("correlations");
  for (std::size_t j = 0; j < fit.parameters.size(); ++j)
  {
    const Fit::Estimate &parameter = fit.parameters[j];
    rows.push_back({parameter.name, printed("%.8g", parameter.value),
                    std::isnan(parameter.standard_error) ? "unknown"
                    : std::isinf(parameter.standard_error)
                        ? "not determined"
                        : printed("%.3g", parameter.standard_error)});
    std::vector<std::string> correlations;
    for (const double correlation : fit.correlations[j])
      correlations.push_back(printed("%6.3f", correlation));
    if (correlations.size() > 1)
      rows.back().push_back(join(correlations, " "));
  }

  std::vector<std::vector<std::string>> columns = {{"column", "values", "rms residual"}};
  for (const Fit::Column &column : fit.columns)
    columns.push_back({column.name, std::to_string(column.count), printed("%.3g", column.rms)});

  constexpr std::array endings = {"Converged", "Did not converge", "Interrupted"};
  return endings.at(static_cast<std::size_t>(fit.status)) + (" after " + counted(fit.runs, "run")) +
         (fit.failed_runs > 0 ? ", of which " + std::to_string(fit.failed_runs) + " failed" : "") +
         ".\n" + aligned(rows, "  ") + aligned(columns, "  ");
}

std::string to_json(const Fit &fit)
{
  JsonMembers parameters, correlations, columns;
  for (std::size_t j = 0; j < fit.parameters.size(); ++j)
  {
    const Fit::Estimate &parameter = fit.parameters[j];
    parameters.emplace_back(parameter.name,
                            json_object({{"value", json_number(parameter.value)},
                                         {"standard_error", json_number(parameter.standard_error)},
                                         {"step_error", json_number(parameter.step_error)},
                                         {"at_bound", parameter.at_bound ? "true" : "false"}}));
    JsonMembers row;
    for (std::size_t k = 0; k < fit.parameters.size(); ++k)
      row.emplace_back(fit.parameters[k].name, json_number(fit.correlations[j][k]));
    correlations.emplace_back(parameter.name, json_object(row));
  }
  std::vector<std::string> groups;
  for (std::vector<std::string> group : fit.indistinguishable)
  {
    std::ranges::transform(group, group.begin(), json_string);
    groups.push_back(json_array(group));
  }
  for (const Fit::Column &column : fit.columns)
    columns.emplace_back(column.name, json_object({{"count", std::to_string(column.count)},
                                                   {"rms", json_number(column.rms)}}));

  constexpr std::array statuses = {"converged", "unfinished", "interrupted"};
  JsonMembers members = {{"status", json_string(statuses.at(static_cast<std::size_t>(fit.status)))},
                         {"parameters", json_object(parameters)},
                         {"correlations", json_object(correlations)},
                         {"indistinguishable", json_array(groups)},
                         {"columns", json_object(columns)},
                         {"reduced_chi_squared", json_number(fit.reduced_chi_squared)},
                         {"runs", std::to_string(fit.runs)},
                         {"failed_runs", std::to_string(fit.failed_runs)}};
  if (!fit.message.empty())
    members.emplace(members.begin() + 1, "message", json_string(fit.message));
  return json_document(members);
}
} // namespace stepwell
