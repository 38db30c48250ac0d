#include "simulation/meshes/sketch.h"
#include "support/collectives.h"

#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;
using boost::test_tools::tolerance;
using Point = Sketch::Point;

namespace
{
/// Corner c of a brick among 3 x 2 x 2 that fill the unit cube. The inner ones are moved by @p
/// bend.
Point corner(const std::array<int, 3> &brick, int c, double bend)
{
  const int i = brick[0] + (c & 1), j = brick[1] + (c >> 1 & 1), k = brick[2] + (c >> 2);
  return {i / 3. + (i % 3 > 0 && j == 1 ? bend : 0), j / 2., k / 2.};
}

/// Six pyramids, of which those between two such bricks are cut into tetrahedra.
void add_pyramids(const std::array<int, 3> &brick, const std::array<Point, 8> &p, Sketch &sketch)
{
  const Point apex{(p[0][0] + p[7][0]) / 2, (p[0][1] + p[7][1]) / 2, (p[0][2] + p[7][2]) / 2};
  constexpr int faces[6][4] = {{0, 2, 6, 4}, {1, 3, 7, 5}, {0, 1, 5, 4},
                               {2, 3, 7, 6}, {0, 1, 3, 2}, {4, 5, 7, 6}};
  for (int face = 0; face < 6; ++face)
    if (const int *c = faces[face]; face < 2 || brick[face / 2] == face % 2)
      sketch.add(Sketch::pyramid, {p[c[0]], p[c[1]], p[c[2]], p[c[3]], apex}, 2);
    else
      for (const int side : {1, 3})
        sketch.add(Sketch::tetrahedron, {p[c[0]], p[c[side]], p[c[2]], apex}, 2);
}

/// From left to right: prisms, hexahedra, and pyramids with tetrahedra. In 2D: triangles,
/// quadrilaterals, and triangles. The last third is region 2.
Sketch mixed_box(int dimension, double bend = 0.04)
{
  Sketch sketch;
  for (int number = 0; number < (dimension == 3 ? 12 : 6); ++number)
  {
    const std::array brick{number % 3, number / 3 % 2, number / 6};
    std::array<Point, 8> p{};
    for (int c = 0; c < 8; ++c)
      p[c] = corner(brick, c, bend);
    if (brick[0] == 1 && dimension == 2)
      sketch.add(Sketch::quadrilateral, {p[1], p[3], p[2], p[0]});
    else if (brick[0] == 1)
      sketch.add(Sketch::hexahedron, {p[1], p[5], p[7], p[3], p[0], p[4], p[6], p[2]});
    else if (brick[0] == 2 && dimension == 3)
      add_pyramids(brick, p, sketch);
    else
      for (const int side : {1, 2})
        if (dimension == 2)
          sketch.add(Sketch::triangle, {p[0], p[side], p[3]}, 1 + brick[0] / 2);
        else
          sketch.add(Sketch::prism, {p[0], p[side], p[3], p[4], p[4 + side], p[7]});
  }
  return sketch;
}

/// The heat equation with the solution @p exact, by continuous elements or interior penalties.
std::vector<std::string> heat(const std::string &exact, int degree, bool is_discontinuous = false)
{
  std::vector<std::string> keys{"Definitions/k=1",
                                "Definitions/exact=" + exact,
                                "Definitions/f=dt(exact) - laplacian(exact)",
                                "Field u/test function=v",
                                "Field u/degree=" + std::to_string(degree),
                                "Field u/exact solution=exact",
                                "Time/end=0.2",
                                "Time/step=0.1",
                                "Time/scheme=backward_euler"};
  const std::string cells = "Equation/residual=(dt(u)*v + k*dot(grad(u), grad(v)) - f*v)*dx";
  if (!is_discontinuous)
    keys.insert(keys.end(), {cells, "Field u/Dirichlet/boundary=exact"});
  else
    keys.insert(keys.end(),
                {"Field u/element=discontinuous",
                 cells + " + (100/avg(cell_size)*jump(u)*jump(v) - dot(avg(grad(u))*jump(v) + "
                         "avg(grad(v))*jump(u), normal))*dS + (100/cell_size*(u - exact)*v - "
                         "dot(grad(u)*v + grad(v)*(u - exact), normal))*ds"});
  return keys;
}

std::string in(int dimension, const std::string &formula)
{
  std::string text;
  for (const char c : formula)
    text += c == 'z' && dimension == 2 ? '0' : c;
  return text;
}
} // namespace

BOOST_AUTO_TEST_SUITE(mixed_meshes)

BOOST_AUTO_TEST_CASE(the_patch_is_exact_with_every_solver)
{
  for (const int dimension : {2, 3})
    for (const bool is_discontinuous : {false, true})
      for (const std::string solver : {"linear=direct", "preconditioner=multigrid"})
        BOOST_TEST_CONTEXT(dimension << "D " << is_discontinuous << " " << solver)
        {
          const Summary summary =
              mixed_box(dimension, 0)
                  .with(
                      heat(in(dimension, "1 + x^2 + 3*x*y - y*z + 2*z^2 + t"), 2, is_discontinuous))
                  .with({"Solver/" + solver, "Output/format=vtu", "Monitors/most=maximum(u)",
                         "Monitors/right=integral(1*dx(2))", "Monitors/skin=integral(1*ds)",
                         dimension == 3 ? "Monitors/probe=at(u, 0.9, 0.2, 0.3)"
                                        : "Monitors/probe=at(u, 0.9, 0.2)"})
                  .run();
          BOOST_TEST(summary.errors.at("u").h1 < 1e-5);
          BOOST_TEST(summary.monitor("most").value == (dimension == 3 ? 6.2 : 5.2),
                     tolerance(1e-6));
          BOOST_TEST(summary.monitor("probe").value == (dimension == 3 ? 2.67 : 2.55),
                     tolerance(1e-6));
          BOOST_TEST(summary.monitor("right").value == 1. / 3, tolerance(1e-13));
          BOOST_TEST(summary.monitor("skin").value == 2 * dimension, tolerance(1e-13));
        }
}

BOOST_AUTO_TEST_CASE(errors_fall_at_the_full_order)
{
  for (const int dimension : {2, 3})
    for (const int degree : {1, 2})
      for (const bool is_discontinuous : {false, true})
      {
        const Case input = mixed_box(dimension).with(
            heat(in(dimension, "(1 + t)*sin(2*x + y)*cos(y + z)"), degree, is_discontinuous));
        const auto errors = [&](int refinements) {
          return input.with({"Mesh/refinements=" + std::to_string(refinements)})
              .run()
              .errors.at("u");
        };
        const int first = dimension == 2 ? 2 : is_discontinuous ? 0 : 1;
        const ErrorNorms coarse = errors(first), fine = errors(first + 1);
        BOOST_TEST_CONTEXT(dimension << "D, degree " << degree << " " << is_discontinuous)
        {
          BOOST_TEST_MESSAGE("orders " << std::log2(coarse.l2 / fine.l2) << " "
                                       << std::log2(coarse.h1 / fine.h1));
          BOOST_TEST(std::log2(coarse.l2 / fine.l2) > degree + 0.8);
          BOOST_TEST(std::log2(coarse.h1 / fine.h1) > degree - 0.15);
        }
      }
}

BOOST_AUTO_TEST_CASE(periodic_sides_sensitivities_and_checkpoints_work)
{
  const Case input =
      mixed_box(3)
          .with(heat("(1 + t)*(x + cos(2*pi*z))", 2))
          .with({"Mesh/periodic=z", "Mesh/refinements=1", "Time/end=0.4", "Checkpoint/every=2",
                 "Solver/linear=direct", "Monitors/size=integral(u^2*dx)",
                 "Monitors/gap=at(u, 0.8, 0.3, 0) - at(u, 0.8, 0.3, 1)"});
  const Summary whole = input.with({"Sensitivities/parameters=k"}).run();
  BOOST_TEST(whole.errors.at("u").l2 < 0.03);
  BOOST_TEST(std::abs(whole.monitor("gap").value) < 1e-13);
  const auto size = [&](const std::string &k)
  { return input.with({"Definitions/k=" + k}).monitor("size"); };
  BOOST_TEST(whole.monitor("size").sensitivities.at("k") ==
                 (size("1.0001") - size("0.9999")) / 2e-4,
             tolerance(1e-6));

  run_on(input, std::min(2, mpi::n_ranks(world())), 2);
  BOOST_TEST(input.summary_file().at("status") == "interrupted");
  BOOST_TEST(input.with({"Checkpoint/resume=true"}).monitor("size") == whole.monitor("size").value,
             tolerance(1e-10));
}

// A bar under a uniform strain e, whose stress s relaxes: s' = -s.
BOOST_AUTO_TEST_CASE(quadrature_fields_lumping_and_slip_walls_work)
{
  const Case input = mixed_box(3).with(
      {"Field d/shape=vector", "Field d/test function=w", "Mesh/Boundaries/pulled=x > 0.999",
       "Mesh/Boundaries/walls=x < 0.999", "Field d/Normal/pulled=1", "Field d/Normal/walls=0",
       "Field e/element=quadrature", "Field e/test function=q", "Field e/initial value=0",
       "Definitions/s=grad(d)[0][0] - e",
       "Equation/residual=(inner(grad(d), grad(w)) + s*grad(w)[0][0] + (dt(e) - s)*q)*dx",
       "Time/end=1", "Time/relative tolerance=1e-7", "Monitors/stress=integral(s*dx)"});
  BOOST_TEST(input.monitor("stress") == std::exp(-1), tolerance(1e-5));

  const Case lumped =
      mixed_box(3).with(heat("1 + x - 2*z + t", 1)).with({"Equation/lumped mass=true"});
  BOOST_TEST(lumped.run().errors.at("u").h1 < 1e-7);
}

BOOST_AUTO_TEST_CASE(a_frame_gives_back_the_mesh_and_the_field)
{
  for (const int degree : {1, 2})
  {
    const Case first = mixed_box(3)
                           .with(heat("sin(3*x + 2*y)*cos(2*z)", degree))
                           .with({"Output/format=vtu", "Monitors/size=integral(u^2*dx)"});
    const double size = first.monitor("size");
    const std::string frames = first.output() / "solution.pvd";
    const Case second = mixed_box(3).with(heat("x", degree));
    BOOST_TEST(
        second.with({"Array a/file=" + frames, "Array a/data=u", "Monitors/size=integral(a^2*dx)"})
                .monitor("size") == size,
        tolerance(1e-10));
    BOOST_TEST(
        second.with({"Mesh/file=" + frames, "Monitors/volume=integral(1*dx)"}).monitor("volume") ==
            1,
        tolerance(1e-12));
  }
}

BOOST_AUTO_TEST_CASE(what_a_mixed_mesh_cannot_do_is_refused)
{
  const Case input = mixed_box(2).with(heat("x", 1));
  BOOST_TEST(holds(input.with({"Field u/degree=3"}).input_error(), {"mixes", "degree 1 or 2"}));
  BOOST_TEST(holds(input.with({"Adaptivity/every=1"}).input_error(),
                   {"triangles and quadrilaterals cannot adapt"}));

  Sketch torn;
  const auto p = [](int c) { return corner({0, 0, 0}, c, 0); };
  torn.add(Sketch::hexahedron, {p(0), p(1), p(3), p(2), p(4), p(5), p(7), p(6)});
  for (const int side : {5, 6})
    torn.add(Sketch::tetrahedron, {p(4), p(side), p(7), {0.1, 0.2, 1}});
  BOOST_TEST(holds(torn.with(heat("x", 1)).input_error(), {"Element 1", "pyramids"}));
}

BOOST_AUTO_TEST_SUITE_END()
