#pragma once

#include "fem/loop/point_loop.h"
#include "fem/space/space_data.h"

namespace stepwell::fem
{
/// The integral of each scalar over each own cell: [scalar][cell]. Collective.
std::vector<std::vector<double>> cell_integrals(SpaceData &space,
                                                const std::vector<form::Scalar> &scalars,
                                                const Arguments &arguments);
} // namespace stepwell::fem
