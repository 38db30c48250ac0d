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

/// The mesh from which refinement starts. Every rank holds all of it.
struct CoarseMesh
{
  /// If the cells differ, the largest. Arrays give each cell room for one of this shape.
  CellShape shape;
  std::vector<Point> vertices;
  /// [cell][vertex], each cell with a positive Jacobian.
  std::vector<std::uint32_t> cells;
  /// [cell][node of curved_degree] for curved cells from a file; else empty.
  std::vector<Point> curved_nodes;
  int curved_degree = 2;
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

  int dimension() const { return shape.dimension + codimension; }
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

  /// Of the cells' own nodes, which know nothing of manifolds.
  int degree() const { return curved_nodes.empty() ? 1 : curved_degree; }
  std::vector<Point> nodes(std::size_t cell) const;

  FaceKind face_kind(const CellKey &cell, int face) const
  {
    const FaceKind kind = face_kinds[cell.coarse * shape.n_faces() + face];
    return kind.on_boundary && cell.is_on_coarse_face(face, shape.dimension) ? kind : FaceKind{};
  }
};

/// The faces of a coarse mesh, found by their vertices.
class FaceTable
{
public:
  struct Entry
  {
    /// Rising, and filled up with the largest integer.
    std::array<std::uint32_t, 4> vertices;
    /// As in a Group.
    std::uint32_t face;
  };

  explicit FaceTable(const CoarseMesh &mesh);

  /// Sorted, so that the two sides of an inner face are adjacent.
  const std::vector<Entry> &entries() const { return entries_; }
  /// One entry for each cell that has a face with these vertices.
  std::span<const Entry> find(std::span<const std::uint32_t> vertices) const;
  /// A list for CoarseMesh::face_kinds, with no face periodic.
  std::vector<FaceKind> kinds() const;

private:
  std::vector<Entry> entries_;
};

/// SplitMix64's bijection of words (Steele, Lea and Flood, 2014). Checkpoints rely on it.
std::uint64_t scrambled(std::uint64_t word);

/// Names a point of a cell by a hash that is the same from every cell that holds it, and for its
/// images in the periodic directions whose bits are set in @p wrapped. On a simplex the point must
/// be a vertex, and otherwise have dyadic coordinates. Checkpoints rely on the order of these keys.
std::uint64_t key_of_point(const CoarseMesh &coarse, const CellKey &cell, const Point &reference,
                           int wrapped);

/// Equal cells, with the sides named.
CoarseMesh make_box(CellShape shape, const Box &box, const std::array<int, 3> &cells);

/// Cuts each triangle into four and each tetrahedron into eight. It keeps the groups and the
/// curved geometry, and must come before make_periodic().
void refine_simplices(CoarseMesh &mesh);

/// Joins the faces on opposite sides of the bounding box.
/// @throws InputError unless they match one to one.
void make_periodic(CoarseMesh &mesh, int direction);
} // namespace stepwell::meshing
