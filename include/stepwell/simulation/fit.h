#pragma once

#include <stepwell/form/measurements.h>
#include <stepwell/simulation/problem.h>

#include <filesystem>
#include <limits>
#include <map>
#include <string>
#include <variant>
#include <vector>

namespace stepwell
{
struct FitOptions
{
  struct Bounds
  {
    double lower = -std::numeric_limits<double>::infinity();
    double upper = std::numeric_limits<double>::infinity();
  };

  /// Each starts from its present value.
  std::vector<std::string> parameters;
  std::map<std::string, Bounds> bounds;
  /// For all measured columns or none: the standard deviation, or the name of a column that has one
  /// for each row. A value's weight is one over its square. With none, the residuals tell them.
  std::map<std::string, std::variant<double, std::string>> uncertainties;
  int maximum_runs = 200;
  /// For fit.json and fit.csv. If empty, no file is written.
  std::filesystem::path directory;
};

/// How a fit ended: the contents of fit.json.
struct Fit
{
  enum class Status
  {
    converged,
    /// The parameters are then the best so far, and the message says why.
    unfinished,
    /// By Console::interrupted.
    interrupted
  };

  struct Estimate
  {
    std::string name;
    double value = 0;
    /// Infinite if the data leave the value open, and NaN if they do not show their own scatter.
    double standard_error = 0;
    bool at_bound = false;
    /// How far the value moves at a tenth of the tolerance, or half the step; NaN if not known.
    double step_error = std::numeric_limits<double>::quiet_NaN();
  };

  struct Column
  {
    std::string name;
    int count = 0;
    /// The root of the mean square of monitor less measurement.
    double rms = 0;
  };

  Status status = Status::unfinished;
  std::string message;
  std::vector<Estimate> parameters;
  /// In the order of the parameters.
  std::vector<std::vector<double>> correlations;
  /// Groups of parameters that the data cannot tell apart. One that stands alone has no effect.
  std::vector<std::vector<std::string>> indistinguishable;
  std::vector<Column> columns;
  /// By degree of freedom; NaN if no uncertainties were given.
  double reduced_chi_squared = 0;
  int runs = 0;
  int failed_runs = 0;

  /// @throws InputError if it was not fitted.
  const Estimate &parameter(const std::string &name) const;
};

/// A table for people.
std::string to_string(const Fit &fit);
std::string to_json(const Fit &fit);

/// Finds the parameters at which the monitors come closest to the columns of the same names, in the
/// sense of least squares, and leaves them at those values. The problem's own output, checkpoints
/// and stop condition are left out. Collective.
/// @throws InputError, also if the mesh adapts, since each run must start from the same mesh.
/// @throws RunError if the first run fails.
Fit fit(const Problem &problem, const Measurements &data, const FitOptions &options,
        const Console &console = {});

/// What `stepwell fit` does. The problem is made anew for each run, so its mesh may adapt or depend
/// on the parameters. It also writes fitted.prm.
Fit fit(const Settings &settings, const std::filesystem::path &data,
        const std::vector<std::string> &parameters, const Console &console = {},
        MPI_Comm communicator = world());
} // namespace stepwell
