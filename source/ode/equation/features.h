#pragma once

#include <stepwell/ode/operator.h>

#include <functional>
#include <optional>
#include <span>
#include <vector>

namespace stepwell::ode
{
/// Keeps fields within their bounds, and their cell means as they are. Both calls return "", or
/// words on a mean that lies out of bounds by more than round-off. They are collective.
class Limiter
{
public:
  virtual ~Limiter() = default;

  /// After a complaint, @p u is of no use.
  virtual std::string limit(Vector &u) = 0;
  /// For values that no step has made, as on a new mesh. A mean that is out of bounds is moved
  /// onto them, and the other cells make up for that.
  virtual std::string restore(Vector &u) = 0;
};

/// What an equation does between the points at which a step evaluates it. Only an operator that can
/// read its own coefficients knows that. Times are the operator's, and all calls are collective.
class Features
{
public:
  /// When the data jump, and when their slopes do so sharply. Both are sorted.
  struct Landmarks
  {
    std::vector<double> jumps;
    std::vector<double> corners;
    /// False if there were too many jumps to list.
    bool is_complete = true;
    /// What the equation holds that no scheme follows rightly, as messages.
    std::vector<std::string> doubts;
  };

  /// The extremes of something over all points. It is empty if low > high.
  struct Range
  {
    double low;
    double high;

    double middle() const { return (low + high) / 2; }
    double width() const { return high - low; }
  };

  /// A term jumps where a function of the state, the argument, passes a threshold.
  struct Switch
  {
    /// Whether all integers are thresholds. Otherwise only zero is.
    bool at_integers = false;
    /// For messages.
    std::string term;
  };

  virtual ~Features() = default;

  /// Gives the unknowns at a share of a step. They last until the next call.
  using Interpolant = std::function<Derivatives(double share)>;

  /// Readies the other calls for a run, at the present values of the parameters. What only the
  /// @p sensitivities feel counts too.
  virtual Landmarks survey(double start, double end, double relative_tolerance,
                           const std::vector<std::string> &sensitivities) = 0;
  /// Whether a step is short against the changes of the data.
  virtual bool is_resolved(double from, double to) = 0;
  /// A time in the step at which the data do something that those at the times @p seen do not show.
  virtual std::optional<double> unseen(double from, double to, std::span<const double> seen) = 0;
  /// Lets the Dirichlet conditions hold the entries that they choose at this time. Returns whether
  /// that has revised the operator.
  virtual bool choose_dirichlet_entries(double t) = 0;
  /// Sets what previous() stands for: in the state, or in its sensitivity to @p parameter.
  virtual void remember(double t, const Vector &values, const std::string &parameter) = 0;
  /// Whether the Dirichlet data have kinks or jumps inside the step.
  virtual bool has_rough_boundary(double from, double to) = 0;

  /// The share of a step that can be taken without leaping over a narrow window or peak that a
  /// coefficient has in the state; 1 for all of it.
  virtual double share_before_leap(double from, const Derivatives &u_from, double to,
                                   const Derivatives &u_to) = 0;

  /// The same for a kink that all points pass together, as where a body meets a wall. The share
  /// ends at the kink, unless an end of the step is near it already.
  virtual double share_before_kink(double from, const Derivatives &u_from, double to,
                                   const Derivatives &u_to, const Interpolant &inside) = 0;

  /// The same for a steep ramp, which takes several steps. One that sweeps through space is left to
  /// the error estimate, unless there are sensitivities.
  virtual double share_before_ramp(double from, const Derivatives &u_from, double to,
                                   const Derivatives &u_to) = 0;
  /// The share at which the solution is beyond a switch or a kink that neither end has reached.
  virtual double share_of_graze(double from, const Derivatives &u_from, double to,
                                const Derivatives &u_to, const Interpolant &inside) = 0;

  /// The term of a stored quantity whose capacity has a window or a peak far narrower than what the
  /// fields span in a cell that holds it; or "".
  virtual std::string thin_front(double t, const Derivatives &u) = 0;

  /// Null if no field has one. It lasts for one revision of the operator.
  virtual Limiter *limiter() = 0;

  virtual std::span<const Switch> switches() = 0;
  virtual Range argument(std::size_t index, double t, const Derivatives &u) = 0;
  /// The argument's derivative in a direction, as for Operator::tangent().
  virtual Range argument_change(std::size_t index, double t, const Derivatives &u,
                                const Derivatives &du, const Operator::Variation &variation) = 0;
};
} // namespace stepwell::ode
