#pragma once

#include "simulation/fit/linear_model.h"

namespace stepwell::simulation
{
/// Leads the method of Levenberg and Marquardt to the least sum of squares. It says which
/// parameters move and how far they may, and when the rest of the way no longer matters.
class Search
{
public:
  /// Takes the first trial, at @p start.
  /// @throws InputError if this build has no optimiser.
  Search(Trials &trials, const Observations &observations, std::vector<FitOptions::Bounds> bounds,
         const FitOptions &options, const std::vector<double> &start);

  /// Goes on from the best trial, with the deviations as they are now. Returns why it did not
  /// converge, or "".
  std::string minimise();

  const Trial &best() const { return best_; }
  /// The step of Gauss and Newton that is left to take from a trial.
  std::vector<double> remaining_step(const Trial &trial) const;

private:
  std::vector<std::size_t> free_parameters(const Trial &trial) const;
  double cost(const Trial &trial) const;
  std::vector<double> effect_of(const std::vector<double> &step, const Trial &trial) const;
  bool is_below_resolution(const std::vector<double> &effect, double share) const;
  bool is_within(const Trial &trial, double standard_errors, double share) const;
  bool has_converged(const Trial &trial) const { return is_within(trial, 0.01, 1e-9); }

  /// One call of the optimiser. Returns whether it gained anything.
  bool descend();
  const Trial *attempt(const std::vector<double> &values);
  void tell(const std::vector<double> &values, const Trial *trial) const;

  Trials &trials_;
  const Observations &observations_;
  std::vector<FitOptions::Bounds> bounds_;
  const FitOptions &options_;

  Trial best_;
  std::optional<Trial> latest_;
  /// For each parameter, how often it has gone as far as one descent lets it.
  std::vector<int> strides_;
  /// Since the best trial: the steps that were refused, and the length of the last.
  int refusals_ = 0;
  double refused_length_ = 0;
  bool has_stalled_ = false;
};
} // namespace stepwell::simulation
