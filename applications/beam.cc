// A rubber beam is let go, and swings under its own weight. The argument is the end time.
#include <stepwell/stepwell.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <string>

int main(int argc, char **argv)
{
  using namespace stepwell;
  using namespace stepwell::symbols;

  const Field u("u", Shape::vector);
  const Expression v = test(u);
  Space space(Mesh::box({0, 0}, {0.35, 0.02}, {20, 2}), {{u, 3}});
  space.set_dirichlet(u, {"xmin"}, 0);

  // St Venant-Kirchhoff, in plane strain. The stress is the derivative of the stored energy.
  const double density = 1000, mu = 0.5e6, lambda = 2e6;
  const Expression gravity = list(0, -2);
  const Expression F = identity + grad(u), E = (transpose(F) * F - identity) / 2;
  const Expression stored = lambda / 2 * pow(trace(E), 2) + mu * inner(E, E);
  const auto equations = make_operator(
      space, {(density * dot(dtt(u) - gravity, v) + inner(diff(stored, F), grad(v))) * dx});

  const Functional tip(equations, at(u[1], 0.35, 0.01));
  const Functional energy(
      equations,
      integral((density * dot(dt(u), dt(u)) / 2 - density * dot(gravity, u) + stored) * dx));

  const TimeOptions time = {
      .end = argc > 1 ? std::stod(argv[1]) : 2, .step = 0.005, .scheme = "generalized_alpha"};
  Recorder recorder(equations, time, {.directory = "output/beam"});
  double lowest = 0, drift = 0;
  for (const Step &step : solve(equations, {{space.make_vector()}}, time))
  {
    recorder.record(step);
    lowest = std::min(lowest, tip.value(step.time(), step.derivatives(0)));
    drift = std::max(drift, std::abs(energy.value(step.time(), step.derivatives(1))));
  }
  std::printf("lowest tip: %g m\nenergy drift: %g J/m\n", lowest, drift);
}
