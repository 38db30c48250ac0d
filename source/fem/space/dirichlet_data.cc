#include "fem/space/dirichlet_data.h"

#include "fem/space/nodal_values.h"
#include "form/derivative.h"

#include <algorithm>

namespace stepwell::fem
{
void DirichletData::add(const DofLayout &layout, const std::vector<std::string> &boundaries,
                        int component, const form::Scalar &value)
{
  conditions_.push_back(std::make_unique<Condition>(
      Condition{boundaries, component, value,
                layout.discretization().boundary_entries(boundaries, component)}));
  let_later_conditions_hold();
}

void DirichletData::move_to(const DofLayout &layout)
{
  for (const auto &condition : conditions_)
    condition->entries =
        layout.discretization().boundary_entries(condition->boundaries, condition->component);
  let_later_conditions_hold();
}

void DirichletData::let_later_conditions_hold()
{
  entries_.clear();
  for (auto condition = conditions_.rbegin(); condition != conditions_.rend(); ++condition)
  {
    auto &own = (*condition)->entries;
    std::erase_if(own, [&](std::uint32_t entry)
                  { return std::binary_search(entries_.begin(), entries_.end(), entry); });
    const auto middle = entries_.insert(entries_.end(), own.begin(), own.end());
    std::inplace_merge(entries_.begin(), middle, entries_.end());
  }
}

std::vector<form::Scalar> DirichletData::values() const
{
  std::vector<form::Scalar> values;
  values.reserve(conditions_.size());
  for (const auto &condition : conditions_)
    values.push_back(condition->value);
  return values;
}

std::vector<std::string> DirichletData::boundaries(int component) const
{
  std::vector<std::string> names;
  for (const auto &condition : conditions_)
    if (condition->component == component)
      names.insert(names.end(), condition->boundaries.begin(), condition->boundaries.end());
  return names;
}

void DirichletData::impose(const DofLayout &layout, int k, double t, Vector &u,
                           const std::string &parameter)
{
  layout.require_layout(u);
  for (const auto &condition : conditions_)
  {
    auto tape = condition->tapes.find({k, parameter});
    if (tape == condition->tapes.end())
    {
      form::Scalar value = condition->value;
      for (int order = 0; order < k; ++order)
        value = time_derivative(value);
      if (!parameter.empty())
        value = parameter_derivative(value, parameter);
      tape = condition->tapes.try_emplace({k, parameter}, std::vector{value}).first;
    }
    write_nodal_values(layout, tape->second, t, condition->entries, u);
  }
}
} // namespace stepwell::fem
