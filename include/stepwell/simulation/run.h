#pragma once

#include <stepwell/fem/functional.h>
#include <stepwell/simulation/problem.h>

#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace stepwell
{
/// How a run ended: the contents of summary.json.
struct Summary
{
  enum class Status
  {
    finished,
    /// By the stop condition.
    stopped,
    /// By Console::interrupted.
    interrupted,
    failed
  };

  /// Wall times. Those of evaluations and solves are among the counts.
  struct Seconds
  {
    double total = 0;
    double setup = 0;
    double remesh = 0;
    double output = 0;
  };

  Status status = Status::failed;
  /// The cause of a failure.
  std::string message;
  double time = 0;

  int ranks = 1;
  std::size_t cells = 0;
  std::size_t dofs = 0;
  Structure structure;
  Plan plan;
  Statistics counts;
  Seconds seconds;

  /// By field, at the final time.
  std::map<std::string, ErrorNorms> errors;
  /// At the final time.
  std::vector<Reading> monitors;
  /// Of an adjoint, by objective. Those by parameters are also the sensitivities of the monitors.
  std::map<std::string, Gradient> gradients;

  /// @throws InputError if there is no such monitor.
  const Reading &monitor(const std::string &name) const;
};

/// A few lines for people.
std::string to_string(const Summary &summary);
std::string to_json(const Summary &summary);

/// Solves a problem and writes its results, summary.json among them. The initial data are
/// differentiated by each parameter of the sensitivities, the jumps of tables become switch times,
/// and the operator's statistics start anew. @p observer sees each step on all ranks, from the one
/// that the run starts or resumes with. Collective.
/// @throws InputError, RunError. A run that has begun first writes its last good step and its
/// summary.
Summary run(const Problem &problem, const Console &console = {},
            const std::function<void(const Step &)> &observer = {});

/// What `stepwell run` does: the same for the problem of the settings, and it writes used.prm.
Summary run(const Settings &settings, const Console &console = {}, MPI_Comm communicator = world());
} // namespace stepwell
