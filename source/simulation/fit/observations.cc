#include "simulation/fit/observations.h"

#include "simulation/output/monitors.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>

namespace stepwell::simulation
{
namespace
{
Location place_of(const Measurements &measured, std::size_t row)
{
  return {measured.file, row < measured.lines.size() ? measured.lines[row] : 0};
}

double time_of(const Measurements &measured, std::size_t row, const TimeOptions &time)
{
  if (time.steady)
    return time.start;
  const double t = measured.times[row], slack = 1e-9 * (time.end - time.start);
  if (!(t >= time.start - slack && t <= time.end + slack))
    throw InputError("The time " + exact_text(t) + " lies outside the run, from " +
                         exact_text(time.start) + " to " + exact_text(time.end) +
                         ". Change 'Time/start' or 'Time/end', or remove such rows.",
                     place_of(measured, row));
  return std::clamp(t, time.start, time.end);
}

double deviation_of(const Measurements &measured, std::size_t row, const std::string &name,
                    const FitOptions &options)
{
  if (options.uncertainties.empty())
    return 1;
  const auto given = options.uncertainties.find(name);
  if (given == options.uncertainties.end())
    throw InputError("The column '" + name + "' has no uncertainty. Give one to all or none.");
  const auto *column = std::get_if<std::string>(&given->second);
  if (column != nullptr && !measured.columns.contains(*column))
    throw InputError("There is no column '" + *column + "' for the uncertainty of '" + name + "'.",
                     {measured.file});
  const double deviation =
      column != nullptr ? measured.columns.at(*column)[row] : std::get<double>(given->second);
  if (!(deviation > 0 && std::isfinite(deviation)))
    throw InputError("The uncertainty of '" + name + "' must be above 0, not " +
                         short_text(deviation) + ".",
                     column != nullptr ? place_of(measured, row) : Location());
  return deviation;
}
} // namespace

std::vector<std::string> reading_names(const Problem &problem)
{
  if (problem.output.monitors.empty())
    throw InputError("A fit compares monitors with the columns of the same names, but there is no "
                     "monitor. Add one for each column, in subsection 'Monitors'.");
  std::vector<std::string> names =
      Monitors(problem.equations, problem.output.monitors, {}).columns();
  names.erase(names.begin());
  return names;
}

Observations::Observations(const Problem &problem, const Measurements &measured,
                           const FitOptions &options)
    : has_uncertainties(!options.uncertainties.empty())
{
  const std::vector<std::string> names = reading_names(problem);
  std::vector<std::string> known = names;
  for (const auto &[name, uncertainty] : options.uncertainties)
  {
    if (std::ranges::count(names, name) == 0)
      throw InputError("There is no monitor '" + name + "' to take an uncertainty. " +
                       advice(name, names));
    if (const auto *column = std::get_if<std::string>(&uncertainty))
      known.push_back(*column);
  }
  if (measured.times.empty() && !problem.time.steady)
    throw InputError("The data have no times. Put them in a column named 'time'.", {measured.file});
  for (const auto &[name, values] : measured.columns)
  {
    if (std::ranges::count(known, name) == 0)
      throw InputError("There is no monitor for the column '" + name + "'. " + advice(name, names));
    if (values.size() !=
        (measured.times.empty() ? measured.columns.begin()->second : measured.times).size())
      throw InputError("The column '" + name + "' needs a value for each row, or NaN for a gap.");
  }

  std::vector<double> sizes;
  for (const std::string &name : names)
  {
    const auto column = measured.columns.find(name);
    double lowest = HUGE_VAL, highest = -HUGE_VAL;
    for (std::size_t row = 0; column != measured.columns.end() && row < column->second.size();
         ++row)
      if (const double value = column->second[row]; std::isinf(value))
        throw InputError("The column '" + name + "' has an infinite value.");
      else if (!std::isnan(value))
      {
        data.push_back({time_of(measured, row, problem.time), columns.size(), value,
                        deviation_of(measured, row, name, options)});
        lowest = std::min(lowest, value);
        highest = std::max(highest, value);
      }
    if (lowest > highest)
      continue;
    columns.push_back(name);
    const double size = sizes.emplace_back(std::max(-lowest, highest));
    spreads.push_back(highest - lowest > 1e-9 * size ? highest - lowest : size);
  }
  if (data.empty())
    throw InputError("No monitor has a measured value. The monitors are " + join(names) + ".",
                     {measured.file});
  // Columns of such different sizes hardly share a unit.
  if (const auto [least, most] = std::ranges::minmax(sizes);
      !has_uncertainties && least > 0 && most > 100 * least)
    for (Datum &datum : data)
      datum.deviation = spreads[datum.column];
  std::ranges::stable_sort(data, {}, &Datum::time);
}
} // namespace stepwell::simulation
