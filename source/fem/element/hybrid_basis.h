#pragma once

#include "fem/element/lagrange_basis.h"

namespace stepwell::meshing
{
/// Lagrange's functions on a prism or a pyramid. On each face they are those of its triangle or
/// quadrilateral. The pyramid's are rational (Bergot, Cohen and Durufle, J. Sci. Comput. 42, 2010),
/// and at the apex their gradients are the limits along the axis.
std::vector<Jet> hybrid_functions(CellShape shape, int degree, const Point &point);
} // namespace stepwell::meshing
