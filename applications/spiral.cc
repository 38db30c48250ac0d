// A spiral wave in Barkley's excitable medium, on a mesh that follows it. The argument is the end
// time.
#include <stepwell/stepwell.h>

#include <cstdio>
#include <string>

int main(int argc, char **argv)
{
  using namespace stepwell;
  using namespace stepwell::symbols;

  const Field u("u"), w("w");
  const Expression v = test(u), q = test(w);
  const Space space(Mesh::box({-15, -15}, {15, 15}, {8, 8}, {.refinements = 2}), {{u, 1}, {w, 1}});

  const double a = 0.75, b = 0.02, epsilon = 0.02;
  const Expression excitation = u * (1 - u) * (u - (w + b) / a) / epsilon;
  const auto equations =
      make_operator(space, {.residual = (dt(u) * v + dot(grad(u), grad(v)) + dt(w) * q) * dx,
                            .explicit_part = -(excitation * v + (u - w) * q) * dx});

  // A front whose one half runs into tissue that has not recovered.
  const auto initial = [&] {
    return space.interpolate({{u, (1 + tanh(2 * y)) / 2}, {w, a / 4 * (1 - tanh(2 * x))}});
  };
  MeshAdapter adapter(space, {.minimum_level = 1,
                              .maximum_level = 4,
                              .indicator = grad(u),
                              .refine_fraction = 0.99,
                              .coarsen_fraction = 0.002});
  for (int cycle = 0; cycle < 2; ++cycle)
  {
    const Vector start = initial();
    adapter.adapt(0, {&start}, {});
  }

  const TimeOptions time = {
      .end = argc > 1 ? std::stod(argv[1]) : 5, .step = 0.02, .scheme = "IMEXRK_2_2_2"};
  Recorder recorder(
      equations, time,
      {.directory = "output/spiral", .monitors = {{"excited", integral(u * dx) / 900}}});
  Solution solution = solve(equations, {{initial()}}, time);
  for (const Step &step : solution)
  {
    recorder.record(step);
    if (step.number() % 4 == 0 && !step.is_last())
      adapt(adapter, solution);
  }
  std::printf("excited share: %g\ncells: %zu\n", recorder.readings()[0].value,
              space.mesh().n_cells());
}
