#pragma once

#include "fem/element/cell_shape.h"

#include <mpi.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace stepwell::fem
{
/// Values on a lattice of points in each of this rank's cells. The lattice of a tensor cell has
/// subdivisions + 1 equally spaced points a direction, x running fastest. That of any other is the
/// nodes of the element whose degree is subdivisions, in the order of Discretization. On a mixed
/// mesh, the smaller cells repeat their first point.
struct Samples
{
  struct Quantity
  {
    std::string name;
    /// 0 for a scalar, 1 for a vector of `dimension` entries, 2 for a square matrix by rows.
    int rank = 0;
    /// [cell][point][entry]
    std::vector<double> values;
    /// Whether it has 3 entries a direction, whatever the dimension.
    bool in_space = false;
    /// Whether it jumps between all cells by its nature, as a gradient does.
    bool jumps = false;
  };

  struct Regions
  {
    /// Each with its number. Empty if the mesh has no regions.
    std::vector<std::pair<std::string, std::int32_t>> names;
    /// [cell], with -1 for none.
    std::vector<std::int32_t> of_cells;

    bool operator==(const Regions &) const = default;
  };

  int dimension = 0;
  bool simplex = false;
  int subdivisions = 1;
  /// [cell][point][direction]
  std::vector<double> points;
  std::vector<Quantity> quantities;
  Regions regions;
  bool in_full_precision = false;
  /// Unless all cells are of the space's dimension and as `simplex` says: their shapes, and each
  /// cell's place in that list.
  std::vector<meshing::CellShape> shapes;
  std::vector<std::uint8_t> shape_numbers;

  std::vector<meshing::CellShape> all_shapes() const
  {
    return shapes.empty() ? std::vector{meshing::CellShape{dimension, simplex}} : shapes;
  }
  std::size_t n_points() const { return points.size() / dimension; }
  std::size_t points_per_cell() const;
};

/// Writes the frames of a run. Packing the points and cells is most of the work, so it keeps them
/// for as long as they stay the same.
class VtuWriter
{
public:
  /// Writes @p stem.vtu on one rank; on several, @p stem.pvtu and up to 64 pieces beside it.
  /// Returns the path of the file that a viewer opens. Collective.
  /// @throws RunError on all ranks if a file cannot be written whole.
  std::filesystem::path write(const Samples &samples, double time,
                              const std::filesystem::path &stem, MPI_Comm communicator);

private:
  void update_geometry(const Samples &samples, MPI_Comm communicator);

  /// The last samples, without their quantities.
  Samples known_;
  bool double_points_ = false;
  /// As join_by_place() and part_by_values() give them.
  std::vector<std::uint32_t> first_in_place_, first_alike_;
  std::string geometry_;
};
} // namespace stepwell::fem
