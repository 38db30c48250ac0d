// bdf, RODAS4 and DIRK_WSO_6_4 beside the other features.

#include "simulation/problems.h"

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
const std::vector<std::string> schemes = {"bdf", "RODAS4", "DIRK_WSO_6_4"};

/// A rod with moving data, an algebraic field, a global one and one at the quadrature points.
Case all_kinds_of_field()
{
  return rod().without_frames().with(
      {"Mesh/cells=3", "Definitions/k=0.5", "Field u/Dirichlet/xmin=k*sin(3*t)",
       "Field w/test function=p", "Field g/element=global", "Field g/test function=q",
       "Field s/element=quadrature", "Field s/test function=r", "Definitions/local=dt(s) + s - u^2",
       "Definitions/own=((1 + u^2)*dt(u) + w + s - g)*v + k*dot(grad(u), grad(v))",
       "Equation/residual=(own + (w + w^3 - u)*p + local*r + (dt(g) - cos(t) + g*u)*q)*dx",
       "Monitors/middle=at(u + w, 0.4) + g + integral(s*dx)",
       "Time/step=", "Time/relative tolerance=1e-5", "Output/monitor every=0"});
}
} // namespace

BOOST_AUTO_TEST_SUITE(models)

BOOST_AUTO_TEST_CASE(high_orders_agree_with_a_tight_run_on_all_kinds_of_field)
{
  const Case input = all_kinds_of_field().with({"Sensitivities/parameters=k"});
  const Summary tight =
      input.with({"Time/scheme=ESDIRK_KC_6_4", "Time/relative tolerance=1e-7"}).run();
  for (const std::string &scheme : schemes)
    BOOST_TEST_CONTEXT(scheme)
    {
      const Summary summary = input.with({"Time/scheme=" + scheme}).run();
      const auto &found = summary.monitor("middle"), &expected = tight.monitor("middle");
      BOOST_TEST(std::abs(found.value - expected.value) < 5e-5);
      BOOST_TEST(std::abs(found.sensitivities.at("k") - expected.sensitivities.at("k")) < 2e-4);
    }
}

BOOST_AUTO_TEST_CASE(a_run_that_is_resumed_on_a_moving_mesh_takes_the_same_steps)
{
  const Case moving = rod().without_frames().with(
      {"Mesh/cells=4", "Field u/Dirichlet/xmin=sin(3*t)",
       "Equation/residual=(dt(u)*v + 0.1*(1 + u^2)*dot(grad(u), grad(v)))*dx", "Time/step=",
       "Time/relative tolerance=1e-4", "Adaptivity/every=12", "Adaptivity/maximum level=2"});
  for (const std::string &scheme : schemes)
    for (const Case &problem : {moving, all_kinds_of_field()})
      BOOST_TEST_CONTEXT(scheme)
      {
        const Case input = problem.with({"Time/scheme=" + scheme});
        const Summary whole = input.run();
        run_on(input, 1, static_cast<int>(2 * whole.counts.steps / 3));
        const Summary resumed = input.with({"Checkpoint/resume=true"}).run();
        BOOST_TEST(resumed.counts.steps == whole.counts.steps);
        BOOST_TEST(std::abs(resumed.monitor("middle").value - whole.monitor("middle").value) <
                   1e-7);
      }
}

BOOST_AUTO_TEST_CASE(frequent_remeshing_does_not_shorten_the_steps_of_bdf)
{
  const Case input =
      Case::from_file("benchmarks/cases/nonlinear2d.prm")
          .with({"Mesh/cells=8, 8", "Time/step=", "Time/end=0.6", "Time/relative tolerance=1e-6",
                 "Adaptivity/every=5", "Adaptivity/maximum level=2"});
  BOOST_TEST(input.with({"Time/scheme=bdf"}).run().counts.steps <
             2 * input.with({"Time/scheme=ESDIRK_KC_6_4"}).run().counts.steps);
}

BOOST_AUTO_TEST_SUITE_END()
