#include <stepwell/fem/adaptivity.h>
#include <stepwell/stepwell.h>

#include <boost/test/unit_test.hpp>

#include <cmath>

using namespace stepwell;
using namespace stepwell::symbols;

namespace
{
Mesh unit_box(int dimension)
{
  return Mesh::box(std::vector(dimension, 0.), std::vector(dimension, 1.),
                   std::vector(dimension, dimension == 2 ? 3 : 2));
}

/// Remeshes at random after each of four steps, and checks the state and its sensitivity.
/// The exact values are linear in time.
void require_exactness(const Space &space, const Equation &equation,
                       const std::vector<FieldValue> &values, const Parameter &k,
                       const std::string &scheme)
{
  std::vector<FieldValue> rates = values;
  for (FieldValue &rate : rates)
    rate.value = dt(rate.value);
  const auto equations = make_operator(space, equation);
  InitialData initial{{space.interpolate(values)}, {{"k", {space.interpolate(values, 0, "k")}}}};
  if (equations->structure().order() == 2)
  {
    initial.derivatives.push_back(space.interpolate(rates));
    initial.sensitivities["k"].push_back(space.interpolate(rates, 0, "k"));
  }
  Solution solution = solve(equations, initial,
                            {.end = 4e-4,
                             .step = 1e-4,
                             .scheme = scheme,
                             .sensitivities = {"k"},
                             .solver = {.linear_tolerance = 1e-12, .nonlinear_tolerance = 1e-12}});

  const auto at_random = [](const AdaptivityOptions::Cell &cell)
  {
    const Mesh::Point &p = cell.centre;
    return cell.diameter * std::exp(std::sin(17 * p[0] + 29 * p[1] + 41 * p[2] + 2e4 * cell.time));
  };
  MeshAdapter adapter(
      space,
      {.maximum_level = 3, .callback = at_random, .refine_fraction = 0.4, .coarsen_fraction = 0.4});
  int n_remeshes = 0;
  while (solution.advance())
  {
    State state = solution.state();
    std::vector<Vector *> vectors;
    for (auto &[name, vector] : state.vectors)
      vectors.push_back(&vector);
    if (adapter.adapt(state.time, solution.current().derivatives(0), vectors))
    {
      solution.restore(std::move(state));
      ++n_remeshes;
    }

    const Step &step = solution.current();
    for (const auto &[field, value] : values)
    {
      BOOST_TEST(error_norms(space, field, value, step.time(), step.value()).l2 < 1e-8);
      BOOST_TEST(error_norms(space, field, diff(value, k), step.time(), step.sensitivity("k")).l2 <
                 1e-8);
    }
  }
  BOOST_TEST(n_remeshes >= 3);
}
} // namespace

BOOST_AUTO_TEST_SUITE(remeshing)

BOOST_AUTO_TEST_CASE(a_quadratic_stays_exact_under_every_family)
{
  const Parameter k("k", 1.2);
  const Field u("u");
  const Expression v = test(u);
  for (int dimension = 2; dimension <= 3; ++dimension)
    for (const std::string scheme :
         {"midpoint", "SDIRK_3_3", "DIRK_TRBDF_3_2", "EXRK_RungeKutta_4_4", "IMEXRK_2_2_2",
          "FIRK_RadauIIA_2_3", "bdf2", "bdf", "RODAS4", "DIRK_WSO_6_4", "generalized_alpha",
          "rock2", "pirock", "newmark", "hht"})
      BOOST_TEST_CONTEXT(scheme << " in " << dimension << "D")
      {
        const Expression exact = k * x * x + 3 * y * (dimension == 2 ? y : z) + 100 * k * t;
        const bool is_wave = scheme == "newmark" || scheme == "hht";
        const Expression inertia = is_wave ? dtt(u - exact) : dt(u - exact);
        Space space(unit_box(dimension), {{u, 2}});
        space.set_dirichlet(u, {"boundary"}, exact);
        require_exactness(space,
                          {(inertia * v + dot(grad(u), grad(v)) + laplacian(exact) * v) * dx,
                           grad(u - exact)[0] * v * dx, (u - exact) * v * dx},
                          {{u, exact}}, k, scheme);
      }
}

BOOST_AUTO_TEST_CASE(a_flow_keeps_its_exact_pressure)
{
  const Parameter k("k", 1.2);
  const Field u("u", Shape::vector), p("p");
  const Expression v = test(u), q = test(p);
  const Expression velocity = (1 + k * t) * list(y * y, x * x);
  const Expression pressure = k * (x + y - 1);
  const Expression force = dt(velocity) - laplacian(velocity) + grad(pressure);
  for (const std::string scheme : {"SDIRK_3_3", "midpoint", "bdf2", "bdf", "RODAS4"})
    BOOST_TEST_CONTEXT(scheme)
    {
      Space space(unit_box(2), {{u, 2}, {p, 1}});
      space.set_dirichlet(u, {"boundary"}, velocity);
      space.set_mean_value(p, 0);
      require_exactness(
          space, {(dot(dt(u) - force, v) + inner(grad(u), grad(v)) - p * div(v) - q * div(u)) * dx},
          {{u, velocity}, {p, pressure}}, k, scheme);
    }
}

BOOST_AUTO_TEST_SUITE_END()
