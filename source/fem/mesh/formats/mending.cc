#include "fem/mesh/formats/mending.h"

#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace stepwell::meshing
{
namespace
{
using Element = ElementList::Element;
using Nodes = std::vector<std::uint32_t>;
using Edge = std::pair<std::uint32_t, std::uint32_t>;

/// The place in an element's list of the node half-way between two of its vertices.
int middle_of(const ElementType &type, int a, int b)
{
  const std::vector<Point> corners = type.shape.nodes(1);
  const int node = type.shape.nearest_node(2, mean(std::array{corners[a], corners[b]}));
  return std::ranges::find(type.nodes, node) - type.nodes.begin();
}

/// Looks for the order of the distinct vertices in which the edges that are left are those of the
/// smaller shape.
void reduce(ElementList &list, Element &element, Nodes distinct)
{
  const ElementType &old = *element.type;
  const int dimension = old.shape.dimension;
  const ElementType *type = find_element_type(dimension, distinct.size(), NodeOrder::vtk);
  if (type == nullptr || type->degree > 1 || old.degree > 2)
    return;
  const std::vector<std::array<int, 2>> edges = type->shape.edges();
  if (old.degree == 2)
    type = find_element_type(dimension, distinct.size() + edges.size(), NodeOrder::vtk);

  const Nodes vertices = list.vertices_of(element);
  std::map<Edge, std::uint32_t> middles;
  for (const auto &[a, b] : old.shape.edges())
    if (vertices[a] != vertices[b])
      middles[std::minmax(vertices[a], vertices[b])] =
          old.degree == 2 ? list.nodes_of(element)[middle_of(old, a, b)] : 0;
  const auto is_left = [&](std::array<int, 2> edge)
  { return middles.contains(std::minmax(distinct[edge[0]], distinct[edge[1]])); };
  if (middles.size() != edges.size())
    return;
  while (!std::ranges::all_of(edges, is_left))
    if (!std::ranges::next_permutation(distinct).found)
      return;

  element.type = type;
  const std::span<std::uint32_t> nodes = list.nodes_of(element);
  for (std::size_t i = 0; i < distinct.size(); ++i)
    nodes[type->vertices[i]] = distinct[i];
  for (std::size_t i = 0; type->degree == 2 && i < edges.size(); ++i)
    nodes[middle_of(*type, edges[i][0], edges[i][1])] =
        middles.at(std::minmax(distinct[edges[i][0]], distinct[edges[i][1]]));
}
} // namespace

int highest_dimension(const ElementList &list)
{
  int dimension = 0;
  for (const Element &element : list.elements)
    dimension = std::max(dimension, element.type->shape.dimension);
  return dimension;
}

std::vector<ElementList::Set> by_dimension(const ElementList &list, const Group &elements)
{
  std::vector<ElementList::Set> pieces;
  for (int dimension = 0; dimension < 4; ++dimension)
  {
    ElementList::Set piece{{elements.name, elements.number}, dimension};
    for (const std::uint32_t member : elements.members)
      if (list.elements[member].type->shape.dimension == dimension)
        piece.members.push_back(member);
    if (!piece.members.empty())
      pieces.push_back(std::move(piece));
  }
  return pieces;
}

std::uint32_t add_side(ElementList &list, std::uint32_t element, std::string_view vertices)
{
  const Element whole = list.elements[element];
  const char *vertex = vertices.data();
  list.add_element(
      whole.tag,
      *find_element_type(whole.type->shape.dimension - 1, vertices.size(), NodeOrder::vtk),
      [&]
      {
        // A line of order 2 may list its middle second.
        const int i = *vertex++ - '0';
        return list.nodes_of(whole)[whole.type->shape.dimension == 1 ? whole.type->vertices[i] : i];
      });
  return list.elements.size() - 1;
}

void reduce_collapsed_elements(ElementList &list)
{
  Nodes distinct;
  for (Element &element : list.elements)
  {
    if (element.type->shape.simplex || element.type->shape.dimension < 2)
      continue;
    distinct.clear();
    for (const int place : element.type->vertices)
      distinct.push_back(list.nodes_of(element)[place]);
    std::ranges::sort(distinct);
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    if (distinct.size() < element.type->vertices.size())
      reduce(list, element, distinct);
  }
}

bool is_exploded(const ElementList &list)
{
  Nodes parent(list.nodes.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](std::uint32_t node)
  {
    while (parent[node] != node)
      node = parent[node] = parent[parent[node]];
    return node;
  };
  for (const Element &element : list.elements)
    for (const std::uint32_t node : list.nodes_of(element))
      parent[root(node)] = root(list.nodes_of(element)[0]);

  const int dimension = highest_dimension(list);
  Nodes sizes(list.nodes.size());
  for (const Element &element : list.elements)
    if (element.type->shape.dimension == dimension)
      ++sizes[root(list.nodes_of(element)[0])];
  std::erase(sizes, 0);
  // Two equal bodies are more likely to be in contact.
  return sizes.size() > 1 && std::ranges::count(sizes, sizes[0]) == std::ssize(sizes) &&
         (sizes.size() > 2 || sizes[0] == 1);
}

std::size_t join_coincident_nodes(ElementList &list)
{
  // A fraction of the shortest distance within an element allows for a file's few digits.
  double tolerance = std::numeric_limits<double>::infinity();
  for (const Element &element : list.elements)
    for (const int a : element.type->vertices)
      for (const std::uint32_t b : list.nodes_of(element))
        if (const double length = distance(list.nodes[list.nodes_of(element)[a]], list.nodes[b]);
            length > 0)
          tolerance = std::min(tolerance, 2e-3 * length);
  if (std::isinf(tolerance))
    return 0;

  // Close nodes are close along any direction, and few others are along an oblique one.
  std::vector<std::pair<double, std::uint32_t>> order(list.nodes.size());
  for (std::uint32_t node = 0; node < order.size(); ++node)
    order[node] = {dot(list.nodes[node], {0.318309886, 0.271828183, 0.141421356}), node};
  std::ranges::sort(order);
  Nodes kept(list.nodes.size());
  std::size_t n_kept = 0;
  for (const auto &[height, node] : order)
  {
    kept[node] = node;
    for (std::size_t i = n_kept; i-- > 0 && height - order[i].first <= tolerance / 2;)
      if (distance(list.nodes[node], list.nodes[order[i].second]) <= tolerance)
        kept[node] = order[i].second;
    if (kept[node] == node)
      order[n_kept++] = {height, node};
  }
  for (const Element &element : list.elements)
    for (std::uint32_t &node : list.nodes_of(element))
      node = kept[node];
  return order.size() - n_kept;
}

void warn_of_hanging_nodes(ElementList &list)
{
  const CellShape shape{highest_dimension(list)};
  if (shape.dimension < 2)
    return;
  const std::vector<std::array<int, 2>> edges = shape.edges();
  const auto for_each_edge = [&](const auto &visit)
  {
    for (const Element &element : list.elements)
      for (std::size_t i = 0; element.type->shape == shape && i < edges.size(); ++i)
      {
        const std::uint32_t a = list.nodes_of(element)[element.type->vertices[edges[i][0]]],
                            b = list.nodes_of(element)[element.type->vertices[edges[i][1]]];
        visit(a, b);
        visit(b, a);
      }
  };

  // Such a node has fewer cells round it than a regular one, and lies between two neighbours.
  std::vector<int> n_ends(list.nodes.size());
  for_each_edge([&](std::uint32_t a, std::uint32_t) { ++n_ends[a]; });
  std::vector<Edge> spokes;
  for_each_edge(
      [&](std::uint32_t a, std::uint32_t b)
      {
        if (n_ends[a] < shape.dimension * shape.n_vertices())
          spokes.emplace_back(a, b);
      });
  std::ranges::sort(spokes);
  spokes.erase(std::unique(spokes.begin(), spokes.end()), spokes.end());
  std::vector<Edge> spans;
  std::vector<bool> starts_span(list.nodes.size());
  for (auto a = spokes.begin(); a != spokes.end(); ++a)
    for (auto b = a + 1; b != spokes.end() && b->first == a->first; ++b)
      if (const std::array ends{list.nodes[a->second], list.nodes[b->second]};
          distance(mean(ends), list.nodes[a->first]) < 0.02 * distance(ends[0], ends[1]))
      {
        spans.emplace_back(a->second, b->second);
        starts_span[a->second] = true;
      }
  std::ranges::sort(spans);

  std::optional<Point> found;
  for_each_edge(
      [&](std::uint32_t a, std::uint32_t b)
      {
        if (starts_span[a] && std::ranges::binary_search(spans, Edge(a, b)))
          found = mean(std::array{list.nodes[a], list.nodes[b]});
      });
  if (found)
    list.warnings.push_back("A node hangs in the middle of an edge at " + to_text(*found, 3) +
                            ", so the mesh has a crack there, through which nothing passes. If it "
                            "is from an adaptive run, read the mesh that the run began with.");
}

void warn_of_skipped_elements(ElementList &list, const std::map<std::string, std::size_t> &skipped)
{
  const int dimension = highest_dimension(list);
  std::vector<bool> in_cell(list.nodes.size());
  for (const Element &element : list.elements)
    if (element.type->shape.dimension == dimension)
      for (const std::uint32_t node : list.nodes_of(element))
        in_cell[node] = true;
  std::map<std::string, std::size_t> outside;
  for (const Element &element : list.elements)
    if (element.type->shape.dimension > 0 &&
        !std::ranges::all_of(element.type->vertices,
                             [&](int place) { return in_cell[list.nodes_of(element)[place]]; }))
      ++outside[element.type->shape.plural()];

  std::vector<std::string> items;
  items.reserve(skipped.size() + outside.size());
  for (const auto &[type, count] : skipped)
    items.push_back(std::to_string(count) + " of the type " + type);
  for (const auto &[shape, count] : outside)
    items.push_back(std::to_string(count) + " of the " + shape + ", which lie off the cells");
  if (!items.empty() && dimension == 0)
    throw InputError(
        "The file has no cells, but only elements without a shape: " + join(items, "; ") + ".");
  if (!items.empty())
    list.warnings.push_back(
        "Elements that are no part of the body are skipped: " + join(items, "; ") +
        ". What they add, such as a mass or a stiffness, must be in the form.");
}
} // namespace stepwell::meshing
