# The public headers include mpi.h, and nothing of deal.II.
include(CMakeFindDependencyMacro)
set(MPI_CXX_SKIP_MPICXX ON)
find_dependency(MPI COMPONENTS CXX)

include(${CMAKE_CURRENT_LIST_DIR}/stepwell-targets.cmake)
