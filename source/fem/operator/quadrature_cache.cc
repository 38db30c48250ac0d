#include "fem/operator/quadrature_cache.h"

#include "fem/dofs/periodicity.h"
#include "form/calculus/analysis.h"
#include "support/text.h"

#include <algorithm>

namespace stepwell::fem
{
namespace
{
Coordinates position_of(const form::Domain &domain, double t)
{
  Coordinates point{};
  std::ranges::transform(domain.point, point.begin(),
                         [&](const form::Scalar &x) { return form::evaluate(x, t); });
  return point;
}
} // namespace

void QuadratureCache::add_moving_sources(const std::vector<WeakForm::Term> &terms,
                                         const Arguments &arguments, Vector &r)
{
  VectorForm sources(layout_);
  for (const WeakForm::Term &term : terms)
  {
    const form::Domain &domain = term.measure.domain;
    const Coordinates point = position_of(domain, arguments.t);
    const auto at_the_point = [&](const form::Symbol &symbol)
    {
      return symbol.kind == form::Symbol::Kind::coordinate ? point[symbol.index]
             : symbol.kind == form::Symbol::Kind::input    ? arguments.inputs[symbol.index]
                                                           : 1;
    };
    if (const auto found = space_.at_point(point, domain.within, /*is_measure=*/true))
      sources.add(*found, {{term.test, term.coefficient}});
    else if (form::evaluate(term.coefficient, arguments.t, at_the_point) != 0)
      throw RunError(
          term.where.prefix() + "At t = " + short_text(arguments.t) + ": The point " +
          meshing::to_text(point, domain.point.size()) + " of dp() " +
          space_.say_outside(domain.within) +
          " If the source is meant to leave, switch it off by a factor such as (t < 5).");
  }
  Vector sum;
  sources.evaluate(arguments, sum);
  r.add(1, sum);
}

const BatchLists &QuadratureCache::batch_lists(const Measure &measure)
{
  for (const auto &[known, found] : batch_lists_)
    if (known == measure)
      return *found;

  const auto made = measure.lumped_degree > 0 ? lumped_batch_lists(measure)
                    : measure.exact_degree > 0
                        ? with_lower_rule(measure)
                        : space_.quadrature(measure.domain, quadrature_points_);
  return *batch_lists_.emplace_back(measure, made).second;
}

std::shared_ptr<const BatchLists> QuadratureCache::lumped_batch_lists(const Measure &measure)
{
  const NodeTable &all = layout_->nodes(measure.lumped_degree);
  const auto &[first_component, first_entries] = *all.begin();
  const Vector weights = integrals(measure.domain, first_component, measure.density);
  const auto weight_of = weights.local();

  // Nodes of no weight are left out: the term need not make sense there.
  NodeTable nodes;
  std::vector<double> masses;
  for (std::size_t node = 0; node < first_entries.size(); ++node)
    if (const double weight = weight_of[first_entries[node]]; weight != 0)
    {
      masses.push_back(weight);
      for (const auto &[component, entries] : all)
        nodes[component].push_back(entries[node]);
    }
  if (masses.empty())
    return std::make_shared<BatchLists>();
  return std::make_shared<BatchLists>(1, std::make_shared<BatchList>(layout_, nodes, masses));
}

std::shared_ptr<const BatchLists> QuadratureCache::with_lower_rule(const Measure &measure)
{
  const Rule rule = layout_->cell().exact_to(measure.exact_degree);
  const auto lists = std::make_shared<BatchLists>();
  for (const auto &batches : batch_lists({measure.domain}))
    lists->push_back(batches->geometry().is_affine()
                         ? std::make_shared<BatchList>(*batches, rule)
                         : std::make_shared<BatchList>(layout_, batches->cells(), rule));
  return lists;
}

int QuadratureCache::points_on_cell(const Measure &measure)
{
  const int degree = measure.exact_degree > 0 ? measure.exact_degree : 2 * quadrature_points_ - 1;
  int &count = points_of_degrees_[degree];
  if (count == 0)
    count = static_cast<int>(layout_->shapes()[0].exact_to(degree).points.size());
  return count;
}

int QuadratureCache::degree_of(const Integrand &integrand)
{
  using Kind = form::Symbol::Kind;
  const int most = 2 * quadrature_points_ - 1;
  const auto of_slot = [&](Slot slot)
  {
    return layout_->element(slot.component).polynomial_degree(layout_->dimension()) -
           (slot.index > 0 ? 1 : 0);
  };
  const auto of_symbol = [&](const form::Symbol &symbol)
  {
    if ((form::on(symbol.kind) & form::on_vectors) != 0 && symbol.index >= 0)
      return of_slot({symbol.index, symbol.direction + 1});
    return symbol.kind == Kind::coordinate ? 1 : 0;
  };
  const form::Scalar &coefficient = integrand.coefficient;
  auto known = std::ranges::find(degrees_, coefficient, &std::pair<form::Scalar, int>::first);
  if (known == degrees_.end())
    known = degrees_.insert(known, {coefficient, polynomial_degree(coefficient, of_symbol, most)});
  int degree = known->second;
  for (const Slot slot : integrand.slots)
    degree += of_slot(slot);
  return std::clamp(degree, 1, most);
}

void QuadratureCache::lower_rules(const std::vector<Integrand> &integrands)
{
  if (layout_->shapes().size() > 1 || !layout_->cell().simplex ||
      layout_->discretization().geometry_degree() > 1 ||
      layout_->has(ScalarElement::Family::quadrature))
    return;
  const auto may_change = [](const Measure &measure)
  { return measure.domain.kind == form::Domain::Kind::cell && measure.lumped_degree == 0; };
  // One rule serves all that has a derivative, and whatever else it is exact for.
  int of_derivatives = 1, highest = 1;
  std::vector<int> degrees;
  for (const Integrand &integrand : integrands)
  {
    degrees.push_back(may_change(*integrand.measure) ? degree_of(integrand) : 0);
    highest = std::max(highest, degrees.back());
    if (std::ranges::any_of(integrand.slots, [](Slot slot) { return slot.index > 0; }))
      of_derivatives = std::max(of_derivatives, degrees.back());
  }
  // For linear elements a point costs less than a second gather.
  if (of_derivatives > 2 || highest <= 2 || layout_->highest_degree() == 1)
    of_derivatives = highest;
  for (std::size_t i = 0; i < integrands.size(); ++i)
    if (const int degree = degrees[i] <= of_derivatives ? of_derivatives : highest;
        degrees[i] > 0 && degree < 2 * quadrature_points_ - (degree == 2 ? 1 : 2))
      integrands[i].measure->exact_degree = degree;
}

VectorForm QuadratureCache::vector_form(std::vector<WeakForm::Term> terms)
{
  std::erase_if(terms, [](const WeakForm::Term &term) { return term.measure.domain.moves(); });
  std::vector<Integrand> parts;
  for (WeakForm::Term &term : terms)
    if (!term.coefficient.is_zero())
      parts.push_back({&term.measure, term.coefficient, {term.test}});
  lower_rules(parts);

  std::vector<std::pair<Measure, VectorForm::Integrand>> integrands;
  for (const auto &term : terms)
  {
    if (term.coefficient.is_zero())
      continue;
    auto integrand = std::find_if(integrands.begin(), integrands.end(),
                                  [&](const auto &other) { return other.first == term.measure; });
    if (integrand == integrands.end())
      integrand = integrands.insert(integrand, {term.measure, {}});
    integrand->second[term.test] += term.coefficient;
  }
  VectorForm sum(layout_);
  for (const auto &[measure, integrand] : integrands)
    sum.add(batch_lists(measure), integrand);
  return sum;
}

Vector QuadratureCache::integrals(const form::Domain &domain, int component,
                                  const form::Scalar &density)
{
  VectorForm form(layout_);
  form.add(batch_lists({domain}), {{Slot{component, 0}, density}});
  Vector result;
  form.evaluate({}, result);
  return result;
}

const std::vector<std::shared_ptr<const PointData>> &
QuadratureCache::constant_data(const Measure &measure, const form::Scalar &data)
{
  for (const Table &table : tables_)
    if (table.measure == measure && table.data == data)
      return table.values;

  const Arguments none;
  const OpenArguments open(*layout_, none, {});
  Table table{measure, data};
  for (const auto &batches : batch_lists(measure))
    table.values.push_back(data == 1
                               ? nullptr
                               : std::make_shared<PointData>(std::move(
                                     PointLoop(batches, std::vector{data}).tabulate(open)[0])));
  return tables_.emplace_back(table).values;
}
} // namespace stepwell::fem
