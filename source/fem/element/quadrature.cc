// The parts of the reference cell that come from deal.II's quadrature library.

#include "fem/element/reference_cell.h"

#include <deal.II/base/quadrature_lib.h>

namespace stepwell::fem
{
namespace
{
template <int dim>
Rule to_rule(const dealii::Quadrature<dim> &quadrature)
{
  Rule rule{.weights = quadrature.get_weights()};
  for (const auto &point : quadrature.get_points())
  {
    Coordinates &coordinates = rule.points.emplace_back();
    for (int d = 0; d < dim; ++d)
      coordinates[d] = point[d];
  }
  return rule;
}

Rule gauss_on_line(int n)
{
  return to_rule(dealii::QGauss<1>(n));
}

/// Duffy's map of the cube onto the simplex. Its determinant costs one more point a direction.
Rule collapsed_gauss(int dimension, int n)
{
  Rule rule = tensor_product(std::vector(dimension, gauss_on_line(n + 1)));
  rule.axes.clear();
  for (std::size_t q = 0; q < rule.points.size(); ++q)
  {
    double room = 1;
    for (int d = 0; d < dimension; ++d)
    {
      rule.weights[q] *= room;
      rule.points[q][d] *= room;
      room -= rule.points[q][d];
    }
  }
  return rule;
}

Rule gauss_on_simplex(int dimension, int n)
{
  constexpr int largest_tabulated = 5;
  if (dimension == 1)
    return gauss_on_line(n);
  if (n > largest_tabulated)
    return collapsed_gauss(dimension, n);
  return dimension == 2 ? to_rule(dealii::QWitherdenVincentSimplex<2>(n))
                        : to_rule(dealii::QWitherdenVincentSimplex<3>(n));
}
} // namespace

Rule ReferenceCell::gauss(int n) const
{
  if (simplex)
    return gauss_on_simplex(dimension, n);
  if (is_tensor())
    return tensor_product(std::vector(dimension, gauss_on_line(n)));

  // Layers of the base's rule. A pyramid's shrink, which costs one more of them.
  const bool shrinks = hybrid == Hybrid::pyramid;
  const Rule base = ReferenceCell{{2, !shrinks}}.gauss(n),
             axis = gauss_on_line(shrinks ? n + 1 : n);
  Rule rule;
  for (std::size_t k = 0; k < axis.points.size(); ++k)
    for (std::size_t q = 0; q < base.points.size(); ++q)
    {
      const double z = axis.points[k][0], width = shrinks ? 1 - z : 1;
      rule.points.push_back({width * base.points[q][0], width * base.points[q][1], z});
      rule.weights.push_back(width * width * base.weights[q] * axis.weights[k]);
    }
  return rule;
}

Rule ReferenceCell::exact_to(int degree) const
{
  if (!simplex || degree != 2)
    return gauss(degree / 2 + 1);
  // Hammer and Stroud (1956): one point towards each vertex.
  const double low = (dimension + 2 - std::sqrt(dimension + 2)) / (dimension + 1) / (dimension + 2);
  Rule rule{.weights = std::vector(dimension + 1, 1 / std::tgamma(dimension + 2))};
  for (int vertex = 0; vertex <= dimension; ++vertex)
  {
    Coordinates &point = rule.points.emplace_back();
    for (int d = 0; d < dimension; ++d)
      point[d] = vertex == d + 1 ? 1 - dimension * low : low;
  }
  return rule;
}

Rule ReferenceCell::gauss_on_face(int n, int face) const
{
  if (!is_tensor())
  {
    std::vector<Coordinates> corners = nodes(1);
    std::erase_if(corners, [&](const Coordinates &corner) { return !is_on_face(corner, face); });
    return gauss_on_piece(n, face, corners, 1);
  }
  std::vector factors(dimension, gauss_on_line(n));
  factors[face / 2] = {.points = {{plane_of(face).offset}}, .weights = {1}};
  Rule rule = tensor_product(factors);
  rule.normal = plane_of(face).normal;
  return rule;
}
} // namespace stepwell::fem
