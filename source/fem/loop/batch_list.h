#pragma once

#include "fem/loop/piola_map.h"

#include <functional>
#include <map>

namespace stepwell::fem
{
/// The entries of one component in a batch list, and its basis there.
class Component
{
public:
  Component(std::shared_ptr<const TabulatedBasis> basis, std::vector<std::uint32_t> entries,
            std::size_t n_items)
      : basis_(std::move(basis)), n_nodes_(basis_->n_nodes()), entries_(std::move(entries)),
        n_items_(n_items)
  {
  }
  Component(std::shared_ptr<const PiolaMap> map, int n_nodes, std::vector<std::uint32_t> entries,
            std::size_t n_items)
      : piola_map_(std::move(map)), n_nodes_(n_nodes), entries_(std::move(entries)),
        n_items_(n_items)
  {
  }

  int n_nodes() const { return n_nodes_; }
  /// It has either this or a basis. With this, it stands for all components of its field.
  const PiolaMap *piola_map() const { return piola_map_.get(); }
  const TabulatedBasis &basis() const { return *basis_; }

  /// [node][lane]
  const std::uint32_t *entries(std::size_t batch) const
  {
    return &entries_[batch * n_nodes_ * n_lanes];
  }

  void gather(std::size_t batch, const double *vector, Pack *nodal) const;
  void scatter_add(std::size_t batch, const Pack *nodal, double *vector) const;

private:
  std::shared_ptr<const TabulatedBasis> basis_;
  std::shared_ptr<const PiolaMap> piola_map_;
  int n_nodes_;
  std::vector<std::uint32_t> entries_;
  std::size_t n_items_;
};

/// When a batch is worked on, in a loop that overlaps with the exchange of ghosts.
enum class Phase : std::uint8_t
{
  while_importing,
  with_ghosts,
  while_exporting,
  /// Stands for all three.
  any
};

/// Items of this rank that share one shape and rule, in batches: cells, cells seen from one of
/// their faces, or the nodes of a lumped term. Every loop of this layer runs over a batch list.
class BatchList
{
public:
  BatchList(std::shared_ptr<const DofLayout> layout, std::vector<std::uint32_t> cells, Rule rule);
  BatchList(std::shared_ptr<const DofLayout> layout, const NodeTable &nodes,
            std::span<const double> measures);

  /// The same cells and points, for other elements on the same mesh.
  BatchList(std::shared_ptr<const DofLayout> layout, const BatchList &other);

  /// The same items, for a layout whose own entries are the first of the other's. Its component i
  /// is
  /// components[i] there.
  BatchList(std::shared_ptr<const DofLayout> layout, const BatchList &other,
            const std::vector<int> &components);
  /// The same cells, whose geometry must be affine, with other points.
  BatchList(const BatchList &other, Rule rule);

  const DofLayout &layout() const { return *layout_; }
  const Geometry &geometry() const { return *geometry_; }
  const ReferenceCell &shape() const
  {
    return cells_.empty() ? layout_->shapes()[0] : layout_->shape_of(cells_[0]);
  }
  const Component &component(int index) const;
  /// The cells beyond the faces, with the same points in the same order; null unless the faces lie
  /// between cells.
  std::shared_ptr<const BatchList> outside;
  const BatchList &side(bool is_outside) const { return is_outside ? *outside : *this; }
  /// Of the cells of a batch.
  Pack volumes(std::size_t batch) const;

  /// From a component's nodes to the points of a batch, with derivatives by x; and the transpose of
  /// that, with the quadrature weights, which may overwrite the slots.
  void evaluate(std::size_t batch, const Component &of, const Pack *nodal, SlotUse use,
                Slots slots) const
  {
    if (use.second)
      return second_derivatives(of).evaluate(batch, nodal, use, slots);
    if (of.piola_map())
      return of.piola_map()->evaluate(batch, nodal, use, slots);
    (*geometry_)[batch].evaluate(of.basis(), nodal, use, slots);
  }
  void integrate(std::size_t batch, const Component &of, Slots slots, SlotUse use,
                 Pack *nodal) const
  {
    if (use.second)
      return second_derivatives(of).integrate(batch, slots, use, nodal);
    if (of.piola_map())
      return of.piola_map()->integrate(batch, slots, use, nodal);
    (*geometry_)[batch].integrate(of.basis(), slots, use, nodal);
  }

  bool is_nodal() const { return cells_.size() != n_items_; }
  /// Empty for nodes.
  const std::vector<std::uint32_t> &cells() const { return cells_; }
  int n_points() const { return geometry_->rule().points.size(); }
  std::size_t n_batches() const { return (n_items_ + n_lanes - 1) / n_lanes; }
  int lanes_in_use(std::size_t batch) const
  {
    return std::min<std::size_t>(n_lanes, n_items_ - batch * n_lanes);
  }

  /// By batch.
  const std::vector<Phase> &phases() const;

private:
  const SecondDerivatives &second_derivatives(const Component &of) const;

  std::shared_ptr<const DofLayout> layout_;
  std::vector<std::uint32_t> cells_;
  std::size_t n_items_;
  std::shared_ptr<const Geometry> geometry_;
  /// Filled as they are asked for.
  mutable std::map<int, Component> components_;
  mutable std::vector<Phase> phases_;
  mutable std::vector<Pack> volumes_;
  /// By the element's code.
  mutable std::map<int, SecondDerivatives> second_derivatives_;
};

/// Where the slots of a component begin, among those of its leader.
inline int first_slot(const DofLayout &layout, int component)
{
  return layout.element(component).axis * (1 + layout.dimension());
}

/// How many slots a component has, with those that it leads, if one alone has @p n_slots.
inline int slots_led(const DofLayout &layout, int component, int n_slots)
{
  const int dimension = layout.dimension();
  return layout.element(component).is_by_moments() ? dimension * (1 + dimension) : n_slots;
}

/// Those of a domain. There may be none on this rank.
using BatchLists = std::vector<std::shared_ptr<const BatchList>>;

using RuleOfShape = std::function<Rule(const ReferenceCell &)>;

/// One list for each of the layout's shapes, even if none of the @p cells has it.
BatchLists by_shape(const std::shared_ptr<const DofLayout> &layout,
                    std::vector<std::uint32_t> cells, const RuleOfShape &rule_of);

/// The cells of some faces, by the number of their shape and that of the face.
std::map<std::pair<int, int>, std::vector<std::uint32_t>>
cells_by_face(const Discretization &discretization, const std::vector<Discretization::Face> &faces);
} // namespace stepwell::fem
