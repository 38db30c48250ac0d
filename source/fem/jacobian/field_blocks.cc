// Which fields of a Jacobian make a block.
#include "fem/jacobian/block_models.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>

namespace stepwell::fem
{
namespace
{
using Fields = std::vector<const FieldComponents *>;

bool holds(const std::vector<int> &components, int component)
{
  return std::ranges::count(components, component) > 0;
}

/// Whether the cells link two fields, with that many derivatives on both sides together.
bool are_linked(const Jacobian &jacobian, const FieldComponents &test, const FieldComponents &trial,
                int derivatives)
{
  return std::ranges::any_of(jacobian.ingredients().links,
                             [&](const Link &link)
                             {
                               return link.on_cells &&
                                      holds(test.components, link.test.component) &&
                                      holds(trial.components, link.trial.component) &&
                                      (link.test.index > 0) + (link.trial.index > 0) == derivatives;
                             });
}

/// Those that have equations in this Jacobian.
Fields solved_fields(const Jacobian &jacobian)
{
  Fields fields;
  for (const FieldComponents &field : jacobian.ingredients().store->fields())
    if (std::ranges::any_of(jacobian.ingredients().links, [&](const Link &link)
                            { return holds(field.components, link.test.component); }))
      fields.push_back(&field);
  return fields;
}

std::vector<int> components_of(const Fields &fields)
{
  std::vector<int> components;
  for (const FieldComponents *field : fields)
    components.insert(components.end(), field->components.begin(), field->components.end());
  std::ranges::sort(components);
  return components;
}

std::vector<Fields> named_groups(const Jacobian &jacobian, const Jacobian::BlockNames &names)
{
  const std::vector<FieldComponents> &all = jacobian.ingredients().store->fields();
  std::vector<std::string> seen;
  std::vector<Fields> groups{solved_fields(jacobian)};
  for (const std::vector<std::string> &block : names)
  {
    groups.emplace_back();
    for (const std::string &name : block)
    {
      const auto field = std::ranges::find(all, name, &FieldComponents::name);
      if (field == all.end() || std::ranges::count(seen, name) > 0)
        throw InputError("The solver's blocks name '" + name + "'" +
                         (field == all.end() ? ", which is no field" : " twice") +
                         ". Name each field in one block at most.");
      seen.push_back(name);
      if (std::erase(groups.front(), &*field) > 0)
        groups.back().push_back(&*field);
    }
  }
  return groups;
}

algebra::OperatorPointer coupling(const Jacobian &jacobian, const std::vector<int> &rows,
                                  const std::vector<int> &columns)
{
  const Jacobian::Ingredients &whole = jacobian.ingredients();
  Jacobian::Ingredients part{
      .store = whole.store, .links = whole.links, .fixed = whole.fixed, .is_coupling = true};
  const auto is_elsewhere = [&](const auto &link)
  { return !holds(rows, link.test.component) || !holds(columns, link.trial.component); };
  std::erase_if(part.links, is_elsewhere);
  if (part.links.empty())
    return nullptr;
  for (const BilinearForm &form : whole.forms)
  {
    std::vector<Coupling> couplings = form.couplings();
    std::erase_if(couplings, is_elsewhere);
    if (!couplings.empty())
      part.forms.emplace_back(form.shared_batches(), couplings);
  }
  return std::make_shared<Jacobian>(std::move(part));
}

/// Each field on edge elements that has a curl-curl term, if there are other fields too.
Jacobian::BlockNames edge_blocks(const Jacobian &jacobian)
{
  const Fields fields = solved_fields(jacobian);
  Jacobian::BlockNames names;
  for (const FieldComponents *field : fields)
    if (jacobian.layout().element(field->components[0]).family == ScalarElement::Family::nedelec &&
        jacobian.ingredients().store->fields().size() > 1 && !jacobian.traits().saddle_point &&
        are_linked(jacobian, *field, *field, 2))
      names.push_back({field->name});
  return names;
}
} // namespace

std::optional<Multiplier> find_multiplier(const Jacobian &jacobian)
{
  const Fields fields = solved_fields(jacobian);
  const auto has_own = [&](const FieldComponents *field)
  { return has_diagonal(jacobian.ingredients().links, field->components[0]); };
  const auto element = [&](const FieldComponents *field) -> const ScalarElement &
  { return jacobian.layout().element(field->components[0]); };
  const auto degree = [&](const FieldComponents *field)
  { return element(field).polynomial_degree(jacobian.layout().dimension()); };
  const auto n_lacking = std::ranges::count_if(fields, std::not_fn(has_own));
  const auto are_a_pair = [&](const FieldComponents *scalar, const FieldComponents *vector)
  {
    const bool is_stiff = are_linked(jacobian, *vector, *vector, 2);
    if (element(vector).family == ScalarElement::Family::raviart_thomas)
      return element(scalar).family == ScalarElement::Family::discontinuous && !is_stiff;
    // Elements of equal degree are not stable without a term of the scalar's own. With one, and
    // no stiffness of the vector's, the system is a wave that Jacobi serves as well.
    return element(scalar).is_lagrange() && element(vector).is_lagrange() &&
           (has_own(scalar) ? is_stiff : degree(vector) > degree(scalar));
  };
  for (const FieldComponents *scalar : fields)
    for (const FieldComponents *vector : fields)
      if (scalar != vector && scalar->components.size() == 1 && vector->is_vector &&
          n_lacking == (has_own(scalar) ? 0 : 1) && are_a_pair(scalar, vector) &&
          are_linked(jacobian, *scalar, *vector, 1) && are_linked(jacobian, *vector, *scalar, 1))
        return Multiplier{scalar, vector};
  return std::nullopt;
}

std::optional<FieldPair> find_pair(const Jacobian &jacobian)
{
  const Fields fields = solved_fields(jacobian);
  if (fields.size() != 2 || !jacobian.layout().element(fields[0]->components[0]).is_lagrange() ||
      components_of(fields).size() != 2 ||
      jacobian.layout().element(fields[0]->components[0]) !=
          jacobian.layout().element(fields[1]->components[0]))
    return std::nullopt;
  const auto has = [&](int test, int trial, int derivatives)
  { return are_linked(jacobian, *fields[test], *fields[trial], derivatives); };
  if (has(0, 0, 0) && has(1, 1, 0) && has(0, 1, 2) && has(1, 0, 2) && !has(0, 0, 2) &&
      !has(1, 1, 2))
    return FieldPair{fields[0], fields[1], false};
  // With a mass on both diagonals, these would be two species that diffuse and react. With none, a
  // stiffness may be missing, as it is when the rates are solved for.
  const int n_masses = has(0, 0, 0) + has(1, 1, 0);
  if (has(1, 0, 0) && has(0, 1, 0) &&
      (n_masses == 0 || (n_masses == 1 && has(0, 0, 2) && has(1, 1, 2))))
    return FieldPair{fields[0], fields[1], true};
  return std::nullopt;
}

bool Jacobian::has_model() const
{
  return find_multiplier(*this) || find_pair(*this) || !edge_blocks(*this).empty();
}

std::vector<algebra::FieldBlock> Jacobian::blocks(const BlockNames &names) const
{
  const Jacobian &source = my_.stand_in ? *my_.stand_in : *this;
  std::optional<Multiplier> multiplier = find_multiplier(source);
  // A preconditioning form that has a term for the multiplier gives its Schur complement.
  const bool is_given = multiplier && my_.stand_in &&
                        has_diagonal(source.my_.links, multiplier->scalar->components[0]);
  std::vector<Fields> groups = named_groups(
      source, !names.empty() ? names
              : multiplier   ? BlockNames{{multiplier->vector->name}, {multiplier->scalar->name}}
                             : edge_blocks(source));
  std::erase(groups, Fields{});
  if (const auto pair = find_pair(source); pair && groups.size() == 1)
    return {model_of(source, *pair)};

  std::vector<algebra::FieldBlock> blocks;
  for (auto group = groups.begin(); group != groups.end(); ++group)
  {
    const std::vector<int> own = components_of(*group);
    if (multiplier && !is_given && *group == Fields{multiplier->scalar})
      blocks.push_back(model_of(source, *multiplier));
    else
    {
      std::vector<std::string> own_names;
      for (const FieldComponents *field : *group)
        own_names.push_back(field->name);
      blocks.push_back({join(own_names, ", "), restrict_to(source, own)});
    }
    Fields later;
    for (auto other = group + 1; other != groups.end(); ++other)
      later.insert(later.end(), other->begin(), other->end());
    blocks.back().from_later = coupling(source, own, components_of(later));
  }
  return blocks;
}
} // namespace stepwell::fem
