#include "simulation/problems.h"

#include <random>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
/// A sealed rod that stores g, and gains a total of t.
Case sealed_rod()
{
  return rod().without_frames().with(
      {"Mesh/cells=4", "Field u/degree=1", "Field u/initial value=0.3*cos(pi*x)", "Definitions/a=1",
       "Definitions/g=u + a*u^3", "Definitions/sources=2*x",
       "Equation/residual=(dt(g)*v + 0.01*dot(grad(u), grad(v)) - sources*v)*dx",
       "Monitors/total=integral(g*dx)"});
}

/// The largest error of that balance at the times of the output.
double imbalance(const Case &input)
{
  input.run();
  const Columns monitors = input.csv("monitors.csv");
  std::vector<double> rest = monitors.at("total");
  std::ranges::transform(rest, monitors.at("time"), rest.begin(), std::minus<>());
  return deviation(rest, rest[0]);
}

/// A sum of rising functions: smooth, steep, and with kinks.
std::string random_monotone(std::mt19937 &random)
{
  const auto number = [&](double low, double high)
  { return std::to_string(std::uniform_real_distribution(low, high)(random)); };
  std::string g = number(0.5, 2) + "*u";
  g += " + " + number(0, 1) + "*exp(a*u)";
  g += " + " + number(0, 0.5) + "*tanh(5*(u - " + number(0, 0.5) + "))";
  return g + " + min(max(u - " + number(0, 0.5) + ", 0), 0.2)*(1 + x)";
}

Case adaptive_plate()
{
  return sealed_rod().with({"Mesh/upper corner=1, 1", "Mesh/cells=2, 2", "Mesh/refinements=1",
                            "Field u/initial value=exp(-30*((x - 0.3)^2 + (y - 0.4)^2))",
                            "Monitors/middle=at(u, 0.5, 0.5)", "Adaptivity/every=1",
                            "Adaptivity/maximum level=3", "Adaptivity/coarsen fraction=0.3"});
}
} // namespace

BOOST_AUTO_TEST_SUITE(stored_quantities)

BOOST_AUTO_TEST_CASE(every_scheme_balances_a_random_monotone_quantity_at_a_long_step)
{
  std::mt19937 random(12);
  for (const SchemeInfo &scheme : all_schemes())
  {
    const std::string g = random_monotone(random);
    if (scheme.name == "RODAS4")
    {
      const Case input = sealed_rod().with({"Time/scheme=RODAS4"});
      BOOST_TEST(imbalance(input) < 1e-8);
      BOOST_TEST(holds(input.with({"Definitions/g=" + g}).input_error(), {"RODAS4", "kinks"}));
    }
    else if (!is_for_second_order(scheme))
      BOOST_TEST_CONTEXT(scheme.name << ", " << g)
      {
        const Case input = sealed_rod().with({"Time/scheme=" + scheme.name, "Definitions/g=" + g});
        BOOST_TEST(imbalance(input) < 1e-8);
        BOOST_TEST(input.warnings() == "");
      }
  }
}

BOOST_AUTO_TEST_CASE(every_scheme_keeps_its_order)
{
  const Case input =
      problem_file("moving_data")
          .with({"Mesh/cells=2", "Field u/degree=2", "Output/monitor every=0",
                 "Definitions/exact=(1 + x + x^2)*cos(3*t)/3",
                 "Definitions/rates=dt(exp(u)) - exp(exact)*dt(exact)",
                 "Equation/residual=(rates*v + 0.01*dot(grad(u - exact), grad(v)))*dx"});
  for (const SchemeInfo &scheme : all_schemes())
  {
    const Case chosen = input.with({"Time/scheme=" + scheme.name});
    const Halving runs(
        is_for_second_order(scheme)
            ? chosen.with({"Definitions/rates=dt(exp(u)*dt(u) - exp(exact)*dt(exact))"})
            : chosen,
        scheme.order <= 3 ? 0.0125 : 0.05);
    BOOST_TEST(runs.order() > scheme.order - 0.2, scheme.name << ": " << runs.order());
  }
}

BOOST_AUTO_TEST_CASE(momentum_balances_when_the_mass_varies)
{
  for (const std::string scheme : {"auto", "newmark", "hht", "SDIRK_3_3", "bdf2", "bdf", "RODAS4"})
    BOOST_TEST(imbalance(sealed_rod().with(
                   {"Definitions/g=(2 + sin(3*t) + u^2)*dt(u)", "Time/scheme=" + scheme})) < 1e-8,
               scheme);
}

BOOST_AUTO_TEST_CASE(triangles_and_lumped_masses_balance_too)
{
  BOOST_TEST(imbalance(sealed_rod().with({"Mesh/upper corner=1, 1", "Mesh/cells=3, 3",
                                          "Monitors/middle=at(u, 0.5, 0.5)",
                                          "Mesh/cell shape=simplex", "Field u/degree=2"})) < 1e-8);
  // With a uniform solution the nodal total is the integral.
  BOOST_TEST(imbalance(sealed_rod().with({"Equation/lumped mass=true", "Field u/initial value=0",
                                          "Definitions/sources=1"})) < 1e-8);
}

BOOST_AUTO_TEST_CASE(a_conserving_transfer_keeps_the_total_and_its_sensitivity)
{
  for (const std::string scheme : {"SDIRK_3_3", "bdf2", "bdf", "RODAS4"})
    BOOST_TEST_CONTEXT(scheme)
    {
      const Case input = adaptive_plate().with(
          {"Time/scheme=" + scheme, "Adaptivity/transfer=conserve", "Sensitivities/parameters=a"});
      BOOST_TEST(imbalance(input) < 1e-8);
      const std::vector<double> slopes = input.csv("monitors.csv").at("d(total)/d(a)");
      BOOST_TEST(deviation(slopes, slopes[0]) < 1e-8);
    }
  BOOST_TEST(imbalance(adaptive_plate().with({"Adaptivity/transfer=interpolate"})) > 1e-5);
}

BOOST_AUTO_TEST_CASE(sensitivities_are_the_derivatives_of_the_steps)
{
  for (const std::string scheme :
       {"SDIRK_3_3", "midpoint", "bdf2", "bdf", "RODAS4", "generalized_alpha",
        "EXRK_RungeKutta_4_4", "FIRK_RadauIIA_2_3", "IMEXRK_2_2_2", "rock2"})
  {
    const Case input = sealed_rod().with({"Time/scheme=" + scheme});
    const double quotient = (input.with({"Definitions/a=1.001"}).monitor("middle") -
                             input.with({"Definitions/a=0.999"}).monitor("middle")) /
                            0.002;
    const Summary summary = input.with({"Sensitivities/parameters=a"}).run();
    BOOST_TEST(std::abs(summary.monitor("middle").sensitivities.at("a") / quotient - 1) < 1e-5,
               scheme);
  }
}

BOOST_AUTO_TEST_CASE(the_total_outlasts_a_jump_of_its_coefficient_under_every_scheme)
{
  for (const SchemeInfo &scheme : all_schemes())
    if (!is_for_second_order(scheme))
      BOOST_TEST(imbalance(sealed_rod().with({"Definitions/g=if(t < 0.5, 2, 1)*(u + u^3)",
                                              "Time/scheme=" + scheme.name,
                                              "Output/monitor every=0"})) < 1e-8,
                 scheme.name);
}

BOOST_AUTO_TEST_CASE(a_program_conserves_and_finds_its_pulse_too)
{
  using namespace symbols;
  const Field u("u");
  const Space space(Mesh::box({0}, {1}, {4}), {{u, 1}});
  const Expression g = u + 10 * min(max(100 * (u - 1), 0), 1);
  const Expression pulse = 12 * max(1 - abs(t - 0.61) / 1e-3, 0) / 1e-3;
  const auto equations = make_operator(space, {(dt(g) - pulse) * test(u) * dx});
  const Step last = solve(equations, {{space.make_vector()}}, {.end = 1}).finish();
  BOOST_TEST(std::abs(last.value().max_norm() - 2) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_true_jump_is_refused_with_a_way_to_write_it)
{
  BOOST_TEST(holds(sealed_rod().with({"Definitions/g=u + if(u > 0.5, 3, 0)"}).input_error(),
                   {"jump", "min(max("}));
}

BOOST_AUTO_TEST_SUITE_END()
