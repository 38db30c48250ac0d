// What is done another way on large simplex meshes must give the same numbers.
#include "algebra/solvers/linear_solver.h"
#include "fem/dofs/forest_discretization.h"
#include "fem/fixtures.h"

#include <boost/test/unit_test.hpp>

using namespace stepwell;
using namespace stepwell::testing;

BOOST_FIXTURE_TEST_SUITE(simplices, Names)

BOOST_AUTO_TEST_CASE(unknowns_have_the_numbers_that_deal_ii_gives_them)
{
  for (const int dimension : {2, 3})
    for (const std::vector<int> &degrees : {std::vector{1}, {2}, {2, 2, 1}, {1, 2, 1}})
    {
      const meshing::ForestDiscretization space(DistortedBox(dimension, true, 3).mesh(),
                                                fem::lagrange_elements(degrees));
      BOOST_TEST((meshing::number_on_shares(space.forest(), degrees).unknowns ==
                  meshing::number_unknowns(space.forest(), degrees).unknowns));
    }
}

BOOST_AUTO_TEST_CASE(a_lower_rule_changes_no_integral)
{
  // The sine is 1 to round-off, but hides the degree.
  std::mt19937 generator(3);
  for (const int dimension : {2, 3})
    for (const int degree : {1, 2})
      for (const std::string integrand :
           {"dot(grad(u), grad(v))", "dt(u)*v + k*dot(grad(u), grad(v))", "(1 + x)*grad(u)[0]*v",
            "sqrt(1 + dot(grad(u), grad(u)))*grad(v)[1] + u*v", "u^2*dot(grad(u), grad(v))/k",
            "if(grad(u)[0] > 0, u, x*y)*v", "abs(u)*grad(v)[0]"})
        BOOST_TEST_CONTEXT(integrand << ", degree " << degree << " in " << dimension << "D")
        {
          const Space space(DistortedBox(dimension, true, 2).mesh(), {{u, degree}});
          const Vector state = random_vector(space.make_vector(), generator);
          const Vector direction = random_vector(state, generator);
          std::vector<Vector> residuals, actions;
          for (std::string form : {"1*(", "sin(pi/2 + 1e-10*x)*("})
          {
            const auto op =
                make_operator(space, {scope.parse(form.append(integrand).append(")*dx"))});
            op->residual(Parts::all, 0, {&state, &direction}, residuals.emplace_back());
            op->jacobian(Parts::all, uniform_weights(*op, {2, 3}), 0, {&state, &direction})
                ->apply(direction, actions.emplace_back());
          }
          BOOST_TEST(relative_difference(residuals[0], residuals[1]) < 1e-13);
          BOOST_TEST(relative_difference(actions[0], actions[1]) < 1e-13);
        }
}

BOOST_AUTO_TEST_CASE(matrices_take_over_from_the_cell_loop_and_give_its_numbers)
{
  std::mt19937 generator(4);
  for (const std::string reaction : {"0", "u^3*v"})
    for (const MeshOptions &options : {MeshOptions{}, {.periodic = {1}}})
    {
      Space space(Mesh::simplex_box({0, 0}, {1, 1}, {60, 60}, options), {{u, 1}});
      space.set_dirichlet(u, {"xmin"}, 0);
      const auto op = make_operator(
          space, {scope.parse("((dt(u) + y*grad(u)[0] - sin(t*x))*(v + exp(x)*grad(v)[0])"
                              " + (1 + t)*dot(grad(u), grad(v)) + " +
                              reaction + ")*dx + x*u*v*ds(xmax)")});
      const Vector state = random_vector(space.make_vector(), generator);
      Vector direction = random_vector(state, generator), expected, image;
      for (const auto entries : {op->dirichlet_entries(), op->idle_entries()})
        for (const auto entry : entries)
          direction.local()[entry] = 0;

      // The tangent is always evaluated at the points.
      op->tangent(Parts::all, 0.5, {&state, &state}, {&direction, &direction}, {}, expected);
      const auto jacobian =
          op->jacobian(Parts::all, uniform_weights(*op, {1, 1}), 0.5, {&state, &state});
      for (int application = 0; application < 40; ++application)
        jacobian->apply(direction, image);
      BOOST_TEST(op->statistics().matrix_assemblies > 0);
      BOOST_TEST(relative_difference(image, expected) < 1e-13);
      if (reaction != "0")
        continue;
      Vector sources;
      op->residual(Parts::all, 0.5, {}, sources);
      op->residual(Parts::all, 0.5, {&direction, &direction}, image);
      image.add(-1, sources);
      BOOST_TEST(relative_difference(image, expected) < 1e-13);
    }
}

BOOST_AUTO_TEST_CASE(amg_takes_few_iterations_on_a_beam_of_any_length)
{
  for (const int length : {2, 16})
  {
    Space space(Mesh::simplex_box({0, 0, 0}, {1. * length, 1, 1}, {6 * length, 6, 6}), {{w, 1}});
    space.set_dirichlet(w, {"xmin"}, scope.parse("[0, 0, 0]"));
    const auto op = make_operator(
        space, {scope.parse("(2*inner(sym_grad(w), sym_grad(q)) + 1.5*div(w)*div(q) + q[2])*dx")});
    Vector b, x;
    op->residual(Parts::all, 0, {}, b);
    algebra::LinearSolverFactory({.preconditioner = SolverOptions::Preconditioner::amg},
                                 op->statistics())
        .make(op->jacobian(Parts::all, uniform_weights(*op, {1}), 0, {}), b, 1)
        ->solve(b, x, 1e-8 * b.l2_norm());
    BOOST_TEST(op->statistics().linear_iterations <= 35);
  }
}

BOOST_AUTO_TEST_SUITE_END()
