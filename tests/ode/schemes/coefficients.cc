// Conditions on the coefficients that the rooted trees of a tableau do not cover.

#include "ode/schemes/rosenbrock/coefficients.h"
#include "ode/fixtures.h"
#include "ode/schemes/tableaus/order_conditions.h"
#include "ode/schemes/tableaus/stability.h"

#include <numeric>

using namespace stepwell;

namespace
{
using Row = std::vector<double>;
using Matrix = std::vector<Row>;

/// A row may leave off its trailing zeros.
double dot(const Row &row, const Row &full)
{
  return std::inner_product(row.begin(), row.end(), full.begin(), 0.0);
}

Row operator*(const Matrix &matrix, const Row &column)
{
  Row product;
  for (const Row &row : matrix)
    product.push_back(dot(row, column));
  return product;
}

/// Entry by entry.
Row operator*(Row a, const Row &b)
{
  std::ranges::transform(a, b, a.begin(), std::multiplies<>());
  return a;
}

Row sum(Row a, double factor, const Row &b)
{
  for (std::size_t i = 0; i < b.size(); ++i)
    a[i] += factor * b[i];
  return a;
}

/// The largest |b A^k (A c^(j - 1) - c^j / j)|, which is zero up to the weak stage order.
double weak_stage_defect(const Tableau &tableau, const Row &b, int j)
{
  Row power(b.size(), 1);
  for (int n = 1; n < j; ++n)
    power = power * tableau.c;
  Row residual = sum(tableau.a * power, -1.0 / j, power * tableau.c);
  double largest = 0;
  for (int k = 0; k < tableau.stages(); ++k, residual = tableau.a * residual)
    largest = std::max(largest, std::abs(dot(b, residual)));
  return largest;
}

/// A Rosenbrock method in the form of its order conditions, where U = Gamma k.
class Rosenbrock
{
public:
  explicit Rosenbrock(const ode::RosenbrockCoefficients &method)
      : method_(method), ones_(method.stages(), 1)
  {
  }

  /// Gamma v, where the inverse of Gamma is 1 / gamma - c.
  Row times_gamma(Row v) const
  {
    for (std::size_t i = 0; i < v.size(); ++i)
      v[i] = method_.gamma * (v[i] + dot(method_.c[i], v));
    return v;
  }
  Row alpha(const Row &v) const { return method_.a * times_gamma(v); }
  Row beta(const Row &v) const { return sum(alpha(v), 1, times_gamma(v)); }
  /// The inverse of beta.
  Row omega(Row v) const
  {
    for (std::size_t i = 0; i < v.size(); ++i)
      v[i] -= dot(method_.a[i], v);
    return sum(sum(Row(v.size()), 1 / method_.gamma, v), -1, method_.c * v);
  }

  /// The order of the solution at @p theta that has these weights of the U. The trees are those of
  /// Hairer and Wanner, IV.7, and of VI.4 for a system of index 1.
  int order(const Row &weights, double theta = 1) const
  {
    struct Tree
    {
      int order;
      double density;
      Row weights;
    };
    const Row c = alpha(ones_), d = beta(ones_);
    const std::vector<Tree> trees{{1, 1, ones_},
                                  {2, 2, d},
                                  {3, 3, c * c},
                                  {3, 6, beta(d)},
                                  {4, 4, c * c * c},
                                  {4, 8, c * alpha(d)},
                                  {4, 12, beta(c * c)},
                                  {4, 24, beta(beta(d))},
                                  {4, 4, c * alpha(omega(c * c))},
                                  {5, 120, beta(beta(beta(d)))}};
    for (const Tree &tree : trees)
      if (std::abs(tree.density * dot(weights, times_gamma(tree.weights)) -
                   std::pow(theta, tree.order)) > 1e-12)
        return tree.order - 1;
    return 5;
  }

private:
  const ode::RosenbrockCoefficients &method_;
  Row ones_;
};
} // namespace

BOOST_AUTO_TEST_SUITE(coefficients)

BOOST_AUTO_TEST_CASE(dirk_wso_and_its_estimate_have_weak_stage_order_three)
{
  const RungeKuttaMethod method = runge_kutta_method("DIRK_WSO_6_4");
  const Tableau &tableau = method.tableau;
  BOOST_TEST(ode::observed_order(method).order == 4);
  BOOST_TEST(ode::observed_order(method, &Tableau::b_embedded).order == 3);
  for (const Row &b : {tableau.b, tableau.b_embedded})
  {
    for (const int j : {1, 2, 3})
      BOOST_TEST(weak_stage_defect(tableau, b, j) < 1e-13);
    BOOST_TEST(weak_stage_defect(tableau, b, 4) > 1e-3);
  }
  BOOST_TEST(ode::describe_stability(tableau) == "L-stable");
  BOOST_TEST(std::abs(ode::stiff_amplification(tableau, tableau.b_embedded) - 2.0 / 3) < 1e-4);
  BOOST_TEST(ode::DenseWeights(method, false, std::vector(6, true), true).order() == 3);

  const Tableau plain = runge_kutta_method("SDIRK4").tableau;
  BOOST_TEST(weak_stage_defect(plain, plain.b, 2) > 1e-4);
}

BOOST_AUTO_TEST_CASE(rodas4_and_its_estimate_and_dense_output_meet_their_conditions)
{
  const ode::RosenbrockCoefficients &method = ode::rodas4();
  const Rosenbrock form(method);
  const Row ones(method.stages(), 1), c = form.alpha(ones);
  for (int i = 0; i < method.stages(); ++i)
  {
    BOOST_TEST(std::abs(c[i] - method.nodes[i]) < 1e-13);
    BOOST_TEST(std::abs(form.times_gamma(ones)[i] - method.drifts[i]) < 1e-13);
  }
  BOOST_TEST(form.order(method.weights()) == 4);
  BOOST_TEST(form.order(method.a.back()) == 3);

  // Both solutions remove the stiffest modes.
  for (const Row &weights : {method.weights(), method.a.back()})
    BOOST_TEST(std::abs(dot(weights, form.times_gamma(form.omega(ones))) - 1) < 1e-13);

  for (const double theta : {0.2, 0.5, 0.9})
  {
    const Row line = sum(Row(ones.size()), theta, method.weights());
    const Row weights = sum(line, theta * (1 - theta), sum(method.bend, theta, method.twist));
    BOOST_TEST(form.order(weights, theta) == 3);
    // That of order 2 for an algebraic field.
    BOOST_TEST(std::abs(dot(weights, form.times_gamma(form.omega(c * c))) - theta * theta) < 1e-12);
  }

  Row power = ones;
  for (int n = 1; n <= 4; ++n, power = power * c)
    BOOST_TEST(std::abs(n * dot(method.quadrature_weights(), power) - 1) < 1e-12);
}

BOOST_AUTO_TEST_SUITE_END()
