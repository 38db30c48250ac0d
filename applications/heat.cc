// A heat source circles over a plate whose edges are held at zero.
#include <stepwell/stepwell.h>

#include <cstdio>

int main()
{
  using namespace stepwell;
  using namespace stepwell::symbols;

  const Field u("u");
  const Expression v = test(u);
  Space space(Mesh::box({-1, -1}, {1, 1}, {32, 32}), {{u, 2}});
  space.set_dirichlet(u, {"boundary"}, 0);

  const Expression f = 100 * exp(-100 * (pow(x - cos(t) / 2, 2) + pow(y - sin(t) / 2, 2)));
  const Expression residual = (dt(u) * v + 0.02 * dot(grad(u), grad(v)) - f * v) * dx;
  const auto equations = make_operator(space, {residual});

  const TimeOptions time = {.end = 6, .step = 0.05, .scheme = "SDIRK_3_3"};
  Recorder recorder(equations, time, {"output/heat_program", {{"hottest", maximum(u)}}});
  for (const Step &step : solve(equations, {{space.make_vector()}}, time))
    recorder.record(step);
  std::printf("The hottest point is at %g degrees.\n", recorder.readings()[0].value);
}
