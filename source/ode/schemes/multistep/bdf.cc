#include "ode/schemes/multistep/families.h"

#include "ode/schemes/lagrange_weights.h"
#include "ode/schemes/multistep/backward_formula.h"
#include "ode/schemes/runge_kutta/sequential_stages.h"
#include "support/collectives.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace stepwell::ode
{
namespace
{
using AgeWeights = BackwardFormula::AgeWeights;

constexpr int lowest_order = 2, highest_order = 5;
/// In place of an order: a Runge-Kutta step.
constexpr int starting = 0;
/// The start lasts until the levels are smooth, or for this many steps.
constexpr int longest_start = 12;

/// A mode that turns by the angle a in a step has differences that fall by 2 sin(a / 2) from order
/// to order. BDF5 amplifies undamped ones from 0.7 on, and so is left before that.
constexpr double smooth_decline = 0.65, rising_decline = 0.5;
/// The estimate that the next step aims at, over the tolerance.
constexpr double target = 0.25;
/// The most that the step grows by in three steps. If it could grow by leap, it starts anew.
constexpr double largest_growth = 2, leap = 6;

constexpr int choice_label = 1000;

/// What TimeLevel::numbers holds.
struct Record
{
  Record(const TimeLevel &level, const DaeStructure &dae) : paths(dae.order() * dae.n_fields())
  {
    if (level.numbers.empty())
      return;
    order = static_cast<int>(level.numbers[0]);
    held = static_cast<int>(level.numbers[1]);
    std::copy_n(level.numbers.begin() + 2, paths.size(), paths.begin());
    sizes.assign(level.numbers.begin() + 2 + std::ssize(paths), level.numbers.end());
  }

  void write(TimeLevel &level) const
  {
    level.numbers = {static_cast<double>(order), static_cast<double>(held)};
    level.numbers.insert(level.numbers.end(), paths.begin(), paths.end());
    level.numbers.insert(level.numbers.end(), sizes.begin(), sizes.end());
  }

  void start_anew()
  {
    order = starting;
    held = 0;
    sizes.clear();
  }

  /// Of the step that lies @p n before the latest, or else of the earliest.
  double size_before(std::size_t n) const { return sizes[std::min(n, sizes.size() - 1)]; }

  /// That of the next step, and how many steps have had it.
  int order = starting, held = 0;
  /// How far each field has travelled in each of the level's values. Only the state knows.
  std::vector<double> paths;
  /// Of the steps that led here, the latest first.
  std::vector<double> sizes;
};

/// The levels that a step draws on. One that lies close to a later one is passed over, since a
/// polynomial through both would amplify their errors.
class Stencil
{
public:
  Stencil() = default;
  Stencil(const std::vector<double> &sizes, double step)
  {
    double node = -1;
    for (std::size_t age = 1; age <= sizes.size(); ++age)
      if (node -= sizes[age - 1] / step; nodes_.back() - node > 0.24)
      {
        nodes_.push_back(node);
        ages_.push_back(age);
      }
  }

  /// The highest degree of a polynomial through them.
  int degree() const { return static_cast<int>(ages_.size()) - 1; }

  /// The times of the new level and the latest @p n others, in steps from the new one.
  std::span<const double> nodes(int n) const { return std::span(nodes_).first(n + 1); }

  /// Spreads weights of the latest levels over the ages.
  AgeWeights by_age(std::span<const double> weights) const
  {
    AgeWeights result(ages_[weights.size() - 1] + 1);
    for (std::size_t i = 0; i < weights.size(); ++i)
      result[ages_[i]] = weights[i];
    return result;
  }

  /// The polynomial of that degree through the latest levels, at the new time.
  LagrangeWeights predictor(int degree) const { return {nodes(degree + 1).subspan(1), 0}; }

  /// The sum of the inverse distances to the latest @p n levels.
  double harmonic_sum(int n) const { return LagrangeWeights(nodes(n), 0).slope[0]; }

private:
  std::vector<double> nodes_{0, -1};
  std::vector<std::size_t> ages_{0};
};

/// Backward differentiation formulas of the orders 2 to 5. With P the polynomial through the last
/// k + 1 levels, the step of order k has
///     y1' = P'(t1) + (y1 - P(t1)) / gamma,
/// and its error follows from y1 - P(t1) (Brenan, Campbell and Petzold, Numerical Solution of
/// Initial-Value Problems in DAEs, ch. 5). A Runge-Kutta method takes the steps that have too few
/// levels behind them.
class Bdf : public Scheme
{
public:
  explicit Bdf(SchemeContext &context) : Scheme(context), formula_(context) {}

  void march(const Interval &interval, const TimeLevel &from, TimeLevel &to) override
  {
    const DaeStructure &dae = context_.dae;
    Record record(from, dae);
    // A new mesh, which drops the slope, puts a kink between the earlier levels and the next. Step
    // control would close in on it, and meet the next mesh all the sooner.
    if (context_.run.adaptive && from.top_is != TimeLevel::Top::slope)
      record.start_anew();
    stencil_ = Stencil(record.sizes, interval.size);
    order_ = std::min(record.order, stencil_.degree());
    if (order_ < std::max(lowest_order, record.order - 1))
      order_ = starting;

    if (order_ == starting)
    {
      // The choices of `auto`, whose estimates suit these equations.
      if (!starter_)
        starter_.emplace(context_, runge_kutta_method(dae.order() > 1 ? "SDIRK4" : "ESDIRK_KC_6_4"),
                         PerField(dae.n_fields()));
      starter_->march(interval, from, to);
    }
    else
    {
      starter_.reset();
      take_formula(interval, from, to);
    }

    record.held = order_ == record.order ? record.held + 1 : 1;
    next_order_ = static_cast<int>(context_.equations.agree(
        {choice_label, interval.start}, [&] { return choose_order(interval, from, to, record); }));
    record.held = next_order_ == order_ ? record.held : 0;
    record.order = next_order_;
    remember(interval, from, record, to);
  }

  double error(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
               const ErrorNorm &norm) override
  {
    const double error = starter_ ? starter_->error(interval, from, to, norm)
                                  : estimate(order_, error_constant_, from, to, norm);
    // The next step is sized for its own order.
    const int order = error > 1 ? order_ : std::min(next_order_, stencil_.degree());
    if (order == starting)
      factor_ = 0.8 * std::pow(error, -0.25);
    else
    {
      const double forecast =
          order == order_ ? error : estimate(order, 1.0 / (order + 1), from, to, norm);
      factor_ = std::pow(target / forecast, 1.0 / (order + 1));
    }
    if (next_order_ != starting && factor_ < leap)
    {
      // With a constant matrix, only a doubling is worth its set-up.
      if (formula_.has_constant_matrix() && factor_ > 1)
        factor_ = factor_ > 1.7 ? largest_growth : 1;
      const double room = largest_growth * Record(to, context_.dae).size_before(2);
      factor_ = std::min(factor_, std::clamp(room / interval.size, 1.0, largest_growth));
    }
    return error;
  }

  std::optional<double> step_factor(double /*error*/) const override
  {
    return factor_ > 0 ? std::optional(factor_) : std::nullopt;
  }

  void interpolate(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
                   TimeLevel &at) override
  {
    if (starter_)
      return starter_->interpolate(interval, from, to, at);

    const DaeStructure &dae = context_.dae;
    const LagrangeWeights weights(stencil_.nodes(order_), (at.time - interval.end) / interval.size);
    const AgeWeights of_value = stencil_.by_age(std::span(weights.value).subspan(1)),
                     of_slope = stencil_.by_age(std::span(weights.slope).subspan(1));
    Vector work = from.top;
    at.top.fill(0);
    for (int k = 0; k < dae.order(); ++k)
    {
      BackwardFormula::sum(from, of_value, k, {weights.value[0], &to.values[k]}, at.values[k]);
      BackwardFormula::sum(from, of_slope, k, {weights.slope[0], &to.values[k]}, work);
      dae.add(&at.top,
              dae.per_field([&](int f) { return dae.order(f) == k + 1 ? 1 / interval.size : 0; }),
              work, at.top);
    }
    if (!context_.conservation.active || !context_.conservation.recovers_output)
      return;
    Vector stored;
    formula_.sum_stored(from, of_value, stored);
    context_.conservation.evaluate(to.time, to.values, work);
    stored.add(weights.value[0], work);
    context_.conservation.interpolate(from, to, stored, at);
  }

private:
  void take_formula(const Interval &interval, const TimeLevel &from, TimeLevel &to)
  {
    // The step over gamma. The formula through the very levels has the smaller error. That of equal
    // steps keeps a constant matrix, and errs little more unless the step has just been cut.
    double ratio = stencil_.harmonic_sum(order_), of_equal_steps = 0;
    for (int i = 1; i <= order_; ++i)
      of_equal_steps += 1.0 / i;
    if (formula_.has_constant_matrix() && ratio > 0.9 * of_equal_steps)
      ratio = of_equal_steps;
    else
      context_.run.cache.mark_one_off();
    error_constant_ =
        std::max(std::abs(stencil_.harmonic_sum(order_ + 1) - ratio), 1.0 / (order_ + 1));

    const LagrangeWeights predictor = stencil_.predictor(order_);
    std::vector<double> weights(order_ + 1);
    weights[0] = 1;
    for (int i = 1; i <= order_; ++i)
    {
      const double weight = predictor.value[i] - predictor.slope[i] / ratio;
      weights[i] = std::abs(weight) < 1e-13 ? 0 : weight;
      weights[0] -= weights[i];
    }

    constexpr std::array simpson{1.0 / 6, 2.0 / 3, 1.0 / 6};
    constexpr std::array nodes{0.0, 0.5, 1.0};
    formula_.take(interval, {simpson, nodes}, from, stencil_.by_age(weights), interval.size / ratio,
                  to);
  }

  /// result = factor (y1 - P(t1)) for the k-th derivative, with P of that degree.
  void find_difference(int degree, double factor, int k, const TimeLevel &from, const TimeLevel &to,
                       Vector &result) const
  {
    AgeWeights weights = stencil_.by_age(stencil_.predictor(degree).value);
    for (double &weight : weights)
      weight *= -factor;
    BackwardFormula::sum(from, weights, k, {factor, &to.values[k]}, result);
  }

  double estimate(int order, double constant, const TimeLevel &from, const TimeLevel &to,
                  const ErrorNorm &norm)
  {
    errors_.resize(from.values.size(), from.top);
    for (int k = 0; k < context_.dae.order(); ++k)
      find_difference(order, constant, k, from, to, errors_[k]);
    return norm(errors_);
  }

  /// The mean magnitude in each field. It overwrites the idle entries.
  PerField means(Vector &vector) const
  {
    const DaeStructure &dae = context_.dae;
    for (const std::uint32_t entry : context_.run.op.idle_entries())
      vector.local()[entry] = 0;
    const PerField sums = dae.l1_norms(vector);
    return dae.per_field(
        [&](int f)
        { return sums[f] / std::max(static_cast<double>(dae.structure().fields[f].size), 1.0); });
  }

  /// The sizes of y1 - P(t1) for the degrees from @p first to @p last. Each field counts relative
  /// to its path, so that neither its unit nor its zero matters. A fixed step has no ErrorNorm.
  std::vector<double> differences(int first, int last, const TimeLevel &from, const TimeLevel &to,
                                  std::vector<double> &paths)
  {
    const DaeStructure &dae = context_.dae;
    std::vector<double> sizes(highest_order + 1);
    for (int k = 0; k < dae.order(); ++k)
    {
      const PerField magnitudes = means(work_ = to.values[k]);
      find_difference(0, 1, k, from, to, work_);
      const PerField moves = means(work_);
      const std::span path = std::span(paths).subspan(k * moves.size(), moves.size());
      std::ranges::transform(path, moves, path.begin(), std::plus<>());
      for (int degree = first; degree <= last; ++degree)
      {
        find_difference(degree, 1, k, from, to, work_);
        const PerField misses = means(work_);
        for (int field = 0; field < dae.n_fields(); ++field)
          if (const double scale = std::max(path[field], 1e-6 * magnitudes[field]);
              k < dae.order(field) && scale > 0)
            sizes[degree] = std::hypot(sizes[degree], misses[field] / scale);
      }
    }
    return sizes;
  }

  /// An order is kept for as long as its differences are well below those of the lower ones.
  int choose_order(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
                   Record &record)
  {
    const bool adaptive = context_.run.adaptive, is_free = order_ == starting || !adaptive;
    // With a constant matrix, a new order costs a set-up.
    const bool may_rise = record.held > (formula_.has_constant_matrix() ? 5 : 2);
    const int last = std::min(
        {is_free ? highest_order : order_ + (may_rise ? 1 : 0), highest_order, stencil_.degree()});
    const int first = std::max((is_free ? last : order_) - 2, 1);
    const std::vector<double> sizes = differences(first, last, from, to, record.paths);
    const auto falls = [&](int k, double decline)
    { return sizes[k] < decline * std::max(sizes[k - 1], decline * sizes[k - 2]); };

    // BDF3 and BDF4 amplify even the slowest undamped modes, which only step control holds down.
    if (is_free)
    {
      if (last >= (adaptive ? 3 : 4) && falls(last, smooth_decline))
        return adaptive ? last : highest_order;
      return order_ == starting && record.held < longest_start ? starting : lowest_order;
    }
    // A longer step leaves a ripple in the highest differences, which soon dies away.
    const bool has_grown = interval.size > 1.3 * record.size_before(1);
    if (order_ > lowest_order && !falls(order_, has_grown ? 1 : smooth_decline))
      return order_ - 1;
    return last > order_ && sizes[last] < rising_decline * sizes[order_] ? last : order_;
  }

  static void remember(const Interval &interval, const TimeLevel &from, Record &record,
                       TimeLevel &to)
  {
    record.sizes.insert(record.sizes.begin(), interval.size);
    record.sizes.resize(std::min<std::size_t>(record.sizes.size(), highest_order));
    record.write(to);

    const std::size_t order = from.values.size();
    to.history.resize(order * record.sizes.size());
    for (std::size_t i = 0; i < to.history.size(); ++i)
    {
      TimeLevel::Past &past = to.history[i];
      past.order = static_cast<int>(i % order);
      past.values = BackwardFormula::past(from, i / order, past.order);
      past.time = i < order ? from.time : from.history[i - order].time;
    }
  }

  BackwardFormula formula_;
  /// Set while the last step was its own.
  std::optional<SequentialStages> starter_;

  /// Of the last march.
  Stencil stencil_;
  int order_ = starting, next_order_ = starting;
  double error_constant_ = 0;
  /// Zero if the scheme's own estimate is not the one in use.
  double factor_ = 0;

  Vector work_;
  std::vector<Vector> errors_;
};
} // namespace

Family bdf_family()
{
  const SchemeInfo info{.name = "bdf",
                        .family = "multistep",
                        .order = highest_order,
                        .stages = 1,
                        .stability = "L-stable at order 2",
                        .error_estimate = "against a predictor",
                        .citation = "Brenan, Campbell, Petzold, Initial-Value Problems in DAEs "
                                    "(1996), ch. 5"};
  const auto fit = [info](const std::string &, const DaeStructure &, const TimeOptions &)
  {
    return Method{.info = info,
                  .make = [](SchemeContext &context) { return std::make_unique<Bdf>(context); },
                  .error_order = 4,
                  .unconditionally_stable = true,
                  .diagonal = 60.0 / 137};
  };
  return {{info}, fit};
}
} // namespace stepwell::ode
