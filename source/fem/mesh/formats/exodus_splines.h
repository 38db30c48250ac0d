#pragma once

#include "fem/mesh/formats/netcdf_file.h"

namespace stepwell::meshing
{
/// Adds the spline elements of a BEX_QUAD or BEX_HEX block, as Coreform Cubit writes them, as
/// Lagrange elements of the same shape. Each gets nodes of its own.
/// @p connectivity has @p width entries an element, and @p controls are the file's nodes.
void add_spline_elements(const NetcdfFile &file, const std::string &variable, int dimension,
                         std::span<const long long> connectivity, std::size_t width,
                         const std::vector<Point> &controls, ElementList &list);
} // namespace stepwell::meshing
