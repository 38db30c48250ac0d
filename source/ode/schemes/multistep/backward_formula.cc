#include "ode/schemes/multistep/backward_formula.h"

namespace stepwell::ode
{
BackwardFormula::BackwardFormula(SchemeContext &context) : context_(context), stage_(context.dae)
{
  stage_.extrapolate = true;
  stage_.set_weights(context.dae, 1);
  stage_.stored_step = context.conservation.active ? 1 : 0;
  has_constant_matrix_ = StageMatrix(context.dae, stage_).constant;
}

const Vector &BackwardFormula::past(const TimeLevel &level, std::size_t age, int k)
{
  return age == 0 ? level.values[k] : level.history[(age - 1) * level.values.size() + k].values;
}

void BackwardFormula::sum(const TimeLevel &level, const AgeWeights &weights, int k,
                          Vector::Summand extra, Vector &result)
{
  std::vector<Vector::Summand> summands;
  for (std::size_t age = 0; age < weights.size(); ++age)
    if (weights[age] != 0)
      summands.push_back({weights[age], &past(level, age, k)});
  summands.push_back(extra);
  result.combine(summands);
}

void BackwardFormula::sum_stored(const TimeLevel &level, const AgeWeights &weights, Vector &result)
{
  context_.conservation.evaluate(level.time, level.values, result);
  result *= weights[0];
  earlier_.resize(level.values.size());
  for (std::size_t age = 1; age < weights.size(); ++age)
  {
    if (weights[age] == 0)
      continue;
    for (int k = 0; k < std::ssize(earlier_); ++k)
      earlier_[k] = past(level, age, k);
    context_.conservation.evaluate(level.history[(age - 1) * earlier_.size()].time, earlier_,
                                   earlier_stored_);
    result.add(weights[age], earlier_stored_);
  }
}

/// A first-order field takes the data at the new time, and its rate from the formula. In a field of
/// higher order, differences of differences would lose an order.
void BackwardFormula::set_dirichlet(const Interval &interval, Quadrature guard, double gamma,
                                    TimeLevel &to)
{
  const DaeStructure &dae = context_.dae;
  stage_.set_dirichlet(context_.boundary.begin_step(interval, guard));
  if (!context_.boundary.exists() ||
      context_.options.boundary_stages == TimeOptions::BoundaryStages::exact)
    return;
  to.top = to.values[0];
  context_.boundary.write(0, interval.end, to.top);
  to.top.combine({{1 / gamma, &to.top}, {-1 / gamma, to.values.data()}});
  for (int field = 0; field < dae.n_fields(); ++field)
    if (dae.order(field) == 1)
      stage_.dirichlet[field] = Dirichlet::given;
}

void BackwardFormula::take(const Interval &interval, Quadrature guard, const TimeLevel &from,
                           const AgeWeights &weights, double gamma, TimeLevel &to)
{
  const DaeStructure &dae = context_.dae;
  for (int k = dae.order() - 1; k >= 0; --k)
  {
    const bool has_next = k + 1 < dae.order();
    sum(from, weights, k, {has_next ? gamma : 0, has_next ? &to.values[k + 1] : &from.top},
        to.values[k]);
    stage_.known[k] = &to.values[k];
  }
  if (dae.has_algebraic())
    dae.copy(dae.per_field([&](int f) { return dae.order(f) == 0; }), from.values[0], to.values[0]);
  stage_.evaluation = {0, interval.end};
  stage_.set_weights(dae, gamma);
  set_dirichlet(interval, guard, gamma, to);
  if (context_.conservation.active)
  {
    sum_stored(from, weights, stored_);
    stage_.stored = &stored_;
    stage_.stored_step = gamma;
    stage_.near = from.values.data();
  }
  context_.stages.solve(stage_, to.top);

  // Settling clears what this leaves beyond a field's own order.
  for (int k = 0; k < dae.order(); ++k)
    dae.add(&to.values[k], stage_.weights[k], to.top, to.values[k]);
  dae.add(nullptr, dae.per_field([&](int f) { return dae.order(f) > 0; }), to.top, to.top);
  to.top_is = TimeLevel::Top::slope;
  to.consistent = true;
  context_.settle(to);
}
} // namespace stepwell::ode
