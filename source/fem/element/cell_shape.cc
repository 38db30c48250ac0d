#include "fem/element/cell_shape.h"

#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace stepwell::meshing
{
// The roots of x P_n - P_(n-1), by Newton's method from Chebyshev's points.
std::vector<double> gauss_lobatto_points(int degree)
{
  std::vector<double> points(degree + 1, 0.5);
  for (int i = 0; 2 * i < degree; ++i)
  {
    double x = -std::cos(std::numbers::pi * i / degree);
    for (int iteration = 0; i > 0 && iteration < 8; ++iteration)
    {
      double previous = 1;
      double legendre = x;
      for (int k = 2; k <= degree; ++k)
      {
        const double next = ((2 * k - 1) * x * legendre - (k - 1) * previous) / k;
        previous = legendre;
        legendre = next;
      }
      x -= (x * legendre - previous) / ((degree + 1) * legendre);
    }
    points[i] = (1 + x) / 2;
    points[degree - i] = (1 - x) / 2;
  }
  return points;
}

Point difference(const Point &a, const Point &b)
{
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

Point cross(const Point &a, const Point &b)
{
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

double dot(const Point &a, const Point &b)
{
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

double distance(const Point &a, const Point &b)
{
  const Point step = difference(a, b);
  return std::sqrt(dot(step, step));
}

Point mean(std::span<const Point> points)
{
  return combine(std::vector<double>(points.size(), 1.0 / points.size()), points);
}

std::string to_text(const Point &point, int dimension)
{
  std::vector<std::string> coordinates(dimension);
  std::transform(point.begin(), point.begin() + dimension, coordinates.begin(), short_text);
  return "(" + join(coordinates) + ")";
}

Point combine(std::span<const double> weights, std::span<const Point> points)
{
  const Point &base = points[std::max_element(weights.begin(), weights.end()) - weights.begin()];
  Point offset{};
  for (std::size_t i = 0; i < weights.size(); ++i)
    for (int d = 0; d < 3; ++d)
      offset[d] += weights[i] * (points[i][d] - base[d]);
  return {base[0] + offset[0], base[1] + offset[1], base[2] + offset[2]};
}

int CellShape::n_nodes(int degree) const
{
  if (is_hybrid())
    return (degree + 1) * (degree + 2) * (*this == prism() ? 3 * degree + 3 : 2 * degree + 3) / 6;
  int count = 1;
  for (int d = 1; d <= dimension; ++d)
    count = simplex ? count * (degree + d) / d : count * (degree + 1);
  return count;
}

std::string CellShape::plural() const
{
  if (is_hybrid())
    return *this == prism() ? "prisms" : "pyramids";
  const char *const names[2][4] = {{"points", "lines", "quadrilaterals", "hexahedra"},
                                   {"points", "lines", "triangles", "tetrahedra"}};
  return names[simplex ? 1 : 0][dimension];
}

std::vector<std::array<int, 4>> CellShape::lattice_indices(int degree) const
{
  std::vector<std::array<int, 4>> indices(n_vertices());
  indices.reserve(n_nodes(degree));
  for (int vertex = 0; vertex <= dimension; ++vertex)
    indices[vertex][vertex] = degree;
  for (int edge = 0; edge < dimension * (dimension + 1) / 2; ++edge)
    for (int i = 1; i < degree; ++i)
    {
      std::array<int, 4> &index = indices.emplace_back();
      index[simplex_edges[edge][0]] = degree - i;
      index[simplex_edges[edge][1]] = i;
    }
  for (int k = 0; degree > 2 && k <= (dimension == 3 ? degree : 0); ++k)
    for (int j = 0; j + k <= degree; ++j)
      for (int i = 0; i + j + k <= degree; ++i)
        if (const std::array index{degree - i - j - k, i, j, k}; std::ranges::count(index, 0) < 2)
          indices.push_back(index);
  return indices;
}

std::vector<Point> CellShape::nodes(int degree) const
{
  std::vector<Point> points;
  for (int k = 0; is_hybrid() && k <= degree; ++k)
    for (int j = 0; j <= degree; ++j)
      for (int i = 0; i <= degree; ++i)
        if ((*this == prism() ? i + j : std::max(i, j) + k) <= degree)
          points.push_back({1. * i / degree, 1. * j / degree, 1. * k / degree});
  if (is_hybrid())
    return points;
  points.resize(n_nodes(degree));
  if (simplex)
  {
    std::ranges::transform(
        lattice_indices(degree), points.begin(),
        [&](const std::array<int, 4> &index) {
          return Point{1. * index[1] / degree, 1. * index[2] / degree, 1. * index[3] / degree};
        });
    return points;
  }
  const std::vector<double> abscissae = gauss_lobatto_points(degree);
  for (std::size_t i = 0; i < points.size(); ++i)
    for (int d = 0, rest = i; d < dimension; ++d, rest /= degree + 1)
      points[i][d] = abscissae[rest % (degree + 1)];
  return points;
}

CellShape::Plane CellShape::plane_of(int face) const
{
  constexpr Plane of_prism[] = {
      {{0, 0, -1}, 0}, {{0, 0, 1}, 1}, {{1, 1, 0}, 1}, {{-1, 0, 0}, 0}, {{0, -1, 0}, 0}};
  constexpr Plane of_pyramid[] = {
      {{0, 0, -1}, 0}, {{-1, 0, 0}, 0}, {{1, 0, 1}, 1}, {{0, -1, 0}, 0}, {{0, 1, 1}, 1}};
  if (is_hybrid())
    return (*this == prism() ? of_prism : of_pyramid)[face];
  Plane plane{{}, (simplex ? face == 0 : face % 2 == 1) ? 1. : 0.};
  if (simplex && face == 0)
    std::fill_n(plane.normal.begin(), dimension, 1);
  else
    plane.normal[simplex ? face - 1 : face / 2] = 2 * plane.offset - 1;
  return plane;
}

CellShape CellShape::shape_of_face(int face) const
{
  return {dimension - 1, dimension == 3 && nodes_on_face(1, face).size() == 3};
}

bool CellShape::is_on_face(const Point &point, int face) const
{
  const Plane plane = plane_of(face);
  return std::abs(dot(plane.normal, point) - plane.offset) < 1e-14;
}

std::vector<int> CellShape::nodes_on_face(int degree, int face) const
{
  const std::vector<Point> points = nodes(degree);
  std::vector<int> numbers;
  for (std::size_t i = 0; i < points.size(); ++i)
    if (is_on_face(points[i], face))
      numbers.push_back(i);
  return numbers;
}

std::vector<std::array<int, 2>> CellShape::edges() const
{
  const std::vector<Point> vertices = nodes(1);
  std::vector<std::array<int, 2>> all;
  for (int b = 0; b < n_vertices(); ++b)
    for (int a = 0; a < b; ++a)
    {
      int n_shared = 0;
      for (int face = 0; face < n_faces(); ++face)
        n_shared += is_on_face(vertices[a], face) && is_on_face(vertices[b], face) ? 1 : 0;
      if (n_shared == dimension - 1)
        all.push_back({a, b});
    }
  return all;
}

Point CellShape::centre() const
{
  return mean(nodes(1));
}

Point CellShape::face_centre(int face) const
{
  std::vector<Point> vertices = nodes(1);
  std::erase_if(vertices, [&](const Point &vertex) { return !is_on_face(vertex, face); });
  return mean(vertices);
}

int CellShape::nearest_node(int degree, const Point &point) const
{
  const std::vector<Point> points = nodes(degree);
  const auto nearer = [&](const Point &a, const Point &b)
  { return distance(a, point) < distance(b, point); };
  return std::min_element(points.begin(), points.end(), nearer) - points.begin();
}
} // namespace stepwell::meshing
