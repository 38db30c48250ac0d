#pragma once

#include "fem/operator/residuals.h"

namespace stepwell::fem
{
/// The components whose constant the equations leave open and a mean value fixes.
///
/// This is the Lagrange multiplier's method without its dense row and column. The multiplier takes
/// up the sum of the component's equations. That leaves one equation redundant, so one entry is
/// pinned while solving, and the constant is set afterwards. All calls are collective.
class MeanValues
{
public:
  /// @p residuals must outlive it.
  /// @throws InputError if such a component has Dirichlet data or a time derivative.
  MeanValues(SpaceData &space, const WeakForm &weak_form, QuadratureCache &quadrature,
             Residuals &residuals);

  /// Those of this rank.
  std::vector<std::uint32_t> pinned_entries() const;

  /// The components whose multipliers follow other unknowns, as when -div grad p = u - 1.
  /// Jacobians leave that out.
  std::vector<int> coupled_components() const;

  /// Takes the multipliers' share out of a residual.
  void project(Vector &r) const;
  void normalize(double t, Vector &u, const std::string &parameter) const;
  /// Their transposes. The second returns, by component, the derivative by its mean value.
  void project_transposed(Vector &weights) const;
  std::map<int, double> normalize_transposed(Vector &weights) const;

  /// Looks once, at the first state that it is given.
  /// @throws InputError if the equations determine the constant after all.
  void require_open_constants(double t, const Derivatives &u);

  /// @throws RunError if a multiplier is too large to be an error of the discretisation.
  void require_solvable(double t, const Vector &u);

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
    /// The size of the terms that the multiplier sums, when it was last measured.
    double size_of_terms = 0;
  };

  /// Over the entries of a constraint's component.
  struct Sums
  {
    double plain;
    double absolute;
  };

  Sums sums_over(const Constraint &constraint, const Vector &vector) const;
  std::vector<double> norms_by_component(const Vector &vector) const;
  /// Numbers from 0 to 1 that look random.
  Vector noise() const;
  /// The change of the residual with the unknowns that are solved for.
  Vector response_to(Vector direction, double t, const Derivatives &u) const;
  /// Whether the equations of a constraint add up to zero in such a response.
  bool cancels(const Constraint &constraint, const Vector &response) const;

  std::shared_ptr<const DofLayout> layout_;
  Residuals &residuals_;
  int order_;
  /// Quadrature keeps Gauss's theorem only roughly on curved cells.
  bool is_curved_;
  std::vector<std::uint32_t> dirichlet_entries_;
  std::vector<Constraint> constraints_;
  bool is_checked_ = false;
};
} // namespace stepwell::fem
