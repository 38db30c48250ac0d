#include "fem/mesh/readers/cells.h"
#include "fem/element/lagrange_basis.h"
#include "fem/mesh/coarse/face_table.h"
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

/// A mesh with no cells yet, for the elements of the highest dimension.
CoarseMesh outline_for(const ElementList &list)
{
  int dimension = 0;
  for (const Element &element : list.elements)
    dimension = std::max(dimension, element.type->shape.dimension);
  if (dimension == 0)
    throw InputError(std::string("The file has no cells. Mesh the model before you save it, and "
                                 "put its surfaces or volumes in a physical group. ") +
                     only_groups_are_saved);

  CoarseMesh mesh;
  // By the number of vertices, which tells the shape.
  std::array<std::size_t, 9> counts{};
  for (const Element &element : list.elements)
    if (const CellShape shape = element.type->shape; shape.dimension == dimension)
    {
      if (!mesh.mixed_shapes.empty() && element.type->degree != mesh.curved_degree)
        throw InputError("The mesh mixes " + shape.plural() + " of different orders. Give all " +
                         "cells one order; in Gmsh, by Mesh.ElementOrder.");
      mesh.curved_degree = element.type->degree;
      if (counts[shape.n_vertices()]++ == 0)
        mesh.mixed_shapes.push_back(shape);
    }
  mesh.shape = std::ranges::max(mesh.mixed_shapes, {}, &CellShape::n_vertices);
  std::ranges::stable_sort(mesh.mixed_shapes, std::greater(),
                           [&](CellShape shape) { return counts[shape.n_vertices()]; });
  if (mesh.mixed_shapes.size() == 1)
    mesh.mixed_shapes.clear();
  return mesh;
}

/// The centre of each face of four corners, by Coons's blending of the eight nodes around it.
void blend_missing_nodes(std::span<Point> nodes, CellShape shape)
{
  const std::vector<Point> reference = shape.nodes(2), corners = shape.nodes(1);
  for (int face = 0; face < shape.n_faces(); ++face)
    if (!shape.shape_of_face(face).simplex)
    {
      const int centre = shape.nearest_node(2, shape.face_centre(face));
      std::vector<double> weights(nodes.size());
      for (const int node : shape.nodes_on_face(2, face))
        weights[node] = node == centre                                     ? 0
                        : std::ranges::count(corners, reference[node]) > 0 ? -0.25
                                                                           : 0.5;
      nodes[centre] = combine(weights, nodes);
    }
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
/// not.
std::vector<std::vector<double>> respacing_weights(CellShape shape, int degree)
{
  std::vector<std::vector<double>> weights;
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

/// Drops the directions in which a mesh of lines or surface cells has no extent, if it then fills
/// the space. Otherwise it is a surface or a curve in 3D, or a curve in the xy plane.
void flatten(CoarseMesh &mesh)
{
  const Box box = Box::around(mesh.degree() > 1 ? mesh.curved_nodes : mesh.vertices);
  const auto is_flat = [&](int d)
  { return box.upper[d] - box.lower[d] <= 1e-6 * distance(box.lower, box.upper); };
  std::string axes = "xyz";
  for (int d = 2; d >= 0 && std::ssize(axes) > mesh.shape.dimension; --d)
    if (is_flat(d))
      axes.erase(d, 1);
  if (std::ssize(axes) > mesh.shape.dimension)
    axes = is_flat(2) ? "xy" : "xyz";
  const std::size_t dimension = axes.size();
  mesh.codimension = static_cast<int>(dimension) - mesh.shape.dimension;

  for (std::vector<Point> *points : {&mesh.vertices, &mesh.curved_nodes})
    for (Point &point : *points)
      for (std::size_t d = 0; d < 3; ++d)
        point[d] = d < dimension ? point[axes[d] - 'x'] : 0;
  for (std::size_t d = 0; d < dimension; ++d)
    if (axes[d] != "xyz"[d])
      mesh.warnings.push_back("The mesh is " + std::to_string(dimension) + "D, so the file's " +
                              axes[d] + " is called " + "xyz"[d] + " in the problem.");
}

/// A closed surface or curve with corners is more often the skin of a body that was left unmeshed.
void warn_of_skin(CoarseMesh &mesh)
{
  const FaceTable table(mesh);
  const std::vector<Point> centres = mesh.centroids();
  bool is_closed = true, has_corner = false;
  const auto look_at = [&](std::span<const std::uint32_t> sides)
  {
    is_closed &= sides.size() == 2;
    if (!is_closed)
      return;
    const FaceTable::Vertices vertices = table.vertices_of(sides[0]);
    // From the face into each cell, at right angles to the face.
    std::array<Point, 2> ways{};
    const Point &start = mesh.vertices[vertices[0]];
    for (const int i : {0, 1})
    {
      ways[i] = difference(centres[sides[i] / mesh.shape.n_faces()], start);
      if (mesh.shape.dimension == 2)
        ways[i] = cross(ways[i], difference(mesh.vertices[vertices[1]], start));
    }
    has_corner |= dot(ways[0], ways[1]) > -0.3 * distance(ways[0], {}) * distance(ways[1], {});
  };
  table.for_each(look_at);
  if (is_closed && has_corner)
    mesh.warnings.push_back("The file's only cells are " + mesh.shape.plural() +
                            " that enclose a body, so the problem is solved on that skin alone. "
                            "For the body, run gmsh -" +
                            std::to_string(mesh.shape.dimension + 1) +
                            " and put it in a physical group. " + only_groups_are_saved);
}

bool is_straight(const CoarseMesh &mesh)
{
  for (const CellShape shape : mesh.shapes())
  {
    const LagrangeBasis linear(shape, 1);
    const std::vector<Point> reference = shape.nodes(mesh.degree());
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    {
      const std::vector<Point> corners = mesh.corners(cell), nodes = mesh.nodes(cell);
      for (std::size_t i = 0; mesh.shape_of(cell) == shape && i < reference.size(); ++i)
        if (distance(linear.map(corners, reference[i]), nodes[i]) >
            1e-9 * distance(corners.front(), corners.back()))
          return false;
    }
  }
  return true;
}

/// For each element of that dimension, the first one with the same vertices. Gmsh 2.2 repeats an
/// element for each group that it is in.
std::vector<std::uint32_t> originals_in(const ElementList &list, int dimension)
{
  const auto sorted_vertices = [&](std::uint32_t element)
  {
    std::vector<std::uint32_t> vertices = list.vertices_of(list.elements[element]);
    std::ranges::sort(vertices);
    return vertices;
  };
  std::vector<std::pair<std::uint64_t, std::uint32_t>> hashes;
  hashes.reserve(list.elements.size());
  std::vector<std::uint32_t> originals(list.elements.size(), AssembledCells::unused);
  for (std::uint32_t i = 0; i < list.elements.size(); ++i)
    if (const Element &element = list.elements[i]; element.type->shape.dimension == dimension)
    {
      originals[i] = i;
      std::uint64_t &hash = hashes.emplace_back(0, i).first;
      for (const int vertex : element.type->vertices)
        hash += scrambled(list.nodes_of(element)[vertex]);
    }
  std::ranges::sort(hashes);
  for (std::size_t i = 1; i < hashes.size(); ++i)
    if (hashes[i].first == hashes[i - 1].first &&
        sorted_vertices(hashes[i].second) == sorted_vertices(hashes[i - 1].second))
      originals[hashes[i].second] = originals[hashes[i - 1].second];
  return originals;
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
                            to_text(mesh.vertices[twins->second], mesh.dimension()) +
                            ", so the mesh has a crack there. If that is not meant, join the "
                            "shapes in Gmsh with 'Coherence' or 'BooleanFragments'.");
}
} // namespace

std::vector<Point> shape_nodes(const ElementType &type, std::span<const Point> listed)
{
  std::vector<Point> nodes(type.shape.n_nodes(type.degree));
  for (std::size_t i = 0; i < listed.size(); ++i)
    nodes[type.nodes[i]] = listed[i];
  if (listed.size() < nodes.size() && type.shape.is_hybrid())
    blend_missing_nodes(nodes, type.shape);
  else if (listed.size() < nodes.size())
    blend_missing_nodes(nodes, type.shape.dimension);
  if (!type.shape.is_tensor() || type.degree < 3)
    return nodes;

  thread_local std::map<std::pair<int, int>, std::vector<std::vector<double>>> known;
  std::vector<std::vector<double>> &respacing = known[{type.shape.dimension, type.degree}];
  if (respacing.empty())
    respacing = respacing_weights(type.shape, type.degree);
  std::vector<Point> respaced(nodes.size());
  std::ranges::transform(respacing, respaced.begin(),
                         [&](const std::vector<double> &weights)
                         { return combine(weights, nodes); });
  return respaced;
}

AssembledCells assemble_cells(const ElementList &list)
{
  constexpr std::uint32_t unused = AssembledCells::unused;
  AssembledCells result{outline_for(list), std::vector(list.nodes.size(), unused)};
  CoarseMesh &mesh = result.mesh;
  std::vector<std::uint32_t> &cells = result.cell_of_element;
  cells = originals_in(list, mesh.shape.dimension);

  std::vector<std::uint32_t> elements;
  for (std::uint32_t i = 0; i < cells.size(); ++i)
  {
    if (cells[i] != i)
    {
      cells[i] = cells[i] == unused ? unused : cells[cells[i]];
      continue;
    }
    cells[i] = elements.size();
    elements.push_back(i);
    const Element &element = list.elements[i];
    std::vector<std::uint32_t> vertices = list.vertices_of(element);
    for (std::uint32_t &node : vertices)
    {
      if (result.vertex_of_node[node] == unused)
      {
        result.vertex_of_node[node] = mesh.vertices.size();
        mesh.vertices.push_back(list.nodes[node]);
      }
      node = result.vertex_of_node[node];
    }
    std::vector<Point> nodes(mesh.degree() > 1 ? element.type->nodes.size() : 0);
    for (std::size_t k = 0; k < nodes.size(); ++k)
      nodes[k] = list.nodes[list.nodes_of(element)[k]];
    mesh.add_cell(element.type->shape, vertices,
                  nodes.empty() ? nodes : shape_nodes(*element.type, nodes));
  }

  flatten(mesh);
  if (mesh.degree() > 1 && is_straight(mesh))
  {
    mesh.curved_nodes = std::vector<Point>();
    mesh.curved_degree = 1;
  }
  const CellNamer name = [&](std::size_t cell)
  {
    return "Element " + std::to_string(list.elements[elements[cell]].tag) + ", at " +
           to_text(mean(mesh.corners(cell)), mesh.dimension()) + ",";
  };
  check_distinct_vertices(mesh, name);
  make_cells_positive(mesh);
  check_jacobians(mesh, name);
  check_neighbours(mesh, name);
  align_edges(mesh);
  warn_of_cracks(mesh);
  if (mesh.codimension > 0)
    warn_of_skin(mesh);
  return result;
}
} // namespace stepwell::meshing
