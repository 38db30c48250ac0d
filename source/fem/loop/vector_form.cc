#include "fem/loop/vector_form.h"

#include "form/calculus/analysis.h"
#include "form/calculus/derivative.h"

namespace stepwell::fem
{
VectorForm::Integrand VectorForm::add_actions(const BatchLists &batch_lists,
                                              const Integrand &integrand)
{
  constexpr form::Dependence vectors = form::on_unknowns | form::on_variations;
  std::map<form::Symbol, std::vector<Coupling>> couplings;
  Integrand rest;
  for (const auto &[test, coefficient] : integrand)
  {
    if (jumps_with(coefficient, vectors))
      return integrand;
    std::map<form::Symbol, form::Scalar> zeros;
    for (const form::Symbol &symbol : symbols_of(coefficient, vectors))
    {
      const form::Scalar slope = derivative(coefficient, symbol);
      if (slope.depends(~form::on_parameters))
        return integrand;
      couplings[{symbol.kind, 0, symbol.order}].push_back(
          {test, Slot::of(symbol), form::evaluate(slope)});
      zeros[symbol] = 0;
    }
    rest[test] = substitute(coefficient, zeros);
  }
  // One pass of the tape is cheaper than a pass for each of several vectors.
  if (couplings.size() != 1)
    return integrand;

  const auto &[vector, of_vector] = *couplings.begin();
  symbols_.push_back(vector);
  for (const auto &batches : batch_lists)
    actions_.push_back({vector, BilinearForm(batches, of_vector)});
  return rest;
}

void VectorForm::add(const BatchLists &batch_lists, const Integrand &whole)
{
  const Integrand integrand = add_actions(batch_lists, whole);
  std::map<Slot, SlotUse> uses;
  for (const auto &[slot, coefficient] : integrand)
    if (!coefficient.is_zero())
    {
      uses[{layout_->leader(slot.component), 0, slot.is_outside}].add(slot.index);
      for (const auto &symbol : symbols_of(coefficient, form::on_vectors))
        symbols_.push_back(symbol);
    }
  if (uses.empty())
    return;

  std::vector<std::optional<form::Scalar>> outputs;
  const int dimension = layout_->dimension();
  const auto n_slots = [&](int component, SlotUse use)
  { return slots_led(*layout_, component, use.n_slots(dimension)); };
  for (const auto &[value, use] : uses)
    for (int k = 0; k < n_slots(value.component, use); ++k)
    {
      const int axis = k / use.n_slots(dimension), index = k % use.n_slots(dimension);
      if (const auto found = integrand.find({value.component + axis, index, value.is_outside});
          use.has(index))
        outputs.emplace_back(found == integrand.end() ? 0 : found->second);
      else
        outputs.emplace_back();
    }

  for (const auto &batches : batch_lists)
  {
    Integral &integral = integrals_.emplace_back(Integral{PointLoop(batches, outputs)});
    for (const auto &[value, use] : uses)
    {
      const BatchList &side = batches->side(value.is_outside);
      const Component &component = side.component(value.component);
      integral.tests.push_back({&component, use, &side, n_slots(value.component, use)});
      nodal_.resize(std::max<std::size_t>(nodal_.size(), component.n_nodes()));
    }
  }
}

void VectorForm::evaluate(const Arguments &arguments, Vector &result)
{
  double *sum = layout_->start_sum(result);
  const OpenArguments open(*layout_, arguments, symbols_);
  for (const Action &action : actions_)
    if (const double *entries = open.entries(action.of))
      action.form.add_action(entries, sum);
  for (Integral &integral : integrals_)
  {
    const auto integrate = [&](std::size_t batch, Slots slots)
    {
      for (const auto &[component, use, side, n_slots] : integral.tests)
      {
        side->integrate(batch, *component, slots, use, nodal_.data());
        component->scatter_add(batch, nodal_.data(), sum);
        slots.data = slots[n_slots];
      }
    };
    integral.loop.run(open, std::cref(integrate));
  }
  layout_->compress(result);
}
} // namespace stepwell::fem
