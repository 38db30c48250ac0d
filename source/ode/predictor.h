#pragma once

#include "ode/trajectory.h"

#include <deque>

namespace stepwell::ode
{
/// Guesses the unknown of a stage from those of earlier stages. With one stage a step it
/// extrapolates a parabola. With more, whose slopes are too rough for that, it takes the last one
/// and adds the change that the same two stages showed a step before.
class Predictor
{
public:
  /// Leaves @p x as it is if there is nothing to go by.
  void guess(Site site, Vector &x) const;
  void remember(Site site, const Vector &x);
  void clear() { past_.clear(); }

private:
  struct Past
  {
    Site site;
    Vector x;
  };

  /// How many stages ago the label was last seen, less one; the size of the past if never.
  std::size_t age_of(int label) const;

  /// The latest comes first.
  std::deque<Past> past_;
};
} // namespace stepwell::ode
