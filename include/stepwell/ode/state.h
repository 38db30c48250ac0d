#pragma once

#include <stepwell/algebra/vector.h>

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace stepwell
{
/// Where a solution starts. Dirichlet entries and algebraic fields need not be right: they are
/// made so.
struct InitialData
{
  /// u, u' and so on. Those left off are zero, but for each field's highest derivative: that is
  /// solved for, unless the list reaches the order of the equation.
  std::vector<Vector> derivatives;
  /// The same list differentiated by a parameter. What is left off is zero.
  std::map<std::string, std::vector<Vector>> sensitivities;
};

/// All that the next step needs. To save it or move it to another mesh, treat all vectors alike and
/// keep all names.
struct State
{
  double time = 0;
  /// The size of the step that led here.
  double step = 0;
  std::int64_t number = 0;
  std::string scheme;

  /// The solution, the scheme's history and their sensitivities, in the layout of the unknowns.
  std::map<std::string, Vector> vectors;
  /// The memory of the scheme and the controller: finite, and the same on all ranks.
  std::map<std::string, double> numbers;
};
} // namespace stepwell
