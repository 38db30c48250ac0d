#pragma once

#include "ode/equation/features.h"
#include "ode/schemes/integrated_variable.h"

namespace stepwell::ode
{
/// Locates the times at which a switch in the state is thrown at all points at once, as by a
/// thermostat. No step crosses such a switch, since a stage may have no solution there. Steps close
/// in on it from one side, and the last hair is extrapolated. A switch that sweeps through space is
/// left to the error estimate. All calls are collective.
class StateSwitches
{
public:
  /// Gives the rates of the state's values, at its current level.
  using Rates = std::function<std::vector<Vector>()>;

  /// Takes note of the state that the next step starts from.
  void begin_step(RunContext &run, const TimeLevel &level);
  /// Forgets how the arguments were moving, when the data have switched.
  void restart()
  {
    watched_.clear();
    target_ = -1;
  }

  /// The longest attempt from here.
  double longest_step() const;
  /// Whether an attempt has crossed a switch. If so, longest_step() is now shorter.
  bool is_crossed(RunContext &run, const TimeLevel &to);
  /// After an attempt of that size has failed, which a switch within it may have caused.
  void suspect(double size);

  /// Whether a switch is now so close that it is time to cross().
  bool is_due() const;
  /// Moves all variables just across the switch, but not beyond the time @p end. The sensitivities
  /// jump by (f- - f+) times the change in the time of the crossing, which is returned by
  /// parameter.
  std::map<std::string, double> cross(RunContext &run, IntegratedVariables &variables,
                                      const Rates &rates, double end);

  /// @throws OptionError if a switch is sweeping through space at @p level, since the sensitivities
  /// would miss its share.
  void require_differentiable(RunContext &run, const TimeLevel &level) const;

  void pack(State &state) const;
  void unpack(State &state);

private:
  struct Watched
  {
    Features::Range range{};
    /// Of the range's middle, over the last step; zero if it is not known.
    double speed = 0;
    bool at_integers = false;

    /// The threshold that it meets next, when it moves in that direction.
    double threshold_ahead(double direction) const;
    /// The time until then; infinite if it does not come.
    double time_to_threshold() const;
  };

  std::vector<Watched> watched_;
  double time_ = 0;
  /// The switch that is being closed in on, and the attempt that first came upon it.
  int target_ = -1;
  double reference_step_ = 0;
  /// No step from here may be longer, since one that long has crossed.
  double bracket_ = 0;
  /// Crossings with no headway between them. Too many, and the solution slides along the switch.
  int crossings_ = 0;
  double last_crossing_ = 0;
};

/// For a message about failed steps: what to do about the equation's switches, if it has any.
std::string switch_advice(RunContext &run);
} // namespace stepwell::ode
