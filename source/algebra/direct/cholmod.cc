#include "algebra/direct/factors.h"

#if STEPWELL_WITH_CHOLMOD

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
    // L D L' would go through an indefinite matrix without pivoting.
    common_.final_ll = 1;
    common_.quick_return_if_not_posdef = 1;
  }

  ~Cholesky() override
  {
    for (cholmod_dense **dense : {&solution_, &permuted_, &scratch_})
      cholmod_free_dense(dense, &common_);
    cholmod_free_factor(&factor_, &common_);
    cholmod_finish(&common_);
  }

  void analyze(cholmod_sparse &matrix)
  {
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
    if (factor_->minor < factor_->n)
      return false;

    // With short columns, as in 2D, a solve spends its time calling BLAS for small supernodes.
    if (factor_->is_super && symbolic.common_.lnz < 150.0 * static_cast<double>(factor_->n))
    {
      cholmod_change_factor(CHOLMOD_REAL, /*to_ll=*/1, /*to_super=*/0, /*to_packed=*/1,
                            /*to_monotonic=*/1, factor_, &common_);
      check();
      cholmod_resymbol(&matrix, nullptr, 0, /*pack=*/1, factor_, &common_);
      check();
    }
    cholmod_free_work(&common_);
    return true;
  }

  void solve(std::span<double> x) override
  {
    cholmod_dense right{};
    right.nrow = right.nzmax = right.d = x.size();
    right.ncol = 1;
    right.x = x.data();
    right.xtype = CHOLMOD_REAL;
    right.dtype = CHOLMOD_DOUBLE;
    cholmod_solve2(CHOLMOD_A, factor_, &right, nullptr, &solution_, nullptr, &permuted_, &scratch_,
                   &common_);
    check();
    std::copy_n(static_cast<const double *>(solution_->x), x.size(), x.begin());
  }

  std::size_t memory() const override { return common_.memory_inuse; }

private:
  void check() const
  {
    const int status = common_.status;
    if (status < CHOLMOD_OK)
      throw_package_failure("CHOLMOD", status == CHOLMOD_OUT_OF_MEMORY || status == CHOLMOD_TOO_LARGE,
                            status);
  }

  cholmod_common common_{};
  cholmod_factor *factor_ = nullptr;
  cholmod_dense *solution_ = nullptr, *permuted_ = nullptr, *scratch_ = nullptr;
};
} // namespace

std::unique_ptr<Factors> factorize_by_cholmod(const CompressedRows &matrix, Symbolic &symbolic)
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
    analysis->analyze(view);
    symbolic = analysis;
  }
  auto factors = std::make_unique<Cholesky>();
  if (!factors->factorize(view, *static_cast<const Cholesky *>(symbolic.get())))
    return nullptr;
  return factors;
}
} // namespace stepwell::algebra

#endif
