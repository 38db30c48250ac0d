#include "algebra/direct/factors.h"

#if STEPWELL_WITH_MUMPS

#include "support/collectives.h"

#include <dmumps_c.h>

namespace stepwell::algebra
{
namespace
{
/// MUMPS by its own interface. That of Amesos has no symmetric factorisation, prints its errors
/// and may leave the communicator for MPI_COMM_WORLD.
class Mumps : public Factors
{
public:
  Mumps(bool symmetric, MPI_Comm communicator) : is_host_(mpi::rank(communicator) == 0)
  {
    mumps_.comm_fortran = static_cast<MUMPS_INT>(MPI_Comm_c2f(communicator));
    mumps_.par = 1;
    mumps_.sym = symmetric ? 2 : 0;
    run(Job::start);
    // No output, and each rank gives its own entries.
    control(1) = control(2) = control(3) = -1;
    control(4) = 0;
    control(18) = 3;
  }

  ~Mumps() override
  {
    int ended = 0;
    MPI_Finalized(&ended);
    if (!ended)
      run(Job::end);
  }

  bool factorize(const CompressedRows &matrix, Symbolic &symbolic)
  {
    std::vector<MUMPS_INT> rows, columns;
    std::vector<double> values;
    for (int i = 0; i < matrix.n_rows(); ++i)
      for (int k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k)
        if (mumps_.sym == 0 || matrix.columns[k] <= matrix.first + i)
        {
          rows.push_back(matrix.first + i + 1);
          columns.push_back(matrix.columns[k] + 1);
          values.push_back(matrix.values[k]);
        }
    mumps_.n = matrix.size;
    mumps_.nnz_loc = static_cast<MUMPS_INT8>(values.size());
    mumps_.irn_loc = rows.data();
    mumps_.jcn_loc = columns.data();
    mumps_.a_loc = values.data();
    analyze(symbolic);

    // Pivots that must wait, as those of a saddle point do, need room that was not foreseen.
    MUMPS_INT &extra_percent = control(14);
    for (extra_percent = 40; run(Job::factorize) < 0 && lacks_room() && extra_percent < 1e5;)
      extra_percent *= 3;
    mumps_.irn_loc = mumps_.jcn_loc = nullptr;
    mumps_.a_loc = nullptr;
    if (status() == singular_pattern || status() == singular_values)
      return false;
    check();
    return true;
  }

  void solve(std::span<double> x, bool transposed) override
  {
    mumps_.rhs = x.data();
    mumps_.nrhs = 1;
    mumps_.lrhs = mumps_.n;
    control(9) = transposed ? 0 : 1;
    run(Job::solve);
    check();
  }

  /// INFO(16) is in millions of bytes.
  std::size_t memory() const override { return std::size_t{1000000} * mumps_.info[15]; }

private:
  enum class Job
  {
    end = -2,
    start = -1,
    analyze = 1,
    factorize = 2,
    solve = 3
  };
  static constexpr int singular_pattern = -6, singular_values = -10;

  /// The ordering takes most of the analysis, and is all that another instance can be given.
  void analyze(Symbolic &symbolic)
  {
    using Ordering = std::vector<MUMPS_INT>;
    // The automatic choice may be SCOTCH, whose orderings differ from run to run.
    constexpr int given = 1, minimum_fill = 2, pord = 4;
    control(7) = symbolic ? given : mumps_.n < 10000 ? minimum_fill : pord;
    if (symbolic)
      mumps_.perm_in = static_cast<Ordering *>(symbolic.get())->data();
    run(Job::analyze);
    mumps_.perm_in = nullptr;
    check();
    if (!symbolic)
      symbolic =
          std::make_shared<Ordering>(mumps_.sym_perm, mumps_.sym_perm + (is_host_ ? mumps_.n : 0));
  }

  /// ICNTL, numbered as in the manual.
  MUMPS_INT &control(int number) { return mumps_.icntl[number - 1]; }

  /// INFOG(1), which is the same on all ranks.
  int status() const { return mumps_.infog[0]; }

  int run(Job job)
  {
    mumps_.job = static_cast<MUMPS_INT>(job);
    dmumps_c(&mumps_);
    return status();
  }

  bool lacks_room() const
  {
    return status() == -8 || status() == -9 || status() == -17 || status() == -20;
  }

  void check() const
  {
    if (status() < 0)
      throw_package_failure(
          "MUMPS", lacks_room() || status() == -5 || status() == -7 || status() == -13, status());
  }

  bool is_host_;
  DMUMPS_STRUC_C mumps_{};
};
} // namespace

std::unique_ptr<Factors> factorize_by_mumps(const CompressedRows &rows, bool symmetric,
                                            MPI_Comm communicator, Symbolic &symbolic)
{
  auto factors = std::make_unique<Mumps>(symmetric, communicator);
  if (!factors->factorize(rows, symbolic))
    return nullptr;
  return factors;
}
} // namespace stepwell::algebra

#endif
