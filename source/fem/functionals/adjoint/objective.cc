#include "fem/functionals/adjoint/objective.h"

#include "form/calculus/derivative.h"
#include "support/collectives.h"

#include <algorithm>
#include <utility>

namespace stepwell::fem
{
using form::Scalar;
using form::Symbol;
using Kind = form::FunctionalLeaf::Kind;

namespace
{
std::vector<Scalar> scalars_in(const form::FunctionalLeaf &leaf)
{
  std::vector<Scalar> scalars = leaf.point;
  scalars.push_back(leaf.operand);
  for (const form::Integrand &integrand : leaf.integrands)
    scalars.push_back(integrand.value);
  return scalars;
}

/// Whether it is taken at other points each time.
bool moves(const form::FunctionalLeaf &leaf)
{
  return leaf.kind == Kind::maximum || leaf.kind == Kind::minimum ||
         form::Domain{.point = leaf.point}.moves();
}
} // namespace

std::vector<Scalar> MonitorObjective::scalars_of(const Leaves &leaves)
{
  std::vector<Scalar> scalars = leaves.monitor().value.entries;
  for (const form::FunctionalLeaf &leaf : leaves.monitor().leaves)
    std::ranges::copy(scalars_in(leaf), std::back_inserter(scalars));
  return scalars;
}

MonitorObjective::MonitorObjective(int number, std::shared_ptr<Leaves> leaves, Space space,
                                   TransposedOperator &equations, Controls &controls)
    : number_(number), leaves_(std::move(leaves)), space_(std::move(space)), equations_(equations),
      controls_(controls), weights_(leaves_->monitor().leaves.size()), last_sample_(weights_.size())
{
  const DofLayout &layout = *space_.data().layout();
  for (const form::FunctionalLeaf &leaf : leaves_->monitor().leaves)
  {
    if (leaf.is_over_time())
      slopes_[&leaf - leaves_->monitor().leaves.data()] = slopes_of(leaf.operand);
    for (const Scalar &scalar : scalars_in(leaf))
      controls.require_differentiable(scalar, leaf.text, leaf.where);
    for (const Symbol &symbol : symbols_of(scalars_in(leaf), form::on_vectors))
      if (symbol.side < 0 && symbol.index >= 0 &&
          !layout.element(layout.leader(symbol.index)).is_read_across)
        throw InputError(leaf.text + " reads a field beyond the faces between cells, which the "
                                     "equation does not. The adjoint has no derivative of that.",
                         leaf.where);
  }
}

void MonitorObjective::find_entries()
{
  if (std::exchange(revision_of_entries_, space_.data().revision()) == space_.data().revision())
    return;
  entries_.reset();
  const std::vector<form::FunctionalLeaf> &leaves = leaves_->monitor().leaves;
  const DofLayout &layout = *space_.data().layout();
  Vector marks;
  double *const is_read = layout.start_sum(marks);
  const auto mark = [&](const BatchLists &batch_lists, const Scalar &scalar)
  {
    for (const Symbol &unknown : symbols_of(scalar, form::on_unknowns))
      for (const std::shared_ptr<const BatchList> &batches : batch_lists)
      {
        const Component &of =
            batches->side(unknown.side < 0).component(layout.leader(unknown.index));
        const std::vector<Pack> ones(of.n_nodes(), broadcast(1));
        for (std::size_t batch = 0; batch < batches->n_batches(); ++batch)
          of.scatter_add(batch, ones.data(), is_read);
      }
  };
  // A leaf reads only earlier ones.
  for (std::size_t i = 0; i < slopes_.rbegin()->first; ++i)
  {
    if (moves(leaves[i]) || leaves[i].kind == Kind::boundary_reaction)
      return;
    for (std::size_t j = 0; j < leaves[i].integrands.size(); ++j)
      mark(*leaves_->domain(i, j), leaves[i].integrands[j].value);
    if (leaves[i].kind == Kind::at)
      mark(*leaves_->point(i, {}), leaves[i].operand);
  }
  layout.compress(marks, /*is_diagonal=*/true);

  std::vector<std::uint32_t> entries;
  for (std::uint32_t entry = 0; entry < layout.n_own(); ++entry)
    if (marks.local()[entry] != 0)
      entries.push_back(entry);
  const auto count = static_cast<double>(entries.size());
  most_entries_ = static_cast<std::size_t>(mpi::maximum(count, layout.communicator()));
  if (2 * mpi::sum(count, layout.communicator()) < static_cast<double>(marks.size()))
    entries_ = std::make_shared<std::vector<std::uint32_t>>(std::move(entries));
}

double MonitorObjective::weight_of(const Leaves::Sample &sample, std::int64_t step) const
{
  const bool counts = leaves_->monitor().leaves[sample.leaf].kind == Kind::time_integral ||
                      step == last_sample_[sample.leaf];
  return counts ? sample.weight * weights_[sample.leaf] : 0;
}

std::vector<MonitorObjective::Reading> MonitorObjective::follow(const Step &step)
{
  std::vector<Reading> readings;
  // Leaves mostly share their times.
  std::map<double, std::vector<Leaves::Sample>> by_time;
  for (const Leaves::Sample &sample : leaves_->follow(step, {}))
    if (sample.is_of_switch)
      readings.push_back({.objective = number_,
                          .weight_of_delay = [this, sample, last = last_sample_[sample.leaf]]
                          { return weight_of(sample, last); }});
    else
    {
      by_time[sample.time].push_back(sample);
      last_sample_[sample.leaf] = step.number();
    }

  for (auto &[time, samples] : by_time)
  {
    const auto pull = [this, own = std::move(samples),
                       number = step.number()](const Derivatives &u, const Outputs &outputs)
    {
      Formulas formulas;
      for (const Leaves::Sample &sample : own)
        if (const double weight = weight_of(sample, number); weight != 0)
          formulas.emplace_back(weight, &slopes_.at(sample.leaf));
      differentiate(formulas, own[0].time, u, false, outputs);
    };
    find_entries();
    readings.push_back({number_, time, leaves_->order(), pull, entries_, most_entries_});
  }
  return readings;
}

MonitorObjective::Reading MonitorObjective::conclude(const Step &last)
{
  const double t = last.time();
  const Scalar &formula = leaves_->monitor().value.entries[0];
  const std::vector<double> values = leaves_->values(t, last.derivatives(leaves_->order()), true);
  value_ = evaluate(formula, t, [&](const Symbol &input) { return values[input.index]; });
  return {number_, t, leaves_->order(),
          [this, t, slopes = slopes_of(formula)](const Derivatives &u, const Outputs &outputs) {
            differentiate({{1, &slopes}}, t, u, true, outputs);
          }};
}

MonitorObjective::Slopes MonitorObjective::slopes_of(const Scalar &formula) const
{
  Slopes slopes;
  for (const Symbol &input : symbols_of(formula, form::on_inputs))
    slopes.by_leaves[input.index] = derivative(formula, input);
  for (const std::string &parameter : controls_.parameters_in({formula}))
    slopes.by_parameters[parameter] = parameter_derivative(formula, parameter);
  return slopes;
}

Pullback &MonitorObjective::pullback_of(const std::vector<std::size_t> &leaves,
                                        const Arguments &arguments)
{
  if (std::exchange(revision_, space_.data().revision()) != space_.data().revision())
    pullbacks_.clear();
  if (moves(leaves_->monitor().leaves[leaves[0]]))
    pullbacks_.erase(leaves);
  const auto [known, is_new] = pullbacks_.try_emplace(leaves, space_.data().layout(), controls_);
  Pullback &pullback = known->second;
  if (!is_new)
    return pullback;

  for (const std::size_t index : leaves)
  {
    const form::FunctionalLeaf &leaf = leaves_->monitor().leaves[index];
    const Scalar weight = Symbol::input(static_cast<int>(weights_.size() + index));
    for (std::size_t i = 0; i < leaf.integrands.size(); ++i)
      pullback.add(*leaves_->domain(index, i), weight * leaf.integrands[i].value);
    if (leaf.kind == Kind::integral)
      continue;
    Scalar operand = leaf.operand;
    for (int axis = 0; axis < std::ssize(leaf.point); ++axis)
      if (const Scalar shift = controls_.displacement(leaf.point[axis]); !shift.is_zero())
        operand += shift * space_derivative(leaf.operand, axis);
    pullback.add(*leaves_->point(index, arguments), weight * operand);
  }
  return pullback;
}

void MonitorObjective::differentiate(const Formulas &formulas, double t, const Derivatives &u,
                                     bool at_end, const Outputs &outputs)
{
  const std::vector<form::FunctionalLeaf> &leaves = leaves_->monitor().leaves;
  Arguments arguments{t, u, {}, std::vector<double>(2 * leaves.size())};
  // A formula that is linear in the leaves needs none of their values.
  bool has_values = false;
  const auto value_of = [&](const Symbol &input)
  {
    if (!std::exchange(has_values, true))
      std::copy_n(leaves_->values(t, u, at_end).begin(), leaves.size(), arguments.inputs.begin());
    return arguments.inputs[input.index];
  };

  const std::span<double> weights = std::span(arguments.inputs).last(leaves.size());
  std::vector<bool> is_reached(leaves.size());
  for (const auto &[weight, slopes] : formulas)
  {
    for (const auto &[leaf, slope] : slopes->by_leaves)
    {
      weights[leaf] += weight * evaluate(slope, t, value_of);
      is_reached[leaf] = true;
    }
    for (const auto &[parameter, slope] : slopes->by_parameters)
      controls_.add_once(parameter, weight * evaluate(slope, t, value_of), number_);
  }

  // Those that read no other leaf share their passes over the vectors.
  std::vector<std::size_t> together;
  Vector rows;
  for (std::size_t i = leaves.size(); i-- > 0;)
  {
    if (!is_reached[i])
      continue;
    if (leaves[i].is_over_time())
      weights_[i] = weights[i];
    else if (leaves[i].kind == Kind::boundary_reaction)
    {
      if (rows.size() == 0)
        rows = space_.make_vector();
      for (const std::uint32_t entry : leaves_->entries(i))
        rows.local()[entry] += weights[i];
    }
    else if (const std::vector<Symbol> inputs = symbols_of(scalars_in(leaves[i]), form::on_inputs);
             inputs.empty() && !moves(leaves[i]))
      together.push_back(i);
    else
    {
      for (const Symbol &input : inputs)
      {
        value_of(input);
        is_reached[input.index] = true;
      }
      pullback_of({i}, arguments).run(arguments, outputs, weights);
    }
  }
  if (!together.empty())
    pullback_of(together, arguments).run(arguments, outputs, weights);
  if (rows.size() > 0)
    equations_.reactions(t, u, std::move(rows), outputs);
}
} // namespace stepwell::fem
