#include "algebra/memory.h"

#include "support/collectives.h"

#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdint>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace stepwell::algebra
{
namespace
{
/// A device and an inode: in containers, different groups have the same path.
using GroupId = std::array<std::uint64_t, 2>;

GroupId id_of(const MemoryLimit &limit)
{
  struct stat status = {};
  stat(limit.group.c_str(), &status);
  return {status.st_dev, status.st_ino};
}

/// The least share of any limit, or @p bytes if that is less.
double within_limits(double bytes, const std::vector<MemoryLimit> &limits, MPI_Comm machine)
{
  const auto most = static_cast<int>(mpi::maximum(static_cast<double>(limits.size()), machine));
  if (most == 0)
    return bytes;
  std::vector<GroupId> own(most), all(own.size() * mpi::n_ranks(machine));
  std::transform(limits.begin(), limits.end(), own.begin(), id_of);
  MPI_Allgather(own.data(), 2 * most, MPI_UINT64_T, all.data(), 2 * most, MPI_UINT64_T, machine);
  for (std::size_t i = 0; i < limits.size(); ++i)
  {
    // A rank lists a group twice if it is mounted twice.
    int sharers = 0;
    for (auto first = all.begin(); first != all.end(); first += most)
      sharers += std::find(first, first + most, own[i]) != first + most ? 1 : 0;
    bytes = std::min(bytes, limits[i].bytes / sharers);
  }
  return bytes;
}
} // namespace

double memory_of_rank(MPI_Comm communicator, const std::vector<MemoryLimit> &limits)
{
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  double bytes = 1.0 * sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / mpi::n_ranks(machine);
  bytes = within_limits(bytes, limits, machine);
  MPI_Comm_free(&machine);

  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA})
    if (rlimit limit{}; getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
      bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  return mpi::minimum(bytes, communicator);
}

void return_freed_memory()
{
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}
} // namespace stepwell::algebra
