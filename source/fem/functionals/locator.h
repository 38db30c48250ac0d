#pragma once

#include "fem/loop/dof_layout.h"

namespace stepwell::fem
{
/// Finds points among this rank's cells.
class Locator
{
public:
  struct Hit
  {
    std::uint32_t cell;
    Coordinates reference;
    /// How far the point lies outside that cell, in reference coordinates; zero if inside.
    double distance;
  };

  /// Distances that differ by less than this are the same.
  static constexpr double round_off = 1e-8;

  explicit Locator(std::shared_ptr<const DofLayout> layout);

  /// The cells that hold @p point or lie close to it, the closest first.
  std::vector<Hit> find(const Coordinates &point) const;

private:
  struct Box
  {
    Coordinates lower, upper;
  };

  std::span<const double> nodes_of(std::size_t cell) const;
  Box box_of(std::size_t cell) const;
  int bin_of(const Coordinates &point, int direction) const;
  std::optional<Coordinates> invert_map(std::size_t cell, const Coordinates &point) const;

  std::shared_ptr<const DofLayout> layout_;
  /// A uniform grid over the cells. Each bin lists the cells whose boxes reach into it.
  Box extent_{};
  int bins_per_direction_;
  std::vector<std::vector<std::uint32_t>> bins_;
};
} // namespace stepwell::fem
