#pragma once

#include <stepwell/ode/plan.h>
#include <stepwell/ode/state.h>

#include <cstdint>
#include <iterator>
#include <map>
#include <memory>
#include <optional>
#include <string>

namespace stepwell
{
namespace ode
{
class Integrator;
class DenseOutput;
} // namespace ode

/// The solution at one time. Its vectors are computed when first asked for, so those calls are
/// collective. They last until the solution moves on; to ask for them later is an Error.
class Snapshot
{
public:
  double time() const;

  /// The k-th time derivative, up to the order of the equation, with algebraic fields and
  /// Dirichlet entries right. Beyond a field's own order it is a difference quotient over the step.
  const Vector &value(int k = 0) const;
  /// The derivative of value(k) by a parameter, at this fixed time.
  const Vector &sensitivity(const std::string &parameter, int k = 0) const;

  /// As value(), but an algebraic field such as a pressure may hold anything. That saves a solve.
  const Vector &differential_fields() const;

  /// value(0) to value(highest), as an Operator takes them.
  Derivatives derivatives(int highest) const;
  Derivatives sensitivities(const std::string &parameter, int highest) const;

protected:
  friend class ode::Integrator;
  Snapshot(std::shared_ptr<ode::Integrator> integrator,
           std::shared_ptr<ode::DenseOutput> dense_output);

  std::shared_ptr<ode::Integrator> integrator_;
  std::shared_ptr<ode::DenseOutput> dense_output_;
};

/// An accepted step, and the solution at its end.
class Step : public Snapshot
{
public:
  /// 0 for the initial state.
  std::int64_t number() const { return number_; }
  /// 0 for the initial state.
  double size() const { return size_; }
  /// The estimated error over the tolerance; 0 if the step is fixed.
  double error() const { return error_; }

  /// Whether the stop condition cut this step short: time() is then the crossing.
  bool stopped() const { return stopped_; }
  /// Whether the run ends here, at the end time or by the stop condition.
  bool is_last() const { return is_last_; }

  /// Dense output, for t from time() - size() to time(). After a restore or a resume, only time().
  Snapshot at(double t) const;

  /// If a switch in the state was thrown where this step began: the derivative of that time by the
  /// parameter of each sensitivity.
  const std::optional<std::map<std::string, double>> &switch_delays() const { return delays_; }

private:
  friend class ode::Integrator;
  using Snapshot::Snapshot;

  std::int64_t number_ = 0;
  double size_ = 0;
  double error_ = 0;
  bool stopped_ = false;
  bool is_last_ = false;
  std::optional<std::map<std::string, double>> delays_;
};

/// A solution that is computed as it is read: a range of steps, from the current one to the last.
/// At first the current one is the initial state. All calls are collective.
///
///     for (const Step &step : solve(equations, {{u0}}, {.end = 1, .step = 0.1}))
///       use(step.time(), step.value());
class Solution
{
public:
  class Iterator
  {
  public:
    using value_type = Step;
    using difference_type = std::ptrdiff_t;

    explicit Iterator(Solution *solution = nullptr) : solution_(solution) {}
    const Step &operator*() const { return solution_->current(); }
    const Step *operator->() const { return &solution_->current(); }
    Iterator &operator++()
    {
      if (!solution_->advance())
        solution_ = nullptr;
      return *this;
    }
    void operator++(int) { ++*this; }
    bool operator==(const Iterator &) const = default;

  private:
    Solution *solution_;
  };

  explicit Solution(std::shared_ptr<ode::Integrator> integrator);
  Solution(Solution &&) = default;
  Solution &operator=(Solution &&) = default;

  Iterator begin() { return Iterator(this); }
  Iterator end() { return Iterator(); }

  Operator &equations() const;
  const Plan &plan() const;
  const Step &current() const { return current_; }

  /// Takes one step, or returns false if the current one is the last.
  /// @throws RunError with the time, the cause and advice. The current step's own values can
  /// still be read.
  bool advance();
  /// Takes all remaining steps, and returns the last.
  Step finish();

  /// A copy of all that the next step needs.
  State state() const;
  /// Goes on from @p state. If the operator's revision has changed, as when the vectors were moved
  /// to a new mesh, caches and saved slopes go, and Dirichlet data and constraints are met anew.
  void restore(State state);

private:
  std::shared_ptr<ode::Integrator> integrator_;
  Step current_;
};

/// Checks the options and makes the initial data consistent, but takes no step yet. Collective.
/// @throws OptionError, InputError
Solution solve(std::shared_ptr<Operator> equations, const InitialData &initial,
               TimeOptions options);

/// Goes on from a saved state. With the options of the first run, it takes the same steps.
/// @throws InputError if the state lacks something that the equation or the options need.
Solution resume(std::shared_ptr<Operator> equations, State state, TimeOptions options);
} // namespace stepwell
