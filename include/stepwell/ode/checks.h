#pragma once

#include <stepwell/ode/custom_scheme.h>
#include <stepwell/ode/state.h>
#include <stepwell/ode/time_options.h>

#include <memory>
#include <string>
#include <vector>

namespace stepwell
{
// Each check returns a sentence for each fault that it finds, so none if all is well.

/// Tests an operator near the point (t, u) against differences of its own residual: its structure,
/// Jacobians, matrices, tangents and Dirichlet data. Choose a point where no term happens to
/// vanish, and where the residual is smooth. Collective.
std::vector<std::string> check_operator(Operator &equations, double t, const Derivatives &u);

/// Tests a scheme on a nonlinear, non-autonomous equation of order @p equation_order: that it
/// reaches its order, and that it gives the right sensitivities.
std::vector<std::string> check_scheme(const CustomScheme &scheme, int equation_order = 1);

/// Says which initial data solve() would change, by more than @p tolerance of their size, to meet
/// Dirichlet data, constraints and algebraic equations; and whether a highest derivative that is
/// given meets the equations. Collective.
std::vector<std::string> check_initial_data(const std::shared_ptr<Operator> &equations,
                                            const InitialData &initial, const TimeOptions &options,
                                            double tolerance = 1e-6);
} // namespace stepwell
