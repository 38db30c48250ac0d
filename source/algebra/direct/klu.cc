#include "algebra/direct/factors.h"

#include <Amesos_Klu.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Vector.h>

#include <algorithm>
#include <cmath>

namespace stepwell::algebra
{
namespace
{
/// Slow, but part of every Trilinos that deal.II accepts.
class Klu : public Factors
{
public:
  explicit Klu(const CompressedRows &rows)
      : map_(rows.size, 0, Epetra_MpiComm(MPI_COMM_SELF)), matrix_(Copy, map_, map_, 0),
        solution_(map_), right_(map_), problem_(&matrix_, &solution_, &right_), solver_(problem_)
  {
    for (int row = 0; row < rows.size; ++row)
    {
      const int start = rows.starts[row];
      matrix_.InsertMyValues(row, rows.starts[row + 1] - start, &rows.values[start],
                             &rows.columns[start]);
    }
    matrix_.FillComplete();
  }

  bool factorize()
  {
    int status = solver_.SymbolicFactorization();
    if (status == 0)
      status = solver_.NumericFactorization();
    if (status == NumericallySingularMatrixError || status == StructurallySingularMatrixError)
      return false;
    if (status != 0)
      throw_package_failure("KLU", false, status);
    return true;
  }

  void solve(std::span<double> x, bool transposed) override
  {
    std::copy(x.begin(), x.end(), right_.Values());
    solver_.SetUseTranspose(transposed);
    if (const int status = solver_.Solve(); status != 0)
      throw_package_failure("KLU", false, status);
    std::copy_n(solution_.Values(), x.size(), x.begin());
  }

  /// Amesos does not tell, so this assumes the fill of a 2D mesh.
  std::size_t memory() const override
  {
    const double fill = 1 + std::log2(1.0 + matrix_.NumMyRows()) / 2;
    return static_cast<std::size_t>(12 * fill * matrix_.NumMyNonzeros());
  }

private:
  Epetra_Map map_;
  Epetra_CrsMatrix matrix_;
  Epetra_Vector solution_, right_;
  Epetra_LinearProblem problem_;
  Amesos_Klu solver_;
};
} // namespace

std::unique_ptr<Factors> factorize_by_klu(const CompressedRows &matrix)
{
  auto factors = std::make_unique<Klu>(matrix);
  if (!factors->factorize())
    return nullptr;
  return factors;
}
} // namespace stepwell::algebra
