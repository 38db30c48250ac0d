#pragma once

#include "simulation/case.h"

#include <array>

namespace stepwell::testing
{
/// A mesh that a test draws by the places of its nodes, written as a Gmsh file.
class Sketch
{
public:
  using Point = std::array<double, 3>;
  /// Gmsh's numbers.
  enum Type
  {
    line = 1,
    triangle,
    quadrilateral,
    tetrahedron,
    hexahedron,
    prism,
    pyramid,
    curved_triangle = 9,
    point = 15
  };

  /// The nodes come in Gmsh's order.
  void add(Type type, const std::vector<Point> &nodes, int group = 1);
  /// A case on this mesh, with no frames.
  Case with(const std::vector<std::string> &assignments) const;

private:
  std::map<Point, std::size_t> numbers_;
  std::vector<std::string> elements_;
};
} // namespace stepwell::testing
