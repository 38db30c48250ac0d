#pragma once

#include <string>
#include <vector>

namespace stepwell
{
/// What a user chooses a scheme by.
struct SchemeInfo
{
  std::string name;
  std::vector<std::string> aliases;
  /// "explicit", "diagonally implicit", "IMEX" and so on.
  std::string family;
  int order = 0;
  /// 0 if the number varies from step to step.
  int stages = 0;
  /// "L-stable", "A-stable", "stable on [-2, 0]" and so on.
  std::string stability;
  /// "embedded, order 3", "step doubling" and so on.
  std::string error_estimate;
  /// Where the scheme is usually credited.
  std::string citation;
};

/// Every scheme that has a name, at the default values of its coefficients.
std::vector<SchemeInfo> all_schemes();
} // namespace stepwell
