#include "ode/schemes/multistep/generalized_alpha.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace stepwell::ode
{
namespace
{
/// Coefficients that were typed with eight digits still meet their conditions.
constexpr double slack = 1e-8;
/// A step that is shorter than the next by more than this says too little of how a changes.
constexpr double largest_ratio = 20;

bool holds_rate(const Structure::Block &block)
{
  return block.by.order == 1 ||
         std::ranges::count(block.varies_with, 1, &Structure::Unknown::order) > 0;
}
} // namespace

int AlphaCoefficients::order() const
{
  return std::abs(gamma - 0.5 - lag()) <= slack ? 2 : 1;
}

bool AlphaCoefficients::is_unconditionally_stable(int equation_order) const
{
  return force_weight >= 0.5 - slack && lag() >= -slack && gamma >= 0.5 + lag() - slack &&
         (equation_order == 1 || beta >= gamma / 2 - slack);
}

double AlphaCoefficients::error_constant() const
{
  // That of the two-step method which the scheme is for u' = lambda u, and never below the
  // trapezoidal rule's, since other equations have other terms.
  const auto spread = [](double weight) { return weight * (1 - weight) / 2; };
  return std::max(1.0 / 12,
                  std::abs(1.0 / 24 + spread(mass_weight) - spread(force_weight) - spread(gamma)));
}

GeneralizedAlpha::GeneralizedAlpha(SchemeContext &context, const AlphaCoefficients &coefficients)
    : MultistepScheme(context, coefficients.error_constant()), coefficients_(coefficients),
      holds_rate_(context.dae.any_block(holds_rate) || context.conservation.active),
      stage_(context.dae)
{
  // Central differences have no stiff modes, and at a fixed step need no earlier level.
  const bool is_lean = coefficients.beta == 0 && coefficients.lag() == 0 && context.dae.uniform();
  depth_ = context.run.adaptive ? 2 : is_lean ? 0 : 1;
  stage_.extrapolate = true;
}

void GeneralizedAlpha::start(TimeLevel &level)
{
  if (level.top_is == TimeLevel::Top::unknown)
  {
    context_.consistency.complete({between_steps, level.time}, Parts::all, level.values, level.top);
    context_.equations.normalize(level.time, level.values[0]);
    level.consistent = true;
  }
  level.top_is = TimeLevel::Top::approximate;
}

PerField GeneralizedAlpha::weights_of_unknown(int k, double h) const
{
  const DaeStructure &dae = context_.dae;
  const auto weight = [&](int integrations)
  {
    return (integrations == 1   ? coefficients_.gamma * h
            : integrations == 2 ? coefficients_.beta * h * h
                                : 0) /
           coefficients_.mass_weight;
  };
  // An algebraic field moves as the values of the highest order do, which keeps a saddle point
  // symmetric.
  const double algebraic = k > 0 ? 0 : weight(dae.order()) != 0 ? weight(dae.order()) : 1;
  return dae.per_field([&](int field)
                       { return dae.order(field) > 0 ? weight(dae.order(field) - k) : algebraic; });
}

void GeneralizedAlpha::advance(int k, double h, double fraction, const TimeLevel &from,
                               const Vector &a, const Vector *x, Vector &result) const
{
  const DaeStructure &dae = context_.dae;
  PerField of_x = weights_of_unknown(k, h);
  PerField of_a(dae.n_fields());
  for (int field = 0; field < dae.n_fields(); ++field)
  {
    const int integrations = dae.order(field) - k;
    if (integrations > 0)
      of_a[field] = fraction * ((integrations == 1 ? h : h * h / 2) - of_x[field]);
    // An algebraic field keeps the stage's value, for it would zigzag if it were extrapolated.
    of_x[field] *= dae.order(field) > 0 ? fraction : coefficients_.force_weight;
  }

  const bool fused = dae.uniform();
  const bool has_next = k + 1 < dae.order();
  result.combine({{1, &from.values[k]},
                  {has_next ? fraction * h : 0, &from.values.back()},
                  {fused ? of_a[0] : 0, &a},
                  {fused && x != nullptr ? of_x[0] : 0, x != nullptr ? x : &a}});
  if (fused)
    return;
  dae.add(&result, of_a, a, result);
  if (x != nullptr)
    dae.add(&result, of_x, *x, result);
}

const Vector &GeneralizedAlpha::lagging_top(double h, const TimeLevel &from)
{
  if (from.history.empty() || from.history.back().order != TimeLevel::Past::highest)
    return from.top;
  const Vector &lagging = from.history.back().values;
  const double ratio = h / from.numbers[0];
  if (ratio == 1)
    return lagging;
  if (ratio > largest_ratio)
    return from.top;
  moved_top_.combine({{1 - ratio, &from.top}, {ratio, &lagging}});
  return moved_top_;
}

Dirichlet GeneralizedAlpha::begin_step(const Interval &interval, const Vector &a)
{
  // The scheme's own quadrature reaches back over all earlier steps. This one has the same order,
  // and sees the data at the stage too.
  const double node = coefficients_.force_weight;
  const double at_end = coefficients_.gamma - coefficients_.lag() - node / 4;
  const std::array weights{0.75 - at_end, 0.25, at_end};
  const std::array nodes{0.0, node, 1.0};
  const Dirichlet rule = context_.boundary.begin_step(interval, {weights, nodes});

  // A first-order field moves by a sum of the carried slope a and the stage's.
  const double of_stage = coefficients_.gamma / coefficients_.mass_weight;
  if (const std::array update{1 - of_stage, of_stage}; coefficients_.gamma >= 0.5)
    context_.boundary.land({update, std::array{0.0, node}, true, &a});
  return rule;
}

/// Leaves the known parts of the stage in the values of @p to, and its unknown in the top.
void GeneralizedAlpha::solve_stage(const Interval &interval, const TimeLevel &from, const Vector &a,
                                   TimeLevel &to)
{
  const DaeStructure &dae = context_.dae;
  const double fraction = coefficients_.force_weight;
  stage_.evaluation = {0, interval.time(fraction)};
  stage_.set_dirichlet(begin_step(interval, a));
  for (int k = 0; k <= dae.order(); ++k)
  {
    const bool is_read = k < dae.order() && (k == 0 || holds_rate_);
    const PerField lower =
        is_read ? weights_of_unknown(k, interval.size) : PerField(dae.n_fields());
    stage_.weights[k] = dae.per_field(
        [&](int field) { return k > 0 && k == dae.order(field) ? 1 : fraction * lower[field]; });
    stage_.known[k] = is_read ? &to.values[k] : nullptr;
    if (is_read)
      advance(k, interval.size, fraction, from, a, nullptr, to.values[k]);
  }
  if (context_.conservation.active)
    begin_stored(interval, from);
  context_.stages.solve(stage_, to.top);
}

void GeneralizedAlpha::begin_stored(const Interval &interval, const TimeLevel &from)
{
  const double h = interval.size;
  context_.conservation.evaluate(from.time, from.values, stored_);
  const auto rates =
      std::ranges::find(from.history, TimeLevel::Past::guess, &TimeLevel::Past::order);
  if (rates == from.history.end())
    context_.conservation.rate({1, from.time}, Parts::all, from.values, from.top, stored_rate_);
  else
  {
    const double ratio = from.numbers.empty() ? 1 : h / from.numbers[0];
    const double of_lagging = ratio > largest_ratio ? 0 : ratio;
    stored_rate_ = rates[0].values;
    stored_rate_.combine({{1 - of_lagging, &stored_rate_}, {of_lagging, &rates[1].values}});
    algebra::clear_entries(stored_rate_, context_.run.op.idle_entries());
  }

  const double of_stage = coefficients_.gamma * h / coefficients_.mass_weight;
  known_stored_ = stored_;
  known_stored_.add(coefficients_.force_weight * (h - of_stage), stored_rate_);
  stage_.stored = &known_stored_;
  stage_.stored_step = coefficients_.force_weight * of_stage;
  stage_.near = from.values.data();
}

void GeneralizedAlpha::advance_stored(const Interval &interval, TimeLevel &to)
{
  const double weight = coefficients_.mass_weight;
  const double lag = coefficients_.lag();
  const auto rates = to.history.end() - (lag != 0 ? 3 : 2);
  rates[0] = rates[1] = {stored_rate_, TimeLevel::Past::guess, interval.end};
  Vector &lagging = rates[1].values;
  lagging.combine({{1 / weight, &context_.stages.stored_rate()}, {1 - 1 / weight, &stored_rate_}});
  rates[0].values.combine({{1 + lag, &lagging}, {-lag, &stored_rate_}});
  stored_.combine({{1, &stored_},
                   {interval.size * (1 - coefficients_.gamma), &stored_rate_},
                   {interval.size * coefficients_.gamma, &lagging}});
}

/// Turns the stage's unknown into the new level's top.
void GeneralizedAlpha::store_top(const Interval &interval, const Vector &a, TimeLevel &to)
{
  const DaeStructure &dae = context_.dae;
  const double weight = coefficients_.mass_weight;
  const double lag = coefficients_.lag();
  context_.boundary.end_step();
  if (dae.has_algebraic())
    dae.add(nullptr, dae.per_field([&](int f) { return dae.order(f) > 0; }), to.top, to.top);
  if (lag != 0)
  {
    TimeLevel::Past &lagging = to.history.back();
    lagging.order = TimeLevel::Past::highest;
    lagging.time = interval.time(1 - lag);
    lagging.values.combine({{1 / weight, &to.top}, {1 - 1 / weight, &a}});
    to.top.combine({{1 + lag, &lagging.values}, {-lag, &a}});
    // The slopes of data that this step did not resolve must not reach the next.
    if (stage_.dirichlet[0] == Dirichlet::exact)
      context_.boundary.write_top(interval.end, lagging.values);
  }
  else if (weight != 1)
    to.top.combine({{1 / weight, &to.top}, {1 - 1 / weight, &a}});
  context_.boundary.write_top(interval.end, to.top);
  to.top_is = TimeLevel::Top::approximate;
}

void GeneralizedAlpha::march(const Interval &interval, const TimeLevel &from, TimeLevel &to)
{
  const DaeStructure &dae = context_.dae;
  const Vector &a = lagging_top(interval.size, from);
  solve_stage(interval, from, a, to);

  const bool ends_on_stage = coefficients_.force_weight == 1;
  for (int k = 0; k < dae.order(); ++k)
    if (!ends_on_stage || stage_.known[k] == nullptr)
      advance(k, interval.size, 1, from, a, &to.top, to.values[k]);
    else
      dae.add(&to.values[k], weights_of_unknown(k, interval.size), to.top, to.values[k]);

  const bool conserves = context_.conservation.active;
  remember(interval, from, to, depth_, (coefficients_.lag() != 0 ? 1 : 0) + (conserves ? 2 : 0));
  if (conserves)
    advance_stored(interval, to);
  store_top(interval, a, to);
  to.consistent = ends_on_stage;
  context_.settle(to, conserves && !ends_on_stage ? &stored_ : nullptr, from.values.data());
}

void GeneralizedAlpha::interpolate(const Interval &interval, const TimeLevel &from,
                                   const TimeLevel &to, TimeLevel &at)
{
  if (depth_ == 0)
    Scheme::interpolate(interval, from, to, at); // NOLINT(bugprone-parent-virtual-call)
  else
    MultistepScheme::interpolate(interval, from, to, at);
}
} // namespace stepwell::ode
