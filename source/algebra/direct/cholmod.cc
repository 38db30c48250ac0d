#include "algebra/direct/factors.h"

#if STEPWELL_WITH_CHOLMOD

#include "algebra/direct/dissection.h"
#include "algebra/direct/substitution.h"
#include "algebra/huge_pages.h"

#include <cholmod.h>

#include <algorithm>

namespace stepwell::algebra
{
namespace
{
/// A factor, with the settings and work space that CHOLMOD keeps beside it.
class Cholesky : public Factors
{
public:
  Cholesky()
  {
    cholmod_start(&common_);
    common_.print = 0;
    common_.final_ll = 1;
    common_.grow2 = 0;
    common_.quick_return_if_not_posdef = 1;
  }

  ~Cholesky() override
  {
    cholmod_free_factor(&factor_, &common_);
    cholmod_finish(&common_);
  }

  /// CHOLMOD compares @p order with its own, and takes the one with less fill.
  void analyze(cholmod_sparse &matrix, std::vector<int> order, bool many_solves)
  {
    // In a sparser factor, the calls for each supernode cost more than BLAS saves.
    common_.supernodal_switch = 100;
    // Zeros that merge supernodes speed up the factorisation, and slow down every solve.
    if (many_solves)
    {
      common_.nrelax[0] = 8;
      common_.zrelax[0] = 0.1;
      common_.zrelax[1] = 0.05;
      common_.zrelax[2] = 0.02;
    }

    factor_ = cholmod_analyze_p(&matrix, order.data(), nullptr, 0, &common_);
    check();
    cholmod_free_work(&common_);
  }

  bool factorize(cholmod_sparse &matrix, const Cholesky &symbolic)
  {
    factor_ = cholmod_copy_factor(symbolic.factor_, &common_);
    check();
    if (factor_->is_super)
    {
      cholmod_change_factor(CHOLMOD_REAL, 1, 1, 1, 1, factor_, &common_);
      check();
      prefer_huge_pages(static_cast<double *>(factor_->x), factor_->xsize);
    }
    cholmod_factorize(&matrix, factor_, &common_);
    check();
    cholmod_free_work(&common_);
    if (factor_->minor < factor_->n)
      return false;
    pack();
    return true;
  }

  void solve(std::span<double> x) override
  {
    const int *const order = static_cast<const int *>(factor_->Perm);
    permuted_.resize(x.size());

    for (std::size_t i = 0; i < x.size(); ++i)
      permuted_[i] = x[order[i]];
    substitution_.solve(static_cast<const double *>(factor_->x), permuted_.data());
    for (std::size_t i = 0; i < x.size(); ++i)
      x[order[i]] = permuted_[i];
  }

  std::size_t memory() const override { return common_.memory_inuse; }

private:
  static const int *integers(const void *array) { return static_cast<const int *>(array); }

  void pack_supernodes(double *values)
  {
    const int *const columns = integers(factor_->super), *const rows = integers(factor_->pi);
    std::vector<int> diagonals;
    for (std::size_t s = 0; s < factor_->nsuper; ++s)
    {
      const Substitution::Supernode node{columns[s + 1] - columns[s], rows[s + 1] - rows[s],
                                         integers(factor_->s) + rows[s]};
      diagonals.resize(node.n_columns);
      for (int j = 0; j < node.n_columns; ++j)
        diagonals[j] = integers(factor_->px)[s] + j * (node.n_rows + 1);
      substitution_.append(node, diagonals, values);
    }
  }

  /// A column whose first row below the diagonal is the next column has no row that this lacks.
  void pack_columns(double *values)
  {
    const int *const starts = integers(factor_->p), *const counts = integers(factor_->nz);
    const int *const rows = integers(factor_->i);
    const int n = factor_->n;
    for (int first = 0, end = 1; first < n; first = end++)
    {
      while (end < n && counts[end - 1] == counts[end] + 1 && rows[starts[end - 1] + 1] == end)
        ++end;
      substitution_.append({end - first, counts[first], rows + starts[first]},
                           {starts + first, starts + end}, values);
    }
  }

  /// After this, CHOLMOD can do nothing with the factor but free it.
  void pack()
  {
    if (factor_->is_super)
      pack_supernodes(static_cast<double *>(factor_->x));
    else
      pack_columns(static_cast<double *>(factor_->x));
    std::size_t size = factor_->is_super ? factor_->xsize : factor_->nzmax;
    factor_->x = cholmod_realloc(substitution_.size() + Substitution::slack, sizeof(double),
                                 factor_->x, &size, &common_);
    check();
    std::fill_n(static_cast<double *>(factor_->x) + substitution_.size(), Substitution::slack, 0.0);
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
  Substitution substitution_;
  std::vector<double> permuted_;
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
    analysis->analyze(view, dissection_order(matrix), many_solves);
    symbolic = analysis;
  }
  auto factors = std::make_unique<Cholesky>();
  if (!factors->factorize(view, *static_cast<const Cholesky *>(symbolic.get())))
    return nullptr;
  return factors;
}
} // namespace stepwell::algebra

#endif
