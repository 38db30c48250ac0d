#include "simulation/case.h"
#include "support/collectives.h"
#include "support/text.h"

#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
/// Arrays on cells and on nodes, each with a parameter that moves it in one direction.
Case plate()
{
  return Case(R"prm(
subsection Mesh
  set upper corner = 1, 1
  set cells = 4, 3
end
subsection Definitions
  set a = 0
  set b = 0
end
subsection Array k
  set value = 1 + x*y
end
subsection Array along_k
  set value = sin(5*x + y)
end
subsection Array start
  set value = x - y^2
  set degree = 1
end
subsection Field u
  set test function = v
  set initial value = start + b*(x == 0 and y == 0)
end
subsection Equation
  set residual = (dt(u)*v + (k + a*along_k)*(1 + u^2)*dot(grad(u), grad(v)))*dx
end
subsection Time
  set end = 0.1
  set step = 0.005
  set scheme = SDIRK_3_3
end
subsection Solver
  set nonlinear tolerance = 1e-13
end
subsection Sensitivities
  set parameters = a, b
end
subsection Monitors
  set heat = time_integral(integral(u^2*dx))
  set slope = at(grad(u), 0.3, 0.4)
end
)prm");
}

Case adjoint_of(const Case &input)
{
  return input.with({"Sensitivities/method=adjoint", "Sensitivities/parameters=k, a, start, b"});
}
} // namespace

BOOST_AUTO_TEST_SUITE(adjoint_keys)

BOOST_AUTO_TEST_CASE(the_results_are_those_of_forward_sensitivities)
{
  const Case forward = plate();
  const auto close = boost::test_tools::tolerance(1e-8);
  const Summary expected = forward.run();
  for (const char *memory : {"", "0.005"})
  {
    const Case backward = adjoint_of(forward).with({std::string("Sensitivities/memory=") + memory});
    backward.run();
    const auto file = backward.summary_file();
    for (const Reading &reading : expected.monitors)
      for (const auto &[parameter, value] : reading.sensitivities)
        BOOST_TEST(std::stod(file.at(join({"sensitivities", reading.name, parameter}, "/"))) ==
                       value,
                   close);
  }

  // The written gradients, read as arrays, in the directions of the two parameters.
  const std::string file =
      mpi::n_ranks(world()) > 1 ? "results/gradient.pvtu" : "results/gradient.vtu";
  const Summary sums =
      forward
          .with({"Output/directory=second", "Sensitivities/parameters=", "Array by_k/file=" + file,
                 "Array by_k/data=d(heat)/d(k)", "Array by_start/file=" + file,
                 "Array by_start/data=d(heat)/d(start)",
                 "Monitors/by_a=integral(by_k*along_k/cell_volume*dx)",
                 "Monitors/by_b=at(by_start, 0, 0)"})
          .run();
  BOOST_TEST(sums.monitor("by_a").value == expected.monitor("heat").sensitivities.at("a"), close);
  BOOST_TEST(sums.monitor("by_b").value == expected.monitor("heat").sensitivities.at("b"), close);

  // The same file holds the arrays, which may be controls again.
  const Summary again =
      adjoint_of(forward)
          .with({"Output/directory=third", "Array k/value=", "Array k/degree=0",
                 "Array k/file=" + file, "Array start/value=", "Array start/degree=",
                 "Array start/file=" + file, "Sensitivities/objective=slope[1]"})
          .run();
  BOOST_TEST(again.gradients.size() == 1);
  BOOST_TEST(again.monitor("slope[1]").sensitivities.at("a") ==
                 expected.monitor("slope[1]").sensitivities.at("a"),
             close);
}

BOOST_AUTO_TEST_CASE(the_sweep_back_can_be_interrupted)
{
  const Case input = adjoint_of(plate());
  Console console = input.console();
  int calls = 0;
  console.interrupted = [&] { return ++calls > 25; };
  const Summary summary = run(input.settings(), console);
  BOOST_TEST((summary.status == Summary::Status::interrupted));
  BOOST_TEST(summary.time == 0.1);
  BOOST_TEST(summary.gradients.empty());
}

BOOST_AUTO_TEST_CASE(mistakes)
{
  const auto error = [](const std::string &change)
  { return adjoint_of(plate()).with({change}).input_error(); };
  BOOST_TEST(holds(error("Sensitivities/method=forward"), {"'k' is an array", "method = adjoint"}));
  BOOST_TEST(holds(error("Sensitivities/objective=heet"), {"overrides", "Did you mean 'heat'"}));
  BOOST_TEST(holds(error("Sensitivities/parameters="), {"nothing to differentiate by"}));
  BOOST_TEST(holds(error("Checkpoint/resume=true"), {"cannot go on from a checkpoint"}));
  BOOST_TEST(holds(error("Array along_k/value=2*k"), {"'k', since it fills the array 'along_k'"}));
}

BOOST_AUTO_TEST_SUITE_END()
