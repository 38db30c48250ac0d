#include "fem/element/hybrid_basis.h"

#include "algebra/gauss_jordan.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace stepwell::meshing
{
namespace
{
/// A negative exponent comes only with a factor of zero.
double power(double base, int exponent)
{
  return exponent <= 0 ? 1 : base * power(base, exponent - 1);
}

/// On a prism, x^i y^j z^k with i + j and k up to the degree. On a pyramid, s^i t^j w^m z^k with
/// w = 1 - z, s = x / w, t = y / w, m = max(i, j) and m + k up to the degree.
std::vector<Jet> spanning_functions(CellShape shape, int degree, const Point &point)
{
  const bool is_prism = shape == CellShape::prism();
  const double z = point[2], w = is_prism ? 1 : 1 - z;
  const bool is_apex = std::abs(w) < 1e-12;
  const double s = is_apex ? 0.5 : point[0] / w, t = is_apex ? 0.5 : point[1] / w;
  std::vector<Jet> jets;
  for (int k = 0; k <= degree; ++k)
    for (int j = 0; j <= degree; ++j)
      for (int i = 0, m = j; i <= degree; m = std::max(++i, j))
        if ((is_prism ? i + j : m + k) <= degree)
        {
          const double across = power(s, i) * power(t, j), along = power(w, m - 1) * power(z, k);
          jets.push_back(
              {across * power(w, m) * power(z, k), i * power(s, i - 1) * power(t, j) * along,
               j * power(s, i) * power(t, j - 1) * along,
               across * (k * power(w, m) * power(z, k - 1) + (is_prism ? 0 : i + j - m) * along)});
        }
  return jets;
}

/// [spanning function][node]: the inverse of Vandermonde's matrix.
const std::vector<double> &coefficients(CellShape shape, int degree)
{
  thread_local std::map<std::pair<CellShape::Hybrid, int>, std::vector<double>> known;
  std::vector<double> &matrix = known[{shape.hybrid, degree}];
  if (matrix.empty())
  {
    for (const Point &node : shape.nodes(degree))
      for (const Jet &jet : spanning_functions(shape, degree, node))
        matrix.push_back(jet[0]);
    algebra::GaussJordan<double>(shape.n_nodes(degree)).invert(matrix);
    // Up to degree 2 they are whole numbers. So a function is exactly zero on the other faces.
    for (double &entry : matrix)
      entry = std::round(entry);
  }
  return matrix;
}
} // namespace

std::vector<Jet> hybrid_functions(CellShape shape, int degree, const Point &point)
{
  const std::vector<Jet> spanning = spanning_functions(shape, degree, point);
  auto coefficient = coefficients(shape, degree).begin();
  std::vector<Jet> jets(spanning.size());
  for (const Jet &term : spanning)
    for (Jet &jet : jets)
    {
      for (int slot = 0; slot < 4; ++slot)
        jet[slot] += *coefficient * term[slot];
      ++coefficient;
    }
  return jets;
}
} // namespace stepwell::meshing
