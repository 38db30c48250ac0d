// bdf, RODAS4 and DIRK_WSO_6_4: their orders, also where stiffness lowers that of others.

#include "ode/fixtures.h"

#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
const std::vector<std::string> schemes = {"bdf", "RODAS4", "DIRK_WSO_6_4"};

Model prothero_robinson(double stiffness)
{
  Model model = scalar_equation(
      [=](Number t, Number u) { return -stiffness * (u - std::sin(t + 0.8)) + std::cos(t + 0.8); },
      0);
  model.exact = [](int, double t, std::size_t, const Parameters &) { return std::sin(t + 0.8); };
  return model;
}

Model robertson()
{
  Model model{.fields = {{"a", 1}, {"b", 1}, {"c", 1}}};
  model.terms[Parts::rate] = [](const Point &at, Values &r)
  {
    r[0] += at.u[1][0];
    r[1] += at.u[1][1];
  };
  model.terms[Parts::stiff] = [](const Point &at, Values &r)
  {
    const Values &u = at.u[0];
    const Number slow = 0.04 * u[0] - 1e4 * u[1] * u[2];
    r[0] += slow;
    r[1] += 3e7 * u[1] * u[1] - slow;
    r[2] += u[0] + u[1] + u[2] - 1.0;
  };
  model.exact = [](int, double, std::size_t i, const Parameters &) { return i == 0 ? 1.0 : 0.0; };
  return model;
}

/// The largest error of the first field, at the ends of the steps and inside them.
double largest_error(const Model &model, const TimeOptions &options)
{
  const auto equations = std::make_shared<ModelOperator>(model);
  double error = 0;
  for (const Step &step : solve(equations, equations->initial_data(options), options))
    for (const double back : {0.0, 0.25, 0.7})
      error = std::max(error, equations->error(step.at(step.time() - back * step.size()), 0, 0));
  return error;
}
} // namespace

BOOST_AUTO_TEST_SUITE(high_order)

BOOST_AUTO_TEST_CASE(steps_and_dense_output_have_their_order_on_every_kind_of_equation)
{
  const std::map<std::string, Model> models = {
      {"varying mass", nonlinear_system()}, {"second order", nonlinear_system(2)},
      {"mixed orders", mixed_orders()},     {"index one", index_one()},
      {"flow", constrained_flow()},         {"index three", constrained_flow(2)}};
  for (const std::string &scheme : schemes)
    for (const auto &[name, model] : models)
    {
      const TimeOptions options = fixed_step(scheme, 1.0 / 32, 2);
      const double order = observed_order(model, options);
      const double dense = std::log2(largest_error(model, options) /
                                     largest_error(model, fixed_step(scheme, 1.0 / 64, 2)));
      BOOST_TEST(order > order_of(scheme) - 0.25, scheme << " on " << name << ": " << order);
      BOOST_TEST(dense > 3.7, scheme << " on " << name << ", inside the steps: " << dense);
    }
}

BOOST_AUTO_TEST_CASE(stiffness_leaves_the_weak_stage_order)
{
  const auto order = [](const std::string &scheme)
  { return observed_order(prothero_robinson(1e4), fixed_step(scheme, 1.0 / 16, 2)); };
  BOOST_TEST(std::abs(order("SDIRK4") - 1) < 0.2);
  BOOST_TEST(std::abs(order("ESDIRK_KC_6_4") - 2) < 0.2);
  BOOST_TEST(std::abs(order("DIRK_WSO_6_4") - 3) < 0.2);
  BOOST_TEST(std::abs(order("bdf") - 5) < 0.3);
}

BOOST_AUTO_TEST_CASE(moving_dirichlet_data_cost_less_order_than_under_sdirk4)
{
  const Model model = rod({.cells = 32});
  const auto order = [&](const std::string &scheme, TimeOptions::BoundaryStages way)
  {
    TimeOptions options = fixed_step(scheme, 1.0 / 20);
    options.boundary_stages = way;
    return observed_order(model, options);
  };
  // SDIRK4 has the orders 3.1 and 2.1.
  using enum TimeOptions::BoundaryStages;
  BOOST_TEST(std::abs(order("DIRK_WSO_6_4", automatic) - 4.1) < 0.15);
  BOOST_TEST(std::abs(order("DIRK_WSO_6_4", exact) - 4) < 0.15);
  BOOST_TEST(std::abs(order("RODAS4", automatic) - 3.7) < 0.15);
  BOOST_TEST(std::abs(order("RODAS4", exact) - 2.4) < 0.15);
  BOOST_TEST(std::abs(order("bdf", automatic) - 5.3) < 0.15);
  const double plain = Run(model, fixed_step("SDIRK4", 1.0 / 20)).error();
  for (const std::string &scheme : schemes)
    BOOST_TEST(Run(model, fixed_step(scheme, 1.0 / 20)).error() < plain / 10, scheme);
}

BOOST_AUTO_TEST_CASE(the_tolerance_holds_inside_the_steps_of_a_stiff_mode)
{
  for (const std::string &scheme : schemes)
    for (const double tolerance : {1e-4, 1e-7})
    {
      const TimeOptions options{.end = 10, .scheme = scheme, .relative_tolerance = tolerance};
      const double error = largest_error(prothero_robinson(1e8), options);
      BOOST_TEST(error < 3 * tolerance, scheme << " errs by " << error);
    }
}

BOOST_AUTO_TEST_CASE(the_error_follows_the_tolerance)
{
  for (const std::string &scheme : schemes)
    for (const Model &model : {rod({.cells = 3, .advection = 1, .reaction = 10}), mixed_orders()})
      for (const double tolerance : {1e-3, 1e-5, 1e-7})
        BOOST_TEST_CONTEXT(scheme << " at " << tolerance)
        {
          const TimeOptions options{.end = 2, .scheme = scheme, .relative_tolerance = tolerance};
          BOOST_TEST(largest_error(model, options) < 10 * tolerance);
          const Statistics counts = Run(model, options).counts();
          BOOST_TEST(counts.rejected_steps <= 4 + counts.steps / 10);
        }
}

BOOST_AUTO_TEST_CASE(robertsons_kinetics_reach_the_published_values)
{
  for (const std::string &scheme : schemes)
    BOOST_TEST_CONTEXT(scheme)
    {
      const Run run(robertson(), {.end = 40, .scheme = scheme, .relative_tolerance = 1e-7});
      BOOST_TEST(std::abs(run.value(0) - 0.7158270687) < 1e-6);
      BOOST_TEST(std::abs(run.value(1) - 9.185534765e-6) < 1e-10);
      BOOST_TEST((run.counts().newton_iterations == 0) == (scheme == "RODAS4"));
    }
  // The Jacobian at the start knows nothing of the stiffness to come.
  const Run fixed(robertson(), {.end = 40, .step = 0.5, .scheme = "RODAS4"});
  BOOST_TEST(std::abs(fixed.value(0) - 0.7158270687) < 1e-6);
}

BOOST_AUTO_TEST_CASE(no_fixed_step_of_bdf_amplifies_an_undamped_wave)
{
  for (double frequency = 0.1; frequency < 20; frequency *= 1.35)
  {
    Model model{.fields = {{"u", 2}}};
    model.terms[Parts::rate] = [](const Point &at, Values &r)
    { std::ranges::transform(r, at.u[1], r.begin(), std::plus<>()); };
    model.terms[Parts::stiff] = [frequency](const Point &at, Values &r)
    {
      r[0] += frequency * at.u[0][1];
      r[1] -= frequency * at.u[0][0];
    };
    model.exact = [](int, double, std::size_t i, const Parameters &) { return i == 0 ? 1.0 : 0.0; };
    const Run run(model, fixed_step("bdf", 1, 500));
    BOOST_TEST(std::hypot(run.value(0), run.value(1)) < 1.0001, "at the frequency " << frequency);
  }
}

BOOST_AUTO_TEST_CASE(stages_beyond_the_step_pass_neither_a_switch_nor_the_end_of_the_data)
{
  TimeOptions options = fixed_step("DIRK_WSO_6_4", 0.1);
  options.switch_times = {0.5};
  const Model cubic = scalar_equation([](Number t, Number) { return 4.0 * t * t * t; }, 0);
  BOOST_TEST(std::abs(Run(cubic, options).value(0) - 1) < 1e-12);
  const Model ending =
      scalar_equation([](Number t, Number) { return t.real() > 1 ? Number(NAN) : 2.0 * t; }, 0);
  BOOST_TEST(std::abs(Run(ending, options).value(0) - 1) < 1e-12);
}

BOOST_AUTO_TEST_CASE(auto_takes_bdf_only_where_it_saves_solves)
{
  const auto picked = [](const Model &model, double tolerance)
  {
    ModelOperator equations(model);
    return make_plan(equations, {.relative_tolerance = tolerance}).scheme.name;
  };
  const Model reacting = rod({.cells = 4, .reaction = 10});
  BOOST_TEST(picked(reacting, 1e-7) == "bdf");
  BOOST_TEST(picked(reacting, 1e-4) == "ESDIRK_KC_6_4");
  BOOST_TEST(picked(rod(), 1e-7) == "ESDIRK_KC_6_4");
  BOOST_TEST(picked(constrained_flow(), 1e-7) == "ESDIRK_KC_6_4");

  const Run own(reacting, {.end = 10, .relative_tolerance = 1e-7});
  const Run other(reacting, {.end = 10, .scheme = "ESDIRK_KC_6_4", .relative_tolerance = 1e-7});
  BOOST_TEST(own.error() < 1e-6);
  BOOST_TEST(own.counts().linear_solves < other.counts().linear_solves / 2);
}

BOOST_AUTO_TEST_SUITE_END()
