#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace stepwell::algebra
{
/// Solves with a supernodal Cholesky factor. CHOLMOD's own solve calls BLAS for each supernode,
/// most of which are tiny, or else reads an index for each entry. This one rearranges the values so
/// that each sweep reads them as one stream, at the speed of the memory.
class Substitution
{
public:
  /// Consecutive columns of L that share their rows. The first rows are those of its own triangle.
  struct Supernode
  {
    int n_columns;
    int n_rows;
    const int *rows;
  };

  /// solve() reads this many values beyond the packed ones. They must be finite.
  static constexpr std::size_t slack = 4;

  /// Appends the next supernode, whose column j has its diagonal at values[diagonals[j]], and the
  /// rest after that. It moves them towards the front, and so overwrites no later column.
  void append(Supernode node, std::span<const int> diagonals, double *values);

  /// The number of packed values.
  std::size_t size() const { return size_; }

  /// x = (L L^T)^-1 x
  void solve(const double *values, double *x);

private:
  std::vector<Supernode> nodes_;
  std::size_t size_ = 0;
  std::vector<double> front_, panel_;
};
} // namespace stepwell::algebra
