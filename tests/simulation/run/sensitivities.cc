#include "simulation/problems.h"

#include <algorithm>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
/// The places where a parameter can enter problems/parameters.prm.
constexpr const char *places = "in_form, in_explicit, in_reaction, in_mass, in_data, in_initial, "
                               "in_monitor";

/// For each parameter, the largest relative distance of a monitor's sensitivity from the central
/// difference of two whole runs.
std::map<std::string, double> discrepancies(const Case &input, const std::string &parameters)
{
  const Summary summary = input.with({"Sensitivities/parameters=" + parameters}).run();
  std::map<std::string, double> largest;
  for (const auto &entry : summary.monitors.at(0).sensitivities)
  {
    const std::string &name = entry.first;
    const std::string key = "Definitions/" + name;
    const double value = std::stod(input.settings().text(key));
    const double change = 1e-4 * value;
    const Summary above = input.with({assign(key, value + change)}).run();
    const Summary below = input.with({assign(key, value - change)}).run();
    for (const Reading &reading : summary.monitors)
    {
      const double difference =
          (above.monitor(reading.name).value - below.monitor(reading.name).value) / (2 * change);
      const double distance = std::abs(reading.sensitivities.at(name) / difference - 1);
      BOOST_TEST(std::isfinite(distance), reading.name << " by " << name);
      largest[name] = std::max(largest[name], distance);
    }
  }
  BOOST_TEST_REQUIRE(!largest.empty());
  return largest;
}

void check_against_differences(const Case &input, const std::string &scheme,
                               const std::string &parameters = places)
{
  for (const auto &[name, distance] :
       discrepancies(input.with({"Time/scheme=" + scheme, "Output/monitor every=0"}), parameters))
    BOOST_TEST(distance < 1e-6, scheme << ", " << name << ": " << distance);
}
} // namespace

BOOST_AUTO_TEST_SUITE(sensitivities)

BOOST_AUTO_TEST_CASE(they_match_differences_of_whole_runs_in_every_family)
{
  for (const std::string scheme :
       {"theta", "EXRK_RungeKutta_4_4", "DIRK_TRBDF_3_2", "IMEXRK_2_2_2", "FIRK_RadauIIA_2_3",
        "bdf2", "bdf", "RODAS4", "DIRK_WSO_6_4", "generalized_alpha", "rock2"})
    check_against_differences(problem_file("parameters"), scheme);
}

BOOST_AUTO_TEST_CASE(so_do_those_of_a_wave)
{
  const Case wave = problem_file("parameters")
                        .with({"Definitions/mass=in_mass*dtt(u)",
                               "Field u/initial rate=in_initial*x + 2*in_data*(1 - x)"});
  for (const std::string scheme : {"generalized_alpha", "SDIRK_3_3", "RODAS4"})
    check_against_differences(wave, scheme);
}

BOOST_AUTO_TEST_CASE(so_do_those_of_a_pressure_and_a_drag)
{
  const Case flow = problem_file("flow").with(
      {"Definitions/speed=1.2", "Definitions/velocity=speed*[y^2, x^2]*cos(t)",
       "Definitions/force=[y, 0]", "Equation/explicit=convection", "Time/step=0.05", "Time/end=0.2",
       "Monitors/mean=", "Monitors/probe=at(p, 0.3, 0.6)",
       "Monitors/drag=boundary_reaction(u, ymax)[0]", "Solver/linear tolerance=1e-13",
       "Solver/nonlinear tolerance=1e-13"});
  for (const std::string scheme : {"IMEXRK_2_2_2", "midpoint", "RODAS4"})
    check_against_differences(flow, scheme, "viscosity, speed");
}

BOOST_AUTO_TEST_CASE(so_do_those_of_a_partitioned_pair)
{
  const Case carried = problem_file("carried").with(
      {"Definitions/speed=1.5", "Equation/explicit=(speed*grad(r)[0] + r*u)*s*dx",
       "Time/end=0.05"});
  check_against_differences(carried, "IMEXRK_2_3_3", "speed");
}

BOOST_AUTO_TEST_CASE(those_of_pirock_converge_to_the_differences_at_order_two)
{
  const Case input =
      problem_file("parameters").with({"Time/scheme=pirock", "Equation/lumped mass=true"});
  const auto coarse = discrepancies(input, places);
  for (const auto &[name, distance] : discrepancies(input.with({"Time/step=0.0125"}), places))
    BOOST_TEST(distance < (name == "in_monitor" ? 1e-6 : coarse.at(name) / 3.5),
               name << ": " << coarse.at(name) << ", then " << distance);
}

BOOST_AUTO_TEST_CASE(on_a_linear_problem_they_add_no_factorisation)
{
  const Case linear =
      problem_file("parameters")
          .with({"Definitions/stiffness=in_form", "Equation/reaction=in_reaction*u*v*dx",
                 "Equation/explicit=in_explicit*grad(u)[0]*v*dx", "Solver/linear=direct"});
  for (const std::string scheme :
       {"SDIRK_3_3", "IMEXRK_2_2_2", "FIRK_RadauIIA_2_3", "bdf2", "generalized_alpha", "pirock"})
    BOOST_TEST_CONTEXT(scheme)
    {
      const Case input = linear.with({"Time/scheme=" + scheme});
      const Statistics alone = input.run().counts;
      const Statistics with_all =
          input.with({std::string("Sensitivities/parameters=") + places}).run().counts;
      BOOST_TEST(alone.factorizations > 0);
      BOOST_TEST(with_all.factorizations == alone.factorizations);
      BOOST_TEST(with_all.linear_solves > alone.linear_solves);
    }
}

BOOST_AUTO_TEST_SUITE_END()
