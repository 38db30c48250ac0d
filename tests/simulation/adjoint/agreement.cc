// The adjoint beside the forward sensitivities, which the suite "sensitivities" holds against
// differences of whole runs.

#include "simulation/adjoint/both_ways.h"
#include "simulation/problems.h"

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
/// The places where a parameter can enter problems/parameters.prm.
const std::vector<std::string> places{"in_form", "in_explicit", "in_reaction", "in_mass",
                                      "in_data", "in_initial",  "in_monitor"};

Problem problem_of(const Case &input)
{
  Problem problem = make_problem(
      input.with({"Solver/linear tolerance=1e-13", "Solver/nonlinear tolerance=1e-13"}).settings());
  problem.time.warn = [](const std::string &text)
  { BOOST_TEST(text.find("adjoint") == std::string::npos, text); };
  return problem;
}

/// With all records kept, and with room for two states.
std::vector<Gradient> check_agreement(const Case &input, const std::vector<std::string> &parameters)
{
  const Problem problem = problem_of(input);
  std::vector<Gradient> expected = forward(problem, parameters);
  for (const int states : {1000000, 2})
  {
    const std::vector<Gradient> found =
        backward(problem_of(input), {.controls = parameters, .states = states});
    BOOST_TEST_REQUIRE(found.size() == expected.size());
    for (std::size_t i = 0; i < found.size(); ++i)
      BOOST_TEST(distance(expected[i], found[i], problem.scope) < 1e-8,
                 problem.output.monitors[i].name << " with " << states << " states is off by "
                                                 << distance(expected[i], found[i], problem.scope));
  }
  return expected;
}

/// Of J(p + h d) - J(p) - h dJ/dp d, for the first monitor.
double taylor_order(const Case &input)
{
  const Problem problem = problem_of(input);
  const Gradient gradient = backward(problem, {.controls = places})[0];
  const auto remainder = [&](double h)
  {
    const Problem moved = problem_of(input);
    double linear = gradient.value, share = 1;
    for (const std::string &name : places)
    {
      const Parameter parameter = moved.scope.parameter(name).value();
      const double change = h * (share *= -0.9) * parameter.value();
      linear += change * gradient.parameters.at(name);
      parameter.set_value(parameter.value() + change);
    }
    return std::abs(forward(moved)[0].value - linear);
  };
  return std::log2(remainder(2e-3) / remainder(1e-3));
}

Case rod_over_time()
{
  return problem_file("parameters")
      .with({"Monitors/mean=sqrt(time_integral(at(u, 0.6)^2 + in_monitor*t))"});
}

Case wave()
{
  return rod_over_time().with(
      {"Definitions/mass=in_mass*dtt(u)", "Field u/initial rate=in_initial*x + 2*in_data*(1 - x)"});
}

Case answer(const std::string &name)
{
  return Case::from_file("tests/simulation/answers/" + name + ".prm");
}
} // namespace

BOOST_AUTO_TEST_SUITE(adjoint_schemes)

BOOST_AUTO_TEST_CASE(each_agrees_with_its_sensitivities_and_has_taylor_order_two)
{
  for (const SchemeInfo &scheme : all_schemes())
    if (scheme.name != "pirock")
      BOOST_TEST_CONTEXT(scheme.name)
      {
        const Case input = (is_for_second_order(scheme) ? wave() : rod_over_time())
                               .with({"Time/scheme=" + scheme.name});
        check_agreement(input, places);
        const double order = taylor_order(input);
        BOOST_TEST(std::abs(order - 2) < 0.05, "The order is " << order);
      }
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_SUITE(adjoint_agreement)

BOOST_AUTO_TEST_CASE(under_step_control)
{
  for (const std::string scheme :
       {"auto", "ESDIRK_KC_6_4", "midpoint", "FIRK_RadauIIA_2_3", "bdf2"})
    BOOST_TEST_CONTEXT(scheme)
  check_agreement(rod_over_time().with({"Time/scheme=" + scheme, "Time/relative tolerance=1e-4"}),
                  places);
}

BOOST_AUTO_TEST_CASE(once_bdf_has_left_its_first_steps)
{
  const Case input = rod_over_time().with({"Time/scheme=bdf", "Time/end=0.6"});
  check_agreement(input, places);
  check_agreement(input.with({"Time/relative tolerance=1e-6"}), places);
}

BOOST_AUTO_TEST_CASE(through_remeshings)
{
  const Case plate = rod_over_time().with(
      {"Mesh/upper corner=1, 1", "Mesh/cells=2, 2", "Mesh/refinements=1", "Time/scheme=bdf2",
       "Time/end=0.15", "Monitors/probe=at(dt(u), 0.3, 0.6)",
       "Monitors/mean=time_integral(at(u, 0.6, 0.2)^2)", "Adaptivity/every=2",
       "Adaptivity/maximum level=2", "Adaptivity/refine fraction=0.5",
       "Adaptivity/coarsen fraction=0.3", "Adaptivity/indicator=exp(-30*(x - 7*t)^2 - 9*y^2)"});
  check_agreement(plate, places);
  check_agreement(plate.with({"Mesh/cell shape=simplex", "Time/scheme=ESDIRK_KC_6_4"}), places);
  check_agreement(plate.with({"Time/step=", "Time/relative tolerance=1e-5", "Time/scheme=auto"}),
                  places);
  check_agreement(plate.with({"Time/initial state=steady", "Adaptivity/initial cycles=1"}), places);
  BOOST_CHECK_EXCEPTION(
      backward(problem_of(plate.with({"Adaptivity/transfer=conserve"})), {.controls = places}),
      InputError, [](const InputError &error) { return holds(error.what(), {"interpolate"}); });
}

BOOST_AUTO_TEST_CASE(for_a_wave)
{
  for (const std::string scheme : {"generalized_alpha", "SDIRK_3_3", "bdf2"})
    BOOST_TEST_CONTEXT(scheme)
  check_agreement(wave().with({"Time/scheme=" + scheme}), places);
}

BOOST_AUTO_TEST_CASE(for_every_kind_of_monitor)
{
  check_agreement(
      problem_file("parameters")
          .with({"Definitions/place=0.33", "Monitors/top=maximum(u*(1.2 - x)) - minimum(u)",
                 "Monitors/peak=time_maximum(at(u, place)*sin(25*t))",
                 "Monitors/spread=integral((u - integral(u*dx))^2*dx)",
                 "Monitors/loss=time_integral(boundary_reaction(u, xmin))/at(u, place + t)"}),
      {"in_form", "in_data", "place"});
}

// A heater h is on until the clock w = a t reaches c, and u' = 2 h - u.
BOOST_AUTO_TEST_CASE(peaks_and_integrals_move_with_a_switch_or_a_corner)
{
  constexpr double a = 0.8, c = 0.6, off = c / a;
  const Case input = rod().with(
      {"Definitions/a=0.8", "Definitions/c=0.6", "Field w/element=global",
       "Field w/test function=r", "Field h/element=global", "Field h/test function=q", "Time/end=2",
       "Time/relative tolerance=1e-8",
       "Equation/residual=(dt(u) + u - 2*h)*v*dx + (dt(w) - a)*r + (h - (w < c))*q",
       "Monitors/middle=time_maximum(at(u, 0.5))", "Monitors/energy=time_integral(h)",
       "Monitors/before=time_minimum(-h*w^2)", "Monitors/after=time_maximum((1 - h)*exp(-t))",
       "Monitors/corner=time_maximum(min(w, 1 - c*t))"});
  // The value, and its derivatives by a and c.
  const auto by_the_switch = [&](double value, double slope) {
    return std::array{value, -slope * off / a, slope / a};
  };
  const std::map<std::string, std::array<double, 3>> exact{
      {"middle", by_the_switch(2 - 2 * std::exp(-off), 2 * std::exp(-off))},
      {"energy", by_the_switch(off, 1)},
      {"before", {-c * c, 0, -2 * c}},
      {"after", by_the_switch(std::exp(-off), -std::exp(-off))},
      {"corner", {a / (a + c), c / std::pow(a + c, 2), -a / std::pow(a + c, 2)}}};

  const std::vector<Gradient> found = check_agreement(input, {"a", "c"});
  const std::vector<Monitor> monitors = problem_of(input).output.monitors;
  BOOST_TEST_REQUIRE(found.size() == exact.size());
  for (std::size_t i = 0; i < found.size(); ++i)
  {
    const auto [value, by_a, by_c] = exact.at(monitors[i].name);
    BOOST_TEST_INFO_SCOPE(monitors[i].name);
    BOOST_TEST(std::abs(found[i].value - value) < 1e-6);
    BOOST_TEST(std::abs(found[i].parameters.at("a") - by_a) < 1e-5);
    BOOST_TEST(std::abs(found[i].parameters.at("c") - by_c) < 1e-5);
  }
}

BOOST_AUTO_TEST_CASE(a_front_that_is_thinner_than_a_cell_brings_a_warning)
{
  const Case input =
      Case::from_file("prm/melting.prm").without_frames().with({"Mesh/cells=60", "Time/end=600"});
  for (const std::string method : {"forward", "adjoint"})
  {
    const Case thin =
        input.with({"Sensitivities/parameters=k_water", "Sensitivities/method=" + method});
    thin.run();
    BOOST_TEST(holds(thin.warnings(), {"dt(enthalpy)", "thinner than a cell"}));
    const Case wide = thin.with({"Definitions/range=10"});
    wide.run();
    BOOST_TEST(wide.warnings() == "");
  }
  input.run();
  BOOST_TEST(input.warnings() == "");
}

BOOST_AUTO_TEST_CASE(with_a_lumped_mass_an_inexact_jacobian_and_a_moving_source)
{
  check_agreement(
      rod_over_time().with(
          {"Equation/lumped mass=true", "Definitions/mass=(1 + in_mass*x)*dt(u)",
           "Definitions/stiffness=in_form*(1 + frozen(u)^2)",
           "Equation/explicit=in_explicit*u*grad(u)[0]*v*dx - in_form*v*dp(in_initial*(0.4 + t))"}),
      places);
}

BOOST_AUTO_TEST_CASE(when_the_dirichlet_data_let_go)
{
  check_agreement(rod_over_time().with({"Field u/Dirichlet/xmax=if(t < 0.05, in_initial, free)"}),
                  places);
}

BOOST_AUTO_TEST_CASE(for_a_pressure_and_a_drag)
{
  const Case flow = problem_file("flow").with(
      {"Mesh/cells=2, 2", "Definitions/speed=1.2", "Definitions/velocity=speed*[y^2, x^2]*cos(t)",
       "Definitions/force=[y, 0]", "Equation/explicit=convection", "Time/step=0.05",
       "Time/end=0.15", "Field p/mean value=speed", "Monitors/mean=at(p, 0.3, 0.6)",
       "Monitors/impulse=time_integral(at(p, 0.3, 0.6)^2)",
       "Monitors/drag=boundary_reaction(u, ymax)[0]"});
  for (const std::string scheme : {"IMEXRK_2_2_2", "midpoint", "FIRK_RadauIIA_2_3"})
    BOOST_TEST_CONTEXT(scheme)
  check_agreement(flow.with({"Time/scheme=" + scheme}), {"viscosity", "speed"});
}

BOOST_AUTO_TEST_CASE(for_a_steady_state_and_from_one)
{
  const Case input = problem_file("parameters").with({"Monitors/probe=at(u, 0.3)"});
  check_agreement(input.with({"Time/end=", "Time/step="}), places);
  check_agreement(input.with({"Time/initial state=steady"}), places);
}

BOOST_AUTO_TEST_CASE(with_global_and_quadrature_fields_stored_quantities_and_switches)
{
  for (const std::string name :
       {"global/controlled_wall", "global/nonlocal_source", "memory/hardening_bar",
        "data/latent_sensitivity", "memory/standard_solid"})
    BOOST_TEST_CONTEXT(name)
  check_agreement(answer(name), answer(name).settings().names("Sensitivities/parameters"));
}

BOOST_AUTO_TEST_SUITE_END()
