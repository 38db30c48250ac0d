#include "fem/mesh/fixtures.h"

#include "fem/remeshing/remeshing.h"

#include <algorithm>
#include <cmath>
#include <numeric>

using namespace stepwell;
using namespace stepwell::testing;
using fem::Change;

namespace
{
Mesh unit_box(int dimension, int cells, const MeshOptions &options = {})
{
  return Mesh::box(std::vector(dimension, 0.0), std::vector(dimension, 1.0),
                   std::vector(dimension, cells), options);
}

std::vector<double> at_centres(const Discretization &space, const Function &f)
{
  std::vector<double> values(space.n_cells());
  for (std::size_t cell = 0; cell < values.size(); ++cell)
    values[cell] = f(centre_of(space, cell));
  return values;
}

std::vector<Change> all(const Discretization &space, Change change)
{
  return std::vector(space.n_cells(), change);
}

std::size_t count(const std::vector<Change> &changes, Change change)
{
  return total(std::count(changes.begin(), changes.end(), change));
}

/// A number that tells meshes apart, whatever their partition.
double signature(const Discretization &space)
{
  const std::vector<double> values =
      at_centres(space, [](const Point &p)
                 { return std::round(1e6 * std::sin(7 * p[0] + 11 * p[1] + 17 * p[2])); });
  return mpi::sum(std::accumulate(values.begin(), values.end(), 0.0), space.mesh().communicator());
}
} // namespace

BOOST_AUTO_TEST_SUITE(adaptivity)

BOOST_AUTO_TEST_CASE(polynomials_survive_random_remeshing)
{
  for (const int dimension : {1, 2, 3})
  {
    const std::vector<int> degrees = dimension == 3 ? std::vector{3, 2} : std::vector{2, 5, 4};
    Handle space = Discretization::make(
        unit_box(dimension, dimension == 3 ? 1 : 3, {.refinements = 1}), degrees);
    Vector u = interpolate(*space, polynomial(2));
    Vector v = interpolate(*space, polynomial(1));
    for (int round = 0; round < 6; ++round)
      BOOST_TEST_CONTEXT(dimension << "D, round " << round)
      {
        // Constrained entries must not be read.
        for (const std::uint32_t entry : space->constraints().entries())
          if (entry < u.local().size())
            u.local()[entry] = NAN;
        if (!fem::remesh(space, random_changes(*space, round), {&u, &v}))
          continue;
        BOOST_TEST(largest_error(*space, degrees, v, polynomial(1)) < 1e-12);
        BOOST_TEST(largest_jump(*space, degrees) < 1e-11);
        u.add(-1, interpolate(*space, polynomial(2)));
        BOOST_TEST(u.max_norm() < 1e-12);
        u = interpolate(*space, polynomial(2));
      }
    BOOST_TEST((dimension == 1 || total(space->constraints().entries().size()) > 0));
  }
}

BOOST_AUTO_TEST_CASE(sums_pass_to_merged_cells)
{
  Handle space = Discretization::make(unit_box(2, 1, {.refinements = 3}), {1});
  std::vector<double> areas(space->n_cells(), 1 / 64.0);
  fem::remesh(space, random_changes(*space, 0), {}, {&areas});
  BOOST_TEST(total(std::count(areas.begin(), areas.end(), 1 / 16.0)) > 0U);
  const std::vector<int> levels = fem::levels_of_cells(space->mesh());
  BOOST_TEST_REQUIRE(areas.size() == levels.size());
  for (std::size_t i = 0; i < areas.size(); ++i)
    BOOST_TEST((levels[i] == 4 ? std::isnan(areas[i]) : areas[i] == std::pow(0.25, levels[i])));
}

BOOST_AUTO_TEST_CASE(hanging_nodes_and_periodic_sides_leave_no_jump)
{
  for (const std::vector<int> &periodic : {std::vector{0}, {0, 1}, {0, 1, 2}})
    for (int dimension = periodic.size(); dimension <= 3; ++dimension)
    {
      const std::vector<int> degrees{dimension == 3 ? 2 : 3, 1};
      Handle space = Discretization::make(unit_box(dimension, 2, {.periodic = periodic}), degrees);
      for (int round = 0; round < 5; ++round)
        BOOST_TEST_CONTEXT(dimension << "D, " << periodic.size() << " periodic, round " << round)
        {
          fem::remesh(space, random_changes(*space, round + 10), {});
          BOOST_TEST(largest_jump(*space, degrees, periodic) < 1e-11);
        }
    }
}

BOOST_AUTO_TEST_CASE(meshes_depend_neither_on_the_ranks_nor_on_other_holders)
{
  for (const int dimension : {1, 2, 3})
    for (const std::vector<int> &periodic : {std::vector<int>{}, {0}})
    {
      const int cells = dimension == 3 ? 2 : 6;
      Handle spread = Discretization::make(unit_box(dimension, cells, {.periodic = periodic}), {2});
      Handle alone = Discretization::make(
          unit_box(dimension, cells, {.periodic = periodic, .communicator = MPI_COMM_SELF}), {2});
      for (int round = 0; round < 7; ++round)
        BOOST_TEST_CONTEXT(dimension << "D, " << periodic.size() << " periodic, round " << round)
        {
          const Mesh kept = alone->mesh();
          const double before = signature(*alone);
          const bool changed = fem::remesh(alone, random_changes(*alone, round), {});
          BOOST_TEST(fem::remesh(spread, random_changes(*spread, round), {}) == changed);
          BOOST_TEST((signature(*alone) != before) == changed);
          BOOST_TEST(signature(*spread) == signature(*alone));
          BOOST_TEST(total(spread->boundary_entries({}, 0).size()) ==
                     alone->boundary_entries({}, 0).size());
          BOOST_TEST(signature(*Discretization::make(kept, {1})) == before);
        }
    }
}

BOOST_AUTO_TEST_CASE(parts_keep_their_shape_and_coarsening_stops_at_level_zero)
{
  const Mesh plain = unit_box(2, 2, {.refinements = 3});
  Handle space = Discretization::make(plain, {1});
  while (fem::remesh(space, all(*space, Change::coarsen), {}))
    ;
  BOOST_TEST(space->mesh().n_cells() == 4U);

  const auto disc = [](Point p) { return std::hypot(p[0], p[1]) < 0.3; };
  space = Discretization::make(
      plain.with_region("disc", disc)
          .with_boundary("inlet", [](Point p) { return p[0] == 1 && p[1] > 0.8; }),
      {1});
  const double area = volume(*space, {"disc"});
  const auto inlet_length = [&]
  {
    double length = 0;
    for (const Discretization::Face face : space->faces({"inlet"}))
      length += nodes_of(*space, face.cell)[3][1] - nodes_of(*space, face.cell)[0][1];
    return mpi::sum(length, world());
  };
  std::size_t fewest = 256;
  for (const int step : {-1, -1, -1, -1, 1, 1, -1})
  {
    fem::remesh(space, all(*space, static_cast<Change>(step)), {});
    fewest = std::min(fewest, space->mesh().n_cells());
    BOOST_TEST(std::abs(volume(*space, {"disc"}) - area) < 1e-13);
    BOOST_TEST(inlet_length() == 3 / 16.0);
  }
  BOOST_TEST(fewest < 80U);
}

BOOST_AUTO_TEST_CASE(kelly_measures_a_kink)
{
  for (const int dimension : {1, 2, 3})
  {
    const auto space = Discretization::make(unit_box(dimension, 4), {2, 1, 1});
    const Vector u = interpolate(*space, [](const Point &p) { return std::abs(p[0] - 0.5); });
    // The second component's slope jumps by 4, and the first's by 2.
    const std::vector<double> indicators = fem::kelly_indicators(*space, u, {1, 4, 0});
    const double kink = std::sqrt(std::sqrt(dimension) / 24 * std::pow(0.25, dimension) * (4 + 1));
    for (std::size_t cell = 0; cell < indicators.size(); ++cell)
      BOOST_TEST(std::abs(indicators[cell] -
                          (std::abs(centre_of(*space, cell)[0] - 0.5) < 0.2 ? kink : 0)) < 1e-7);
  }
}

BOOST_AUTO_TEST_CASE(kelly_sees_across_the_ends_of_a_periodic_line)
{
  const auto space = Discretization::make(unit_box(1, 2, {.periodic = {0}}), {3});
  const Vector u = interpolate(*space, [](const Point &p) { return p[0] * (1 - p[0]); });
  for (const double indicator : fem::kelly_indicators(*space, u, {1}))
    BOOST_TEST(std::abs(indicator - std::sqrt(0.5 / 24 * 4)) < 1e-13);
}

BOOST_AUTO_TEST_CASE(kelly_sees_no_jump_in_a_plane_on_curved_and_hanging_cells)
{
  Handle space =
      Discretization::make(Mesh::generate("hyper_shell", "0, 0 : 1 : 2", 2, {.scale = 3}), {2});
  fem::remesh(space, all(*space, Change::refine), {});
  for (const double indicator :
       fem::kelly_indicators(*space, interpolate(*space, polynomial(1)), {1}))
    BOOST_TEST(indicator < 1e-12);

  space = Discretization::make(unit_box(2, 4), {2});
  fem::remesh(space, random_changes(*space, 1), {});
  for (const double indicator :
       fem::kelly_indicators(*space, interpolate(*space, polynomial(2)), {1}))
    BOOST_TEST(indicator < 1e-12);
}

BOOST_AUTO_TEST_CASE(marking_follows_fractions_and_limits)
{
  // Four columns of four cells, with 73%, 18%, 5% and 5% of the squared error.
  const Mesh mesh = unit_box(2, 1, {.refinements = 2});
  const auto space = Discretization::make(mesh, {1});
  const std::vector<double> indicators =
      at_centres(*space,
                 [](const Point &p) {
                   return (p[0] < 0.25 ? 4 : p[0] < 0.5 ? 2 : 1) + 1e-13 * p[1];
                 });
  const auto expect = [&](const fem::MarkingRule &rule, std::size_t refined, std::size_t coarsened)
  {
    const std::vector<Change> changes = fem::mark_cells(mesh, indicators, rule);
    BOOST_TEST(count(changes, Change::refine) == refined);
    BOOST_TEST(count(changes, Change::coarsen) == coarsened);
  };
  expect({0, 0}, 0, 0);
  expect({0.3, 0.05}, 4, 0);
  expect({0.8, 0.1}, 8, 8);
  expect({1, 0}, 16, 0);
  expect({0.8, 0.1, 2, 2}, 0, 0);
  expect({0, 0, 3}, 16, 0);
  expect({0.8, 0, 0, 1}, 0, 16);
  expect({0.8, 0, 0, {}, 39}, 4, 0);
  expect({0.8, 0.1, 0, {}, 34}, 8, 8);
  expect({0.8, 0, 0, {}, 12}, 0, 8);
  expect({.refine_fraction = 0.8, .coarsen_fraction = 0.1, .negligible = 5}, 0, 16);
}

BOOST_AUTO_TEST_CASE(mistakes_are_explained)
{
  Handle space = Discretization::make(unit_box(2, 4), {1});
  const std::vector<double> broken =
      at_centres(*space, [](const Point &p) { return p[0] + p[1] < 0.3 ? NAN : 1; });
  BOOST_TEST(holds(error_of([&] { fem::mark_cells(space->mesh(), broken, {0.5}); }), "not finite"));
  BOOST_TEST(holds(error_of([&] { fem::mark_cells(space->mesh(), broken, {0.7, 0.4}); }), "sum"));
  BOOST_TEST(holds(error_of([&] { fem::remesh(space, {}, {}); }), "one entry for each"));
  Vector stale = space->make_vector();
  fem::remesh(space, all(*space, Change::refine), {});
  BOOST_TEST(holds(error_of([&] { fem::remesh(space, all(*space, Change::refine), {&stale}); }),
                   "another space"));
}

BOOST_AUTO_TEST_SUITE_END()
