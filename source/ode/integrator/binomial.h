#pragma once

#include <cstdint>

namespace stepwell::ode
{
/// How many of that many @p steps to take before the next checkpoint, so that reversing them all
/// takes the fewest steps (Griewank and Walther, ACM TOMS 26, 2000). The @p checkpoints count the
/// one at the start. With c of them, and no step taken more than r times, (c + r)! / (c! r!) steps
/// can be reversed.
inline std::int64_t steps_to_checkpoint(std::int64_t steps, std::int64_t checkpoints)
{
  // That number for c and r - 1, and for c - 1 and r - 1.
  double reach = 1, with_one_less = 1;
  const auto c = static_cast<double>(checkpoints), length = static_cast<double>(steps);
  for (std::int64_t times = 1;; ++times)
  {
    const auto r = static_cast<double>(times);
    if (reach * (c + r) / r >= length)
      return static_cast<std::int64_t>(reach < length - with_one_less ? reach
                                                                      : length - with_one_less);
    reach = reach * (c + r) / r;
    with_one_less = with_one_less * (c - 1 + r) / r;
  }
}
} // namespace stepwell::ode
