#pragma once

#include "fem/loop/point_loop.h"
#include "fem/space/locator.h"
#include <list>

namespace stepwell::fem
{
/// Scalars at the points of some batch lists, reduced over all ranks. All calls are collective.
class Reduction
{
public:
  Reduction(std::shared_ptr<const DofLayout> layout, std::shared_ptr<const BatchLists> batch_lists,
            const std::vector<form::Scalar> &scalars);

  std::vector<double> integrals(const Arguments &arguments);
  /// Adds the integral of the first scalar over each item to the number of its cell.
  void add_by_cell(const Arguments &arguments, std::span<double> sums);
  /// The mean over the points.
  std::vector<double> means(const Arguments &arguments);
  /// All scalars at a point where the first is largest; NaN if that is NaN anywhere.
  std::vector<double> at_maximum(const Arguments &arguments);
  /// Dirac's measure at such a point.
  std::shared_ptr<const BatchLists> measure_at_maximum(const Arguments &arguments);

private:
  /// At each point, calls @p visit with a function from j to the value of the j-th scalar.
  template <typename Visit>
  void for_each_point(const Arguments &arguments, const Visit &visit);

  /// With their vectors laid out for the loops.
  const Arguments &fitted(const Arguments &arguments);

  /// The second has the entries beyond the faces too, if the loops need some that the first lacks.
  std::shared_ptr<const DofLayout> given_, layout_;
  Arguments copy_;
  std::list<Vector> vectors_;
  std::shared_ptr<const BatchLists> batch_lists_;
  std::size_t n_scalars_;
  std::vector<form::Symbol> symbols_;
  std::vector<PointLoop> loops_;
};
} // namespace stepwell::fem
