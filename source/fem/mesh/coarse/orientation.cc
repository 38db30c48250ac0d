#include "fem/mesh/coarse/orientation.h"

#include "fem/element/lagrange_basis.h"
#include "fem/mesh/coarse/face_table.h"

#include <stepwell/error.h>

#include <algorithm>

namespace stepwell::meshing
{
namespace
{
/// Lists a cell's vertices in another order, which must be a symmetry of the reference cell.
class Relister
{
public:
  explicit Relister(CoarseMesh &mesh) : mesh_(mesh) {}

  /// The new vertex i is the old vertex sources[i].
  void apply(std::size_t cell, const std::vector<int> &sources)
  {
    permute(&mesh_.cells[cell * mesh_.shape.n_vertices()], mesh_.shape.n_vertices(), sources);
    if (const std::size_t width = mesh_.shape.n_nodes(mesh_.degree()); mesh_.degree() > 1)
      permute(&mesh_.curved_nodes[cell * width], width,
              node_sources(mesh_.shape_of(cell), sources));
  }

private:
  /// The spare places repeat the first.
  template <typename Item>
  static void permute(Item *items, std::size_t width, const std::vector<int> &sources)
  {
    const std::vector<Item> old(items, items + sources.size());
    for (std::size_t i = 0; i < width; ++i)
      items[i] = old[sources[i < sources.size() ? i : 0]];
  }

  const std::vector<int> &node_sources(CellShape shape, const std::vector<int> &sources)
  {
    std::vector<int> &nodes = known_[sources];
    if (nodes.empty())
    {
      std::vector<Point> corners = shape.nodes(1);
      permute(corners.data(), corners.size(), sources);
      for (const Point &node : shape.nodes(mesh_.degree()))
        nodes.push_back(
            shape.nearest_node(mesh_.degree(), LagrangeBasis(shape, 1).map(corners, node)));
    }
    return nodes;
  }

  CoarseMesh &mesh_;
  std::map<std::vector<int>, std::vector<int>> known_;
};

/// What the checks need of one shape.
struct Reference
{
  Reference(CellShape kind, int degree)
      : shape(kind), basis(kind, degree), centre(kind.centre()), corners(kind.nodes(1))
  {
    if (!kind.simplex || degree > 1)
      probes = kind.nodes(degree);
    for (const Point &p : corners)
      mirrored.push_back(
          kind.nearest_node(1, kind.dimension == 1 ? Point{1 - p[0]} : Point{p[1], p[0], p[2]}));
  }

  /// The Jacobian's determinant; or in a larger space the tangent of a curve, or the normal of a
  /// surface, that is as long as that.
  Point measure(std::span<const Point> nodes, const Point &point, bool is_embedded) const
  {
    if (!is_embedded)
      return {basis.determinant(nodes, point)};
    const std::array<Point, 3> tangents = basis.tangents(nodes, point);
    return shape.dimension == 1 ? tangents[0] : cross(tangents[0], tangents[1]);
  }

  CellShape shape;
  LagrangeBasis basis;
  Point centre;
  std::vector<Point> corners, probes;
  std::vector<int> mirrored;
};

std::vector<Reference> references_of(const CoarseMesh &mesh)
{
  std::vector<Reference> references;
  for (const CellShape shape : mesh.shapes())
    references.emplace_back(shape, mesh.degree());
  return references;
}

/// Nothing would pass between a quadrilateral face and the two triangles that cover it.
bool is_halved(const FaceTable &table, std::uint32_t face)
{
  const FaceTable::Vertices all = table.vertices_of(face);
  for (int left_out = 0; all[3] != ~0U && left_out < 4; ++left_out)
  {
    FaceTable::Vertices half = all;
    half[left_out] = ~0U;
    if (!table.find(half).empty())
      return true;
  }
  return false;
}
} // namespace

void make_cells_positive(CoarseMesh &mesh)
{
  const std::vector<Reference> references = references_of(mesh);
  Relister relister(mesh);
  for (std::size_t cell = 0; mesh.codimension == 0 && cell < mesh.n_cells(); ++cell)
    if (const Reference &own = references[mesh.shape_number(cell)];
        own.basis.determinant(mesh.nodes(cell), own.centre) < 0)
      relister.apply(cell, own.mirrored);
}

void check_jacobians(CoarseMesh &mesh, const CellNamer &name)
{
  const std::vector<Reference> references = references_of(mesh);
  const bool is_curved = mesh.degree() > 1, is_embedded = mesh.codimension > 0;
  const std::string remedy = "Use smaller cells there, or set Mesh.HighOrderOptimize = 1 in Gmsh.";
  std::vector<std::size_t> dipping;
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
  {
    const Reference &own = references[mesh.shape_number(cell)];
    const std::vector<Point> nodes = mesh.nodes(cell);
    const Box box = Box::around(nodes);
    double box_volume = 1;
    for (int d = 0; d < own.shape.dimension; ++d)
      box_volume *= is_embedded ? distance(box.lower, box.upper) : box.upper[d] - box.lower[d];
    const Point typical = own.measure(nodes, own.centre, is_embedded);
    if (!((is_embedded ? distance(typical, {}) : typical[0]) > 1e-13 * box_volume))
      throw InputError(name(cell) + " is flat or inverted: it has no volume. Remesh that place.");

    // A straight angle at a corner does no harm to quadrature.
    for (const Point &probe : own.probes)
    {
      const double ratio =
          dot(own.measure(nodes, probe, is_embedded), typical) / dot(typical, typical);
      if (ratio >= -1e-8)
        continue;
      if (!is_curved || ratio < -0.1 || std::ranges::count(own.corners, probe) == 0)
        throw InputError(
            name(cell) + " is inverted near " +
            to_text(own.basis.map(nodes, probe), mesh.dimension()) +
            (is_curved ? ". " + remedy
                       : ": it is not convex, or its nodes are in the wrong order. Remesh or "
                         "smooth that place."));
      if (dipping.empty() || dipping.back() != cell)
        dipping.push_back(cell);
    }
  }
  if (!dipping.empty())
    mesh.warnings.push_back(
        name(dipping[0]) + " is slightly inverted at a corner" +
        (dipping.size() > 1 ? " (one of " + std::to_string(dipping.size()) + " such cells)" : "") +
        ", so gradients near it are poor. " + remedy);
}

void check_neighbours(const CoarseMesh &mesh, const CellNamer &name)
{
  // A surface or a curve may fold, and have junctions.
  if (mesh.codimension > 0)
    return;
  const FaceTable table(mesh);
  const auto check = [&](std::span<const std::uint32_t> sides)
  {
    const std::size_t cell = sides.back() / mesh.shape.n_faces();
    if (sides.size() > 2)
      throw InputError(name(cell) + " shares a face with two other cells, so cells overlap. In " +
                       "Gmsh, cut overlapping shapes with 'BooleanFragments'.");
    if (sides.size() == 2 &&
        dot(outward_area_vector(mesh, sides[0]), outward_area_vector(mesh, sides[1])) > 0)
      throw InputError(name(cell) + " and its neighbour lie on the same side of the face that " +
                       "they share, so one of them is inverted. Remesh that place.");
    if (sides.size() == 1 && is_halved(table, sides[0]))
      throw InputError(name(cell) + " has a face of four corners that its neighbours cover with " +
                       "triangles, so the cells do not conform. Mesh with pyramids between them.");
  };
  table.for_each(check);
}

void align_edges(CoarseMesh &mesh)
{
  if (!mesh.is_structured() || mesh.shape.dimension == 1)
    return;
  const std::vector<std::uint32_t> target = consistently_ordered_cells(mesh);
  Relister relister(mesh);
  std::vector<int> sources(mesh.shape.n_vertices());
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
  {
    const std::span<const std::uint32_t> old = mesh.vertices_of(cell);
    for (std::size_t i = 0; i < old.size(); ++i)
      sources[i] = std::find(old.begin(), old.end(), target[cell * old.size() + i]) - old.begin();
    relister.apply(cell, sources);
  }
}

Point area_vector(std::span<const Point> corners)
{
  if (corners.size() == 1)
    return {1, 0, 0};
  if (corners.size() == 2)
    return cross(difference(corners[1], corners[0]), {0, 0, 1});
  const Point twice =
      cross(difference(corners.back(), corners[0]), difference(corners[2], corners[1]));
  return {twice[0] / 2, twice[1] / 2, twice[2] / 2};
}

Point outward_area_vector(const CoarseMesh &mesh, std::uint32_t face)
{
  const std::size_t cell = face / mesh.shape.n_faces();
  const int number = face % mesh.shape.n_faces();
  const CellShape shape = mesh.shape_of(cell);
  const std::vector<int> &on_face = vertices_of_faces(shape)[number];
  std::array<Point, 4> corners{};
  for (std::size_t i = 0; i < on_face.size(); ++i)
    corners[i] = mesh.vertices[mesh.vertices_of(cell)[on_face[i]]];
  const Point area = area_vector(std::span(corners).first(on_face.size()));
  // With their corners in rising order, faces point out of the cell or into it.
  const bool outward = shape == CellShape::prism()     ? number != 0 && number != 3
                       : shape == CellShape::pyramid() ? number == 2 || number == 3
                       : shape.simplex                 ? number % 2 == 0
                                                       : (number + number / 2) % 2 == 1;
  return outward ? area : difference({}, area);
}
} // namespace stepwell::meshing
