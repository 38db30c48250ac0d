// The adjoint from C++: arrays as controls, its memory and work, and what it refuses.

#include "simulation/adjoint/both_ways.h"
#include "simulation/problems.h"
#include "support/collectives.h"

#include <malloc.h>

#include <numeric>
#include <random>

using namespace stepwell;
using namespace stepwell::symbols;
using namespace stepwell::testing;

namespace
{
const Field u("u"), w("w");

TimeOptions exactly(TimeOptions time)
{
  time.solver.linear_tolerance = time.solver.nonlinear_tolerance = 1e-13;
  return time;
}

/// Holds the derivative along a random direction against a central difference, and returns the
/// order of the Taylor remainder.
double taylor_order(const Objective &objective, std::size_t size)
{
  std::mt19937 generator(7 + mpi::rank(world())); // NOLINT(cert-msc51-cpp)
  std::uniform_real_distribution uniform(0.5, 1.5);
  std::vector<double> point(size), direction(size), gradient(size);
  for (std::size_t i = 0; i < size; ++i)
  {
    point[i] = uniform(generator);
    direction[i] = uniform(generator) - 0.8;
  }
  const double value = objective(point, gradient);
  const double slope = mpi::sum(
      std::inner_product(gradient.begin(), gradient.end(), direction.begin(), 0.0), world());
  const auto along = [&](double h)
  {
    std::vector<double> moved = point;
    for (std::size_t i = 0; i < size; ++i)
      moved[i] += h * direction[i];
    return objective(moved);
  };
  BOOST_TEST((along(1e-4) - along(-1e-4)) / 2e-4 == slope, boost::test_tools::tolerance(1e-6));
  return std::log2((along(4e-3) - value - 4e-3 * slope) / (along(2e-3) - value - 2e-3 * slope));
}

/// An array as a conductivity, a capacity, a source, an initial value and a penalty.
Objective::Model plate(const Mesh &mesh, const Expression &a, const Expression &penalty,
                       bool lumped)
{
  Space space(mesh, {{u, 1}});
  space.set_dirichlet(u, {"xmin"}, sin(t));
  const Expression v = test(u);
  return {make_operator(space, {.residual = (a * dt(u) * v + exp(a * u) * dot(grad(u), grad(v)) -
                                             a * a * cos(t) * v) *
                                                dx +
                                            a * u * v * ds("ymax"),
                                .lumped_mass = lumped}),
          {{{u, a * x}}},
          exactly({.end = 0.3, .step = 0.1, .scheme = "SDIRK_2_2"}),
          time_integral(integral(u * u * ds("xmax"))) + at(u, 0.6, 0.3) + integral(penalty * dx)};
}

struct Work
{
  AdjointOptions::Progress progress;
  Statistics counts;
  double derivative;
};

/// Of a linear problem that is not symmetric.
Work work_of(int steps, std::optional<int> states, SolverOptions::Linear linear)
{
  const Parameter k("k", 0.1);
  Space space(Mesh::box({0}, {1}, {200}), {{u, 1}});
  space.set_dirichlet(u, {"xmin"}, 0);
  const auto equations = make_operator(
      space, {((dt(u) + grad(u)[0] - 1) * test(u) + k * dot(grad(u), grad(test(u)))) * dx});
  Work work{};
  Adjoint adjoint(equations, {}, {at(u, 0.7)},
                  {.controls = {"k"},
                   .states = states,
                   .progress = [&](const AdjointOptions::Progress &now)
                   {
                     BOOST_TEST(now.steps_reversed == work.progress.steps_reversed + 1);
                     work.progress = now;
                   }});
  TimeOptions time = exactly({.end = 1, .step = 1.0 / steps, .scheme = "SDIRK_2_2"});
  time.solver.linear = linear;
  adjoint.solve(time);
  work.derivative = adjoint.gradients()[0].parameters.at("k");
  work.counts = equations->statistics();
  return work;
}

std::string refusal_of(const std::function<void()> &work)
{
  try
  {
    work();
  }
  catch (const InputError &error)
  {
    return error.what();
  }
  return "";
}
} // namespace

BOOST_AUTO_TEST_SUITE(adjoint_arrays)

// It comes first, while the heap has no room to spare. A sanitizer has a heap of its own.
#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__)
BOOST_AUTO_TEST_CASE(the_heap_grows_by_what_it_says_it_keeps)
{
  const Parameter k("k", 1);
  const Space space(Mesh::box({0}, {1}, {20000}), {{u, 1}});
  const auto equations =
      make_operator(space, {((dt(u) - x) * test(u) + k * dot(grad(u), grad(test(u)))) * dx});
  double kept = 0;
  Adjoint adjoint(equations, {}, {time_integral(pow(at(u, 0.7), 2))},
                  {.controls = {"k"}, .progress = [&](const AdjointOptions::Progress &now) {
                     kept = static_cast<double>(now.memory);
                   }});
  const auto heap = [] { return static_cast<double>(mallinfo2().arena + mallinfo2().hblkhd); };
  Solution &solution = adjoint.solve({.end = 1, .step = 0.005, .scheme = "backward_euler"});
  for (int step = 0; step < 10; ++step)
    solution.advance();
  const double before = heap();
  solution.finish();
  const double growth = heap() - before;
  adjoint.gradients();
  BOOST_TEST(growth > 0.3 * kept);
  BOOST_TEST(growth < 1.3 * kept);
}
#endif

BOOST_AUTO_TEST_CASE(values_on_cells)
{
  const Mesh mesh = Mesh::box({0, 0}, {1, 1}, {4, 3});
  for (const bool lumped : {false, true})
  {
    const Objective objective(
        [&](std::span<const double> values)
        {
          const Expression a = cell_coefficient("a", mesh, {values.begin(), values.end()});
          return plate(mesh, a, 0.1 * a * a, lumped);
        },
        {.controls = {"a"}});
    BOOST_TEST(std::abs(taylor_order(objective, mesh.cell_centres().size()) - 2) < 0.05);
  }
}

BOOST_AUTO_TEST_CASE(values_at_the_nodes_of_another_mesh)
{
  const Mesh mesh = Mesh::simplex_box({0, 0}, {1, 1}, {4, 3});
  const Field pair("pair", Shape::vector);
  const Space nodes(Mesh::box({0, 0}, {1, 1}, {2, 2}), {{w, 1}, {pair, 2}});
  const Objective objective(
      [&](std::span<const double> values)
      {
        Vector vector = nodes.make_vector();
        std::ranges::copy(values, vector.local().begin());
        const Expression a = nodal_coefficient("a", nodes, pair, vector);
        return plate(mesh, a[0] * a[1] / 2, 1e-3 * inner(grad(a), grad(a)), false);
      },
      {.controls = {"a"}, .states = 1});
  BOOST_TEST(std::abs(taylor_order(objective, nodes.make_vector().local().size()) - 2) < 0.05);
}

BOOST_AUTO_TEST_CASE(the_gradient_of_a_total_by_its_source_is_the_field_of_volumes)
{
  const Mesh mesh = Mesh::box({0, 0}, {2, 1}, {4, 2});
  const Expression f = cell_coefficient("f", mesh, std::vector(mesh.cell_centres().size(), 1.0));
  const Space space(mesh, {{u, 2}});
  const auto equations =
      make_operator(space, {((dt(u) - f) * test(u) + dot(grad(u), grad(test(u)))) * dx});
  Adjoint adjoint(equations, {}, {integral(u * dx)}, {.controls = {"f"}});
  adjoint.solve(exactly({.end = 3, .step = 1}));
  const Gradient::Array gradient = adjoint.gradients()[0].arrays.at("f");
  for (const double value : gradient.values)
    BOOST_TEST(value == 0.75, boost::test_tools::tolerance(1e-10));
  const Vector zero = space.make_vector();
  BOOST_TEST(Functional(space, at(gradient.field, 1.3, 0.2)).value(0, {&zero}) == 0.75,
             boost::test_tools::tolerance(1e-10));
}

BOOST_AUTO_TEST_CASE(it_reuses_the_factors_and_takes_one_solve_for_each_of_the_run)
{
  const Work work = work_of(10, std::nullopt, SolverOptions::Linear::direct);
  BOOST_TEST(work.counts.factorizations == 1);
  BOOST_TEST(work.counts.linear_solves == 2 * 2 * 10);
  BOOST_TEST(work.counts.steps == 10);
  BOOST_TEST(work.progress.steps_repeated == 0);
  BOOST_TEST(work.progress.time == 0);
  BOOST_TEST(work_of(10, std::nullopt, SolverOptions::Linear::iterative).derivative ==
                 work.derivative,
             boost::test_tools::tolerance(1e-8));
}

BOOST_AUTO_TEST_CASE(it_keeps_to_its_memory_with_a_binomial_number_of_repetitions)
{
  constexpr int steps = 200, states = 6;
  const Work all = work_of(steps, std::nullopt, SolverOptions::Linear::direct);
  const Work few = work_of(steps, states, SolverOptions::Linear::direct);
  BOOST_TEST(few.derivative == all.derivative, boost::test_tools::tolerance(1e-11));
  // Griewank's count is r l - (c + r)! / ((c + 1)! (r - 1)!), with r = 4. The plan rests on an
  // estimate of a record's size, and so may miss it by a little.
  BOOST_TEST(few.progress.steps_repeated <= 1.02 * (4 * steps - 120));
  BOOST_TEST(few.progress.steps_repeated > steps);
  BOOST_TEST(few.progress.memory < all.progress.memory / 20);
}

BOOST_AUTO_TEST_CASE(what_it_cannot_differentiate_is_refused_by_name)
{
  const Mesh mesh = Mesh::box({0}, {1}, {4});
  const Expression a = cell_coefficient("a", mesh, std::vector(mesh.cell_centres().size(), 1.0));
  const auto refusal = [&](const Expression &source, const Expression &data,
                           const std::string &control, const std::string &scheme = "auto")
  {
    return refusal_of(
        [&]
        {
          Space space(mesh, {{u, 1}});
          space.set_dirichlet(u, {"xmin"}, data);
          const auto equations = make_operator(
              space, {((dt(u) - source) * test(u) + dot(grad(u), grad(test(u)))) * dx});
          Adjoint adjoint(equations, {}, {integral(u * dx)}, {.controls = {control}});
          adjoint.solve({.end = 0.1, .scheme = scheme});
          adjoint.gradients();
        });
  };
  BOOST_TEST(refusal(a, 0, "a").empty());
  BOOST_TEST(holds(refusal(a, 0, "b"), {"'b'", "These do: a."}));
  BOOST_TEST(holds(refusal(a, a, "a"), {"'a'", "Dirichlet data"}));
  BOOST_TEST(holds(refusal(a > 0.5, 0, "a"), {"'a'", "moves a jump"}));
  BOOST_TEST(holds(refusal(a * Parameter("a", 2), 0, "a"), {"two things named 'a'"}));
  BOOST_TEST(holds(refusal(t < Parameter("end", 0.05), 0, "end"), {"'end'", "moves a jump"}));
  BOOST_TEST(holds(refusal(a, 0, "a", "pirock"), {"'pirock' has no adjoint"}));
  BOOST_TEST(holds(refusal(a * (u < 0.01), 0, "a"), {"sweep"}));
}

BOOST_AUTO_TEST_CASE(so_is_a_run_that_was_changed_on_the_way)
{
  const Problem problem = make_problem(problem_file("parameters").settings());
  Adjoint adjoint(problem.equations, problem.initial, {problem.output.monitors[0].value},
                  {.controls = {"in_form"}});
  Solution &solution = adjoint.solve(problem.time);
  solution.advance();
  BOOST_TEST(holds(refusal_of([&] { solution.restore(solution.state()); }), {"were changed"}));
  problem.scope.parameter("in_mass")->set_value(2);
  BOOST_TEST(holds(refusal_of([&] { adjoint.gradients(); }), {"were changed"}));
}

BOOST_AUTO_TEST_SUITE_END()
