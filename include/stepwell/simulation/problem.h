#pragma once

#include <stepwell/simulation/console.h>
#include <stepwell/simulation/recorder.h>
#include <stepwell/simulation/settings.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace stepwell
{
/// All that a .prm file states. A program may fill one in, or change one that was read.
struct Problem
{
  std::shared_ptr<FiniteElementOperator> equations;
  /// The fields at the start, then their rates, and so on, as in InitialData::derivatives. A field
  /// that is left out is zero.
  std::vector<std::vector<FieldValue>> initial;
  TimeOptions time;
  OutputOptions output;

  /// A condition of the kind that a monitor is. The run ends at the time when it turns true.
  std::optional<Expression> stop_when;
  /// The fields that the summary gives error norms for.
  std::vector<FieldValue> exact;

  /// The names of a file's fields, test functions and definitions. Through it a program changes a
  /// parameter, or reads expressions of its own.
  Scope scope;
};

/// Builds the mesh, the space and the operator, after it has checked all that needs none of them.
/// Collective.
/// @throws InputError, with the file and the line.
Problem make_problem(const Settings &settings, const Console &console = {},
                     MPI_Comm communicator = world());

/// The steps of a problem, with no output. The initial data are differentiated by each parameter
/// of the sensitivities, and the jumps of tables become switch times. Collective.
Solution solve(const Problem &problem);

/// Checks a problem without stepping, and tells what it is and how it will be solved. Collective.
/// @throws InputError
std::string describe(const Problem &problem);
} // namespace stepwell
