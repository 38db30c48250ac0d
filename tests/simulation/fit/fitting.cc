#include "simulation/case.h"
#include "support/text.h"

#include <cmath>
#include <numbers>
#include <random>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
constexpr double true_h = 1500, true_k = 30;

/// Half of a steel plate, quenched from 1123 K in a bath of 313 K.
Case plate()
{
  return Case(R"(
subsection Mesh
  set upper corner = 0.02
  set cells = 3
end
subsection Definitions
  set h = 1000
  set k = 50
  set rho = 7850
  set c = 600
  set furnace = 1123
end
subsection Field T
  set degree = 3
  set test function = v
  set initial value = furnace
end
subsection Equation
  set residual = (rho*c*dt(T)*v + k*dot(grad(T), grad(v)))*dx + h*(T - 313)*v*ds(xmax)
end
subsection Time
  set end = 120
end
subsection Monitors
  set core = at(T, 0)
  set skin = at(T, 0.02)
end
)");
}

/// Its series solution, over the roots of z tan z = h L / k, which is 1.
double temperature(double x, double t)
{
  constexpr double length = 0.02, biot = true_h * length / true_k;
  double sum = 0;
  for (int n = 0; n < 20; ++n)
  {
    double z = 1;
    for (int i = 0; i < 60; ++i)
      z = n * std::numbers::pi + std::atan(biot / z);
    sum += 4 * std::sin(z) / (2 * z + std::sin(2 * z)) * std::cos(z * x / length) *
           std::exp(-z * z * true_k / (7850 * 600) * t / (length * length));
  }
  return 313 + 810 * sum;
}

/// By Box and Muller, since the standard fixes no method for its own.
double gaussian(std::mt19937 &random)
{
  const double radius = std::sqrt(-2 * std::log((random() + 1.) / 0x1p32));
  return radius * std::cos(2 * std::numbers::pi * random() / 0x1p32);
}

std::string readings(int seed, double core_noise, double skin_noise)
{
  std::mt19937 random(seed);
  std::string text = "time,core,skin\n";
  for (int t = 4; t <= 120; t += 4)
  {
    const double core = temperature(0, t) + core_noise * gaussian(random);
    const double skin = temperature(0.02, t) + skin_noise * gaussian(random);
    text += join({std::to_string(t), exact_text(core), exact_text(skin)}, ",") + '\n';
  }
  return text;
}

Fit fitted(const Case &input, const std::string &data, const std::vector<std::string> &parameters)
{
  input.write("data.csv", data);
  return fit(input.settings(), input.directory() / "data.csv", parameters, input.console());
}

std::string refusal(const Case &input, const std::string &data,
                    const std::vector<std::string> &parameters = {"h"})
try
{
  fitted(input, data, parameters);
  return "";
}
catch (const InputError &error)
{
  return error.what();
}

void check_plate(const Fit &result, double tolerance)
{
  BOOST_TEST((result.status == Fit::Status::converged), result.message);
  BOOST_TEST(std::abs(result.parameter("h").value / true_h - 1) < tolerance);
  BOOST_TEST(std::abs(result.parameter("k").value / true_k - 1) < tolerance);
}

/// u = a + b t, whatever the step.
Case line()
{
  return rod().with({"Definitions/a=1", "Definitions/b=1", "Field u/initial value=a",
                     "Equation/residual=(dt(u) - b)*v*dx", "Time/end=4"});
}
constexpr const char *points = "t,middle\n0,1\n1,3\n2,2\n3,5\n4,4\n";
} // namespace

BOOST_AUTO_TEST_SUITE(fit_statistics)

BOOST_AUTO_TEST_CASE(two_standard_errors_hold_the_truth_95_times_in_100)
{
  const Case input = plate();
  for (const double skin_noise : {2, 10})
  {
    constexpr int seeds = 50;
    std::map<std::string, int> covered;
    double squares = 0, runs = 0;
    for (int seed = 1; seed <= seeds; ++seed)
    {
      const Fit result = fitted(input, readings(seed, 2, skin_noise), {"h", "k"});
      BOOST_TEST((result.status == Fit::Status::converged));
      runs += result.runs;
      for (const auto &[name, truth] : {std::pair("h", true_h), {"k", true_k}})
      {
        const double z =
            (result.parameter(name).value - truth) / result.parameter(name).standard_error;
        covered[name] += std::abs(z) < 2 ? 1 : 0;
        squares += z * z / (2 * seeds);
      }
    }
    BOOST_TEST_MESSAGE("Of " << seeds << ", h: " << covered["h"] << ", k: " << covered["k"]
                             << ", rms z: " << std::sqrt(squares) << ", runs: " << runs / seeds);
    // Three standard deviations of the count, and of the mean square of a normal variable.
    for (const auto &[name, count] : covered)
      BOOST_TEST(count >= 0.95 * seeds - 3 * std::sqrt(0.95 * 0.05 * seeds));
    BOOST_TEST(std::abs(squares - 1) < 3 * std::sqrt(2. / seeds));
    BOOST_TEST(runs / seeds < 12);
  }
}

BOOST_AUTO_TEST_CASE(poor_guesses_find_the_same_values)
{
  for (const char *h : {"100", "1e5"})
    for (const char *k : {"3", "3000"})
      BOOST_TEST_CONTEXT("h = " << h << ", k = " << k)
      {
        const Case input =
            plate().with({std::string("Definitions/h=") + h, std::string("Definitions/k=") + k});
        check_plate(fitted(input, readings(0, 0, 0), {"h", "k", "furnace"}), 1e-3);
      }
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_SUITE(fitting)

BOOST_AUTO_TEST_CASE(a_straight_line_has_the_errors_of_linear_regression)
{
  // The mean time is 2, its squared deviations sum to 10, and those of the residuals to 3.6.
  const Case input = line();
  const Fit result = fitted(input, points, {"a", "b"});
  const auto close = boost::test_tools::tolerance(2e-3);
  BOOST_TEST(result.parameter("a").value == 1.4, close);
  BOOST_TEST(result.parameter("b").value == 0.8, close);
  BOOST_TEST(result.parameter("a").standard_error == std::sqrt(1.2 * 0.6), close);
  BOOST_TEST(result.parameter("b").standard_error == std::sqrt(1.2 / 10), close);
  BOOST_TEST(result.correlations[0][1] == -2 / std::sqrt(6), close);
  BOOST_TEST(input.warnings() == "");

  BOOST_TEST(holds(input.text("fit.json"),
                   {"\"b\": {\"value\": " + exact_text(result.parameter("b").value)}));
  const Case again(input.text("fitted.prm"));
  BOOST_TEST(again.without_frames().monitor("middle") == 4.6, close);
}

BOOST_AUTO_TEST_CASE(weights_and_bounds)
{
  const Case weighted = line().with({"Fitting/Uncertainties/middle=\"sd\""});
  const Fit mean = fitted(weighted, "t,middle,sd\n0,1,1\n0,2,2\n", {"a"});
  BOOST_TEST(std::abs(mean.parameter("a").value - 1.2) < 1e-2);
  BOOST_TEST(std::abs(mean.parameter("a").standard_error - std::sqrt(0.8)) < 1e-4);

  const Case bounded = line().with({"Fitting/Bounds/b=0.9, free"});
  const Fit held = fitted(bounded, points, {"a", "b"});
  BOOST_TEST(held.parameter("b").value == 0.9);
  BOOST_TEST(held.parameter("b").at_bound);
  BOOST_TEST(std::abs(held.parameter("a").value - 1.2) < 1e-2);
  BOOST_TEST(holds(bounded.warnings(), {"'b' is at its bound"}));
}

BOOST_AUTO_TEST_CASE(units_and_signs_do_not_matter)
{
  const Case input =
      line().with({"Definitions/a=3e-19", "Definitions/b=-2e15", "Field u/initial value=1e18*a",
                   "Equation/residual=(dt(u) - 1e-15*b)*v*dx"});
  const Fit result = fitted(input, "t,middle\n0,1\n1,3\n2,5\n", {"a", "b"});
  BOOST_TEST(std::abs(result.parameter("a").value / 1e-18 - 1) < 1e-7);
  BOOST_TEST(std::abs(result.parameter("b").value / 2e15 - 1) < 1e-7);
}

BOOST_AUTO_TEST_CASE(a_column_of_small_numbers_counts_as_much_as_one_of_large)
{
  std::mt19937 random(3);
  std::string data = "t,middle,strain\n";
  for (int i = 0; i <= 20; ++i)
    data += join({exact_text(0.2 * i), exact_text(2 + 0.2 * i + 0.1 * gaussian(random))}, ",") +
            "," + exact_text(3e-9 + 1e-11 * gaussian(random)) + '\n';
  const Fit result =
      fitted(line().with({"Definitions/e=1", "Monitors/strain=1e-9*e^2"}), data, {"a", "e"});
  const double expected = 0.01 / std::sqrt(21) / (2 * std::sqrt(3));
  BOOST_TEST(std::abs(result.parameter("e").value - std::sqrt(3)) < 3 * expected);
  BOOST_TEST(std::abs(result.parameter("e").standard_error / expected - 1) < 0.5);
}

BOOST_AUTO_TEST_CASE(a_product_does_not_tell_its_factors)
{
  const Case input = plate().with({"Definitions/k=30", "Definitions/idle=3"});
  const Fit result = fitted(input, readings(1, 1, 1), {"rho", "h", "idle", "c"});
  BOOST_TEST((result.status == Fit::Status::converged));
  BOOST_TEST(
      (result.indistinguishable == std::vector<std::vector<std::string>>{{"rho", "c"}, {"idle"}}));
  BOOST_TEST(std::isinf(result.parameter("rho").standard_error));
  BOOST_TEST(result.parameter("idle").value == 3);
  BOOST_TEST(std::abs(result.parameter("rho").value * result.parameter("c").value / 4.71e6 - 1) <
             0.02);
  BOOST_TEST(std::abs(result.parameter("h").value - true_h) <
             3 * result.parameter("h").standard_error);
  BOOST_TEST(holds(input.warnings(), {"cannot tell these parameters apart: rho, c", "'idle'"}));
}

BOOST_AUTO_TEST_CASE(a_run_that_fails_shortens_the_step)
{
  // The first step goes from 20 to below 10.
  const Case input =
      line().with({"Definitions/b=20", "Equation/residual=(dt(u) - sqrt(b - 10))*v*dx"});
  const Fit result = fitted(input, "t,middle\n1,1.5\n2,2\n", {"b"});
  BOOST_TEST(result.failed_runs > 0);
  BOOST_TEST(std::abs(result.parameter("b").value - 10.25) < 1e-7);

  const Fit beyond =
      fitted(input.with({"Fitting/maximum runs=12"}), "t,middle\n1,0\n2,-1\n", {"b"});
  BOOST_TEST((beyond.status == Fit::Status::unfinished));
}

BOOST_AUTO_TEST_CASE(what_has_no_sensitivity_is_fitted_by_differences)
{
  const Case thickness = plate().with({"Definitions/L=0.03", "Mesh/upper corner=L",
                                       "Monitors/skin=at(T, L)", "Definitions/h=1500"});
  const Fit result = fitted(thickness, readings(0, 0, 0), {"L", "k"});
  BOOST_TEST(std::abs(result.parameter("L").value / 0.02 - 1) < 1e-3);

  const Case delay =
      line().with({"Time/step=", "Equation/residual=(dt(u) - if(t > b, 1, 0))*v*dx"});
  const Fit late = fitted(delay, "t,middle\n0.5,1\n2,1.25\n3,2.25\n", {"b"});
  BOOST_TEST(std::abs(late.parameter("b").value - 1.75) < 1e-5);
  // Fixed steps see the jump only at their stages.
  const Case stairs = delay.with({"Time/step=0.1"});
  fitted(stairs, "t,middle\n0.5,1\n2,1.25\n3,2.25\n", {"b"});
  BOOST_TEST(holds(stairs.warnings(), {"do not follow 'b' smoothly"}));
}

BOOST_AUTO_TEST_CASE(other_kinds_of_run)
{
  check_plate(fitted(plate().with({"Adaptivity/every=8", "Adaptivity/maximum level=1",
                                   "Time/stop when=core < 900"}),
                     readings(0, 0, 0), {"h", "k"}),
              1e-3);

  const Fit dose = fitted(line().with({"Monitors/dose=time_integral(middle)"}),
                          "t,dose\n0.7,2.135\n1.3,5.135\n3,19.5\n", {"a", "b"});
  BOOST_TEST(std::abs(dose.parameter("a").value - 2) < 1e-6);
  BOOST_TEST(std::abs(dose.parameter("b").value - 3) < 1e-6);

  const Case steady = rod().with({"Time/end=", "Time/step=", "Time/scheme=", "Definitions/f=1",
                                  "Field u/Dirichlet/boundary=0",
                                  "Equation/residual=(dot(grad(u), grad(v)) - f*v)*dx"});
  BOOST_TEST(std::abs(fitted(steady, "middle\n0.5\n", {"f"}).parameter("f").value - 4) < 1e-7);
  BOOST_TEST(holds(steady.warnings(), {"too few data"}));
}

BOOST_AUTO_TEST_CASE(doubts_are_told)
{
  const Case coarse = plate().with({"Time/scheme=backward_euler", "Time/step=4"});
  const Fit rough = fitted(coarse, readings(1, 0.5, 0.5), {"h", "k"});
  BOOST_TEST(holds(coarse.warnings(), {"Finer time steps would move 'h'"}));
  // At first order, half the step removes half the error.
  const Fit::Estimate &h = rough.parameter("h");
  BOOST_TEST(std::abs(h.value + 2 * h.step_error - true_h) < 0.2 * std::abs(h.value - true_h));

  const Case wrong = plate();
  fitted(wrong, readings(1, 0.5, 0.5), {"h"});
  BOOST_TEST(holds(wrong.warnings(), {"follow a pattern"}));
}

BOOST_AUTO_TEST_CASE(times_in_another_unit_than_seconds_bring_a_warning)
{
  const Case input = line();
  const std::string rows = "\n0,1\n1,3\n2,2\n3,5\n4,4\n";
  for (const std::string header : {"time [min],middle", "t (min),middle", "t,middle\nmin,K"})
  {
    fitted(input, header + rows, {"a", "b"});
    BOOST_TEST(holds(input.warnings(), {"'min'", "convert"}));
  }
  fitted(input, "time [s],middle [K]" + rows, {"a", "b"});
  BOOST_TEST(!holds(input.warnings(), {"convert"}));
}

BOOST_AUTO_TEST_CASE(tables_as_loggers_write_them)
{
  const Case input("");
  const auto read = [&](const std::string &text)
  {
    input.write("data.csv", text);
    return read_measurements(input.directory() / "data.csv", {"T", "f[0]"});
  };
  for (const char *text :
       {"t,T,f[0]\n0.5,1.5,\n2,,3\n1,NaN,-\n", "# t T f[0]\n0.5 1.5 nan\n2 NA 3\n",
        "Probe;T\nTime [s];T [K];f[0] (N);note\ns;K;N;\n0,5;1,5;#N/A;start\n2;;3;\n",
        "clock\tf[0]\ttime\tT\n10:00\t\t0.5\t1.5\n# T,f[0]\n10:01\t3\t2\n"})
    BOOST_TEST_CONTEXT(text)
    {
      const Measurements data = read(text);
      BOOST_TEST(data.times == (std::vector{0.5, 2.}));
      BOOST_TEST(data.columns.at("T")[0] == 1.5);
      BOOST_TEST(data.columns.at("f[0]")[1] == 3);
      BOOST_TEST(std::isnan(data.columns.at("T")[1]));
      BOOST_TEST(std::isnan(data.columns.at("f[0]")[0]));
    }
}

BOOST_AUTO_TEST_CASE(mistakes)
{
  const Case input = plate();
  const std::string data = "time,core\n1,1100\n2,1090\n";
  BOOST_TEST(holds(refusal(input, data, {"hh"}), {"'hh' is not a parameter", "Did you mean 'h'"}));
  BOOST_TEST(holds(refusal(input, data, {"h", "h"}), {"twice"}));
  BOOST_TEST(holds(refusal(input, "time,centre\n1,2\n"), {"data.csv", "core, skin", "centre"}));
  BOOST_TEST(holds(refusal(input, data + "121,400\n"), {"data.csv:4", "outside the run"}));
  BOOST_TEST(holds(refusal(input, data + "3,hot\n"), {"data.csv:4", "'hot'"}));
  BOOST_TEST(holds(refusal(input, data + "3,1080,5\n"), {"data.csv:4", "decimal commas"}));
  BOOST_TEST(holds(refusal(input, "core,skin\n1,2\n"), {"no times"}));
  BOOST_TEST(holds(refusal(input, "time,core,core\n1,2,3\n"), {"Several columns"}));
  BOOST_TEST(holds(refusal(input.with({"Fitting/Bounds/h=0, 10"}), data), {"first value, 1000"}));
  BOOST_TEST(holds(refusal(input.with({"Fitting/Uncertainties/skin=1"}), data), {"all or none"}));
  BOOST_TEST(
      holds(refusal(input.with({"Definitions/idle=1"}), data, {"idle"}), {"depends on idle"}));
}

BOOST_AUTO_TEST_SUITE_END()
