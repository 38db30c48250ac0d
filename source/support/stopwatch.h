#pragma once

#include <chrono>

namespace stepwell
{
/// Adds the wall time of its own life to a total.
class Stopwatch
{
public:
  explicit Stopwatch(double &total_seconds) : total_(total_seconds) {}
  Stopwatch(const Stopwatch &) = delete;
  Stopwatch &operator=(const Stopwatch &) = delete;
  ~Stopwatch() { total_ += std::chrono::duration<double>(Clock::now() - start_).count(); }

private:
  using Clock = std::chrono::steady_clock;
  double &total_;
  Clock::time_point start_ = Clock::now();
};
} // namespace stepwell
