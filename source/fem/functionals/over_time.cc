#include "fem/functionals/over_time.h"

#include "form/graph/bounds.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>
#include <optional>
#include <queue>
#include <tuple>

namespace stepwell::fem
{
namespace
{
/// The outer Gauss points, as shares of an interval.
const double near = 0.5 - std::sqrt(0.15), far = 1 - near;

/// How far the round-off of its inputs moves the formula at @p t. In a balance that is all there
/// is.
double noise_at(const Course &course, double t)
{
  const auto range_of = [&](const form::Symbol &symbol)
  {
    const double value =
        symbol.kind == form::Symbol::Kind::input ? course.inputs(t)[symbol.index] : t;
    return form::Bounds{value - 1e-13 * std::abs(value), value + 1e-13 * std::abs(value)};
  };
  const double width = form::bounds_of(course.formula, range_of).width();
  return std::isfinite(width) ? width : 0;
}

/// A time at which the formula leaves the range that it has at the sorted @p times, as in a narrow
/// window. It is a best-first bisection with interval bounds. The inputs are smooth, so they are
/// interpolated, and the search reads no field.
std::optional<double> unseen(const Course &course, const std::array<double, 5> &times, double noise)
{
  const auto value_of = [&](const form::Symbol &symbol, double t, std::size_t piece)
  {
    if (symbol.kind != form::Symbol::Kind::input)
      return t;
    return std::lerp(course.inputs(times[piece])[symbol.index],
                     course.inputs(times[piece + 1])[symbol.index],
                     (t - times[piece]) / (times[piece + 1] - times[piece]));
  };
  const auto value_at = [&](double t, std::size_t piece)
  {
    return form::evaluate(course.formula, t,
                          [&](const form::Symbol &s) { return value_of(s, t, piece); });
  };
  if (std::ranges::adjacent_find(times, std::greater_equal()) != times.end())
    return {};
  form::Bounds seen{HUGE_VAL, -HUGE_VAL};
  for (std::size_t i = 0; i < times.size(); ++i)
  {
    const double value = value_at(times[i], std::min(i, times.size() - 2));
    if (!std::isfinite(value))
      return {};
    seen = hull(seen, {value, value});
  }
  const auto excess = [&](const form::Bounds &b)
  { return std::max(b.high - seen.high, seen.low - b.low); };

  double best = seen.width() + 1e-3 * seen.magnitude() + 10 * noise;
  std::optional<double> found;
  // The bound on the excess, then the depth, so that ties are followed to their end.
  std::priority_queue<std::tuple<double, int, double, double, std::size_t>> candidates;
  const auto consider = [&](int depth, double from, double to, std::size_t piece)
  {
    const auto range_of = [&](const form::Symbol &symbol)
    {
      const double a = value_of(symbol, from, piece), b = value_of(symbol, to, piece);
      return form::Bounds{std::min(a, b), std::max(a, b)};
    };
    if (const double bound = excess(form::bounds_of(course.formula, range_of));
        bound > best && depth < 40)
      candidates.emplace(bound, depth, from, to, piece);
  };
  for (std::size_t piece = 0; piece + 1 < times.size(); ++piece)
    consider(0, times[piece], times[piece + 1], piece);
  for (int round = 0; round < 200 && !candidates.empty(); ++round)
  {
    const auto [bound, depth, from, to, piece] = candidates.top();
    candidates.pop();
    if (found && bound < 2 * best)
      break;
    const double middle = std::midpoint(from, to), value = value_at(middle, piece);
    if (excess({value, value}) > best)
    {
      best = excess({value, value});
      found = middle;
    }
    consider(depth + 1, from, middle, piece);
    consider(depth + 1, middle, to, piece);
  }
  return found;
}

/// Adaptive quadrature over one step: Gauss's rule, with Simpson's for its error.
struct StepIntegral
{
  const Course &course;
  double step;
  /// How many of each are left.
  int halvings = 1000, windows = 1000;

  /// The error may be 1e-5 of @p length times the size of the values, which is at @p least so much.
  Jets over(double from, double to, double length, double least)
  {
    const std::array times{from, std::lerp(from, to, near), std::midpoint(from, to),
                           std::lerp(from, to, far), to};
    const Jets outer = course(times[1]) + course(times[3]);
    Jets gauss = (5. * outer + 8. * course(times[2])) * ((to - from) / 18);
    const double a = course(from)[0], b = course(times[2])[0], c = course(to)[0];
    const double simpson = (a + 4 * b + c) * (to - from) / 6;
    const double size =
        std::max({std::abs(a), std::abs(b), std::abs(c), std::abs(outer[0]), least});
    const double noise = std::min(noise_at(course, times[1]), noise_at(course, times[3]));
    const auto accept = [&]
    {
      for (int i = 1; i <= 3 && course.note; ++i)
        course.note(times[i], (i == 2 ? 8 : 5) * (to - from) / 18);
      return gauss;
    };
    double cut = times[2];
    if (!(std::abs(gauss[0] - simpson) > 1e-5 * size * length + noise * (to - from)))
    {
      const auto window = windows > 0 ? unseen(course, times, noise) : std::nullopt;
      if (!window)
        return accept();
      cut = *window;
      --windows;
      halvings += 100;
      // The window may be all that there is to gather, so its edges are found more closely.
      if (const double height = std::abs(course(cut)[0]); height > 100 * size)
        std::tie(length, least) = std::pair(1e-4 * step, height);
    }
    else if (--halvings < 0)
      return accept();
    const Jets first = over(from, cut, length, least);
    return first + over(cut, to, length, least);
  }
};

/// The search for the largest value within a step.
class Summit
{
public:
  Summit(const Course &course, double from, double to)
      : course_(course), from_(from), to_(to),
        hair_(std::max(1e-5 * (to - from), 1e-13 * std::abs(to)))
  {
    // The points that an integral needs are those that resolve the course.
    Course noted = course;
    noted.note = {};
    noted.at = [&](double t)
    {
      Jets jets = course(t);
      values_[t] = jets[0];
      return jets;
    };
    is_finite = !std::isnan(StepIntegral{noted, to - from}.over(from, to, to - from, 0)[0]);
  }

  double time() const { return best()->first; }
  double value() const { return best()->second; }

  /// Tries the vertex of the parabola through the best value and its neighbours, a few times.
  void follow_parabolas()
  {
    for (int round = 0; round < 4 && values_.size() >= 3; ++round)
    {
      const auto middle =
          std::clamp(best(), std::next(values_.cbegin()), std::prev(values_.cend(), 2),
                     [](auto a, auto b) { return a->first < b->first; });
      const auto [t0, f0] = *std::prev(middle);
      const auto [t1, f1] = *middle;
      const auto [t2, f2] = *std::next(middle);
      const double slope = (f1 - f0) / (t1 - t0),
                   bend = ((f2 - f1) / (t2 - t1) - slope) / (t2 - t0);
      const double vertex = (t0 + t1 - slope / bend) / 2;
      if (!(bend < 0 && vertex > t0 && vertex < t2))
        break;
      at(vertex);
    }
  }

  /// Parabolas miss a corner. If the value rises a hair to either side, golden sections find it.
  void close_in()
  {
    const double t = time();
    for (const double beside : {t - hair_, t + hair_})
      if (beside > from_ && beside < to_)
        at(beside);
    if (time() == t && !is_corner())
      return;
    for (int round = 0; round < 60 && time() > from_ && time() < to_; ++round)
    {
      const double left = std::prev(best())->first - time(),
                   right = std::next(best())->first - time();
      if (right - left < 1e-2 * hair_)
        break;
      at(time() + 0.382 * (right > -left ? right : left));
    }
  }

  /// The times whose derivatives make that of the maximum, with their weights. At a corner these
  /// are on both sides, weighted so that their slopes cancel: then the corner's motion drops out.
  std::vector<std::pair<double, double>> samples() const
  {
    if (!is_corner())
      return {{time(), 1}};
    const auto slope = [&](double side)
    { return course_(time() + side * hair_)[0] - course_(time() + 2 * side * hair_)[0]; };
    const double share = std::clamp(slope(1) / (slope(1) + slope(-1)), 0., 1.);
    return {{time() - hair_, share}, {time() + hair_, 1 - share}};
  }

  bool is_finite = true;

private:
  using Values = std::map<double, double>;

  Values::const_iterator best() const
  {
    return std::ranges::max_element(values_, {}, [](const auto &pair) { return pair.second; });
  }
  void at(double t) { values_[t] = course_(t)[0]; }

  /// At twice the distance, the values have dropped twice as far from a corner, and four times from
  /// a smooth peak.
  bool is_corner() const
  {
    const double t = time();
    if (t - 2 * hair_ < from_ || t + 2 * hair_ > to_)
      return false;
    const auto drop = [&](double distance)
    { return 2 * value() - course_(t - distance)[0] - course_(t + distance)[0]; };
    const double near_by = drop(hair_), further = drop(2 * hair_);
    return near_by > 10 * noise_at(course_, t) && further > 1.1 * near_by && further < 3 * near_by;
  }

  const Course &course_;
  double from_, to_, hair_;
  Values values_;
};
} // namespace

Gathered add_integral(const Course &course, double from, double to, Gathered so_far)
{
  so_far.jets += StepIntegral{course, to - from}.over(from, to, to - from, 0);
  if (course.delay && !std::isnan(so_far.at_end))
    so_far.jets += course.delay(so_far.at_end - course(from)[0]);
  return {so_far.jets, course(to)[0]};
}

Gathered take_maximum(const Course &course, double from, double to, Gathered so_far)
{
  Summit summit(course, from, to);
  if (!summit.is_finite || std::isnan(so_far.jets[0]))
    return {Jets(NAN, so_far.jets.size()), 0};
  summit.follow_parabolas();
  // A corner between the points may be higher than they are by what the step spans.
  if (const double span = summit.value() - std::min(course(from)[0], course(to)[0]);
      summit.value() + span > so_far.jets[0] && span > 1e-9 * std::abs(summit.value()))
    summit.close_in();

  if (!(summit.value() > so_far.jets[0]))
  {
    if (course.delay && std::abs(so_far.at_end) > 0)
      so_far.jets += course.delay(so_far.at_end);
    return {so_far.jets, 0};
  }

  Jets jets(0., so_far.jets.size());
  for (const auto &[t, weight] : summit.samples())
  {
    if (course.note)
      course.note(t, weight);
    jets += weight * course(t);
  }
  jets[0] = summit.value();
  if (const double d = 1e-4 * (to - from); course.delay && summit.time() == from)
    jets +=
        course.delay((4 * course(from + d)[0] - course(from + 2 * d)[0] - 3 * jets[0]) / (2 * d));
  // Steps close in on a switch, so the secant of the last is the slope.
  return {jets, summit.time() == to ? (jets[0] - course(from)[0]) / (to - from) : 0};
}
} // namespace stepwell::fem
