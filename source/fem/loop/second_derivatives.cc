#include "fem/loop/second_derivatives.h"

#include <algorithm>

namespace stepwell::fem
{
namespace
{
constexpr SlotUse gradient_alone{.gradient = true};

int slot_of(int i, int j)
{
  return first_second_slot + 3 * i + j;
}
} // namespace

SecondDerivatives::Element::Element(const ReferenceCell &cell, const ScalarElement &element,
                                    const Rule &rule)
    : basis(TabulatedBasis::make(cell, element, rule)),
      jets(element.shape_functions(cell, element.nodes(cell)))
{
}

SecondDerivatives::SecondDerivatives(const DofLayout &layout, const Geometry &geometry,
                                     std::span<const std::uint32_t> cells,
                                     const ScalarElement &element)
    : layout_(layout), geometry_(geometry), cells_(cells), dimension_(layout.dimension()),
      n_points_(static_cast<int>(geometry.rule().points.size())),
      own_(cells.empty() ? layout.shapes()[0] : layout.shape_of(cells[0]), element,
           geometry.rule()),
      of_geometry_(cells.empty() ? layout.shapes()[0] : layout.shape_of(cells[0]),
                   {layout.discretization().geometry_degree()}, geometry.rule()),
      slopes_(std::max(own_.jets.size(), of_geometry_.jets.size())),
      coordinates_(of_geometry_.jets.size())
{
}

Slots SecondDerivatives::slots_of(Hessians &hessians, int a) const
{
  hessians[a].resize(4 * n_points_);
  return {hessians[a].data(), static_cast<std::size_t>(n_points_)};
}

void SecondDerivatives::find_reference(const Element &element, const Pack *nodal,
                                       Hessians &hessians) const
{
  const std::size_t n = element.jets.size();
  for (int a = 0; a < dimension_; ++a)
  {
    for (std::size_t node = 0; node < n; ++node)
    {
      slopes_[node] = Pack{};
      for (std::size_t i = 0; i < n; ++i)
        slopes_[node] += element.jets[node][i][1 + a] * nodal[i];
    }
    element.basis->evaluate(slopes_.data(), gradient_alone, slots_of(hessians, a));
  }
}

bool SecondDerivatives::find_curvatures(std::size_t batch) const
{
  if (geometry_.kind(batch) != BatchGeometry::Kind::general)
    return false;
  const std::size_t n = coordinates_.size();
  for (int k = 0; k < dimension_; ++k)
  {
    for (int lane = 0; lane < n_lanes; ++lane)
    {
      const std::size_t cell = cells_[item_in_lane(batch, lane, cells_.size())];
      const double *nodes = &layout_.geometry_of(cell)[k];
      for (std::size_t i = 0; i < n; ++i)
        coordinates_[i][lane] = nodes[i * dimension_] - nodes[0];
    }
    find_reference(of_geometry_, coordinates_.data(), curvatures_[k]);
  }
  return true;
}

void SecondDerivatives::evaluate(std::size_t batch, const Pack *nodal, SlotUse use,
                                 Slots slots) const
{
  const BatchGeometry geometry = geometry_[batch];
  geometry.evaluate(*own_.basis, nodal, use, slots);
  find_reference(own_, nodal, hessians_);
  const bool is_curved = find_curvatures(batch);
  for (int slot = first_second_slot; slot < n_slots_with_second; ++slot)
    std::fill_n(slots[slot], n_points_, Pack{});
  for (int a = 0; a < dimension_; ++a)
    for (int b = 0; b < dimension_; ++b)
      for (int q = 0; q < n_points_; ++q)
      {
        Pack entry = slots_of(hessians_, a)[1 + b][q];
        for (int k = 0; is_curved && k < dimension_; ++k)
          entry -= slots[1 + k][q] * slots_of(curvatures_[k], a)[1 + b][q];
        for (int i = 0; i < dimension_; ++i)
          for (int j = i; j < dimension_; ++j)
            slots[slot_of(i, j)][q] +=
                geometry.inverse(a, i, q) * geometry.inverse(b, j, q) * entry;
      }
}

void SecondDerivatives::integrate(std::size_t batch, Slots slots, SlotUse use, Pack *nodal) const
{
  const BatchGeometry geometry = geometry_[batch];
  const bool is_curved = find_curvatures(batch);
  for (int a = 0; a < dimension_; ++a)
    for (int b = 0; b < dimension_; ++b)
      for (int q = 0; q < n_points_; ++q)
      {
        Pack entry{};
        for (int i = 0; i < dimension_; ++i)
          for (int j = i; j < dimension_; ++j)
            entry +=
                geometry.inverse(a, i, q) * geometry.inverse(b, j, q) * slots[slot_of(i, j)][q];
        for (int k = 0; is_curved && k < dimension_; ++k)
          slots[1 + k][q] -= entry * slots_of(curvatures_[k], a)[1 + b][q];
        slots_of(hessians_, a)[1 + b][q] =
            geometry_.rule().weights[q] * geometry.measure(q) * entry;
      }
  geometry.integrate(*own_.basis, slots, use, nodal);
  const std::size_t n = own_.jets.size();
  for (int a = 0; a < dimension_; ++a)
  {
    own_.basis->integrate(slots_of(hessians_, a), gradient_alone, slopes_.data());
    for (std::size_t node = 0; node < n; ++node)
      for (std::size_t i = 0; i < n; ++i)
        nodal[i] += own_.jets[node][i][1 + a] * slopes_[node];
  }
}
} // namespace stepwell::fem
