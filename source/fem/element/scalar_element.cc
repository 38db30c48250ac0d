#include "fem/element/scalar_element.h"

#include "algebra/gauss_jordan.h"
#include "fem/element/vector_element.h"

#include <algorithm>
#include <cmath>

namespace stepwell::fem
{
namespace
{
std::vector<Jet> through_gauss_points(const Rule &rule, const Coordinates &point)
{
  const int dimension = static_cast<int>(rule.axes.size());
  std::vector<Jet> jets(rule.points.size(), {1, 1, 1, 1});
  for (int node = 0; node < std::ssize(jets); ++node)
    for (int d = 0, rest = node; d < dimension; ++d)
    {
      const int n = static_cast<int>(rule.axes[d].size());
      const auto factor = meshing::lagrange_polynomial(rule.axes[d], rest % n, point[d]);
      for (int slot = 0; slot <= dimension; ++slot)
        jets[node][slot] *= factor[slot == 1 + d ? 1 : 0];
      rest /= n;
    }
  return jets;
}

/// The L2 projection on the polynomials psi: phi_q = w_q psi(x_q)^T M^-1 psi.
std::vector<std::vector<Jet>> fitted_to_points(const ReferenceCell &cell, int degree,
                                               const Rule &rule,
                                               const std::vector<Coordinates> &points)
{
  const auto psi = [&](const Coordinates &point) { return cell.shape_functions(degree, point); };
  const std::size_t n = psi({}).size(), n_nodes = rule.points.size();

  std::vector<std::vector<Jet>> at_nodes;
  std::vector<double> inverse(n * n);
  for (std::size_t q = 0; q < n_nodes; ++q)
  {
    const std::vector<Jet> &values = at_nodes.emplace_back(psi(rule.points[q]));
    for (std::size_t i = 0; i < n * n; ++i)
      inverse[i] += rule.weights[q] * values[i / n][0] * values[i % n][0];
  }
  algebra::GaussJordan<double>(n).invert(inverse);

  std::vector<std::vector<Jet>> table;
  for (const Coordinates &point : points)
  {
    const std::vector<Jet> there = psi(point);
    std::vector<Jet> &jets = table.emplace_back(n_nodes);
    for (std::size_t q = 0; q < n_nodes; ++q)
      for (std::size_t i = 0; i < n * n; ++i)
        for (int slot = 0; slot <= cell.dimension; ++slot)
          jets[q][slot] +=
              rule.weights[q] * at_nodes[q][i / n][0] * inverse[i] * there[i % n][slot];
  }
  return table;
}

/// The bubble is the product of the barycentric coordinates. Each other function gives up its value
/// at the centre to it.
std::vector<Jet> with_bubble(const ReferenceCell &cell, int degree, const Coordinates &point)
{
  Jet bubble{std::pow(cell.dimension + 1, cell.dimension + 1)};
  for (const Jet &factor : cell.shape_functions(1, point))
    for (int slot = 3; slot >= 0; --slot)
      bubble[slot] = bubble[slot] * factor[0] + (slot > 0 ? bubble[0] * factor[slot] : 0);
  std::vector<Jet> jets = cell.shape_functions(degree, point);
  const std::vector<Jet> at_centre = cell.shape_functions(degree, cell.centre());
  for (std::size_t node = 0; node < jets.size(); ++node)
    for (int slot = 0; slot < 4; ++slot)
      jets[node][slot] -= at_centre[node][0] * bubble[slot];
  jets.push_back(bubble);
  return jets;
}
} // namespace

std::vector<Coordinates> ScalarElement::nodes(meshing::CellShape shape) const
{
  if (is_by_moments())
  {
    std::vector<Coordinates> points(n_nodes(shape));
    for (std::size_t i = 0; i < points.size(); ++i)
      points[i] = VectorElement::of(shape, *this).moments()[i].point;
    return points;
  }
  if (family == Family::quadrature || (family == Family::discontinuous && shape.is_tensor()))
    return ReferenceCell{shape}.gauss(degree + 1).points;
  std::vector<Coordinates> points = degree > 0 ? shape.nodes(degree) : std::vector<Coordinates>();
  if (degree == 0 || has_bubble)
    points.push_back(shape.centre());
  return points;
}

int ScalarElement::n_nodes(meshing::CellShape shape) const
{
  if (is_by_moments())
    return axis > 0 ? 0 : VectorElement::of(shape, *this).size();
  return family == Family::quadrature || has_bubble ? static_cast<int>(nodes(shape).size())
                                                    : shape.n_nodes(degree);
}

int ScalarElement::most_nodes(std::span<const meshing::CellShape> shapes) const
{
  int most = 0;
  for (const meshing::CellShape shape : shapes)
    most = std::max(most, n_nodes(shape));
  return most;
}

std::vector<std::vector<Jet>>
ScalarElement::shape_functions(meshing::CellShape shape,
                               const std::vector<Coordinates> &points) const
{
  const ReferenceCell cell{shape};
  if (degree == 0)
    return {points.size(), std::vector<Jet>{{1}}};
  const bool is_usual = is_lagrange() || (family == Family::discontinuous && !cell.is_tensor());
  const Rule rule = is_usual ? Rule() : cell.gauss(degree + 1);
  if (!is_usual && !cell.is_tensor())
    return fitted_to_points(cell, std::min(degree, 2), rule, points);

  std::vector<std::vector<Jet>> table;
  table.reserve(points.size());
  for (const Coordinates &point : points)
    table.push_back(has_bubble ? with_bubble(cell, degree, point)
                    : is_usual ? cell.shape_functions(degree, point)
                               : through_gauss_points(rule, point));
  return table;
}

ScalarElements lagrange_elements(const std::vector<int> &degrees)
{
  ScalarElements elements;
  for (const int degree : degrees)
    elements.push_back({degree});
  return elements;
}

std::vector<int> codes_of(const ScalarElements &elements)
{
  std::vector<int> codes;
  for (const ScalarElement &element : elements)
    codes.push_back(element.code());
  return codes;
}
} // namespace stepwell::fem
