// Many quadrilaterals with no refinement are held in shares, until they adapt.
#include "fem/dofs/forest_discretization.h"
#include "fem/io/saved_fields.h"
#include "fem/mesh/fixtures.h"

using namespace stepwell;
using namespace stepwell::testing;

BOOST_AUTO_TEST_SUITE(shares)

BOOST_AUTO_TEST_CASE(a_large_box_is_shared_out_and_still_adapts_and_resumes)
{
  const Mesh mesh = Mesh::box({0, 0}, {1, 1}, {225, 223}, {.periodic = {0}});
  BOOST_TEST(mesh.data()->coarse().n_cells() <= mesh.n_cells() / mpi::n_ranks(world()) + 2);
  const Function f = [](const Point &p) { return 1 + 2 * p[1]; };
  Handle space = Discretization::make(mesh, {1});
  BOOST_TEST(total(space->constraints().entries().size()) >= 224U);
  BOOST_CHECK_NO_THROW(meshing::ForestDiscretization::of(*space).dofs());

  Vector u = interpolate(*space, f);
  std::vector changes(space->n_cells(), fem::Change::keep);
  for (std::size_t cell = 0; cell < changes.size(); ++cell)
    if (centre_of(*space, cell)[0] < 1. / 225)
      changes[cell] = fem::Change::refine;
  BOOST_TEST(fem::remesh(space, changes, {&u}));
  BOOST_TEST(space->mesh().n_cells() == mesh.n_cells() + 3 * 223);
  BOOST_TEST(fem::fingerprint(space->mesh()) == fem::fingerprint(mesh));

  const Scratch scratch;
  fem::save_fields(scratch.path(), *space, {&u});
  const fem::LoadedFields loaded =
      fem::load_fields(scratch.path(), mesh, fem::lagrange_elements({1}));
  BOOST_TEST(largest_error(*loaded.discretization, {1}, loaded.vectors.at(0), f) < 1e-13);
  BOOST_TEST(total(loaded.discretization->faces({"ymax"}).size()) == 226U);
}

BOOST_AUTO_TEST_SUITE_END()
