#pragma once

#include <mpi.h>

#include <cstddef>
#include <memory>
#include <span>

namespace stepwell
{
/// A vector whose entries are spread over the ranks of a communicator. A copy is a deep one.
class Vector
{
public:
  /// One summand of a linear combination.
  struct Summand
  {
    double factor;
    const Vector *vector;
  };

  /// A vector of no entries and no layout, to be assigned to.
  Vector();
  /// Zeros, @p local_size of them on this rank. Collective.
  explicit Vector(std::size_t local_size, MPI_Comm communicator = MPI_COMM_SELF);
  Vector(const Vector &other);
  Vector(Vector &&other) noexcept;
  Vector &operator=(const Vector &other);
  Vector &operator=(Vector &&other) noexcept;
  ~Vector();

  /// Zeros, laid out as @p model is. Allocates only if the layout changes.
  void reinit(const Vector &model);

  /// The number of entries on all ranks together.
  std::size_t size() const;
  MPI_Comm communicator() const;

  /// This rank's entries.
  std::span<double> local();
  std::span<const double> local() const;

  void fill(double value);
  Vector &operator*=(double factor);
  /// this += factor * other
  void add(double factor, const Vector &other);
  /// this = sum of factor * vector, in one pass over memory. It may be among the summands. A vector
  /// whose factor is zero is not read.
  void combine(std::span<const Summand> summands);
  void combine(std::initializer_list<Summand> summands);

  /// Collective. The norms are NaN if any entry is.
  double dot(const Vector &other) const;
  double l2_norm() const;
  double max_norm() const;

  /// The deal.II vector inside.
  struct Storage;
  Storage &storage() const { return *storage_; }

private:
  std::unique_ptr<Storage> storage_;
};
} // namespace stepwell
