#include "simulation/fit/linear_model.h"

#include <algorithm>
#include <cmath>

extern "C" void dgesvd_(const char *, const char *, const int *, const int *, double *, const int *,
                        double *, double *, const int *, double *, const int *, double *,
                        const int *, int *);

namespace stepwell::simulation
{
LinearModel::LinearModel(const Trial &trial, const Observations &observations,
                         const std::vector<std::size_t> &free, double precision)
    : lengths_(trial.values.size(), 1)
{
  for (const Observations::Datum &datum : observations.data)
    deviations_.push_back(datum.deviation);
  const int m = static_cast<int>(deviations_.size()), n = static_cast<int>(lengths_.size());
  std::vector<double> columns(trial.jacobian.size());
  for (const std::size_t j : free)
  {
    const std::span column(&columns[j * m], m);
    lengths_[j] = 0;
    for (int i = 0; i < m; ++i)
    {
      column[i] = trial.jacobian[i * lengths_.size() + j] / deviations_[i];
      lengths_[j] = std::hypot(lengths_[j], column[i]);
    }
    for (double &entry : column)
      entry /= lengths_[j];
  }

  const int k = std::min(m, n), size = 5 * k + std::max(m, n);
  std::vector<double> transposed(std::size_t{1} * k * n), work(size);
  s_.resize(k);
  u_.resize(deviations_.size() * k);
  int failure = 0;
  dgesvd_("S", "S", &m, &n, columns.data(), &m, s_.data(), u_.data(), &m, transposed.data(), &k,
          work.data(), &size, &failure);
  if (failure != 0)
    throw RunError("The singular values of the fit's Jacobian were not found.");
  rank_ = std::ranges::count_if(s_, [&](double value) { return value > precision; });
  for (std::size_t l = 0; l < rank_; ++l)
    for (int j = 0; j < n; ++j)
      v_.push_back(std::ranges::count(free, j) > 0 ? transposed[l + j * s_.size()] : 0);
}

std::vector<double> LinearModel::step(const std::vector<double> &excess) const
{
  std::vector<double> change(lengths_.size());
  for (std::size_t l = 0; l < rank_; ++l)
  {
    double along = 0;
    for (std::size_t i = 0; i < excess.size(); ++i)
      along += u_[l * excess.size() + i] * excess[i] / deviations_[i];
    for (std::size_t j = 0; j < change.size(); ++j)
      change[j] -= v_[l * change.size() + j] * along / (s_[l] * lengths_[j]);
  }
  return change;
}

double LinearModel::covariance(std::size_t j, std::size_t k) const
{
  double sum = 0;
  for (std::size_t l = 0; l < rank_; ++l)
    sum += v_[l * lengths_.size() + j] * v_[l * lengths_.size() + k] / (s_[l] * s_[l]);
  return sum / (lengths_[j] * lengths_[k]);
}

double LinearModel::openness(std::size_t j, std::size_t k) const
{
  double rest = j == k ? 1 : 0;
  for (std::size_t l = 0; l < rank_; ++l)
    rest -= v_[l * lengths_.size() + j] * v_[l * lengths_.size() + k];
  return rest;
}

std::vector<double> excess_of(const Trial &trial, const Observations &observations)
{
  std::vector<double> excess = trial.model;
  for (std::size_t i = 0; i < excess.size(); ++i)
    excess[i] -= observations.data[i].value;
  return excess;
}

double chi_squared(const std::vector<double> &excess, const Observations &observations)
{
  double sum = 0;
  for (std::size_t i = 0; i < excess.size(); ++i)
    sum += std::pow(excess[i] / observations.data[i].deviation, 2);
  return sum;
}

std::vector<std::size_t> effective_parameters(const Trial &trial, const Observations &observations)
{
  std::vector<double> sizes(observations.columns.size());
  for (std::size_t i = 0; i < trial.model.size(); ++i)
  {
    double &size = sizes[observations.data[i].column];
    size = std::max(size, std::abs(trial.model[i]));
  }
  std::vector<std::size_t> effective;
  const std::size_t n = trial.values.size();
  for (std::size_t j = 0; j < n; ++j)
    for (std::size_t i = 0; i < trial.model.size(); ++i)
      if (const double slope = std::abs(trial.jacobian[i * n + j]);
          trial.values[j] == 0
              ? slope > 1e-100
              : slope * std::abs(trial.values[j]) > 1e-13 * sizes[observations.data[i].column])
      {
        effective.push_back(j);
        break;
      }
  return effective;
}
} // namespace stepwell::simulation
