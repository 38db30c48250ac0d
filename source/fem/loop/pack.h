#pragma once

#include "form/simd_width.h"

namespace stepwell::fem
{
/// The cell loop works on this many cells at once, one in each SIMD lane.
inline constexpr int n_lanes = static_cast<int>(form::simd_width);

/// One number for each lane. A plain vector type, since the kernels need only arithmetic.
using Pack = double __attribute__((vector_size(n_lanes * sizeof(double))));

inline Pack broadcast(double value)
{
  return value - Pack{};
}
} // namespace stepwell::fem
