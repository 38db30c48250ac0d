#include "fem/fixtures.h"

#include <stepwell/fem/adaptivity.h>
#include <stepwell/fem/functional.h>

#include <boost/test/unit_test.hpp>

#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;
using boost::test_tools::tolerance;

namespace
{
/// Marks cells at random, and alike on any number of ranks.
AdaptivityOptions random_marking(int maximum_level)
{
  return {.maximum_level = maximum_level,
          .callback =
              [](const AdaptivityOptions::Cell &cell)
          {
            const auto &[x, y, z] = cell.centre;
            return std::exp(3 * std::sin(7 * x + 11 * y + 5 * z + 40 * cell.time));
          },
          .refine_fraction = 0.5,
          .coarsen_fraction = 0.2};
}
} // namespace

BOOST_FIXTURE_TEST_SUITE(adaptivity, Names)

BOOST_AUTO_TEST_CASE(the_operator_follows_the_mesh_and_its_hanging_nodes)
{
  scope.define("exact", "x^2 + 3*x");
  const Expression form = scope.parse("(dt(u)*v + (1 + x)*dot(grad(u), grad(v)) + div((1 + "
                                      "x)*grad(exact))*v + u^3*v - exact^3*v)*dx");
  std::mt19937 generator(4);
  for (int dimension = 1; dimension <= 3; ++dimension)
  {
    Space space(unit_box(dimension, 2, {1, dimension > 1 ? std::vector{1} : std::vector<int>{}}),
                {{u, 2}});
    space.set_dirichlet(u, {"xmin", "xmax"}, scope.parse("exact"));
    const auto op = make_operator(space, {form});
    Vector state = space.interpolate({{u, scope.parse("exact")}});
    MeshAdapter adapter(space, random_marking(dimension < 3 ? 4 : 2));
    for (int cycle = 0; cycle < 4; ++cycle)
    {
      BOOST_TEST_REQUIRE(adapter.adapt(cycle, {&state}, {&state}));
      Vector result = state, product = state;
      op->residual(Parts::all, 0, {&state}, result);
      BOOST_TEST(result.max_norm() < 1e-12);

      const Vector direction = random_vector(state, generator);
      const auto jacobian = op->jacobian(Parts::all, uniform_weights(*op, {1, 2}), 0, {&state});
      jacobian->apply(direction, result);
      jacobian->matrix()->apply(direction, product);
      BOOST_TEST(relative_difference(product, result) < 1e-13);
    }
  }
}

BOOST_AUTO_TEST_CASE(conserving_transfer_keeps_integrals_and_moves_nothing_far)
{
  using Transfer = AdaptivityOptions::Transfer;
  const Expression bump = scope.parse("exp(-300*((x - 0.3)^2 + (y - 0.4)^2))");
  for (const Transfer transfer : {Transfer::interpolate, Transfer::conserve})
    for (int degree = 1; degree <= 2; ++degree)
    {
      const Space space(unit_box(2, 8, {2}), {{u, degree}, {w, 1}});
      AdaptivityOptions options = random_marking(3);
      options.transfer = transfer;
      MeshAdapter adapter(space, options);
      Vector state = space.interpolate({{u, bump}, {w, list(bump, 2 * bump)}});
      const Functional amount(space, scope.parse("integral(u*dx)"));
      const Functional other(space, scope.parse("integral(w[1]*dx)"));
      const double before = amount.value(0, {&state}), other_before = other.value(0, {&state});
      for (int cycle = 0; cycle < 4; ++cycle)
        adapter.adapt(cycle, {&state}, {&state});

      const double change = std::abs(amount.value(0, {&state}) / before - 1);
      if (transfer == Transfer::interpolate)
      {
        BOOST_TEST(change > 1e-5);
        continue;
      }
      BOOST_TEST(change < 1e-13);
      BOOST_TEST(other.value(0, {&state}) == other_before, tolerance(1e-13));
      const double far_away = Functional(space, scope.parse("at(u, 1, 1)")).value(0, {&state});
      BOOST_TEST(std::abs(far_away) < 1e-2 * before);
    }
}

BOOST_AUTO_TEST_CASE(kelly_sees_a_small_field_beside_a_large_one)
{
  const Space space(unit_box(1, 16), {{u, 1}, {p, 1}});
  MeshAdapter adapter(space, {.every = 1});
  const std::vector<FieldValue> fronts{{u, scope.parse("1e6*tanh(50*(x - 0.27))")},
                                       {p, scope.parse("300 + 1e-2*tanh(50*(x - 0.77))")}};
  for (int cycle = 0; cycle < adapter.options().initial_cycles; ++cycle)
  {
    const Vector state = space.interpolate(fronts);
    adapter.adapt(0, {&state}, {});
  }
  const Vector state = space.make_vector();
  for (const auto &[x, size] : {std::pair{0.28, 1. / 128}, {0.78, 1. / 128}, {0.01, 1. / 16}})
    BOOST_TEST(Functional(space, at(scope.parse("cell_size"), x)).value(0, {&state}) == size,
               tolerance(1e-12));
}

BOOST_AUTO_TEST_CASE(nothing_is_rebuilt_if_no_cell_changes)
{
  const Space space(unit_box(2, 4), {{u, 1}});
  const auto op = make_operator(space, {scope.parse("dt(u)*v*dx")});
  const auto revision = op->revision();
  Vector plane = space.interpolate({{u, scope.parse("x + 0.1*y")}});
  BOOST_TEST(!MeshAdapter(space, {}).adapt(0, {&plane}, {&plane}));
  BOOST_TEST(op->revision() == revision);
  BOOST_TEST(MeshAdapter(space, {.indicator = scope.parse("u*(x < 0.25)")}).adapt(0, {&plane}, {}));
  BOOST_TEST(op->revision() != revision);
  BOOST_CHECK_THROW(space.impose(0, 0, plane), Error);
}

BOOST_AUTO_TEST_CASE(senseless_options_are_refused)
{
  const Space space(unit_box(2, 2), {{u, 1}});
  const auto message = [&](const AdaptivityOptions &options)
  { return refusal([&] { MeshAdapter(space, options).order(); }); };
  BOOST_TEST(mentions(message({.minimum_level = 3, .maximum_level = 2}), "below the minimum"));
  BOOST_TEST(mentions(message({.refine_fraction = 0.8, .coarsen_fraction = 0.3}), "more than 1"));
}

BOOST_AUTO_TEST_SUITE_END()
