#include "fem/loop/tabulated_basis.h"

#include "fem/loop/dense_basis.h"
#include "fem/loop/dense_table.h"
#include "fem/loop/tensor_basis.h"

#include <algorithm>

namespace stepwell::fem
{
namespace
{
class NodalBasis final : public TabulatedBasis
{
public:
  NodalBasis() : TabulatedBasis(1, 1) {}

  void evaluate(const Pack *nodal, SlotUse, Slots at_points) const override
  {
    *at_points[0] = *nodal;
  }
  void integrate(Slots at_points, SlotUse, Pack *nodal) const override { *nodal = *at_points[0]; }
  void add_squares(int, int, const Pack *weights, Pack *nodal) const override
  {
    *nodal += *weights;
  }
};

/// Any element at any points.
class PlainTable final : public TabulatedBasis
{
public:
  PlainTable(const ReferenceCell &cell, const ScalarElement &element, const Rule &rule)
      : TabulatedBasis(element.n_nodes(cell), static_cast<int>(rule.points.size())),
        dimension_(cell.dimension), is_identity_(element.nodes(cell) == rule.points)
  {
    const std::vector<std::vector<Jet>> jets = element.shape_functions(cell, rule.points);
    for (int slot = 0; slot <= dimension_; ++slot)
      tables_[slot] = DenseTable(n_points(), n_nodes(),
                                 [&](std::size_t q, std::size_t i) { return jets[q][i][slot]; });
  }

  void evaluate(const Pack *nodal, SlotUse use, Slots at_points) const override
  {
    if (is_identity_)
      std::copy_n(nodal, n_nodes(), at_points[0]);
    for (int slot = is_identity_ ? 1 : 0; slot <= (use.gradient ? dimension_ : 0); ++slot)
      tables_[slot].apply(nodal, at_points[slot]);
  }

  void integrate(Slots at_points, SlotUse use, Pack *nodal) const override
  {
    std::fill_n(nodal, n_nodes(), Pack{});
    if (is_identity_ && use.value)
      std::copy_n(at_points[0], n_nodes(), nodal);
    for (int slot = is_identity_ ? 1 : 0; slot <= dimension_; ++slot)
      if (use.has(slot))
        tables_[slot].add_transposed(at_points[slot], nodal);
  }

  void add_squares(int a, int b, const Pack *weights, Pack *nodal) const override
  {
    for (int q = 0; q < n_points(); ++q)
      if (is_identity_ && a + b == 0)
        nodal[q] += weights[q];
      else
        for (int i = 0; i < n_nodes(); ++i)
          nodal[i] += tables_[a](q, i) * tables_[b](q, i) * weights[q];
  }

private:
  int dimension_;
  bool is_identity_;
  /// By slot: [point][node].
  std::array<DenseTable, 4> tables_;
};

class EmbeddedBasis final : public TabulatedBasis
{
public:
  EmbeddedBasis(std::unique_ptr<TabulatedBasis> own, int cell_dimension, int dimension)
      : TabulatedBasis(own->n_nodes(), own->n_points()), own_(std::move(own)),
        cell_dimension_(cell_dimension), dimension_(dimension)
  {
  }

  void evaluate(const Pack *nodal, SlotUse use, Slots at_points) const override
  {
    own_->evaluate(nodal, use, at_points);
    for (int d = cell_dimension_; use.gradient && d < dimension_; ++d)
      std::fill_n(at_points[1 + d], n_points(), Pack{});
  }
  void integrate(Slots at_points, SlotUse use, Pack *nodal) const override
  {
    own_->integrate(at_points, use, nodal);
  }
  void add_squares(int a, int b, const Pack *weights, Pack *nodal) const override
  {
    if (std::max(a, b) <= cell_dimension_)
      own_->add_squares(a, b, weights, nodal);
  }

private:
  std::unique_ptr<TabulatedBasis> own_;
  int cell_dimension_, dimension_;
};
} // namespace

std::unique_ptr<TabulatedBasis> TabulatedBasis::make(const ReferenceCell &cell, int degree,
                                                     const Rule &rule)
{
  return make(cell, ScalarElement{degree}, rule);
}

std::unique_ptr<TabulatedBasis> TabulatedBasis::make(const ReferenceCell &cell,
                                                     const ScalarElement &element, const Rule &rule)
{
  const int degree = element.degree;
  if (!element.is_in_core() || degree == 0 || element.has_bubble ||
      (cell.simplex ? degree > 2 : cell.dimension > 1 && rule.axes.empty()))
    return std::make_unique<PlainTable>(cell, element, rule);
  if (cell.simplex || (cell.dimension == 1 && element.is_lagrange()))
    return make_dense_basis(cell, degree, rule);
  return make_tensor_basis(element.is_lagrange() ? meshing::gauss_lobatto_points(degree)
                                                 : cell.gauss(degree + 1).axes[0],
                           rule);
}

std::unique_ptr<TabulatedBasis> TabulatedBasis::in_space(std::unique_ptr<TabulatedBasis> basis,
                                                         int cell_dimension, int dimension)
{
  if (cell_dimension == dimension)
    return basis;
  return std::make_unique<EmbeddedBasis>(std::move(basis), cell_dimension, dimension);
}

std::unique_ptr<TabulatedBasis> TabulatedBasis::make_nodal()
{
  return std::make_unique<NodalBasis>();
}
} // namespace stepwell::fem
