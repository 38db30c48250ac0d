#include "fem/element/lagrange_basis.h"
#include "fem/mesh/coarse/coarse_mesh.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

namespace stepwell::meshing
{
namespace
{
struct Child
{
  CellShape shape;
  /// Nodes of degree 2 of the parent.
  std::vector<int> vertices;
  /// Of the geometry, in the parent's coordinates.
  std::vector<Point> nodes;
  /// For each face, that of the parent on which it lies, or -1.
  std::vector<int> faces;
};

/// One way to cut a reference cell.
using Pattern = std::vector<Child>;

/// The octahedron inside a tetrahedron is cut along one of these, with the ring around it.
constexpr int diagonals[3][2] = {{4, 9}, {5, 7}, {6, 8}};
constexpr int rings[3][4] = {{5, 6, 7, 8}, {4, 6, 9, 8}, {4, 5, 9, 7}};

/// The vertices of each child. Checkpoints rely on their order on simplices.
std::vector<std::vector<int>> children_of(CellShape shape, int diagonal)
{
  if (shape == CellShape::pyramid())
    return {{0, 1, 3, 4, 9},     {1, 2, 4, 5, 10},   {3, 4, 6, 7, 11}, {4, 5, 7, 8, 12},
            {9, 10, 11, 12, 13}, {9, 11, 10, 12, 4}, {1, 4, 9, 10},    {3, 4, 9, 11},
            {5, 4, 10, 12},      {7, 4, 11, 12}};
  if (shape.simplex && shape.dimension == 2)
    return {{0, 3, 5}, {3, 1, 4}, {5, 4, 2}, {3, 4, 5}};
  std::vector<std::vector<int>> children;
  if (shape.simplex)
  {
    children = {{0, 4, 6, 7}, {4, 1, 5, 8}, {6, 5, 2, 9}, {7, 8, 9, 3}};
    for (int i = 0; i < 4; ++i)
      children.push_back({diagonals[diagonal][0], diagonals[diagonal][1], rings[diagonal][i],
                          rings[diagonal][(i + 1) % 4]});
    return children;
  }

  // Halves towards each vertex; and in a prism the two in the middle, which are turned round.
  const std::vector<Point> vertices = shape.nodes(1);
  for (const Point &towards : vertices)
    for (std::vector<int> &child = children.emplace_back(); const Point &vertex : vertices)
      child.push_back(shape.nearest_node(2, mean(std::array{towards, vertex})));
  if (shape == CellShape::prism())
    children.insert(children.end(), {{1, 4, 3, 7, 10, 9}, {7, 10, 9, 13, 16, 15}});
  return children;
}

Pattern make_pattern(CellShape shape, int degree, int diagonal)
{
  Pattern pattern;
  const std::vector<Point> nodes = shape.nodes(2);
  for (const std::vector<int> &vertices : children_of(shape, diagonal))
  {
    Child &child = pattern.emplace_back(
        Child{std::ssize(vertices) == shape.n_vertices() ? shape : CellShape{3, true}, vertices});
    const LagrangeBasis linear(child.shape, 1);
    std::vector<Point> corners(vertices.size());
    std::ranges::transform(vertices, corners.begin(), [&](int node) { return nodes[node]; });
    if (linear.determinant(corners, {}) < 0)
    {
      std::swap(corners[0], corners[1]);
      std::swap(child.vertices[0], child.vertices[1]);
    }
    for (const Point &node : child.shape.nodes(degree))
      child.nodes.push_back(linear.map(corners, node));
    for (const std::vector<int> &on_face : vertices_of_faces(child.shape))
    {
      child.faces.push_back(-1);
      for (int face = 0; face < shape.n_faces(); ++face)
        if (std::ranges::all_of(on_face, [&](int i) { return shape.is_on_face(corners[i], face); }))
          child.faces.back() = face;
    }
  }
  return pattern;
}

/// The shortest diagonal keeps the tetrahedra from degenerating. Round-off must not break a tie.
int shortest_diagonal(std::span<const Point> nodes)
{
  const auto length = [&](int i)
  { return distance(nodes[diagonals[i][0]], nodes[diagonals[i][1]]); };
  int best = 0;
  for (int i = 1; i < 3; ++i)
    if (length(i) < (1 - 1e-6) * length(best))
      best = i;
  return best;
}

/// What all cells of one shape have in common.
struct Cutter
{
  Cutter(CellShape shape, int degree) : basis(shape, degree), reference(shape.nodes(2))
  {
    for (int diagonal = 0; diagonal < (shape == CellShape{3, true} ? 3 : 1); ++diagonal)
      patterns.push_back(make_pattern(shape, degree, diagonal));
    for (const Point &node : reference)
    {
      std::vector<int> &around = supports.emplace_back();
      const std::vector<Jet> weights = LagrangeBasis(shape, 1).jets(node);
      for (int vertex = 0; vertex < shape.n_vertices(); ++vertex)
        if (weights[vertex][0] > 0.1)
          around.push_back(vertex);
    }
  }

  std::vector<Point> images(std::span<const Point> geometry, std::vector<Point> points) const
  {
    for (Point &point : points)
      point = basis.map(geometry, point);
    return points;
  }

  LagrangeBasis basis;
  /// The nodes of degree 2, and the vertices that each lies amid.
  std::vector<Point> reference;
  std::vector<std::vector<int>> supports;
  std::vector<Pattern> patterns;
};

/// @p firsts has the first child of each cell.
void inherit_groups(const CoarseMesh &mesh, const std::vector<const Pattern *> &patterns,
                    const std::vector<std::uint32_t> &firsts, CoarseMesh &fine)
{
  for (std::size_t i = 0; i < mesh.regions.size(); ++i)
    for (const std::uint32_t cell : mesh.regions[i].members)
      for (std::uint32_t child = 0; child < patterns[cell]->size(); ++child)
        fine.regions[i].members.push_back(firsts[cell] + child);

  const std::uint32_t n = mesh.shape.n_faces();
  const auto for_parts_of = [&](std::uint32_t face, const auto &work)
  {
    for (std::uint32_t number = firsts[face / n]; const Child &child : *patterns[face / n])
    {
      for (std::uint32_t own = 0; own < child.faces.size(); ++own)
        if (std::cmp_equal(child.faces[own], face % n))
          work(number * n + own);
      ++number;
    }
  };
  for (std::size_t i = 0; i < mesh.boundaries.size(); ++i)
    for (const std::uint32_t face : mesh.boundaries[i].members)
      for_parts_of(face, [&](std::uint32_t part) { fine.boundaries[i].members.push_back(part); });
  for (std::uint32_t face = 0; face < mesh.face_kinds.size(); ++face)
    if (const FaceKind kind = mesh.face_kinds[face]; kind.on_boundary)
      for_parts_of(face, [&](std::uint32_t part) { fine.face_kinds[part] = kind; });
}
} // namespace

std::vector<std::uint64_t> refine_uniformly(CoarseMesh &mesh)
{
  std::vector<Cutter> cutters;
  std::size_t most_children = 0;
  for (const CellShape shape : mesh.shapes())
    most_children =
        std::max(most_children, cutters.emplace_back(shape, mesh.degree()).patterns[0].size());

  CoarseMesh fine = mesh.outline();
  if (std::ranges::count(mesh.shapes(), CellShape::pyramid()) > 0 &&
      std::ranges::count(mesh.shapes(), CellShape{3, true}) == 0)
  {
    fine.mixed_shapes.assign(mesh.shapes().begin(), mesh.shapes().end());
    fine.mixed_shapes.push_back({3, true});
  }
  fine.vertices = mesh.vertices;
  for (std::uint32_t vertex = 0; vertex < mesh.vertices.size(); ++vertex)
    fine.vertex_names.push_back(mesh.name_of(vertex));

  std::vector<std::uint64_t> ranks;
  std::vector<const Pattern *> patterns;
  std::vector<std::uint32_t> firsts, vertices, chosen;
  std::unordered_map<std::uint64_t, std::uint32_t> midpoints;
  const auto choose = [&](const std::vector<int> &places, std::span<const std::uint32_t> among)
  {
    chosen.resize(places.size());
    std::ranges::transform(places, chosen.begin(), [&](int place) { return among[place]; });
  };
  const auto vertex_amid_chosen = [&](std::uint64_t rank)
  {
    if (chosen.size() == 1)
      return chosen[0];
    const auto [found, is_new] = midpoints.try_emplace(name_of_midpoint(fine, chosen));
    if (is_new)
    {
      found->second = add_midpoint(fine, chosen);
      ranks.push_back(rank);
    }
    std::uint64_t &lowest = ranks[found->second - mesh.vertices.size()];
    lowest = std::min(lowest, rank);
    return found->second;
  };
  for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell)
  {
    const Cutter &cutter = cutters[mesh.shape_number(cell)];
    vertices.clear();
    for (const std::vector<int> &support : cutter.supports)
    {
      choose(support, mesh.vertices_of(cell));
      vertices.push_back(
          vertex_amid_chosen(std::uint64_t{mesh.number_of(cell)} * 32 + vertices.size()));
    }

    const std::vector<Point> geometry = mesh.nodes(cell);
    patterns.push_back(
        &cutter.patterns[cutter.patterns.size() > 1
                             ? shortest_diagonal(cutter.images(geometry, cutter.reference))
                             : 0]);
    firsts.push_back(fine.n_cells());
    for (std::uint32_t number = mesh.number_of(cell) * most_children;
         const Child &child : *patterns.back())
    {
      choose(child.vertices, vertices);
      fine.add_cell(child.shape, chosen,
                    mesh.degree() > 1 ? cutter.images(geometry, child.nodes)
                                      : std::vector<Point>());
      fine.cell_numbers.push_back(number++);
    }
  }
  inherit_groups(mesh, patterns, firsts, fine);
  mesh = std::move(fine);
  return ranks;
}
} // namespace stepwell::meshing
