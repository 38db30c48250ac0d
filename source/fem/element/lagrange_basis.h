#pragma once

#include "fem/element/cell_shape.h"

namespace stepwell::meshing
{
/// The value of a function, then its derivative in each direction of the cell.
using Jet = std::array<double, 4>;

/// The value and the derivative at @p x of the polynomial that is 1 at nodes[i] and 0 at the rest.
std::array<double, 2> lagrange_polynomial(std::span<const double> nodes, int i, double x);

/// The shape functions of the Lagrange element, one for each of CellShape::nodes().
class LagrangeBasis
{
public:
  LagrangeBasis(CellShape shape, int degree);

  int size() const { return size_; }
  void evaluate(const Point &point, std::span<double> values) const;
  std::vector<Jet> jets(const Point &point) const;
  /// [point][shape function]
  std::vector<double> table(std::span<const Point> points) const;
  /// The image of @p point in the cell that has these @p nodes.
  Point map(std::span<const Point> nodes, const Point &point) const;
  /// The columns of that map's Jacobian; beyond the cell's dimension, those of the identity.
  std::array<Point, 3> tangents(std::span<const Point> nodes, const Point &point) const;
  /// Its determinant.
  double determinant(std::span<const Point> nodes, const Point &point) const;

private:
  /// Writes the first n_slots numbers of each function's jet to at(function, slot).
  template <int n_slots, typename At>
  void write(const Point &point, const At &at) const;

  CellShape shape_;
  int degree_;
  int size_;
  std::vector<double> abscissae_;
  /// Of a simplex above degree 2.
  std::vector<std::array<int, 4>> indices_;
};
} // namespace stepwell::meshing
