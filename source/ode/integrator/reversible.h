#pragma once

#include "ode/equation/transposes.h"

#include <stepwell/ode/solution.h>

#include <optional>

namespace stepwell::ode
{
/// A solution that keeps what it needs to be followed backwards. All calls are collective.
class ReversibleSolution : public Solution
{
public:
  /// What a rank may keep: the smaller of the two.
  struct Budget
  {
    std::size_t bytes;
    std::optional<int> states;
  };

  struct Progress
  {
    double time = 0;
    std::int64_t steps_reversed = 0, steps = 0, steps_repeated = 0;
    std::size_t memory = 0;
  };

  /// TimeOptions::sensitivities names the controls.
  /// @throws OptionError if the scheme has no adjoint.
  static ReversibleSolution solve(std::shared_ptr<Operator> equations,
                                  std::shared_ptr<Transposes> transposes, InitialData initial,
                                  TimeOptions options, Budget budget);

  /// Takes the remaining steps, and then gives the transposes all that the objectives depend on.
  void reverse(const std::function<void(const Progress &)> &progress);

private:
  explicit ReversibleSolution(const std::shared_ptr<Integrator> &integrator)
      : Solution(integrator), own_(integrator)
  {
  }

  std::shared_ptr<Integrator> own_;
};
} // namespace stepwell::ode
