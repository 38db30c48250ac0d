#pragma once

#include "ode/model_operator.h"

namespace stepwell::testing
{
// Unless it says otherwise, a model's exact solution holds at its parameters' own values, all 1.
// These are "k" in the form, "m" in the mass, and "a" in the initial and Dirichlet data.

/// u' = f(t, u), with u(start) = initial and no exact solution.
Model scalar_equation(const std::function<Number(Number t, Number u)> &f, double initial);

/// Two nonlinear, non-autonomous equations of that order, with a mass that depends on the state.
/// They have stiff, explicit and reaction parts.
Model nonlinear_system(int order = 1);

/// A second-order field "u" coupled to a first-order field "T", as in thermoelasticity.
Model mixed_orders();

/// A field "u", and an algebraic field "w" with a nonlinear equation of its own.
Model index_one();

/// Four velocities "u", the last one given, under a constraint with the multiplier "p". With
/// @p order 2, the constraint has index 3. A @p moving one depends on time and has a source.
Model constrained_flow(int order = 1, bool moving = false);

/// A solid without inertia "u" and its pore pressure "p", with or without storage.
Model consolidation(bool storage);

/// A field "u", and a field "y" whose only implicit term is its mass. Each has a Dirichlet entry.
Model partitioned_system();

/// The k-th time derivative of a function of t and x.
using Profile = std::function<double(int k, double t, double x)>;

/// cos(t + x)
double travelling_wave(int k, double t, double x);
/// 1 + x^2 + 1.2 t, which every consistent scheme follows exactly.
double patch(int k, double t, double x);

struct Rod
{
  Profile profile = travelling_wave;
  int cells = 8;
  /// 1 for m u_t, 2 for m u_tt.
  int order = 1;
  /// The factors of an explicit term u_x and of a reaction u^3.
  double advection = 0;
  double reaction = 0;
  /// Whether a source makes the profile's interpolant the exact solution. If not, the profile gives
  /// only the initial and Dirichlet data.
  bool forced = true;
};

/// m u_t - k u_xx = f on (0, 1), with quadratic elements, a consistent mass and both ends given.
Model rod(const Rod &rod = {});
} // namespace stepwell::testing
