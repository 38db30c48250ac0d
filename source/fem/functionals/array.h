#pragma once

#include "fem/loop/cellwise_function.h"

#include <stepwell/fem/adjoint.h>

namespace stepwell::fem
{
/// The values behind a cell_coefficient() or a nodal_coefficient(), as every rank has them.
class Array
{
public:
  virtual ~Array() = default;

  virtual const std::string &name() const = 0;
  virtual std::size_t size() const = 0;
  /// From the derivatives by these values to those by the values that were given. Collective.
  virtual Gradient::Array gradient(std::span<const double> derivatives) const = 0;
};

/// A component of such a coefficient, or a derivative of one in space.
class ArrayFunction : public CellwiseFunction
{
public:
  virtual std::shared_ptr<const Array> array() const = 0;
  /// The place in the array of what on_cell() gives.
  virtual std::optional<std::size_t> place_of(const Discretization &discretization,
                                              std::uint32_t cell) const = 0;
  /// Adds @p weight times the derivatives of the value at a point.
  virtual void add_derivatives(std::span<const double> point, double weight,
                               std::span<double> derivatives) const = 0;
};
} // namespace stepwell::fem
