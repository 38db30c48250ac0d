#include "fem/mesh/formats/vtk_pattern.h"

#include <algorithm>
#include <numeric>

namespace stepwell::meshing
{
namespace
{
/// Kuhn's simplices in the coordinates x + y + z, y + z, z, where the lattice is a part of a
/// cube's.
Pattern cut_simplex(int dimension, int n)
{
  const std::vector<std::array<int, 4>> nodes = CellShape{dimension, true}.lattice_indices(n);
  Pattern pattern{static_cast<std::uint8_t>(dimension == 2 ? 5 : 10),
                  static_cast<std::size_t>(dimension + 1)};
  for (const std::array<int, 4> &first : nodes)
  {
    std::array order{0, 1, 2};
    do
    {
      std::vector<std::int32_t> part;
      std::array<int, 4> index = first;
      for (int step = 0; step <= dimension && std::ranges::min(index) >= 0; ++step)
      {
        part.push_back(static_cast<std::int32_t>(std::ranges::find(nodes, index) - nodes.begin()));
        --index[order[step % dimension]];
        ++index[order[step % dimension] + 1];
      }
      if (((order[0] > order[1]) != (order[0] > order[2])) != (order[1] > order[2]) &&
          part.size() > 1)
        std::swap(part[0], part[1]);
      if (part.size() == pattern.points_per_part)
        pattern.points.insert(pattern.points.end(), part.begin(), part.end());
    } while (std::next_permutation(order.begin(), order.begin() + dimension));
  }
  return pattern;
}

/// A prism or a pyramid as it is. VTK's quadratic pyramid has no node in the middle of its base.
Pattern whole_hybrid(CellShape shape, int n)
{
  // Each point lies amid these vertices.
  using Points = std::vector<std::vector<int>>;
  const bool is_prism = shape == CellShape::prism();
  const Points points =
      is_prism ? Points{{0},    {2},    {1},    {3},    {5},    {4},    {0, 2}, {2, 1}, {1, 0},
                        {3, 5}, {5, 4}, {4, 3}, {0, 3}, {2, 5}, {1, 4}, {0, 5}, {2, 4}, {1, 3}}
               : Points{{0},    {1},    {3},    {2},    {4},    {0, 1}, {1, 3},
                        {3, 2}, {2, 0}, {0, 4}, {1, 4}, {3, 4}, {2, 4}};
  constexpr std::uint8_t types[2][2] = {{14, 27}, {13, 32}};
  Pattern pattern{types[is_prism ? 1 : 0][n - 1], n == 1 ? shape.n_vertices() : points.size()};
  const std::vector<Point> vertices = shape.nodes(1);
  for (const std::vector<int> &ends : std::span(points).first(pattern.points_per_part))
    pattern.points.push_back(
        shape.nearest_node(n, mean(std::array{vertices[ends.front()], vertices[ends.back()]})));
  return pattern;
}
} // namespace

Pattern make_pattern(CellShape shape, int n)
{
  if (shape.is_hybrid())
    return whole_hybrid(shape, n);
  if (shape.simplex && n > 2)
    return cut_simplex(shape.dimension, n);
  const int dimension = shape.dimension;
  if (shape.simplex)
  {
    constexpr std::uint8_t types[2][2] = {{5, 22}, {10, 24}};
    Pattern pattern{types[dimension - 2][n - 1], static_cast<std::size_t>(shape.n_nodes(n))};
    pattern.points.resize(pattern.points_per_part);
    std::iota(pattern.points.begin(), pattern.points.end(), 0);
    return pattern;
  }
  constexpr std::uint8_t types[] = {3, 9, 12};
  const int row = n + 1;
  const int layer = row * row;
  const int corners[] = {0, 1, row + 1, row, layer, layer + 1, layer + row + 1, layer + row};
  Pattern pattern{types[dimension - 1], std::size_t{1} << dimension};
  for (int point = 0; point < shape.n_nodes(n); ++point)
    if (point % row < n && point / row % row < n && point / layer < n)
      for (std::size_t corner = 0; corner < pattern.points_per_part; ++corner)
        pattern.points.push_back(point + corners[corner]);
  return pattern;
}
} // namespace stepwell::meshing
