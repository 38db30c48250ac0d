// Flow around a cylinder: case 2D-3 of Schäfer and Turek (1996). The argument is the end time.
#include <stepwell/stepwell.h>

#include <string>

int main(int argc, char **argv)
{
  using namespace stepwell;
  using namespace stepwell::symbols;

  const Mesh mesh =
      Mesh::generate("channel_with_cylinder", "0.03 : 2 : 2 : true", 2, {.refinements = 1});
  const std::string inlet = "0", cylinder = "2", walls = "3";

  const Field u("u", Shape::vector), p("p");
  const Expression v = test(u), q = test(p);
  Space space(mesh, {{u, 4}, {p, 3}});
  space.set_dirichlet(u, {inlet}, list(6 * sin(pi * t / 8) * y * (0.41 - y) / (0.41 * 0.41), 0));
  space.set_dirichlet(u, {walls, cylinder}, 0);

  // With convection explicit, the matrix is constant, and one factorisation serves all stages.
  Problem flow;
  flow.equations = make_operator(
      space,
      {.residual = (dot(dt(u), v) + 1e-3 * inner(grad(u), grad(v)) - p * div(v) - q * div(u)) * dx,
       .explicit_part = dot(grad(u) * u, v) * dx});
  flow.time = {
      .end = argc > 1 ? std::stod(argv[1]) : 8, .step = 1. / 800, .scheme = "IMEXRK_2_2_2"};

  const Expression coefficients = -20 * boundary_reaction(u, {cylinder});
  flow.output = {.directory = "output/cylinder",
                 .monitors = {{"drag", coefficients[0]}, {"lift", coefficients[1]}},
                 .monitor_every = 4,
                 .derived = {{"vorticity", curl(u)}}};
  run(flow, standard_console());
}
