// Fits the conductivity k0 + k1 T of a quenched bar to the readings of two probes, by the method of
// Gauss and Newton. The readings come from a run with known values, so those must be recovered.
#include <stepwell/stepwell.h>

#include <array>
#include <cmath>
#include <cstdio>
#include <vector>

using namespace stepwell;
using namespace stepwell::symbols;

namespace
{
/// A probe's temperature, and its derivatives by the two parameters.
struct Sample
{
  double value, by_k0, by_k1;
};

std::vector<Sample> measure(const std::shared_ptr<FiniteElementOperator> &equations, const Field &T)
{
  const std::array probes{Functional(equations, at(T, 0.01)), Functional(equations, at(T, 0.03))};
  const Vector initial = equations->space().interpolate({{T, 800}});
  const TimeOptions time = {
      .end = 60, .step = 1, .scheme = "SDIRK_3_3", .sensitivities = {"k0", "k1"}};

  std::vector<Sample> samples;
  for (const Step &step : solve(equations, {{initial}}, time))
    for (const Functional &probe : probes)
    {
      const Derivatives state = step.derivatives(0);
      const auto by = [&](const std::string &name)
      { return probe.derivatives(step.time(), state, step.sensitivities(name, 0), name)[0]; };
      samples.push_back({probe.value(step.time(), state), by("k0"), by("k1")});
    }
  return samples;
}
} // namespace

int main()
{
  const Field T("T");
  const Expression v = test(T);
  const Parameter k0("k0", 15), k1("k1", 0.0125);
  Space space(Mesh::box({0}, {0.05}, {40}), {{T, 2}});
  space.set_dirichlet(T, {"xmin"}, 20 + 780 * exp(-t / 5));
  const auto equations =
      make_operator(space, {(4e6 * dt(T) * v + (k0 + k1 * T) * dot(grad(T), grad(v))) * dx});
  const std::vector<Sample> data = measure(equations, T);

  // The space and the operator stay as they are while the parameters change.
  k0.set_value(30);
  k1.set_value(0);
  for (int iteration = 1; iteration <= 20; ++iteration)
  {
    // The normal equations [a b; b c] change = [f; g].
    double a = 0, b = 0, c = 0, f = 0, g = 0;
    const std::vector<Sample> model = measure(equations, T);
    for (std::size_t i = 0; i < data.size(); ++i)
    {
      const auto [value, by_k0, by_k1] = model[i];
      a += by_k0 * by_k0;
      b += by_k0 * by_k1;
      c += by_k1 * by_k1;
      f += by_k0 * (data[i].value - value);
      g += by_k1 * (data[i].value - value);
    }
    const double change0 = (c * f - b * g) / (a * c - b * b),
                 change1 = (a * g - b * f) / (a * c - b * b);
    k0.set_value(k0.value() + change0);
    k1.set_value(k1.value() + change1);
    std::printf("%d: k = %.10g + %.10g T\n", iteration, k0.value(), k1.value());

    if (std::abs(change0) + 800 * std::abs(change1) < 1e-6 * k0.value())
    {
      std::printf("iterations: %d\nk0: %.10g\nk1: %.10g\n", iteration, k0.value(), k1.value());
      return 0;
    }
  }
  std::puts("The fit did not converge.");
  return 1;
}
