#pragma once

#include <stepwell/fem/functional.h>
#include <stepwell/simulation/recorder.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace stepwell::simulation
{
/// "force[0]", "force[1]" and so on, by rows.
std::vector<Monitor> entries_of(const Monitor &monitor, const std::vector<int> &shape);

/// Evaluates monitors, and their derivatives by parameters. All calls are collective.
class Monitors
{
public:
  /// @throws InputError if one is malformed, or two share a name.
  Monitors(const std::shared_ptr<FiniteElementOperator> &equations,
           const std::vector<Monitor> &monitors, std::vector<std::string> parameters);

  std::vector<Reading> read(const Snapshot &solution) const;

  /// For those over time: takes in each step, and keeps what they have gathered in a checkpoint.
  void follow(const Step &step);
  void save(State &state) const;
  void restore(const State &state);

  /// "time", each reading's name, then each "d(READING)/d(PARAMETER)".
  std::vector<std::string> columns() const;
  std::vector<double> row(double time, const std::vector<Reading> &readings) const;

private:
  std::vector<Functional> functionals_;
  std::vector<Location> locations_;
  /// Of each entry of each monitor.
  std::vector<std::string> names_;
  std::vector<std::string> parameters_;
};

/// A condition on monitors, as TimeOptions::stop_when takes it.
/// @throws InputError if it is malformed.
std::function<bool(const Snapshot &)>
stop_condition(const std::shared_ptr<FiniteElementOperator> &equations,
               const Expression &condition);

/// Throws an InputError if @p what reads a higher time derivative than the solution has.
void require_order(const Operator &equations, int order, const std::string &what);
} // namespace stepwell::simulation
