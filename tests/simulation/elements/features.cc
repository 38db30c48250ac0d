// The elements beside the other features.
#include "simulation/elements/shuffled_mesh.h"
#include "support/collectives.h"

#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;
using boost::test_tools::tolerance;

namespace
{
const std::vector<std::string> families{"discontinuous", "raviart thomas", "nedelec"};

/// du/dt + k u = dg/dt + k g for a vector u, which starts as g.
std::vector<std::string> following(const std::string &family, int degree, const std::string &g)
{
  return {"Definitions/k=2",
          "Definitions/g=" + g,
          "Field u/element=" + family,
          "Field u/shape=vector",
          "Field u/degree=" + std::to_string(degree),
          "Field u/test function=v",
          "Field u/exact solution=g",
          "Equation/residual=dot(dt(u - g) + k*(u - g), v)*dx",
          "Solver/linear=direct",
          "Time/end=1",
          "Time/step=0.25"};
}

const std::vector<std::string> moving_spot{
    "Adaptivity/every=1", "Adaptivity/maximum level=2", "Adaptivity/coarsen fraction=0.2",
    "Adaptivity/indicator=exp(-60*((x - t)^2 + (y - 0.3)^2))"};
} // namespace

BOOST_AUTO_TEST_SUITE(element_features)

BOOST_AUTO_TEST_CASE(moving_dirichlet_data_probes_and_norms_are_exact_for_a_linear_field)
{
  for (const Cells &shape : all_shapes)
    for (const std::string family : {"raviart thomas", "nedelec"})
      BOOST_TEST_CONTEXT(family << " on " << shape.name())
      {
        const std::string g = "(1 + t)*" + shape.vector("y - 2*x", "1 + 3*x", "x + y - z");
        const Summary summary =
            on_shuffled_mesh(shape, 2, following(family, shape.simplex ? 2 : 4, g))
                .with({"Field u/Dirichlet/boundary=g", "Output/format=vtu",
                       std::string("Monitors/probe=at(u[1], 0.3, 0.6") +
                           (shape.dimension == 3 ? ", 0.2)" : ")")})
                .run();
        BOOST_TEST(summary.errors.at("u").l2 < 1e-9);
        BOOST_TEST(summary.monitor("probe").value == 3.8, tolerance(1e-9));
      }
}

BOOST_AUTO_TEST_CASE(remeshing_keeps_a_zero_divergence_or_curl)
{
  for (const Cells &shape : all_shapes)
    for (const int degree : {1, 2})
      for (const bool is_nedelec : {false, true})
        BOOST_TEST_CONTEXT(shape.name() << ' ' << degree << ' ' << is_nedelec)
        {
          const std::string g =
              is_nedelec ? "grad(x^3*y - y^4 + x*y)" : shape.vector("x^2*y + y^3", "-x*y^2", "x^3");
          const Case input =
              on_shuffled_mesh(shape, 5 - shape.dimension,
                               following(is_nedelec ? "nedelec" : "raviart thomas", degree, g))
                  .with(moving_spot)
                  .with({"Equation/residual=dot(dt(u), v)*dx",
                         is_nedelec ? "Monitors/rest=sqrt(integral(inner(curl(u), curl(u))*dx))"
                                    : "Monitors/rest=sqrt(integral(div(u)^2*dx))"});
          const Summary summary = input.run();
          BOOST_TEST(summary.counts.remeshes >= 3);
          BOOST_TEST(summary.errors.at("u").l2 < (degree == 1 ? 1 : 0.2));
          BOOST_TEST(summary.monitor("rest").value < 1e-9);
        }
}

BOOST_AUTO_TEST_CASE(curved_cells_keep_the_order)
{
  for (const std::string &family : families)
  {
    const auto error = [&](int refinements)
    {
      return Case("subsection Mesh\n  set generator = hyper_shell\n  set dimension = 2\n"
                  "  set arguments = 0, 0 : 0.5 : 1 : 8 : true\nend\n")
          .without_frames()
          .with(following(family, 3, "[sin(3*y), cos(2*x + y)]"))
          .with({"Mesh/refinements=" + std::to_string(refinements)})
          .run()
          .errors.at("u")
          .l2;
    };
    BOOST_TEST(std::log2(error(1) / error(2)) > 2.8, family);
  }
}

BOOST_AUTO_TEST_CASE(a_checkpoint_resumes_on_another_number_of_ranks)
{
  for (const Cells &shape : all_shapes)
    for (const std::string &family : families)
      BOOST_TEST_CONTEXT(family << " on " << shape.name())
      {
        Case input = on_shuffled_mesh(shape, 2,
                                      following(family, shape.simplex ? 3 : 2,
                                                shape.vector("sin(3*y + t)", "cos(x)", "x^3")))
                         .with({"Checkpoint/every=2"});
        input = input.with(moving_spot).with({"Adaptivity/maximum level=1"});
        const double whole = input.run().errors.at("u").l2;
        run_on(input, std::min(2, mpi::n_ranks(world())), 2);
        BOOST_TEST(input.summary_file().at("status") == "interrupted");
        BOOST_TEST(input.with({"Checkpoint/resume=true"}).run().errors.at("u").l2 == whole,
                   tolerance(1e-8));
      }
}

BOOST_AUTO_TEST_CASE(sensitivities_agree_with_differences)
{
  for (const std::string &family : families)
  {
    const Case input =
        on_shuffled_mesh({2, false}, 3, following(family, 2, "[sin(k*y), k*x^2]"))
            .with(moving_spot)
            .with(
                {"Equation/residual=dot(dt(u) + k*dot(u, u)*u, v)*dx + k*dot(jump(u), jump(v))*dS",
                 "Solver/nonlinear tolerance=1e-12", "Monitors/size=integral(dot(u, u)*dx)"});
    const double difference = (input.with({"Definitions/k=2.0001"}).monitor("size") -
                               input.with({"Definitions/k=1.9999"}).monitor("size")) /
                              2e-4;
    BOOST_TEST_INFO(family);
    BOOST_TEST(
        input.with({"Sensitivities/parameters=k"}).run().monitor("size").sensitivities.at("k") ==
            difference,
        tolerance(1e-6));
  }
}

// The first component lists the entries of all, so another alone must bring them across the ranks.
BOOST_AUTO_TEST_CASE(a_monitor_reads_one_component_beyond_a_face)
{
  for (const Cells &shape : all_shapes)
    for (const std::string &family : families)
      BOOST_TEST_CONTEXT(family << " on " << shape.name())
      {
        const Summary summary =
            on_shuffled_mesh(shape, 3, following(family, 2, shape.vector("1", "3", "2")))
                .with({"Monitors/mean=integral(outside(u[1])*dS)/integral(1*dS)"})
                .run();
        BOOST_TEST(summary.monitor("mean").value == 3, tolerance(1e-9));
      }
}

BOOST_AUTO_TEST_CASE(an_explicit_scheme_solves_no_system_for_a_discontinuous_field)
{
  for (const Cells &shape : all_shapes)
  {
    const Summary summary =
        on_shuffled_mesh(shape, 2,
                         following("discontinuous", 2, "(1 + t)*" + shape.vector("x", "1", "y")))
            .with({"Time/scheme=EXRK_SSP_3_3", "Solver/linear=auto"})
            .run();
    BOOST_TEST(summary.errors.at("u").l2 < 1e-12);
    BOOST_TEST(summary.counts.linear_iterations + summary.counts.factorizations == 0);
  }
}

BOOST_AUTO_TEST_CASE(what_makes_no_sense_is_refused)
{
  const Case input = on_shuffled_mesh({2, true}, 2, following("discontinuous", 1, "[x, y]"));
  BOOST_TEST(
      holds(input.with({"Field u/Dirichlet/boundary=g"}).input_error(), {"discontinuous", "*ds"}));
  BOOST_TEST(
      holds(input.with({"Equation/residual=dot(dt(u), v)*dx + dot(u, jump(v))*dS"}).input_error(),
            {"avg"}));
  BOOST_TEST(
      holds(input.with({"Field u/element=nedelec", "Field u/degree=0"}).input_error(), {"degree"}));
  BOOST_TEST(
      holds(input.with({"Field u/element=nedelec", "Equation/lumped mass=true"}).input_error(),
            {"lump"}));
}

BOOST_AUTO_TEST_CASE(the_examples_give_their_closed_forms)
{
  const auto example = [](const std::string &name)
  { return Case::from_file("prm/" + name + ".prm").without_frames(); };
  BOOST_TEST(example("maxwell_cavity").monitor("frequency") ==
                 299792458. / 2 * std::hypot(1 / 22.86e-3, 1 / 30e-3),
             tolerance(1e-3));
  const Summary darcy = example("layered_darcy").with({"Mesh/cells=6, 12"}).run();
  for (const char *flux : {"inflow", "outflow"})
    BOOST_TEST(darcy.monitor(flux).value == 2 / (1e4 + 1e7 + 1e3), tolerance(1e-5));
}

BOOST_AUTO_TEST_SUITE_END()
