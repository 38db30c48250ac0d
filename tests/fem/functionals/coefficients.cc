#include <stepwell/fem/adaptivity.h>
#include <stepwell/fem/coefficient.h>
#include <stepwell/fem/functional.h>
#include <stepwell/form/callable_base.h>
#include <stepwell/form/symbols.h>

#include "fem/fixtures.h"
#include "support/collectives.h"

#include <boost/test/unit_test.hpp>

#include <cmath>

using namespace stepwell;
using namespace stepwell::symbols;
using namespace stepwell::testing;
using boost::test_tools::tolerance;

namespace
{
double measure(const Space &space, const Expression &monitor)
{
  const Vector zero = space.make_vector();
  return Functional(space, monitor).value(0, {&zero});
}

/// 1, 2, 3 and 4 in the quarters of the unit interval in x.
Expression staircase(const Mesh &mesh)
{
  std::vector<double> values;
  for (const Mesh::Point &centre : mesh.cell_centres())
    values.push_back(std::ceil(4 * centre[0]));
  return cell_coefficient("stairs", mesh, values);
}
} // namespace

BOOST_AUTO_TEST_SUITE(coefficients)

BOOST_AUTO_TEST_CASE(cell_values_integrate_exactly_on_their_mesh_and_on_finer_ones)
{
  const Field u("u");
  for (const int dimension : {1, 2, 3})
  {
    const Mesh mesh = unit_box(dimension, 4);
    const Expression k = staircase(mesh);
    for (const Mesh &other : {mesh, unit_box(dimension, 8)})
    {
      const Space space(other, {{u, 1}});
      BOOST_TEST(measure(space, integral(k * x * dx)) == 50. / 32, tolerance(1e-12));
      BOOST_TEST(measure(space, integral(k * ds("xmax"))) == 4., tolerance(1e-12));
      BOOST_TEST(measure(space, integral(norm(grad(k)) * dx)) == 0.);
    }
  }
}

BOOST_AUTO_TEST_CASE(thin_curved_cells_keep_their_values_under_every_degree)
{
  const Field u("u");
  const Mesh wall = Mesh::generate("hyper_shell", "0, 0 : 1 : 1.05 : 8 : true", 2, {2});
  const auto is_lining = [](const Mesh::Point &p) { return std::hypot(p[0], p[1]) < 1.0125; };
  std::vector<double> values;
  for (const Mesh::Point &centre : wall.cell_centres())
    values.push_back(is_lining(centre) ? 100 : 1);
  const Expression c = cell_coefficient("c", wall, values);

  for (const int degree : {1, 2, 3})
  {
    const Space space(wall.with_region("lining", is_lining), {{u, degree}});
    for (int cycle = 0; cycle < 2; ++cycle)
    {
      BOOST_TEST(measure(space, integral(c * dx)) ==
                     measure(space, integral(dx + 99 * dx("lining"))),
                 tolerance(1e-12));
      BOOST_TEST(measure(space, integral(c * ds("0")) / integral(1 * ds("0"))) == 100.,
                 tolerance(1e-12));
      const Vector zero = space.make_vector();
      MeshAdapter(space, {.indicator = Expression(x < 0), .coarsen_fraction = 0})
          .adapt(0, {&zero}, {});
    }
  }
}

BOOST_AUTO_TEST_CASE(a_nodal_array_is_its_polynomial_on_any_mesh)
{
  const Names names;
  for (const bool simplex : {false, true})
    for (const int dimension : {2, 3})
    {
      const Space source(DistortedBox(dimension, simplex, 2).mesh(), {{names.u, 2}, {names.w, 1}});
      const Expression scalar = 1 + x * y - 2 * y * y;
      const Expression vector = dimension == 2 ? list(y, 3 * x) : list(y, 3 * x, z - x);
      const Vector values = source.interpolate({{names.u, scalar}, {names.w, vector}});
      const Expression a = nodal_coefficient("a", source, names.u, values) - scalar;
      const Expression b = nodal_coefficient("b", source, names.w, values) - vector;

      const Space inside(Mesh::box(std::vector(dimension, 0.2), std::vector(dimension, 0.8),
                                   std::vector(dimension, 3)),
                         {{names.p, 1}});
      BOOST_TEST(measure(inside, integral((abs(a) + norm(grad(a)) + norm(b) + norm(grad(b))) *
                                          dx)) < 1e-10);
      BOOST_TEST(mentions(refusal([&] { measure(inside, integral(laplacian(a) * dx)); }),
                          "second derivatives"));
    }
}

BOOST_AUTO_TEST_CASE(an_array_serves_in_residuals_and_jacobians_and_outlasts_remeshing)
{
  const Field u("u");
  const Mesh mesh = unit_box(2, 4);
  const Space space(mesh, {{u, 2}});
  const auto with = [&](const Expression &k)
  {
    return make_operator(space, {(k * dt(u) * test(u) + k * u * dot(grad(u), grad(test(u)))) * dx});
  };
  const auto by_array = with(staircase(mesh)), by_formula = with(floor(4 * x) + 1);

  std::mt19937 generator(5);
  MeshAdapter adapter(space, {.indicator = Expression(x < 0.5), .refine_fraction = 0.5});
  for (int cycle = 0; cycle < 2; ++cycle)
  {
    const Vector state = random_vector(space.make_vector(), generator);
    Vector found = state, expected = state;
    by_array->residual(Parts::all, 0, {&state, &state}, found);
    by_formula->residual(Parts::all, 0, {&state, &state}, expected);
    BOOST_TEST(relative_difference(found, expected) < 1e-12);

    const Weights weights = uniform_weights(*by_array, {1, 2});
    by_array->jacobian(Parts::all, weights, 0, {&state})->apply(state, found);
    by_formula->jacobian(Parts::all, weights, 0, {&state})->apply(state, expected);
    BOOST_TEST(relative_difference(found, expected) < 1e-12);
    BOOST_TEST(adapter.adapt(0, {&state}, {}));
  }
}

BOOST_AUTO_TEST_CASE(an_array_of_all_ranks_serves_a_mesh_that_one_rank_has_alone)
{
  const Expression k = staircase(unit_box(2, 16));
  const Space alone(unit_box(2, 16, {.communicator = MPI_COMM_SELF}), {{Field("u"), 1}});
  BOOST_TEST(measure(alone, integral(k * dx)) ==
                 measure(Space(unit_box(2, 16), {{Field("u"), 1}}), integral(k * dx)),
             tolerance(1e-13));
}

BOOST_AUTO_TEST_CASE(a_shared_array_serves_such_a_mesh_if_that_came_first_and_else_says_so)
{
  const Field u("u");
  const auto alone = [&] {
    return Space(unit_box(2, 4, {.communicator = MPI_COMM_SELF}), {{u, 1}});
  };
  const Space large(unit_box(2, 512), {{u, 1}}), before = alone();
  const Expression ramp = nodal_coefficient("ramp", large, u, large.interpolate({{u, 5 * x}}));
  const Space after = alone();
  const Expression total = integral(ramp * dx);
  BOOST_TEST(measure(before, total) == 2.5, tolerance(1e-12));
  if (mpi::n_ranks(world()) > 1)
    BOOST_CHECK_THROW(measure(after, total), InputError);
  else
    BOOST_TEST(measure(after, total) == 2.5, tolerance(1e-12));
}

BOOST_AUTO_TEST_CASE(a_function_of_position_is_called_in_the_first_residual_only)
{
  const Field u("u");
  const Space space(unit_box(2, 4), {{u, 1}});
  int calls = 0;
  const Expression k = form::call_of_scalars(
      "k", [&](auto arguments, auto) { return ++calls, 1 + arguments[0]; }, {x});
  const auto equations = make_operator(space, {(dt(u) + k * u * u) * test(u) * dx});
  const Vector state = space.interpolate({{u, 1}});
  Vector r = state;
  equations->residual(Parts::all, 0, {&state}, r);
  const int first_calls = calls;
  equations->residual(Parts::all, 1, {&state}, r);
  BOOST_TEST(calls == first_calls);
  BOOST_TEST(r.dot(state) == 1.5, tolerance(1e-12));
}

BOOST_AUTO_TEST_CASE(a_wrong_array_is_refused_and_there_is_no_value_outside_its_mesh)
{
  const Mesh mesh = unit_box(2, 4);
  BOOST_TEST(
      mentions(refusal([&] { cell_coefficient("k", mesh, std::vector(17, 1.)); }), "17 values"));
  BOOST_TEST(mentions(refusal(
                          [&] {
                            cell_coefficient("k", mesh,
                                             std::vector<double>(mesh.cell_centres().size(), NAN));
                          }),
                      "not finite"));

  const Field u("u");
  const Space larger(Mesh::box({0, 0}, {2, 1}, {4, 4}), {{u, 1}});
  BOOST_TEST(mentions(refusal([&] { larger.interpolate({{u, staircase(mesh)}}); }), "finite"));
}

BOOST_AUTO_TEST_SUITE_END()
