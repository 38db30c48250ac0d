#pragma once

#include "fem/mesh/coarse/box_tree.h"
#include "fem/mesh/coarse/cell_key.h"

#include <map>
#include <memory>

namespace stepwell::meshing
{
/// The name of the whole boundary that is not periodic.
inline const std::string whole_boundary = "boundary";

/// A deal.II triangulation with its manifolds; see triangulation.h.
struct Prototype;

/// Named coarse cells, or faces. A face is cell * n_faces + its number in the cell.
struct Group
{
  std::string name;
  /// A second name, or "".
  std::string number;
  std::vector<std::uint32_t> members;
};

/// Named points and curves that are no faces. Refinement keeps its nodes on them.
struct Marks
{
  std::string name, number;
  std::vector<Point> points;
  /// Edges of cells, each by its points at 0, 1/3, 2/3 and 1.
  using Edge = std::array<Point, 4>;
  std::vector<Edge> edges;
};

struct FaceKind
{
  bool on_boundary = false;
  /// For a face that is joined to its opposite, 2 * direction, plus 1 on the upper side; else -1.
  std::int8_t periodic_side = -1;

  bool is_outer() const { return on_boundary && periodic_side < 0; }
};

/// The mesh from which refinement starts: either all of it, or one rank's *share* of its cells.
/// A share lists every group, even if it has no member of it.
struct CoarseMesh
{
  /// If the cells differ, the largest. Arrays give each cell room for one of this shape.
  CellShape shape;
  std::vector<Point> vertices;
  /// [cell][vertex], each cell with a positive Jacobian.
  std::vector<std::uint32_t> cells;
  /// [cell][node of curved_degree] for curved cells from a file; else empty.
  std::vector<Point> curved_nodes;
  /// 1 if the cells are straight.
  int curved_degree = 1;
  /// The same cells with curved manifolds, if there are any. Manifolds cannot be scaled, so its
  /// coordinates have yet to be multiplied by prototype_scale.
  std::shared_ptr<const Prototype> prototype;
  double prototype_scale = 1;

  /// The refinements that lead to the mesh which the user calls level 0.
  int hidden_levels = 0;
  /// [cell][face]
  std::vector<FaceKind> face_kinds;
  /// Directions, rising.
  std::vector<int> periodic;

  std::vector<Group> boundaries;
  std::vector<Group> regions;
  /// Names that a user may expect to work, each with the reason why it does not.
  std::map<std::string, std::string> unusable_names;
  std::vector<std::string> warnings;
  std::vector<Marks> marks;

  /// If the cells differ: their shapes on all ranks, the commonest first, and each cell's place in
  /// that list. Otherwise both are empty.
  std::vector<CellShape> mixed_shapes;
  std::vector<std::uint8_t> shape_numbers;
  /// By how much the space's dimension exceeds the cells'.
  int codimension = 0;

  /// Of a share: what all ranks call its cells and vertices. The whole mesh has no such lists, and
  /// calls them by their places.
  std::vector<std::uint32_t> cell_numbers;
  std::vector<std::uint64_t> vertex_names;
  /// Around the vertices of the whole mesh. Its faces are the periodic sides.
  Box bounds{};
  bool is_share = false;

  int dimension() const { return shape.dimension + codimension; }
  /// Whether deal.II and p4est can refine it, once every rank has it whole.
  bool suits_p4est() const { return shape.is_tensor() && mixed_shapes.empty() && codimension == 0; }
  /// Whether they hold it. Any other mesh is held in shares.
  bool is_structured() const { return suits_p4est() && !is_share; }
  std::uint32_t number_of(std::uint32_t cell) const
  {
    return cell_numbers.empty() ? cell : cell_numbers[cell];
  }
  std::uint64_t name_of(std::uint32_t vertex) const
  {
    return vertex_names.empty() ? vertex : vertex_names[vertex];
  }
  /// A bit for each periodic side that holds the vertex, numbered as in a FaceKind.
  int sides_at(std::uint32_t vertex) const;
  /// All but the cells, the vertices and the members of the groups.
  CoarseMesh outline() const;
  /// @p nodes are those of a curved cell. It has no groups, no boundary and no number yet.
  void add_cell(CellShape kind, std::span<const std::uint32_t> corners,
                std::span<const Point> nodes);

  std::span<const CellShape> shapes() const
  {
    return mixed_shapes.empty() ? std::span(&shape, 1) : mixed_shapes;
  }
  int shape_number(std::size_t cell) const
  {
    return mixed_shapes.empty() ? 0 : shape_numbers[cell];
  }
  CellShape shape_of(std::size_t cell) const { return shapes()[shape_number(cell)]; }

  std::size_t n_cells() const { return cells.size() / shape.n_vertices(); }
  std::span<const std::uint32_t> vertices_of(std::size_t cell) const
  {
    return std::span(cells).subspan(cell * shape.n_vertices(), shape_of(cell).n_vertices());
  }
  std::vector<Point> corners(std::size_t cell) const;
  /// Of each cell's corners.
  std::vector<Point> centroids() const;

  /// Of the cells' own nodes, which know nothing of manifolds.
  int degree() const { return curved_degree; }
  std::vector<Point> nodes(std::size_t cell) const;

  FaceKind face_kind(const CellKey &cell, int face) const
  {
    const FaceKind kind = face_kinds[cell.coarse * shape.n_faces() + face];
    return kind.on_boundary && cell.is_on_coarse_face(face, shape.dimension) ? kind : FaceKind{};
  }
};

/// CellShape::nodes_on_face() of degree 1, by face. It is made once, and lasts.
const std::vector<std::vector<int>> &vertices_of_faces(CellShape shape);

/// SplitMix64's bijection of words (Steele, Lea and Flood, 2014). Checkpoints rely on it.
std::uint64_t scrambled(std::uint64_t word);

/// From a bit for each side to one for each direction.
int directions_of(int sides);

/// Names a vertex, with a @p weight, by a hash that is the same on all ranks, and for its images
/// in the periodic directions whose bits are set in @p wrapped.
std::uint64_t key_of_vertex(const CoarseMesh &coarse, std::uint32_t vertex, int wrapped,
                            double weight = 1);

/// The same for a point of a cell, from every cell that holds it. On a tensor cell the point must
/// have dyadic coordinates, and otherwise be a vertex. Checkpoints rely on the order of these keys.
std::uint64_t key_of_point(const CoarseMesh &coarse, const CellKey &cell, const Point &reference,
                           int wrapped);

/// Adds a vertex at the mean of 2, 4 or 8 others. Its name and the bits of its place do not depend
/// on their order. On a curved mesh that place is off the cell's geometry.
std::uint32_t add_midpoint(CoarseMesh &mesh, std::span<const std::uint32_t> vertices);
std::uint64_t name_of_midpoint(const CoarseMesh &mesh, std::span<const std::uint32_t> vertices);

/// Equal cells, with the sides named. Of several @p parts, it makes one as a share.
CoarseMesh make_box(CellShape shape, const Box &box, const std::array<int, 3> &cells, int part = 0,
                    int parts = 1);
/// make_periodic() for such a mesh, or a share of one.
void join_sides_of_box(CoarseMesh &mesh, int direction);

/// Halves the cells of a share in each direction, and keeps the groups and the curved geometry. A
/// pyramid becomes six pyramids and four tetrahedra. For each new vertex it returns a number that
/// rises with the number of the first cell that has it.
std::vector<std::uint64_t> refine_uniformly(CoarseMesh &mesh);

/// Joins the faces on opposite sides of the bounding box.
/// @throws InputError unless they match one to one.
void make_periodic(CoarseMesh &mesh, int direction);
} // namespace stepwell::meshing
