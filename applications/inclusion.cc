// Thermal tomography: finds what is hidden in a plate from the temperatures at its edge. The
// adjoint gives the derivative of the misfit by the conductivity of every cell.
//
// Usage, on one rank: inclusion [CELLS_A_SIDE [ITERATIONS]]
#include <stepwell/stepwell.h>

#include <cmath>
#include <cstdio>
#include <deque>
#include <fstream>
#include <random>
#include <valarray>

using namespace stepwell;
using namespace stepwell::symbols;

namespace
{
using Numbers = std::valarray<double>;

const Field T("T");
const std::filesystem::path directory = "output/inclusion";
const TimeOptions experiment{.end = 2, .step = 0.025, .scheme = "bdf2"};

Mesh plate(int cells)
{
  return Mesh::box({-1, -1}, {1, 1}, {cells, cells});
}

/// Patterns of heating and cooling go round the edge.
std::shared_ptr<FiniteElementOperator> conduction(const Mesh &mesh, const Expression &conductivity)
{
  const Expression v = test(T), angle = atan2(y, x);
  const Expression flux = 3 * cos(angle - 2 * M_PI * t) + 3 * cos(2 * angle + 3 * M_PI * t);
  return make_operator(
      Space(mesh, {{T, 1}}),
      {(0.2 * dt(T) * v + conductivity * dot(grad(T), grad(v))) * dx - flux * v * ds});
}

std::vector<std::vector<Expression>> thermocouples()
{
  std::vector<std::vector<Expression>> points;
  for (const double s : {-1.0, -0.5, 0.0, 0.5})
    points.insert(points.end(), {{s, -1}, {1, s}, {-s, 1}, {-1, -s}});
  return points;
}

/// Stands in for the experiment: a run on a finer mesh, with noise.
void measure(const Mesh &mesh, const Expression &conductivity, const std::filesystem::path &file)
{
  const auto equations = conduction(mesh, conductivity);
  std::vector<Expression> temperatures;
  for (const std::vector<Expression> &point : thermocouples())
    temperatures.push_back(at(T, point));
  const Functional readings(equations, list(temperatures));
  std::mt19937 generator(1); // NOLINT(cert-msc51-cpp)
  std::normal_distribution noise(0.0, 0.003);
  std::ofstream csv(file);
  for (const Step &step : solve(equations, {{equations->space().make_vector()}}, experiment))
  {
    csv << step.time();
    for (const double value : readings.values(step.time(), step.derivatives(0)))
      csv << ',' << value + noise(generator);
    csv << '\n';
  }
}

/// L-BFGS with backtracking (Nocedal and Wright, Numerical Optimization, 7.2). Any other optimiser
/// takes the objective in the same way.
double minimise(const Objective &objective, Numbers &point, int iterations)
{
  const auto evaluate = [&](const Numbers &where, Numbers &gradient) {
    return objective({std::begin(where), where.size()}, {std::begin(gradient), gradient.size()});
  };
  const auto inner = [](const Numbers &a, const Numbers &b) { return (a * b).sum(); };
  Numbers gradient = point, next = point;
  double value = evaluate(point, gradient), scale = 0.3 / std::abs(gradient).max();
  std::printf("first misfit: %.4g\n", value);
  // The latest steps, and the changes of the gradient over them.
  std::deque<std::pair<Numbers, Numbers>> past;
  for (int iteration = 0; iteration < iterations; ++iteration)
  {
    Numbers step = -gradient;
    std::vector<double> shares;
    for (const auto &[moved, change] : past)
      step -= shares.emplace_back(inner(moved, step) / inner(moved, change)) * change;
    step *= scale;
    for (std::size_t i = past.size(); i-- > 0;)
      step += (shares[i] - inner(past[i].second, step) / inner(past[i].first, past[i].second)) *
              past[i].first;

    double lower = evaluate(point + step, next);
    for (int halvings = 0; halvings < 10 && lower > value + 1e-4 * inner(gradient, step);
         ++halvings)
      lower = evaluate(point + (step /= 2), next);
    if (const Numbers change = next - gradient; inner(step, change) > 0)
    {
      past.emplace_front(step, change);
      scale = inner(step, change) / inner(change, change);
    }
    point += step;
    gradient = next;
    value = lower;
  }
  return value;
}
} // namespace

int main(int argc, char **argv)
{
  const int cells = argc > 1 ? std::stoi(argv[1]) : 32;
  const Expression hidden = if_else(pow(x - 0.35, 2) + pow(y - 0.25, 2) < 0.3 * 0.3, 0.25, 1);
  const Mesh mesh = plate(cells);
  std::filesystem::create_directories(directory);
  measure(plate(2 * cells), hidden, directory / "measured.csv");

  Expression squares = 0;
  int column = 1;
  for (const std::vector<Expression> &point : thermocouples())
    squares = squares + at(pow(T - table(directory / "measured.csv", t, ++column), 2), point);

  // The unknown is the logarithm of the conductivity in each cell, with a small penalty on its
  // size. It fades towards the edge, where the material is known.
  const auto logarithm = [&](std::span<const double> values) {
    return cell_coefficient("m", mesh, {values.begin(), values.end()}) * (1 - x * x) * (1 - y * y);
  };
  const Objective misfit(
      [&](std::span<const double> values) -> Objective::Model
      {
        const Expression m = logarithm(values);
        return {conduction(mesh, exp(m)),
                {},
                experiment,
                time_integral(squares) + 1e-4 * integral(m * m * dx)};
      },
      {.controls = {"m"}});
  Numbers values(0.0, mesh.n_cells());
  std::printf("last misfit: %.4g\n", minimise(misfit, values, argc > 2 ? std::stoi(argv[2]) : 30));

  const Expression found = exp(logarithm({std::begin(values), values.size()}));
  const auto equations = conduction(mesh, found);
  const Vector zero = equations->space().make_vector();
  Recorder recorder(equations, experiment,
                    {.directory = directory, .interval = 1, .derived = {{"conductivity", found}}});
  for (const Step &step : solve(equations, {{zero}}, experiment))
    recorder.record(step);

  const Expression lack = max(0.8 - found, 0);
  const std::vector<double> centre =
      Functional(equations, integral(lack * list(x, y) * dx) / integral(lack * dx))
          .values(0, {&zero});
  std::printf("centre x: %.3g\ncentre y: %.3g\n", centre[0], centre[1]);
}
