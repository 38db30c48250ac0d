#include <stepwell/ode/checks.h>

#include "support/text.h"

#include <stepwell/algebra/world.h>
#include <stepwell/ode/solution.h>

#include <cmath>
#include <numbers>

namespace stepwell
{
namespace
{
class Multiplication : public LinearOperator
{
public:
  explicit Multiplication(double factor) : factor_(factor) {}

  Traits traits() const override { return {.symmetric = true, .nodal = true}; }
  void apply(const Vector &x, Vector &y) const override { y.combine({{factor_, &x}}); }
  void diagonal(Vector &entries) const override { entries.fill(factor_); }
  void solve_nodal(const Vector &b, Vector &x) const override { x.combine({{1 / factor_, &b}}); }
  std::shared_ptr<const SparseMatrix> matrix() const override
  {
    return std::make_shared<SparseMatrix>(Vector(1),
                                          std::vector<SparseMatrix::Entry>{{0, 0, factor_}});
  }

private:
  double factor_;
};

double exact(int k, double t)
{
  return (k == 0 ? 0.5 : 0) + std::cos(t + 0.3 + k * std::numbers::pi / 2);
}

/// u^(n) + p (1 + t) u^2 = f(t), whose solution for p = 1 is exact(). Each rank has its own.
class TestEquation : public Operator
{
public:
  TestEquation(int order, double p) : order_(order), p_(p)
  {
    structure_.fields = {{"u", 1}};
    structure_.blocks = {{.part = Parts::rate, .by = {0, order}},
                         {.by = {0, 0}, .varies_with = {{0, 0}}, .varies_in_time = true}};
  }

  const Structure &structure() const override { return structure_; }
  Vector make_vector() const override { return Vector(1); }

  void residual(Parts, double t, const Derivatives &u, Vector &r) override
  {
    r.fill(entry(u, order_) - exact(order_, t) +
           (1 + t) * (p_ * std::pow(entry(u, 0), 2) - std::pow(exact(0, t), 2)));
  }

  std::shared_ptr<const LinearOperator> jacobian(Parts, const Weights &weights, double t,
                                                 const Derivatives &u) override
  {
    return std::make_shared<Multiplication>(weights(order_, 0, 0) +
                                            weights(0, 0, 0) * 2 * p_ * (1 + t) * entry(u, 0));
  }

  void tangent(Parts, double t, const Derivatives &u, const Derivatives &du,
               const Variation &variation, Vector &r) override
  {
    const double by_parameter = variation.parameter.empty() ? 0 : entry(u, 0);
    r.fill(entry(du, order_) + (1 + t) * entry(u, 0) * (2 * p_ * entry(du, 0) + by_parameter));
  }

private:
  static double entry(const Derivatives &u, std::size_t k)
  {
    return k < u.size() && u[k] != nullptr ? u[k]->local()[0] : 0;
  }

  int order_;
  double p_;
  Structure structure_;
};

Step run(const CustomScheme &scheme, int order, int steps, double p, bool with_sensitivity = false)
{
  InitialData initial;
  for (int k = 0; k < order; ++k)
    initial.derivatives.emplace_back(1).fill(exact(k, 0));
  TimeOptions options{.step = 1.0 / steps, .custom_scheme = scheme};
  options.solver.nonlinear_tolerance = 1e-14;
  if (with_sensitivity)
    options.sensitivities = {"p"};
  return solve(std::make_shared<TestEquation>(order, p), initial, options).finish();
}
} // namespace

std::vector<std::string> check_scheme(const CustomScheme &scheme, int equation_order)
{
  if (equation_order < 1)
    throw InputError("A scheme is checked on an equation of order 1 or more.");
  world();
  const auto value = [&](int steps, double p)
  { return run(scheme, equation_order, steps, p).value().local()[0]; };

  std::vector<std::string> faults;
  try
  {
    // The order over two halvings, as far down as round-off allows.
    std::vector<double> errors;
    for (int steps = 4; steps <= 256 && (errors.size() < 3 || errors.back() > 1e-10); steps *= 2)
      errors.push_back(std::abs(value(steps, 1) - exact(0, 1)));
    const double order = std::log2(errors[errors.size() - 3] / errors.back()) / 2;
    if (!(order > scheme.order - 0.3) && !(errors.back() < 1e-13))
      faults.push_back("The scheme claims order " + std::to_string(scheme.order) + ", but shows " +
                       short_text(std::round(10 * order) / 10 + 0.0) + ".");

    constexpr double increment = 1e-4;
    const double expected = (value(8, 1 + increment) - value(8, 1 - increment)) / (2 * increment);
    const double found = run(scheme, equation_order, 8, 1, true).sensitivity("p").local()[0];
    if (!(std::abs(found - expected) <= 1e-6 * std::abs(expected)))
      faults.push_back("The scheme gives the sensitivity " + short_text(found) + " in place of " +
                       short_text(expected) +
                       ". It must keep nothing from step to step, and be linear in its vectors.");
  }
  catch (const Error &error)
  {
    faults.push_back(std::string("The scheme did not run: ") + error.what());
  }
  return faults;
}
} // namespace stepwell
