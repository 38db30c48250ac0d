#pragma once

#include <stepwell/fem/adaptivity.h>
#include <stepwell/fem/adjoint.h>
#include <stepwell/fem/file_coefficient.h>
#include <stepwell/simulation/console.h>
#include <stepwell/simulation/recorder.h>
#include <stepwell/simulation/settings.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace stepwell
{
/// When a run is saved, in checkpoints/ under its output directory. With either of the first two
/// options it is also saved at its end, so that it can be taken further.
struct CheckpointOptions
{
  /// Steps between checkpoints; 0 for none.
  int every = 0;
  /// Wall time between checkpoints.
  std::optional<double> wall_seconds;
  /// Goes on from the newest checkpoint that is whole, or starts afresh if there is none.
  bool resume = false;
};

/// Derivatives of the monitors at the end of a run, by a sweep back through it.
struct AdjointRequest
{
  /// The names of monitors, or of their entries such as "force[0]". By default all.
  std::vector<std::string> objectives;
  AdjointOptions options;
  /// The arrays among the controls that are written to gradient.vtu, with their derivatives. They
  /// lie on the mesh that the run starts with.
  std::vector<SampledCoefficient> arrays;
};

/// All that a .prm file states. A program may fill one in, or change one that was read.
struct Problem
{
  std::shared_ptr<FiniteElementOperator> equations;
  /// The fields at the start, then their rates, and so on, as in InitialData::derivatives. A field
  /// that is left out is zero.
  std::vector<std::vector<FieldValue>> initial;
  TimeOptions time;
  OutputOptions output;
  /// A run that adapts leaves the space on its last mesh.
  AdaptivityOptions adaptivity;
  CheckpointOptions checkpoints;

  /// A condition of the kind that a monitor is. The run ends at the time when it turns true.
  std::optional<Expression> stop_when;
  /// The fields that the summary gives error norms for.
  std::vector<FieldValue> exact;

  /// The names of a file's fields, test functions and definitions. Through it a program changes a
  /// parameter, or reads expressions of its own.
  Scope scope;

  /// In place of TimeOptions::sensitivities.
  std::optional<AdjointRequest> adjoint;
};

/// Builds the mesh, the space and the operator, after it has checked all that needs none of them.
/// Collective.
/// @throws InputError, with the file and the line.
Problem make_problem(const Settings &settings, const Console &console = {},
                     MPI_Comm communicator = world());

/// Checks a problem without stepping, and tells what it is and how it will be solved. Collective.
/// @throws InputError
std::string describe(const Problem &problem);
} // namespace stepwell
