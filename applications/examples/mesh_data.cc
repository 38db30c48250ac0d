// Arrays as coefficients: a conductivity for each cell, and a source from an earlier result.
#include <stepwell/stepwell.h>

#include <cstdio>
#include <vector>

int main()
{
  using namespace stepwell;
  using namespace stepwell::symbols;

  const Mesh mesh = Mesh::box({0, 0}, {1, 1}, {8, 8});
  std::vector<double> values;
  for (const Mesh::Point &centre : mesh.cell_centres())
    values.push_back(centre[0] < 0.25 ? 1 : 3);
  const Expression sigma = cell_coefficient("sigma", mesh, values);

  // The potential in two conductors in series, as the end of a relaxation.
  const Field phi("phi");
  Space potentials(mesh, {{phi, 1}});
  potentials.set_dirichlet(phi, {"xmin", "xmax"}, x);
  const auto conduction = make_operator(
      potentials, {(dt(phi) * test(phi) + sigma * dot(grad(phi), grad(test(phi)))) * dx});
  const Step steady = solve(conduction, {{potentials.make_vector()}}, {.end = 10}).finish();

  const Expression potential = nodal_coefficient("potential", potentials, phi, steady.value());
  const Expression joule_heat = sigma * dot(grad(potential), grad(potential));

  // It warms an insulated plate on another mesh, at the rate 1 / (0.25/1 + 0.75/3) = 2.
  const Field T("T");
  const Space space(Mesh::box({0, 0}, {1, 1}, {12, 5}), {{T, 2}});
  const auto heat =
      make_operator(space, {((dt(T) - joule_heat) * test(T) + dot(grad(T), grad(test(T)))) * dx});
  const Step last = solve(heat, {{space.make_vector()}}, {.end = 1}).finish();
  std::printf("mean temperature: %.8g\n",
              Functional(heat, integral(T * dx)).value(1, last.derivatives(0)));
}
