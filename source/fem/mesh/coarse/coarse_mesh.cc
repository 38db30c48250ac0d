#include "fem/mesh/coarse/coarse_mesh.h"

#include <algorithm>
#include <bit>

namespace stepwell::meshing
{
int CoarseMesh::sides_at(std::uint32_t vertex) const
{
  int sides = 0;
  for (const int d : periodic)
    sides |= (vertices[vertex][d] == bounds.lower[d]   ? 1
              : vertices[vertex][d] == bounds.upper[d] ? 2
                                                       : 0)
             << 2 * d;
  return sides;
}

CoarseMesh CoarseMesh::outline() const
{
  CoarseMesh copy{.shape = shape,
                  .curved_degree = curved_degree,
                  .hidden_levels = hidden_levels,
                  .periodic = periodic,
                  .unusable_names = unusable_names,
                  .warnings = warnings,
                  .marks = marks,
                  .mixed_shapes = mixed_shapes,
                  .codimension = codimension,
                  .bounds = bounds,
                  .is_share = is_share};
  for (const Group &group : boundaries)
    copy.boundaries.push_back({group.name, group.number});
  for (const Group &group : regions)
    copy.regions.push_back({group.name, group.number});
  return copy;
}

void CoarseMesh::add_cell(CellShape kind, std::span<const std::uint32_t> corners,
                          std::span<const Point> nodes)
{
  cells.insert(cells.end(), corners.begin(), corners.end());
  cells.insert(cells.end(), shape.n_vertices() - corners.size(), corners[0]);
  if (curved_degree > 1)
  {
    curved_nodes.insert(curved_nodes.end(), nodes.begin(), nodes.end());
    curved_nodes.insert(curved_nodes.end(), shape.n_nodes(curved_degree) - nodes.size(), nodes[0]);
  }
  if (!mixed_shapes.empty())
    shape_numbers.push_back(std::ranges::find(mixed_shapes, kind) - mixed_shapes.begin());
  face_kinds.resize(face_kinds.size() + shape.n_faces());
}

std::vector<Point> CoarseMesh::centroids() const
{
  std::vector<Point> points(n_cells());
  for (std::size_t cell = 0; cell < points.size(); ++cell)
  {
    const std::span<const std::uint32_t> own = vertices_of(cell);
    for (const std::uint32_t vertex : own)
      for (int d = 0; d < 3; ++d)
        points[cell][d] += vertices[vertex][d] / static_cast<double>(own.size());
  }
  return points;
}

std::vector<Point> CoarseMesh::corners(std::size_t cell) const
{
  std::vector<Point> points;
  points.reserve(shape.n_vertices());
  for (const std::uint32_t vertex : vertices_of(cell))
    points.push_back(vertices[vertex]);
  return points;
}

std::vector<Point> CoarseMesh::nodes(std::size_t cell) const
{
  if (curved_degree == 1)
    return corners(cell);
  const auto first = curved_nodes.begin() + cell * shape.n_nodes(curved_degree);
  return {first, first + shape_of(cell).n_nodes(curved_degree)};
}

const std::vector<std::vector<int>> &vertices_of_faces(CellShape shape)
{
  // The dimension and the number of vertices tell the shape.
  thread_local std::vector<std::vector<int>> known[4][9];
  std::vector<std::vector<int>> &faces = known[shape.dimension][shape.n_vertices()];
  while (std::ssize(faces) < shape.n_faces())
    faces.push_back(shape.nodes_on_face(1, static_cast<int>(faces.size())));
  return faces;
}

std::uint64_t scrambled(std::uint64_t word)
{
  word += 0x9e3779b97f4a7c15;
  word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
  word = (word ^ word >> 27) * 0x94d049bb133111eb;
  return word ^ word >> 31;
}

int directions_of(int sides)
{
  int directions = 0;
  for (int d = 0; d < 3; ++d)
    directions |= (sides >> 2 * d & 3) != 0 ? 1 << d : 0;
  return directions;
}

std::uint64_t key_of_vertex(const CoarseMesh &coarse, std::uint32_t vertex, int wrapped,
                            double weight)
{
  const auto bits = [](double number) { return std::bit_cast<std::uint64_t>(number); };
  // The name of a midpoint is too long for a double.
  const std::uint64_t name = coarse.name_of(vertex);
  std::array<std::uint64_t, 5> words{bits(weight), wrapped != 0      ? bits(-1. * wrapped)
                                                   : name >> 53 != 0 ? name
                                                                     : bits(1. * name)};
  for (int d = 0; d < coarse.dimension() && wrapped != 0; ++d)
    words[2 + d] = bits((wrapped >> d & 1) != 0 ? 0 : coarse.vertices[vertex][d] + 0.);
  std::uint64_t key = 0;
  for (const std::uint64_t word : words)
    key = scrambled(key ^ word);
  return key;
}

/// The point is a combination of coarse vertices, with weights that are exact.
std::uint64_t key_of_point(const CoarseMesh &coarse, const CellKey &cell, const Point &reference,
                           int wrapped)
{
  const CellShape shape = coarse.shape_of(cell.coarse);
  const Point point = cell.in_coarse_cell(reference, shape.dimension);
  const int own = shape.is_hybrid() ? shape.nearest_node(1, point) : 0;
  std::uint64_t key = 0;
  for (int v = 0; v < shape.n_vertices(); ++v)
  {
    double weight = !shape.simplex ? 1 : v > 0 ? point[v - 1] : 1 - point[0] - point[1] - point[2];
    for (int d = 0; d < shape.dimension && shape.is_tensor(); ++d)
      weight *= (v >> d & 1) != 0 ? point[d] : 1 - point[d];
    if (shape.is_hybrid() ? v == own : weight != 0)
      key += key_of_vertex(coarse, coarse.vertices_of(cell.coarse)[v], wrapped, weight);
  }
  // Mixed once more, so that the sum of the keys of a face's vertices names the face.
  return scrambled(key);
}

std::uint64_t name_of_midpoint(const CoarseMesh &mesh, std::span<const std::uint32_t> vertices)
{
  std::uint64_t sum = 0;
  for (const std::uint32_t vertex : vertices)
    sum += scrambled(mesh.name_of(vertex));
  return scrambled(sum) | std::uint64_t{1} << 63;
}

std::uint32_t add_midpoint(CoarseMesh &mesh, std::span<const std::uint32_t> vertices)
{
  Point point{};
  for (int d = 0; d < 3; ++d)
  {
    std::array<double, 8> values{};
    std::ranges::transform(vertices, values.begin(),
                           [&](std::uint32_t vertex) { return mesh.vertices[vertex][d]; });
    if (vertices.size() > 2)
      std::ranges::stable_sort(std::span(values).first(vertices.size()));
    for (std::size_t n = vertices.size() / 2; n > 0; n /= 2)
      for (std::size_t i = 0; i < n; ++i)
        values[i] = (values[2 * i] + values[2 * i + 1]) / 2;
    point[d] = values[0];
  }
  mesh.vertex_names.push_back(name_of_midpoint(mesh, vertices));
  mesh.vertices.push_back(point);
  return mesh.vertices.size() - 1;
}
} // namespace stepwell::meshing
