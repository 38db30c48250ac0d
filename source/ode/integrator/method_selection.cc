#include "ode/integrator/method_selection.h"

#include "ode/equation/option_checks.h"
#include "ode/integrator/steady_state.h"
#include "ode/schemes/catalogue/custom_scheme.h"
#include "ode/schemes/catalogue/families.h"
#include "ode/schemes/catalogue/step_doubling.h"
#include "ode/schemes/runge_kutta/family.h"
#include "support/text.h"

#include <algorithm>
#include <utility>

namespace stepwell
{
namespace ode
{
namespace
{
struct Choice
{
  std::string scheme;
  std::string reason;
};

bool uses_first_order_controller(const TimeOptions &options)
{
  return is_adaptive(options) && options.controller == TimeOptions::Controller::first_order;
}

/// BDF takes about three times the steps of ESDIRK_KC_6_4 and a fifth of its stages, and at a tight
/// tolerance Newton's method ends after one iteration. It gains nothing at a loose one, with a
/// constant matrix, with constraints or across kinks.
bool favours_bdf(const DaeStructure &dae, const TimeOptions &options)
{
  const bool takes_plain_steps = !options.observer && !options.next_step;
  return relative_tolerance(options) <= 1e-6 && !options.absolute_tolerance &&
         options.field_tolerances.empty() && takes_plain_steps &&
         dae.structure().linearity() != Linearity::linear && !dae.has_constraints() &&
         !dae.stores() && !dae.any_block(&Structure::Block::has_jumps);
}

Choice choose(const DaeStructure &dae, const TimeOptions &options)
{
  const Structure &structure = dae.structure();
  if (dae.is_limited())
    return {"EXRK_SSP_10_4", "a field has a limiter, and of the schemes that keep its bounds this "
                             "one takes the longest steps for its work"};
  if (uses_first_order_controller(options))
    return {"backward_euler", "the first-order controller is made for it"};
  if (structure.has_memory)
    return {
        structure.order() > 1   ? "newmark"
        : structure.order() > 0 ? "bdf2"
                                : "backward_euler",
        "previous() leads from one step to the next, and this scheme solves only at their ends"};
  if (structure.order() == 0)
    return {"backward_euler", "the equation has no time derivative, so a step is one solve"};
  if (!is_adaptive(options))
    return {"SDIRK_3_3",
            "the step is fixed and may be long, and this scheme is L-stable and stiffly "
            "accurate, with one matrix for all stages"};

  if (dae.order() > 1)
    return {"SDIRK_HairerWanner_5_4",
            "the step adapts, and this scheme is L-stable and stiffly accurate, with an error "
            "estimate that is cautious enough for oscillations"};

  const Parts implicit = Parts::rate | Parts::stiff | Parts::reaction;
  if (overlap(structure.parts, Parts::explicit_part) && !dae.has_algebraic_equations() &&
      !dae.has_massless_entries() && structure.linearity() != Linearity::linear &&
      structure.linearity(implicit) == Linearity::linear && obstacle_to_splitting(dae).empty())
    return {"IMEXRK_KC_6_4", "all that is nonlinear lies in the explicit part, so no stage needs "
                             "Newton's method, and the error estimate keeps that part stable"};
  if (favours_bdf(dae, options))
    return {"bdf", "the equation is nonlinear and smooth and the tolerance tight, and this scheme "
                   "then needs the fewest solves"};
  return {
      "ESDIRK_KC_6_4",
      "the step adapts, and this scheme is L-stable and stiffly accurate, has an embedded error "
      "estimate, and keeps its order on stiff problems through its stage order of 2"};
}

Method fit_state_method(const std::string &name, const DaeStructure &dae,
                        const TimeOptions &options)
{
  if (options.custom_scheme && options.method)
    throw OptionError("Time/scheme", "The options give both a tableau and a custom scheme.");
  if (options.custom_scheme)
    return fit_custom_scheme(*options.custom_scheme, dae);
  if (!options.method)
    return fit_scheme(name, dae, options);
  RungeKuttaMethod method;
  try
  {
    method = checked(*options.method);
  }
  catch (const InputError &error)
  {
    throw OptionError("Time/scheme", error.what());
  }
  return fit_runge_kutta(method, dae, options);
}

void require_mass(const Method &method, const DaeStructure &dae)
{
  if (!method.unconditionally_stable && dae.has_massless_entries())
    refuse(method.info.name,
           "a field's time derivative is missing on a part of the domain, Dirichlet data hold an "
           "unknown, or too few 'quadrature points' leave a mass singular, which makes the "
           "equation infinitely stiff",
           "SDIRK_3_3 or another L-stable scheme");
}

void require_whole_steps(const std::string &name, const TimeOptions &options)
{
  if (name != "backward_euler" && name != "SDIRK_Euler_1_1" && name != "bdf2" && name != "newmark")
    refuse(name,
           "previous() is the value at the last step, so the equation holds only at the ends of "
           "steps, and this scheme evaluates it in between",
           "bdf2 or backward_euler");
  if (const std::string other = lower_case(options.sensitivity_scheme);
      !other.empty() && other != "auto")
    throw OptionError("Sensitivities/scheme", "With previous(), the sensitivities must take the "
                                              "steps of the state. Leave this 'scheme' out.");
}

void require_limitable(const Method &method, const DaeStructure &dae, const TimeOptions &options)
{
  if (options.steady || dae.structure().has_memory)
    throw InputError(std::string("A limiter acts after the stages of an explicit scheme, which ") +
                     (options.steady ? "a steady problem does not have. Run it in time"
                                     : "cannot take previous(). Write the equation with dt()") +
                     ", or leave the limiter out.");
  if (!options.sensitivities.empty())
    throw OptionError("Sensitivities/parameters",
                      "A limiter has no derivative where it starts to act, so there are no "
                      "sensitivities beside one. Leave either of them out.");
  if (!method.limits)
    refuse(method.info.name,
           "a field has a limiter, which keeps its bounds only if each stage is a convex "
           "combination of forward Euler steps",
           "EXRK_SSP_10_4, EXRK_SSP_3_3 or another explicit SSP scheme");
}

std::string describe_control(const Method &method, const TimeOptions &options)
{
  if (!is_adaptive(options))
    return "fixed at " + short_text(*options.step);
  const std::string estimate = uses_first_order_controller(options) ? "against a forward Euler step"
                                                                    : method.info.error_estimate;
  return "adapts to a relative tolerance of " + short_text(relative_tolerance(options)) +
         " (error estimate: " + estimate + ")";
}
} // namespace

MethodSelection::MethodSelection(const DaeStructure &dae, const TimeOptions &options)
{
  check_options(options, dae);
  Choice choice{options.scheme, ""};
  const bool by_name = !options.method && !options.custom_scheme;
  if (by_name && lower_case(options.scheme) == "auto")
    choice = choose(dae, options);
  reason = choice.reason;
  if (dae.structure().has_memory && dae.order() < 2 && lower_case(choice.scheme) == "newmark")
    refuse("newmark", "it has no second time derivative", "bdf2 or backward_euler");
  // Its own refusals would advise schemes that cannot take previous() either.
  if (dae.structure().has_memory && by_name && lower_case(choice.scheme) == "rodas4")
    require_whole_steps("RODAS4", options);
  method = fit_state_method(choice.scheme, dae, options);
  if (dae.is_limited())
    require_limitable(method, dae, options);
  require_mass(method, dae);

  if (dae.structure().has_memory)
  {
    require_whole_steps(method.info.name, options);
    method.error_order = method.info.order + 1;
    method.info.error_estimate = "step doubling";
  }
  else if (uses_first_order_controller(options))
  {
    if (method.info.order == 1 && !method.unconditionally_stable)
      throw OptionError("Time/controller",
                        "The first-order controller compares with a forward Euler step, and so "
                        "cannot see the error of '" +
                            method.info.name + "'. Use the controller 'pi', or backward_euler.");
    method.error_order = 2;
  }
  else if (dae.structure().order() == 0)
    method.error_order = std::max(method.error_order, 2);
  else if (is_adaptive(options) && method.error_order == 0)
    method = with_step_doubling(std::move(method));

  if (options.sensitivity_scheme.empty() || options.sensitivities.empty() ||
      lower_case(options.sensitivity_scheme) == "auto")
    return;
  try
  {
    for_sensitivities = fit_scheme(options.sensitivity_scheme, dae, options);
    require_mass(*for_sensitivities, dae);
  }
  catch (const OptionError &error)
  {
    throw OptionError("Sensitivities/scheme", error.what());
  }
  if (by_name && for_sensitivities->info.name == method.info.name)
    for_sensitivities.reset();
  if (for_sensitivities && dae.stores_with_kinks())
    throw OptionError("Sensitivities/scheme",
                      "A scheme of their own takes the sensitivities by the chain rule, which "
                      "misses the kinks of a stored quantity. Leave this 'scheme' out.");
}

Stage MethodSelection::typical_stage(const DaeStructure &dae, double step) const
{
  Stage stage(dae);
  stage.parts = method.implicit_parts;
  for (const int field : method.explicit_only_fields)
    stage.leave_out(field);
  stage.set_weights(dae, method.diagonal * step);
  if (method.diagonal == 0)
    stage.differentiations = dae.differentiations();
  else if (dae.stores() && method.conserves)
    stage.stored_step = method.diagonal * step;
  return stage;
}

Plan MethodSelection::plan(Operator &equations, const DaeStructure &dae, const TimeOptions &options,
                           const TimeSegments &segments) const
{
  Plan plan{.scheme = method.info, .reason = reason, .adaptive = is_adaptive(options)};
  plan.step_control = describe_control(method, options);
  plan.switch_times = segments.switch_times();
  plan.warnings = segments.doubts();
  if (!segments.warning().empty())
    plan.warnings.push_back(segments.warning());

  for (const Structure::Block &block : dae.structure().stored)
    if (std::ranges::count(plan.conserved, block.term) == 0)
      plan.conserved.push_back(block.term);
  if (!method.conserves && !plan.conserved.empty())
    plan.warnings.push_back("The scheme '" + method.info.name +
                            "' cannot conserve the stored quantity of " +
                            join(std::exchange(plan.conserved, {})) +
                            ". It takes the chain rule, which loses what that does between the "
                            "stages, such as a latent heat. Use ESDIRK_KC_6_4 or SDIRK_3_3.");

  if (options.steady)
    plan = {.scheme = {.name = "steady"}, .step_control = "none"};

  const double span = options.end - options.start;
  const double step = std::min(options.step.value_or(span / 100), span);
  const Stage stage = options.steady ? steady_stage(dae) : typical_stage(dae, step);
  for (int field = 0; field < dae.n_fields(); ++field)
  {
    if (dae.order(field) == 0)
      plan.algebraic_fields.push_back(dae.field_name(field));
    if (stage.solved[field] == 0)
      plan.explicit_only_fields.push_back(dae.field_name(field));
    else if (method.diagonal != 0)
      plan.implicit_dofs += dae.structure().fields[field].size;
  }

  const StageMatrix matrix(dae, stage);
  plan.stage_solve = matrix.linear && matrix.exact ? "one linear solve" : "Newton's method";
  if (!matrix.constant)
    plan.caching =
        "the matrix varies; its factors or preconditioner serve for as long as that pays";
  else if (method.diagonal == 0)
    plan.caching = "the mass is constant, and is set up once";
  else
    plan.caching = "the matrix is constant, and is set up once for each distinct weight";

  if (matrix.parts == Parts::none)
  {
    plan.linear_solver = "none, since no field is left to solve for implicitly";
    return plan;
  }
  // Planning is not part of the run's work.
  const Statistics statistics = equations.statistics();
  const Vector zero = equations.make_vector();
  SolverCache cache(options.solver, equations.statistics());
  cache.begin_step(false, expected_solves(method, options));
  plan.linear_solver =
      cache.describe(equations.jacobian(matrix.parts, matrix.weights, options.start, {&zero}), zero,
                     matrix.constant);
  equations.statistics() = statistics;
  return plan;
}

double expected_solves(const Method &method, const TimeOptions &options)
{
  if (options.steady)
    return static_cast<double>(1 + options.sensitivities.size());
  // An adaptive step changes its size, and with it every matrix but the mass.
  const double steps = !is_adaptive(options)  ? (options.end - options.start) / *options.step
                       : method.diagonal == 0 ? 1000
                                              : 12;
  const int stages = method.info.stages > 0 ? method.info.stages : 10;
  return std::max(1.0, steps) * stages * static_cast<double>(1 + options.sensitivities.size());
}
} // namespace ode

Plan make_plan(Operator &equations, const TimeOptions &options)
{
  const ode::DaeStructure dae(equations, options.start);
  const ode::MethodSelection selection(dae, options);
  return selection.plan(equations, dae, options, ode::TimeSegments(equations, options));
}
} // namespace stepwell
