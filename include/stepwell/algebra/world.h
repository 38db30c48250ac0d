#pragma once

#include <mpi.h>

namespace stepwell
{
/// All ranks of this program. The first call starts MPI, unless the program has done so itself,
/// and then MPI ends with the program.
MPI_Comm world();
} // namespace stepwell
