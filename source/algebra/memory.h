#pragma once

#include "support/cgroups.h"

#include <mpi.h>

namespace stepwell::algebra
{
/// The bytes that the poorest rank may use, whatever is in use now. A machine's memory and each of
/// the @p limits is divided among the ranks that share it; `ulimit` holds for each. Collective.
double memory_of_rank(MPI_Comm communicator,
                      const std::vector<MemoryLimit> &limits = cgroup_memory_limits());

/// Gives the system back what has been freed, where the C library would keep it.
void return_freed_memory();
} // namespace stepwell::algebra
