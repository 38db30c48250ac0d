#pragma once

#include "fem/element/cell_shape.h"

namespace stepwell::meshing
{
/// What VTK is shown of one cell: a simplex up to degree 2 or a prism as it is, and any other cut
/// along its lattice.
struct Pattern
{
  std::uint8_t type;
  std::size_t points_per_part;
  /// [part][point]
  std::vector<std::int32_t> points;
};

/// For a lattice of @p n subdivisions.
Pattern make_pattern(CellShape shape, int n);
} // namespace stepwell::meshing
