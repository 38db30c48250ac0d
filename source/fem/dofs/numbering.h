#pragma once

#include "fem/mesh/forest/forest.h"

#include <stepwell/algebra/vector.h>

namespace stepwell::meshing
{
/// The number of an unknown among those of all ranks.
using Index = std::uint64_t;

/// In place of the master of a void unknown.
inline constexpr Index no_master = ~Index{0};

/// One summand of a constraint: unknown = sum of weight * master.
struct Dependency
{
  Index unknown;
  Index master;
  double weight;
};

/// A deal.II DoFHandler; see dof_handler.h.
struct Dofs;

/// Lagrange unknowns on a forest, as deal.II numbers them.
struct Numbering
{
  /// A cell, of any rank, that has a periodic face and is or touches one of this rank's.
  struct PeriodicCell
  {
    CellKey key;
    /// [component][node]
    std::vector<std::vector<Index>> unknowns;
  };

  /// It must not outlive the forest, nor see it change.
  std::shared_ptr<const Dofs> dofs;
  /// The first unknown of each rank, then their total.
  std::vector<Index> starts;
  /// This rank's own unknowns.
  Index begin = 0;
  Index end = 0;
  /// [component][own cell][node]
  std::vector<std::vector<Index>> unknowns;
  /// The constraints of own hanging nodes. Their masters may be constrained in turn.
  std::vector<Dependency> hanging;
  std::vector<PeriodicCell> periodic_cells;

  bool owns(Index unknown) const { return unknown >= begin && unknown < end; }
};

/// The most unknowns that this build of deal.II and Trilinos can count.
double most_unknowns();

/// One component for each of @p degrees. Within each rank's share, the unknowns follow those of
/// @p like if it is given. Collective.
Numbering number_unknowns(const Forest &forest, const std::vector<int> &degrees,
                          const Numbering *like = nullptr);

/// Without deal.II, and so with no Numbering::dofs, on an unstructured forest. The
/// twins on periodic sides count as hanging.
Numbering number_on_shares(const Forest &forest, const std::vector<int> &degrees);

/// Zeros, with the given ghosts, which rise. Collective.
Vector make_ghosted_vector(const Numbering &numbering, const std::vector<Index> &ghosts,
                           MPI_Comm communicator);

/// The constraints that make own unknowns periodic. They replace those of hanging nodes.
std::vector<Dependency> periodic_dependencies(const CoarseMesh &coarse,
                                              const std::vector<int> &degrees,
                                              const Numbering &numbering);

/// Asks the owners of some unknowns for their dependencies, and returns those sorted. Collective.
std::vector<Dependency> fetch(std::vector<Index> wanted, const std::vector<Dependency> &own,
                              const std::vector<Index> &starts, MPI_Comm communicator);

/// The constraints of own unknowns and of the given @p ghosts, sorted, with no master constrained.
/// Each comes from the unknown's owner, so that all ranks agree. Collective.
std::vector<Dependency> resolve_constraints(const Numbering &numbering,
                                            std::vector<Dependency> periodic,
                                            const std::vector<Index> &ghosts,
                                            MPI_Comm communicator);
} // namespace stepwell::meshing
