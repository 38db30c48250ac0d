#include "fem/mesh/coarse/limits.h"

#include "algebra/memory.h"
#include "support/collectives.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>

namespace stepwell::meshing
{
namespace
{
std::string gigabytes(double bytes)
{
  return short_text(std::round(bytes / 1e8) / 10) + " GB";
}
} // namespace

void require_memory(double bytes, const std::string &subject, const std::string &remedy,
                    MPI_Comm communicator)
{
  constexpr double always_there = 1e8;
  if (bytes < always_there)
    return;
  if (const double available = algebra::memory_of_rank(communicator); bytes > available)
    throw InputError(subject + " would need at least " + gigabytes(bytes) +
                     " of memory a rank, and a rank has " + gigabytes(available) + ". " + remedy);
}

void require_room_for_cells(CellShape shape, double coarse_cells, double cells,
                            const std::string &remedy, MPI_Comm communicator)
{
  const std::string subject =
      "A mesh of " + (std::isfinite(cells) ? short_text(cells) : "over 1e+308") + " cells";
  // Every rank holds all lines, and the coarse cells of p4est. Other shares count as simplices.
  const double held = shape.dimension == 1 ? cells
                                           : std::max(shape.is_tensor() ? coarse_cells : 0,
                                                      cells / mpi::n_ranks(communicator));
  constexpr double bytes_a_cell[] = {0, 250, 400, 800};
  constexpr double most_held = 3e8; // Faces are counted in 32 bits.
  if (std::isfinite(cells))
    require_memory(held * bytes_a_cell[shape.dimension], subject, remedy, communicator);
  if (held > most_held)
    throw InputError(subject + " is past the limit of " + short_text(most_held) +
                     " cells a rank. " + remedy);
}

void require_room_for_mesh(CellShape shape, double coarse_cells, double levels,
                           MPI_Comm communicator)
{
  const std::string remedy = "Use fewer cells or refinements: each refinement multiplies the "
                             "cells by " +
                             std::to_string(1 << shape.dimension) + ".";
  const double cells = coarse_cells * std::exp2(levels * shape.dimension);
  require_room_for_cells(shape, coarse_cells, cells, remedy, communicator);
  if (constexpr double most_numbered = 4e9; !shape.is_tensor() && cells > most_numbered)
    throw InputError("A mesh of " + short_text(cells) + " cells is past the limit of " +
                     short_text(most_numbered) + ". " + remedy);
}
} // namespace stepwell::meshing
