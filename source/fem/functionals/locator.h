#pragma once

#include "fem/loop/dof_layout.h"
#include "fem/mesh/box_tree.h"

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
  std::span<const double> nodes_of(std::size_t cell) const;
  std::vector<meshing::Box> boxes() const;
  std::optional<Coordinates> invert_map(std::size_t cell, const Coordinates &point) const;

  std::shared_ptr<const DofLayout> layout_;
  meshing::BoxTree tree_;
};
} // namespace stepwell::fem
