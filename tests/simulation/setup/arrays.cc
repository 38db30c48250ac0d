#include "simulation/case.h"
#include "support/collectives.h"

#include <stepwell/fem/file_coefficient.h>

#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
/// u keeps its initial value, and a copy of the case starts from its result.
Case still()
{
  return Case(R"(
subsection Mesh
  set upper corner = 1, 0.7
  set cells = 3, 2
end
subsection Definitions
  set rough = 300 + sin(9*x)*cos(7*y)
end
subsection Field u
  set test function = v
  set initial value = rough
end
subsection Equation
  set residual = inner(dt(u), v)*dx
end
subsection Time
  set end = 1
  set step = 1
  set scheme = backward_euler
end
subsection Monitors
  set moment = integral(inner(u, u)*exp(x)*dx)
  set slope = integral(inner(grad(u), grad(u))*dx)
end
)");
}

/// It reads the last frame of the case as the array "before".
Case sequel(const Case &first)
{
  return first.with({"Array before/file=results/solution.pvd", "Array before/data=u",
                     "Field u/initial value=before", "Output/directory=second"});
}

/// Two triangles and a square on (0, 2) x (0, 1), in millimetres.
constexpr const char *layers = R"(<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="0.1"><UnstructuredGrid>
<Piece NumberOfPoints="6" NumberOfCells="3">
<Points><DataArray type="Float32" NumberOfComponents="3" format="ascii">
0 0 0 1000 0 0 2000 0 0 0 1000 0 1000 1000 0 2000 1000 0</DataArray></Points>
<Cells><DataArray type="Int32" Name="connectivity" format="ascii">0 1 4 0 4 3 1 2 5 4</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">3 6 10</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">5 5 9</DataArray></Cells>
<CellData><DataArray type="Float64" Name="k" format="ascii">1 1 4</DataArray></CellData>
<PointData><DataArray type="Float64" Name="wind" NumberOfComponents="3" format="ascii">
0 1 0 1 1 0 2 1 0 0 4 0 1 4 0 2 4 0</DataArray></PointData>
</Piece></UnstructuredGrid></VTKFile>
)";

/// Steady conduction through the layers, whose resistances are 1 and 1/4.
Case wall()
{
  Case input(R"prm(
subsection Mesh
  set upper corner = 2, 1
  set cells = 4, 3
end
subsection Array k
  set file = layers.vtu
  set scale = 0.001
end
subsection Field u
  set test function = v
  subsection Dirichlet
    set xmin = 0
    set xmax = 1
  end
end
subsection Equation
  set residual = k*dot(grad(u), grad(v))*dx
end
subsection Monitors
  set flux = integral(k*grad(u)[0]*ds(xmax))
end
)prm");
  input.write("layers.vtu", layers);
  return input;
}
} // namespace

BOOST_AUTO_TEST_SUITE(arrays)

BOOST_AUTO_TEST_CASE(a_run_goes_on_exactly_from_the_frame_of_another)
{
  const std::string dg = "Field u/element=discontinuous", noise = "Field u/initial value=";
  const std::vector<std::vector<std::string>> variants = {
      {},
      {"Field u/degree=4"},
      {"Field u/degree=3", "Mesh/cell shape=simplex"},
      {"Field u/degree=3", "Mesh/upper corner=1", "Mesh/cells=5", noise + "sin(9*x)"},
      {"Field u/degree=2", "Field u/shape=vector", noise + "[rough, x*rough]"},
      {"Field u/degree=2", "Mesh/cell shape=simplex", "Mesh/upper corner=1, 1, 1",
       "Mesh/cells=2, 1, 1"},
      {"Field u/degree=2", "Adaptivity/initial cycles=0", "Mesh/Regions/left=x < 0.5",
       "Field u/regions=left", "Equation/residual=dt(u)*v*dx(left)",
       "Monitors/moment=integral(u^2*dx(left))", "Monitors/slope=integral(norm(grad(u))*dx(left))"},
      {dg, "Field u/degree=0"},
      {dg, "Field u/degree=2", "Equation/residual=(dt(u) - sin(40*x*y))*v*dx"},
      {"Field u/element=nedelec", "Field u/degree=2", noise + "[rough, x*rough]",
       "Monitors/slope=integral(curl(u)^2*dx)"},
      {"Field u/degree=3", "Mesh/upper corner=", "Mesh/cells=", "Mesh/generator=hyper_ball",
       "Mesh/arguments=0, 0 : 1 : true", "Mesh/dimension=2"}};
  for (std::size_t i = 0; i < variants.size(); ++i)
    BOOST_TEST_CONTEXT("variant " << i)
    {
      const Case first = still().with(variants[i]);
      const Summary expected = first.run();
      const Case second = sequel(first);
      second.run();
      const Columns found = second.csv("../second/monitors.csv");
      for (const Reading &reading : expected.monitors)
        BOOST_TEST(std::abs(found.at(reading.name)[0] - reading.value) <=
                   1e-11 * std::abs(reading.value));
    }
}

BOOST_AUTO_TEST_CASE(a_polynomial_crosses_to_any_mesh_and_outlasts_remeshing_and_checkpoints)
{
  const Case first = still().with({"Definitions/rough=x^2 - 3*x*y", "Field u/degree=2",
                                   "Adaptivity/initial cycles=2", "Adaptivity/indicator=x < y"});
  run_on(first, 1);
  const Case second = sequel(first).with(
      {"Mesh/cells=4, 5", "Time/step=0.125", "Adaptivity/every=1", "Adaptivity/initial cycles=0",
       "Adaptivity/maximum level=2", "Adaptivity/indicator=abs(x - t) < 0.2",
       "Equation/residual=(dt(u) - before)*v*dx",
       "Monitors/miss=integral((abs(u - (1 + t)*rough) + norm(grad(before - rough)))*dx)"});
  run_on(second, 1, 4);
  const Summary resumed = second.with({"Checkpoint/resume=true"}).run();
  BOOST_TEST(resumed.counts.remeshes > 4);
  BOOST_TEST(resumed.monitor("miss").value < 1e-7);
  BOOST_TEST(holds(second.with({"Checkpoint/resume=true", "Array before/time=0"}).input_error(),
                   {"Array before/time"}));
}

BOOST_AUTO_TEST_CASE(cell_and_point_data_of_a_mixed_mesh)
{
  BOOST_TEST(wall().monitor("flux") == 0.8, boost::test_tools::tolerance(1e-9));
  const Case windy =
      wall().with({"Array wind/file=layers.vtu", "Array wind/scale=0.001",
                   "Mesh/cell shape=simplex", "Monitors/flux=integral(div(wind)*dx)"});
  BOOST_TEST(windy.monitor("flux") == 8, boost::test_tools::tolerance(1e-12));

  const Case sampled =
      wall().with({"Array k/file=", "Array k/scale=", "Array k/value=1 + x", "Mesh/cells=2, 1"});
  BOOST_TEST(sampled.monitor("flux") == 1 / (1 / 1.5 + 1 / 2.5),
             boost::test_tools::tolerance(1e-9));
}

BOOST_AUTO_TEST_CASE(curved_boundaries_may_differ_but_no_others)
{
  for (const auto &[generator, arguments] :
       {std::pair("hyper_shell", "0, 0 : R/2 : R : 8"), {"hyper_shell", "0, 0 : 0.98*R : R : 8"}})
    for (const auto &[coarse, fine] : {std::pair("0", "3"), {"3", "0"}})
      BOOST_TEST_CONTEXT(arguments << ", from level " << coarse)
      {
        const Case ring = still().with(
            {"Mesh/upper corner=", "Mesh/cells=", std::string("Mesh/generator=") + generator,
             std::string("Mesh/arguments=") + arguments, "Mesh/dimension=2", "Definitions/R=1",
             "Definitions/rough=x", std::string("Mesh/refinements=") + coarse});
        ring.run();
        const Case other = sequel(ring).with(
            {std::string("Mesh/refinements=") + fine, "Monitors/miss=maximum(abs(before - x))"});
        // The sagitta of an eighth of the circle.
        BOOST_TEST(other.monitor("miss") < 0.0762);
        BOOST_TEST(holds(other.with({"Definitions/R=1.3"}).input_error(), {"outside the cells"}));
      }

  for (const char *shape : {"tensor", "simplex"})
  {
    const Case box = still().with({std::string("Mesh/cell shape=") + shape});
    box.run();
    BOOST_TEST(sequel(box).with({"Mesh/upper corner=1.000001, 0.7"}).input_error() == "");
    const Case longer = sequel(box).with({"Mesh/upper corner=1.001, 0.7", "Mesh/cells=3, 5"});
    BOOST_TEST(holds(longer.input_error(), {"The point (1.001, ", "solution.pvd", "(1, 0.7)"}));
    BOOST_TEST(longer
                   .with({"Mesh/Regions/left=x < 0.6", "Array before/regions=left",
                          "Field u/initial value=if(x < 0.6, before, 0)"})
                   .input_error() == "");
  }
}

BOOST_AUTO_TEST_CASE(mistakes)
{
  const auto error = [](const std::vector<std::string> &changes)
  { return wall().with(changes).input_error(); };
  BOOST_TEST(holds(error({"Array k/data=K"}), {"input.prm:7", "Did you mean 'k'"}));
  BOOST_TEST(holds(error({"Array k/file=none.vtu"}), {"none.vtu"}));
  BOOST_TEST(holds(error({"Array k/scale=1e-4"}), {"outside the cells", "'scale'"}));
  BOOST_TEST(holds(error({"Array k/value=1"}), {"takes no 'file'"}));
  BOOST_TEST(holds(error({"Array u/value=1"}), {"'u' is already in use"}));
  BOOST_TEST(holds(error({"Array c/degree=1"}), {"needs a 'file' or a 'value'"}));
  BOOST_TEST(holds(error({"Array c/value=t"}), {"value of an array"}));
  BOOST_TEST(holds(error({"Mesh/upper corner=2", "Mesh/cells=4"}), {"2 directions"}));
  BOOST_TEST(holds(error({"Definitions/a=1", "Array c/value=a", "Sensitivities/parameters=a"}),
                   {"fills the array 'c'"}));

  const Case folded = wall();
  std::string text = layers;
  folded.write("layers.vtu", text.replace(text.find("1 2 5 4"), 7, "1 2 4 5"));
  BOOST_TEST(holds(folded.input_error(), {"(1.5, 0.5)", "folds over"}));

  const Case first = still();
  first.run();
  BOOST_TEST(holds(sequel(first).with({"Output/directory=results"}).input_error(), {"write over"}));
}

BOOST_AUTO_TEST_SUITE_END()
