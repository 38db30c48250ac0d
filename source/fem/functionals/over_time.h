#pragma once

#include "form/graph/scalar.h"

#include <functional>
#include <valarray>
#include <vector>

namespace stepwell::fem
{
/// A monitor's value, and then its derivative by each parameter.
using Jets = std::valarray<double>;
/// Within one step.
struct Course
{
  std::function<Jets(double)> at;
  /// The formula whose value, or its negative, comes first in the jets, and its inputs at a time.
  form::Scalar formula;
  std::function<const std::vector<double> &(double)> inputs;
  /// If set, it is told each time that counts in the result, with its weight.
  std::function<void(double t, double weight)> note;
  /// If a switch in the state was thrown at the step's start: gives weight times the derivatives of
  /// that time, with a value of zero. They count in the result.
  std::function<Jets(double weight)> delay;

  Jets operator()(double t) const { return at(t); }
};

/// What a leaf over time carries from step to step.
struct Gathered
{
  Jets jets;
  /// For a switch at the end of the last step. Of an integral, the course's value there; of a
  /// maximum, its slope if that is where the maximum is, and else zero. NaN if it is not known.
  double at_end;
};

/// By Gauss's rule of three points, on halves of the interval until Simpson's agrees with it and
/// the formula's bounds show no window between the points.
Gathered add_integral(const Course &course, double from, double to, Gathered so_far);

/// A maximum at a corner or a switch moves with it, and its derivatives include that.
Gathered take_maximum(const Course &course, double from, double to, Gathered so_far);
} // namespace stepwell::fem
