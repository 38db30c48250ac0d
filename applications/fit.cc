// Fits the conductivity k0 + k1 T of a quenched bar to the readings of two probes. The readings
// come from a run with known values, so those must be recovered.
#include <stepwell/stepwell.h>

#include <cstdio>

using namespace stepwell;
using namespace stepwell::symbols;

int main()
{
  const Field T("T");
  const Expression v = test(T);
  const Parameter k0("k0", 15), k1("k1", 0.0125);
  Space space(Mesh::box({0}, {0.05}, {40}), {{T, 2}});
  space.set_dirichlet(T, {"xmin"}, 20 + 780 * exp(-t / 5));
  const Problem bar = {.equations = make_operator(
                           space, {(4e6 * dt(T) * v + (k0 + k1 * T) * dot(grad(T), grad(v))) * dx}),
                       .initial = {{{T, 800}}},
                       .time = {.end = 60, .step = 1, .scheme = "SDIRK_3_3"},
                       .output = {.monitors = {{"near", at(T, 0.01)}, {"far", at(T, 0.03)}}}};

  Measurements data;
  const Recorder probes(bar.equations, bar.time, bar.output);
  run(bar, {},
      [&](const Step &step)
      {
        data.times.push_back(step.time());
        for (const Reading &reading : probes.read(step))
          data.columns[reading.name].push_back(reading.value);
      });

  k0.set_value(30);
  k1.set_value(0);
  const Fit result = fit(bar, data, {.parameters = {"k0", "k1"}, .bounds = {{"k0", {.lower = 1}}}});
  std::printf("runs: %d\nk0: %.10g\nk1: %.10g\n", result.runs, k0.value(), k1.value());
  return result.status == Fit::Status::converged ? 0 : 1;
}
