#include "fem/operator/sites.h"

#include <algorithm>

namespace stepwell::fem
{
const Regions &Sites::regions(const Site &site)
{
  for (const auto &[known, found] : regions_)
    if (known == site)
      return *found;
  const auto made = site.lumped_degree > 0 ? lumped_regions(site)
                                           : space_.quadrature(site.domain, quadrature_points_);
  return *regions_.emplace_back(site, made).second;
}

std::shared_ptr<const Regions> Sites::lumped_regions(const Site &site)
{
  const NodeTable &all = layout_->nodes(site.lumped_degree);
  const auto &[first_component, first_entries] = *all.begin();
  const Vector weights = integrals(site.domain, first_component, site.density);
  const auto weight_of = weights.local();

  // Nodes of no weight are left out: the term need not make sense there.
  NodeTable nodes;
  std::vector<double> measures;
  for (std::size_t node = 0; node < first_entries.size(); ++node)
    if (const double weight = weight_of[first_entries[node]]; weight != 0)
    {
      measures.push_back(weight);
      for (const auto &[component, entries] : all)
        nodes[component].push_back(entries[node]);
    }
  if (measures.empty())
    return std::make_shared<Regions>();
  return std::make_shared<Regions>(1, std::make_shared<Region>(layout_, nodes, measures));
}

VectorForm Sites::vector_form(const std::vector<WeakForm::Term> &terms)
{
  std::vector<std::pair<Site, VectorForm::Integrand>> integrands;
  for (const auto &term : terms)
  {
    if (term.coefficient.is_zero())
      continue;
    auto integrand = std::find_if(integrands.begin(), integrands.end(),
                                  [&](const auto &other) { return other.first == term.site; });
    if (integrand == integrands.end())
      integrand = integrands.insert(integrand, {term.site, {}});
    integrand->second[term.test] += term.coefficient;
  }
  VectorForm sum(layout_);
  for (const auto &[site, integrand] : integrands)
    sum.add(regions(site), integrand);
  return sum;
}

Vector Sites::integrals(const form::Domain &domain, int component, const form::Scalar &density)
{
  VectorForm form(layout_);
  form.add(regions({domain}), {{Slot{component, 0}, density}});
  Vector result;
  form.evaluate({}, result);
  return result;
}

const std::vector<std::shared_ptr<const PointData>> &Sites::constant_data(const Site &site,
                                                                          const form::Scalar &data)
{
  for (const Table &table : tables_)
    if (table.site == site && table.data == data)
      return table.values;

  const Arguments none;
  const OpenArguments open(*layout_, none, {});
  Table table{site, data};
  for (const auto &region : regions(site))
    table.values.push_back(data == 1
                               ? nullptr
                               : std::make_shared<PointData>(std::move(
                                     PointLoop(region, std::vector{data}).tabulate(open)[0])));
  return tables_.emplace_back(table).values;
}
} // namespace stepwell::fem
