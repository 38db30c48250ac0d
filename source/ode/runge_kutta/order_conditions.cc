#include "ode/runge_kutta/order_conditions.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace stepwell::ode
{
namespace
{
using Row = std::vector<double>;

/// Coefficients that were typed with ten digits pass.
constexpr double tolerance = 1e-9;

double dot(const Row &a, const Row &b)
{
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void add(Row &row, double factor, const Row &other)
{
  for (std::size_t i = 0; i < row.size(); ++i)
    row[i] += factor * other[i];
}

/// A rooted tree, whose condition is b . weights = 1 / density.
struct Tree
{
  int order;
  double density;
  Row weights;
  /// Children are added in rising rank, so that each tree is made once.
  std::size_t last_child;
};

/// The trees of a method, order by order.
class Forest
{
public:
  explicit Forest(const RungeKuttaMethod &method)
      : colours_{&method.tableau}, trees_{{1, 1, Row(method.tableau.stages(), 1), 0}}
  {
    if (method.explicit_tableau)
      colours_.push_back(&*method.explicit_tableau);
  }

  const std::vector<const Tableau *> &colours() const { return colours_; }

  const std::vector<Tree> &up_to(int order)
  {
    while (trees_.back().order < order)
      grow(trees_.back().order + 1);
    return trees_;
  }

private:
  void grow(int order)
  {
    const std::size_t count = trees_.size();
    for (std::size_t trunk = 0; trunk < count; ++trunk)
      for (std::size_t rank = trees_[trunk].last_child; rank < count * colours_.size(); ++rank)
      {
        const Tree &child = trees_[rank / colours_.size()];
        if (trees_[trunk].order + child.order != order)
          continue;
        Tree tree = trees_[trunk];
        tree.density *= child.density * order / tree.order;
        tree.order = order;
        tree.last_child = rank;
        for (std::size_t i = 0; i < tree.weights.size(); ++i)
          tree.weights[i] *= dot(colours_[rank % colours_.size()]->a[i], child.weights);
        trees_.push_back(std::move(tree));
      }
  }

  std::vector<const Tableau *> colours_;
  std::vector<Tree> trees_;
};

/// Linear conditions on a vector, with several right-hand sides, kept orthonormal.
class Conditions
{
public:
  /// Returns false if the condition contradicts the earlier ones.
  bool insert(Row row, Row sides)
  {
    for (int pass = 0; pass < 2; ++pass)
      for (std::size_t i = 0; i < rows_.size(); ++i)
      {
        const double share = dot(row, rows_[i]);
        add(row, -share, rows_[i]);
        add(sides, -share, sides_[i]);
      }
    const double norm = std::sqrt(dot(row, row));
    if (norm < 100 * tolerance)
      return std::sqrt(dot(sides, sides)) < 1e4 * tolerance;
    for (Row *scaled : {&row, &sides})
      for (double &entry : *scaled)
        entry /= norm;
    rows_.push_back(std::move(row));
    sides_.push_back(std::move(sides));
    return true;
  }

  /// The solution of least norm.
  Row solve(std::size_t side, std::size_t size) const
  {
    Row solution(size);
    for (std::size_t i = 0; i < rows_.size(); ++i)
      add(solution, sides_[i][side], rows_[i]);
    return solution;
  }

private:
  std::vector<Row> rows_, sides_;
};

/// The slopes of a lower triangular tableau with an explicit first stage, for the stiffest modes,
/// up to a factor that grows without bound: the null vector of a. Empty for another tableau.
Row stiff_slopes(const Tableau &tableau)
{
  if (std::ranges::any_of(tableau.a[0], [](double entry) { return entry != 0; }))
    return {};
  Row slopes(tableau.stages());
  slopes[0] = 1;
  for (int i = 1; i < tableau.stages(); ++i)
  {
    if (tableau.a[i][i] == 0)
      return {};
    slopes[i] = -dot(tableau.a[i], slopes) / tableau.a[i][i];
  }
  return slopes;
}
} // namespace

ObservedOrder observed_order(const RungeKuttaMethod &method, std::vector<double> Tableau::*weights)
{
  Forest forest(method);
  const int highest = method.explicit_tableau ? 6 : 10;
  for (int order = 1; order <= highest; ++order)
  {
    double defect = 0;
    for (const Tree &tree : forest.up_to(order))
      for (const Tableau *colour : forest.colours())
        if (tree.order == order)
          defect =
              std::max(defect, std::abs(dot(colour->*weights, tree.weights) - 1 / tree.density));
    if (defect > tolerance)
      return {order - 1, defect};
  }
  return {highest, 0};
}

DenseWeights::DenseWeights(const RungeKuttaMethod &method, bool explicit_half,
                           const std::vector<bool> &used, bool bounded)
{
  const Tableau &tableau = explicit_half ? *method.explicit_tableau : method.tableau;
  const auto restricted = [&](Row row)
  {
    for (std::size_t i = 0; i < row.size(); ++i)
      row[i] = used[i] ? row[i] : 0;
    return row;
  };

  // For a tree of order q, b(theta) . weights = theta^q / density: one side for each power.
  Conditions conditions;
  if (const Row slopes = stiff_slopes(tableau); bounded && !slopes.empty())
    conditions.insert(restricted(slopes), Row(method.order));
  Forest forest(method);
  for (int order = 1; order <= method.order; ++order)
  {
    bool solvable = true;
    for (const Tree &tree : forest.up_to(order))
      if (tree.order == order)
      {
        Row sides(method.order);
        sides[order - 1] = 1 / tree.density;
        solvable = solvable && conditions.insert(restricted(tree.weights), sides);
      }
    if (!solvable && order > 1)
      break;
    coefficients_.resize(order);
    for (int power = 0; power < order; ++power)
      coefficients_[power] = conditions.solve(power, tableau.b.size());
  }

  // What b(1) lacks of b changes no condition.
  Row rest = tableau.b;
  for (const Row &row : coefficients_)
    add(rest, -1, row);
  add(coefficients_.back(), 1, rest);
}

double DenseWeights::value(int stage, double theta) const
{
  double sum = 0;
  for (auto row = coefficients_.rbegin(); row != coefficients_.rend(); ++row)
    sum = (sum + (*row)[stage]) * theta;
  return sum;
}

double DenseWeights::derivative(int stage, double theta) const
{
  double sum = 0;
  for (std::size_t power = coefficients_.size(); power > 0; --power)
    sum = sum * theta + static_cast<double>(power) * coefficients_[power - 1][stage];
  return sum;
}
} // namespace stepwell::ode
