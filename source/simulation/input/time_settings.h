#pragma once

#include <stepwell/ode/plan.h>
#include <stepwell/simulation/problem.h>

#include <string>
#include <vector>

namespace stepwell::simulation
{
/// The Time, Solver and Sensitivities sections, but for the stop condition.
TimeOptions make_time_options(const Settings &settings, const Scope &scope);

/// Empty unless the method is the adjoint. It has no arrays yet.
std::optional<AdjointRequest> make_adjoint_request(const Settings &settings, const Scope &scope);

/// A list of times, in order. "0,5" is refused, since it may be one time or two.
std::vector<double> read_times(const Settings &settings, const std::string &key);

/// A warning for each key that is set, but has no effect under the plan.
std::vector<std::string> idle_keys(const Settings &settings, const Plan &plan);
} // namespace stepwell::simulation
