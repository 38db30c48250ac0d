// A node on a periodic side has an image on each side that is joined to it. Its value is that of
// the coarsest cell around any image, with ties going to the lowest image. The rule needs no
// orientations, covers edges and corners where sides of different levels meet, and gives the same
// answer on every rank.

#include "fem/dofs/numbering.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <unordered_set>

namespace stepwell::meshing
{
namespace
{
/// In reference coordinates.
constexpr double tolerance = 1e-6;

/// A periodic face. Positions are those of straight coarse cells, which match across the sides
/// also where the true geometry is curved.
struct SideFace
{
  const Numbering::PeriodicCell *cell;
  int number;
  int direction;
  /// Of the cell.
  std::vector<Point> corners;
};

struct Donor
{
  int level;
  /// Bit d is set on the upper side in direction d.
  int image;
  const Numbering::PeriodicCell *cell;
  Point reference;
};

class PeriodicSides
{
public:
  PeriodicSides(const CoarseMesh &coarse, const Numbering &numbering)
      : coarse_(coarse), shape_(coarse.shape), linear_(shape_, 1), vertices_(shape_.nodes(1)),
        box_(coarse.bounds)
  {
    for (int face = 0; face < shape_.n_faces(); ++face)
      face_vertices_.push_back(shape_.nodes_on_face(1, face));
    std::vector<Box> boxes;
    for (const Numbering::PeriodicCell &cell : numbering.periodic_cells)
    {
      std::vector<Point> corners = vertices_;
      const std::vector<Point> root = coarse.corners(cell.key.coarse);
      for (Point &corner : corners)
        corner = linear_.map(root, cell.key.in_coarse_cell(corner, shape_.dimension));
      for (int face = 0; face < shape_.n_faces(); ++face)
        if (const int side = coarse.face_kind(cell.key, face).periodic_side; side >= 0)
        {
          faces_.push_back({&cell, face, side / 2, corners});
          boxes.push_back(box_around(faces_.back()));
        }
    }
    tree_.emplace(boxes);
  }

  const std::vector<SideFace> &faces() const { return faces_; }

  /// The cell whose polynomial gives the value at a point of a face, if it is on another side.
  std::optional<Donor> donor(const SideFace &face, const Point &reference) const
  {
    // The vertices on the sides were snapped to them, and combine() keeps their coordinates.
    const Point point = linear_.map(face.corners, reference);
    int on_side = 0;
    int own_image = 0;
    for (const int d : coarse_.periodic)
    {
      on_side |= (point[d] == box_.lower[d] || point[d] == box_.upper[d] ? 1 : 0) << d;
      own_image |= (point[d] == box_.upper[d] ? 1 : 0) << d;
    }

    Donor best{face.cell->key.level, own_image, face.cell, reference};
    for (int image = 0; image < 8; ++image)
    {
      if ((image & ~on_side) != 0)
        continue;
      Point target = point;
      for (int d = 0; d < 3; ++d)
        if ((on_side >> d & 1) != 0)
          target[d] = (image >> d & 1) != 0 ? box_.upper[d] : box_.lower[d];
      for (const std::uint32_t i : tree_->containing(target))
        if (const Numbering::PeriodicCell *cell = faces_[i].cell;
            std::pair(cell->key.level, image) < std::pair(best.level, best.image))
          if (const std::optional<Point> found = locate(faces_[i], target))
            best = {cell->key.level, image, cell, *found};
    }
    return best.image == own_image ? std::nullopt : std::optional(best);
  }

private:
  Box box_around(const SideFace &face) const
  {
    std::vector<Point> points;
    for (const int vertex : face_vertices_[face.number])
      points.push_back(face.corners[vertex]);
    Box box = Box::around(points);
    const double margin = tolerance * distance(box.lower, box.upper);
    for (int d = 0; d < 3; ++d)
      if (d != face.direction)
      {
        box.lower[d] -= margin;
        box.upper[d] += margin;
      }
    return box;
  }

  /// The reference point at (s, t) along the face's first two edges.
  Point on_face(const SideFace &face, double s, double t) const
  {
    const std::vector<int> &ends = face_vertices_[face.number];
    Point point = vertices_[ends[0]];
    for (int edge = 1; edge < shape_.dimension; ++edge)
      for (int d = 0; d < 3; ++d)
        point[d] += (edge == 1 ? s : t) * (vertices_[ends[edge]][d] - vertices_[ends[0]][d]);
    return point;
  }

  /// Inverts the face's bilinear map by Newton's method.
  std::optional<Point> locate(const SideFace &face, const Point &target) const
  {
    double s = shape_.dimension > 1 ? 0.5 : 0;
    double t = shape_.dimension > 2 ? 0.5 : 0;
    Point normal{};
    normal[face.direction] = 1;
    for (int iteration = 0; shape_.dimension > 1 && iteration < 20; ++iteration)
    {
      const auto at = [&](double a, double b)
      { return linear_.map(face.corners, on_face(face, a, b)); };
      const Point here = at(s, t);
      const Point along_s = difference(at(s + 1, t), here);
      const Point along_t = shape_.dimension == 3 ? difference(at(s, t + 1), here) : Point{0, 0, 1};
      const Point miss = difference(target, here);
      const double area = dot(normal, cross(along_s, along_t));
      const double step_s = dot(normal, cross(miss, along_t)) / area;
      const double step_t = dot(normal, cross(along_s, miss)) / area;
      s += step_s;
      t += step_t;
      if (std::abs(step_s) + std::abs(step_t) < 1e-9)
        break;
    }
    if (std::min(s, t) > -tolerance && std::max(s, t) < 1 + tolerance)
      return on_face(face, s, t);
    return std::nullopt;
  }

  const CoarseMesh &coarse_;
  CellShape shape_;
  LagrangeBasis linear_;
  std::vector<Point> vertices_;
  Box box_;
  std::vector<std::vector<int>> face_vertices_;
  std::vector<SideFace> faces_;
  std::optional<BoxTree> tree_;
};

/// Clears the round-off from weights that should be 0 or 1.
void append_dependencies(Index unknown, const std::vector<Index> &masters,
                         const std::vector<double> &weights, std::vector<Dependency> &dependencies)
{
  const std::size_t first = dependencies.size();
  double sum = 0;
  for (std::size_t i = 0; i < weights.size(); ++i)
    if (std::abs(weights[i]) > tolerance / 10)
    {
      dependencies.push_back({unknown, masters[i], weights[i]});
      sum += weights[i];
    }
  for (std::size_t i = first; i < dependencies.size(); ++i)
    dependencies[i].weight /= sum;
}
} // namespace

std::vector<Dependency> periodic_dependencies(const CoarseMesh &coarse,
                                              const std::vector<int> &degrees,
                                              const Numbering &numbering)
{
  std::vector<Dependency> dependencies;
  if (numbering.periodic_cells.empty())
    return dependencies;
  const PeriodicSides sides(coarse, numbering);
  std::unordered_set<Index> seen;
  for (std::size_t c = 0; c < degrees.size(); ++c)
  {
    const LagrangeBasis basis(coarse.shape, degrees[c]);
    const std::vector<Point> nodes = coarse.shape.nodes(degrees[c]);
    for (const SideFace &face : sides.faces())
      for (std::size_t node = 0; node < nodes.size(); ++node)
      {
        const Index unknown = face.cell->unknowns[c][node];
        if (coarse.shape.is_on_face(nodes[node], face.number) && numbering.owns(unknown) &&
            seen.insert(unknown).second)
          if (const std::optional<Donor> donor = sides.donor(face, nodes[node]))
            append_dependencies(unknown, donor->cell->unknowns[c],
                                basis.table({&donor->reference, 1}), dependencies);
      }
  }
  return dependencies;
}
} // namespace stepwell::meshing
