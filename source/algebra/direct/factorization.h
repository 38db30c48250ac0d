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
  /// Our own multifrontal method, which does not pivot. The others follow if that fails.
  bool fronts = false;
  bool umfpack = false;
  /// Without it, a matrix that needs pivoting is gathered on the first rank.
  bool mumps = false;

  /// About how many solves there will be.
  double solves = 1;
  /// The factors may be in single precision, if they then make a good preconditioner.
  bool may_be_rough = false;
  /// They may then also be those of the symmetric part, if the rest is small.
  bool may_be_symmetrized = false;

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
    Symbolic symmetric_fronts, fronts, umfpack, mumps;
    /// What has been seen to fail on this pattern.
    bool needs_both_sides = false, needs_double = false, needs_pivoting = false;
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
  /// Given the @p components of this rank's rows, it finds out whether scaling their equations
  /// makes the matrix symmetric.
  /// @throws SolverError if the matrix is singular to working precision, or not finite.
  Factorization(std::shared_ptr<const SparseMatrix> matrix, const LinearOperator::Traits &traits,
                const Vector &layout, const DirectOptions &options, Analyses &analyses,
                std::span<const int> components = {});

  /// x = A^-1 b, with iterative refinement if pivoting has lost digits. x is not b.
  void solve(const Vector &b, Vector &x);

  /// As solve(), without refinement. x may be b.
  void substitute(const Vector &b, Vector &x, bool transposed = false);
  bool needs_refinement() const { return needs_refinement_; }

  const std::string &package() const { return package_; }

  /// Whether it is in single precision, and so only a preconditioner.
  bool is_rough() const { return is_rough_; }

  /// The bytes on this rank. Not collective.
  std::size_t memory() const;

private:
  CompressedRows gather(CompressedRows rows) const;
  void by_fronts(const CompressedRows &rows, bool symmetric, const DirectOptions &options,
                 Analyses::Analysis &analysis, const Vector &layout);
  void with_pivoting(CompressedRows rows, bool symmetric, const DirectOptions &options,
                     Analyses::Analysis &analysis, const Vector &layout);
  /// Keeps @p factors if they reproduce the matrix to that backward error.
  void adopt(std::string package, std::unique_ptr<Factors> factors, double largest_error,
             const Vector &layout);
  Vector scattered_vector(const Vector &layout, std::uint64_t seed = 0) const;
  /// With the equilibrated matrix. Returns x as the matrix itself takes it.
  Vector apply_scaled(const Vector &x, Vector &image) const;
  bool preconditions_well(const Vector &layout, double gain);
  bool is_nearly_symmetric(const Vector &layout) const;
  void probe(const Vector &layout);
  bool lost_digits(const Vector &x, const Vector &residual) const;
  void solve_scaled(std::span<double> x, bool transposed = false);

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
  /// Empty until there are factors.
  std::string package_;
  /// |b - A x| / |x| in a trial with the equilibrated matrix.
  double backward_error_ = 0;
  bool singular_ = false, needs_refinement_ = false, is_rough_ = false;
};
} // namespace stepwell::algebra
