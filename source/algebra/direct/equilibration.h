#pragma once

#include "algebra/direct/factors.h"

#include <stepwell/algebra/sparse_matrix.h>

#include <vector>

namespace stepwell::algebra
{
/// R A C, for diagonal R and C that bring the largest entry of each row and column near 1, so that
/// pivots and condition numbers do not depend on the units of the fields.
struct Equilibration
{
  /// This rank's rows, without the zeros off the diagonal.
  CompressedRows rows;
  /// This rank's parts of R and C. They are powers of two, and equal if the matrix is symmetric.
  std::vector<double> row_factors, column_factors;
};

/// Collective.
/// @throws SolverError if an entry is not finite.
Equilibration equilibrate(const SparseMatrix &matrix, bool symmetric, MPI_Comm communicator);
} // namespace stepwell::algebra
