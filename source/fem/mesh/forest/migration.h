#pragma once

#include "fem/mesh/coarse/coarse_mesh.h"

#include <mpi.h>

// How cells pass between ranks, with their vertices, geometry and groups. All calls are collective.
namespace stepwell::meshing
{
/// Gives the other ranks the outline of rank 0's mesh, and its cells too if @p is_whole.
void broadcast(CoarseMesh &mesh, bool is_whole, MPI_Comm communicator);

/// Sends the @p cells of each list to that rank. The result is a share that holds what arrives: its
/// cells by rising numbers, and its vertices by rising names.
CoarseMesh send_cells(const CoarseMesh &mesh, const std::vector<std::vector<std::uint32_t>> &cells,
                      MPI_Comm communicator);

/// The same for the cells with the @p wanted numbers, from whichever shares hold them.
CoarseMesh fetch_cells(const CoarseMesh &share, const std::vector<std::uint32_t> &wanted,
                       MPI_Comm communicator);

/// The whole mesh, on every rank. The numbers of its cells must have no gaps.
CoarseMesh gather_cells(const CoarseMesh &share, MPI_Comm communicator);

/// Lists the cells of a share so that those which lie close together follow each other. It does not
/// communicate.
void sort_along_curve(CoarseMesh &share);
} // namespace stepwell::meshing
