#pragma once

#include "fem/mesh/coarse/coarse_mesh.h"

namespace stepwell::meshing
{
/// How a triangle or a tetrahedron, and all its descendants, are bisected: the marked tetrahedra of
/// Arnold, Mukherjee and Pouly (SIAM J. Sci. Comput. 22, 2000), and in 2D the newest vertex. From
/// any conforming mesh they give finitely many shapes, and a conforming mesh again after as many
/// generations as there are dimensions.
///
/// A child has the midpoint in the place of one end of the edge. So it keeps the orientation, and a
/// face that lies on one of its parent keeps the number.
class MarkedSimplex
{
public:
  /// The longest edge of a cell and of each face, with ties broken alike from all sides.
  MarkedSimplex(const CoarseMesh &mesh, std::size_t cell);

  /// The places of the ends of the edge that is cut. Child i keeps end i.
  std::array<int, 2> edge() const { return {ends_[0], ends_[1]}; }
  MarkedSimplex child(int number) const;

private:
  std::array<std::uint8_t, 2> ends_{};
  /// Of a tetrahedron, for each face: its vertex that is not on its marked edge.
  std::array<std::uint8_t, 4> apexes_{};
  std::uint8_t dimension_;
  bool is_flagged_ = false;
};

/// The same from all cells that hold the edge, or an image of it on a periodic side.
std::uint64_t key_of_edge(const CoarseMesh &mesh, std::uint32_t a, std::uint32_t b);
} // namespace stepwell::meshing
