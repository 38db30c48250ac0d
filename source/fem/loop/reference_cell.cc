#include "fem/loop/reference_cell.h"

#include <algorithm>
#include <utility>

namespace stepwell::fem
{
namespace
{
std::vector<Jet> tensor_shape_functions(int dimension, int degree, const Coordinates &point)
{
  const std::vector<double> nodes = lagrange_nodes(degree);
  std::vector<Jet> product{{1, 1, 1, 1}};
  for (int d = 0; d < dimension; ++d)
  {
    std::vector<Jet> longer;
    for (const auto &factor : lagrange_polynomials(nodes, point[d]))
      for (Jet jet : product)
      {
        for (int slot = 0; slot < 4; ++slot)
          jet[slot] *= factor[slot == d + 1];
        longer.push_back(jet);
      }
    product = std::move(longer);
  }
  return product;
}

constexpr std::array<std::array<int, 2>, 6> simplex_edges{
    {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}}};

std::vector<Jet> simplex_shape_functions(int dimension, int degree, const Coordinates &point)
{
  std::vector<Jet> barycentric(dimension + 1, Jet{});
  barycentric[0][0] = 1;
  for (int d = 0; d < dimension; ++d)
  {
    barycentric[0][0] -= point[d];
    barycentric[0][d + 1] = -1;
    barycentric[d + 1][0] = point[d];
    barycentric[d + 1][d + 1] = 1;
  }
  if (degree == 1)
    return barycentric;

  // l (2 l - 1) at a vertex, and 4 l_i l_j on an edge.
  std::vector<Jet> functions;
  for (const Jet &l : barycentric)
  {
    const double slope = 4 * l[0] - 1;
    functions.push_back({l[0] * (2 * l[0] - 1), slope * l[1], slope * l[2], slope * l[3]});
  }
  for (int edge = 0; edge < dimension * (dimension + 1) / 2; ++edge)
  {
    const Jet &a = barycentric[simplex_edges[edge][0]];
    const Jet &b = barycentric[simplex_edges[edge][1]];
    Jet &jet = functions.emplace_back(Jet{4 * a[0] * b[0]});
    for (int slot = 1; slot < 4; ++slot)
      jet[slot] = 4 * (a[slot] * b[0] + a[0] * b[slot]);
  }
  return functions;
}

Rule samples_on_axes(const std::vector<std::vector<double>> &axes)
{
  std::vector<Rule> factors;
  for (const auto &axis : axes)
  {
    Rule &factor = factors.emplace_back();
    for (const double x : axis)
      factor.points.push_back({x});
    factor.weights.assign(axis.size(), 1);
  }
  return tensor_product(factors);
}
} // namespace

Rule tensor_product(const std::vector<Rule> &factors)
{
  Rule product{.points = {Coordinates{}}, .weights = {1}};
  for (std::size_t d = 0; d < factors.size(); ++d)
  {
    Rule longer{.axes = product.axes};
    auto &axis = longer.axes.emplace_back();
    for (std::size_t i = 0; i < factors[d].points.size(); ++i)
    {
      axis.push_back(factors[d].points[i][0]);
      for (std::size_t q = 0; q < product.points.size(); ++q)
      {
        longer.points.emplace_back(product.points[q])[d] = axis.back();
        longer.weights.push_back(product.weights[q] * factors[d].weights[i]);
      }
    }
    product = std::move(longer);
  }
  return product;
}

std::vector<std::array<double, 2>> lagrange_polynomials(const std::vector<double> &nodes, double x)
{
  std::vector<std::array<double, 2>> polynomials;
  for (const double own : nodes)
  {
    double value = 1;
    double derivative = 0;
    for (const double other : nodes)
      if (other != own)
      {
        derivative = (derivative * (x - other) + value) / (own - other);
        value *= (x - other) / (own - other);
      }
    polynomials.push_back({value, derivative});
  }
  return polynomials;
}

std::vector<double> lagrange_nodes(int degree)
{
  std::vector<double> nodes;
  for (const Coordinates &node : meshing::CellShape{1}.nodes(degree))
    nodes.push_back(node[0]);
  return nodes;
}

std::vector<Jet> ReferenceCell::shape_functions(int degree, const Coordinates &point) const
{
  return simplex ? simplex_shape_functions(dimension, degree, point)
                 : tensor_shape_functions(dimension, degree, point);
}

double ReferenceCell::distance(const Coordinates &point) const
{
  double beyond = simplex ? point[0] + point[1] + point[2] - 1 : -1;
  for (int d = 0; d < dimension; ++d)
    beyond = std::max({beyond, -point[d], point[d] - 1});
  return beyond;
}

Rule ReferenceCell::at_nodes(int degree) const
{
  if (!simplex)
    return samples_on_axes(std::vector(dimension, lagrange_nodes(degree)));
  return {.points = nodes(degree), .weights = std::vector(n_nodes(degree), 1.)};
}

Rule ReferenceCell::lattice(int subdivisions) const
{
  if (simplex)
    return at_nodes(subdivisions);
  std::vector<double> axis(subdivisions + 1);
  for (int i = 0; i <= subdivisions; ++i)
    axis[i] = static_cast<double>(i) / subdivisions;
  return samples_on_axes(std::vector(dimension, axis));
}

Rule ReferenceCell::single_point(const Coordinates &point) const
{
  if (simplex)
    return {.points = {point}, .weights = {1}};
  std::vector<std::vector<double>> axes(dimension);
  for (int d = 0; d < dimension; ++d)
    axes[d] = {point[d]};
  return samples_on_axes(axes);
}
} // namespace stepwell::fem
