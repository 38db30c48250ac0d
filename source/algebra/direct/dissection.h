#pragma once

#include "algebra/direct/factors.h"

#include <vector>

namespace stepwell::algebra
{
/// An order of elimination for a whole matrix with a symmetric pattern, by nested dissection. It
/// cuts only between consecutive unknowns. That is next to free, and good if they follow a
/// space-filling curve, as those of a mesh do.
std::vector<int> dissection_order(const CompressedRows &matrix);
} // namespace stepwell::algebra
