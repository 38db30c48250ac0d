#pragma once

#include "ode/equation/dae_structure.h"
#include "ode/equation/trajectory.h"
#include "ode/equation/warnings.h"
#include "ode/stage/solver_cache.h"

#include <stepwell/ode/time_options.h>

#include <algorithm>
#include <limits>

namespace stepwell::ode
{
class Recording;

/// What the state and its sensitivities share, for one revision of the operator.
struct RunContext
{
  RunContext(Operator &equations, const TimeOptions &time_options, SolverCache &solvers,
             Warnings &run_warnings)
      : op(equations), options(time_options), dae(equations, time_options.start), cache(solvers),
        warnings(run_warnings)
  {
  }

  /// Inside this layer time counts from the start, so that short steps keep their digits. This is
  /// the user's time.
  double clock(double t) const { return options.start + t; }
  /// The time at which the operator is asked for time @p t: never beyond a switch time.
  double inside(double t) const { return std::clamp(clock(t), earliest, latest); }

  /// Schemes go through Equations, which also serves sensitivities.
  Operator &op;
  const TimeOptions &options;
  const DaeStructure dae;
  SolverCache &cache;
  Warnings &warnings;
  Trajectory trajectory;
  /// Null unless the run is to be followed backwards.
  Recording *recording = nullptr;

  /// Whether the error of each step is estimated.
  bool adaptive = false;
  /// Whether the user's observer is told of stages.
  bool observed = true;
  /// Whether stages are limited.
  bool limits = dae.is_limited();
  /// About the size of a step.
  double time_scale = 1;
  /// The user's times just inside the switch times on either side of the step.
  double earliest = -std::numeric_limits<double>::infinity();
  double latest = std::numeric_limits<double>::infinity();
  /// The user's times at which the state's equations were evaluated in this attempt.
  std::vector<double> seen;
};
} // namespace stepwell::ode
