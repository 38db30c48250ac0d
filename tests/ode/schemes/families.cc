// What every family owes, for those whose stages do not simply follow one another.

#include "ode/fixtures.h"

#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
const std::vector<std::string> implicit_schemes = {"generalized_alpha", "bdf2", "FIRK_RadauIIA_2_3",
                                                   "FIRK_Gauss_2_4",    "bdf",  "RODAS4"};
const std::vector<std::string> schemes = {"generalized_alpha",
                                          "bdf2",
                                          "FIRK_RadauIIA_2_3",
                                          "FIRK_Gauss_2_4",
                                          "bdf",
                                          "RODAS4",
                                          "rock2",
                                          "pirock"};

/// The stabilised schemes take no constraints, and PIROCK splits no algebraic field.
bool suits(const std::string &scheme, const std::string &model)
{
  return std::ranges::count(implicit_schemes, scheme) > 0 || model == "nonlinear" ||
         model == "mixed orders" || (model == "index one" && scheme == "rock2");
}

/// Steps that alternate between @p step and 0.6 of it.
TimeOptions uneven_steps(const std::string &scheme, double step)
{
  TimeOptions options = fixed_step(scheme, step);
  options.relative_tolerance = 0.5;
  options.next_step = [step](const StepAttempt &last)
  { return last.step > 0.8 * step ? 0.6 * step : step; };
  return options;
}

TimeOptions adaptive(const std::string &scheme, double tolerance)
{
  return {.end = 2,
          .scheme = scheme,
          .relative_tolerance = tolerance,
          .solver = {.linear_tolerance = 1e-11, .nonlinear_tolerance = 1e-11}};
}

/// The largest error at a third of each step.
double dense_error(const Model &model, const TimeOptions &options)
{
  const auto equations = std::make_shared<ModelOperator>(model);
  double error = 0;
  for (const Step &step : solve(equations, equations->initial_data(options), options))
    error = std::max(error, equations->error(step.at(step.time() - step.size() / 3)));
  return error;
}
} // namespace

BOOST_AUTO_TEST_SUITE(families)

BOOST_AUTO_TEST_CASE(moving_dirichlet_data_pass_the_patch_test)
{
  using Option = TimeOptions::BoundaryStages;
  for (const std::string &scheme : schemes)
    for (const Option option : {Option::automatic, Option::exact})
      for (const int order : {1, 2})
      {
        TimeOptions options = fixed_step(scheme, order == 1 ? 0.3 : 0.06);
        options.boundary_stages = option;
        const Model model = rod({.profile = patch, .cells = 2, .order = order});
        BOOST_TEST(Run(model, options).error() < 1e-11, scheme << " at order " << order);
        BOOST_TEST(dense_error(model, options) < 1e-11, scheme << " at order " << order);
      }
}

BOOST_AUTO_TEST_CASE(mixed_orders_algebraic_fields_and_constraints_keep_order_two)
{
  const std::map<std::string, Model> models = {
      {"mixed orders", mixed_orders()},     {"index one", index_one()},
      {"flow", constrained_flow()},         {"moving constraint", constrained_flow(1, true)},
      {"index three", constrained_flow(2)}, {"consolidation", consolidation(false)}};
  for (const std::string &scheme : schemes)
    for (const auto &[name, model] : models)
      if (suits(scheme, name))
      {
        const double order = observed_order(model, fixed_step(scheme, 1.0 / 16));
        BOOST_TEST(order > 1.8, scheme << " has order " << order << " on " << name);
      }
}

BOOST_AUTO_TEST_CASE(uneven_steps_and_dense_output_keep_order_two)
{
  for (const std::string &scheme : schemes)
    for (const Model &model : {nonlinear_system(), mixed_orders()})
    {
      const double order = std::log2(dense_error(model, uneven_steps(scheme, 1.0 / 20)) /
                                     dense_error(model, uneven_steps(scheme, 1.0 / 40)));
      BOOST_TEST(order > 1.8, scheme << " has order " << order);
    }
}

BOOST_AUTO_TEST_CASE(a_step_that_does_not_divide_the_span_and_a_restart_cost_no_order)
{
  const Model model = scalar_equation([](Number t, Number) { return std::cos(t); }, 0);
  for (const std::string &scheme : schemes)
  {
    const auto error = [&](double step)
    {
      TimeOptions options = fixed_step(scheme, step);
      options.switch_times = {0.41};
      return std::abs(Run(model, options).value(0) - std::sin(1.0));
    };
    BOOST_TEST(error(0.03) < 0.3 * 0.03 * 0.03, scheme);
    BOOST_TEST(error(0.003) < 0.3 * 0.003 * 0.003, scheme);
  }
}

BOOST_AUTO_TEST_CASE(nothing_from_before_a_switch_is_carried_over)
{
  const Model model = scalar_equation([](Number t, Number) { return t.real() < 0.45 ? 1 : -3; }, 0);
  for (const std::string &scheme : schemes)
    for (TimeOptions options : {fixed_step(scheme, 0.1, 2), adaptive(scheme, 1e-3)})
    {
      options.switch_times = {0.45};
      BOOST_TEST(std::abs(Run(model, options).value(0) - (0.45 - 3 * 1.55)) < 1e-9, scheme);
    }
}

BOOST_AUTO_TEST_CASE(data_that_a_step_does_not_resolve_do_no_harm)
{
  const Profile root = [](int k, double t, double x) {
    return x > 0 && x < 1 ? 0 : k == 0 ? std::sqrt(t) : 0.5 / std::sqrt(t);
  };
  const Profile ramp = [](int k, double t, double x) {
    return x > 0 && x < 1 ? 0 : k == 0 ? 1 - std::exp(-100 * t) : 100 * std::exp(-100 * t);
  };
  for (const std::string &scheme : schemes)
  {
    TimeOptions options = fixed_step(scheme, 0.1);
    options.rho_infinity = 0.5;
    // These hardly damp what the first step gets wrong.
    if (scheme == "FIRK_Gauss_2_4" || scheme == "rock2")
      options.relative_tolerance = 1e-3;
    const double after_root = Run(rod({root, 4, 1, 0, 0, false}), options).value(4);
    const double after_ramp = Run(rod({ramp, 4, 1, 0, 0, false}), options).value(4);
    BOOST_TEST(std::abs(after_root - 0.9335) < 2e-3, scheme << " gives " << after_root);
    BOOST_TEST(std::abs(after_ramp - 1) < 2e-3, scheme << " gives " << after_ramp);
  }
}

BOOST_AUTO_TEST_CASE(the_error_falls_with_the_tolerance)
{
  const std::map<std::string, Model> models = {
      {"reaction", rod({.cells = 3, .advection = 1, .reaction = 10})}, {"wave", mixed_orders()}};
  for (const std::string &scheme : schemes)
    for (const auto &[name, model] : models)
    {
      double last = 1;
      for (const double tolerance : {1e-3, 1e-5, 1e-7})
      {
        // These are held to the tolerance itself, in the suite high_order.
        if (scheme == "bdf" || scheme == "RODAS4")
          continue;
        // The estimates of ROCK2 and PIROCK are of first order, and cost many steps.
        if (scheme.find("rock") != std::string::npos && tolerance < 1e-5)
          continue;
        const Run run(model, adaptive(scheme, tolerance));
        BOOST_TEST_MESSAGE(scheme << ' ' << name << ' ' << tolerance << ": " << run.error() << ", "
                                  << run.counts().steps << " steps, " << run.counts().rejected_steps
                                  << " rejected");
        BOOST_TEST_CONTEXT(scheme << " on " << name << " at " << tolerance)
        {
          BOOST_TEST((run.error() < last / 5 || run.error() < 1e-7));
          BOOST_TEST(run.error() < 2 * std::pow(tolerance, 2.0 / 3));
          // PIROCK's own rule has no memory, and swings where a reaction meets a Dirichlet
          // boundary.
          BOOST_TEST(run.counts().rejected_steps <=
                     4 + run.counts().steps / (scheme == "pirock" ? 2 : 10));
        }
        last = run.error();
      }
    }
}

BOOST_AUTO_TEST_CASE(a_growing_step_keeps_its_factorisations)
{
  const Profile hot = [](int k, double, double x) { return k == 0 && x > 0 && x < 1 ? 1.0 : 0.0; };
  for (const std::string &scheme : implicit_schemes)
  {
    TimeOptions options = adaptive(scheme, 1e-5);
    options.solver.linear = SolverOptions::Linear::direct;
    const Run run(rod({.profile = hot, .forced = false}), options);
    BOOST_TEST(5 * run.counts().factorizations <= run.counts().steps,
               scheme << ": " << run.counts().factorizations << " in " << run.counts().steps);
    options.relative_tolerance.reset();
    options.step = 0.1;
    // The start of bdf has a matrix of its own.
    BOOST_TEST(Run(rod(), options).counts().factorizations == (scheme == "bdf" ? 2 : 1), scheme);
  }
}

BOOST_AUTO_TEST_CASE(a_resumed_run_takes_the_same_steps)
{
  for (const std::string &scheme : schemes)
    for (const Model &model : {nonlinear_system(), mixed_orders()})
    {
      TimeOptions options = adaptive(scheme, 1e-4);
      options.sensitivities = {"k"};
      const Run whole(model, options);
      const auto equations = std::make_shared<ModelOperator>(model);
      Solution first = solve(equations, equations->initial_data(options), options);
      for (int step = 0; step < 4; ++step)
        first.advance();
      const Step last = resume(equations, first.state(), options).finish();

      Vector difference = last.sensitivity("k");
      difference.add(-1, whole.last.sensitivity("k"));
      BOOST_TEST(last.number() == whole.last.number(), scheme);
      BOOST_TEST(difference.max_norm() < 1e-9, scheme);
      BOOST_TEST(std::abs(equations->error(last) - whole.error()) < 1e-9, scheme);
    }
}

BOOST_AUTO_TEST_CASE(a_new_revision_at_every_step_keeps_the_order)
{
  for (const std::string &scheme : schemes)
  {
    const auto error = [&](double step)
    {
      const TimeOptions options = fixed_step(scheme, step);
      const auto equations = std::make_shared<ModelOperator>(mixed_orders());
      Solution solution = solve(equations, equations->initial_data(options), options);
      while (solution.advance())
      {
        // A transfer to a new mesh leaves the Dirichlet entries wrong.
        State state = solution.state();
        for (auto &named : state.vectors)
          for (const std::uint32_t entry : equations->dirichlet_entries())
            named.second.local()[entry] = 0;
        equations->set_parameter("k", 1);
        solution.restore(state);
      }
      return equations->error(solution.current());
    };
    BOOST_TEST(std::log2(error(1.0 / 16) / error(1.0 / 32)) > 1.8, scheme);
  }
}

BOOST_AUTO_TEST_CASE(sensitivities_are_the_derivatives_of_the_discrete_solution)
{
  const std::map<std::string, Model> models = {{"nonlinear", nonlinear_system()},
                                               {"mixed orders", mixed_orders()},
                                               {"index one", index_one()},
                                               {"moving constraint", constrained_flow(1, true)}};
  for (const std::string &scheme : schemes)
    for (const auto &[name, model] : models)
      for (const std::string parameter : {"k", "m", "a"})
        if (suits(scheme, name) && (scheme != "pirock" || name != "nonlinear"))
        {
          const double error = sensitivity_error(model, fixed_step(scheme, 0.2, 0.7), parameter);
          BOOST_TEST(error < 1e-6, scheme << ", " << name << ", " << parameter << ": " << error);
        }
}

BOOST_AUTO_TEST_CASE(each_family_can_follow_the_sensitivities_of_another)
{
  for (const std::string &scheme : schemes)
  {
    TimeOptions options = fixed_step("ESDIRK_KC_6_4", 1.0 / 16);
    options.sensitivity_scheme = scheme;
    const double coarse = sensitivity_error(nonlinear_system(), options, "m");
    options.step = 1.0 / 32;
    BOOST_TEST(std::log2(coarse / sensitivity_error(nonlinear_system(), options, "m")) > 1.8,
               scheme);
  }
}

BOOST_AUTO_TEST_SUITE_END()
