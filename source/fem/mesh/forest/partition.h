#pragma once

#include "fem/element/cell_shape.h"

#include <mpi.h>

namespace stepwell::meshing
{
/// A rank for each of this rank's points, so that all get equally many that lie close together. It
/// is Zoltan's recursive coordinate bisection, which moves few points if few have changed.
/// Collective.
std::vector<int> partition(std::span<const Point> points, MPI_Comm communicator);

/// Whether some rank's count is more than 5% above an equal share. Collective.
bool is_unbalanced(std::size_t count, MPI_Comm communicator);
} // namespace stepwell::meshing
