#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

namespace stepwell::ode
{
/// How many of that many @p steps to take before the next checkpoint, so that reversing them all
/// takes the fewest steps (Griewank and Walther, ACM TOMS 26, 2000). The @p checkpoints count the
/// one at the start, and the record of a step takes the room of @p record of them.
///
/// With c checkpoints and no step taken more than k times, the reach is the binomial recurrence
/// E(c, k) = E(c, k - 1) + E(c - 1, k). It starts from the E(c, 1) steps whose records fit.
inline std::int64_t steps_to_checkpoint(std::int64_t steps, std::int64_t checkpoints, double record)
{
  const auto length = static_cast<double>(steps);
  const std::int64_t c = std::min(checkpoints, steps);
  std::vector<double> reach(c + 1, 1);
  for (std::int64_t i = 2; i <= c; ++i)
    reach[i] += std::floor(static_cast<double>(i - 1) / record);
  while (true)
  {
    const double split = std::min(reach[c], length - reach[c - 1]);
    for (std::int64_t i = 1; i <= c; ++i)
      reach[i] += reach[i - 1];
    if (reach[c] >= length)
      return static_cast<std::int64_t>(std::max(split, 1.0));
  }
}
} // namespace stepwell::ode
