#include "algebra/direct/factors.h"

#if STEPWELL_WITH_CHOLMOD

#include <cholmod.h>

#include <algorithm>

namespace stepwell::algebra
{
namespace
{
/// Consecutive columns of L that share their rows, stored densely by columns. The first rows are
/// those of its own triangle.
struct Supernode
{
  int n_columns, n_rows;
  const int *rows;
  const double *values;

  const double *column(int j) const { return values + static_cast<std::size_t>(j) * n_rows; }
};

/// This supernode's part of x = L^-1 x, four columns at a time.
void forward(const Supernode node, double *x, double *front)
{
  const int n = node.n_rows;
  for (int i = 0; i < n; ++i)
    front[i] = x[node.rows[i]];
  int j = 0;
  for (; j + 4 <= node.n_columns; j += 4)
  {
    const double *const a = node.column(j), *const b = a + n, *const c = b + n, *const d = c + n;
    const double p = front[j] /= a[j];
    const double q = front[j + 1] = (front[j + 1] - p * a[j + 1]) / b[j + 1];
    const double r = front[j + 2] = (front[j + 2] - p * a[j + 2] - q * b[j + 2]) / c[j + 2];
    const double s = front[j + 3] =
        (front[j + 3] - p * a[j + 3] - q * b[j + 3] - r * c[j + 3]) / d[j + 3];
#pragma omp simd
    for (int i = j + 4; i < n; ++i)
      front[i] -= p * a[i] + q * b[i] + r * c[i] + s * d[i];
  }
  for (; j < node.n_columns; ++j)
  {
    const double *const a = node.column(j);
    const double p = front[j] /= a[j];
#pragma omp simd
    for (int i = j + 1; i < n; ++i)
      front[i] -= p * a[i];
  }
  for (int i = 0; i < n; ++i)
    x[node.rows[i]] = front[i];
}

/// This supernode's part of x = L^-T x.
void backward(const Supernode node, double *x, double *front)
{
  const int n = node.n_rows;
  for (int i = 0; i < n; ++i)
    front[i] = x[node.rows[i]];
  // The columns are read in falling order, which the processor does not foresee.
  const auto prefetch_below = [&](const double *start, int count)
  {
    for (int i = count; i > 0; i -= 8)
      __builtin_prefetch(start + i - std::max(count, 1024));
  };
  int j = node.n_columns;
  while (j % 4 != 0)
  {
    const double *const a = node.column(--j);
    prefetch_below(a, n);
    double p = 0;
#pragma omp simd reduction(+ : p)
    for (int i = j + 1; i < n; ++i)
      p += a[i] * front[i];
    front[j] = (front[j] - p) / a[j];
  }
  for (j -= 4; j >= 0; j -= 4)
  {
    const double *const a = node.column(j), *const b = a + n, *const c = b + n, *const d = c + n;
    prefetch_below(a, 4 * n);
    double p = 0, q = 0, r = 0, s = 0;
#pragma omp simd reduction(+ : p, q, r, s)
    for (int i = j + 4; i < n; ++i)
    {
      p += a[i] * front[i];
      q += b[i] * front[i];
      r += c[i] * front[i];
      s += d[i] * front[i];
    }
    s = front[j + 3] = (front[j + 3] - s) / d[j + 3];
    r = front[j + 2] = (front[j + 2] - r - s * c[j + 3]) / c[j + 2];
    q = front[j + 1] = (front[j + 1] - q - s * b[j + 3] - r * b[j + 2]) / b[j + 1];
    front[j] = (front[j] - p - s * a[j + 3] - r * a[j + 2] - q * a[j + 1]) / a[j];
  }
  for (int i = 0; i < node.n_columns; ++i)
    x[node.rows[i]] = front[i];
}

/// A factor, with the settings and work space that CHOLMOD keeps beside it.
class Cholesky : public Factors
{
public:
  Cholesky()
  {
    cholmod_start(&common_);
    common_.print = 0;
    common_.supernodal = CHOLMOD_SUPERNODAL;
    common_.quick_return_if_not_posdef = 1;
  }

  ~Cholesky() override
  {
    cholmod_free_factor(&factor_, &common_);
    cholmod_finish(&common_);
  }

  void analyze(cholmod_sparse &matrix, bool many_solves)
  {
    // Zeros that merge supernodes speed up the factorisation, and slow down every solve.
    if (many_solves)
    {
      common_.nrelax[0] = 2;
      common_.zrelax[0] = 0.1;
      common_.zrelax[1] = 0.05;
      common_.zrelax[2] = 0.02;
    }
    factor_ = cholmod_analyze(&matrix, &common_);
    check();
    cholmod_free_work(&common_);
  }

  bool factorize(cholmod_sparse &matrix, const Cholesky &symbolic)
  {
    factor_ = cholmod_copy_factor(symbolic.factor_, &common_);
    check();
    cholmod_factorize(&matrix, factor_, &common_);
    check();
    cholmod_free_work(&common_);
    return factor_->minor == factor_->n;
  }

  /// CHOLMOD's own solve calls BLAS for each supernode, most of which are tiny, or else reads an
  /// index for each entry. These loops do neither.
  void solve(std::span<double> x) override
  {
    const int *const order = static_cast<const int *>(factor_->Perm);
    permuted_.resize(x.size());
    front_.resize(x.size());
    for (std::size_t i = 0; i < x.size(); ++i)
      permuted_[i] = x[order[i]];
    for (std::size_t s = 0; s < factor_->nsuper; ++s)
      forward(supernode(s), permuted_.data(), front_.data());
    for (std::size_t s = factor_->nsuper; s-- > 0;)
      backward(supernode(s), permuted_.data(), front_.data());
    for (std::size_t i = 0; i < x.size(); ++i)
      x[order[i]] = permuted_[i];
  }

  std::size_t memory() const override { return common_.memory_inuse; }

private:
  Supernode supernode(std::size_t s) const
  {
    const int *const columns = static_cast<const int *>(factor_->super);
    const int *const rows = static_cast<const int *>(factor_->pi);
    return {columns[s + 1] - columns[s], rows[s + 1] - rows[s],
            static_cast<const int *>(factor_->s) + rows[s],
            static_cast<const double *>(factor_->x) + static_cast<const int *>(factor_->px)[s]};
  }

  void check() const
  {
    const int status = common_.status;
    if (status < CHOLMOD_OK)
      throw_package_failure("CHOLMOD",
                            status == CHOLMOD_OUT_OF_MEMORY || status == CHOLMOD_TOO_LARGE, status);
  }

  cholmod_common common_{};
  cholmod_factor *factor_ = nullptr;
  std::vector<double> permuted_, front_;
};
} // namespace

std::unique_ptr<Factors> factorize_by_cholmod(const CompressedRows &matrix, bool many_solves,
                                              Symbolic &symbolic)
{
  // The rows of a symmetric matrix are its columns. CHOLMOD reads one triangle, and writes nothing.
  cholmod_sparse view{};
  view.nrow = view.ncol = matrix.size;
  view.nzmax = matrix.values.size();
  view.p = const_cast<int *>(matrix.starts.data());
  view.i = const_cast<int *>(matrix.columns.data());
  view.x = const_cast<double *>(matrix.values.data());
  view.stype = 1;
  view.itype = CHOLMOD_INT;
  view.xtype = CHOLMOD_REAL;
  view.dtype = CHOLMOD_DOUBLE;
  view.sorted = view.packed = 1;

  if (!symbolic)
  {
    auto analysis = std::make_shared<Cholesky>();
    analysis->analyze(view, many_solves);
    symbolic = analysis;
  }
  auto factors = std::make_unique<Cholesky>();
  if (!factors->factorize(view, *static_cast<const Cholesky *>(symbolic.get())))
    return nullptr;
  return factors;
}
} // namespace stepwell::algebra

#endif
