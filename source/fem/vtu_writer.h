#pragma once

#include <mpi.h>

#include <filesystem>
#include <string>
#include <vector>

namespace stepwell::fem
{
/// Values on a lattice of points in each of this rank's cells. The lattice of a tensor cell has
/// subdivisions + 1 equally spaced points a direction, x running fastest. That of a simplex is the
/// nodes of the element whose degree is subdivisions, in the order of Discretization.
struct Samples
{
  struct Quantity
  {
    std::string name;
    /// 0 for a scalar, 1 for a vector of `dimension` entries, 2 for a square matrix by rows.
    int rank = 0;
    /// [cell][point][entry]
    std::vector<double> values;
  };

  int dimension = 0;
  bool simplex = false;
  int subdivisions = 1;
  /// [cell][point][direction]
  std::vector<double> points;
  std::vector<Quantity> quantities;
};

/// Writes @p stem.vtu on one rank; on several, @p stem.pvtu and a bounded number of pieces beside
/// it. Returns the path of the file that a viewer opens. Collective.
/// @throws RunError on all ranks if a file cannot be written whole.
std::filesystem::path write_samples(const Samples &samples, double time,
                                    const std::filesystem::path &stem, MPI_Comm communicator);
} // namespace stepwell::fem
