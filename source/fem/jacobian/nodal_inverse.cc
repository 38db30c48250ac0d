#include "fem/jacobian/nodal_inverse.h"

#include "algebra/entrywise.h"
#include "algebra/gauss_jordan.h"
#include "support/collectives.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>
#include <utility>

namespace stepwell::fem
{
namespace
{
constexpr std::uint32_t absent = std::numeric_limits<std::uint32_t>::max();

bool is_diagonal(const LinearOperator &map, const Vector &diagonal)
{
  Vector x = diagonal, image;
  for (std::uint64_t index = 0; double &entry : x.local())
    entry = 2 + algebra::scattered(index++);
  map.apply(x, image);
  bool differs = false;
  for (std::size_t i = 0; i < x.local().size(); ++i)
    differs |= std::abs(image.local()[i] - diagonal.local()[i] * x.local()[i]) >
               1e-13 * std::abs(image.local()[i]);
  return !mpi::any(differs, x.communicator());
}
} // namespace

void NodalInverse::add_groups(bool couples_components)
{
  std::set<int> degrees;
  bool has_cells = false;
  for (int component = 0; component < layout_.n_components(); ++component)
  {
    if (layout_.element(component).is_lagrange())
    {
      degrees.insert(layout_.element(component).code());
      continue;
    }
    if (layout_.element(component).is_by_moments())
      continue;
    if (!std::exchange(has_cells, true) || !couples_components)
      groups_.push_back({.n_nodes = layout_.discretization().n_cells()});
    const std::span<const std::uint32_t> entries =
        layout_.discretization().entries_of_cells(component);
    std::vector<int> counts;
    for (const ReferenceCell &shape : layout_.shapes())
      counts.push_back(layout_.element(component).n_nodes(shape));
    for (int node = 0; node < layout_.n_nodes(component); ++node)
    {
      std::vector<std::uint32_t> &member =
          groups_.back().entries.emplace_back(groups_.back().n_nodes);
      for (std::size_t cell = 0; cell < member.size(); ++cell)
        member[cell] = layout_.discretization().lives(component, cell) &&
                               node < counts[layout_.discretization().shape_number(cell)]
                           ? entries[cell * layout_.n_nodes(component) + node]
                           : absent;
    }
  }
  for (const int degree : degrees)
  {
    Group &group = groups_.emplace_back();
    for (const auto &[component, entries] : layout_.nodes(degree))
      group.n_nodes = group.entries.emplace_back(entries).size();
  }
}

void NodalInverse::probe(const LinearOperator &map)
{
  Vector unit = layout_.model(), image = unit;
  std::size_t widest = 0;
  for (Group &group : groups_)
  {
    widest = std::max(widest, group.entries.size());
    group.inverses.resize(group.n_nodes * group.entries.size() * group.entries.size());
  }
  // The image of ones in a member holds that column of every node's block.
  for (std::size_t column = 0; column < widest; ++column)
  {
    unit.fill(0);
    for (const Group &group : groups_)
      for (std::size_t node = 0; column < group.entries.size() && node < group.n_nodes; ++node)
        if (const std::uint32_t entry = group.entries[column][node]; entry != absent)
          unit.local()[entry] = 1;
    map.apply(unit, image);
    const auto out = image.local();
    for (Group &group : groups_)
      for (std::size_t node = 0, n = group.entries.size(); column < n && node < group.n_nodes;
           ++node)
        for (std::size_t row = 0; row < n; ++row)
          group.inverses[(node * n + row) * n + column] =
              group.entries[row][node] != absent ? out[group.entries[row][node]] : row == column;
  }
}

NodalInverse::NodalInverse(const DofLayout &layout, const LinearOperator &map,
                           bool couples_components)
    : layout_(layout)
{
  const bool has_cells = layout.has(ScalarElement::Family::discontinuous);
  Vector diagonal;
  if (has_cells || !couples_components)
  {
    diagonal = layout.model();
    map.diagonal(diagonal);
  }
  if (has_cells ? is_diagonal(map, diagonal) : !couples_components)
    groups_.push_back({{}, layout.n_own(), {diagonal.local().begin(), diagonal.local().end()}});
  else
  {
    add_groups(couples_components);
    probe(map);
  }

  bool is_singular = false;
  for (Group &group : groups_)
  {
    const std::size_t n = std::max<std::size_t>(group.entries.size(), 1);
    algebra::GaussJordan<double> elimination(n);
    for (std::size_t node = 0; node < group.n_nodes; ++node)
      is_singular |= !elimination.invert({&group.inverses[node * n * n], n * n});
  }
  if (mpi::any(is_singular, layout.communicator()))
    throw SolverError("The lumped or discontinuous mass and reaction give a system that is "
                      "singular or not finite at some node. Give every field a mass that is "
                      "nowhere zero, or take a shorter step.");
}

void NodalInverse::apply(const Vector &b, Vector &x) const
{
  layout_.require_layout(b);
  if (x.size() != b.size())
    x.reinit(b);
  const double *in = b.local().data();
  double *out = x.local().data();
  // A field by moments is in no group: its rows are the identity's.
  if (layout_.has_moments())
    std::copy_n(in, layout_.n_own(), out);
  if (!groups_[0].entries.empty())
    for (const std::uint32_t entry : layout_.idle_entries())
      out[entry] = in[entry];
  for (const Group &group : groups_)
  {
    const double *inverse = group.inverses.data();
    const std::size_t n = group.entries.size();
    if (n == 0)
    {
#pragma omp simd
      for (std::size_t i = 0; i < group.n_nodes; ++i)
        out[i] = inverse[i] * in[i];
      continue;
    }
    std::vector<double> right(n);
    for (std::size_t node = 0; node < group.n_nodes; ++node)
    {
      for (std::size_t column = 0; column < n; ++column)
        right[column] = group.entries[column][node] != absent ? in[group.entries[column][node]] : 0;
      for (std::size_t row = 0; row < n; ++row)
      {
        double sum = 0;
        for (const double value : right)
          sum += *inverse++ * value;
        if (group.entries[row][node] != absent)
          out[group.entries[row][node]] = sum;
      }
    }
  }
}
} // namespace stepwell::fem
