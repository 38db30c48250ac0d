// A supernode is stored as panels of up to four columns. A panel holds its triangle by columns,
// with the diagonal inverted, and then the rows below in groups of four, each group by columns.
#include "algebra/direct/substitution.h"

#include <algorithm>
#include <array>

namespace stepwell::algebra
{
namespace
{
constexpr int width = 4;
using Group = double __attribute__((vector_size(width * sizeof(double)), aligned(sizeof(double))));

/// How far ahead of a sweep the values are fetched.
constexpr std::ptrdiff_t lead = 512;

const Group &group_at(const double *values)
{
  return *reinterpret_cast<const Group *>(values);
}

/// A panel's part of x = L^-1 x, for k columns and @p below rows under their triangle. It returns
/// the panel's end. The last group of rows is filled up with whatever follows, so it spoils the
/// entries of x just beyond.
template <int k>
const double *forward(const double *a, double *x, int below)
{
  std::array<double, k> solved;
  std::copy_n(x, k, solved.begin());
#pragma GCC unroll 4
  for (int j = 0; j < k; ++j)
  {
    x[j] = solved[j] *= *a++;
#pragma GCC unroll 4
    for (int i = j + 1; i < k; ++i)
      solved[i] -= solved[j] * *a++;
  }
  for (x += k; below > 0; below -= width, x += width)
  {
    Group rows = group_at(x);
#pragma GCC unroll 4
    for (int j = 0; j < k; ++j, a += std::min(below, width))
    {
      __builtin_prefetch(a + lead);
      rows -= solved[j] * group_at(a);
    }
    *reinterpret_cast<Group *>(x) = rows;
  }
  return a;
}

/// The same for x = L^-T x, from the panel's end to its start. The entries just beyond x are zero.
template <int k>
const double *backward(const double *a, double *x, int below)
{
  Group sums[k] = {};
  for (int count = (below + width - 1) % width + 1; below > 0; count = width)
  {
    below -= count;
    const Group rows = group_at(x + k + below);
#pragma GCC unroll 4
    for (int j = k - 1; j >= 0; --j)
    {
      a -= count;
      __builtin_prefetch(a - lead);
      sums[j] += rows * group_at(a);
    }
  }
  std::array<double, k> solved;
#pragma GCC unroll 4
  for (int j = k - 1; j >= 0; --j)
  {
    solved[j] = x[j] - ((sums[j][0] + sums[j][2]) + (sums[j][1] + sums[j][3]));
#pragma GCC unroll 4
    for (int i = k - 1; i > j; --i)
      solved[j] -= solved[i] * *--a;
    x[j] = solved[j] *= *--a;
  }
  return a;
}

const double *forward(const Substitution::Supernode node, const double *a, double *x, double *front)
{
  const int columns = node.n_columns, n = node.n_rows, *const rows = node.rows;
  if (columns == 1)
  {
    const double solved = x[rows[0]] *= a[0];
    for (int i = 1; i < n; ++i)
      x[rows[i]] -= solved * a[i];
    return a + n;
  }

  for (int i = 0; i < n; ++i)
    front[i] = x[rows[i]];
  int j = 0;
  for (; j + width <= columns; j += width)
    a = forward<width>(a, front + j, n - j - width);
  a = columns - j == 1   ? forward<1>(a, front + j, n - columns)
      : columns - j == 2 ? forward<2>(a, front + j, n - columns)
      : columns - j == 3 ? forward<3>(a, front + j, n - columns)
                         : a;
  for (int i = 0; i < n; ++i)
    x[rows[i]] = front[i];
  return a;
}

const double *backward(const Substitution::Supernode node, const double *a, double *x,
                       double *front)
{
  const int columns = node.n_columns, n = node.n_rows, *const rows = node.rows;
  if (columns == 1)
  {
    a -= n;
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 1; i < n; ++i)
      sum += x[rows[i]] * a[i];
    x[rows[0]] = (x[rows[0]] - sum) * a[0];
    return a;
  }

  for (int i = 0; i < n; ++i)
    front[i] = x[rows[i]];
  std::fill_n(front + n, width, 0.0);
  int j = columns / width * width;
  a = columns - j == 1   ? backward<1>(a, front + j, n - columns)
      : columns - j == 2 ? backward<2>(a, front + j, n - columns)
      : columns - j == 3 ? backward<3>(a, front + j, n - columns)
                         : a;
  for (j -= width; j >= 0; j -= width)
    a = backward<width>(a, front + j, n - j - width);
  for (int i = 0; i < columns; ++i)
    x[rows[i]] = front[i];
  return a;
}
} // namespace

void Substitution::append(Supernode node, std::span<const int> diagonals, double *values)
{
  nodes_.push_back(node);
  const std::size_t n = node.n_rows;
  front_.resize(std::max(front_.size(), n + width));

  double *out = values + size_;
  for (int first = 0; first < node.n_columns; first += width)
  {
    const std::size_t k = std::min(width, node.n_columns - first);
    panel_.resize(k * n);
    for (std::size_t j = 0; j < k; ++j)
      std::copy_n(values + diagonals[first + j], n - first - j, &panel_[j * n + first + j]);
    for (std::size_t j = 0; j < k; ++j)
    {
      const double *diagonal = &panel_[j * n + first + j];
      *out++ = 1 / *diagonal;
      out = std::copy(diagonal + 1, diagonal + (k - j), out);
    }
    for (std::size_t row = first + k; row < n; row += width)
      for (std::size_t j = 0; j < k; ++j)
        for (std::size_t i = row; i < std::min(row + width, n); ++i)
          *out++ = panel_[j * n + i];
  }
  size_ = out - values;
}

void Substitution::solve(const double *values, double *x)
{
  for (const Supernode &node : nodes_)
    values = forward(node, values, x, front_.data());
  for (auto node = nodes_.rbegin(); node != nodes_.rend(); ++node)
    values = backward(*node, values, x, front_.data());
}
} // namespace stepwell::algebra
