#include "ode/stage/equations.h"

#include "ode/equation/time_level.h"
#include "ode/stage/recording.h"

namespace stepwell::ode
{
namespace
{
/// The derivatives of the k-th derivative.
Derivatives shifted(const Derivatives &u, std::size_t k)
{
  return {u.begin() + static_cast<std::ptrdiff_t>(std::min(k, u.size())), u.end()};
}

/// The Taylor polynomials of @p u and its derivatives, at the time @p distance later.
std::vector<Vector> taylor(const Derivatives &u, double distance, const Vector &layout)
{
  std::vector<Vector> moved(u.size());
  for (std::size_t k = 0; k < u.size(); ++k)
  {
    moved[k].reinit(layout);
    double factor = 1;
    for (std::size_t j = k; j < u.size(); ++j)
    {
      if (u[j] != nullptr)
        moved[k].add(factor, *u[j]);
      factor *= distance / static_cast<double>(j - k + 1);
    }
  }
  return moved;
}
} // namespace

Equations::Equations(RunContext &run, std::string parameter)
    : run_(run), parameter_(std::move(parameter))
{
  const DaeStructure &dae = run.dae;
  const std::vector<Parts> &sources = dae.structure().sources;
  for (std::size_t field = 0; field < dae.differentiations().size(); ++field)
    if (dae.differentiations()[field] > 0 &&
        (field >= sources.size() || sources[field] != Parts::none))
      plain_constraints_ = false;
  for (const Structure::Block &block : dae.structure().blocks)
    if (dae.differentiations()[block.equation] > 0 &&
        (block.varies_in_time || !block.varies_with.empty()))
      plain_constraints_ = false;
}

Derivatives Equations::base(EvaluationId evaluation, const Derivatives &u)
{
  if (!is_sensitivity())
    return u;
  return feed_ ? feed_(evaluation.time) : run_.trajectory.point(evaluation);
}

void Equations::tangent(Parts parts, double t, const Derivatives &point, const Derivatives &du,
                        bool total, Vector &r)
{
  t = run_.inside(t);
  Recording *const own = recording();
  if (own == nullptr)
    return run_.op.tangent(parts, t, point, du, {0, total ? parameter_ : ""}, r);
  const auto pullback =
      [own, parts, t](const Derivatives &u, Vector weights, const Transposes::Outputs &outputs)
  { own->transposes.residual(parts, t, u, std::move(weights), outputs); };
  if (r.size() == 0)
    r = run_.op.make_vector();
  algebra::set_node(
      r, own->trace.record(own->pull(own->keep(t, point, &run_.trajectory), du, total, pullback)));
}

void Equations::record_solve(const Stage &stage, const Vector &b, Vector &x,
                             double relative_tolerance, bool is_in_series)
{
  const EvaluationId evaluation = stage.evaluation;
  recording()->solve(
      stage, StageMatrix(run_.dae, stage),
      recording()->keep(run_.inside(evaluation.time), base(evaluation, {}), &run_.trajectory), b, x,
      relative_tolerance, is_in_series ? std::optional(evaluation) : std::nullopt);
}

void Equations::evaluate(Parts parts, double t, const Derivatives &point, const Derivatives &u,
                         Vector &r)
{
  if (is_sensitivity())
    tangent(parts, t, point, u, true, r);
  else
    run_.op.residual(parts, run_.inside(t), u, r);
}

void Equations::residual(EvaluationId evaluation, Parts parts, const Derivatives &u, Vector &r)
{
  record(evaluation, u);
  if (const double t = run_.inside(evaluation.time);
      !is_sensitivity() && parts != Parts::stored && (run_.seen.empty() || run_.seen.back() != t))
    run_.seen.push_back(t);
  evaluate(parts, evaluation.time, base(evaluation, u), u, r);
}

void Equations::record(EvaluationId evaluation, const Derivatives &u)
{
  if (!is_sensitivity())
    run_.trajectory.record(evaluation, u);
}

void Equations::linearized(EvaluationId evaluation, Parts parts, const Derivatives &u,
                           const Derivatives &du, Vector &r)
{
  tangent(parts, evaluation.time, base(evaluation, u), du, false, r);
}

std::shared_ptr<const LinearOperator> Equations::jacobian(EvaluationId evaluation, Parts parts,
                                                          const Weights &weights,
                                                          const Derivatives &u)
{
  return run_.op.jacobian(parts, weights, run_.inside(evaluation.time), base(evaluation, u));
}

void Equations::differentiated(int times, EvaluationId evaluation, Parts parts,
                               const Derivatives &u, Vector &r)
{
  record(evaluation, u);
  if (plain_constraints_)
    evaluate(parts, evaluation.time, shifted(base(evaluation, u), times), shifted(u, times), r);
  else if (times == 1 && !is_sensitivity())
    run_.op.tangent(parts, run_.inside(evaluation.time), u, shifted(u, 1), {1, ""}, r);
  else
    difference(times, evaluation, parts, u, r);
}

/// An Operator has no second derivatives, so these come from central differences.
void Equations::difference(int times, EvaluationId evaluation, Parts parts, const Derivatives &u,
                           Vector &r)
{
  const double increment = (times == 1 ? 1e-3 : 1e-2) * run_.time_scale;
  const double centre =
      std::min(std::max(evaluation.time, run_.earliest - run_.options.start + increment),
               run_.latest - run_.options.start - increment);
  const Derivatives point = is_sensitivity() ? base(evaluation, u) : Derivatives();
  Vector term = r;
  r.fill(0);
  for (const int side : {-1, 0, 1})
  {
    const double factor =
        times == 1 ? side / (2 * increment) : (side == 0 ? -2 : 1) / (increment * increment);
    if (factor == 0)
      continue;
    const double distance = side * increment;
    evaluate(parts, centre + distance, pointers_to(taylor(point, distance, r)),
             pointers_to(taylor(u, distance, r)), term);
    r.add(factor, term);
  }
}

double Equations::agree(EvaluationId evaluation, const std::function<double()> &choose)
{
  if (is_sensitivity())
    return feed_ ? choose() : run_.trajectory.choice(evaluation);
  double choice = choose();
  if (const Trajectory::Choices *script = run_.trajectory.script;
      script != nullptr && script->contains(evaluation))
    choice = script->at(evaluation);
  run_.trajectory.record_choice(evaluation, choice);
  return choice;
}

void Equations::impose(int k, double t, Vector &u)
{
  run_.op.impose(k, run_.inside(t), u, parameter_);
}

void Equations::normalize(double t, Vector &u)
{
  if (recording() != nullptr)
    recording()->normalize(run_.inside(t), u);
  else
    run_.op.normalize(run_.inside(t), u, parameter_);
}
} // namespace stepwell::ode
