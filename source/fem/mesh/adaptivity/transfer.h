#pragma once

#include "fem/mesh/adaptivity/cell_records.h"
#include "fem/mesh/lagrange_discretization.h"

namespace stepwell::meshing
{
/// For each own cell, [vector][component][node], with the constraints applied. Collective.
CellRecords values_on_cells(const LagrangeDiscretization &source,
                            const std::vector<Vector *> &vectors);

/// Lays the vectors out for @p target, and fills them with the interpolants of such records from
/// another refinement of the same coarse mesh. Collective.
void interpolate_records(CellRecords records, const LagrangeDiscretization &target,
                         const std::vector<Vector *> &vectors);
} // namespace stepwell::meshing
