#pragma once

#include "fem/loop/batch_list.h"
#include "fem/mesh/coarse/box_tree.h"

namespace stepwell::fem
{
/// Finds points among cells.
class Locator
{
public:
  struct Hit
  {
    std::uint32_t cell;
    Coordinates reference;
    /// How far the point lies outside that cell, in reference coordinates; zero if inside. Off a
    /// surface or a curve, it counts in units of the cell's size.
    double distance;
  };

  /// Distances that differ by less than this are the same.
  static constexpr double round_off = 1e-8;

  /// Among this rank's cells.
  explicit Locator(std::shared_ptr<const DofLayout> layout);
  /// @p nodes are laid out as Discretization::geometry_nodes(), and must outlive it.
  Locator(const ReferenceCell &cell, int degree, std::span<const double> nodes);

  /// The same for cells of several @p shapes, or in a space of a higher @p dimension.
  Locator(std::vector<ReferenceCell> shapes, std::vector<std::uint8_t> shape_numbers, int dimension,
          int degree, std::span<const double> nodes);

  const ReferenceCell &shape_of(std::size_t cell) const
  {
    return shapes_[shape_numbers_.empty() ? 0 : shape_numbers_[cell]];
  }

  /// The cells that hold @p point or lie close to it, the closest first.
  std::vector<Hit> find(const Coordinates &point) const;

  /// The closest of them alone, which is quicker. Of equally close cells it takes the first.
  std::optional<Hit> closest(const Coordinates &point) const;

  /// Turns a gradient by the reference coordinates into one by x.
  Coordinates to_physical(const Hit &hit, const Coordinates &gradient) const;

private:
  /// The image of a reference point less @p origin, and its derivative by each coordinate. Unit
  /// normals stand for those that the cell lacks.
  struct Image
  {
    Coordinates offset;
    std::array<Coordinates, 3> columns;
  };

  std::span<const double> nodes_of(std::size_t cell) const;
  Image map(std::size_t cell, const Coordinates &reference, const Coordinates &origin) const;
  std::vector<meshing::Box> boxes() const;
  std::optional<Hit> invert_map(std::uint32_t cell, const Coordinates &point) const;

  std::vector<ReferenceCell> shapes_;
  /// Empty if there is one shape.
  std::vector<std::uint8_t> shape_numbers_;
  int dimension_, degree_;
  /// Of a cell's nodes.
  std::size_t width_;
  std::span<const double> nodes_;
  /// Keeps the nodes alive, if they are a layout's.
  std::shared_ptr<const DofLayout> layout_;
  meshing::BoxTree tree_;
};

/// One batch list for each cell, of any rank, that holds @p point: a gradient there is the mean of
/// theirs, however the mesh is spread over the ranks. Null if there is no such cell. Only the
/// cells @p among count, which rise, if they are given. Collective.
std::shared_ptr<const BatchLists> batch_lists_at(const std::shared_ptr<const DofLayout> &layout,
                                                 const Locator &locator, const Coordinates &point,
                                                 const std::vector<std::uint32_t> *among = nullptr);

/// The same, with weights that make the integral of a function its value at the point.
std::shared_ptr<const BatchLists> dirac_measure(const std::shared_ptr<const DofLayout> &layout,
                                                const Locator &locator, const Coordinates &point,
                                                const std::vector<std::uint32_t> *among = nullptr);
} // namespace stepwell::fem
