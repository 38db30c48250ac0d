#include "algebra/groups.h"

#include "algebra/parallel.h"

#include <algorithm>
#include <cmath>

namespace stepwell::algebra
{
void group_norms(const Vector &vector, std::span<const int> groups, std::span<double> norms)
{
  const double total = vector.l2_norm();
  if (norms.size() == 1 || total == 0 || !std::isfinite(total))
  {
    std::fill(norms.begin(), norms.end(), total);
    return;
  }

  // Squares are taken relative to the whole, so that they stay in range.
  const double unit = std::max(total, 1e-300), factor = 1 / unit;
  const std::span<const double> entries = vector.local();
  std::fill(norms.begin(), norms.end(), 0.0);
  for (std::size_t i = 0; i < entries.size(); ++i)
    norms[groups[i]] += (factor * entries[i]) * (factor * entries[i]);
  sum(norms, vector.communicator());
  for (double &norm : norms)
    norm = unit * std::sqrt(norm);
}
} // namespace stepwell::algebra
