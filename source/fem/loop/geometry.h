#pragma once

#include "fem/dofs/dof_layout.h"
#include "fem/loop/tabulated_basis.h"

#include <optional>

namespace stepwell::fem
{
/// The map from the reference cell to the cells of one batch, at the points of a rule.
class BatchGeometry
{
public:
  /// A Cartesian map has a diagonal Jacobian. It and an affine one are stored once for all points.
  enum class Kind
  {
    cartesian,
    affine,
    general
  };

  BatchGeometry(Kind kind, int dimension, const Rule &rule, const Pack *data, const Pack *origin)
      : kind_(kind), dimension_(dimension),
        step_(kind == Kind::general ? record_size(dimension, rule) : 0), rule_(rule), data_(data),
        origin_(origin)
  {
  }

  Kind kind() const { return kind_; }

  Pack diameter() const { return data_[0]; }
  /// The volume or surface element, without the rule's weight.
  Pack measure(int q) const { return record(q)[0]; }
  /// d xi_i / d x_j. On a surface or a curve it is the pseudo-inverse, so gradients are tangential.
  Pack inverse(int i, int j, int q) const { return record(q)[1 + dimension_ * (1 + i) + j]; }

  /// From the nodes to the points, with derivatives by x.
  void evaluate(const TabulatedBasis &basis, const Pack *nodal, SlotUse use, Slots slots) const
  {
    if (basis.has_affine_kernels() && kind_ != Kind::general)
      return basis.evaluate_affine(nodal, use, record(0) + 1 + dimension_, slots);
    basis.evaluate(nodal, use, slots);
    if (use.gradient)
      to_physical(slots);
  }

  /// The transpose of that, with the quadrature weights. It may overwrite the slots.
  void integrate(const TabulatedBasis &basis, Slots slots, SlotUse use, Pack *nodal) const
  {
    if (basis.has_affine_kernels() && kind_ != Kind::general)
      return basis.integrate_affine(slots, use, measure(0), record(0) + 1 + dimension_, nodal);
    to_reference(slots, use);
    basis.integrate(slots, use, nodal);
  }

  // Each writes one Pack for each point.
  void positions(int direction, Pack *out) const;
  void normals(int direction, Pack *out) const;
  /// An entry of the projection on the tangents of a surface or a curve.
  void projections(int i, int j, Pack *out) const;

  /// The quadrature of one Pack for each point.
  Pack integrate(const Pack *values) const;

  /// Turns reference derivatives into derivatives by x.
  void to_physical(Slots slots) const;
  /// The transpose of to_physical(), times the quadrature weights.
  void to_reference(Slots slots, SlotUse use) const;

  /// The Packs stored for a point: measure, position, inverse Jacobian, and on a face the normal.
  static int record_size(int dimension, const Rule &rule)
  {
    return 1 + dimension * (1 + dimension + rule.normal.has_value());
  }

private:
  const Pack *record(int q) const { return data_ + 1 + q * step_; }

  template <int dim, bool transposed>
  void map_gradients(Slots slots) const;
  template <bool transposed>
  void map_gradients(Slots slots) const;

  Kind kind_;
  int dimension_;
  int step_;
  const Rule &rule_;
  /// The diameter, then a record for each point; or one for all, then the Jacobian.
  const Pack *data_;
  /// The image of the reference cell's origin, unless the map is general.
  const Pack *origin_;
};

/// The geometry of a list of cells, or of nodes, in batches.
class Geometry
{
public:
  /// The cells have one shape.
  Geometry(const DofLayout &layout, std::span<const std::uint32_t> cells, Rule rule);
  /// Single points with given measures. @p entries are own entries that lie at them.
  Geometry(const DofLayout &layout, std::span<const std::uint32_t> entries,
           std::span<const double> measures);

  /// The same cells for another rule, with the same data. @p other must be is_affine().
  Geometry(const Geometry &other, Rule rule);

  const Rule &rule() const { return rule_; }
  bool is_affine() const;

  BatchGeometry operator[](std::size_t batch) const
  {
    const auto &[batches, data, origins] = *stored_;
    return {batches[batch].kind, dimension_, rule_, data.data() + batches[batch].start,
            origins.data() + batch * dimension_};
  }

  BatchGeometry::Kind kind(std::size_t batch) const { return stored_->batches[batch].kind; }

  /// Starts to load a batch's data, if there is such a batch.
  void prefetch(std::size_t batch, bool with_positions = false) const
  {
    const auto &[batches, data, origins] = *stored_;
    if (batch >= batches.size())
      return;
    std::size_t end = batch + 1 < batches.size() ? batches[batch + 1].start : data.size();
    if (batches[batch].kind != BatchGeometry::Kind::general && !with_positions)
      end = std::min(end, batches[batch].start + 2 + dimension_ * (1 + dimension_));
    fem::prefetch(std::span(data).first(end).subspan(batches[batch].start));
  }

  /// A point at which a cell is inside out or has no volume, if there is one.
  const std::optional<Coordinates> &inverted_at() const { return inverted_at_; }

private:
  struct Batch
  {
    BatchGeometry::Kind kind;
    std::size_t start;
  };
  struct Stored
  {
    std::vector<Batch> batches;
    /// Affine batches of one shape that follow each other share their data, which then stay in the
    /// cache: on a uniform mesh, loading them would take as long as the work.
    std::vector<Pack> data;
    /// [batch][direction]
    std::vector<Pack> origins;
  };
  /// [i][j] is d x_i / d xi_j.
  using Jacobian = std::array<std::array<Pack, 3>, 3>;

  void add_record(const std::array<Pack, 3> &position, const Jacobian &jacobian,
                  int cell_dimension);

  int dimension_;
  Rule rule_;
  std::shared_ptr<Stored> stored_ = std::make_shared<Stored>();
  std::optional<Coordinates> inverted_at_;
};

/// The item in a lane of a batch. The last batch repeats its last item in the spare lanes.
inline std::size_t item_in_lane(std::size_t batch, int lane, std::size_t n_items)
{
  return std::min(batch * n_lanes + lane, n_items - 1);
}
} // namespace stepwell::fem
