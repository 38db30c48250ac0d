#pragma once

#include "fem/mesh/coarse/coarse_mesh.h"

#include <mpi.h>

namespace stepwell::meshing
{
/// Equal shares of the cells that the ranks hold between them, which may all be on rank 0. They are
/// halved @p refinements times once they are shared out. The numbers of the cells and the names of
/// the vertices do not depend on the ranks. Collective.
CoarseMesh share_out(CoarseMesh mesh, int refinements, MPI_Comm communicator);

/// Where a share meets the others, and itself across periodic sides.
struct Seams
{
  /// Collective.
  Seams(const CoarseMesh &share, MPI_Comm communicator);

  /// By vertex: whether it lies on a periodic side, or another rank has it too.
  std::vector<bool> holds;
  /// The ranks that have one of these vertices or an image of one, rising.
  std::vector<int> neighbours;
};
} // namespace stepwell::meshing
