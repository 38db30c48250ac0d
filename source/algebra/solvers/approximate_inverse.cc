#include "algebra/solvers/approximate_inverse.h"

#include "algebra/entrywise.h"
#include "algebra/preconditioners/amg.h"
#include "algebra/preconditioners/ams.h"
#include "algebra/preconditioners/block_triangle.h"
#include "algebra/preconditioners/p_multigrid.h"
#include "algebra/solver_errors.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>

namespace stepwell::algebra
{
namespace
{
class Factored final : public Preconditioner
{
public:
  Factored(const LinearOperator &linear_operator, const Vector &layout,
           const DirectOptions &options, Analyses &analyses)
      : factors(linear_operator.matrix(), linear_operator.traits(), layout, options, analyses,
                linear_operator.components())
  {
  }

  void apply(const Vector &r, Vector &z) override { factors.substitute(r, z); }
  std::string description() const override { return factors.package(); }
  std::size_t memory() const override { return factors.memory(); }

  Factorization factors;
};

class Given final : public Preconditioner
{
public:
  explicit Given(Action action) : action_(std::move(action)) {}

  void apply(const Vector &r, Vector &z) override
  {
    z.fill(0);
    if (action_)
      action_(r, z);
    else
      z = r;
  }
  std::string description() const override { return "the user's preconditioner"; }
  std::size_t memory() const override { return 0; }

private:
  Action action_;
};
} // namespace

bool ApproximateInverse::invert_diagonal(const LinearOperator &linear_operator,
                                         const Vector &layout)
{
  if (!components_)
  {
    inverse_diagonal_.reinit(layout);
    linear_operator.diagonal(inverse_diagonal_);
    require_finite_matrix(inverse_diagonal_.local(), layout.communicator());
    components_.emplace(linear_operator, inverse_diagonal_);
    for (double &entry : inverse_diagonal_.local())
      entry = 1 / entry;
    has_zero_diagonal_ = std::isinf(inverse_diagonal_.max_norm());
  }
  return !has_zero_diagonal_;
}

bool ApproximateInverse::set_up(const Plan &plan, const LinearOperator &linear_operator,
                                const Vector &layout)
{
  kind_.reset();
  preconditioner_.reset();
  weights_.reset();
  if (plan.kind == Inverse::given)
    preconditioner_ =
        std::make_unique<Given>(workspace_.options.make_preconditioner(linear_operator));
  else if (plan.kind == Inverse::factorization)
  {
    components_.reset();
    inverse_diagonal_ = Vector();
    auto factored =
        std::make_unique<Factored>(linear_operator, layout, plan.direct, workspace_.analyses);
    factorization_ = &factored->factors;
    preconditioner_ = std::move(factored);
  }
  else if (plan.kind == Inverse::blocks)
  {
    auto blocks = std::make_unique<BlockTriangle>(*FormOperator::of(linear_operator),
                                                  workspace_.options.blocks, plan.make_inner);
    if (blocks->is_singular())
      throw_singular(linear_operator.traits());
    weights_ = blocks->row_weights(layout);
    preconditioner_ = std::move(blocks);
  }
  else if (invert_diagonal(linear_operator, layout))
    set_up_on_diagonal(plan, linear_operator, layout);
  else
    return false;
  Statistics &counts = workspace_.statistics;
  ++(plan.kind == Inverse::factorization ? counts.factorizations : counts.preconditioner_setups);
  kind_ = plan.kind;
  return true;
}

void ApproximateInverse::set_up_on_diagonal(const Plan &plan, const LinearOperator &linear_operator,
                                            const Vector &layout)
{
  // Jacobi would pick one of many solutions, and ML would invert a singular coarsest matrix.
  const LinearOperator::Traits traits = linear_operator.traits();
  if (!traits.mass_like && (plan.kind != Inverse::jacobi || workspace_.operators_to_check > 0))
  {
    if (has_free_constant(linear_operator))
      throw_singular(traits);
    workspace_.operators_to_check = std::max(workspace_.operators_to_check - 1, 0);
  }
  const auto make_coarse = [&](const std::string &, const OperatorPointer &coarse,
                               const Vector &model) -> std::unique_ptr<Preconditioner>
  {
    if (!plan.factorizes_coarse)
      return std::make_unique<Amg>(*coarse, model);
    DirectOptions options = plan.direct;
    options.may_be_rough = true;
    options.solves *= 10;
    return std::make_unique<Factored>(*coarse, model, options, workspace_.analyses);
  };
  if (plan.kind == Inverse::amg && ams_suits(linear_operator))
    preconditioner_ = make_ams(*FormOperator::of(linear_operator), layout);
  else if (plan.kind == Inverse::amg)
    preconditioner_ = std::make_unique<Amg>(linear_operator, layout);
  else if (plan.kind == Inverse::p_multigrid)
    preconditioner_ = std::make_unique<PMultigrid>(*FormOperator::of(linear_operator),
                                                   inverse_diagonal_, make_coarse);
}

bool ApproximateInverse::has_free_constant(const LinearOperator &linear_operator)
{
  return components_ && inverse_diagonal_.size() > 0 &&
         components_->has_free_constant(linear_operator, inverse_diagonal_);
}

Krylov::Result ApproximateInverse::run(const LinearOperator &linear_operator, const Vector &b,
                                       Vector &x, Krylov::Task task)
{
  Action action = action_of(linear_operator), precondition;
  if (transposes)
    precondition = [this](const Vector &r, Vector &z) { factorization_->substitute(r, z, true); };
  else if (preconditioner_)
    precondition = [this](const Vector &r, Vector &z) { preconditioner_->apply(r, z); };
  else
    task.inverse_diagonal = &inverse_diagonal_;
  if (kind_ == Inverse::blocks)
    task.restart = 50;
  if (weights_)
  {
    weighted_ = unweighted_ = b;
    multiply(weights_->local(), b, weighted_);
    if (const double gain = weighted_.l2_norm() / b.l2_norm(); gain > 2)
      task.tolerance *= gain;
    action = [&](const Vector &in, Vector &out)
    {
      linear_operator.apply(in, out);
      multiply(weights_->local(), out, out);
    };
    precondition = [this](const Vector &r, Vector &z)
    {
      std::ranges::transform(r.local(), weights_->local(), unweighted_.local().begin(),
                             std::divides());
      preconditioner_->apply(unweighted_, z);
    };
  }
  const Krylov::Result result =
      workspace_.krylov.solve(action, precondition, weights_ ? weighted_ : b, x, task);
  workspace_.statistics.linear_iterations += result.iterations;
  return result;
}

Krylov::Result ApproximateInverse::iterate(const LinearOperator &linear_operator, const Vector &b,
                                           Vector &x, Krylov::Task task)
{
  Krylov::Result result = run(linear_operator, b, x, task);
  if (!result.converged() || workspace_.is_inner)
    return result;
  // A factorisation comes without a diagonal, and its rows are told apart by component alone.
  if (!components_)
  {
    workspace_.residual.reinit(x);
    components_.emplace(linear_operator, workspace_.residual);
  }
  if (!components_->may_hide_a_group(b))
    return result;

  const double relative_tolerance = task.tolerance / b.l2_norm();
  for (int pass = 0; pass < 4 && result.converged(); ++pass)
  {
    task.tolerance = components_->tolerance_for_all(linear_operator, b, x, relative_tolerance,
                                                    workspace_.residual);
    if (std::isinf(task.tolerance))
      break;
    workspace_.correction.reinit(x);
    Krylov::Task rest = task;
    rest.maximum_iterations -= result.iterations;
    const Krylov::Result further =
        run(linear_operator, workspace_.residual, workspace_.correction, rest);
    x.add(1, workspace_.correction);
    result = {further.outcome, result.iterations + further.iterations, result.initial_residual,
              further.residual};
  }
  return result;
}

std::size_t ApproximateInverse::memory() const
{
  return (sizeof(double) + sizeof(int)) * inverse_diagonal_.local().size() +
         (preconditioner_ ? preconditioner_->memory() : 0);
}
} // namespace stepwell::algebra
