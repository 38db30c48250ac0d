// A deal.II triangulation goes in, and deal.II's own tools work on the result.
#include <stepwell/deal_ii.h>
#include <stepwell/stepwell.h>

#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/numerics/vector_tools_mean_value.h>

#include <cstdio>

int main()
{
  using namespace stepwell;
  using namespace stepwell::symbols;

  world(); // starts MPI
  dealii::Triangulation<2> triangulation;
  dealii::GridGenerator::hyper_shell(triangulation, {}, 1, 2, 12, /*colorize=*/true);
  const Mesh mesh = deal_ii::make_mesh(triangulation, {.refinements = 2});

  const Field u("u");
  Space space(mesh, {{u, 3}});
  space.set_dirichlet(u, {"0"}, 0);
  space.set_dirichlet(u, {"1"}, 1);
  const auto equations =
      make_operator(space, {(dt(u) * test(u) + dot(grad(u), grad(test(u)))) * dx});
  const Step last = solve(equations, {{space.make_vector()}}, {.end = 3}).finish();

  // The steady state is log(r) / log(2), whose mean is 4/3 - 1 / log(4).
  const auto dofs = deal_ii::dof_handler<2>(space);
  const auto solution = deal_ii::export_vector(space, last.value());
  const double mean = dealii::VectorTools::compute_mean_value(*deal_ii::mapping<2>(space), *dofs,
                                                              dealii::QGauss<2>(4), solution, 0);
  std::printf("mean: %.8g\n", mean);
}
