#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace stepwell::meshing
{
/// Zeros beyond the dimension.
using Point = std::array<double, 3>;

Point difference(const Point &a, const Point &b);
Point cross(const Point &a, const Point &b);
double dot(const Point &a, const Point &b);
double distance(const Point &a, const Point &b);
Point mean(std::span<const Point> points);
/// "(1, 0.5)", for messages.
std::string to_text(const Point &point, int dimension);

/// The sum of weights[i] * points[i], for weights that add up to 1. A coordinate that all points
/// with a weight share is kept to the last bit, so that nodes on a plane boundary stay on it.
Point combine(std::span<const double> weights, std::span<const Point> points);

/// The nodes of that degree on [0, 1].
std::vector<double> gauss_lobatto_points(int degree);

/// The ends of the edges of a simplex, in the order of their nodes.
inline constexpr int simplex_edges[6][2] = {{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}};

/// A reference cell. Its nodes are numbered as fem::Discretization describes, and its
/// vertices are the nodes of degree 1.
struct CellShape
{
  /// The solids that have both triangles and quadrilaterals for faces.
  enum class Hybrid : std::uint8_t
  {
    none,
    prism,
    pyramid
  };

  int dimension = 0;
  bool simplex = false;
  Hybrid hybrid = Hybrid::none;

  /// The unit triangle times [0, 1]; and the unit square with an apex at (0, 0, 1).
  static constexpr CellShape prism() { return {3, false, Hybrid::prism}; }
  static constexpr CellShape pyramid() { return {3, false, Hybrid::pyramid}; }

  bool operator==(const CellShape &) const = default;

  bool is_hybrid() const { return hybrid != Hybrid::none; }
  bool is_tensor() const { return !simplex && !is_hybrid(); }

  int n_vertices() const
  {
    return simplex ? dimension + 1 : !is_hybrid() ? 1 << dimension : *this == prism() ? 6 : 5;
  }
  int n_faces() const { return simplex ? dimension + 1 : is_hybrid() ? 5 : 2 * dimension; }
  int n_nodes(int degree) const;
  int highest_degree() const { return is_hybrid() ? 2 : simplex && dimension == 3 ? 4 : 6; }
  /// "triangles" and so on.
  std::string plural() const;

  std::vector<Point> nodes(int degree) const;
  /// Of a simplex: for each node, its barycentric coordinates times the degree.
  std::vector<std::array<int, 4>> lattice_indices(int degree) const;
  /// The face is where dot(normal, x) = offset. The normal points outwards, and its largest entry
  /// is 1 in size.
  struct Plane
  {
    Point normal;
    double offset;
  };
  Plane plane_of(int face) const;
  CellShape shape_of_face(int face) const;
  bool is_on_face(const Point &point, int face) const;
  std::vector<int> nodes_on_face(int degree, int face) const;
  /// The two vertices of each edge.
  std::vector<std::array<int, 2>> edges() const;
  Point centre() const;
  Point face_centre(int face) const;

  /// The number of the node of that degree which is nearest to @p point.
  int nearest_node(int degree, const Point &point) const;
};

/// On a tensor cell, face 2 i + s lies at reference coordinate i = s. On a simplex, face i lies
/// opposite vertex i. On the others, face 0 is the base.
struct CellFace
{
  std::uint32_t cell;
  int number;
};
} // namespace stepwell::meshing
