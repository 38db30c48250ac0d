#pragma once

#include "fem/element/lagrange_basis.h"
#include "fem/element/nesting.h"
#include "fem/mesh/coarse/coarse_mesh.h"
#include "fem/mesh/forest/change.h"

#include <mpi.h>

namespace stepwell::meshing
{
using fem::Change;
class Neighbourhood;

/// The refinement of a mesh, spread over the ranks. There are two kinds.
///
/// A *structured* one is a deal.II triangulation with its dimension hidden, and every rank holds
/// its coarse mesh. Any other holds only this rank's cells, and shows them as they now are: as a
/// coarse() mesh that is a share, with no cell above level 0.
class Forest
{
public:
  /// A structured one, refined @p levels times throughout. Collective.
  static std::shared_ptr<Forest> make(const std::shared_ptr<const CoarseMesh> &coarse, int levels,
                                      MPI_Comm communicator);
  /// An unstructured one. Collective.
  static std::shared_ptr<Forest> of_share(CoarseMesh share, MPI_Comm communicator);
  Forest(const Forest &) = delete;
  Forest &operator=(const Forest &) = delete;
  virtual ~Forest() = default;

  const CoarseMesh &coarse() const { return *coarse_; }
  /// The mesh that the keys() start from, or a share of it that overlaps no other.
  virtual const std::shared_ptr<const CoarseMesh> &base() const { return coarse_; }
  /// Of the cells.
  int dimension() const { return coarse_->shape.dimension; }
  MPI_Comm communicator() const { return communicator_; }

  /// This rank's cells in coarse(). Those that lie close together follow each other.
  const std::vector<CellKey> &cells() const { return cells_; }
  /// What all ranks call them, in every refinement of the mesh.
  virtual const std::vector<CellKey> &keys() const { return cells_; }
  /// The bits that each level adds to the path of such a key.
  int bits_a_step() const { return coarse_->shape.simplex ? 1 : dimension(); }
  /// How often an own cell has been halved in each direction, rounded down.
  int level_of(std::size_t cell) const { return keys()[cell].level * bits_a_step() / dimension(); }
  /// On all ranks together.
  virtual std::size_t n_cells() const = 0;

  /// Where an own cell lies in its ancestor with the key @p other, or where that descendant lies
  /// in it.
  virtual fem::Nesting nesting(std::size_t cell, const CellKey &other) const;
  /// The first call is collective.
  const std::shared_ptr<const Neighbourhood> &neighbourhood() const;
  /// The same cells as a ForestOf their dimension. Shares are copied to every rank for that, so
  /// the first call is collective.
  virtual const Forest &with_triangulation() const { return *this; }

  /// Withdraws the coarsening of own cells unless all their siblings ask for it too and no finer
  /// cell touches them. What then happens does not depend on the partition. Collective.
  virtual void settle(std::vector<Change> &changes) const = 0;
  /// Keys that stand for the mesh after settled changes. Collective.
  virtual std::vector<CellKey> keys_after(const std::vector<Change> &changes) const;
  /// Carries out settled changes, refines further until neighbours differ by one level at most or
  /// simplices conform, and shares out the cells anew. Collective.
  virtual void apply(const std::vector<Change> &changes) = 0;
  /// Of a forest of simplices: another one, with the cells that all ranks name. Collective.
  virtual std::shared_ptr<Forest> with_cells(const std::vector<CellKey> &) const { return nullptr; }

  /// The centre of an own cell's ancestor on @p level of the keys, or of that ancestor's @p face
  /// unless that is negative, on the curved geometry. A simplex knows only its root and itself.
  virtual Point centre(std::size_t cell, int level, int face) const = 0;
  Point centre(std::size_t cell, int face) const { return centre(cell, keys()[cell].level, face); }

protected:
  Forest(std::shared_ptr<const CoarseMesh> coarse, MPI_Comm communicator);

  /// The same as centre(), for a cell of a @p mesh with no prototype.
  Point centre_in(const CoarseMesh &mesh, const CellKey &cell, int face) const;

  std::shared_ptr<const CoarseMesh> coarse_;
  std::vector<CellKey> cells_;
  mutable std::shared_ptr<const Neighbourhood> neighbourhood_;

private:
  MPI_Comm communicator_;
  /// By shape: its basis, and the centres of the reference cell and then of its faces.
  std::vector<LagrangeBasis> geometry_bases_;
  std::vector<std::vector<Point>> reference_centres_;
};

/// Where a tensor cell lies in its ancestor of that @p level.
fem::Nesting nesting_of(const CellKey &cell, int level, int dimension);

/// A deal.II triangulation that every rank holds, of a @p whole mesh that was in shares. @p cells
/// are this rank's, in their order. Collective.
std::shared_ptr<Forest> replicate(CoarseMesh whole, const std::vector<std::uint32_t> &cells,
                                  MPI_Comm communicator);

/// The degree of the polynomials that describe the cells, for elements up to @p element_degree.
int geometry_degree(const CoarseMesh &coarse, int element_degree);

/// [own cell][node of that degree], as in fem::Discretization. Collective.
std::vector<Point> geometry_nodes(const Forest &forest, int degree);
/// The same for a mesh with a prototype, in the prototype's coordinates.
std::vector<Point> nodes_on_manifolds(const Forest &forest, int degree);
} // namespace stepwell::meshing
