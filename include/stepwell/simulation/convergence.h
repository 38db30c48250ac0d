#pragma once

#include <stepwell/simulation/run.h>

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace stepwell
{
/// The results of one problem as its step or its cells are halved again and again.
struct Convergence
{
  enum class In
  {
    time,
    space
  };

  struct Level
  {
    /// 0 if the step adapts.
    double step = 0;
    std::size_t cells = 0;
    std::size_t dofs = 0;
  };

  /// One norm of a field's error, or one monitor, at the end time.
  struct Series
  {
    /// "u L2", "u H1", or the monitor's name.
    std::string name;
    /// A monitor's, on each level.
    std::vector<double> values;
    /// Whether the errors are against the exact solution, not the change from the level before.
    bool is_exact = false;
    /// On each level that has one.
    std::vector<std::optional<double>> errors;

    /// The observed order between a level and the one before, if both have an error above zero.
    std::optional<double> order(std::size_t level) const;
  };

  In in = In::time;
  std::string scheme;
  std::vector<Level> levels;
  std::vector<Series> series;
};

/// Runs the problem on @p levels levels, from the step or the mesh of the settings. A study in time
/// takes fixed steps, at first a tenth of the span if no step is set. No file is written.
/// Collective.
Convergence converge(const Settings &settings, Convergence::In in, int levels,
                     const Console &console = {}, MPI_Comm communicator = world());

/// Tables of the errors and the observed orders.
std::string to_string(const Convergence &convergence);
} // namespace stepwell
