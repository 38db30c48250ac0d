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

Pattern hybrid_pattern(CellShape shape, int n)
{
  if (shape == CellShape::prism())
    return n == 1 ? Pattern{13, 6, {0, 2, 1, 3, 5, 4}}
                  : Pattern{32, 18, {0, 5, 2, 12, 17, 14, 3, 4, 1, 15, 16, 13, 6, 11, 8, 9, 10, 7}};
  if (n == 1)
    return {14, 5, {0, 1, 3, 2, 4}};
  // VTK's quadratic pyramid lacks the middle of the base. So it is cut into six pyramids, and four
  // tetrahedra that list a point twice.
  Pattern pattern{14, 5};
  for (const std::array<int, 5> &part : {std::array{0, 1, 4, 3, 9},
                                         {1, 2, 5, 4, 10},
                                         {3, 4, 7, 6, 11},
                                         {4, 5, 8, 7, 12},
                                         {9, 10, 12, 11, 13},
                                         {9, 11, 12, 10, 4},
                                         {1, 4, 9, 9, 10},
                                         {3, 4, 11, 11, 9},
                                         {5, 4, 10, 10, 12},
                                         {7, 4, 12, 12, 11}})
    pattern.points.insert(pattern.points.end(), part.begin(), part.end());
  return pattern;
}
} // namespace

Pattern make_pattern(CellShape shape, int n)
{
  if (shape.is_hybrid())
    return hybrid_pattern(shape, n);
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
