#pragma once

#include "fem/mesh/mesh_data.h"

namespace stepwell::meshing
{
/// Numbers that belong to cells which do not overlap, apart from any forest and its partition.
struct CellRecords
{
  std::vector<CellKey> keys;
  std::size_t width = 0;
  /// [cell][width]
  std::vector<double> values;

  std::span<const double> of(std::size_t record) const
  {
    return std::span(values).subspan(record * width, width);
  }
};

/// Sends each record to the ranks whose cells overlap it, and then calls @p visit for each own cell
/// in turn with each record that it overlaps. Collective.
void visit_overlaps(CellRecords records, const Forest &forest,
                    const std::function<void(std::size_t cell, const CellKey &key,
                                             std::span<const double>)> &visit);

/// The coarsest balanced forest, on the base of @p model, that is nowhere coarser than the @p cells
/// of all ranks together. Simplices must conform as they are. Collective.
std::shared_ptr<Forest> grow_forest(const Forest &model, const std::vector<CellKey> &cells);

/// The same names on another forest.
Mesh with_forest(const Mesh &mesh, std::shared_ptr<Forest> forest);
} // namespace stepwell::meshing
