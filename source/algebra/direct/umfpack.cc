#include "algebra/direct/factors.h"

#if STEPWELL_WITH_UMFPACK

#include <umfpack.h>

#include <array>

namespace stepwell::algebra
{
namespace
{
/// With 32-bit indices UMFPACK could use no more than 2 GB.
using Index = SuiteSparse_long;

void check(Index status)
{
  if (status < UMFPACK_OK)
    throw_package_failure("UMFPACK", status == UMFPACK_ERROR_out_of_memory,
                          static_cast<int>(status));
}

/// UMFPACK takes the rows for columns, so these are the factors of the transpose.
class Lu : public Factors
{
public:
  Lu()
  {
    umfpack_dl_defaults(control_.data());
    // Left to itself, it takes the zero diagonal of a saddle point for a sign of an unsymmetric
    // pattern, and orders for much more fill.
    control_[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;
    control_[UMFPACK_ORDERING] = UMFPACK_ORDERING_CHOLMOD;
    // The caller scales and refines.
    control_[UMFPACK_SCALE] = UMFPACK_SCALE_NONE;
    control_[UMFPACK_IRSTEP] = 0;
  }

  ~Lu() override { umfpack_dl_free_numeric(&numeric_); }

  bool factorize(const CompressedRows &matrix, Symbolic &symbolic)
  {
    const std::vector<Index> starts(matrix.starts.begin(), matrix.starts.end());
    const std::vector<Index> columns(matrix.columns.begin(), matrix.columns.end());
    if (!symbolic)
    {
      void *analysis = nullptr;
      const auto analyze = [&]
      {
        return umfpack_dl_symbolic(matrix.size, matrix.size, starts.data(), columns.data(), nullptr,
                                   &analysis, control_.data(), nullptr);
      };
      if (analyze() != UMFPACK_OK)
      {
        // This UMFPACK may have been built without CHOLMOD and METIS.
        control_[UMFPACK_ORDERING] = UMFPACK_ORDERING_AMD;
        check(analyze());
      }
      symbolic = Symbolic(analysis, [](void *object) { umfpack_dl_free_symbolic(&object); });
    }

    std::array<double, UMFPACK_INFO> info{};
    const Index status =
        umfpack_dl_numeric(starts.data(), columns.data(), matrix.values.data(), symbolic.get(),
                           &numeric_, control_.data(), info.data());
    check(status);
    memory_ = static_cast<std::size_t>(info[UMFPACK_NUMERIC_SIZE] * info[UMFPACK_SIZE_OF_UNIT]);
    index_scratch_.resize(matrix.size);
    scratch_.resize(matrix.size);
    return status != UMFPACK_WARNING_singular_matrix;
  }

  void solve(std::span<double> x, bool transposed) override
  {
    right_.assign(x.begin(), x.end());
    check(umfpack_dl_wsolve(transposed ? UMFPACK_A : UMFPACK_At, nullptr, nullptr, nullptr,
                            x.data(), right_.data(), numeric_, control_.data(), nullptr,
                            index_scratch_.data(), scratch_.data()));
  }

  std::size_t memory() const override { return memory_; }

private:
  std::array<double, UMFPACK_CONTROL> control_{};
  void *numeric_ = nullptr;
  std::size_t memory_ = 0;
  std::vector<Index> index_scratch_;
  std::vector<double> scratch_, right_;
};
} // namespace

std::unique_ptr<Factors> factorize_by_umfpack(const CompressedRows &matrix, Symbolic &symbolic)
{
  auto factors = std::make_unique<Lu>();
  if (!factors->factorize(matrix, symbolic))
    return nullptr;
  return factors;
}
} // namespace stepwell::algebra

#endif
