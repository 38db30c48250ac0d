#pragma once

#include <stepwell/algebra/vector.h>

#include <memory>
#include <vector>

namespace stepwell::algebra
{
/// While this lives, the memory of a vector that ends goes to the next one of its layout.
///
/// glibc cannot put an aligned array into the hole that one of the same size has left, once small
/// lasting objects hem it in. Code that makes both by turns would so grow by each temporary vector.
class SpareVectors : public std::enable_shared_from_this<SpareVectors>
{
public:
  /// There is one for all its owners.
  static std::shared_ptr<SpareVectors> share();

  /// Takes @p storage, or leaves it if there is no owner.
  static void offer(std::unique_ptr<Vector::Storage> &storage) noexcept;
  /// Storage with the layout of @p model, any own entries and zero ghosts; or none.
  static std::unique_ptr<Vector::Storage> take(const Vector &model);

  SpareVectors(const SpareVectors &) = delete;
  SpareVectors &operator=(const SpareVectors &) = delete;
  ~SpareVectors();

private:
  SpareVectors();

  /// The latest comes last.
  std::vector<std::unique_ptr<Vector::Storage>> spares_;
};
} // namespace stepwell::algebra
