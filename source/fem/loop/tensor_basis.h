#pragma once

#include "fem/loop/basis.h"

namespace stepwell::fem
{
/// A basis on a quadrilateral or hexahedron, applied one direction at a time.
std::unique_ptr<Basis> make_tensor_basis(int degree, const Rule &rule);
} // namespace stepwell::fem
