#pragma once

#include "fem/loop/point_loop.h"

namespace stepwell::fem
{
/// A form that is linear in the test functions, and so gives a vector.
class VectorForm
{
public:
  /// The coefficient of each slot of the test functions.
  using Integrand = std::map<Slot, form::Scalar>;

  explicit VectorForm(std::shared_ptr<const DofLayout> layout) : layout_(std::move(layout)) {}

  /// Adds an integral. All ranks add the same integrands.
  void add(const Regions &regions, const Integrand &integrand);

  /// Overwrites @p result, which is zero in the idle entries. Collective.
  void evaluate(const Arguments &arguments, Vector &result);

private:
  struct Test
  {
    const Component *component;
    SlotUse use;
  };
  struct Integral
  {
    PointLoop loop;
    std::vector<Test> tests;
  };

  std::shared_ptr<const DofLayout> layout_;
  std::vector<form::Symbol> symbols_;
  std::vector<Integral> integrals_;
  std::vector<Pack> nodal_;
};
} // namespace stepwell::fem
