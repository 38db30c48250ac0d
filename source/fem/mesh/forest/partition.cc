#include "fem/mesh/forest/partition.h"

#include "support/collectives.h"

#include <stepwell/error.h>

#include <zoltan.h>

#include <algorithm>
#include <cmath>
#include <memory>

namespace stepwell::meshing
{
namespace
{
/// What Zoltan's queries read. It calls a point by its rank and its place.
struct Cloud
{
  std::span<const Point> points;
  int rank;
};

int count_points(void *cloud, int *error)
{
  *error = ZOLTAN_OK;
  return static_cast<int>(static_cast<Cloud *>(cloud)->points.size());
}

void list_points(void *data, int, int, ZOLTAN_ID_PTR names, ZOLTAN_ID_PTR, int, float *, int *error)
{
  *error = ZOLTAN_OK;
  const Cloud &cloud = *static_cast<Cloud *>(data);
  for (std::size_t i = 0; i < cloud.points.size(); ++i)
  {
    names[2 * i] = cloud.rank;
    names[2 * i + 1] = i;
  }
}

int count_directions(void *, int *error)
{
  *error = ZOLTAN_OK;
  return 3;
}

// NOLINTNEXTLINE(readability-non-const-parameter): Zoltan gives the signature.
void place_points(void *cloud, int, int, int count, ZOLTAN_ID_PTR names, ZOLTAN_ID_PTR, int,
                  double *coordinates, int *error)
{
  *error = ZOLTAN_OK;
  for (std::ptrdiff_t i = 0; i < count; ++i)
    std::ranges::copy(static_cast<Cloud *>(cloud)->points[names[2 * i + 1]], coordinates + 3 * i);
}

/// The points that come to a rank, or that leave it.
struct Moves
{
  Moves() = default;
  Moves(const Moves &) = delete;
  Moves &operator=(const Moves &) = delete;
  ~Moves() { Zoltan_LB_Free_Part(&names, &unused, &ranks, &parts); }

  int count = 0;
  ZOLTAN_ID_PTR names = nullptr, unused = nullptr;
  int *ranks = nullptr, *parts = nullptr;
};
} // namespace

std::vector<int> partition(std::span<const Point> points, MPI_Comm communicator)
{
  Cloud cloud{points, mpi::rank(communicator)};
  std::vector<int> ranks(points.size(), cloud.rank);
  if (mpi::n_ranks(communicator) == 1)
    return ranks;

  float version = 0;
  Zoltan_Initialize(0, nullptr, &version);
  const std::unique_ptr<Zoltan_Struct, void (*)(Zoltan_Struct *)> zoltan(
      Zoltan_Create(communicator), [](Zoltan_Struct *held) { Zoltan_Destroy(&held); });
  for (const auto &[key, value] : {std::pair{"DEBUG_LEVEL", "0"},
                                   {"LB_METHOD", "RCB"},
                                   {"NUM_GID_ENTRIES", "2"},
                                   {"NUM_LID_ENTRIES", "0"},
                                   {"RETURN_LISTS", "EXPORT"},
                                   {"CHECK_GEOM", "0"},
                                   {"IMBALANCE_TOL", "1e9"},
                                   {"RCB_RECOMPUTE_BOX", "1"}})
    Zoltan_Set_Param(zoltan.get(), key, value);
  Zoltan_Set_Num_Obj_Fn(zoltan.get(), count_points, &cloud);
  Zoltan_Set_Obj_List_Fn(zoltan.get(), list_points, &cloud);
  Zoltan_Set_Num_Geom_Fn(zoltan.get(), count_directions, &cloud);
  Zoltan_Set_Geom_Multi_Fn(zoltan.get(), place_points, &cloud);

  int changes = 0, name_size = 0, unused_size = 0;
  Moves in, out;
  const int status = Zoltan_LB_Partition(
      zoltan.get(), &changes, &name_size, &unused_size, &in.count, &in.names, &in.unused, &in.ranks,
      &in.parts, &out.count, &out.names, &out.unused, &out.ranks, &out.parts);
  if (mpi::any(status != ZOLTAN_OK && status != ZOLTAN_WARN, communicator))
    throw RunError("Zoltan could not share out the cells; it may have run out of memory. Use fewer "
                   "cells, or more nodes.");
  for (std::ptrdiff_t i = 0; i < out.count; ++i)
    ranks[out.names[2 * i + 1]] = out.ranks[i];
  return ranks;
}

bool is_unbalanced(std::size_t count, MPI_Comm communicator)
{
  const auto own = static_cast<double>(count);
  const double equal = std::ceil(mpi::sum(own, communicator) / mpi::n_ranks(communicator));
  return mpi::maximum(own, communicator) > 1.05 * equal;
}
} // namespace stepwell::meshing
