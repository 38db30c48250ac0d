#pragma once

#include "fem/element/reference_cell.h"
#include "fem/element/scalar_element.h"
#include "fem/loop/pack.h"

#include <cstddef>
#include <memory>

namespace stepwell::fem
{
/// The slots from here on hold second derivatives: 4 + 3 i + j is that along the axes i <= j.
inline constexpr int first_second_slot = 4, n_slots_with_second = 13;

/// One component at the points of a batch: slot 0 is its value, slot 1 + d its derivative in
/// direction d.
struct Slots
{
  Pack *data = nullptr;
  std::size_t stride = 0;

  Pack *operator[](int slot) const { return data + slot * stride; }
};

/// Which slots are in use. The gradient's slots count as one.
struct SlotUse
{
  bool value = false;
  bool gradient = false;
  /// They need the gradient too.
  bool second = false;

  void add(int slot)
  {
    (slot == 0 ? value : gradient) = true;
    second |= slot >= first_second_slot;
  }
  bool has(int slot) const
  {
    return slot == 0 ? value : slot < first_second_slot ? gradient : second;
  }
  int n_slots(int dimension) const { return second ? n_slots_with_second : 1 + dimension; }
};

/// The shape functions of one element at the points of one rule, in reference coordinates.
class TabulatedBasis
{
public:
  /// Sum factorisation on a tensor cell, dense tables on a simplex.
  static std::unique_ptr<TabulatedBasis> make(const ReferenceCell &cell, int degree,
                                              const Rule &rule);
  static std::unique_ptr<TabulatedBasis> make(const ReferenceCell &cell,
                                              const ScalarElement &element, const Rule &rule);
  /// The same functions, with zeros in the slots of the directions that the cell lacks.
  static std::unique_ptr<TabulatedBasis> in_space(std::unique_ptr<TabulatedBasis> basis,
                                                  int cell_dimension, int dimension);
  /// One node, which is also the one point.
  static std::unique_ptr<TabulatedBasis> make_nodal();

  TabulatedBasis(int n_nodes, int n_points, bool has_affine_kernels = false)
      : n_nodes_(n_nodes), n_points_(n_points), has_affine_kernels_(has_affine_kernels)
  {
  }
  virtual ~TabulatedBasis() = default;

  int n_nodes() const { return n_nodes_; }
  int n_points() const { return n_points_; }

  /// From the nodes to the points. It may write the value's slot even if that is not in use.
  virtual void evaluate(const Pack *nodal, SlotUse use, Slots at_points) const = 0;

  /// The transpose of evaluate(). It overwrites @p nodal, and may overwrite the value's slot.
  virtual void integrate(Slots at_points, SlotUse use, Pack *nodal) const = 0;

  /// nodal[i] += sum over q of weights[q] * slot a of phi_i * slot b of phi_i.
  virtual void add_squares(int a, int b, const Pack *weights, Pack *nodal) const = 0;

  /// Whether apply_separable() exists.
  virtual bool is_separable() const { return false; }
  /// out = sum over the slots of factors[slot] * (the reference cell's matrix of the products of
  /// that slot) * in, without visiting the points.
  virtual void apply_separable(const Pack * /*factors*/, const Pack * /*in*/, Pack * /*out*/) const
  {
  }

  /// Whether the next three exist. They are for affine cells, and take derivatives by x.
  /// @p inverse is d xi_i / d x_j, by rows.
  bool has_affine_kernels() const { return has_affine_kernels_; }
  virtual void evaluate_affine(const Pack * /*nodal*/, SlotUse, const Pack * /*inverse*/,
                               Slots) const
  {
  }
  /// With the rule's weights.
  virtual void integrate_affine(Slots, SlotUse, Pack /*measure*/, const Pack * /*inverse*/,
                                Pack * /*nodal*/) const
  {
  }
  /// out = factor * (the reference cell's mass matrix) * in
  virtual void apply_mass(Pack /*factor*/, const Pack * /*in*/, Pack * /*out*/) const {}

private:
  int n_nodes_;
  int n_points_;
  bool has_affine_kernels_;
};
} // namespace stepwell::fem
