#include "algebra/direct/factorization.h"

#include "algebra/direct/equilibration.h"
#include "algebra/entrywise.h"
#include "algebra/solver_errors.h"
#include "algebra/sparse_matrix_storage.h"
#include "support/collectives.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace stepwell::algebra
{
namespace
{
/// An equilibrated matrix whose inverse is larger may leave no digit of a solution to be trusted.
constexpr double largest_inverse = 1e14;
/// Factors that reproduce the matrix less well than this are not its factors.
constexpr double largest_backward_error = 1e-7;
/// Beyond this, a factorisation without pivoting gives way to one with it.
constexpr double largest_error_of_fronts = 1e-11;
/// The fronts that join ranks are each on one of them, while MUMPS spreads those too.
constexpr int most_ranks_for_fronts = 16;

std::uint64_t mix(std::uint64_t hash, std::uint64_t value)
{
  hash = (hash ^ value) * 0x9e3779b97f4a7c15;
  return hash ^ (hash >> 29);
}

/// The running sums of @p counts, from zero to the total.
std::vector<int> offsets_of(const std::vector<int> &counts)
{
  std::vector<int> offsets(counts.size() + 1);
  std::partial_sum(counts.begin(), counts.end(), offsets.begin() + 1);
  return offsets;
}

/// All ranks' @p items in turn, on the first rank.
template <typename Item>
std::vector<Item> concatenate(const std::vector<Item> &items, MPI_Datatype type,
                              MPI_Comm communicator)
{
  const int count = static_cast<int>(items.size());
  std::vector<int> counts(mpi::n_ranks(communicator));
  MPI_Gather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, 0, communicator);
  const std::vector<int> offsets = offsets_of(counts);
  std::vector<Item> all;
  mpi::collectively(communicator, [&] { all.resize(offsets.back()); });
  MPI_Gatherv(items.data(), count, type, all.data(), counts.data(), offsets.data(), type, 0,
              communicator);
  return all;
}

bool takes_fronts(const DirectOptions &options, int ranks)
{
  return options.fronts && (ranks <= most_ranks_for_fronts || !options.mumps);
}

std::string name_of_fronts(bool symmetric)
{
  return symmetric ? "multifrontal LDLT" : "multifrontal LU";
}
} // namespace

void throw_package_failure(const char *package, bool out_of_memory, int status)
{
  throw RunError(std::string("The direct solver ") + package +
                 (out_of_memory ? " ran out of memory" : " failed") + " (its status is " +
                 std::to_string(status) +
                 "). Set 'linear = iterative' in the Solver section, or use a coarser mesh.");
}

DirectOptions DirectOptions::with_all_packages()
{
  return {true, STEPWELL_WITH_UMFPACK == 1, STEPWELL_WITH_MUMPS == 1};
}

std::string DirectOptions::first_package(const LinearOperator::Traits &traits, int ranks) const
{
  if (takes_fronts(*this, ranks))
    return name_of_fronts(traits.symmetric);
  if (mumps && ranks > 1)
    return "MUMPS";
  return umfpack ? "UMFPACK" : "KLU";
}

Analyses::Analysis &Analyses::find(const CompressedRows &rows, MPI_Comm communicator)
{
  std::uint64_t fingerprint = mix(rows.size, mpi::rank(communicator));
  for (const std::vector<int> *numbers : {&rows.starts, &rows.columns})
    fingerprint = std::accumulate(numbers->begin(), numbers->end(), fingerprint, mix);
  if (mpi::n_ranks(communicator) > 1)
    MPI_Allreduce(MPI_IN_PLACE, &fingerprint, 1, MPI_UINT64_T, MPI_BXOR, communicator);

  for (Analysis &analysis : recent_)
    if (analysis.fingerprint == fingerprint)
      return analysis;
  if (recent_.size() == 4)
    recent_.pop_front();
  ++count_;
  recent_.push_back({fingerprint});
  return recent_.back();
}

Factorization::Factorization(std::shared_ptr<const SparseMatrix> matrix,
                             const LinearOperator::Traits &traits, const Vector &layout,
                             const DirectOptions &options, Analyses &analyses,
                             std::span<const int> components)
    : communicator_(layout.communicator()), matrix_(std::move(matrix)),
      counts_(mpi::n_ranks(communicator_))
{
  const int ranks = mpi::n_ranks(communicator_), n_rows = static_cast<int>(layout.local().size());
  MPI_Allgather(&n_rows, 1, MPI_INT, counts_.data(), 1, MPI_INT, communicator_);
  offsets_ = offsets_of(counts_);

  const Equilibration scaled = equilibrate(*matrix_, traits.symmetric, components, communicator_);
  row_factors_ = scaled.row_factors;
  column_factors_ = scaled.column_factors;
  CompressedRows rows = scaled.rows(*matrix_, scaled.symmetric);
  Analyses::Analysis &analysis = analyses.find(rows, communicator_);
  if (takes_fronts(options, ranks) && !analysis.needs_pivoting)
    by_fronts(rows, scaled.symmetric, options, analysis, layout);
  if (package_.empty())
  {
    analysis.needs_pivoting = true;
    if (scaled.symmetric)
      rows = scaled.rows(*matrix_, false);
    Analyses::Analysis &of_whole = analyses.find(rows, communicator_);
    with_pivoting(std::move(rows), scaled.symmetric, options, of_whole, layout);
  }
  if (package_.empty() || singular_)
    throw_singular(traits);
  if (!needs_refinement_)
    matrix_.reset();
}

void Factorization::by_fronts(const CompressedRows &rows, bool symmetric,
                              const DirectOptions &options, Analyses::Analysis &analysis,
                              const Vector &layout)
{
  const auto factorize = [&](bool single_precision, bool symmetric_part)
  {
    return factorize_by_fronts(rows, {symmetric, single_precision, symmetric_part, options.solves},
                               communicator_,
                               symmetric ? analysis.symmetric_fronts : analysis.fronts);
  };
  const auto try_rough = [&](bool symmetric_part, bool &has_failed)
  {
    factors_ = factorize(true, symmetric_part);
    is_rough_ = factors_ && preconditions_well(layout, symmetric_part ? 0.2 : 0.02);
    has_failed = !is_rough_;
    if (is_rough_)
      package_ = name_of_fronts(symmetric || symmetric_part) + " in single precision";
    else
      factors_.reset();
    return is_rough_;
  };
  if (options.may_be_rough && !analysis.needs_double &&
      ((options.may_be_symmetrized && !symmetric && !analysis.needs_both_sides &&
        is_nearly_symmetric(layout) && try_rough(true, analysis.needs_both_sides)) ||
       try_rough(false, analysis.needs_double)))
    return;
  adopt(name_of_fronts(symmetric), factorize(false, false), largest_error_of_fronts, layout);
}

void Factorization::with_pivoting(CompressedRows rows, [[maybe_unused]] bool symmetric,
                                  const DirectOptions &options,
                                  [[maybe_unused]] Analyses::Analysis &analysis,
                                  const Vector &layout)
{
  const bool is_first = mpi::rank(communicator_) == 0;
  if (counts_.size() > 1 && is_first)
    whole_.resize(layout.size());
#if STEPWELL_WITH_MUMPS
  if (options.mumps && counts_.size() > 1)
  {
    for (const bool as_symmetric : {true, false})
      if (package_.empty() && (symmetric || !as_symmetric))
        adopt("MUMPS", factorize_by_mumps(rows, as_symmetric, communicator_, analysis.mumps),
              largest_backward_error, layout);
    return;
  }
#endif
  const CompressedRows whole = gather(std::move(rows));
  std::unique_ptr<Factors> factors;
  const auto factorize = [&]
  {
#if STEPWELL_WITH_UMFPACK
    if (is_first && options.umfpack)
      factors = factorize_by_umfpack(whole, analysis.umfpack);
#endif
    if (is_first && !options.umfpack)
      factors = factorize_by_klu(whole);
  };
  mpi::collectively(communicator_, factorize);
  adopt(options.umfpack ? "UMFPACK" : "KLU", std::move(factors), largest_backward_error, layout);
}

void Factorization::adopt(std::string package, std::unique_ptr<Factors> factors,
                          double largest_error, const Vector &layout)
{
  if (!mpi::any(factors != nullptr, communicator_))
    return;
  factors_ = std::move(factors);
  probe(layout);
  if (backward_error_ <= largest_error)
    package_ = std::move(package);
  else
    factors_.reset();
}

CompressedRows Factorization::gather(CompressedRows rows) const
{
  if (counts_.size() == 1)
    return rows;
  if (mpi::sum(static_cast<double>(rows.values.size()), communicator_) >
      std::numeric_limits<int>::max())
    throw RunError("The matrix is too large to factorise on one rank. Set 'linear = iterative' in "
                   "the Solver section, or build Stepwell with MUMPS.");

  std::vector<int> lengths(rows.n_rows());
  for (int i = 0; i < rows.n_rows(); ++i)
    lengths[i] = rows.starts[i + 1] - rows.starts[i];
  return {rows.size, 0, offsets_of(concatenate(lengths, MPI_INT, communicator_)),
          concatenate(rows.columns, MPI_INT, communicator_),
          concatenate(rows.values, MPI_DOUBLE, communicator_)};
}

Vector Factorization::scattered_vector(const Vector &layout, std::uint64_t seed) const
{
  Vector vector;
  vector.reinit(layout);
  std::uint64_t row = (seed << 32U) + offsets_[mpi::rank(communicator_)];
  for (double &entry : vector.local())
    entry = scattered(row++);
  return vector;
}

Vector Factorization::apply_scaled(const Vector &x, Vector &image) const
{
  Vector unscaled = x;
  image.reinit(x);
  multiply(column_factors_, x, unscaled);
  matrix_->apply(unscaled, image);
  multiply(row_factors_, image, image);
  return unscaled;
}

/// For scattered x and y, y.A x - x.A y is about the Frobenius norm of A - A^T.
bool Factorization::is_nearly_symmetric(const Vector &layout) const
{
  const Vector x = scattered_vector(layout);
  Vector of_x, of_y;
  apply_scaled(x, of_x);
  double skew = 0;
  for (const int seed : {1, 2, 3})
  {
    const Vector y = scattered_vector(layout, seed);
    apply_scaled(y, of_y);
    skew = std::max(skew, std::abs(y.dot(of_x) - x.dot(of_y)));
  }
  return skew < 0.01 * of_x.l2_norm();
}

/// Two steps of refinement. A singular matrix may pass the first, since a scattered vector has only
/// a small share outside the range; but that share stays.
bool Factorization::preconditions_well(const Vector &layout, double gain)
{
  Vector residual = scattered_vector(layout), solution, image;
  for (int step = 0; step < 2; ++step)
  {
    const double before = residual.l2_norm();
    solution = residual;
    solve_scaled(solution.local());
    apply_scaled(solution, image);
    residual.add(-1, image);
    if (!(residual.l2_norm() <= gain * before))
      return false;
  }
  return true;
}

/// Inverse iteration from a scattered vector. A singular matrix seldom gives a pivot of exactly
/// zero, but the solution grows along its null vector by the inverse of round-off.
void Factorization::probe(const Vector &layout)
{
  const Vector right = scattered_vector(layout);
  Vector solution = right, image;
  solve_scaled(solution.local());
  const double size = solution.l2_norm();
  const Vector unscaled = apply_scaled(solution, image);
  image.add(-1, right);
  backward_error_ = image.l2_norm() / size;
  needs_refinement_ = lost_digits(unscaled, image);
  singular_ = false;
  if (size < 1e6 * right.l2_norm())
    return;

  // The first vector had only a small share of the worst direction.
  solution *= 1 / size;
  solve_scaled(solution.local());
  if (solution.l2_norm() < largest_inverse)
    return;

  // Scaling that is still poor makes the inverse large too, but a solve then recovers the vector
  // from its image.
  solution *= 1 / solution.l2_norm();
  apply_scaled(solution, image);
  solve_scaled(image.local());
  image.add(-1, solution);
  singular_ = !(image.l2_norm() < 1e-9);
}

/// Compares each entry of an equilibrated residual with the terms of its row, as Oettli and Prager
/// do. Unlike a norm, this does not depend on how well the scaling went.
bool Factorization::lost_digits(const Vector &x, const Vector &residual) const
{
  const SparseMatrix::Storage &matrix = matrix_->storage();
  const std::vector<double> entries = matrix.on_columns({x.local().begin(), x.local().end()});
  const std::span<const double> r = residual.local();
  bool lost = false;
  for (int i = 0; i < matrix.n_rows() && !lost; ++i)
  {
    double terms = 0;
    for (int k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k)
      terms += std::abs(matrix.values[k] * entries[matrix.columns[k]]);
    lost = std::abs(r[i]) > 1e-12 * std::abs(row_factors_[i]) * terms;
  }
  return mpi::any(lost, communicator_);
}

void Factorization::solve_scaled(std::span<double> x, bool transposed)
{
  if (counts_.size() == 1 || (factors_ && factors_->is_distributed()))
    return factors_->solve(x, transposed);

  const int count = static_cast<int>(x.size());
  MPI_Gatherv(x.data(), count, MPI_DOUBLE, whole_.data(), counts_.data(), offsets_.data(),
              MPI_DOUBLE, 0, communicator_);
  if (factors_)
    factors_->solve(whole_, transposed);
  MPI_Scatterv(whole_.data(), counts_.data(), offsets_.data(), MPI_DOUBLE, x.data(), count,
               MPI_DOUBLE, 0, communicator_);
}

void Factorization::solve(const Vector &b, Vector &x)
{
  substitute(b, x);
  if (!needs_refinement_)
    return;
  residual_.reinit(x);
  matrix_->apply(x, residual_);
  residual_.combine({{1, &b}, {-1, &residual_}});
  substitute(residual_, residual_);
  x.add(1, residual_);
}

void Factorization::substitute(const Vector &b, Vector &x, bool transposed)
{
  multiply(transposed ? column_factors_ : row_factors_, b, x);
  solve_scaled(x.local(), transposed);
  multiply(transposed ? row_factors_ : column_factors_, x, x);
}

std::size_t Factorization::memory() const
{
  const std::size_t entries = matrix_ ? matrix_->storage().values.size() : 0;
  return (factors_ ? factors_->memory() : 0) +
         sizeof(double) * (entries + 2 * row_factors_.size() + whole_.size());
}
} // namespace stepwell::algebra
