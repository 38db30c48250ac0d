#pragma once

#include "algebra/spare_vectors.h"
#include "ode/integrator/reversible.h"
#include "ode/integrator/state_switches.h"
#include "ode/stage/recording.h"

namespace stepwell::ode
{
/// Keeps what an Integrator needs to be followed backwards, and follows it. Of each step it keeps a
/// short log. While the budget allows, it also keeps their records. Otherwise it keeps checkpoints,
/// and takes steps again by the log, with no error estimate and no rejected attempt.
class Reversal
{
public:
  Reversal(Integrator &integrator, std::shared_ptr<Transposes> transposes,
           ReversibleSolution::Budget budget);

  Recording &recording() { return recording_; }
  bool is_repeating() const { return is_repeating_; }

  void start(InitialData initial);
  void reverse(const std::function<void(const ReversibleSolution::Progress &)> &progress);

  // The integrator reports to these.
  void begin_step();
  /// In place of Integrator::step_state().
  std::optional<Interval> step_state();
  void end_step();
  /// When the Dirichlet conditions have chosen other entries, at the operator's time @p t.
  void note_conditions(double t);
  /// Before @p state is restored, which must be the present one on a new mesh.
  void note_remeshing(State &state);
  /// Before the run's context goes.
  void drop_context() { idle_.reset(); }

private:
  /// What the operator's revision follows.
  struct Setting
  {
    Transposes::Mesh mesh;
    double time_of_conditions = 0;
  };

  /// One call of Integrator::step_state(), and what it decided.
  struct Outcome
  {
    std::optional<Interval> interval;
    StateSwitches switches;
    int jumps;
    std::vector<double> numbers;
    Trajectory::Choices choices;
  };

  /// A step, and what happened before the next.
  struct Log
  {
    std::vector<Outcome> outcomes;
    std::vector<Transposes::Reading> readings;
    std::vector<Transposes::Mesh> meshes;
    double time = 0;
    /// The norm of the differential fields, which a repetition must give again.
    double norm = 0;
  };

  /// The sensitivity's vectors between two steps, by their places in its level.
  using Nodes = std::map<int, algebra::Node>;

  /// The record of what a Log covers.
  struct Passage
  {
    std::int64_t number;
    algebra::Trace::Record record;
    Nodes inputs, outputs;
    /// At its end.
    Setting setting;
    std::size_t bytes;
  };

  struct Checkpoint
  {
    TimeLevel level;
    Setting setting;
    Recording::Past past;
    std::int64_t number;
    double size;
    bool started;
    int jumps;
    std::size_t bytes;
    /// How often the steps before it will be repeated, less one.
    int rank = 0;
  };

  bool is_recording() const;
  void begin_passage();
  void end_passage();
  void record(const std::vector<Transposes::Reading> &readings);
  void follow_start();
  void change_setting(Setting setting);
  void return_to(const Setting &setting);

  std::size_t state_bytes() const;
  /// What is left of the budget, which may be less than nothing.
  double room() const;
  /// How many of that many steps to take before the next checkpoint.
  std::int64_t steps_to_save(std::int64_t steps) const;
  double norm() const;
  void save(int rank = 0);
  void save_on_the_way();
  void rewind(const Checkpoint &checkpoint);
  void repeat_step(bool recorded);
  /// Repeats steps until the last passage is that of step @p number.
  void record_up_to(std::int64_t number);
  void sweep(const Passage &passage);

  std::shared_ptr<algebra::SpareVectors> spares_ = algebra::SpareVectors::share();
  Integrator &integrator_;
  std::shared_ptr<Transposes> transposes_;
  ReversibleSolution::Budget budget_;
  Recording recording_;
  /// The sensitivity, while steps are not recorded.
  std::optional<IntegratedVariable> idle_;
  Setting setting_;
  Nodes inputs_;

  /// By the number of the step.
  std::deque<Log> logs_;
  std::vector<Passage> passages_;
  std::vector<Checkpoint> checkpoints_;
  /// If the number of steps is known.
  std::int64_t next_checkpoint_ = 0;
  /// The bytes of the passages and checkpoints; and the most for a state and for the passage of a
  /// step.
  std::size_t bytes_ = 0, of_state_ = 0, of_passage_ = 0;

  bool is_repeating_ = false, is_within_step_ = false, has_followed_start_ = false;
  /// Of the step that is being repeated.
  std::size_t next_outcome_ = 0;
  ReversibleSolution::Progress progress_;
  std::deque<ObjectiveSweep> sweeps_;
  /// The inputs of the passage that was swept last.
  Nodes later_inputs_;
};
} // namespace stepwell::ode
