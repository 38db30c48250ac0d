#include "fem/element/reference_cell.h"

#include <algorithm>
#include <utility>

namespace stepwell::fem
{
namespace
{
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

double ReferenceCell::distance(const Coordinates &point) const
{
  double beyond = -1;
  for (int face = 0; face < n_faces(); ++face)
  {
    const Plane plane = plane_of(face);
    beyond = std::max(beyond, meshing::dot(plane.normal, point) - plane.offset);
  }
  return beyond;
}

Rule ReferenceCell::gauss_on_piece(int n, int face, const std::vector<Coordinates> &corners,
                                   double share) const
{
  const ReferenceCell own{shape_of_face(face)};
  const meshing::LagrangeBasis linear(own, 1);
  Rule rule = own.gauss(n);
  rule.normal = plane_of(face).normal;
  for (std::size_t q = 0; q < rule.points.size(); ++q)
  {
    rule.points[q] = linear.map(corners, rule.points[q]);
    rule.weights[q] *= share;
  }
  rule.axes.assign(is_tensor() ? dimension : 0, {});
  if (!is_tensor())
    return rule;

  for (int d = 0, stride = 1; d < dimension; stride *= static_cast<int>(rule.axes[d++].size()))
  {
    rule.axes[d].resize(d == face / 2 ? 1 : n);
    for (std::size_t i = 0; i < rule.axes[d].size(); ++i)
      rule.axes[d][i] = rule.points[i * stride][d];
  }
  const auto coincide = [](const Coordinates &a, const Coordinates &b)
  { return meshing::distance(a, b) < 1e-14; };
  if (!std::ranges::equal(samples_on_axes(rule.axes).points, rule.points, coincide))
    rule.axes.clear();
  return rule;
}

Rule ReferenceCell::at_nodes(int degree) const
{
  if (is_tensor())
    return samples_on_axes(std::vector(dimension, meshing::gauss_lobatto_points(degree)));
  return {.points = nodes(degree), .weights = std::vector(n_nodes(degree), 1.)};
}

Rule ReferenceCell::lattice(int subdivisions) const
{
  if (!is_tensor())
    return at_nodes(subdivisions);
  std::vector<double> axis(subdivisions + 1);
  for (int i = 0; i <= subdivisions; ++i)
    axis[i] = static_cast<double>(i) / subdivisions;
  return samples_on_axes(std::vector(dimension, axis));
}

Rule ReferenceCell::single_point(const Coordinates &point) const
{
  if (!is_tensor())
    return {.points = {point}, .weights = {1}};
  std::vector<std::vector<double>> axes(dimension);
  for (int d = 0; d < dimension; ++d)
    axes[d] = {point[d]};
  return samples_on_axes(axes);
}
} // namespace stepwell::fem
