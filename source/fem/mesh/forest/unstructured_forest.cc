#include "fem/mesh/forest/bisection.h"
#include "fem/mesh/forest/exchange.h"
#include "fem/mesh/forest/forest.h"
#include "fem/mesh/forest/migration.h"
#include "fem/mesh/forest/partition.h"

#include <utility>

namespace stepwell::meshing
{
namespace
{
/// The base stays where it was first shared out. A rank fetches the roots of its leaves from it.
class UnstructuredForest final : public Forest
{
public:
  UnstructuredForest(const std::shared_ptr<const CoarseMesh> &base, MPI_Comm communicator)
      : Forest(base, communicator), base_(base), leaves_{base}
  {
  }

  const std::shared_ptr<const CoarseMesh> &base() const override { return base_; }
  const std::vector<CellKey> &keys() const override { return keys_; }
  std::size_t n_cells() const override { return starts_.back(); }

  /// Collective.
  void list_cells()
  {
    cells_.resize(coarse_->n_cells());
    keys_.resize(cells_.size());
    for (std::uint32_t cell = 0; cell < cells_.size(); ++cell)
    {
      cells_[cell] = {cell};
      keys_[cell] = leaf(cell);
      keys_[cell].coarse = leaves_.roots->number_of(keys_[cell].coarse);
    }
    starts_ = starts_of_shares(cells_.size(), communicator());
    neighbourhood_ = nullptr;
    replica_ = nullptr;
  }

  fem::Nesting nesting(std::size_t cell, const CellKey &other) const override
  {
    if (!base_->shape.simplex)
      return Forest::nesting(cell, other);
    const CellKey own = leaf(cell);
    return nesting_of(*leaves_.roots,
                      own.level > other.level ? own : CellKey{own.coarse, other.level, other.path},
                      std::min(own.level, other.level));
  }

  Point centre(std::size_t cell, int level, int face) const override
  {
    return level == 0 ? centre_in(*leaves_.roots, {leaf(cell).coarse}, face)
                      : centre_in(*coarse_, cells_[cell], face);
  }

  const Forest &with_triangulation() const override
  {
    if (replica_)
      return *replica_;
    CoarseMesh share = *coarse_;
    for (std::uint32_t cell = 0; coarse_ != base_ && cell < cells_.size(); ++cell)
      share.cell_numbers.push_back(starts_[mpi::rank(communicator())] + cell);
    replica_ = replicate(gather_cells(share, communicator()), share.cell_numbers, communicator());
    return *replica_;
  }

  /// The closure keeps whatever a neighbour needs.
  void settle(std::vector<Change> &) const override {}

  /// A level is as many generations as there are dimensions. A cell between two levels is there for
  /// its neighbours' sake, and asks for no more than the lower one.
  std::vector<CellKey> keys_after(const std::vector<Change> &changes) const override
  {
    if (!base_->shape.simplex)
      return Forest::keys_after(changes);
    Leaves leaves{leaves_.roots};
    std::vector<int> wanted;
    for (std::size_t cell = 0; cell < changes.size(); ++cell)
    {
      leaves.keys.push_back(leaf(cell));
      wanted.push_back((level_of(cell) + static_cast<int>(changes[cell])) * dimension());
    }
    std::vector<CellKey> keys = bisect(leaves, wanted, communicator());
    for (CellKey &key : keys)
      key.coarse = leaves.roots->number_of(key.coarse);
    return keys;
  }

  void apply(const std::vector<Change> &changes) override { move_to(keys_after(changes)); }

  std::shared_ptr<Forest> with_cells(const std::vector<CellKey> &keys) const override
  {
    const auto forest = std::make_shared<UnstructuredForest>(base_, communicator());
    forest->leaves_.roots = leaves_.roots;
    forest->move_to(keys);
    return forest;
  }

private:
  CellKey leaf(std::size_t cell) const
  {
    return coarse_ == base_ ? CellKey{static_cast<std::uint32_t>(cell)} : leaves_.keys[cell];
  }

  void move_to(const std::vector<CellKey> &keys)
  {
    take(keys);
    if (!is_unbalanced(keys_.size(), communicator()))
      return;
    const std::vector<int> ranks = partition(coarse_->centroids(), communicator());
    std::vector<std::vector<CellKey>> outgoing(mpi::n_ranks(communicator()));
    for (std::size_t cell = 0; cell < ranks.size(); ++cell)
      outgoing[ranks[cell]].push_back(keys_[cell]);
    take(meshing::exchange(outgoing, communicator()));
  }

  /// Makes these the own cells.
  void take(std::vector<CellKey> keys)
  {
    std::unordered_map<std::uint32_t, std::uint32_t> places;
    std::vector<std::uint32_t> wanted;
    for (const CellKey &key : keys)
      if (places.try_emplace(key.coarse).second)
        wanted.push_back(key.coarse);
    const auto is_wanted = [&](std::uint32_t number) { return places.contains(number); };
    if (mpi::any(wanted.size() != leaves_.roots->n_cells() ||
                     !std::ranges::all_of(leaves_.roots->cell_numbers, is_wanted),
                 communicator()))
    {
      CoarseMesh roots = fetch_cells(*base_, wanted, communicator());
      sort_along_curve(roots);
      leaves_.roots = std::make_shared<const CoarseMesh>(std::move(roots));
    }

    for (std::uint32_t root = 0; root < leaves_.roots->n_cells(); ++root)
      places[leaves_.roots->number_of(root)] = root;
    for (CellKey &key : keys)
      key.coarse = places[key.coarse];
    std::ranges::sort(keys, {},
                      [](const CellKey &key)
                      { return std::pair(key.coarse, key.path << (63 - key.level)); });
    leaves_.keys = std::move(keys);
    coarse_ = std::make_shared<const CoarseMesh>(mesh_of(leaves_));
    list_cells();
  }

  std::shared_ptr<const CoarseMesh> base_;
  /// It has no keys while the cells are the base's.
  Leaves leaves_;
  std::vector<CellKey> keys_;
  std::vector<std::uint64_t> starts_;
  mutable std::shared_ptr<const Forest> replica_;
};
} // namespace

std::shared_ptr<Forest> Forest::of_share(CoarseMesh share, MPI_Comm communicator)
{
  const auto forest = std::make_shared<UnstructuredForest>(
      std::make_shared<const CoarseMesh>(std::move(share)), communicator);
  forest->list_cells();
  return forest;
}
} // namespace stepwell::meshing
