#pragma once

#include "algebra/trace.h"
#include "ode/equation/time_level.h"
#include "ode/stage/equations.h"
#include "ode/stage/stage.h"

#include <deque>
#include <span>
#include <vector>

namespace stepwell::ode
{
/// The weights and nodes by which a scheme integrates over a step.
struct Quadrature
{
  std::span<const double> weights;
  std::span<const double> nodes;
  /// Whether the scheme's update is this very sum. The rates of first-order fields are then
  /// shifted by -d / h, so that the step lands on the data. To overwrite the defect d instead
  /// leaves a jump in the first cell, and fluxes wrong by d over its width.
  bool lands = false;
  /// The slope at the first node, if the scheme carries it over from the last step.
  const Vector *first_slope = nullptr;
};

/// The Dirichlet data g of the state or a sensitivity, and the guard that decides how a step takes
/// them. Data that are asked for twice are evaluated once. For the adjoint they are the derivatives
/// by each parameter that they hold, one after the other.
class Boundary
{
public:
  Boundary(RunContext &run, Equations &equations);

  /// Whether any rank has Dirichlet entries.
  bool exists() const { return exists_; }

  /// Begins a step, and returns the rule for its stages: highest, or exact if the options say so or
  /// the step does not resolve the data. That is so if the defect
  ///     d = g(start) + h sum_j b_j g'(t_j) - g(end)
  /// exceeds 1e-3 of the variation of a field's data. The fields marked in @p by_other are
  /// integrated by the quadrature @p other. Collective.
  Dirichlet begin_step(const Interval &interval, Quadrature quadrature,
                       const PerField &by_other = {}, Quadrature other = {});

  /// Shifts the rates as Quadrature::lands does, for a scheme that updates by another sum than the
  /// one that it gave to begin_step().
  void land(Quadrature quadrature);

  /// Ends the shift of the rates.
  void end_step()
  {
    shift_.clear();
    carried_ = {};
  }

  /// Says what a derivative that is not finite is replaced by: the secant over this interval.
  void set_interval(const Interval &interval);
  /// Forgets what was evaluated, when the data have switched.
  void forget() { recent_.clear(); }

  /// The k-th derivative of the data, for each Dirichlet entry. It lasts until the next call.
  std::span<const double> data(int k, double t);
  /// Writes the k-th derivative into the fields marked in @p mask, or into all. Returns whether
  /// that changed an entry on this rank by more than round-off.
  bool write(int k, double t, Vector &u, const PerField &mask = {});
  /// Writes the data into the values of a level, and returns the same.
  bool write_values(double t, std::vector<Vector> &values);
  void write_top(double t, Vector &top);
  void set_to_zero(Vector &u) const { algebra::clear_entries(u, run_.op.dirichlet_entries()); }

  /// For each derivative in a TimeLevel's values, the largest |d| of each entry since
  /// clear_defects().
  using Defects = std::vector<std::vector<double>>;
  const Defects &defects() const { return defects_; }
  void set_defects(const Defects &defects) { defects_ = defects; }
  /// Whether a step since clear_defects() failed to resolve the data.
  bool unresolved() const { return unresolved_; }
  void clear_defects();
  /// Whether this very step does, so that its end values have a jump to make.
  bool missed_data() const { return missed_data_; }

private:
  struct Evaluation
  {
    int k;
    double time;
    std::vector<double> values;
  };

  const std::vector<double> &evaluate(int k, double t);
  /// The k-th derivative; for measured data, that of the parabola through the step's ends and
  /// middle.
  const std::vector<double> &derivative(int k, double t);
  /// The distance of the data from that parabola, at the quarters of the step.
  std::vector<double> roughness();
  /// Whether the parabola serves the step better than the data's own slopes, which noise spoils.
  bool is_better_smoothed(Quadrature quadrature, const PerField &by_other, Quadrature other);
  /// Sets defect_ to d for the k-th derivative.
  void find_defect(int k, Quadrature quadrature, const PerField &by_other, Quadrature other);
  void find_shift(Quadrature quadrature, const PerField &by_other, Quadrature other);
  bool resolves(int k, Quadrature quadrature, const PerField &by_other, Quadrature other);
  void record_write(int k, std::span<const double> values, Vector &u, const PerField &mask);

  RunContext &run_;
  Equations &equations_;
  std::vector<std::uint32_t> entries_;
  std::vector<int> field_;
  bool exists_;
  Vector scratch_;

  std::deque<Evaluation> recent_;
  /// The data at the start of the run.
  std::vector<double> first_;
  std::vector<double> repaired_, defect_, shift_, parabola_;
  /// For the adjoint: the shift also holds this multiple of the slope that is carried over.
  std::pair<double, algebra::Node> carried_;
  Interval interval_;
  bool exact_stages_ = false;
  bool unresolved_ = false;
  bool missed_data_ = false;
  bool smoothed_ = false;
  Defects defects_;
};
} // namespace stepwell::ode
