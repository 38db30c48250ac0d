#include "simulation/fit/estimates.h"

#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace stepwell::simulation
{
namespace
{
/// Of one column, in the order of time.
struct Residuals
{
  double count = 0, squares = 0;
  /// Of the residuals over their deviations: the sums of squares, and of products of neighbours.
  double weighted_squares = 0, products = 0, last = 0;

  /// Of independent residuals, the correlation of neighbours has the variance 1 / n.
  bool follow_a_pattern() const
  {
    return products > std::max(0.5, 3 / std::sqrt(count)) * weighted_squares;
  }
};

std::vector<Residuals> residuals_of(const Trial &trial, const Observations &observations)
{
  std::vector<Residuals> columns(observations.columns.size());
  const std::vector<double> excess = excess_of(trial, observations);
  for (std::size_t i = 0; i < excess.size(); ++i)
  {
    Residuals &column = columns[observations.data[i].column];
    const double weighted = excess[i] / observations.data[i].deviation;
    column.count += 1;
    column.squares += excess[i] * excess[i];
    column.weighted_squares += weighted * weighted;
    column.products += weighted * column.last;
    column.last = weighted;
  }
  return columns;
}

/// Parameters belong together if they share an open combination, or if each is lost in its error
/// only because the other can make up for it.
std::vector<std::vector<std::string>> groups_of(const LinearModel &model, const Fit &fit)
{
  const std::size_t n = fit.parameters.size();
  const auto is_lost = [&](std::size_t j)
  { return fit.parameters[j].standard_error > 0.5 * std::abs(fit.parameters[j].value); };
  std::vector<std::size_t> leader(n);
  std::iota(leader.begin(), leader.end(), 0);
  for (std::size_t j = 0; j < n; ++j)
    for (std::size_t k = 0; k < j; ++k)
      if (is_lost(j) && is_lost(k) &&
          (std::abs(model.openness(j, k)) > 1e-4 || std::abs(fit.correlations[j][k]) > 0.99))
        std::ranges::replace(leader, std::size_t{leader[j]}, std::size_t{leader[k]});

  std::vector<std::vector<std::string>> groups;
  for (std::size_t j = 0; j < n; ++j)
  {
    std::vector<std::string> group;
    for (std::size_t k = 0; k < n; ++k)
      if (leader[k] == j)
        group.push_back(fit.parameters[k].name);
    if (group.size() > 1 || (group.size() == 1 && std::isinf(fit.parameters[j].standard_error)))
      groups.push_back(group);
  }
  return groups;
}

std::vector<std::string> doubts_of(const Fit &fit)
{
  std::vector<std::string> doubts;
  for (const std::vector<std::string> &group : fit.indistinguishable)
    doubts.push_back(group.size() == 1
                         ? "No measured monitor depends on '" + group[0] +
                               "' near this value, so the data say nothing of it."
                         : "The data cannot tell these parameters apart: " + join(group) +
                               ". Other values fit as well. Hold one, or measure something else.");
  for (const Fit::Estimate &parameter : fit.parameters)
  {
    if (parameter.at_bound)
      doubts.push_back("'" + parameter.name + "' is at its bound, " + short_text(parameter.value) +
                       ". The standard errors are those that it would have without.");
    if (std::abs(parameter.step_error) > 1e-4 * std::abs(parameter.value) &&
        !(std::abs(parameter.step_error) <= parameter.standard_error))
      doubts.push_back("Finer time steps would move '" + parameter.name + "' by " +
                       short_text(parameter.step_error) +
                       ", which its standard error does not cover. Tighten the tolerance, or "
                       "shorten the step.");
  }
  if (std::ranges::any_of(fit.parameters, [](auto &p) { return std::isnan(p.standard_error); }))
    doubts.emplace_back("There are too few data to show their own scatter. For standard errors, "
                        "give it in 'Fitting/Uncertainties'.");
  return doubts;
}
} // namespace

bool reweigh(const Trial &trial, Observations &observations)
{
  if (observations.has_uncertainties)
    return false;
  const std::vector<Residuals> columns = residuals_of(trial, observations);
  // A noisy column deserves less weight, but not one that the model fails to follow.
  if (std::ranges::max(columns, {},
                       [](const Residuals &column)
                       { return column.weighted_squares / column.count; })
          .follow_a_pattern())
    return false;
  std::vector<double> deviations(columns.size()), scatters(columns.size());
  for (const Observations::Datum &datum : observations.data)
    deviations[datum.column] = datum.deviation;
  const auto n_parameters = static_cast<double>(trial.values.size());
  for (std::size_t c = 0; c < columns.size(); ++c)
  {
    // The parameters could match a short column exactly, and it would then outweigh all others.
    if (columns[c].count < n_parameters + 5)
      return false;
    scatters[c] =
        std::max(std::sqrt(columns[c].squares / columns[c].count), 1e-6 * observations.spreads[c]);
    if (scatters[c] == 0)
      return false;
  }

  // The logarithm of the scatter of n values has the variance 1 / (2 n). Equal weights are given up
  // at three standard deviations, and others are then refined to within 5%.
  const bool are_equal = std::ranges::count(deviations, 1) == std::ssize(deviations);
  bool differs = false;
  for (std::size_t c = 0; c < columns.size(); ++c)
    for (std::size_t d = 0; d < c; ++d)
      differs |=
          std::abs(std::log(scatters[c] / deviations[c] * deviations[d] / scatters[d])) >
          (are_equal ? 3 * std::sqrt(0.5 / columns[c].count + 0.5 / columns[d].count) : 0.05);
  if (differs)
    for (Observations::Datum &datum : observations.data)
      datum.deviation = scatters[datum.column];
  return differs;
}

std::vector<std::string> estimate(const Search &search, const std::optional<Trial> &finer,
                                  const Observations &observations, const FitOptions &options,
                                  double precision, Fit &fit)
{
  const Trial &best = search.best();
  const LinearModel model(best, observations, effective_parameters(best, observations), precision);
  const int freedom = model.degrees_of_freedom();
  const double scatter =
      freedom > 0 ? chi_squared(excess_of(best, observations), observations) / freedom : NAN;
  fit.reduced_chi_squared = observations.has_uncertainties ? scatter : NAN;
  const double variance = observations.has_uncertainties ? std::fmax(scatter, 1) : scatter;

  const std::size_t n = best.values.size();
  std::vector<double> shift(n, NAN);
  if (finer)
  {
    std::vector<double> change = finer->model;
    std::ranges::transform(change, best.model, change.begin(), std::minus<>());
    shift = model.step(change);
  }
  const std::vector<double> remaining = search.remaining_step(best);
  const auto is_open = [&](std::size_t j) { return model.openness(j, j) > 1e-4; };
  for (std::size_t j = 0; j < n; ++j)
  {
    const std::string &name = options.parameters[j];
    const auto bounds = options.bounds.find(name);
    fit.parameters.push_back(
        {name, best.values[j],
         is_open(j) ? HUGE_VAL
                    : std::sqrt(variance * model.covariance(j, j) + remaining[j] * remaining[j]),
         bounds != options.bounds.end() &&
             (best.values[j] == bounds->second.lower || best.values[j] == bounds->second.upper),
         shift[j]});

    // As the error of an open combination grows without bound, it alone sets the correlations.
    std::vector<double> &row = fit.correlations.emplace_back();
    for (std::size_t k = 0; k < n; ++k)
    {
      const auto entry = [&](std::size_t a, std::size_t b)
      { return is_open(j) ? model.openness(a, b) : model.covariance(a, b); };
      row.push_back(
          j == k ? 1
          : is_open(j) != is_open(k)
              ? 0
              : std::clamp(entry(j, k) / std::sqrt(entry(j, j)) / std::sqrt(entry(k, k)), -1., 1.));
    }
  }
  fit.indistinguishable = groups_of(model, fit);

  std::vector<std::string> doubts = doubts_of(fit);
  if (fit.reduced_chi_squared > 1 + 5 * std::sqrt(2. / std::max(freedom, 1)))
    doubts.push_back("The residuals are " + short_text(std::sqrt(scatter)) +
                     " times their uncertainties. The standard errors have grown by that factor.");
  const std::vector<Residuals> columns = residuals_of(best, observations);
  for (std::size_t c = 0; c < columns.size(); ++c)
  {
    const Residuals &column = columns[c];
    const double rms = std::sqrt(column.squares / column.count);
    fit.columns.push_back({observations.columns[c], static_cast<int>(column.count), rms});
    if (rms > 1e-4 * observations.spreads[c] && column.follow_a_pattern())
      doubts.push_back("The residuals of '" + observations.columns[c] +
                       "' follow a pattern, and are not noise. The model misses something, or this "
                       "is a local minimum, and the standard errors are too small.");
  }
  return doubts;
}
} // namespace stepwell::simulation
