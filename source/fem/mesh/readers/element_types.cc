#include "fem/mesh/readers/element_list.h"

#include <algorithm>
#include <mutex>
#include <tuple>

namespace stepwell::meshing
{
namespace
{
/// The vertices, in the order that all formats agree on.
std::vector<Point> corners_of(CellShape shape)
{
  std::vector<Point> corners = shape.nodes(1);
  if (shape.simplex || shape == CellShape::prism())
    return corners;
  for (std::size_t i = 3; i < corners.size(); i += 4)
    std::swap(corners[i - 1], corners[i]);
  return corners;
}

/// The vertices, edges, faces and the inside of an element, each by its corners, in the order in
/// which a format lists their nodes.
std::string_view parts_of(CellShape shape, NodeOrder order)
{
  using enum NodeOrder;
  if (shape.dimension == 0)
    return "0";
  if (shape.dimension == 1)
    return order == abaqus || order == unv ? "0 01 1" : "0 1 01";
  if (shape.dimension == 2 && shape.simplex)
    return order == unv ? "0 01 1 12 2 20" : "0 1 2 01 12 20 012";
  if (shape.dimension == 2)
    return order == unv   ? "0 01 1 12 2 23 3 30 0123"
           : order == vtk ? "0 1 2 3 01 12 32 03 0123"
                          : "0 1 2 3 01 12 23 30 0123";
  if (shape.simplex)
    return order == unv    ? "0 01 1 12 2 20 03 13 23 3"
           : order == gmsh ? "0 1 2 3 01 12 20 30 32 31 021 013 032 312 0123"
                           : "0 1 2 3 01 12 20 03 13 23 013 231 032 021 0123";
  if (shape == CellShape::pyramid())
    return order == unv    ? "0 01 1 12 2 23 3 30 04 14 24 34 4 0123"
           : order == gmsh ? "0 1 2 3 4 01 03 04 12 14 23 24 34 0123"
                           : "0 1 2 3 4 01 12 23 30 04 14 24 34 0123";
  if (shape == CellShape::prism())
    return order == unv      ? "0 01 1 12 2 20 03 14 25 3 34 4 45 5 53 0143 1254 2035"
           : order == gmsh   ? "0 1 2 3 4 5 01 02 03 12 14 25 34 35 45 0143 0352 1254"
           : order == exodus ? "0 1 2 3 4 5 01 12 20 03 14 25 34 45 53 0143 1254 2035"
                             : "0 1 2 3 4 5 01 12 20 34 45 53 03 14 25 0143 1254 2035";
  switch (order)
  {
  case gmsh:
    return "0 1 2 3 4 5 6 7 01 03 04 12 15 23 26 37 45 47 56 67 0321 0154 0473 1265 2376 4567 "
           "01234567";
  case vtk:
    return "0 1 2 3 4 5 6 7 01 12 32 03 45 56 76 47 04 15 26 37 0374 1265 0154 3267 0123 4567 "
           "01234567";
  case abaqus:
    return "0 1 2 3 4 5 6 7 01 12 23 30 45 56 67 74 04 15 26 37 01234567 0123 4567 0154 1265 2376 "
           "0374";
  case exodus:
    return "0 1 2 3 4 5 6 7 01 12 23 30 04 15 26 37 45 56 67 74 01234567 0123 4567 0374 1265 0154 "
           "2376";
  default:
    return "0 01 1 12 2 23 3 30 04 15 26 37 4 45 5 56 6 67 7 74";
  }
}

void append_nodes(CellShape shape, const std::vector<Point> &corners, int degree, NodeOrder order,
                  std::vector<Point> &nodes);

/// The nodes inside an edge, a face or a cell. They form an element of lower degree, but in VTK's
/// tensor cells they run row by row.
void append_inner_nodes(CellShape shape, std::vector<Point> corners, int degree, NodeOrder order,
                        std::vector<Point> &nodes)
{
  const int inner = degree - (shape.simplex ? shape.n_vertices() : 2);
  if (inner < 0)
    return;
  const Point centre = mean(corners);
  if (inner == 0)
    return nodes.push_back(centre);
  for (Point &corner : corners)
    for (int d = 0; d < 3; ++d)
      corner[d] = centre[d] + (corner[d] - centre[d]) * inner / degree;
  if (shape.dimension > 1 && (shape.simplex || order != NodeOrder::vtk))
    return append_nodes(shape, corners, inner, order, nodes);

  constexpr int neighbours[] = {1, 3, 4};
  for (int i = 0; i < shape.n_nodes(inner); ++i)
  {
    Point &node = nodes.emplace_back(corners[0]);
    for (int axis = 0, rest = i; axis < shape.dimension; ++axis, rest /= inner + 1)
      for (int d = 0; d < 3; ++d)
        node[d] += (corners[neighbours[axis]][d] - corners[0][d]) * (rest % (inner + 1)) / inner;
  }
}

void append_nodes(CellShape shape, const std::vector<Point> &corners, int degree, NodeOrder order,
                  std::vector<Point> &nodes)
{
  std::vector<Point> part;
  for (const char digit : std::string(parts_of(shape, order)) + ' ')
  {
    if (digit != ' ')
    {
      part.push_back(corners[digit - '0']);
      continue;
    }
    if (part.size() == 1)
      nodes.push_back(part[0]);
    else if (part.size() == corners.size())
      append_inner_nodes(shape, part, degree, order, nodes);
    else
      append_inner_nodes({part.size() == 2 ? 1 : 2, part.size() == 3}, part, degree, order, nodes);
    part.clear();
  }
}

/// With the first @p n_nodes of the format's nodes. Null if it has fewer.
const ElementType *make_type(CellShape shape, int degree, std::size_t n_nodes, NodeOrder order)
{
  static std::mutex mutex;
  static std::map<std::tuple<int, int, int, std::size_t, NodeOrder>, ElementType> types;
  const std::lock_guard lock(mutex);
  ElementType &type = types[{shape.dimension, shape.n_vertices(), degree, n_nodes, order}];
  if (type.nodes.empty())
  {
    type = {shape, degree};
    std::vector<Point> nodes;
    append_nodes(shape, corners_of(shape), degree, order, nodes);
    for (std::size_t i = 0; i < std::min(n_nodes, nodes.size()); ++i)
      type.nodes.push_back(shape.nearest_node(degree, nodes[i]));
    for (const Point &vertex : shape.nodes(1))
      type.vertices.push_back(std::ranges::find(nodes, vertex) - nodes.begin());
  }
  return type.nodes.size() == n_nodes ? &type : nullptr;
}
} // namespace

const char *const supported_elements =
    "A mesh is made of lines, triangles, quadrilaterals, tetrahedra, hexahedra, prisms and "
    "pyramids, of order 1 or 2. In a Gmsh or VTK file all but the last two may be of order up to "
    "6, or 4 for tetrahedra, if they have all their nodes.";

const ElementType *find_element_type(int dimension, int n_nodes, NodeOrder order)
{
  // Each shape with its counts of nodes of order 2: without and with those of faces.
  static const std::tuple<CellShape, int, int> kinds[] = {{{0, false}, 1, 1},
                                                          {{1, false}, 3, 3},
                                                          {{2, true}, 6, 6},
                                                          {{2, false}, 8, 9},
                                                          {{3, true}, 10, 10},
                                                          {{3, false}, 20, 27},
                                                          {CellShape::prism(), 15, 18},
                                                          {CellShape::pyramid(), 13, 14}};
  for (const auto &[shape, fewer, more] : kinds)
    if (shape.dimension == dimension && n_nodes == shape.n_vertices())
      return make_type(shape, 1, n_nodes, NodeOrder::vtk);
    else if (shape.dimension == dimension && (n_nodes == fewer || n_nodes == more))
      return make_type(shape, 2, n_nodes, order);
  return nullptr;
}

const ElementType *complete_element_type(CellShape shape, int n_nodes, NodeOrder order)
{
  for (int degree = 1; degree <= shape.highest_degree(); ++degree)
    if (shape.n_nodes(degree) == n_nodes)
      return make_type(shape, degree, n_nodes, degree == 1 ? NodeOrder::vtk : order);
  return nullptr;
}
} // namespace stepwell::meshing
