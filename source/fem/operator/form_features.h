#pragma once

#include "fem/operator/quadrature_cache.h"
#include "form/features/signals.h"
#include "form/features/state_features.h"
#include "ode/equation/features.h"

#include <array>
#include <deque>

namespace stepwell::fem
{
/// The pulses, windows and switches of a weak form and its Dirichlet data, for one set of parameter
/// values. They outlast a remeshing.
class FormFeatures final : public ode::Features
{
public:
  /// @p weak_form must outlive it.
  /// @throws InputError if a stored quantity jumps with a field.
  FormFeatures(const WeakForm &weak_form, std::vector<form::Scalar> dirichlet_data, form::Box box);

  /// Must be called for each mesh. Both arguments must last until the next call.
  void move_to(QuadratureCache &quadrature, ode::Limiter *limiter);

  Landmarks survey(double start, double end, double relative_tolerance,
                   const std::vector<std::string> &sensitivities) override;
  bool is_resolved(double from, double to) override { return signals_.is_resolved(from, to); }
  std::optional<double> unseen(double from, double to, std::span<const double> seen) override;
  bool choose_dirichlet_entries(double t) override
  {
    return quadrature_->space().choose_dirichlet_entries(t);
  }
  void remember(double t, const Vector &values, const std::string &parameter) override;
  bool has_rough_boundary(double from, double to) override;
  double share_before_leap(double from, const Derivatives &u_from, double to,
                           const Derivatives &u_to) override;
  double share_before_kink(double from, const Derivatives &u_from, double to,
                           const Derivatives &u_to, const Interpolant &inside) override;
  double share_before_ramp(double from, const Derivatives &u_from, double to,
                           const Derivatives &u_to) override;
  double share_of_graze(double from, const Derivatives &u_from, double to, const Derivatives &u_to,
                        const Interpolant &inside) override;
  std::string thin_front(double t, const Derivatives &u) override;
  ode::Limiter *limiter() override { return limiter_; }
  std::span<const Switch> switches() override { return switches_; }
  Range argument(std::size_t index, double t, const Derivatives &u) override;
  Range argument_change(std::size_t index, double t, const Derivatives &u, const Derivatives &du,
                        const Operator::Variation &variation) override;
  const form::Scalar &argument_of(std::size_t index) const { return switch_probes_[index].scalar; }

private:
  /// A function of the state, at the points of the terms that hold it.
  struct Probe
  {
    Measure measure;
    form::Scalar scalar;
    std::vector<PointLoop> loops;
  };

  struct Front
  {
    form::Peaks peaks;
    Probe probe;
    std::string term;
  };

  /// Calls @p visit with the values in each of this rank's batches, as [point][lane].
  void for_batches(Probe &probe, const Arguments &arguments,
                   const std::function<void(std::span<const Pack> values, int n_lanes)> &visit);
  /// At this rank's points.
  std::vector<double> values_of(Probe &probe, const Arguments &arguments);
  Range range_of(Probe &probe, const Arguments &arguments);

  const WeakForm &weak_form_;
  std::vector<form::Scalar> dirichlet_data_;
  form::Box box_;
  QuadratureCache *quadrature_ = nullptr;
  ode::Limiter *limiter_ = nullptr;

  /// The arguments of the last survey.
  std::array<double, 3> surveyed_{};
  std::vector<std::string> sensitivities_;
  std::vector<std::string> doubts_;
  form::Signals signals_, boundary_signals_;
  std::vector<Switch> switches_;
  std::deque<Probe> switch_probes_;
  std::deque<Probe> kinks_;
  std::deque<std::pair<form::Peaks, Probe>> peaks_, ramps_;
  /// Found when they are first asked for.
  std::optional<std::deque<Front>> fronts_;
};
} // namespace stepwell::fem
