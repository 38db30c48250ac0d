#include "ode/timeline.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace stepwell::ode
{
Timeline::Timeline(const TimeOptions &options) : cuts_{{options.start, {}}}, start_(options.start)
{
  std::vector<double> times = options.switch_times;
  std::ranges::sort(times);
  for (const double time : times)
  {
    const double near = 4 * resolution(time);
    if (time < options.start - near || time > options.end + near)
      continue;
    const double place = time >= options.end - near ? options.end : time;
    if (place > cuts_.back().time + near || (place == options.end && cuts_.size() == 1))
      cuts_.push_back({place, {}});
    auto &switches = cuts_.back().switches;
    switches = {switches ? switches->first : time, time};
  }
  if (cuts_.back().time != options.end)
    cuts_.push_back({options.end, {}});
}

double Timeline::resolution(double t) const
{
  return 8 * std::numeric_limits<double>::epsilon() * std::max(std::abs(t), std::abs(start_));
}

Timeline::Segment Timeline::segment(std::size_t index) const
{
  constexpr double infinity = std::numeric_limits<double>::infinity();
  const Cut &first = cuts_[index];
  const Cut &second = cuts_[index + 1];
  // Relative to the segment's ends, so that a switch at 0 has a margin too.
  const double margin = std::max(resolution(first.time), resolution(second.time));
  Segment result{first.time, second.time,
                 first.switches ? first.switches->second + margin : -infinity,
                 second.switches ? second.switches->first - margin : infinity};
  result.earliest = std::min(result.earliest, result.latest);
  return result;
}

Timeline::Segment Timeline::after(double t) const
{
  const auto next = std::ranges::upper_bound(cuts_, t, {}, &Cut::time);
  return segment(std::clamp<std::size_t>(next - cuts_.begin(), 1, cuts_.size() - 1) - 1);
}

Timeline::Segment Timeline::before(double t) const
{
  const auto next = std::ranges::lower_bound(cuts_, t, {}, &Cut::time);
  return segment(std::clamp<std::size_t>(next - cuts_.begin(), 1, cuts_.size() - 1) - 1);
}
} // namespace stepwell::ode
