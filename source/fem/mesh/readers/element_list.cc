#include "fem/mesh/readers/element_list.h"

#include <algorithm>
#include <tuple>

namespace stepwell::meshing
{
namespace
{
/// The reference coordinates of all nodes, doubled, with a space after each node.
std::string_view positions(CellShape shape, int n_nodes, NodeOrder order)
{
  const bool gmsh = order == NodeOrder::gmsh;
  if (shape == CellShape::prism())
    return gmsh ? "000 200 020 002 202 022 100 010 001 110 201 021 102 012 112 101 011 111 "
                : "000 200 020 002 202 022 100 110 010 102 112 012 001 201 021 101 111 011 ";
  if (shape == CellShape::pyramid())
    return gmsh ? "000 200 220 020 002 100 010 001 210 101 120 111 011 110 "
                : "000 200 220 020 002 100 210 120 010 001 101 111 011 110 ";
  if (shape.dimension < 2)
    return n_nodes == 3 && order == NodeOrder::abaqus ? "000 100 200 " : "000 200 100 ";
  if (shape.dimension == 2)
    return shape.simplex ? "000 200 020 100 110 010 " : "000 200 220 020 100 210 120 010 110 ";
  if (shape.simplex)
    return gmsh ? "000 200 020 002 100 110 010 001 011 101 "
                : "000 200 020 002 100 110 010 001 101 011 ";
  if (gmsh)
    return "000 200 220 020 002 202 222 022 100 010 001 210 201 120 221 021 102 012 212 122 "
           "110 101 011 211 121 112 111 ";
  if (order == NodeOrder::vtk)
    return "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 001 201 221 021 "
           "011 211 101 121 110 112 111 ";
  return "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 001 201 221 021 "
         "111 110 112 101 211 121 011 ";
}

/// The same for order 3, tripled.
std::string_view cubic_positions(CellShape shape)
{
  if (shape.dimension == 1)
    return "000 300 100 200 ";
  if (shape.dimension == 2)
    return shape.simplex ? "000 300 030 100 200 210 120 020 010 110 "
                         : "000 300 330 030 100 200 310 320 230 130 020 010 110 210 220 120 ";
  if (shape.simplex)
    return "000 300 030 003 100 200 210 120 020 010 002 001 012 021 102 201 110 101 011 111 ";
  return "000 300 330 030 003 303 333 033 100 200 010 020 001 002 310 320 301 302 230 130 331 332 "
         "031 032 103 203 013 023 313 323 233 133 110 120 220 210 101 201 202 102 011 012 022 021 "
         "311 321 322 312 231 131 132 232 113 213 223 123 111 211 221 121 112 212 222 122 ";
}

/// @p text has the coordinates of the nodes, times @p factor.
ElementType make_type(CellShape shape, std::string_view text, double factor)
{
  const int n_nodes = text.size() / 4;
  const int degree = n_nodes == shape.n_vertices() ? 1 : static_cast<int>(factor);
  ElementType type{shape, degree, {}, std::vector<int>(shape.n_vertices())};
  for (int i = 0; i < n_nodes; ++i)
  {
    const std::string_view digits = text.substr(4 * i, 3);
    const Point point{(digits[0] - '0') / factor, (digits[1] - '0') / factor,
                      (digits[2] - '0') / factor};
    type.nodes.push_back(shape.nearest_node(degree, point));
    if (std::ranges::all_of(point, [](double x) { return x == 0 || x == 1; }))
      type.vertices[shape.nearest_node(1, point)] = i;
  }
  return type;
}
} // namespace

const char *const supported_elements =
    "A mesh must be made of lines, triangles, quadrilaterals, tetrahedra, pyramids, prisms or "
    "hexahedra, of order 1 or 2. A .msh file may also have order 3, with all nodes and no pyramids "
    "or prisms. In Gmsh, set Mesh.ElementOrder to 3 at most, for order 3 with "
    "Mesh.SecondOrderIncomplete = 0.";

const ElementType *find_element_type(int dimension, int n_nodes, NodeOrder order)
{
  static const auto types = []
  {
    const std::vector<std::pair<CellShape, std::vector<int>>> kinds{
        {{0, false}, {1}},
        {{1, false}, {2, 3}},
        {{2, true}, {3, 6}},
        {{2, false}, {4, 8, 9}},
        {{3, true}, {4, 10}},
        {{3, false}, {8, 20, 27}},
        {CellShape::prism(), {6, 15, 18}},
        {CellShape::pyramid(), {5, 13, 14}}};
    std::map<std::tuple<int, int, NodeOrder>, ElementType> all;
    for (const auto &kind : kinds)
      for (const int n : kind.second)
        for (const NodeOrder habit : {NodeOrder::gmsh, NodeOrder::vtk, NodeOrder::abaqus})
          all[{kind.first.dimension, n, habit}] =
              make_type(kind.first, positions(kind.first, n, habit).substr(0, 4 * n), 2);
    return all;
  }();
  const auto found = types.find({dimension, n_nodes, order});
  return found == types.end() ? nullptr : &found->second;
}

const ElementType &cubic_element_type(CellShape shape)
{
  const auto make = [](CellShape kind) { return make_type(kind, cubic_positions(kind), 3); };
  static const std::array types{make({1, false}), make({2, true}), make({2, false}),
                                make({3, true}), make({3, false})};
  return *std::ranges::find(types, shape, &ElementType::shape);
}

void ElementList::add_node(std::int64_t tag, const Point &point, const Scanner &place)
{
  if (!node_of_tag_.emplace(tag, nodes.size()).second)
    place.fail("Node " + std::to_string(tag) + " is defined twice.");
  nodes.push_back(point);
}

std::uint32_t ElementList::node(std::int64_t tag, const Scanner &place) const
{
  const auto found = node_of_tag_.find(tag);
  if (found == node_of_tag_.end())
    place.fail("Node " + std::to_string(tag) + " is used, but the file has not defined it.");
  return found->second;
}

std::vector<std::uint32_t> ElementList::vertices_of(const Element &element) const
{
  std::vector<std::uint32_t> vertices(element.type->vertices.size());
  for (std::size_t i = 0; i < vertices.size(); ++i)
    vertices[i] = nodes_of(element)[element.type->vertices[i]];
  return vertices;
}

ElementList::Set &ElementList::numbered_set(int dimension, std::int64_t number)
{
  const auto found = set_of_number_.try_emplace({dimension, number}, sets.size());
  if (found.second)
    sets.push_back({{.number = std::to_string(number)}, dimension});
  return sets[found.first->second];
}

void ElementList::add_last_to_set(std::int64_t number)
{
  numbered_set(elements.back().type->shape.dimension, number)
      .members.push_back(elements.size() - 1);
}
} // namespace stepwell::meshing
