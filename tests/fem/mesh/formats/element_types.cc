#include "fem/mesh/fixtures.h"

#include "fem/mesh/formats/mending.h"

#include <set>

using namespace stepwell;
using namespace stepwell::meshing;

BOOST_AUTO_TEST_SUITE(element_types)

BOOST_AUTO_TEST_CASE(nodes_lie_where_the_formats_put_them)
{
  // The reference coordinates times the degree, from the formats' figures.
  const std::string brick = "000 200 220 020 002 202 222 022 ", wedge = "000 200 020 002 202 022 ";
  const std::vector<std::tuple<CellShape, NodeOrder, std::string>> kinds{
      {{3, false},
       NodeOrder::exodus,
       brick + "100 210 120 010 001 201 221 021 102 212 122 012 111 110 112 011 211 101 121 "},
      {{3, false},
       NodeOrder::vtk,
       brick + "100 210 120 010 102 212 122 012 001 201 221 021 011 211 101 121 110 112 111 "},
      {{3, false},
       NodeOrder::abaqus,
       brick + "100 210 120 010 102 212 122 012 001 201 221 021 111 110 112 101 211 121 011 "},
      {{3, false},
       NodeOrder::unv,
       "000 100 200 210 220 120 020 010 001 201 221 021 002 102 202 212 222 122 022 012 "},
      {{3, true}, NodeOrder::unv, "000 100 200 110 020 010 001 101 011 002 "},
      {CellShape::prism(), NodeOrder::gmsh,
       wedge + "100 010 001 110 201 021 102 012 112 101 011 111 "},
      {CellShape::prism(), NodeOrder::vtk,
       wedge + "100 110 010 102 112 012 001 201 021 101 111 011 "},
      {CellShape::prism(), NodeOrder::exodus, wedge + "100 110 010 001 201 021 102 112 012 "},
      {CellShape::pyramid(), NodeOrder::gmsh,
       "000 200 220 020 002 100 010 001 210 101 120 111 011 110 "},
      {CellShape::pyramid(), NodeOrder::exodus,
       "000 200 220 020 002 100 210 120 010 001 101 111 011 "},
      {{2, false},
       NodeOrder::vtk,
       "000 300 330 030 100 200 310 320 130 230 010 020 110 210 120 220 "},
      {{2, true}, NodeOrder::gmsh, "000 400 040 100 200 300 310 220 130 030 020 010 110 210 120 "}};
  for (const auto &[shape, order, digits] : kinds)
  {
    const int n = digits.size() / 4;
    const ElementType *type = complete_element_type(shape, n, order);
    type = type != nullptr ? type : find_element_type(shape.dimension, n, order);
    BOOST_REQUIRE(type != nullptr && type->shape == shape);
    for (int i = 0; i < n; ++i)
    {
      const auto at = [&, text = digits](int d)
      { return 1. * (text[4 * i + d] - '0') / type->degree; };
      BOOST_TEST(type->nodes[i] == shape.nearest_node(type->degree, {at(0), at(1), at(2)}),
                 digits << "node " << i);
    }
  }
}

BOOST_AUTO_TEST_CASE(every_order_lists_each_node_once)
{
  for (const CellShape shape :
       {CellShape{1}, {2}, {3}, {2, true}, {3, true}, CellShape::prism(), CellShape::pyramid()})
    for (int degree = 1; degree <= shape.highest_degree(); ++degree)
      for (const NodeOrder order : {NodeOrder::gmsh, NodeOrder::vtk})
      {
        const std::vector<int> &nodes =
            complete_element_type(shape, shape.n_nodes(degree), order)->nodes;
        BOOST_TEST(std::ssize(std::set(nodes.begin(), nodes.end())) == shape.n_nodes(degree));
      }
}

BOOST_AUTO_TEST_CASE(a_collapsed_cell_becomes_the_shape_that_is_left)
{
  const std::vector<std::pair<std::vector<std::uint32_t>, std::size_t>> cases{
      {{0, 1, 2, 2, 3, 4, 5, 5}, 6}, {{0, 1, 2, 3, 4, 4, 5, 5}, 6}, {{0, 1, 2, 3, 4, 4, 4, 4}, 5},
      {{0, 1, 2, 2, 3, 3, 3, 3}, 4}, {{0, 1, 2, 3, 3, 3}, 4},       {{0, 1, 2, 3, 4, 5, 6, 6}, 8}};
  for (const auto &[nodes, n_left] : cases)
  {
    ElementList list;
    auto next = nodes.begin();
    list.add_element(1, *find_element_type(3, nodes.size(), NodeOrder::vtk),
                     [&] { return *next++; });
    const auto edges = [&]
    {
      std::set<std::pair<std::uint32_t, std::uint32_t>> ends;
      const std::vector<std::uint32_t> vertices = list.vertices_of(list.elements[0]);
      for (const auto &[a, b] : list.elements[0].type->shape.edges())
        if (vertices[a] != vertices[b])
          ends.insert(std::minmax(vertices[a], vertices[b]));
      return ends;
    };
    const auto before = edges();
    reduce_collapsed_elements(list);
    BOOST_TEST(list.elements[0].type->nodes.size() == n_left);
    BOOST_TEST((edges() == before));
  }
}

BOOST_AUTO_TEST_SUITE_END()
