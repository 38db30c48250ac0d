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

  Jets operator()(double t) const { return at(t); }
};

/// By Gauss's rule of three points, on halves of the interval until Simpson's agrees with it and
/// the formula's bounds show no window between the points.
Jets integral_over(const Course &course, double from, double to);

/// At the time of the largest value, or @p so_far if that is no smaller.
Jets maximum_over(const Course &course, double from, double to, const Jets &so_far);
} // namespace stepwell::fem
