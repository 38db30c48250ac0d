#pragma once

#include "algebra/direct/factors.h"

#include <stepwell/algebra/linear_operator.h>

#include <cstdint>
#include <deque>
#include <string>

namespace stepwell::algebra
{
/// Which packages a factorisation may use, and what for.
struct DirectOptions
{
  bool cholmod = false;
  bool umfpack = false;
  /// Without it, the matrix is gathered on the first rank.
  bool mumps = false;

  /// A slower factorisation is worth it for quicker solves.
  bool many_solves = false;

  /// All that this build has.
  static DirectOptions with_all_packages();

  /// The package that is tried first.
  std::string first_package(const LinearOperator::Traits &traits, int ranks) const;
};

/// The symbolic factorisations of the last few patterns.
class Analyses
{
public:
  struct Analysis
  {
    std::uint64_t fingerprint = 0;
    Symbolic cholesky, lu, mumps;
    /// Cholesky's method has failed on this pattern.
    bool indefinite = false;
  };

  /// The analysis of this pattern, which is empty if the pattern is new. Collective.
  Analysis &find(const CompressedRows &rows, MPI_Comm communicator);

  /// How many patterns were new.
  int count() const { return count_; }

private:
  std::deque<Analysis> recent_;
  int count_ = 0;
};

/// The inverse of a sparse matrix, which has been checked to exist. All calls are collective.
class Factorization
{
public:
  /// @throws SolverError if the matrix is singular to working precision, or not finite.
  Factorization(std::shared_ptr<const SparseMatrix> matrix, const LinearOperator::Traits &traits,
                const Vector &layout, const DirectOptions &options, Analyses &analyses);

  /// x = A^-1 b, with iterative refinement if pivoting has lost digits. x is not b.
  void solve(const Vector &b, Vector &x);

  /// As solve(), without refinement. x may be b.
  void substitute(const Vector &b, Vector &x);

  const std::string &package() const { return package_; }

  /// The bytes on this rank. Not collective.
  std::size_t memory() const;

private:
  CompressedRows gather(CompressedRows rows) const;
  void probe(const Vector &layout);
  bool lost_digits(const Vector &x, const Vector &residual) const;
  void solve_scaled(std::span<double> x);

  MPI_Comm communicator_;
  /// Kept only for refinement.
  std::shared_ptr<const SparseMatrix> matrix_;
  Vector residual_;
  /// How many rows each rank has, and where they start.
  std::vector<int> counts_, offsets_;
  std::vector<double> row_factors_, column_factors_;
  /// The whole vector, on the first of several ranks.
  std::vector<double> whole_;
  std::unique_ptr<Factors> factors_;
  std::string package_;
  /// |b - A x| / |x| in a trial with the equilibrated matrix.
  double backward_error_ = 0;
  bool singular_ = false, needs_refinement_ = false;
};
} // namespace stepwell::algebra
