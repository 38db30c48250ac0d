#include "fem/loop/vector_form.h"

namespace stepwell::fem
{
void VectorForm::add(const Regions &regions, const Integrand &integrand)
{
  std::map<int, SlotUse> uses;
  for (const auto &[slot, coefficient] : integrand)
    if (!coefficient.is_zero())
    {
      uses[slot.component].add(slot.index);
      for (const auto &symbol : symbols_of(coefficient, form::on_unknowns | form::on_variations))
        symbols_.push_back(symbol);
    }
  if (uses.empty())
    return;

  std::vector<std::optional<form::Scalar>> outputs;
  for (const auto &[component, use] : uses)
    for (int index = 0; index <= layout_->cell().dimension; ++index)
      if (const auto found = integrand.find({component, index}); use.has(index))
        outputs.emplace_back(found == integrand.end() ? 0 : found->second);
      else
        outputs.emplace_back();

  for (const auto &region : regions)
  {
    Integral &integral = integrals_.emplace_back(Integral{PointLoop(region, outputs)});
    for (const auto &[index, use] : uses)
    {
      const Component &component = region->component(index);
      integral.tests.push_back({&component, use});
      nodal_.resize(std::max<std::size_t>(nodal_.size(), component.basis().n_nodes()));
    }
  }
}

void VectorForm::evaluate(const Arguments &arguments, Vector &result)
{
  double *sum = layout_->start_sum(result);
  const int n_slots = layout_->cell().dimension + 1;
  const OpenArguments open(*layout_, arguments, symbols_);
  for (Integral &integral : integrals_)
  {
    const auto integrate = [&](std::size_t batch, Slots slots)
    {
      const BatchGeometry geometry = integral.loop.region().geometry()[batch];
      for (const auto &[component, use] : integral.tests)
      {
        geometry.to_reference(slots, use);
        component->basis().integrate(slots, use, nodal_.data());
        component->scatter_add(batch, nodal_.data(), sum);
        slots.data = slots[n_slots];
      }
    };
    integral.loop.run(open, std::cref(integrate));
  }
  layout_->compress(result);
}
} // namespace stepwell::fem
