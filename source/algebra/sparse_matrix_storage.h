#pragma once

#include <stepwell/algebra/sparse_matrix.h>

#include <Epetra_CrsGraph.h>
#include <Epetra_CrsMatrix.h>

#include <memory>
#include <span>
#include <vector>

namespace stepwell
{
struct SparseMatrix::Storage
{
  /// Matrices of one pattern point to the same graph. A rank's own columns come first, in the order
  /// of its rows, and each row holds its diagonal.
  std::shared_ptr<const Epetra_CrsGraph> graph;
  std::unique_ptr<Epetra_CrsMatrix> matrix;

  /// This rank's compressed rows, inside the matrix. The columns of a row rise.
  std::span<const int> starts;
  std::span<const int> columns;
  std::span<double> values;

  /// Becomes a matrix of zeros on @p pattern.
  void reinit(std::shared_ptr<const Epetra_CrsGraph> pattern);

  /// From a value for each of this rank's rows, one for each of its columns. Collective.
  std::vector<double> on_columns(const std::vector<double> &on_rows) const;

  int n_rows() const { return static_cast<int>(starts.size()) - 1; }
};
} // namespace stepwell
