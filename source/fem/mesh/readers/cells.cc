#include "fem/mesh/readers/cells.h"
#include "fem/element/lagrange_basis.h"
#include "fem/mesh/coarse/orientation.h"

#include <stepwell/error.h>

#include <algorithm>
#include <bit>
#include <cmath>

namespace stepwell::meshing
{
namespace
{
using Element = ElementList::Element;

const char *const only_groups_are_saved =
    "Once there is any physical group, Gmsh saves only the elements that are in one.";

/// The one type of the elements of the highest dimension.
const ElementType &cell_type(const ElementList &list)
{
  const auto top = std::max_element(list.elements.begin(), list.elements.end(),
                                    [](const Element &a, const Element &b)
                                    { return a.type->shape.dimension < b.type->shape.dimension; });
  if (top == list.elements.end() || top->type->shape.dimension == 0)
    throw InputError(std::string("The file has no cells. Mesh the model before you save it, and "
                                 "put its surfaces or volumes in a physical group. ") +
                     only_groups_are_saved);
  const CellShape shape = top->type->shape;
  for (const Element &element : list.elements)
  {
    if (element.type->shape.dimension < shape.dimension || element.type == top->type)
      continue;
    if (element.type->shape == shape)
      throw InputError("The mesh mixes " + shape.plural() + " of different orders. Give all " +
                       "cells one order; in Gmsh, by Mesh.ElementOrder.");
    throw InputError("The mesh mixes " + shape.plural() + " and " + element.type->shape.plural() +
                     ", but all cells must have one shape. In Gmsh, leave out 'Recombine' to get " +
                     "only simplices, or set Mesh.SubdivisionAlgorithm = " +
                     std::to_string(shape.dimension - 1) + " to get only " +
                     CellShape{shape.dimension}.plural() + ".");
  }
  if (shape.is_hybrid())
    throw InputError("Meshes of " + shape.plural() + " are not supported.");
  return *top->type;
}

/// Gives a serendipity cell its missing nodes, by Coons's blending of the ones around them.
void blend_missing_nodes(std::span<Point> nodes, int dimension)
{
  constexpr int strides[] = {1, 3, 9};
  for (int order = 2; order <= dimension; ++order)
    for (int node = 0; node < static_cast<int>(nodes.size()); ++node)
    {
      unsigned midway = 0;
      for (int d = 0; d < dimension; ++d)
        midway |= (node / strides[d] % 3 == 1 ? 1U : 0U) << d;
      if (std::popcount(midway) != order)
        continue;
      // Each node around it that is k steps away counts with -(-1/2)^k.
      std::vector<double> weights(nodes.size());
      for (int other = 0; other < static_cast<int>(nodes.size()); ++other)
      {
        weights[other] = other == node ? 0 : -1;
        for (int d = 0; d < dimension; ++d)
          if (other / strides[d] % 3 != node / strides[d] % 3)
            weights[other] *= (midway >> d & 1) != 0 ? -0.5 : 0;
      }
      nodes[node] = combine(weights, nodes);
    }
}

/// [node][node of a file]: a file spaces the nodes of a tensor cell equally, and a CellShape does
/// not. Empty where that makes no difference.
std::vector<std::vector<double>> respacing_weights(CellShape shape, int degree)
{
  std::vector<std::vector<double>> weights;
  if (shape.simplex || degree < 3)
    return weights;
  std::vector<double> abscissae(degree + 1);
  for (int i = 0; i <= degree; ++i)
    abscissae[i] = 1. * i / degree;
  for (const Point &node : shape.nodes(degree))
  {
    std::vector<double> &row = weights.emplace_back(shape.n_nodes(degree), 1.);
    for (int i = 0; i < std::ssize(row); ++i)
      for (int d = 0, rest = i; d < shape.dimension; ++d, rest /= degree + 1)
        row[i] *= lagrange_polynomial(abscissae, rest % (degree + 1), node[d])[0];
  }
  return weights;
}

void append_curved_nodes(const ElementList &list, const Element &element,
                         const std::vector<std::vector<double>> &respacing, CoarseMesh &mesh)
{
  std::vector<Point> nodes(mesh.shape.n_nodes(mesh.curved_degree));
  for (std::size_t i = 0; i < element.type->nodes.size(); ++i)
    nodes[element.type->nodes[i]] = list.nodes[list.nodes_of(element)[i]];
  if (element.type->nodes.size() < nodes.size())
    blend_missing_nodes(nodes, mesh.shape.dimension);
  for (std::size_t i = 0; i < nodes.size(); ++i)
    mesh.curved_nodes.push_back(respacing.empty() ? nodes[i] : combine(respacing[i], nodes));
}

/// Drops the directions in which a mesh of lines or surface cells has no extent.
void flatten(CoarseMesh &mesh)
{
  const Box box = Box::around(mesh.degree() > 1 ? mesh.curved_nodes : mesh.vertices);
  const std::size_t dimension = mesh.shape.dimension;
  std::string axes = "xyz";
  for (int d = 2; d >= 0 && axes.size() > dimension; --d)
    if (box.upper[d] - box.lower[d] <= 1e-6 * distance(box.lower, box.upper))
      axes.erase(d, 1);
  if (axes.size() > dimension)
    throw InputError("The file's only cells are " + mesh.shape.plural() + ", and they do not lie " +
                     (dimension == 1 ? "along an axis. For a 2D mesh, run gmsh -2 and put the "
                                       "surfaces in a physical group. "
                                     : "in a plane of constant x, y or z. For a 2D mesh, rotate "
                                       "the model into the xy plane. For a 3D mesh, run gmsh -3 "
                                       "and put the volumes in a physical group. ") +
                     only_groups_are_saved);

  for (std::vector<Point> *points : {&mesh.vertices, &mesh.curved_nodes})
    for (Point &point : *points)
      for (std::size_t d = 0; d < 3; ++d)
        point[d] = d < dimension ? point[axes[d] - 'x'] : 0;
  for (std::size_t d = 0; d < dimension; ++d)
    if (axes[d] != "xyz"[d])
      mesh.warnings.push_back("The mesh is " + std::to_string(dimension) + "D, so the file's " +
                              axes[d] + " is called " + "xyz"[d] + " in the problem.");
}

bool is_straight(const CoarseMesh &mesh)
{
  const LagrangeBasis linear(mesh.shape, 1);
  const std::vector<Point> reference = mesh.shape.nodes(mesh.degree());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
  {
    const std::vector<Point> corners = mesh.corners(cell);
    for (std::size_t i = 0; i < reference.size(); ++i)
      if (distance(linear.map(corners, reference[i]),
                   mesh.curved_nodes[cell * reference.size() + i]) >
          1e-9 * distance(corners.front(), corners.back()))
        return false;
  }
  return true;
}

void check_distinct_vertices(const CoarseMesh &mesh, const CellNamer &name)
{
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
  {
    const std::span<const std::uint32_t> vertices = mesh.vertices_of(cell);
    for (const std::uint32_t vertex : vertices)
      if (std::count(vertices.begin(), vertices.end(), vertex) > 1)
        throw InputError(name(cell) + " lists a node twice. Remesh without collapsed cells.");
  }
}

/// Shapes that were meshed apart look joined, but nothing passes between them.
void warn_of_cracks(CoarseMesh &mesh)
{
  const Box box = Box::around(mesh.vertices);
  const double spacing = 1e-9 * distance(box.lower, box.upper);
  std::vector<std::pair<Point, std::uint32_t>> places(mesh.vertices.size());
  for (std::uint32_t i = 0; i < places.size(); ++i)
  {
    places[i].second = i;
    for (int d = 0; d < 3; ++d)
      places[i].first[d] = std::round((mesh.vertices[i][d] - box.lower[d]) / spacing);
  }
  std::sort(places.begin(), places.end());
  const auto twins =
      std::adjacent_find(places.begin(), places.end(),
                         [](const auto &a, const auto &b) { return a.first == b.first; });
  if (twins != places.end())
    mesh.warnings.push_back("Two nodes lie at " +
                            to_text(mesh.vertices[twins->second], mesh.shape.dimension) +
                            ", so the mesh has a crack there. If that is not meant, join the "
                            "shapes in Gmsh with 'Coherence' or 'BooleanFragments'.");
}
} // namespace

AssembledCells assemble_cells(const ElementList &list)
{
  const ElementType &type = cell_type(list);
  constexpr std::uint32_t unused = AssembledCells::unused;
  AssembledCells result{{type.shape},
                        std::vector(list.nodes.size(), unused),
                        std::vector(list.elements.size(), unused)};
  CoarseMesh &mesh = result.mesh;
  mesh.curved_degree = type.degree;
  const std::vector<std::vector<double>> respacing = respacing_weights(type.shape, type.degree);

  // Gmsh 2.2 repeats an element for each group that it is in.
  std::map<std::vector<std::uint32_t>, std::uint32_t> cell_with_vertices;
  std::vector<std::int64_t> tags;
  for (std::size_t i = 0; i < list.elements.size(); ++i)
  {
    const Element &element = list.elements[i];
    if (element.type != &type)
      continue;
    const std::vector<std::uint32_t> nodes = list.vertices_of(element);
    std::vector<std::uint32_t> sorted = nodes;
    std::sort(sorted.begin(), sorted.end());
    const auto found = cell_with_vertices.emplace(std::move(sorted), tags.size());
    result.cell_of_element[i] = found.first->second;
    if (!found.second)
      continue;
    tags.push_back(element.tag);
    for (const std::uint32_t node : nodes)
    {
      if (result.vertex_of_node[node] == unused)
      {
        result.vertex_of_node[node] = mesh.vertices.size();
        mesh.vertices.push_back(list.nodes[node]);
      }
      mesh.cells.push_back(result.vertex_of_node[node]);
    }
    if (type.degree > 1)
      append_curved_nodes(list, element, respacing, mesh);
  }

  flatten(mesh);
  if (mesh.degree() > 1 && is_straight(mesh))
    mesh.curved_nodes = {};
  const CellNamer name = [&](std::size_t cell)
  {
    return "Element " + std::to_string(tags[cell]) + ", at " +
           to_text(mean(mesh.corners(cell)), mesh.shape.dimension) + ",";
  };
  check_distinct_vertices(mesh, name);
  make_cells_positive(mesh);
  check_jacobians(mesh, name);
  check_neighbours(mesh, name);
  align_edges(mesh);
  warn_of_cracks(mesh);
  return result;
}
} // namespace stepwell::meshing
