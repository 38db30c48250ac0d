#pragma once

#include "simulation/fit/trials.h"

namespace stepwell::simulation
{
/// The weighted residuals near a trial, as a linear function of the parameters. It holds the
/// singular value decomposition U S V^T of their Jacobian, with its columns scaled to length 1.
class LinearModel
{
public:
  /// Only the parameters @p free move. Singular values below @p precision count as zero.
  LinearModel(const Trial &trial, const Observations &observations,
              const std::vector<std::size_t> &free, double precision);

  /// The change of all parameters that makes up best for an @p excess of the model at each datum.
  std::vector<double> step(const std::vector<double> &excess) const;

  /// The number of data, less that of the combinations of parameters that they fix.
  int degrees_of_freedom() const { return static_cast<int>(deviations_.size() - rank_); }
  /// Of two parameters, if each datum has its deviation, in the combinations that are fixed.
  double covariance(std::size_t j, std::size_t k) const;
  /// The projection on the combinations that are not fixed: 0 for a parameter that is in none.
  double openness(std::size_t j, std::size_t k) const;

private:
  std::vector<double> deviations_;
  /// For each parameter, the length of its column; or 1 if it does not move.
  std::vector<double> lengths_;
  std::size_t rank_ = 0;
  /// U is [singular value][datum], and V is [singular value][parameter].
  std::vector<double> u_, s_, v_;
};

/// Model less measurement, for each datum.
std::vector<double> excess_of(const Trial &trial, const Observations &observations);
/// The sum of the squares of these, each over its datum's deviation.
double chi_squared(const std::vector<double> &excess, const Observations &observations);
/// The parameters whose derivatives are more than round-off.
std::vector<std::size_t> effective_parameters(const Trial &trial, const Observations &observations);
} // namespace stepwell::simulation
