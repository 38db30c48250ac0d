// Adaptive triangles and tetrahedra, and their shares.
#include "fem/dofs/forest_discretization.h"
#include "fem/io/saved_fields.h"
#include "fem/mesh/fixtures.h"

#include <algorithm>
#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;
using boost::test_tools::tolerance;
using fem::Change;

namespace
{
Mesh box(int dimension, int cells, const MeshOptions &options = {})
{
  return Mesh::simplex_box(std::vector(dimension, 0.0), std::vector(dimension, 1.0),
                           std::vector(dimension, cells), options);
}

/// Curved tetrahedra of all shapes.
Mesh flange(MeshOptions options = {})
{
  options.scale = 1. / 16;
  return Mesh::read(STEPWELL_SOURCE_DIR "/prm/flange.msh", options);
}

/// Whether each face that is not on the boundary is the whole face of one other cell.
bool conforms(const Discretization &space)
{
  const std::size_t n_faces = space.mesh().n_cells() * space.shapes()[0].n_faces();
  return total(space.neighbourhood().pieces().size() + space.faces({}).size()) == n_faces;
}

/// A number that tells meshes apart, whatever their partition.
double signature(const Discretization &space)
{
  double sum = 0;
  for (std::size_t cell = 0; cell < space.n_cells(); ++cell)
    sum += std::round(1e6 * std::sin(meshing::dot(centre_of(space, cell), {7, 11, 17})));
  return mpi::sum(sum, space.mesh().communicator());
}

/// The least volume of a cell's corners over the cube of its longest edge.
double worst_shape(const Discretization &space)
{
  double worst = HUGE_VAL;
  for (std::size_t cell = 0; cell < space.n_cells(); ++cell)
  {
    const std::vector<Point> nodes = nodes_of(space, cell);
    double longest = 0;
    for (const auto &[a, b] : space.shapes()[0].edges())
      longest = std::max(longest, meshing::distance(nodes[a], nodes[b]));
    worst = std::min(worst, meshing::LagrangeBasis({3, true}, 1).determinant(nodes, {}) /
                                std::pow(longest, 3));
  }
  return mpi::minimum(worst, space.mesh().communicator());
}
} // namespace

BOOST_AUTO_TEST_SUITE(adaptivity)

BOOST_AUTO_TEST_CASE(bisected_simplices_conform_and_keep_polynomials)
{
  for (const int dimension : {2, 3})
    for (const std::vector<int> &periodic : {std::vector<int>{}, {0}, {0, 1}})
    {
      const std::vector<int> degrees{dimension == 3 ? 2 : 4, 1};
      Handle space =
          Discretization::make(box(dimension, 4 - dimension, {.periodic = periodic}), degrees);
      const Function f = [&](const Point &p) {
        return periodic.empty() ? polynomial(1)(p) : 1 + p[2] + (periodic.size() == 1 ? p[1] : 0);
      };
      Vector u = interpolate(*space, f);
      int n_changes = 0;
      for (int round = 0; round < 6; ++round)
        BOOST_TEST_CONTEXT(dimension << "D, " << periodic.size() << " periodic, round " << round)
        {
          n_changes += fem::remesh(space, random_changes(*space, round), {&u}) ? 1 : 0;
          BOOST_TEST(largest_jump(*space, degrees, periodic) < 1e-11);
          BOOST_TEST(conforms(*space));
          BOOST_TEST(largest_error(*space, degrees, u, f) < 1e-12);
        }
      BOOST_TEST(n_changes >= 4);
      BOOST_TEST(volume(*space) == 1, tolerance(1e-12));
    }
}

BOOST_AUTO_TEST_CASE(bisection_does_not_depend_on_the_ranks_and_stays_balanced)
{
  for (const auto &make :
       std::vector<std::function<Mesh(const MeshOptions &)>>{
           flange, [](const MeshOptions &options) { return box(2, 1, options); },
           [](MeshOptions options)
           {
             options.periodic = {0, 2};
             return box(3, 2, options);
           }})
  {
    Handle spread = Discretization::make(make({}), {1});
    Handle alone = Discretization::make(make({.communicator = MPI_COMM_SELF}), {1});
    for (int round = 0; round < 8 && alone->mesh().n_cells() < 4000; ++round)
      BOOST_TEST_CONTEXT(alone->mesh().n_cells() << " cells, round " << round)
      {
        BOOST_TEST(fem::remesh(spread, random_changes(*spread, round), {}) ==
                   fem::remesh(alone, random_changes(*alone, round), {}));
        BOOST_TEST(signature(*spread) == signature(*alone));
        BOOST_TEST(spread->make_vector().size() == alone->make_vector().size());
        // A rank holds no cell but its own.
        BOOST_TEST(spread->mesh().data()->coarse().n_cells() <=
                   1.05 * alone->n_cells() / mpi::n_ranks(world()) + 2);
      }
  }
}

BOOST_AUTO_TEST_CASE(a_level_halves_any_mesh_and_keeps_its_names_and_curves)
{
  const Mesh mesh = flange()
                        .with_region("left", [](const Point &p) { return p[0] < 0; })
                        .with_boundary("low", [](const Point &p) { return p[1] + p[2] < 0.1; });
  const auto measures = [](const Discretization &space)
  {
    return std::vector{volume(space, {"steel"}), volume(space, {"left"}),
                       boundary_integral(space.mesh(), "top"),
                       boundary_integral(space.mesh(), "low", "dot(normal, [x, y, z])")};
  };
  Handle space = Discretization::make(mesh, {1});
  const std::vector<double> before = measures(*space);
  const double first = signature(*space);
  BOOST_TEST(!fem::remesh(space, std::vector(space->n_cells(), Change::coarsen), {}));

  fem::remesh(space, std::vector(space->n_cells(), Change::refine), {});
  BOOST_TEST(space->mesh().n_cells() == 8 * mesh.n_cells());
  BOOST_TEST(conforms(*space));
  BOOST_TEST(measures(*space) == before, tolerance(1e-11) << boost::test_tools::per_element());
  fem::remesh(space, std::vector(space->n_cells(), Change::coarsen), {});
  BOOST_TEST(signature(*space) == first);
}

BOOST_AUTO_TEST_CASE(tetrahedra_do_not_degenerate)
{
  const Scratch scratch;
  const auto file = scratch.write("one.ucd", "4 1 0 0 0\n1 0 0 0\n2 1 0.1 0\n3 0.3 0.8 0.1\n"
                                             "4 0.2 0.3 0.6\n1 1 tet 1 2 3 4\n");
  Handle space = Discretization::make(Mesh::read(file), {1});
  std::vector<double> worst;
  for (int level = 0; level < 14; ++level)
  {
    // All cells for three levels, which meets every shape; then those near a point.
    std::vector changes(space->n_cells(), Change::keep);
    for (std::size_t cell = 0; cell < changes.size(); ++cell)
      if (level < 3 ||
          meshing::distance(centre_of(*space, cell), {0.4, 0.3, 0.2}) < std::pow(0.5, level + 1))
        changes[cell] = Change::refine;
    BOOST_TEST(fem::remesh(space, changes, {}));
    worst.push_back(worst_shape(*space));
  }
  BOOST_TEST(conforms(*space));
  BOOST_TEST(worst.back() > 0.02);
  BOOST_TEST(worst.back() == std::ranges::min(std::span(worst).first(7)), tolerance(1e-6));
}

// The numbers are those in the checkpoints of format 1, which held these meshes whole on each rank.
BOOST_AUTO_TEST_CASE(shares_have_the_fingerprint_of_the_whole)
{
  const std::string file = STEPWELL_SOURCE_DIR "/prm/flange.msh";
  BOOST_TEST(fem::fingerprint(Mesh::read(file)) == 0x8fe5762cc5ef1257U);
  BOOST_TEST(fem::fingerprint(Mesh::read(file, {.refinements = 1})) == 0x7a1a244c0cc8f0baU);
  BOOST_TEST(fem::fingerprint(Mesh::simplex_box({0, 0, 0}, {1, 2, 3}, {2, 1, 3}, {1, {0}})) ==
             0x2d0486f2a2c5f8dcU);
}

BOOST_AUTO_TEST_SUITE_END()
