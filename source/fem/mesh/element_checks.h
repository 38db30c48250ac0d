#pragma once

#include "fem/element/scalar_element.h"

#include <stepwell/fem/mesh.h>

namespace stepwell::meshing
{
/// A component's number is a byte, and one value of that means "none yet".
inline constexpr std::uint8_t no_component = 255;

/// @throws InputError unless the mesh's cells have these elements, and the ranks have room for
/// their unknowns. Collective.
void check_elements(const Mesh &mesh, const fem::ScalarElements &elements, double most_unknowns);
} // namespace stepwell::meshing
