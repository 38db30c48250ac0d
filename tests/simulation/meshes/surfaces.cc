// Surfaces and curves in space.
#include "simulation/meshes/sketch.h"

#include <cmath>
#include <numbers>

using namespace stepwell;
using namespace stepwell::testing;
using boost::test_tools::tolerance;
using Point = Sketch::Point;

namespace
{
Point halfway_on_sphere(const Point &a, const Point &b)
{
  const double length = std::hypot(a[0] + b[0], a[1] + b[1], a[2] + b[2]);
  return {(a[0] + b[0]) / length, (a[1] + b[1]) / length, (a[2] + b[2]) / length};
}

void add_patch(const Point &a, const Point &b, const Point &c, int levels, int degree,
               Sketch &sketch)
{
  const Point ab = halfway_on_sphere(a, b), bc = halfway_on_sphere(b, c),
              ca = halfway_on_sphere(c, a);
  if (levels > 0)
    for (const auto &[p, q, r] : {std::array{a, ab, ca}, {ab, b, bc}, {ca, bc, c}, {ab, bc, ca}})
      add_patch(p, q, r, levels - 1, degree, sketch);
  else if (degree == 1)
    sketch.add(Sketch::triangle, {a, b, c});
  else
    sketch.add(Sketch::curved_triangle, {a, b, c, ab, bc, ca});
}

/// Half of its triangles face inwards.
Sketch sphere(int levels, int degree)
{
  Sketch sketch;
  for (const double x : {-1, 1})
    for (const double y : {-1, 1})
      for (const double z : {-1, 1})
        add_patch({x, 0, 0}, {0, y, 0}, {0, 0, z}, levels, degree, sketch);
  return sketch;
}

/// The spherical harmonic x y decays at the rate 6.
const std::vector<std::string> harmonic{"Field u/test function=v",
                                        "Field u/exact solution=exp(-6*t)*x*y",
                                        "Equation/residual=(dt(u)*v + dot(grad(u), grad(v)))*dx",
                                        "Time/end=0.1", "Time/relative tolerance=1e-7"};

/// Three arms of lengths 1, 2 and 3 meet at the origin. Their far ends are the groups 11, 12
/// and 13. Given a @p width, they are sheets that meet along the z axis.
Sketch junction(double width)
{
  Sketch sketch;
  const std::array<Point, 3> ends{
      {{1, 0, 0}, {-1.2, 1.6, 0}, {0, width > 0 ? -3 : -1.8, width > 0 ? 0 : 2.4}}};
  for (int arm = 0; arm < 3; ++arm)
  {
    const Point &end = ends[arm], top{0, 0, width}, far{end[0], end[1], width};
    if (width == 0)
      sketch.add(Sketch::line, {{}, end});
    else if (arm == 0)
      sketch.add(Sketch::quadrilateral, {{}, end, far, top});
    else
      for (const Point &third : {end, top})
        sketch.add(Sketch::triangle, {{}, third, far});
    width == 0 ? sketch.add(Sketch::point, {end}, 11 + arm)
               : sketch.add(Sketch::line, {end, far}, 11 + arm);
  }
  return sketch;
}
} // namespace

BOOST_AUTO_TEST_SUITE(surfaces)

BOOST_AUTO_TEST_CASE(errors_on_a_sphere_fall_at_the_full_order)
{
  for (const int degree : {1, 2})
  {
    const auto errors = [&](int levels)
    {
      return sphere(levels, degree)
          .with(harmonic)
          .with({"Field u/degree=" + std::to_string(degree)})
          .run()
          .errors.at("u");
    };
    const ErrorNorms coarse = errors(3), fine = errors(4);
    BOOST_TEST_MESSAGE("orders " << std::log2(coarse.l2 / fine.l2) << " "
                                 << std::log2(coarse.h1 / fine.h1));
    BOOST_TEST(std::log2(coarse.l2 / fine.l2) > degree + 0.9);
    BOOST_TEST(std::log2(coarse.h1 / fine.h1) > degree - 0.1);
  }
}

BOOST_AUTO_TEST_CASE(gradients_of_fields_and_of_formulas_are_tangential)
{
  const Case input = sphere(3, 2).with(harmonic).with(
      {"Field u/degree=2", "Output/format=vtu", "Monitors/area=integral(1*dx)",
       "Monitors/spread=integral(div([x, y, z])*dx)",
       "Monitors/slope=integral(dot(grad(z), grad(z))*dx)",
       "Monitors/across=integral(dot(grad(u), [x, y, z])^2*dx)",
       "Monitors/probe=at(u, 0.6, 0.64, 0.48)"});
  const Summary summary = input.run();
  const double area = summary.monitor("area").value;
  BOOST_TEST(area == 4 * std::numbers::pi, tolerance(1e-4));
  BOOST_TEST(summary.monitor("spread").value == 2 * area, tolerance(1e-13));
  BOOST_TEST(summary.monitor("slope").value == 2 * area / 3, tolerance(1e-13));
  BOOST_TEST(summary.monitor("across").value < 1e-6);
  BOOST_TEST(summary.monitor("probe").value == 0.384 * std::exp(-0.6), tolerance(2e-3));
  BOOST_TEST(input.warnings() == "");

  BOOST_TEST(holds(input.with({"Monitors/probe=at(u, 0.3, 0.3, 0.3)"}).input_error(), {"outside"}));
  BOOST_TEST(holds(input.with({"Monitors/area=integral(laplacian(x*y)*dx)"}).input_error(),
                   {"curvature"}));
  BOOST_TEST(holds(input.with({"Monitors/area=integral(jump(u)*dS)"}).input_error(), {"no dS"}));
}

// With the potentials 1, 0 and 0 at the ends, Kirchhoff's law gives 1 / (1 + 1/2 + 1/3) between
// them.
BOOST_AUTO_TEST_CASE(fluxes_balance_at_a_junction)
{
  for (const double width : {0., 0.5})
  {
    const Summary summary =
        junction(width)
            .with({"Mesh/refinements=2", "Field u/test function=v", "Field u/degree=2",
                   "Field u/Dirichlet/11=1", "Field u/Dirichlet/12, 13=0", "Output/format=vtu",
                   "Equation/residual=dot(grad(u), grad(v))*dx", "Monitors/middle=at(u, 0, 0, 0)",
                   "Monitors/out=integral(dot(grad(u), normal)*ds(13))/integral(1*ds(13))"})
            .run();
    BOOST_TEST(summary.monitor("middle").value == 6. / 11, tolerance(1e-9));
    BOOST_TEST(summary.monitor("out").value == -2. / 11, tolerance(1e-9));
  }
}

BOOST_AUTO_TEST_CASE(a_named_point_of_a_network_takes_a_load)
{
  const Case input = junction(0).with({"Field u/test function=v", "Field u/Dirichlet/12, 13=0",
                                       "Equation/residual=dot(grad(u), grad(v))*dx - v*dp(\"11\")",
                                       "Monitors/middle=at(u, 0, 0, 0)"});
  BOOST_TEST(input.monitor("middle") == 1 / (1. / 2 + 1. / 3), tolerance(1e-9));
}

// The shape functions of a quadratic triangle's vertices have next to no integral.
BOOST_AUTO_TEST_CASE(the_transfer_that_conserves_stays_near_the_interpolant_on_curved_triangles)
{
  const Case input = sphere(2, 2).with(harmonic).with(
      {"Field u/degree=2", "Time/relative tolerance=", "Time/step=0.01", "Adaptivity/every=1",
       "Adaptivity/maximum level=2", "Adaptivity/refine fraction=0.4",
       "Adaptivity/coarsen fraction=0.3",
       "Adaptivity/indicator=exp(8*sin(1000*t + 40*random(1)))"});
  const ErrorNorms plain = input.run().errors.at("u");
  const ErrorNorms kept = input.with({"Adaptivity/transfer=conserve"}).run().errors.at("u");
  BOOST_TEST(kept.h1 == plain.h1, tolerance(0.02));
  BOOST_TEST(kept.l2 < 1.1 * plain.l2);
}

BOOST_AUTO_TEST_CASE(a_surface_of_triangles_adapts_and_keeps_its_heat)
{
  const Case input = sphere(2, 2).with(harmonic).with(
      {"Field u/exact solution=", "Field u/initial value=exp(-40*(1 - z))",
       "Time/relative tolerance=1e-3", "Adaptivity/every=2", "Adaptivity/maximum level=2",
       "Adaptivity/transfer=conserve", "Monitors/heat=integral(u*dx)"});
  BOOST_TEST(input.run().counts.remeshes >= 2);
  const std::vector<double> heat = input.csv("monitors.csv").at("heat");
  BOOST_TEST(heat.front() == std::numbers::pi / 20, tolerance(0.05));
  BOOST_TEST(heat.back() == heat.front(), tolerance(1e-8));
}

BOOST_AUTO_TEST_CASE(the_skin_of_a_body_that_was_not_meshed_brings_a_warning)
{
  Sketch skin;
  const std::array<Point, 4> p{{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  for (int i = 0; i < 4; ++i)
    skin.add(Sketch::triangle, {p[i], p[(i + 1) % 4], p[(i + 2) % 4]});
  const Case input = skin.with(harmonic);
  input.run();
  BOOST_TEST(holds(input.warnings(), {"skin", "gmsh -3"}));
}

BOOST_AUTO_TEST_SUITE_END()
