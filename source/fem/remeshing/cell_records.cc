#include "fem/remeshing/cell_records.h"

#include "fem/mesh/forest/exchange.h"
#include "fem/mesh/forest/migration.h"

#include <algorithm>

namespace stepwell::meshing
{
namespace
{
/// The stretch of a tree that some cells cover, both ends included, in the paths of the deepest
/// level.
struct Stretch
{
  std::uint32_t root;
  /// Whose it is; or a place in a list.
  std::int32_t owner;
  std::uint64_t first, last;

  bool overlaps(const Stretch &other) const
  {
    return root == other.root && first <= other.last && other.first <= last;
  }
  std::pair<std::uint32_t, std::uint64_t> start() const { return {root, first}; }
  std::pair<std::uint32_t, std::uint64_t> end() const { return {root, last}; }
};

Stretch stretch_of(const CellKey &key, const Forest &forest, std::size_t owner)
{
  const int shift = 60 - forest.bits_a_step() * key.level;
  return {key.coarse, static_cast<std::int32_t>(owner), key.path << shift,
          ((key.path + 1) << shift) - 1};
}

/// Sorted, and each with the place of its key.
std::vector<Stretch> stretches_of(const std::vector<CellKey> &keys, const Forest &forest)
{
  std::vector<Stretch> stretches(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i)
    stretches[i] = stretch_of(keys[i], forest, i);
  std::ranges::sort(stretches, {}, &Stretch::start);
  return stretches;
}

/// One for each root, from the first of its @p stretches to the last, on the rank that the root
/// names.
std::vector<Stretch> post_hulls(const std::vector<Stretch> &stretches, MPI_Comm communicator)
{
  const int rank = mpi::rank(communicator);
  std::vector<std::vector<Stretch>> outgoing(mpi::n_ranks(communicator));
  for (const Stretch &stretch : stretches)
    if (std::vector<Stretch> &hulls = outgoing[stretch.root % outgoing.size()];
        hulls.empty() || hulls.back().root != stretch.root)
      hulls.push_back({stretch.root, rank, stretch.first, stretch.last});
    else
      hulls.back().last = std::max(hulls.back().last, stretch.last);
  std::vector<Stretch> hulls = meshing::exchange(outgoing, communicator);
  std::ranges::sort(hulls, {}, &Stretch::root);
  return hulls;
}

/// A rank may also get records that lie between its cells of a root.
CellRecords send_to_owners(const CellRecords &records, const Forest &forest)
{
  MPI_Comm communicator = forest.communicator();
  const std::vector<Stretch> own = stretches_of(records.keys, forest),
                             targets =
                                 post_hulls(stretches_of(forest.keys(), forest), communicator);
  std::vector<std::vector<Stretch>> answers(mpi::n_ranks(communicator));
  for (const Stretch &source : post_hulls(own, communicator))
    for (auto target = std::ranges::lower_bound(targets, source.root, {}, &Stretch::root);
         target != targets.end() && target->root == source.root; ++target)
      if (target->overlaps(source))
        answers[source.owner].push_back(*target);

  std::vector<std::vector<CellKey>> keys(answers.size());
  std::vector<std::vector<double>> values(answers.size());
  for (const Stretch &target : meshing::exchange(answers, communicator))
    for (auto record = std::ranges::lower_bound(own, target.start(), {}, &Stretch::end);
         record != own.end() && record->overlaps(target); ++record)
    {
      keys[target.owner].push_back(records.keys[record->owner]);
      const std::span<const double> numbers = records.of(record->owner);
      values[target.owner].insert(values[target.owner].end(), numbers.begin(), numbers.end());
    }
  return {meshing::exchange(keys, communicator), records.width,
          meshing::exchange(values, communicator)};
}
} // namespace

void visit_overlaps(
    CellRecords records, const Forest &forest,
    const std::function<void(std::size_t, const CellKey &, std::span<const double>)> &visit)
{
  if (mpi::n_ranks(forest.communicator()) > 1)
    records = send_to_owners(records, forest);
  const std::vector<Stretch> sorted = stretches_of(records.keys, forest);
  auto record = sorted.begin();
  for (std::size_t cell = 0; cell < forest.keys().size(); ++cell)
  {
    const Stretch own = stretch_of(forest.keys()[cell], forest, cell);
    // Within a tree, a cell's records mostly follow those of the cell before it.
    if (record == sorted.end() || record->start() != own.start())
      record = std::ranges::lower_bound(sorted, own.start(), {}, &Stretch::end);
    for (; record != sorted.end() && record->overlaps(own); ++record)
      visit(cell, records.keys[record->owner], records.of(record->owner));
  }
}

std::shared_ptr<Forest> grow_forest(const Forest &model, const std::vector<CellKey> &cells)
{
  if (model.coarse().shape.simplex)
    return model.with_cells(cells);
  std::shared_ptr<const CoarseMesh> base = model.base();
  if (base->is_share)
    base = std::make_shared<const CoarseMesh>(gather_cells(*base, model.communicator()));
  int lowest = deepest_level(model.dimension());
  int deepest = 0;
  for (const CellKey &cell : cells)
  {
    lowest = std::min(lowest, cell.level);
    deepest = std::max(deepest, cell.level);
  }
  lowest = static_cast<int>(mpi::minimum(lowest, model.communicator()));
  deepest = static_cast<int>(mpi::maximum(deepest, model.communicator()));

  // One level at a time, so that the cells are shared out anew before any rank has many.
  std::shared_ptr<Forest> forest = Forest::make(base, lowest, model.communicator());
  for (int level = lowest; level < deepest; ++level)
  {
    CellRecords parents;
    for (const CellKey &cell : cells)
      if (const CellKey parent = cell.ancestor(level, model.dimension());
          cell.level > level && (parents.keys.empty() || parents.keys.back() != parent))
        parents.keys.push_back(parent);
    std::vector<Change> changes(forest->cells().size(), Change::keep);
    visit_overlaps(std::move(parents), *forest,
                   [&](std::size_t cell, const CellKey &, std::span<const double>)
                   { changes[cell] = Change::refine; });
    forest->apply(changes);
  }
  return forest;
}

Mesh with_forest(const Mesh &mesh, std::shared_ptr<Forest> forest)
{
  const auto data = std::make_shared<fem::MeshData>(*mesh.data());
  data->forest = std::move(forest);
  return Mesh(data);
}
} // namespace stepwell::meshing
