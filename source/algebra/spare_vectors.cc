#include "algebra/spare_vectors.h"

#include "algebra/vector_storage.h"

namespace stepwell::algebra
{
namespace
{
/// More than the temporaries of a step. Those of an earlier mesh drop out in time.
constexpr std::size_t most_spares = 32;

SpareVectors *&living()
{
  static SpareVectors *one = nullptr;
  return one;
}
} // namespace

SpareVectors::SpareVectors()
{
  spares_.reserve(most_spares);
  living() = this;
}

SpareVectors::~SpareVectors()
{
  living() = nullptr;
}

std::shared_ptr<SpareVectors> SpareVectors::share()
{
  return living() != nullptr ? living()->shared_from_this()
                             : std::shared_ptr<SpareVectors>(new SpareVectors);
}

void SpareVectors::offer(std::unique_ptr<Vector::Storage> &storage) noexcept
{
  if (living() == nullptr || !storage || storage->locally_owned_size() == 0)
    return;
  auto &spares = living()->spares_;
  if (spares.size() == most_spares)
    spares.erase(spares.begin());
  spares.push_back(std::move(storage));
}

std::unique_ptr<Vector::Storage> SpareVectors::take(const Vector &model)
{
  if (living() == nullptr)
    return nullptr;
  auto &spares = living()->spares_;
  for (auto spare = spares.end(); spare != spares.begin();)
    if ((*--spare)->get_partitioner() == model.storage().get_partitioner())
    {
      std::unique_ptr<Vector::Storage> storage = std::move(*spare);
      spares.erase(spare);
      storage->zero_out_ghost_values();
      storage->node = {};
      return storage;
    }
  return nullptr;
}
} // namespace stepwell::algebra
