#include "fem/io/shared_points.h"

#include "fem/mesh/coarse/coarse_mesh.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <numeric>

namespace stepwell::meshing
{
namespace
{
constexpr std::uint32_t none = -1;

Point point_of(const fem::Samples &samples, std::size_t sample)
{
  Point point{};
  std::copy_n(&samples.points[sample * samples.dimension], samples.dimension, point.begin());
  return point;
}

/// The least distance from a cell's first sample to another of its samples.
double finest_spacing(const fem::Samples &samples)
{
  const std::size_t step = samples.points_per_cell();
  double least = std::numeric_limits<double>::infinity();
  for (std::size_t start = 0; start < samples.n_points(); start += step)
    for (std::size_t i = 1; i < step; ++i)
      if (const double gap = distance(point_of(samples, start), point_of(samples, start + i));
          gap > 0)
        least = std::min(least, gap);
  return least;
}

/// Whether two samples agree to single precision, on the scale of the values in the cell of @p a.
bool agree(const fem::Samples::Quantity &quantity, std::size_t width, std::size_t points_per_cell,
           std::size_t a, std::size_t b)
{
  const std::vector<double> &values = quantity.values;
  for (std::size_t j = 0; j < width; ++j)
  {
    const double x = values[a * width + j], y = values[b * width + j];
    if (x == y || (std::isnan(x) && std::isnan(y)))
      continue;
    const auto is_large = [&](double value)
    { return std::isfinite(value) && std::abs(x - y) <= 2e-7 * std::abs(value); };
    if (std::ranges::none_of(
            std::span(values).subspan((a - a % points_per_cell) * width, points_per_cell * width),
            is_large))
      return false;
  }
  return true;
}
} // namespace

std::vector<std::uint32_t> join_by_place(const fem::Samples &samples)
{
  // Samples are joined if they fall into one box of a fine grid. Its odd spacing and offset keep
  // its planes off the mesh's, where round-off would decide.
  const double spacing = 1.2345678e-4 * finest_spacing(samples);
  const auto box_of = [&](std::size_t sample)
  {
    Point box = difference(point_of(samples, sample), point_of(samples, 0));
    for (double &x : box)
      x = std::floor(x / spacing + 0.4142135);
    return box;
  };

  std::vector<std::uint32_t> first(samples.n_points());
  std::iota(first.begin(), first.end(), 0);
  if (!(spacing > 0))
    return first;
  std::vector<std::uint32_t> table(std::bit_ceil(first.size() + first.size() / 2), none);
  for (std::size_t sample = 0; sample < first.size(); ++sample)
  {
    const Point box = box_of(sample);
    std::uint64_t slot = 0;
    for (const double x : box)
      slot = scrambled(slot + std::bit_cast<std::uint64_t>(x));
    while (table[slot &= table.size() - 1] != none && box_of(table[slot]) != box)
      ++slot;
    if (table[slot] == none)
      table[slot] = sample;
    first[sample] = table[slot];
  }
  return first;
}

std::vector<std::uint32_t> part_by_values(const fem::Samples &samples,
                                          std::vector<std::uint32_t> first)
{
  // These are parted in every frame, so that the points stay the same from one to the next.
  if (std::ranges::any_of(samples.quantities, &fem::Samples::Quantity::jumps))
  {
    std::iota(first.begin(), first.end(), 0);
    return first;
  }

  const std::size_t points_per_cell = samples.points_per_cell();
  // From one point of the frame to the next in the same place.
  std::vector<std::uint32_t> next(first.size(), none);
  for (std::size_t sample = 0; sample < first.size(); ++sample)
  {
    std::uint32_t &other = first[sample];
    const auto is_alike = [&](const fem::Samples::Quantity &quantity) {
      return agree(quantity, quantity.values.size() / first.size(), points_per_cell, sample, other);
    };
    while (other != sample && !std::ranges::all_of(samples.quantities, is_alike))
    {
      if (next[other] == none)
        next[other] = sample;
      other = next[other];
    }
  }
  return first;
}
} // namespace stepwell::meshing
