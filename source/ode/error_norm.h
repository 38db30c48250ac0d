#pragma once

#include "ode/track.h"

#include <span>

namespace stepwell::ode
{
/// The weighted RMS norm of an error estimate, in which the tolerance is 1:
///     sqrt(mean((e_i / (atol + rtol max(|u_i(start)|, |u_i(end)|)))^2)).
/// The mean is over the values of a Level, without algebraic fields and idle entries. In Dirichlet
/// entries, e is the defect of the data. All calls are collective.
class ErrorNorm
{
public:
  /// For each derivative, each field's largest magnitude.
  using Sizes = std::vector<PerField>;

  /// @p sizes are those of the accepted steps so far, and are kept up to date.
  ErrorNorm(Track &state, Sizes &sizes);

  /// Takes a level that was accepted into the sizes.
  void accept(const Level &level);
  /// Sets the weights for an attempt. Both levels must last while it is judged.
  void set_attempt(const Level &from, const Level &to);

  /// Of estimates for the first few values of a Level. It overwrites their Dirichlet and idle
  /// entries.
  double operator()(std::span<Vector> errors) const;
  double operator()(Vector &error) const { return (*this)({&error, 1}); }

private:
  Track &state_;
  Sizes &sizes_;
  double relative_;
  /// For each field, the number of entries that count, and the size of its Dirichlet data.
  PerField counts_, data_sizes_;
  /// The largest value in the attempts since the last accepted one.
  double attempted_size_ = 0;

  const Level *from_ = nullptr;
  const Level *to_ = nullptr;
  Sizes absolute_;
};

/// The one that the options give or imply.
double relative_tolerance(const TimeOptions &options);
} // namespace stepwell::ode
