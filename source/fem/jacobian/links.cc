#include "fem/jacobian/links.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <tuple>

namespace stepwell::fem
{
namespace
{
double neighbours_per_node(const DofLayout &layout)
{
  const ReferenceCell &cell = layout.shapes()[0];
  const int degree = layout.highest_degree();
  if (layout.has(ScalarElement::Family::discontinuous))
    return cell.n_nodes(degree) * (1 + cell.n_faces());
  // Each component counts its share.
  if (layout.has_moments())
    return (cell.dimension == 3 ? 2. : 1.3) * cell.n_nodes(degree) / (cell.dimension - 1);
  if (cell.simplex && degree > 2)
    return 1.7 * cell.n_nodes(degree) * (cell.dimension - 1);
  if (!cell.simplex)
    return std::pow(degree + 2, cell.dimension);
  if (cell.dimension == 2)
    return degree == 1 ? 7 : 11.5;
  return degree == 1 ? 15 : 28;
}

double cells_per_unknown(const DofLayout &layout)
{
  const int d = layout.shapes()[0].dimension;
  double unknowns = 0;
  for (int component = 0; component < layout.n_components(); ++component)
    unknowns += layout.element(component).is_by_moments()
                    ? std::pow(layout.degree(component), d) * (layout.shapes()[0].simplex ? d : 1)
                : layout.element(component).is_lagrange()
                    ? std::pow(layout.degree(component), d)
                    : layout.n_nodes(component) * (layout.shapes()[0].simplex ? d * (d - 1) : 1);
  return (layout.shapes()[0].simplex && d > 1 ? d * (d - 1) : 1) / unknowns;
}

/// On one cell, with dense tables.
double simplex_kernel(const std::vector<Link> &links, const DofLayout &layout)
{
  std::map<std::tuple<int, int, bool>, SlotUse> sides;
  double cost = 0;
  for (const Link &link : links)
  {
    sides[{link.n_points, link.test.component, true}].add(link.test.index);
    sides[{link.n_points, link.trial.component, false}].add(link.trial.index);
    cost += 0.1 * link.n_points;
  }
  const int d = layout.shapes()[0].dimension;
  for (const auto &[side, use] : sides)
  {
    const auto [n_points, component, is_test] = side;
    const int degree = layout.degree(component), n = layout.shapes()[0].n_nodes(degree);
    cost +=
        2 + n + 0.07 * n_points * ((use.value ? n : 0) + (use.gradient ? d * degree * degree : 0));
  }
  return cost;
}
} // namespace

Sparsity::ComponentPairs pairs_of(const std::vector<Link> &links)
{
  Sparsity::ComponentPairs pairs;
  for (const Link &link : links)
    pairs.emplace(link.test.component, link.trial.component);
  return pairs;
}

bool has_diagonal(const std::vector<Link> &links, int component)
{
  return std::ranges::any_of(links,
                             [&](const Link &link)
                             {
                               return (link.on_cells || link.test.is_outside) &&
                                      link.test.component == component &&
                                      link.trial.component == component;
                             });
}

ActionCosts costs_of(const std::vector<Link> &links, const DofLayout &layout, std::size_t n_pairs,
                     bool is_cartesian)
{
  std::vector<Link> on_cells = links;
  std::erase_if(on_cells, [](const Link &link) { return !link.on_cells || link.is_lumped; });
  const ReferenceCell &cell = layout.shapes()[0];
  const int n_nodes = cell.n_nodes(layout.highest_degree());
  const double cells = cells_per_unknown(layout), n_components = layout.n_components();

  // The data at the points come from memory, unless they are few.
  const bool is_small = layout.model().size() < 3000;
  std::set<std::pair<int, int>> tables;
  double kernel = 0, n_points = 1;
  for (const Link &link : on_cells)
  {
    n_points = std::max<double>(n_points, link.n_points);
    if (!is_small && link.table >= 0 && tables.emplace(link.table, link.n_points).second)
      kernel += 0.4 * link.n_points;
  }
  const bool is_separable = std::ranges::all_of(
      on_cells, [](const Link &link) { return link.test == link.trial && link.table < 0; });
  kernel += cell.simplex ? simplex_kernel(on_cells, layout)
                         : 1.66 * n_nodes * n_components *
                               (!is_cartesian  ? 3
                                : is_separable ? 1
                                               : 2.5);

  // Piola's map mixes all slots of all axes, and has no sum factorisation.
  if (layout.has_moments())
    kernel *= cell.simplex ? 3 : 2 * layout.highest_degree();

  const double entries = neighbours_per_node(layout) * static_cast<double>(n_pairs) / n_components;
  const double blocks = static_cast<double>(pairs_of(on_cells).size());
  return {.loop = 2.4 + cells * kernel,
          .product = 2.4 + 0.9 * entries,
          .assembly = 2 * entries + cells * blocks * n_nodes * (4 * n_nodes + 2 * n_points),
          .pattern = 15 * entries,
          .is_small = is_small};
}

LinearOperator::Traits traits_of(const std::vector<Link> &links, const DofLayout &layout,
                                 const std::function<bool(int component)> &is_solved)
{
  LinearOperator::Traits traits{.symmetric = true,
                                .nodal = true,
                                .mass_like = true,
                                .dimension = layout.shapes()[0].dimension,
                                .degree = layout.highest_degree(),
                                .on_simplices = layout.shapes()[0].simplex};
  for (const Link &link : links)
  {
    traits.symmetric &= link.is_symmetric;
    traits.nodal &= link.is_lumped || link.is_cellwise;
    traits.mass_like &= link.test == link.trial && link.test.index == 0 && !link.test.is_outside;
  }
  for (int component = 0; component < layout.n_components(); ++component)
    traits.saddle_point |= is_solved(component) && !has_diagonal(links, component);
  traits.mass_like &= !traits.saddle_point;
  traits.entries_per_row =
      std::max(1., neighbours_per_node(layout) * static_cast<double>(pairs_of(links).size()) /
                       layout.n_components());
  return traits;
}
} // namespace stepwell::fem
