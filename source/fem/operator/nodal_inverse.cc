#include "fem/operator/nodal_inverse.h"

#include "algebra/parallel.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace stepwell::fem
{
namespace
{
/// Gauss-Jordan elimination in place, with row pivoting. LAPACK's call costs more than all of this
/// at the sizes of a node. Returns whether the inverse is finite.
bool invert(double *a, std::size_t n, std::vector<std::size_t> &pivots)
{
  for (std::size_t k = 0; k < n; ++k)
  {
    pivots[k] = k;
    for (std::size_t i = k + 1; i < n; ++i)
      if (std::abs(a[i * n + k]) > std::abs(a[pivots[k] * n + k]))
        pivots[k] = i;
    if (pivots[k] != k)
      std::swap_ranges(a + k * n, a + (k + 1) * n, a + pivots[k] * n);

    const double reciprocal = 1 / std::exchange(a[k * n + k], 1);
    for (std::size_t j = 0; j < n; ++j)
      a[k * n + j] *= reciprocal;
    for (std::size_t i = 0; i < n; ++i)
      if (i != k)
      {
        const double factor = std::exchange(a[i * n + k], 0);
        for (std::size_t j = 0; j < n; ++j)
          a[i * n + j] -= factor * a[k * n + j];
      }
  }
  for (std::size_t k = n; k-- > 0;)
    for (std::size_t i = 0; i < n; ++i)
      std::swap(a[i * n + k], a[i * n + pivots[k]]);
  return std::all_of(a, a + n * n, [](double entry) { return std::isfinite(entry); });
}
} // namespace

NodalInverse::NodalInverse(const DofLayout &layout, const LinearOperator &map,
                           bool couples_components)
    : layout_(layout)
{
  Vector unit = layout.model();
  Vector image = layout.model();
  if (!couples_components)
  {
    map.diagonal(image);
    groups_.push_back({{}, layout.n_own(), {image.local().begin(), image.local().end()}});
  }
  std::set<int> degrees;
  for (int component = 0; couples_components && component < layout.n_components(); ++component)
    degrees.insert(layout.degree(component));
  for (const int degree : degrees)
  {
    Group &group = groups_.emplace_back();
    for (const auto &[component, entries] : layout.nodes(degree))
    {
      group.entries.push_back(entries.data());
      group.n_nodes = entries.size();
    }
    // The image of ones in a component holds that column of every node's block.
    const std::size_t n = group.entries.size();
    group.inverses.resize(group.n_nodes * n * n);
    for (std::size_t column = 0; column < n; ++column)
    {
      unit.fill(0);
      const auto in = unit.local();
      for (std::size_t node = 0; node < group.n_nodes; ++node)
        in[group.entries[column][node]] = 1;
      map.apply(unit, image);
      const auto out = image.local();
      for (std::size_t node = 0; node < group.n_nodes; ++node)
        for (std::size_t row = 0; row < n; ++row)
          group.inverses[(node * n + row) * n + column] = out[group.entries[row][node]];
    }
  }

  bool is_singular = false;
  for (Group &group : groups_)
  {
    const std::size_t n = std::max<std::size_t>(group.entries.size(), 1);
    std::vector<std::size_t> pivots(n);
    for (std::size_t node = 0; node < group.n_nodes; ++node)
      is_singular |= !invert(&group.inverses[node * n * n], n, pivots);
  }
  if (algebra::any(is_singular, layout.communicator()))
    throw SolverError("The lumped mass and reaction give a system that is singular or not finite "
                      "at some node. Give every field a mass that is nowhere zero, or take a "
                      "shorter step.");
}

void NodalInverse::apply(const Vector &b, Vector &x) const
{
  layout_.require_layout(b);
  if (x.size() != b.size())
    x.reinit(b);
  const double *in = b.local().data();
  double *out = x.local().data();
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
        right[column] = in[group.entries[column][node]];
      for (std::size_t row = 0; row < n; ++row)
      {
        double sum = 0;
        for (const double value : right)
          sum += *inverse++ * value;
        out[group.entries[row][node]] = sum;
      }
    }
  }
}
} // namespace stepwell::fem
