#pragma once

#include <stepwell/ode/time_options.h>

#include <vector>

namespace stepwell::ode
{
/// The span of a run, cut at its switch times.
class Timeline
{
public:
  /// The part between two neighbouring cuts.
  struct Segment
  {
    double start;
    double end;
    /// The times between which the data are this segment's: just inside an end that is a switch
    /// time, and else unbounded.
    double earliest;
    double latest;
  };

  explicit Timeline(const TimeOptions &options);

  /// The segment of a step that starts at @p t.
  Segment after(double t) const;
  /// The segment of a step that ended at @p t; at the start, the first.
  Segment before(double t) const;

  /// Times this close are the same up to round-off.
  double resolution(double t) const;

private:
  Segment segment(std::size_t index) const;

  struct Cut
  {
    double time;
    /// The first and last switch time that were merged into this cut, if any.
    std::optional<std::pair<double, double>> switches;
  };
  std::vector<Cut> cuts_;
  double start_;
};
} // namespace stepwell::ode
