#include "simulation/problems.h"

#include <numbers>
#include <random>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
/// u' = rate, the same at every point.
Case tank(const std::string &rate)
{
  return rod().without_frames().with({"Mesh/cells=2", "Field u/degree=1", "Definitions/a=1",
                                      "Equation/residual=(dt(u) - (" + rate + "))*v*dx",
                                      "Time/step=", "Time/scheme=auto"});
}

/// A slow wave as a logger gives it, with noise, and with one short spike or without.
struct Log
{
  explicit Log(int rows)
  {
    std::mt19937 random(8);
    std::uniform_real_distribution noise(-1e-3, 1e-3);
    std::ostringstream lines;
    lines.precision(12);
    for (int row = 0; row <= rows; ++row)
    {
      const double t = static_cast<double>(row) / rows;
      const bool is_spike = std::abs(row - 6 * rows / 10) < 5;
      const double value = std::sin(3 * t) + noise(random) + (is_spike ? 0.01 * rows : 0);
      lines << t << ',' << value << '\n';
      if (!is_spike)
        calm += std::to_string(t) + ',' + std::to_string(value) + '\n';
      integral += value / rows / (row == 0 || row == rows ? 2 : 1);
    }
    spiked = lines.str();
  }

  std::string spiked, calm;
  double integral = 0;
};

std::string table_in(const Case &input, const std::string &text)
{
  input.write("log.csv", text);
  return "Definitions/data=table(\"" + (input.directory() / "log.csv").string() + "\", t)";
}
} // namespace

BOOST_AUTO_TEST_SUITE(switches)

BOOST_AUTO_TEST_CASE(a_long_noisy_table_takes_few_steps)
{
  const Log log(200000);
  const Case source = tank("data");
  const Summary heated = source.with({table_in(source, log.spiked)}).run();
  BOOST_TEST(std::abs(heated.monitor("middle").value - log.integral) < 1e-3);
  BOOST_TEST(heated.counts.steps < 1000);

  const Case wall = rod().without_frames().with(
      {"Field u/Dirichlet/xmin=data", "Time/step=", "Time/scheme=auto"});
  const Summary measured = wall.with({table_in(wall, log.calm)}).run();
  BOOST_TEST(holds(wall.warnings(), {"scatter"}));
  BOOST_TEST(std::abs(measured.monitor("middle").value -
                      wall.with({"Definitions/data=sin(3*t)"}).monitor("middle")) < 1e-3);
  BOOST_TEST(measured.counts.steps < 1000);
}

BOOST_AUTO_TEST_CASE(a_ripple_below_the_tolerance_is_not_followed)
{
  const Summary summary = tank("t + 1e-6*sin(1e5*t)").run();
  BOOST_TEST(std::abs(summary.monitor("middle").value - 0.5) < 1e-5);
  BOOST_TEST(summary.counts.steps < 100);
}

BOOST_AUTO_TEST_CASE(switch_times_come_from_the_form)
{
  const std::map<std::string, double> integrals{{"t > 0.3 and t < 0.31", 0.01},
                                                {"floor(7*t)", 3},
                                                {"sign(sin(5*pi*t))", 0.2},
                                                {"abs(t - 0.3)", 0.29},
                                                {"min(3*t, 1)", 5.0 / 6},
                                                {"mod(t, 0.3) < 0.001", 0.004},
                                                {"if(t^2 > 0.5, 1, 0)", 1 - std::sqrt(0.5)}};
  for (const auto &[rate, integral] : integrals)
    BOOST_TEST(std::abs(tank(rate).monitor("middle") - integral) < 1e-10, rate);
}

BOOST_AUTO_TEST_CASE(a_switch_in_the_state_is_located_and_differentiated)
{
  // u reaches a/2 at t = a/2 and then rises thrice as fast, so u(1) = 3 - a.
  for (const std::string scheme : {"auto", "bdf2", "bdf", "DIRK_WSO_6_4", "EXRK_RungeKutta_4_4",
                                   "generalized_alpha", "FIRK_RadauIIA_2_3"})
    for (const std::string step : {"", "0.15"})
      BOOST_TEST_CONTEXT(scheme << ", step " << step)
      {
        const Summary summary =
            tank("if(u < a/2, 1, 3)")
                .with({"Time/scheme=" + scheme, "Time/step=" + step, "Sensitivities/parameters=a"})
                .run();
        BOOST_TEST(std::abs(summary.monitor("middle").value - 2) < 1e-6);
        BOOST_TEST(std::abs(summary.monitor("middle").sensitivities.at("a") + 1) < 1e-5);
      }
}

BOOST_AUTO_TEST_CASE(rodas4_crosses_a_switch_and_leaves_its_sensitivities_to_another_scheme)
{
  const Case input = tank("if(u < a/2, 1, 3)")
                         .with({"Time/scheme=RODAS4", "Time/step=", "Sensitivities/parameters=a"});
  BOOST_TEST(holds(input.input_error(), {"RODAS4", "second derivatives", "Sensitivities"}));
  const Summary summary = input.with({"Sensitivities/scheme=ESDIRK_KC_6_4"}).run();
  BOOST_TEST(std::abs(summary.monitor("middle").value - 2) < 1e-6);
  BOOST_TEST(std::abs(summary.monitor("middle").sensitivities.at("a") + 1) < 1e-5);
}

BOOST_AUTO_TEST_CASE(a_switch_time_that_is_a_parameter_is_differentiated_or_refused)
{
  const Case input = tank("if(t < a/2, 1, 3)").with({"Sensitivities/parameters=a"});
  if (const std::string refusal = input.input_error(); !refusal.empty())
    BOOST_TEST(holds(refusal, {"'a'"}));
  else
    BOOST_TEST(std::abs(std::stod(input.summary_file().at("sensitivities/middle/a")) + 1) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_switch_that_sweeps_through_space_has_no_sensitivities)
{
  const Case input = tank("if(u < 0.5, a + x, 3)");
  BOOST_TEST(input.input_error() == "");
  BOOST_TEST(holds(input.with({"Sensitivities/parameters=a"}).input_error(), {"sweeps", "tanh"}));
}

BOOST_AUTO_TEST_CASE(a_narrow_peak_in_the_state_is_not_passed_over)
{
  const std::string peak = "0.3*exp(-pi*((u - 0.4)/1e-3)^2)/1e-3";
  const Case input =
      tank("1").with({"Field w/test function=q", "Monitors/middle=at(w, 0.5)",
                      "Equation/residual=((dt(u) - 1)*v + (dt(w) - " + peak + ")*q)*dx"});
  BOOST_TEST(std::abs(input.monitor("middle") - 0.3) < 3e-4);
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_SUITE(notices)

BOOST_AUTO_TEST_CASE(a_switch_that_the_solution_keeps_to_is_named)
{
  BOOST_TEST(holds(tank("if(u < 0.25, 1, -1)").run_error(), {"if(u < 0.25, 1, -1)", "tanh"}));
}

BOOST_AUTO_TEST_CASE(a_stop_at_the_start_is_reported)
{
  const Case input = tank("1").with({"Time/stop when=at(u, 0.5) < 0.5"});
  BOOST_TEST(input.run().counts.steps == 0);
  BOOST_TEST(holds(input.warnings(), {"'stop when' is true at the start"}));
}

BOOST_AUTO_TEST_CASE(pirock_warns_of_a_stiff_equilibrium_and_of_no_mild_one)
{
  const Case input = rod().without_frames().with(
      {"Equation/reaction=k*(u - sin(3*t)*cos(pi*x))*v*dx", "Time/scheme=pirock", "Time/step="});
  const Case stiff = input.with({"Definitions/k=1e6"}), mild = input.with({"Definitions/k=1"});
  stiff.run();
  BOOST_TEST(holds(stiff.warnings(), {"equilibrium", "ESDIRK_KC_6_4"}));
  mild.run();
  BOOST_TEST(mild.warnings() == "");
}

BOOST_AUTO_TEST_CASE(without_a_time_derivative_a_step_is_one_solve)
{
  const Summary summary =
      rod()
          .without_frames()
          .with({"Equation/residual=(dot(grad(u), grad(v)) - 8*sin(t)*v)*dx", "Time/scheme=auto",
                 "Field u/Dirichlet/boundary=0", "Time/start=0.5", "Time/end=1.5"})
          .run();
  BOOST_TEST(std::abs(summary.monitor("middle").value - std::sin(1.5)) < 1e-9);
  BOOST_TEST(summary.counts.linear_solves <= summary.counts.steps + 1);
}

BOOST_AUTO_TEST_CASE(a_singular_system_is_reported_once)
{
  const Case input = rod().without_frames().with(
      {"Equation/residual=(dot(grad(u), grad(v)) - t*v)*dx", "Time/scheme=auto", "Time/step="});
  std::string message;
  try
  {
    input.run();
  }
  catch (const Error &error)
  {
    message = error.what() + input.warnings();
  }
  BOOST_TEST(holds(message, {"singular", "mean value"}));
  BOOST_TEST(message.find("singular") == message.rfind("singular"), message);
  BOOST_TEST(message.find("switch times") == std::string::npos, message);
}

BOOST_AUTO_TEST_SUITE_END()
