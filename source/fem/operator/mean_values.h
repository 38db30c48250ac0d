#pragma once

#include "fem/operator/residuals.h"

namespace stepwell::fem
{
/// The components whose constant the equations leave open and a mean value fixes.
///
/// This is the Lagrange multiplier's method without its dense row and column. The multiplier takes
/// up the sum of the component's equations, which no unknown changes. That leaves one equation
/// redundant, so one entry is pinned while solving, and the constant is set afterwards.
/// All calls are collective.
class MeanValues
{
public:
  /// @throws InputError if such a component has Dirichlet data or a time derivative.
  MeanValues(SpaceData &space, const WeakForm &weak_form, Sites &sites);

  /// Those of this rank.
  std::vector<std::uint32_t> pinned_entries() const;

  /// Takes the multipliers' share out of a residual.
  void project(Vector &r) const;
  void normalize(double t, Vector &u, const std::string &parameter) const;

  /// Looks once, at the first state that it is given.
  /// @throws InputError if the equations determine the constant after all.
  void require_open_constants(Residuals &residuals, double t, const Derivatives &u);

private:
  struct Constraint
  {
    int component;
    std::string name;
    SpaceData::MeanValue mean;
    std::vector<std::uint32_t> entries;
    /// The integrals of the shape functions, divided by the volume.
    Vector weights;
    std::optional<std::uint32_t> pinned;
  };

  double sum_over(const Constraint &constraint, const Vector &vector) const;

  std::shared_ptr<const DofLayout> layout_;
  std::vector<std::uint32_t> dirichlet_entries_;
  std::vector<Constraint> constraints_;
  bool is_checked_ = false;
};
} // namespace stepwell::fem
