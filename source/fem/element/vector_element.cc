#include "fem/element/vector_element.h"

#include "algebra/gauss_jordan.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <numeric>
#include <tuple>
#include <utility>

namespace stepwell::fem
{
namespace
{
using Exponents = std::array<int, 3>;

/// All with no exponent above its limit, and no sum above @p total. A negative one leaves none.
std::vector<Exponents> exponents_within(int dimension, Exponents limits, int total)
{
  std::fill(limits.begin() + dimension, limits.end(), 0);
  std::vector<Exponents> all;
  for (int k = 0; k <= limits[2]; ++k)
    for (int j = 0; j <= limits[1]; ++j)
      for (int i = 0; i <= limits[0] && i + j + k <= total; ++i)
        all.push_back({i, j, k});
  return all;
}

/// In 3 (x - centre), which keeps the matrices well conditioned.
Jet monomial(const Exponents &exponents, const Coordinates &point, const Coordinates &centre)
{
  Jet jet{1, 1, 1, 1};
  for (int d = 0; d < 3; ++d)
  {
    double value = 1, slope = 0;
    for (int i = 0; i < exponents[d]; ++i)
    {
      slope = 3 * (slope * (point[d] - centre[d]) + value);
      value *= 3 * (point[d] - centre[d]);
    }
    for (int slot = 0; slot < 4; ++slot)
      jet[slot] *= slot == 1 + d ? slope : value;
  }
  return jet;
}

/// The vertices of each edge, face or interior of that dimension.
std::vector<std::vector<int>> vertices_of_entities(meshing::CellShape shape, int dimension)
{
  std::vector<std::vector<int>> all;
  const unsigned n = shape.n_vertices();
  for (unsigned set = 0; set < (shape.simplex ? 1U << n : n * n); ++set)
  {
    // On a tensor cell: the directions that it spans, and its first vertex.
    const unsigned spanned = set / n, first = set % n;
    if (shape.simplex ? std::popcount(set) != dimension + 1
                      : std::popcount(spanned) != dimension || (spanned & first) != 0)
      continue;
    std::vector<int> &vertices = all.emplace_back();
    for (unsigned v = 0; v < n; ++v)
      if (shape.simplex ? (set >> v & 1) != 0 : (v & ~spanned) == first)
        vertices.push_back(static_cast<int>(v));
  }
  return all;
}

/// The affine map from an entity's own coordinates to the cell's. Its further axes are normals.
Nesting chart_of(meshing::CellShape shape, int dimension, const std::vector<int> &vertices)
{
  const std::vector<Coordinates> corners = shape.nodes(1);
  Nesting chart{corners[vertices[0]]};
  std::array<Coordinates, 3> &axes = chart.axes;
  for (int k = 0; k < dimension; ++k)
    axes[k] = meshing::difference(corners[vertices[shape.simplex ? k + 1 : 1 << k]], chart.origin);
  if (dimension == 1)
    axes[1] = meshing::cross({1, 2, 4}, axes[0]);
  if (dimension < 3)
    axes[2] = meshing::cross(axes[0], axes[1]);
  return chart;
}

void drop_round_off(std::vector<double> &matrix)
{
  std::ranges::replace_if(
      matrix, [](double value) { return std::abs(value) < 1e-12; }, 0.);
}
} // namespace

const VectorElement &VectorElement::of(meshing::CellShape shape, const ScalarElement &element)
{
  static std::map<std::tuple<int, bool, int>, VectorElement> known;
  const std::tuple key{shape.dimension, shape.simplex, element.code()};
  const auto found = known.find(key);
  return (found != known.end() ? found : known.emplace(key, VectorElement(shape, element)).first)
      ->second;
}

VectorElement::VectorElement(meshing::CellShape shape, const ScalarElement &element)
    : cell_{shape}, degree_(element.degree),
      is_nedelec_(element.family == ScalarElement::Family::nedelec)
{
  for (int dimension = is_nedelec_ ? 1 : shape.dimension - 1; dimension <= shape.dimension;
       ++dimension)
    for (const std::vector<int> &vertices : vertices_of_entities(shape, dimension))
    {
      const Coordinates centre = chart_of(shape, dimension, vertices)(
          meshing::CellShape{dimension, shape.simplex}.centre());
      entities_.push_back({dimension, vertices, centre, size(), 0});
      std::ranges::copy(moments_of(static_cast<int>(entities_.size()) - 1, vertices),
                        std::back_inserter(moments_));
      entities_.back().count = size() - entities_.back().first;
      if (entities_.back().count == 0 && (shape.simplex || dimension == shape.dimension))
        entities_.pop_back();
    }

  span_polynomials();
  coefficients_.resize(moments_.size() * moments_.size());
  for (int entity = 0; entity < std::ssize(entities_); ++entity)
  {
    const Quadrature rule = quadrature(entity, degree_ + 1);
    take_moments(entity, rule, polynomials_at(rule.points), {}, coefficients_);
  }
  algebra::GaussJordan<double>(moments_.size()).invert(coefficients_);
  drop_round_off(coefficients_);
}

std::vector<VectorElement::Group> VectorElement::groups_on(int dimension) const
{
  std::vector<int> axes(is_nedelec_ || dimension == cell_.dimension ? dimension : 1);
  std::iota(axes.begin(), axes.end(), 0);
  if (cell_.simplex && dimension > 1)
  {
    const int degree = degree_ - (is_nedelec_ ? dimension : dimension + 2 - cell_.dimension);
    Group group{exponents_within(dimension, {degree, degree, degree}, degree), {}, axes};
    for (const Exponents &index : group.polynomials)
      std::transform(index.begin(), index.begin() + dimension, group.points.emplace_back().begin(),
                     [&](int i) { return (i + 1.) / (degree + dimension + 1); });
    return {group};
  }

  std::vector<Group> groups;
  for (const int axis : axes)
  {
    Exponents limits{};
    std::vector<Rule> factors;
    for (int k = 0; k < dimension; ++k)
    {
      const bool is_lower = is_nedelec_ ? k != axis : dimension == cell_.dimension && k == axis;
      limits[k] = degree_ - (is_lower ? 2 : 1);
      factors.push_back(limits[k] < 0 ? Rule() : ReferenceCell{{1}}.gauss(limits[k] + 1));
    }
    groups.push_back({exponents_within(dimension, limits, dimension * degree_),
                      tensor_product(factors).points,
                      {axis}});
  }
  return groups;
}

std::vector<VectorElement::Moment> VectorElement::moments_of(int entity,
                                                             const std::vector<int> &vertices) const
{
  const int dimension = entities_[entity].dimension;
  const bool is_shared = dimension < cell_.dimension;
  const Nesting chart = chart_of(cell_, dimension, vertices);
  const Coordinates normal =
      meshing::cross(chart.axes[0], dimension == 1 ? Coordinates{0, 0, 1} : chart.axes[1]);
  std::vector<Moment> moments;
  for (const Group &group : groups_on(dimension))
    for (const Coordinates &point : group.points)
      for (const int axis : group.axes)
      {
        const int own = entities_[entity].first + static_cast<int>(moments.size());
        moments.push_back({chart(point), is_shared && !is_nedelec_ ? normal : chart.axes[axis],
                           axis, is_shared && group.axes.size() == 2 ? own + 1 - 2 * axis : own,
                           entity});
      }
  return moments;
}

void VectorElement::span_polynomials()
{
  const int d = cell_.dimension, r = degree_;
  for (int axis = 0; axis < d; ++axis)
  {
    Exponents limits{};
    for (int k = 0; k < d; ++k)
      limits[k] = (k == axis) == is_nedelec_ ? r - 1 : r;
    for (const Exponents &exponents : exponents_within(d, limits, cell_.simplex ? r - 1 : d * r))
      polynomials_.emplace_back()[axis] = {1, exponents};
  }
  if (!cell_.simplex)
    return;

  // For each monomial h of degree r - 1 there is x h, or x cross (e h) for the unit vectors e.
  for (const Exponents &h : exponents_within(d, {r, r, r}, r - 1))
  {
    const auto times = [&](double factor, int axis)
    {
      Monomial product{factor, h};
      ++product.exponents[axis];
      return product;
    };
    if (h[0] + h[1] + h[2] < r - 1)
      continue;
    if (!is_nedelec_)
      polynomials_.push_back({times(1, 0), times(1, 1), times(d == 3 ? 1 : 0, 2)});
    // Since x cross x = 0, the third axis adds nothing where h holds z.
    for (int e = d == 3 ? 0 : 2; is_nedelec_ && e < (h[2] == 0 ? 3 : 2); ++e)
    {
      std::array<Monomial, 3> &turned = polynomials_.emplace_back();
      turned[(e + 1) % 3] = times(1, (e + 2) % 3);
      turned[(e + 2) % 3] = times(-1, (e + 1) % 3);
    }
  }
}

std::vector<std::vector<VectorElement::VectorJet>>
VectorElement::polynomials_at(const std::vector<Coordinates> &points) const
{
  const Coordinates centre = cell_.centre();
  std::vector table(points.size(), std::vector<VectorJet>(polynomials_.size()));
  for (std::size_t q = 0; q < points.size(); ++q)
    for (std::size_t j = 0; j < polynomials_.size(); ++j)
      for (int axis = 0; axis < cell_.dimension; ++axis)
        if (const auto &[factor, exponents] = polynomials_[j][axis]; factor != 0)
          std::ranges::transform(monomial(exponents, points[q], centre), table[q][j][axis].begin(),
                                 [factor = factor](double value) { return factor * value; });
  return table;
}

std::vector<std::vector<VectorElement::VectorJet>>
VectorElement::shape_functions(const std::vector<Coordinates> &points) const
{
  const std::size_t n = moments_.size();
  const std::vector<std::vector<VectorJet>> spanning = polynomials_at(points);
  std::vector table(points.size(), std::vector<VectorJet>(n));
  for (std::size_t j = 0; j < n; ++j)
    for (std::size_t i = 0; i < n; ++i)
      for (int axis = 0; axis < cell_.dimension && coefficients_[j * n + i] != 0; ++axis)
        for (std::size_t q = 0; q < points.size() && polynomials_[j][axis].factor != 0; ++q)
          for (int slot = 0; slot <= cell_.dimension; ++slot)
            table[q][i][axis][slot] += coefficients_[j * n + i] * spanning[q][j][axis][slot];
  return table;
}

std::vector<int> VectorElement::share_in(int entity, const Nesting &part) const
{
  const Entity &own = entities_[entity];
  const std::vector<Coordinates> corners = cell_.nodes(1);
  std::vector<int> all(corners.size());
  std::iota(all.begin(), all.end(), 0);
  std::vector<int> inside = all;
  bool is_first = true;
  for (int face = 0; face < cell_.n_faces(); ++face)
    if (cell_.is_on_face(own.centre, face))
    {
      const auto is_off = [&](int vertex)
      { return !cell_.is_on_face(part(corners[vertex]), face); };
      // Several tetrahedra may share a piece of an edge. The one on its first face stands for all.
      if (std::exchange(is_first, false) && cell_.simplex && std::ranges::count_if(all, is_off) > 1)
        return {};
      std::erase_if(inside, is_off);
    }
  return inside.size() == own.vertices.size() ? inside : std::vector<int>();
}

VectorElement::Quadrature VectorElement::quadrature(int entity, int n, const Nesting &part) const
{
  const std::vector<int> vertices = share_in(entity, part);
  if (vertices.empty())
    return {};
  const int dimension = entities_[entity].dimension;
  const ReferenceCell own{{dimension, cell_.simplex && dimension > 1}};
  const Rule rule = own.gauss(n);
  const Nesting chart = chart_of(cell_, dimension, vertices),
                back = chart_of(cell_, dimension, entities_[entity].vertices).inverse();
  // From the coordinates of the share to those of the entity.
  Nesting within{back(part(chart.origin))};
  for (int k = 0; k < dimension; ++k)
    within.axes[k] = meshing::difference(back(part(chart(Nesting().axes[k]))), within.origin);

  Quadrature result{rule.points};
  std::ranges::transform(rule.points, result.points.begin(), chart);
  for (const Group &group : groups_on(dimension))
  {
    // The projection's value at p is the integral of psi(p)^T M^-1 psi(s) f(s).
    const std::size_t m = group.polynomials.size();
    const auto psi = [&](std::size_t i, const Coordinates &s)
    { return monomial(group.polynomials[i], s, own.centre())[0]; };
    std::vector<double> inverse(m * m);
    for (std::size_t q = 0; q < rule.points.size(); ++q)
      for (std::size_t k = 0; k < m * m; ++k)
        inverse[k] += rule.weights[q] * psi(k / m, rule.points[q]) * psi(k % m, rule.points[q]);
    algebra::GaussJordan<double>(m).invert(inverse);

    for (const Coordinates &point : group.points)
    {
      std::vector<double> kernel(m), weights(rule.points.size());
      for (std::size_t k = 0; k < m * m; ++k)
        kernel[k % m] += psi(k / m, point) * inverse[k] * std::abs(within.determinant());
      for (std::size_t q = 0; q < weights.size(); ++q)
        for (std::size_t i = 0; i < m; ++i)
          weights[q] += rule.weights[q] * kernel[i] * psi(i, within(rule.points[q]));
      for (std::size_t axis = 0; axis < group.axes.size(); ++axis)
        result.weights.insert(result.weights.end(), weights.begin(), weights.end());
    }
  }
  return result;
}

void VectorElement::take_moments(int entity, const Quadrature &quadrature,
                                 const std::vector<std::vector<VectorJet>> &table,
                                 const Nesting &map, std::vector<double> &matrix) const
{
  const std::size_t n = moments_.size();
  auto weight = quadrature.weights.begin();
  for (int i = entities_[entity].first; i < entities_[entity].first + entities_[entity].count; ++i)
  {
    const Coordinates direction = physical_direction(map.axes, moments_[i].direction);
    for (std::size_t q = 0; q < table.size(); ++q, ++weight)
      for (std::size_t j = 0; j < n; ++j)
        matrix[i * n + j] +=
            *weight *
            meshing::dot(direction, {table[q][j][0][0], table[q][j][1][0], table[q][j][2][0]});
  }
}

std::vector<double> VectorElement::prolongation(const Nesting &part) const
{
  std::vector<double> matrix(coefficients_.size());
  for (int entity = 0; entity < std::ssize(entities_); ++entity)
  {
    Quadrature rule = quadrature(entity, degree_ + 1);
    std::ranges::transform(rule.points, rule.points.begin(), part);
    take_moments(entity, rule, shape_functions(rule.points), part, matrix);
  }
  drop_round_off(matrix);
  return matrix;
}

std::vector<double> VectorElement::restriction(const Nesting &part) const
{
  std::vector<double> matrix(coefficients_.size());
  for (int entity = 0; entity < std::ssize(entities_); ++entity)
  {
    const Quadrature rule = quadrature(entity, degree_ + 1, part);
    take_moments(entity, rule, shape_functions(rule.points), part.inverse(), matrix);
  }
  drop_round_off(matrix);
  return matrix;
}

std::vector<double> VectorElement::stiffness() const
{
  const auto derivative = [&](const VectorJet &v)
  {
    return is_nedelec_ ? Coordinates{v[2][2] - v[1][3], v[0][3] - v[2][1], v[1][1] - v[0][2]}
                       : Coordinates{v[0][1] + v[1][2] + v[2][3]};
  };
  const Rule rule = cell_.gauss(degree_ + 1);
  const std::vector<std::vector<VectorJet>> table = shape_functions(rule.points);
  const std::size_t n = moments_.size();
  std::vector<double> matrix(n * n);
  for (std::size_t q = 0; q < table.size(); ++q)
    for (std::size_t k = 0; k < n * n; ++k)
      matrix[k] +=
          rule.weights[q] * meshing::dot(derivative(table[q][k / n]), derivative(table[q][k % n]));
  return matrix;
}

Coordinates VectorElement::physical_direction(const std::array<Coordinates, 3> &columns,
                                              const Coordinates &w) const
{
  Coordinates image{};
  for (int k = 0; k < 3; ++k)
  {
    const Coordinates column =
        is_nedelec_ ? columns[k] : meshing::cross(columns[(k + 1) % 3], columns[(k + 2) % 3]);
    for (int d = 0; d < 3; ++d)
      image[d] += w[k] * column[d];
  }
  return image;
}

std::array<double, 2> VectorElement::inverse_row(const double *transformation, int i) const
{
  const double *own = transformation + 2 * i, *other = transformation + 2 * moments_[i].partner;
  const double determinant = own[0] * other[0] - own[1] * other[1];
  return {other[0] / determinant, -own[1] / determinant};
}

std::array<Coordinates, 3> jacobian_columns(std::span<const double> nodes,
                                            const std::vector<Jet> &jets)
{
  const std::size_t dimension = nodes.size() / jets.size();
  std::array<Coordinates, 3> columns{};
  for (std::size_t j = dimension; j < 3; ++j)
    columns[j][j] = 1;
  for (std::size_t node = 1; node < jets.size(); ++node)
    for (std::size_t j = 0; j < dimension; ++j)
      for (std::size_t d = 0; d < dimension; ++d)
        columns[j][d] += jets[node][1 + j] * (nodes[node * dimension + d] - nodes[d]);
  return columns;
}
} // namespace stepwell::fem
