// What a gradient by the conductivity of every cell costs, in plain runs. Times are CPU times.
//
// Usage: adjoint_cost [CELLS_A_SIDE [STEPS [STATES [SCHEME]]]], where 0 states is no limit.
#include <stepwell/stepwell.h>

#include <cstdio>
#include <ctime>

int main(int argc, char **argv)
{
  using namespace stepwell;
  using namespace stepwell::symbols;
  const auto argument = [&](int i, const char *usual) { return argc > i ? argv[i] : usual; };
  const int cells = std::stoi(argument(1, "317")), steps = std::stoi(argument(2, "1000"));

  const Mesh mesh = Mesh::box({0, 0}, {1, 1}, {cells, cells});
  std::vector<double> values;
  for (const auto &[centre_x, centre_y, centre_z] : mesh.cell_centres())
    values.push_back(centre_x < 0.4 && centre_y < 0.6 ? 0.2 : 1);
  const Field u("u");
  const Expression v = test(u), k = cell_coefficient("k", mesh, values);
  Space space(mesh, {{u, 1}});
  space.set_dirichlet(u, {"ymin"}, 0);

  AdjointOptions::Progress last;
  AdjointOptions options{.controls = {"k"}, .progress = [&](const auto &now) { last = now; }};
  if (const int states = std::stoi(argument(3, "0")); states > 0)
    options.states = states;
  const Objective objective(
      [&](std::span<const double>) -> Objective::Model
      {
        return {make_operator(space, {(dt(u) * v + k * dot(grad(u), grad(v))) * dx -
                                      sin(10 * t + 3 * y) * v * ds("xmin")}),
                {},
                {.end = 1, .step = 1.0 / steps, .scheme = argument(4, "SDIRK_3_3")},
                time_integral(integral(pow(u - 0.1 * t, 2) * ds("xmax")))};
      },
      options);

  const auto seconds_for = [&](std::span<double> gradient)
  {
    const std::clock_t start = std::clock();
    objective(values, gradient);
    return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  };
  std::vector<double> gradient(values.size());
  const double plain = seconds_for({}), both_ways = seconds_for(gradient);
  std::printf("%zu cells, %d steps: a plain run takes %.3g s and a gradient %.3g s, or %.2f runs.\n"
              "It repeats %lld steps and keeps %.0f MB.\n",
              mesh.n_cells(), steps, plain, both_ways, both_ways / plain,
              static_cast<long long>(last.steps_repeated), 1e-6 * static_cast<double>(last.memory));
}
