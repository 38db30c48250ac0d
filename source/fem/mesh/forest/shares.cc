#include "fem/mesh/forest/shares.h"

#include "algebra/memory.h"
#include "fem/mesh/forest/exchange.h"
#include "fem/mesh/forest/migration.h"
#include "fem/mesh/forest/partition.h"

namespace stepwell::meshing
{
namespace
{
void move_cells(CoarseMesh &mesh, const std::vector<int> &ranks, MPI_Comm communicator)
{
  std::vector<std::vector<std::uint32_t>> cells(mpi::n_ranks(communicator));
  for (std::uint32_t cell = 0; cell < ranks.size(); ++cell)
    cells[ranks[cell]].push_back(cell);
  mesh = send_cells(mesh, cells, communicator);
}

/// Equal stretches of rank 0's cells as they are listed, so that it need not partition them all. It
/// serves a few ranks at a time, which bounds the memory of its messages.
CoarseMesh spread(const CoarseMesh &mesh, MPI_Comm communicator)
{
  constexpr std::size_t n_rounds = 8;
  const std::size_t n_ranks = mpi::n_ranks(communicator), own = mpi::rank(communicator);
  CoarseMesh share;
  for (std::size_t round = 0; round < std::min(n_rounds, n_ranks); ++round)
  {
    std::vector<std::vector<std::uint32_t>> cells(n_ranks);
    for (std::size_t rank = round; rank < n_ranks; rank += n_rounds)
      for (std::size_t cell = mesh.n_cells() * rank / n_ranks;
           cell < mesh.n_cells() * (rank + 1) / n_ranks; ++cell)
        cells[rank].push_back(cell);
    if (CoarseMesh received = send_cells(mesh, cells, communicator); own % n_rounds == round)
      share = std::move(received);
  }
  return share;
}

/// Names the last vertices by the numbers that follow the others', in the order of their least
/// @p ranks. That is how one process would have met them, and what a checkpoint's fingerprint
/// holds.
void count_on(CoarseMesh &mesh, std::vector<std::uint64_t> ranks, MPI_Comm communicator)
{
  const std::span<std::uint64_t> all = mesh.vertex_names, names = all.last(ranks.size());
  std::array<double, 2> ends{};
  for (const std::uint64_t name : all.first(all.size() - names.size()))
    ends[0] = std::max(ends[0], name + 1.);
  std::vector<Offer<std::uint64_t>> offers(ranks.size());
  for (std::size_t i = 0; i < ranks.size(); ++i)
  {
    offers[i] = {names[i], ranks[i]};
    ends[1] = std::max(ends[1], ranks[i] + 1.);
  }
  mpi::maximum(ends, communicator);
  const int n_ranks = mpi::n_ranks(communicator);
  if (n_ranks > 1)
    ranks = least_offers(offers, communicator);

  const auto count = [&](std::vector<std::uint64_t> asked)
  {
    std::vector<std::uint64_t> sorted = asked;
    std::ranges::sort(sorted);
    sorted.erase(std::unique(sorted.begin(), sorted.end()), sorted.end());
    const std::uint64_t first =
        static_cast<std::uint64_t>(ends[0]) +
        starts_of_shares(sorted.size(), communicator)[mpi::rank(communicator)];
    for (std::uint64_t &rank : asked)
      rank = first + (std::ranges::lower_bound(sorted, rank) - sorted.begin());
    return asked;
  };
  const auto rank_for = [&](std::uint64_t rank)
  { return rank * n_ranks / static_cast<std::uint64_t>(ends[1]); };
  std::ranges::copy(ask(ranks, rank_for, count, communicator), names.begin());
}
} // namespace

CoarseMesh share_out(CoarseMesh mesh, int refinements, MPI_Comm communicator)
{
  mesh.is_share = true;
  if (mpi::n_ranks(communicator) > 1 &&
      !mpi::any(mpi::rank(communicator) > 0 && !mesh.cells.empty(), communicator))
    mesh = spread(mesh, communicator);
  for (int level = 0; level <= refinements; ++level)
  {
    if (level > 0)
      count_on(mesh, refine_uniformly(mesh), communicator);
    if (level == 0 ? mpi::n_ranks(communicator) > 1 : is_unbalanced(mesh.n_cells(), communicator))
      move_cells(mesh, partition(mesh.centroids(), communicator), communicator);
  }
  sort_along_curve(mesh);
  algebra::return_freed_memory();
  return mesh;
}

Seams::Seams(const CoarseMesh &share, MPI_Comm communicator) : holds(share.vertices.size())
{
  struct Sight
  {
    std::uint64_t key;
    int rank;
    std::uint32_t vertex;
  };
  const int own = mpi::rank(communicator);
  std::vector<std::vector<Sight>> outgoing(mpi::n_ranks(communicator));
  for (std::uint32_t vertex = 0; vertex < holds.size(); ++vertex)
  {
    const int wrapped = directions_of(share.sides_at(vertex));
    holds[vertex] = wrapped != 0;
    if (outgoing.size() == 1)
      continue;
    const std::uint64_t key = key_of_vertex(share, vertex, wrapped);
    outgoing[key % outgoing.size()].push_back({key, own, vertex});
  }
  std::vector<Sight> sights = meshing::exchange(outgoing, communicator);
  std::ranges::sort(sights, {}, &Sight::key);

  outgoing.assign(outgoing.size(), {});
  for (std::size_t i = 0; i < sights.size(); ++i)
    for (std::size_t j = i + 1; j < sights.size() && sights[j].key == sights[i].key; ++j)
      if (sights[i].rank != sights[j].rank)
      {
        outgoing[sights[i].rank].push_back({0, sights[j].rank, sights[i].vertex});
        outgoing[sights[j].rank].push_back({0, sights[i].rank, sights[j].vertex});
      }
  std::vector<bool> is_neighbour(outgoing.size());
  for (const Sight &sight : meshing::exchange(outgoing, communicator))
    holds[sight.vertex] = is_neighbour[sight.rank] = true;
  for (int rank = 0; rank < std::ssize(is_neighbour); ++rank)
    if (is_neighbour[rank])
      neighbours.push_back(rank);
}
} // namespace stepwell::meshing
