#pragma once

#include "fem/mesh/forest/forest.h"

#include <cstdint>
#include <span>
#include <vector>

namespace stepwell::meshing
{
/// What lies beyond the faces of this rank's cells, across hanging faces, periodic sides and ranks.
/// A *ghost cell* is a neighbour of another rank. Their indices follow those of the own cells.
class Neighbourhood
{
public:
  /// How the faces of two cells lie against each other.
  struct Contact
  {
    struct Side
    {
      int face;
      /// Of what both cells share, in reference coordinates, and in the same order on both sides.
      std::vector<Point> corners;
      /// Of the face's area.
      double share;

      bool operator==(const Side &) const = default;
    };
    Side own, other;
  };
  /// A face of an own cell, or the part of it that one finer neighbour covers.
  struct Piece
  {
    std::uint32_t cell, other;
    std::uint16_t contact;
    /// This is so from exactly one of its two sides, on any number of ranks.
    bool leads;
  };

  /// Collective.
  explicit Neighbourhood(const Forest &forest);

  /// By rising cells.
  const std::vector<Piece> &pieces() const { return pieces_; }
  const std::vector<Contact> &contacts() const { return contacts_; }

  /// CoarseMesh::shape_number() of an own or a ghost cell, on a mixed mesh.
  int shape_number(std::uint32_t cell) const { return shape_numbers_[cell]; }

  /// @p values, @p width of them for each own cell, and then those of the ghost cells. Collective.
  std::vector<double> with_ghost_cells(std::span<const double> values, std::size_t width) const;
  /// For each own and ghost cell, whether it is among the @p cells of its rank. Collective.
  std::vector<bool> marked(const std::vector<std::uint32_t> &cells) const;

private:
  MPI_Comm communicator_;
  std::size_t n_own_;
  std::vector<Piece> pieces_;
  std::vector<Contact> contacts_;
  std::vector<std::uint8_t> shape_numbers_;
  /// By rank: the own cells that are its ghost cells.
  std::vector<std::vector<std::uint32_t>> sent_;
};
} // namespace stepwell::meshing
