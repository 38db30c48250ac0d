#include "fem/loop/batch_list.h"

#include <stepwell/error.h>

#include <algorithm>
#include <utility>

namespace stepwell::fem
{
namespace
{
template <std::size_t... lane>
Pack gather_lanes(const double *vector, const std::uint32_t *entries, std::index_sequence<lane...>)
{
  return Pack{vector[entries[lane]]...};
}

/// From [item][node] to [batch][node][lane], for the items that @p item_at lists. Each has room
/// for @p stride nodes.
template <typename ItemAt>
std::vector<std::uint32_t> interleave(std::span<const std::uint32_t> entries, int n_nodes,
                                      int stride, std::size_t n_items, const ItemAt &item_at)
{
  const std::size_t n_batches = (n_items + n_lanes - 1) / n_lanes;
  std::vector<std::uint32_t> interleaved(n_batches * n_nodes * n_lanes);
  for (std::size_t batch = 0; batch < n_batches; ++batch)
    for (int lane = 0; lane < n_lanes; ++lane)
    {
      const std::size_t item = item_at(item_in_lane(batch, lane, n_items));
      for (int node = 0; node < n_nodes; ++node)
        interleaved[(batch * n_nodes + node) * n_lanes + lane] = entries[item * stride + node];
    }
  return interleaved;
}
} // namespace

void Component::gather(std::size_t batch, const double *vector, Pack *nodal) const
{
  const std::uint32_t *entry = entries(batch);
  for (int node = 0, n_nodes = n_nodes_; node < n_nodes; ++node, entry += n_lanes)
    nodal[node] = gather_lanes(vector, entry, std::make_index_sequence<n_lanes>());
}

void Component::scatter_add(std::size_t batch, const Pack *nodal, double *vector) const
{
  const std::uint32_t *entry = entries(batch);
  const auto *value = reinterpret_cast<const double *>(nodal);
  const int n_values = n_nodes_ * n_lanes;
  const std::size_t remaining = n_items_ - batch * n_lanes;
  if (remaining >= n_lanes)
  {
#pragma GCC unroll 8
    for (int i = 0; i < n_values; ++i)
      vector[entry[i]] += value[i];
    return;
  }
  for (int i = 0; i < n_values; ++i)
    if (std::cmp_less(i % n_lanes, remaining))
      vector[entry[i]] += value[i];
}

BatchList::BatchList(std::shared_ptr<const DofLayout> layout, std::vector<std::uint32_t> cells,
                     Rule rule)
    : layout_(std::move(layout)), cells_(std::move(cells)), n_items_(cells_.size()),
      geometry_(std::make_shared<Geometry>(*layout_, cells_, std::move(rule)))
{
}

BatchList::BatchList(std::shared_ptr<const DofLayout> layout, const BatchList &other)
    : layout_(std::move(layout)), cells_(other.cells_), n_items_(other.n_items_),
      geometry_(other.geometry_)
{
  if (other.outside)
    outside = std::make_shared<BatchList>(layout_, *other.outside);
}

BatchList::BatchList(std::shared_ptr<const DofLayout> layout, const BatchList &other,
                     const std::vector<int> &components)
    : BatchList(std::move(layout), other)
{
  for (int i = 0; is_nodal() && i < std::ssize(components); ++i)
    if (const auto found = other.components_.find(components[i]); found != other.components_.end())
      components_.emplace(i, found->second);
}

BatchList::BatchList(const BatchList &other, Rule rule)
    : layout_(other.layout_), cells_(other.cells_), n_items_(other.n_items_),
      geometry_(std::make_shared<Geometry>(*other.geometry_, std::move(rule)))
{
}

BatchList::BatchList(std::shared_ptr<const DofLayout> layout, const NodeTable &nodes,
                     std::span<const double> measures)
    : layout_(std::move(layout)), n_items_(measures.size()),
      geometry_(std::make_shared<Geometry>(
          *layout_,
          std::ranges::find_if(nodes, [&](const auto &numbered)
                               { return layout_->element(numbered.first).is_in_core(); })
              ->second,
          measures))
{
  for (const auto &[index, entries] : nodes)
    components_.try_emplace(index, TabulatedBasis::make_nodal(),
                            interleave(entries, 1, 1, n_items_, [](std::size_t i) { return i; }),
                            n_items_);
}

const std::vector<Phase> &BatchList::phases() const
{
  if (!phases_.empty())
    return phases_;
  phases_.assign(n_batches(), is_nodal() ? Phase::with_ghosts : Phase::while_exporting);
  if (!is_nodal())
    std::fill_n(phases_.begin(), n_batches() / 2, Phase::while_importing);
  for (std::size_t item = 0; item < cells_.size(); ++item)
    if (!layout_->is_interior(cells_[item]) ||
        (outside && !layout_->is_interior(outside->cells_[item])))
      phases_[item / n_lanes] = Phase::with_ghosts;
  return phases_;
}

const SecondDerivatives &BatchList::second_derivatives(const Component &of) const
{
  const auto is_it = [&](const auto &numbered) { return &numbered.second == &of; };
  const ScalarElement &element = layout_->element(std::ranges::find_if(components_, is_it)->first);
  if (element.is_by_moments() || element.has_bubble)
    throw InputError("There are no second derivatives of Raviart-Thomas or Nedelec elements, nor "
                     "of bubbles. Integrate by parts, or give the derivative a field of its own.");
  if (shape().dimension < layout_->dimension() ||
      std::ranges::count(layout_->discretization().shapes(), meshing::CellShape::pyramid()) > 0)
    throw InputError("There are no second derivatives on a surface or a curve, nor on pyramids. "
                     "Integrate by parts, or give the derivative a field of its own.");
  return second_derivatives_.try_emplace(element.code(), *layout_, *geometry_, cells_, element)
      .first->second;
}

Pack BatchList::volumes(std::size_t batch) const
{
  if (volumes_.empty())
  {
    const Geometry whole(*layout_, cells_,
                         shape().gauss(2 * layout_->discretization().geometry_degree()));
    const std::vector ones(whole.rule().points.size(), broadcast(1));
    for (std::size_t i = 0; i < n_batches(); ++i)
      volumes_.push_back(whole[i].integrate(ones.data()));
  }
  return volumes_[batch];
}

const Component &BatchList::component(int index) const
{
  if (const auto found = components_.find(index); found != components_.end())
    return found->second;
  const int n_nodes = layout_->element(index).n_nodes(shape());
  auto entries =
      interleave(layout_->discretization().entries_with_ghost_cells(index), n_nodes,
                 layout_->n_nodes(index), n_items_, [&](std::size_t i) { return cells_[i]; });
  if (layout_->element(index).is_by_moments())
    return components_
        .try_emplace(index, std::make_shared<PiolaMap>(*layout_, *geometry_, cells_, index),
                     n_nodes, std::move(entries), n_items_)
        .first->second;
  std::shared_ptr basis = TabulatedBasis::in_space(
      TabulatedBasis::make(shape(), layout_->element(index), geometry_->rule()), shape().dimension,
      layout_->dimension());
  return components_.try_emplace(index, basis, std::move(entries), n_items_).first->second;
}

BatchLists by_shape(const std::shared_ptr<const DofLayout> &layout,
                    std::vector<std::uint32_t> cells, const RuleOfShape &rule_of)
{
  std::vector<std::vector<std::uint32_t>> groups(layout->shapes().size());
  if (groups.size() == 1)
    groups[0] = std::move(cells);
  else
    for (const std::uint32_t cell : cells)
      groups[layout->discretization().shape_number(cell)].push_back(cell);
  BatchLists lists;
  for (std::size_t i = 0; i < groups.size(); ++i)
  {
    Rule rule = rule_of(layout->shapes()[groups[i].empty() ? 0 : i]);
    lists.push_back(std::make_shared<BatchList>(layout, std::move(groups[i]), std::move(rule)));
  }
  return lists;
}

std::map<std::pair<int, int>, std::vector<std::uint32_t>>
cells_by_face(const Discretization &discretization, const std::vector<Discretization::Face> &faces)
{
  std::map<std::pair<int, int>, std::vector<std::uint32_t>> groups;
  for (const Discretization::Face &face : faces)
    groups[{discretization.shape_number(face.cell), face.number}].push_back(face.cell);
  return groups;
}
} // namespace stepwell::fem
