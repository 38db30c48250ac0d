#include "algebra/direct/dissection.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <span>

namespace stepwell::algebra
{
namespace
{
class Dissector
{
public:
  explicit Dissector(const CompressedRows &matrix) : reach_(matrix.size), changes_(matrix.size + 1)
  {
    for (int i = 0; i < matrix.size; ++i)
      reach_[i] =
          matrix.starts[i + 1] > matrix.starts[i] ? matrix.columns[matrix.starts[i + 1] - 1] : i;
  }

  /// Reorders @p unknowns, which rise: the two sides of a cut, then those that reach across it.
  void dissect(std::span<int> unknowns)
  {
    if (unknowns.size() < 4)
      return;
    const auto middle = unknowns.begin() + best_cut(unknowns);
    const auto stays = [&, cut = *middle](int unknown) { return reach_[unknown] < cut; };
    const auto left_end = std::stable_partition(unknowns.begin(), middle, stays);
    const auto right_end = std::rotate(left_end, middle, unknowns.end());
    dissect({unknowns.begin(), left_end});
    dissect({left_end, right_end});
  }

private:
  /// The position with the smallest separator for the sizes of its two sides.
  std::size_t best_cut(std::span<const int> unknowns)
  {
    // An unknown joins the separator just after itself, and leaves it after its last neighbour.
    const int last = unknowns.back();
    std::fill(&changes_[unknowns.front()], &changes_[last] + 2, 0);
    for (const int unknown : unknowns)
    {
      ++changes_[unknown + 1];
      --changes_[std::clamp(reach_[unknown], unknown, last) + 1];
    }
    std::partial_sum(&changes_[unknowns.front()], &changes_[last] + 1, &changes_[unknowns.front()]);

    const std::size_t n = unknowns.size();
    std::size_t best = n / 2;
    double least = std::numeric_limits<double>::infinity();
    for (std::size_t position = n / 4; position < n - n / 4; ++position)
    {
      const double separator = changes_[unknowns[position]];
      const double cost = (separator + 0.5) / ((position - separator + 0.5) * (n - position));
      if (cost < least)
      {
        least = cost;
        best = position;
      }
    }
    return best;
  }

  /// The last neighbour of each unknown.
  std::vector<int> reach_;
  std::vector<int> changes_;
};
} // namespace

std::vector<int> dissection_order(const CompressedRows &matrix)
{
  std::vector<int> order(matrix.size);
  std::iota(order.begin(), order.end(), 0);
  Dissector(matrix).dissect(order);
  return order;
}
} // namespace stepwell::algebra
