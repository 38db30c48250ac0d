#pragma once

#include <stepwell/simulation/fit.h>

namespace stepwell::simulation
{
/// The measured values that count, in the order of time.
struct Observations
{
  struct Datum
  {
    double time;
    std::size_t column;
    double value;
    /// Its residual is divided by this.
    double deviation;
  };

  /// @throws InputError if the data do not suit the problem or the options.
  Observations(const Problem &problem, const Measurements &measured, const FitOptions &options);

  /// The names of the monitors, or of their entries.
  std::vector<std::string> columns;
  /// Of each column: how far its values lie apart, or their size if they are all but equal.
  std::vector<double> spreads;
  std::vector<Datum> data;
  /// If not, the deviations are right only relative to each other.
  bool has_uncertainties;
};

/// The names that a column may have: of each entry of each monitor.
std::vector<std::string> reading_names(const Problem &problem);
} // namespace stepwell::simulation
