#include "simulation/fit/search.h"

#include "simulation/ceres/levenberg_marquardt.h"
#include "support/text.h"

#include <dlfcn.h>

#include <algorithm>
#include <cmath>
#include <exception>

namespace stepwell::simulation
{
namespace
{
using Optimiser = decltype(&stepwell_levenberg_marquardt);

/// From the module beside this library.
Optimiser load_optimiser()
{
  Dl_info library{};
  dladdr(reinterpret_cast<void *>(&load_optimiser), &library);
  const auto file =
      std::filesystem::path(library.dli_fname).replace_filename(STEPWELL_CERES_MODULE);
  void *const module = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL);
  void *const function =
      module != nullptr ? dlsym(module, "stepwell_levenberg_marquardt") : nullptr;
  if (function == nullptr)
    throw InputError("A fit needs Ceres. Install it (libceres-dev on Debian), and build Stepwell "
                     "anew. " +
                     std::string(dlerror()) + ".");
  return reinterpret_cast<Optimiser>(function);
}

Optimiser optimiser()
{
  static const Optimiser loaded = load_optimiser();
  return loaded;
}

/// Most parameters have a sign that physics fixes, and a first guess that is right within a factor
/// of ten. So that factor bounds a descent; then 100, and then 1000. A parameter that has gone so
/// far three times is free, also to change its sign.
FitOptions::Bounds reach_of(double value, int strides)
{
  if (value == 0 || strides >= 3)
    return {};
  const double factor = std::pow(10, strides + 1);
  return {std::min(value / factor, value * factor), std::max(value / factor, value * factor)};
}
} // namespace

Search::Search(Trials &trials, const Observations &observations,
               std::vector<FitOptions::Bounds> bounds, const FitOptions &options,
               const std::vector<double> &start)
    : trials_(trials), observations_(observations), bounds_(std::move(bounds)), options_(options),
      strides_(start.size())
{
  optimiser();
  best_ = trials.first(start);
  tell(start, &best_);
}

/// Those that have an effect, and are not pressed against a bound.
std::vector<std::size_t> Search::free_parameters(const Trial &trial) const
{
  const std::vector<double> excess = excess_of(trial, observations_);
  std::vector<std::size_t> free = effective_parameters(trial, observations_);
  std::erase_if(free,
                [&](std::size_t j)
                {
                  double slope = 0;
                  for (std::size_t i = 0; i < excess.size(); ++i)
                    slope += trial.jacobian[i * bounds_.size() + j] * excess[i] /
                             std::pow(observations_.data[i].deviation, 2);
                  return trial.values[j] == (slope > 0 ? bounds_[j].lower : bounds_[j].upper);
                });
  return free;
}

double Search::cost(const Trial &trial) const
{
  return chi_squared(excess_of(trial, observations_), observations_);
}

std::vector<double> Search::remaining_step(const Trial &trial) const
{
  return LinearModel(trial, observations_, free_parameters(trial), trials_.precision())
      .step(excess_of(trial, observations_));
}

/// On the model at each datum, to first order.
std::vector<double> Search::effect_of(const std::vector<double> &step, const Trial &trial) const
{
  std::vector<double> effect(trial.model.size());
  for (std::size_t k = 0; k < trial.jacobian.size(); ++k)
    effect[k / step.size()] += trial.jacobian[k] * step[k % step.size()];
  return effect;
}

bool Search::is_below_resolution(const std::vector<double> &effect, double share) const
{
  for (std::size_t i = 0; i < effect.size(); ++i)
    if (std::abs(effect[i]) > share * observations_.spreads[observations_.data[i].column])
      return false;
  return true;
}

/// Whether the minimum lies within so many standard errors, which is the relative offset of Bates
/// and Watts. For data without noise: whether it moves no monitor by a @p share of its spread.
bool Search::is_within(const Trial &trial, double standard_errors, double share) const
{
  const std::vector<double> effect = effect_of(remaining_step(trial), trial);
  const double gain = chi_squared(effect, observations_);
  const double variance = cost(trial) / static_cast<double>(effect.size());
  return gain <= standard_errors * standard_errors * variance || is_below_resolution(effect, share);
}

void Search::tell(const std::vector<double> &values, const Trial *trial) const
{
  std::vector<std::string> settings;
  for (std::size_t j = 0; j < values.size(); ++j)
    settings.push_back(options_.parameters[j] + " = " + short_text(values[j]));
  trials_.say(
      "Run " + std::to_string(trials_.runs) + ": " + join(settings) +
      (trial == nullptr
           ? " failed. " + trials_.last_failure.substr(0, trials_.last_failure.find('\n'))
           : ", residual " +
                 short_text(std::sqrt(cost(*trial) / static_cast<double>(trial->model.size())))) +
      '\n');
}

const Trial *Search::attempt(const std::vector<double> &values)
{
  if (values == best_.values)
    return &best_;
  if (latest_ && values == latest_->values)
    return &*latest_;

  std::vector<double> step = values;
  double length = 0;
  for (std::size_t j = 0; j < step.size(); ++j)
  {
    step[j] -= best_.values[j];
    std::vector<double> alone(step.size());
    alone[j] = step[j];
    length += chi_squared(effect_of(alone, best_), observations_);
  }
  // The first steps after a refusal are hardly shorter, and not worth a run.
  if (refusals_ > 0 && length > 0.5 * refused_length_)
    return nullptr;

  latest_ = trials_.next(values);
  tell(values, latest_ ? &*latest_ : nullptr);
  // Adaptive steps make the cost a little rough, so its last digits must not refuse the minimum.
  const double least = cost(best_), roughness = 0.1 * least / std::ssize(best_.model);
  if (latest_ &&
      (cost(*latest_) < least || (cost(*latest_) < least + roughness && has_converged(*latest_))))
  {
    best_ = *latest_;
    refusals_ = 0;
    return &best_;
  }
  refused_length_ = length;
  ++refusals_;
  has_stalled_ = (refusals_ >= 2 && is_within(best_, 0.3, 1e-6)) || length < 1e-8 * least ||
                 is_below_resolution(effect_of(step, best_), 1e-10);
  return latest_ ? &*latest_ : nullptr;
}

bool Search::descend()
{
  const std::vector<double> start = best_.values;
  const std::vector<std::size_t> free = free_parameters(best_);
  LeastSquares problem = {.n_residuals = observations_.data.size()};
  std::vector<FitOptions::Bounds> reaches;
  for (const std::size_t j : free)
  {
    const FitOptions::Bounds &reach = reaches.emplace_back(reach_of(start[j], strides_[j]));
    problem.start.push_back(start[j]);
    problem.lower.push_back(std::max(bounds_[j].lower, reach.lower));
    problem.upper.push_back(std::min(bounds_[j].upper, reach.upper));
  }

  std::exception_ptr failure;
  bool goes_on = true;
  const auto evaluate = [&](const double *x, double *residuals, double *jacobian)
  {
    std::vector<double> values = start;
    for (std::size_t k = 0; k < free.size(); ++k)
      values[free[k]] = x[k];
    const Trial *const trial = attempt(values);
    for (std::size_t i = 0; trial != nullptr && i < problem.n_residuals; ++i)
    {
      const Observations::Datum &datum = observations_.data[i];
      residuals[i] = (trial->model[i] - datum.value) / datum.deviation;
      for (std::size_t k = 0; jacobian != nullptr && k < free.size(); ++k)
        *jacobian++ = trial->jacobian[i * start.size() + free[k]] / datum.deviation;
    }
    for (std::size_t k = 0; goes_on && k < free.size(); ++k)
      goes_on =
          best_.values[free[k]] > reaches[k].lower && best_.values[free[k]] < reaches[k].upper;
    goes_on = goes_on && !has_stalled_ && trials_.runs < options_.maximum_runs &&
              free_parameters(best_) == free && !has_converged(best_);
    return trial != nullptr;
  };
  problem.evaluate = [&](const double *x, double *residuals, double *jacobian)
  {
    try
    {
      return evaluate(x, residuals, jacobian);
    }
    catch (...)
    {
      failure = std::current_exception();
      return goes_on = false;
    }
  };
  problem.goes_on = [&] { return goes_on; };
  optimiser()(problem);
  if (failure)
    std::rethrow_exception(failure);

  for (std::size_t k = 0; k < free.size(); ++k)
    if (const double value = best_.values[free[k]];
        value == reaches[k].lower || value == reaches[k].upper)
      ++strides_[free[k]];
  return best_.values != start;
}

std::string Search::minimise()
{
  refusals_ = 0;
  has_stalled_ = false;
  while (!has_converged(best_))
  {
    if (trials_.runs >= options_.maximum_runs)
      return "It has taken " + std::to_string(trials_.runs) +
             " runs. Go on from the values so far, or raise 'Fitting/maximum runs'.";
    if (descend() && !has_stalled_)
      continue;
    if (is_within(best_, 0.3, 1e-3))
      break;
    if (trials_.runs < options_.maximum_runs)
      return "No step lowers the residual, though its derivatives promise so. " +
             (latest_ ? "Start from other values, set bounds, or tighten the tolerance."
                      : "The last run failed: " + trials_.last_failure);
  }
  return "";
}
} // namespace stepwell::simulation
