#pragma once

#include "simulation/case.h"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <string>
#include <vector>

namespace stepwell::testing
{
/// One of the files in tests/simulation/problems, which writes no frames.
inline Case problem_file(const std::string &name)
{
  return Case::from_file("tests/simulation/problems/" + name + ".prm").without_frames();
}

/// An override that sets a key to all digits of a number.
inline std::string assign(const std::string &key, double value)
{
  std::ostringstream text;
  text.precision(17);
  text << key << '=' << value;
  return text.str();
}

/// The largest deviation of a column from a value.
inline double deviation(const std::vector<double> &column, double value)
{
  const auto [lowest, highest] = std::ranges::minmax(column);
  return std::max(highest - value, value - lowest);
}

/// Runs at a fixed step and at half of it.
struct Halving
{
  Halving(const Case &input, double step)
      : coarse(input.with({assign("Time/step", step)}).run()),
        fine(input.with({assign("Time/step", step / 2)}).run())
  {
  }

  /// The L2 error of the finer run.
  double error(const std::string &field = "u") const { return fine.errors.at(field).l2; }
  double order(const std::string &field = "u") const
  {
    return std::log2(coarse.errors.at(field).l2 / error(field));
  }

  Summary coarse;
  Summary fine;
};
} // namespace stepwell::testing
