#pragma once

#include <stepwell/ode/operator.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

namespace stepwell
{
/// The equations A_0 u + A_1 u' + ... = f(t), with matrices that the user has assembled.
struct LinearSystem
{
  /// The unknowns on this rank. Those of all ranks are numbered in the order of the ranks.
  std::size_t local_size = 0;
  MPI_Comm communicator = MPI_COMM_SELF;

  /// matrices[k] has the entries of A_k in this rank's rows, with no boundary condition applied.
  std::vector<std::vector<SparseMatrix::Entry>> matrices;
  /// Writes f(t) over the zeros in @p f. Without it, f is zero.
  std::function<void(double t, Vector &f)> source;

  /// Positions in Vector::local().
  std::vector<std::uint32_t> dirichlet_entries;
  /// The k-th time derivative of the data at one of those positions. Without it, they are zero.
  std::function<double(int k, double t, std::uint32_t entry)> dirichlet_data;
};

/// An operator with the one field "u". Collective.
/// @throws InputError if an entry lies outside this rank's rows or is not finite.
std::shared_ptr<Operator> make_operator(LinearSystem system);
} // namespace stepwell
