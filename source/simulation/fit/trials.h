#pragma once

#include "simulation/fit/observations.h"

#include <set>

namespace stepwell::simulation
{
/// The model at some values of the parameters.
struct Trial
{
  std::vector<double> values;
  /// For each datum, the monitor; and its derivatives, as [datum][parameter].
  std::vector<double> model, jacobian;
  /// At the end of each step: the time, and then each column's monitor.
  std::vector<std::vector<double>> course;
  std::vector<std::string> warnings;
};

/// Runs a problem again and again, and reads its monitors at the times of the data. All calls are
/// collective, and give the same on all ranks.
class Trials
{
public:
  /// The problem at these values, with the sensitivities if they are wanted.
  using MakeProblem = std::function<Problem(const std::vector<double> &values, bool differentiates,
                                            const Console &)>;

  /// Thrown once Console::interrupted is true.
  struct Interruption
  {
  };

  Trials(MakeProblem make, const Observations &observations, const FitOptions &options,
         const Console &console, MPI_Comm communicator);

  /// Also settles how the derivatives are taken.
  /// @throws Error
  Trial first(const std::vector<double> &values);
  /// Empty if the run fails.
  std::optional<Trial> next(const std::vector<double> &values);
  /// The model alone, with finer steps. Empty if there are no steps, or the run fails.
  std::optional<Trial> finer(const std::vector<double> &values);

  /// Gives a warning, unless it has been given.
  void warn(const std::string &warning);
  void say(const std::string &text) const;

  /// How far a derivative may be wrong, relative to the largest by its parameter.
  double precision() const { return takes_differences_ ? 1e-3 : 1e-5; }

  int runs = 0;
  int failed_runs = 0;
  std::string last_failure;

private:
  enum class Kind
  {
    plain,
    differentiated,
    finer
  };

  Trial run(const std::vector<double> &values, Kind kind);
  Trial differentiate(const std::vector<double> &values);
  void add_differences(Trial &trial, std::size_t j);

  MakeProblem make_;
  const Observations &observations_;
  const FitOptions &options_;
  const Console &console_;
  MPI_Comm communicator_;

  bool takes_differences_ = false;
  bool is_steady_ = false;
  std::vector<double> start_;
  /// The most that a run has taken, rejected ones included; 0 before the first.
  std::int64_t most_steps_ = 0;
  std::set<std::string> warned_;
};
} // namespace stepwell::simulation
