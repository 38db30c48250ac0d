#pragma once

#include "fem/element/nesting.h"
#include "fem/mesh/coarse/coarse_mesh.h"

#include <mpi.h>

namespace stepwell::meshing
{
/// One rank's leaves of the binary trees that MarkedSimplex grows from a mesh of simplices. Several
/// ranks may have leaves of one root. The level of a key counts generations, with a bit for each.
struct Leaves
{
  /// A share with the roots that have leaves here.
  std::shared_ptr<const CoarseMesh> roots;
  /// By root, and then along its tree. Here the coarse cell of a key is a place among the roots.
  std::vector<CellKey> keys;
};

/// The leaves as a share of their own, with their roots' geometry and groups, and with no numbers.
CoarseMesh mesh_of(const Leaves &leaves);

/// This rank's part of the coarsest conforming mesh that has each leaf's ancestor, or all its
/// descendants, of the generation @p wanted for it. It does not depend on the ranks. Collective.
std::vector<CellKey> bisect(const Leaves &leaves, const std::vector<int> &wanted,
                            MPI_Comm communicator);

/// Where a cell lies in its ancestor of that @p generation.
fem::Nesting nesting_of(const CoarseMesh &roots, const CellKey &cell, int generation);
} // namespace stepwell::meshing
