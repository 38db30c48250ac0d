#pragma once

#include <mpi.h>

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

namespace stepwell::algebra
{
/// Consecutive rows of a square matrix, with columns counted over the whole of it.
struct CompressedRows
{
  int size = 0;
  int first = 0;
  std::vector<int> starts{0};
  std::vector<int> columns;
  std::vector<double> values;

  int n_rows() const { return static_cast<int>(starts.size()) - 1; }
  std::span<const int> columns_of(int row) const
  {
    return std::span(columns).subspan(starts[row], starts[row + 1] - starts[row]);
  }
};

/// What one package for sparse direct solves has made of a matrix.
class Factors
{
public:
  Factors() = default;
  Factors(const Factors &) = delete;
  Factors &operator=(const Factors &) = delete;
  virtual ~Factors() = default;

  /// Replaces a right-hand side by the solution, with the matrix or with its transpose.
  virtual void solve(std::span<double> x, bool transposed) = 0;

  /// Whether each rank gives solve() its own rows. If not, the first rank gives all.
  virtual bool is_distributed() const { return false; }

  /// The bytes on this rank.
  virtual std::size_t memory() const = 0;
};

/// What a package has learnt from the pattern of a matrix alone, in its own form.
using Symbolic = std::shared_ptr<void>;

struct FrontOptions
{
  bool symmetric = false;
  bool single_precision = false;
  /// Factorises (A + A^T) / 2, in place of a matrix that is not symmetric.
  bool takes_symmetric_part = false;
  /// About how many solves the order of elimination is to be chosen for.
  double solves = 1;
};

// Each function fills @p symbolic if it is empty, and otherwise trusts it to be for this pattern.
// It returns nothing if it meets a pivot that it cannot use, and throws a RunError if the memory
// runs out. Columns rise. Those without a communicator take a whole matrix.

std::unique_ptr<Factors> factorize_by_fronts(const CompressedRows &rows,
                                             const FrontOptions &options, MPI_Comm communicator,
                                             Symbolic &symbolic);
std::unique_ptr<Factors> factorize_by_umfpack(const CompressedRows &matrix, Symbolic &symbolic);
std::unique_ptr<Factors> factorize_by_klu(const CompressedRows &matrix);
std::unique_ptr<Factors> factorize_by_mumps(const CompressedRows &rows, bool symmetric,
                                            MPI_Comm communicator, Symbolic &symbolic);

/// For a package that could not finish. @p status is its own code for the cause.
[[noreturn]] void throw_package_failure(const char *package, bool out_of_memory, int status);
} // namespace stepwell::algebra
