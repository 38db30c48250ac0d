#include "fem/loop/piola_map.h"

#include <algorithm>
#include <utility>

namespace stepwell::fem
{
namespace
{
using Matrix = std::array<std::array<Pack, 3>, 3>;

/// d xi_i / d x_j, and the identity beyond the dimension.
Matrix inverse_at(const BatchGeometry &geometry, int dimension, int q)
{
  Matrix inverse{};
  inverse[2][2] = broadcast(1);
  for (int i = 0; i < dimension; ++i)
    for (int j = 0; j < dimension; ++j)
      inverse[i][j] = geometry.inverse(i, j, q);
  return inverse;
}

/// The change of the adjugate is adjugate(a, da) + adjugate(da, a).
Matrix adjugate(const Matrix &a, const Matrix &b)
{
  Matrix result;
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 3; ++j)
      result[j][i] = a[(i + 1) % 3][(j + 1) % 3] * b[(i + 2) % 3][(j + 2) % 3] -
                     a[(i + 1) % 3][(j + 2) % 3] * b[(i + 2) % 3][(j + 1) % 3];
  return result;
}

Matrix product(const Matrix &a, const Matrix &b)
{
  Matrix result{};
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 3; ++j)
      result[i][j] = a[i][0] * b[0][j] + a[i][1] * b[1][j] + a[i][2] * b[2][j];
  return result;
}
} // namespace

PiolaMap::PiolaMap(const DofLayout &layout, const Geometry &geometry,
                   std::span<const std::uint32_t> cells, int component)
    : element_(VectorElement::of(layout.cell(), layout.element(component))), geometry_(geometry),
      dimension_(layout.dimension()),
      is_nedelec_(layout.element(component).family == ScalarElement::Family::nedelec),
      moments_(element_.size()), packed_(element_.size())
{
  const std::span<const double> all = layout.discretization().transformations(component);
  const std::size_t width = 2 * moments_.size();
  transformations_.resize((cells.size() + n_lanes - 1) / n_lanes * width);
  for (std::size_t k = 0; k < transformations_.size(); ++k)
    for (int lane = 0; lane < n_lanes; ++lane)
      transformations_[k][lane] =
          all[cells[item_in_lane(k / width, lane, cells.size())] * width + k % width];

  const auto table = element_.shape_functions(geometry.rule().points);
  for (int axis = 0; axis < dimension_; ++axis)
  {
    for (int i = 0; i < element_.size(); ++i)
      if (std::ranges::any_of(table, [&](const auto &row) { return row[i][axis] != Jet{}; }))
        members_[axis].push_back(i);
    for (int slot = 0; slot <= dimension_; ++slot)
      tables_[axis][slot] = DenseTable(table.size(), members_[axis].size(),
                                       [&](std::size_t q, std::size_t k)
                                       { return table[q][members_[axis][k]][axis][slot]; });
  }
  if (!geometry.is_affine())
    curvatures_.emplace(layout, geometry, cells, ScalarElement{1});
}

/// With K = J^-1, it is K^T for Nedelec's element, and J / det J = adj K for the other.
PiolaMap::Matrix PiolaMap::factor_at(const BatchGeometry &geometry, int q) const
{
  Matrix inverse = inverse_at(geometry, dimension_, q);
  if (!is_nedelec_)
    return adjugate(inverse, inverse);
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < i; ++j)
      std::swap(inverse[i][j], inverse[j][i]);
  return inverse;
}

bool PiolaMap::find_slopes(std::size_t batch) const
{
  if (geometry_.kind(batch) != BatchGeometry::Kind::general)
    return false;
  if (std::exchange(batch_of_slopes_, batch) == batch)
    return true;
  curvatures_->find_curvatures(batch);
  slopes_.resize(geometry_.rule().points.size());
  for (int q = 0; q < std::ssize(slopes_); ++q)
  {
    const Matrix inverse = inverse_at(geometry_[batch], dimension_, q);
    for (int j = 0; j < dimension_; ++j)
    {
      // dK = -K dJ K
      Matrix change{};
      for (int i = 0; i < dimension_; ++i)
        for (int a = 0; a < dimension_; ++a)
          for (int b = 0; b < dimension_; ++b)
            change[i][a] -= curvatures_->curvature(i, a, b, q) * inverse[b][j];
      change = product(inverse, product(change, inverse));
      const Matrix first = adjugate(inverse, change), second = adjugate(change, inverse);
      for (int i = 0; i < 3; ++i)
        for (int a = 0; a < 3; ++a)
          slopes_[q][j][i][a] = is_nedelec_ ? change[a][i] : first[i][a] + second[i][a];
    }
  }
  return true;
}

template <int dim, bool transposed>
void PiolaMap::mix(std::size_t batch, SlotUse use, Slots slots) const
{
  const BatchGeometry geometry = geometry_[batch];
  const bool varies = geometry.kind() == BatchGeometry::Kind::general;
  const bool has_slopes = use.gradient && find_slopes(batch);
  const auto at = [&](int axis, int slot, int q) -> Pack &
  { return slots[axis * (1 + dim) + slot][q]; };
  Matrix factor = factor_at(geometry, 0);
  for (int q = 0, n_points = static_cast<int>(geometry_.rule().points.size()); q < n_points; ++q)
  {
    if (varies && q > 0)
      factor = factor_at(geometry, q);
    // What the slopes add: to each gradient, or in the transpose to the values.
    Pack extra[1 + dim][dim];
    if (has_slopes)
      std::fill_n(&extra[0][0], (1 + dim) * dim, Pack{});
    for (int k = 0; has_slopes && k < dim * dim * dim; ++k)
      if (const int j = k / (dim * dim), i = k / dim % dim, a = k % dim; transposed)
        extra[0][a] += slopes_[q][j][i][a] * at(i, 1 + j, q);
      else
        extra[1 + j][i] += slopes_[q][j][i][a] * at(a, 0, q);

    for (int slot = use.value ? 0 : 1; slot <= (use.gradient ? dim : 0); ++slot)
    {
      Pack out[dim];
#pragma GCC unroll 3
      for (int i = 0; i < dim; ++i)
      {
        out[i] = has_slopes ? extra[slot][i] : Pack{};
#pragma GCC unroll 3
        for (int a = 0; a < dim; ++a)
          out[i] += (transposed ? factor[a][i] : factor[i][a]) * at(a, slot, q);
      }
#pragma GCC unroll 3
      for (int i = 0; i < dim; ++i)
        at(i, slot, q) = out[i];
    }
  }
}

void PiolaMap::evaluate(std::size_t batch, const Pack *nodal, SlotUse use, Slots slots) const
{
  use.value |= geometry_.kind(batch) == BatchGeometry::Kind::general;
  element_.to_moments(&transformations_[2 * batch * moments_.size()], nodal, moments_.data());
  for (int axis = 0; axis < dimension_; ++axis)
  {
    std::ranges::transform(members_[axis], packed_.begin(), [&](int i) { return moments_[i]; });
    for (int slot = 0; slot <= dimension_; ++slot)
      if (use.has(slot))
        tables_[axis][slot].apply(packed_.data(), of_axis(slots, axis)[slot]);
    if (use.gradient)
      geometry_[batch].to_physical(of_axis(slots, axis));
  }
  dimension_ == 2 ? mix<2, false>(batch, use, slots) : mix<3, false>(batch, use, slots);
}

void PiolaMap::integrate(std::size_t batch, Slots slots, SlotUse use, Pack *nodal) const
{
  if (geometry_.kind(batch) == BatchGeometry::Kind::general && !std::exchange(use.value, true))
    for (int axis = 0; axis < dimension_; ++axis)
      std::fill_n(of_axis(slots, axis)[0], geometry_.rule().points.size(), Pack{});
  dimension_ == 2 ? mix<2, true>(batch, use, slots) : mix<3, true>(batch, use, slots);
  std::ranges::fill(moments_, Pack{});
  for (int axis = 0; axis < dimension_; ++axis)
  {
    geometry_[batch].to_reference(of_axis(slots, axis), use);
    std::ranges::fill(packed_, Pack{});
    for (int slot = 0; slot <= dimension_; ++slot)
      if (use.has(slot))
        tables_[axis][slot].add_transposed(of_axis(slots, axis)[slot], packed_.data());
    for (std::size_t k = 0; k < members_[axis].size(); ++k)
      moments_[members_[axis][k]] += packed_[k];
  }
  element_.to_rows(&transformations_[2 * batch * moments_.size()], moments_.data(), nodal);
}
} // namespace stepwell::fem
