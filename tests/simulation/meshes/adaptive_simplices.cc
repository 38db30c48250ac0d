#include "simulation/elements/shuffled_mesh.h"
#include "support/collectives.h"

#include <algorithm>

using namespace stepwell;
using namespace stepwell::testing;
using boost::test_tools::tolerance;

BOOST_AUTO_TEST_SUITE(adaptive_simplices)

BOOST_AUTO_TEST_CASE(the_patch_stays_exact_under_random_remeshing)
{
  for (const int dimension : {2, 3})
    for (const std::string scheme : {"bdf2", "DIRK_TRBDF_3_2"})
    {
      const Summary summary =
          on_shuffled_mesh({dimension, true}, 2,
                           {"Definitions/exact=1 + x^2 + 3*x*y + 1.2*t", "Field u/degree=2",
                            "Field u/test function=v", "Field u/exact solution=exact",
                            "Field u/Dirichlet/boundary=exact", "Solver/linear=direct",
                            "Equation/residual=(dt(u)*v + dot(grad(u), grad(v)) + 0.8*v)*dx",
                            "Time/end=1", "Time/step=0.25", "Time/scheme=" + scheme,
                            "Adaptivity/every=1",
                            "Adaptivity/maximum level=" + std::to_string(5 - dimension),
                            "Adaptivity/refine fraction=0.4", "Adaptivity/coarsen fraction=0.3",
                            "Adaptivity/indicator=exp(8*sin(1000*t + 40*random(1)))"})
              .run();
      BOOST_TEST(summary.counts.remeshes >= 3);
      BOOST_TEST(summary.errors.at("u").h1 < 1e-10);
    }
}

BOOST_AUTO_TEST_CASE(the_transfer_that_conserves_does_not_depend_on_the_ranks)
{
  const Case input = Case("").without_frames().with(
      {"Mesh/upper corner=1, 0.7", "Mesh/cells=5, 3", "Mesh/cell shape=simplex", "Field u/degree=2",
       "Field u/test function=v", "Field u/initial value=sin(17*x + 9*y^2)", "Solver/linear=direct",
       "Equation/residual=dt(u)*v*dx", "Time/end=1", "Time/step=0.125", "Adaptivity/every=1",
       "Adaptivity/maximum level=3", "Adaptivity/transfer=conserve",
       "Adaptivity/coarsen fraction=0.3", "Adaptivity/indicator=exp(-20*(x - t)^2 - 3*y)",
       "Monitors/size=integral(u^2*dx)"});
  run_on(input, 1);
  const double alone = input.csv("monitors.csv").at("size").back();
  BOOST_TEST(input.monitor("size") == alone, tolerance(1e-9));
}

BOOST_AUTO_TEST_CASE(a_laser_track_resumes_on_another_number_of_ranks)
{
  const Case input = Case::from_file("prm/laser_flange.prm")
                         .without_frames()
                         .with({"Time/end=0.12", "Adaptivity/maximum level=2",
                                "Adaptivity/maximum cells=2000", "Checkpoint/every=3"});
  const Summary whole = input.run();
  BOOST_TEST(whole.counts.remeshes >= 2);
  BOOST_TEST(whole.monitor("stored").value == 200 * 0.12, tolerance(0.03));

  run_on(input, std::min(2, mpi::n_ranks(world())), 3);
  BOOST_TEST(input.summary_file().at("status") == "interrupted");
  const Summary resumed = input.with({"Checkpoint/resume=true"}).run();
  BOOST_TEST(resumed.dofs == whole.dofs);
  BOOST_TEST(resumed.monitor("hottest").value == whole.monitor("hottest").value, tolerance(1e-6));
}

// The slope of |x - 1/2| jumps on the seam as it does in the middle.
BOOST_AUTO_TEST_CASE(kelly_sees_across_periodic_sides)
{
  for (const std::string shape : {"tensor", "simplex"})
  {
    const Summary summary =
        Case("")
            .without_frames()
            .with({"Mesh/upper corner=1, 1", "Mesh/cells=8, 2", "Mesh/cell shape=" + shape,
                   "Mesh/periodic=x", "Field u/test function=v",
                   "Field u/initial value=abs(x - 0.5)", "Equation/residual=dt(u)*v*dx",
                   "Time/end=1", "Time/step=1", "Adaptivity/every=5", "Adaptivity/maximum level=2",
                   "Monitors/seam=at(cell_volume, 0.99, 0.4)",
                   "Monitors/middle=at(cell_volume, 0.49, 0.4)",
                   "Monitors/between=at(cell_volume, 0.74, 0.4)"})
            .run();
    BOOST_TEST(summary.monitor("seam").value == summary.monitor("middle").value, tolerance(1e-12));
    BOOST_TEST(summary.monitor("seam").value < summary.monitor("between").value / 3);
  }
}

BOOST_AUTO_TEST_SUITE_END()
