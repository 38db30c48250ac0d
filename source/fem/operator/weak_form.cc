#include "fem/operator/weak_form.h"

#include "fem/operator/declarations.h"
#include "fem/operator/lumping.h"
#include "fem/operator/terms.h"
#include "form/calculus/analysis.h"
#include "form/calculus/derivative.h"
#include "form/lowering/supports.h"
#include "support/text.h"

#include <algorithm>
#include <iterator>
#include <set>
#include <tuple>
#include <utility>

namespace stepwell::fem
{
namespace
{
using form::Scalar;
using form::Symbol;

/// Each component needs an equation, and must stand in one.
void require_square_system(const WeakForm &weak_form, const Location &where)
{
  const form::Context &context = weak_form.context;
  std::vector<char> has_equation(context.n_components()), appears(context.n_components());
  for (const auto &term : weak_form.terms)
    for (const Symbol &unknown : symbols_of(term.coefficient, form::on_unknowns))
      has_equation[term.test.component] = appears[unknown.index] = 1;
  for (int component = 0; component < context.n_components(); ++component)
  {
    const std::string name = context.component_name(component);
    if (!has_equation[component])
      throw InputError("The field " + name +
                           " has no equation: no term holds both its test function and an "
                           "unknown. Add one, or remove the field.",
                       where);
    if (!appears[component])
      throw InputError("The field " + name +
                           " stands in no term, so nothing determines it. Use it in the equation, "
                           "or remove it.",
                       where);
  }
}

/// A mass that couples values over the cells sees a jump of boundary values only in the cells
/// beside the boundary, and so not at all as the mesh is refined.
bool carries_jumps(const WeakForm::Term &term, const Symbol &by)
{
  return by.order > 0 &&
         (by.direction >= 0 || term.measure.domain.has_two_sides() ||
          (by.index != term.test.component &&
           (term.test.index > 0 || term.measure.domain.kind != form::Domain::Kind::cell)));
}

Structure classify(const WeakForm &weak_form)
{
  const form::Context &context = weak_form.context;
  Structure structure{.parts = Parts::none,
                      .sources = std::vector(context.fields.size(), Parts::none)};
  for (const Field &field : context.fields)
  {
    const form::Support &support = context.support_of(context.first_component(field.name()));
    structure.fields.push_back(
        {.name = field.name(),
         .is_pointwise = support.is_pointwise,
         .is_global = support.is_global,
         .is_auxiliary =
             structure.fields.size() + context.functionals.size() >= context.fields.size()});
  }
  const auto unknown_of = [&](const Symbol &symbol) {
    return Structure::Unknown{context.field_of(symbol.index), symbol.order};
  };

  for (const auto &term : weak_form.terms)
  {
    const int equation = context.field_of(term.test.component);
    const bool is_stored = term.part == Parts::stored;
    std::vector<Structure::Block> &blocks = is_stored ? structure.stored : structure.blocks;
    structure.parts = structure.parts | term.part;
    structure.has_memory |= term.coefficient.depends(form::on_previous);
    for (const Symbol &symbol : symbols_of(term.coefficient, form::on_previous))
      if (symbol != Symbol::previous_time())
        structure.fields[context.field_of(symbol.index)].is_remembered = true;
    std::map<Symbol, Scalar> zeros;
    for (const Symbol &symbol : symbols_of(term.coefficient, form::on_unknowns))
    {
      zeros[symbol] = 0;
      const form::Variability varies = variability(term.coefficient, symbol);
      Structure::Block block{
          .part = term.part,
          .equation = equation,
          .by = unknown_of(symbol),
          .varies_in_time = varies.time,
          .inexact = term.coefficient.holds_frozen() &&
                     derivative(term.coefficient, symbol) !=
                         derivative(term.coefficient, symbol, form::Linearization::newton),
          .nodal = term.measure.lumped_degree > 0 ||
                   is_cellwise(context, term.measure, term.test, Slot::of(symbol)),
          .term = term.text,
          .of_stored = term.of_stored,
          .carries_jumps = carries_jumps(term, symbol),
          .has_jumps = jumps_with(derivative(term.coefficient, symbol), form::on_unknowns) ||
                       (!is_stored && jumps_with(term.coefficient, form::on_unknowns))};
      for (const Symbol &other : varies.unknowns)
        if (std::count(block.varies_with.begin(), block.varies_with.end(), unknown_of(other)) == 0)
          block.varies_with.push_back(unknown_of(other));
      const auto is_same = [&](const Structure::Block &other)
      {
        const auto key = [](const Structure::Block &b)
        {
          return std::tie(b.part, b.equation, b.by, b.varies_with, b.varies_in_time, b.inexact,
                          b.nodal, b.term, b.of_stored, b.carries_jumps, b.has_jumps);
        };
        return key(other) == key(block);
      };
      if (std::none_of(blocks.begin(), blocks.end(), is_same))
        blocks.push_back(block);
    }
    if (!is_stored && !substitute(term.coefficient, zeros).is_zero())
      structure.sources[equation] = structure.sources[equation] | term.part;
  }
  return structure;
}

/// How a term's work is saved, from the most to the least.
enum class Treatment
{
  constant_vector,
  scaled_vector,
  constant_matrix,
  scaled_matrix,
  source,
  matrix_in_time,
  nonlinear
};

Treatment treatment_of(const WeakForm::Term &term)
{
  if (const auto factor = factor_of_cached_source(term))
    return factor->depends(form::on_time) ? Treatment::scaled_vector : Treatment::constant_vector;
  if (!term.coefficient.depends(form::on_unknowns))
    return Treatment::source;
  Treatment treatment = Treatment::constant_matrix;
  for (const Symbol &unknown : symbols_of(term.coefficient, form::on_unknowns))
  {
    const form::Variability varies = variability(term.coefficient, unknown);
    if (!varies.unknowns.empty())
      return Treatment::nonlinear;
    if (varies.time)
      treatment = std::max(
          treatment, separate(derivative(term.coefficient, unknown)).rest.depends(form::on_progress)
                         ? Treatment::matrix_in_time
                         : Treatment::scaled_matrix);
  }
  return treatment;
}
} // namespace

std::vector<WeakForm::Entry> linearize(const std::vector<WeakForm::Term> &terms, int first)
{
  // Summands in the same place that change alike are stored as one.
  std::vector<WeakForm::Entry> entries;
  for (const auto &term : terms)
    for (const Symbol &unknown : symbols_of(term.coefficient, form::on_unknowns))
    {
      const Scalar slope = derivative(term.coefficient, unknown, form::Linearization::newton);
      if (unknown.index < first || slope.is_zero())
        continue;
      const form::Product product = separate(slope);
      WeakForm::Entry entry{term.part,
                            term.measure,
                            unknown.order,
                            term.test,
                            {unknown.index - first, unknown.direction + 1, unknown.side < 0},
                            product.factor,
                            1,
                            product.rest};
      entry.is_constant = !entry.data_varies();
      entry.of_stored = term.of_stored;
      if (!entry.is_constant)
        entry.data *= std::exchange(entry.in_time, 1);

      const auto key = [](const WeakForm::Entry &e)
      {
        return std::tie(e.part, e.measure, e.order, e.test, e.trial, e.in_time, e.is_constant,
                        e.of_stored);
      };
      const auto alike = std::find_if(entries.begin(), entries.end(),
                                      [&](const auto &other) { return key(other) == key(entry); });
      if (alike == entries.end())
        entries.push_back(entry);
      else
        alike->data += entry.data;
    }

  for (WeakForm::Entry &entry : entries)
  {
    const form::Product product = entry.data.is_uniform()
                                      ? form::Product{entry.data, 1}
                                      : factor_out(entry.data, form::on_time | form::on_parameters);
    entry.scale = product.factor;
    entry.data = product.rest;
  }
  std::erase_if(entries, [](const WeakForm::Entry &entry) { return entry.scale.is_zero(); });

  // The mirror images in a symmetric tangent share their data, though they were derived apart.
  for (auto entry = entries.begin(); entry != entries.end(); ++entry)
    for (auto other = entries.begin(); other != entry; ++other)
      if (!entry->is_constant && !other->is_constant && other->test == entry->trial &&
          other->trial == entry->test &&
          equal(entry->scale * entry->data, other->scale * other->data))
        std::tie(entry->scale, entry->data) = std::tie(other->scale, other->data);
  return entries;
}

WeakForm::WeakForm(const form::Context &of_space, const std::vector<Element> &elements,
                   const Equation &equation, const std::vector<Term> &of_ties)
    : context(of_space)
{
  std::vector<Term> written = lower_terms(equation, context);
  written.insert(written.end(), of_ties.begin(), of_ties.end());
  terms = with_stored_rates(written);
  under_dtt = switched_under_dtt(equation.residual, context);
  require_square_system(*this, equation.residual.location());
  structure = classify(*this);
  if (equation.lumped_mass)
  {
    if (std::ranges::any_of(context.supports,
                            [](const form::Support &support) {
                              return !support.is_pointwise && !support.is_discontinuous &&
                                     !support.regions.empty();
                            }))
      throw InputError("The mass cannot be lumped while a field lives on some regions only, since "
                       "the nodes then differ from field to field. Set lumped mass = false.",
                       equation.residual.location());
    for (Term &term : written)
      term = lumped(term, *this, elements);
    terms = with_stored_rates(written);
    structure = classify(*this);
  }
  check_declarations(structure, equation);
  entries = linearize(terms);
  adopt_given_jacobians(*this, equation);

  if (!equation.treat_as)
    return;
  if (*equation.treat_as < structure.linearity())
    throw InputError("The equation cannot be treated as " + to_string(*equation.treat_as) +
                     ": it is " + to_string(structure.linearity()) + ", because of the term " +
                     structure.cause_of_linearity() + ". Choose that class or a more general one.");
  if (*equation.treat_as > structure.linearity())
  {
    structure = structure.treated_as(*equation.treat_as);
    for (Entry &entry : entries)
      entry.is_constant &= structure.is_constant(entry.order, entry.part);
  }
}

bool WeakForm::is_symmetric(Parts parts, int k, int i, int j) const
{
  // A stored quantity has a weight of its own.
  if (parts != Parts::stored && overlap(parts, Parts::stored))
    return is_symmetric(Parts::stored, k, i, j) &&
           is_symmetric(static_cast<Parts>(static_cast<unsigned>(parts) ^
                                           static_cast<unsigned>(Parts::stored)),
                        k, i, j);

  // The entries of the two blocks, each with the sum of those in its place.
  std::vector<std::pair<const Entry *, Scalar>> sums;
  const auto find = [&](const Measure &measure, Slot test, Slot trial)
  {
    return std::find_if(sums.begin(), sums.end(),
                        [&](const auto &sum) {
                          return sum.first->test == test && sum.first->trial == trial &&
                                 sum.first->measure == measure;
                        });
  };
  for (const Entry &entry : entries)
  {
    const std::pair fields{context.field_of(entry.test.component),
                           context.field_of(entry.trial.component)};
    if (!is_among(entry, parts) || entry.order != k ||
        (fields != std::pair{i, j} && fields != std::pair{j, i}))
      continue;
    auto sum = find(entry.measure, entry.test, entry.trial);
    if (sum == sums.end())
      sum = sums.insert(sum, {&entry, 0});
    sum->second += entry.in_time * entry.scale * entry.data;
  }
  return std::all_of(sums.begin(), sums.end(),
                     [&](const auto &sum)
                     {
                       const auto mirror =
                           find(sum.first->measure, sum.first->trial, sum.first->test);
                       return equal(sum.second, mirror == sums.end() ? 0 : mirror->second);
                     });
}

std::vector<std::string> WeakForm::describe_terms() const
{
  static constexpr std::array phrases{"a cached vector",
                                      "a cached vector times a function of time",
                                      "a constant form, whose matrix is cached",
                                      "a constant form times a function of time",
                                      "a source that is evaluated at each time",
                                      "a form that changes in time",
                                      "nonlinear, linearised as the state changes"};
  std::vector<std::string> lines;
  std::vector<std::string> done;
  for (const Term &term : terms)
  {
    if (std::count(done.begin(), done.end(), term.text) > 0)
      continue;
    done.push_back(term.text);
    std::set<std::pair<Treatment, bool>> kinds;
    for (const Term &other : terms)
      if (other.text == term.text && other.part != Parts::stored)
        kinds.emplace(treatment_of(other), other.measure.lumped_degree > 0);
    std::vector<std::string> words;
    words.reserve(kinds.size());
    for (const auto &[treatment, is_lumped] : kinds)
      words.push_back(phrases[static_cast<int>(treatment)] +
                      std::string(is_lumped ? ", lumped" : ""));
    lines.push_back(term.text + ": " + join(words, "; and "));
  }
  if (given_jacobian_differs)
    lines.emplace_back("The Jacobian given by hand is not the exact one, so stages iterate.");
  return lines;
}

std::optional<Scalar> factor_of_cached_source(const WeakForm::Term &term)
{
  if (term.coefficient.depends(form::on_unknowns) || term.measure.domain.moves() ||
      term.measure.domain.kind == form::Domain::Kind::tie)
    return std::nullopt;
  const form::Product product = separate(term.coefficient);
  return product.rest.depends(form::on_progress) ? std::nullopt : std::optional(product.factor);
}

bool is_cellwise(const form::Context &context, const Measure &measure, const Slot &test,
                 const Slot &trial)
{
  const auto is_value = [&](const Slot &slot)
  {
    return slot.index == 0 && context.support_of(slot.component).is_discontinuous &&
           !context.support_of(slot.component).is_by_moments;
  };
  return !measure.domain.has_two_sides() && is_value(test) && is_value(trial) &&
         std::ranges::all_of(context.supports,
                             [](const form::Support &support) {
                               return support.is_discontinuous || support.is_pointwise ||
                                      support.regions.empty();
                             });
}

bool is_linear(const WeakForm::Term &term)
{
  return !term.coefficient.holds_frozen() && treatment_of(term) != Treatment::nonlinear;
}

bool holds_top_derivative(const WeakForm &weak_form, const WeakForm::Term &term)
{
  return std::ranges::any_of(symbols_of(term.coefficient, form::on_unknowns),
                             [&](const Symbol &unknown)
                             {
                               return weak_form.structure.is_highest(
                                   {weak_form.context.field_of(unknown.index),
                                    unknown.order + (term.part == Parts::stored ? 1 : 0)});
                             });
}
} // namespace stepwell::fem
