#pragma once

#include "ode/integrator/dense_output.h"
#include "ode/integrator/instability_watch.h"
#include "ode/integrator/method_selection.h"
#include "ode/integrator/reversal.h"
#include "ode/integrator/state_switches.h"
#include "ode/integrator/step_control.h"

#include <array>
#include <stepwell/ode/solution.h>

namespace stepwell::ode
{
/// Takes the steps of a Solution: attempts, rejections, restarts, sensitivities and the stop.
class Integrator : public std::enable_shared_from_this<Integrator>
{
public:
  /// One of start() and restore() must follow. With a reversal, the sensitivities of the options
  /// give way to the one that it records.
  Integrator(std::shared_ptr<Operator> equations, TimeOptions options,
             const std::function<std::unique_ptr<Reversal>(Integrator &)> &make_reversal = {});

  void start(const InitialData &initial);
  State state();
  void restore(State state);
  /// Ends the run where it is, with a warning, if the stop condition holds there.
  void stop_if_due();

  bool is_finished() const;
  void advance();

  Operator &equations() const { return *operator_; }
  const Plan &plan() const { return plan_; }
  Reversal &reversal() const { return *reversal_; }
  Step current_step();
  /// For a step that ends with @p end.
  Snapshot snapshot(const DenseOutput &end, double t);
  /// @throws Error if the dense output is stale, or there is no such parameter or derivative.
  const Vector &value(DenseOutput &dense_output, const std::string &parameter, int k);
  /// The values, with no solve for the algebraic fields. @throws Error if the dense output is
  /// stale.
  const Vector &differential_fields(DenseOutput &dense_output);

private:
  friend class Reversal;

  bool is_repeating() const { return reversal_ && reversal_->is_repeating(); }
  double time() const { return variables_[0].current.time; }
  SchemeContext &state_context() const { return *variables_[0].context; }
  void require_fresh(const DenseOutput &dense_output) const;
  std::shared_ptr<DenseOutput> dense_output_at(double t,
                                               std::optional<double> clock = std::nullopt);
  std::string clock_text(double t) const;
  void warn_of_algebraic_values(const Vector &given);

  bool starts_steady() const
  {
    return options_.steady || options_.initial_state == TimeOptions::InitialState::steady;
  }
  /// Makes the levels the steady state, with the data of the start itself.
  void become_steady();
  /// With no time derivative, no shorter step helps Newton's method over a jump in the data.
  void cross_jump_without_rates();
  /// Makes the levels at the start meet their equations, and takes note of them.
  void settle_start();

  /// Makes all that depends on the operator's revision.
  void rebuild();
  void equip(IntegratedVariable &variable);
  /// Returns whether that has revised the operator.
  bool choose_conditions(double clock);
  /// Returns whether the step that follows holds other Dirichlet entries.
  bool switch_conditions(const TimeSegments::Segment &segment);
  void enter(const TimeSegments::Segment &segment);
  void enter(IntegratedVariable &variable, const TimeSegments::Segment &segment) const;
  /// Drops saved slopes, and meets Dirichlet data and constraints anew. Stored quantities keep the
  /// values that they had at the clock time @p before.
  void resettle(double before);
  /// Calls @p work for each variable from @p first on, with its feed if it has another scheme.
  void for_variables(std::size_t first, const std::function<void(IntegratedVariable &)> &work);

  /// Makes previous() stand for the present levels.
  void remember();
  void remember(const TimeLevel &level, const std::string &parameter);
  /// For an equation that holds previous(): the middle and the end of two half steps, and the error
  /// of
  /// the whole one that they show.
  std::array<TimeLevel, 2> march_in_halves(const Interval &interval);
  double error_by_halves(const Interval &interval, const std::array<TimeLevel, 2> &halves);
  void prepare_step();
  double first_step_size();
  /// Writes the state's new level over the previous one.
  void march(const Interval &interval);
  double attempt(const Interval &interval);
  double first_order_error(const Interval &interval);
  /// The size to try instead of an attempt that has passed over something in the data, or in the
  /// state. A fixed step only warns.
  std::optional<double> size_to_pulse(const Interval &interval);
  std::optional<double> size_to_peak(const Interval &interval, double error);
  /// Whether @p level is further from the current one than round-off, which may take a solution at
  /// rest to and fro across a threshold.
  bool has_moved(const TimeLevel &level) const;
  /// Whether the data change too quickly for an attempt to be worth making.
  bool outruns_data(const StepControl::Attempt &trial) const;
  /// Whether the solution may truly jump in the attempt that gave @p level: with its Dirichlet
  /// data, with a coefficient under dt, or where it has no mass, as the head does when a sealed
  /// soil is full.
  bool may_jump(const TimeLevel &level);
  /// Tries a step to the next pulse, only to learn how far it moves the fields.
  void look_ahead();
  /// After each step of a run with sensitivities, with its new level.
  void warn_of_jerks(const Interval &interval, const TimeLevel &level);
  /// After each attempt that the solvers fail in.
  void warn_of_crawl();
  /// Empty if a switch in the state must be crossed first.
  std::optional<Interval> step_state();
  void cross_switch();
  void step_sensitivities(const Interval &interval);
  [[noreturn]] void give_up(const Interval &interval, const std::string &cause) const;
  bool stops_at(const std::shared_ptr<DenseOutput> &dense_output);
  void find_stop();

  std::shared_ptr<Operator> operator_;
  TimeOptions options_;
  SolverCache cache_;
  Warnings warnings_;
  std::unique_ptr<RunContext> run_;
  MethodSelection selection_;
  TimeSegments segments_;
  Plan plan_;
  StepControl control_;
  InstabilityWatch watch_;
  StateSwitches switches_;
  std::uint64_t revision_ = 0;

  std::unique_ptr<Reversal> reversal_;
  IntegratedVariables variables_;
  ErrorNorm::Memory scales_;
  std::unique_ptr<ErrorNorm> norm_;
  std::vector<Vector> errors_;

  std::int64_t number_ = 0;
  double size_ = 0;
  double error_ = 0;
  /// Whether the levels hold what Scheme::start() adds.
  bool started_ = false;
  bool stopped_ = false;
  /// How many steps in a row were taken over a jump in the Dirichlet data.
  int jumps_ = 0;
  /// How many attempts the solvers have failed in.
  std::int64_t failures_ = 0;
  /// For how long a front has been thinner than a cell.
  double time_of_jerks_ = 0;

  /// The last step, while its dense output lasts.
  std::optional<Interval> step_;
  /// Where the step before it ended, which is a hair earlier if a switch was crossed there.
  double previous_end_ = 0;
  /// Of that switch, as a Step tells them.
  std::optional<std::map<std::string, double>> delays_;
  std::int64_t serial_ = 0;
  /// At the end of the last step, or at the stop.
  std::shared_ptr<DenseOutput> reported_;
};
} // namespace stepwell::ode
