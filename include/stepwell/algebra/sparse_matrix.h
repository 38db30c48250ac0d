#pragma once

#include <stepwell/algebra/vector.h>

#include <cstddef>
#include <memory>
#include <vector>

namespace stepwell
{
/// A square Trilinos matrix whose rows are spread over the ranks as a Vector's entries are.
class SparseMatrix
{
public:
  /// Row and column count from zero over all ranks.
  struct Entry
  {
    std::size_t row;
    std::size_t column;
    double value;
  };

  /// An empty matrix, to be filled through storage().
  SparseMatrix();
  /// Each rank gives entries of its own rows; repeated ones add up. Collective.
  /// @throws InputError if an entry lies elsewhere.
  SparseMatrix(const Vector &layout, const std::vector<Entry> &entries);
  SparseMatrix(SparseMatrix &&other) noexcept;
  SparseMatrix &operator=(SparseMatrix &&other) noexcept;
  ~SparseMatrix();

  /// y = A x. Collective.
  void apply(const Vector &x, Vector &y) const;

  /// The Epetra matrix inside.
  struct Storage;
  Storage &storage() const { return *storage_; }

private:
  std::unique_ptr<Storage> storage_;
};
} // namespace stepwell
