#include "ode/schemes/multistep/families.h"

#include "ode/schemes/multistep/backward_formula.h"
#include "ode/schemes/multistep/multistep_scheme.h"
#include "ode/schemes/runge_kutta/sequential_stages.h"

#include <array>
#include <numbers>

namespace stepwell::ode
{
namespace
{
constexpr double diagonal = 2.0 / 3;
/// Steps that grow by more than this, one after another, make BDF2 unstable.
constexpr double largest_ratio = 1 + std::numbers::sqrt2;

/// L-stable, stiffly accurate and of order 2, with the matrix of BDF2 at the same step. Its second
/// stage is a solution of order 1.
const RungeKuttaMethod &starting_method()
{
  static const RungeKuttaMethod method =
      checked({"the start of bdf2",
               {.a = {{diagonal}, {1.0 / 3, diagonal}, {1.5, -7.0 / 6, diagonal}},
                .b = {1.5, -7.0 / 6, diagonal},
                .b_embedded = {1.0 / 3, diagonal, 0}},
               {},
               2});
  return method;
}

/// With w the ratio of the step to the last one, each of a TimeLevel's values has
///     y1 = y0 + w^2 / (1 + 2 w) (y0 - y_-1) + h (1 + w) / (1 + 2 w) y1'.
/// A Runge-Kutta method takes the first step, and any that grows too much.
class Bdf2 : public MultistepScheme
{
public:
  explicit Bdf2(SchemeContext &context) : MultistepScheme(context, 2.0 / 9), formula_(context) {}

  void march(const Interval &interval, const TimeLevel &from, TimeLevel &to) override
  {
    if (from.numbers.empty() || interval.size > largest_ratio * from.numbers[0])
    {
      if (!starter_)
        starter_.emplace(context_, starting_method(), PerField(context_.dae.n_fields()));
      starter_->march(interval, from, to);
    }
    else
    {
      starter_.reset();
      take_two_step_formula(interval, from, to);
    }
    remember(interval, from, to, context_.run.adaptive ? 2 : 1);
  }

  double error(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
               const ErrorNorm &norm) override
  {
    return from.numbers.empty() ? starter_->error(interval, from, to, norm)
                                : MultistepScheme::error(interval, from, to, norm);
  }

  void interpolate(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
                   TimeLevel &at) override
  {
    if (starter_)
      starter_->interpolate(interval, from, to, at);
    else
      MultistepScheme::interpolate(interval, from, to, at);
  }

private:
  void take_two_step_formula(const Interval &interval, const TimeLevel &from, TimeLevel &to)
  {
    const double ratio = interval.size / from.numbers[0];
    const double gamma = interval.size * (1 + ratio) / (1 + 2 * ratio);
    const double momentum = ratio * ratio / (1 + 2 * ratio);
    if (ratio != 1)
      context_.run.cache.mark_one_off();

    constexpr std::array weights{0.5, 0.5};
    constexpr std::array nodes{0.0, 1.0};
    formula_.take(interval, {weights, nodes}, from, {1 + momentum, -momentum}, gamma, to);
  }

  BackwardFormula formula_;
  /// Set while the last step was its own.
  std::optional<SequentialStages> starter_;
};
} // namespace

Family bdf2_family()
{
  const SchemeInfo info{.name = "bdf2",
                        .family = "multistep",
                        .order = 2,
                        .stages = 1,
                        .stability = "L-stable",
                        .error_estimate = "against a predictor",
                        .citation = "Hairer, Wanner, Solving ODEs II (1996), V.1"};
  const auto fit = [info](const std::string &, const DaeStructure &, const TimeOptions &)
  {
    return Method{.info = info,
                  .make = [](SchemeContext &context) { return std::make_unique<Bdf2>(context); },
                  .error_order = 3,
                  .unconditionally_stable = true,
                  .diagonal = diagonal};
  };
  return {{info}, fit};
}
} // namespace stepwell::ode
