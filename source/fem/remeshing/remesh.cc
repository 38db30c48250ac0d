#include "fem/mesh/coarse/limits.h"
#include "fem/remeshing/changes.h"
#include "fem/remeshing/remeshing.h"
#include "fem/remeshing/transfer.h"
#include "support/collectives.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>
#include <tuple>

namespace stepwell::meshing
{
namespace
{
bool are_those_of(const Forest &forest, std::vector<CellKey> keys)
{
  std::vector<CellKey> own =
      keys.size() == forest.keys().size() ? forest.keys() : std::vector<CellKey>();
  for (std::vector<CellKey> *list : {&own, &keys})
    if (!own.empty())
      std::ranges::sort(
          *list, {}, [](const CellKey &key) { return std::tie(key.coarse, key.level, key.path); });
  return !mpi::any(keys.size() != forest.keys().size() || keys != own, forest.communicator());
}

void require_room_for(const Mesh &mesh, const std::vector<Change> &changes)
{
  const double refined = std::count(changes.begin(), changes.end(), Change::refine);
  const double cells =
      mesh.n_cells() + ((1 << mesh.cell_dimension()) - 1) * mpi::sum(refined, mesh.communicator());
  try
  {
    require_room_for_cells(
        mesh.data()->coarse().shape,
        mesh.data()->coarse().is_share ? mesh.n_cells() : mesh.data()->coarse().n_cells(), cells,
        "Set a lower 'maximum level', or 'maximum cells'.", mesh.communicator());
  }
  catch (const InputError &error)
  {
    throw RunError(error.what());
  }
}
} // namespace

void require_one_per_cell(const Mesh &mesh, std::size_t size, const std::string &items)
{
  if (mpi::any(size != mesh.data()->forest->cells().size(), mesh.communicator()))
    throw InputError("The list of " + items + " must have one entry for each of a rank's cells.");
}

void withdraw_forbidden(const fem::MeshData &mesh, std::vector<Change> &changes)
{
  const Forest &forest = *mesh.forest;
  const auto is_allowed = [&](std::size_t cell)
  {
    const int level = forest.level_of(cell);
    if (changes[cell] == Change::coarsen)
      return level > mesh.coarse().hidden_levels && parent_has_same_names(mesh, cell);
    return level < deepest_level(forest.dimension());
  };
  mpi::collectively(forest.communicator(),
                    [&]
                    {
                      for (std::size_t cell = 0; cell < changes.size(); ++cell)
                        if (!is_allowed(cell))
                          changes[cell] = Change::keep;
                    });
  if (mpi::any(std::count(changes.begin(), changes.end(), Change::coarsen) > 0,
               forest.communicator()))
    forest.settle(changes);
}
} // namespace stepwell::meshing

namespace stepwell::fem
{
void require_adaptable(const Mesh &mesh)
{
  const meshing::CoarseMesh &coarse = mesh.data()->coarse();
  if (!coarse.suits_p4est() && !coarse.shape.simplex)
    throw InputError(
        "A mesh of " + join(mesh.cell_shapes(), " and ") +
        (coarse.codimension > 0 ? " in a larger space" : "") +
        " cannot adapt. Use triangles alone or tetrahedra alone, or tensor cells alone "
        "that fill the space; or refine throughout with 'refinements'.");
}

std::vector<int> levels_of_cells(const Mesh &mesh)
{
  const MeshData &data = *mesh.data();
  std::vector<int> levels;
  for (std::size_t cell = 0; cell < data.forest->cells().size(); ++cell)
    levels.push_back(data.forest->level_of(cell) - data.first_level() + data.refinements);
  return levels;
}

bool remesh(std::shared_ptr<const Discretization> &discretization, std::vector<Change> changes,
            const std::vector<Vector *> &vectors,
            const std::vector<std::vector<double> *> &cell_sums, const HeldBoundaries &held)
{
  using namespace meshing;
  const ForestDiscretization &old = ForestDiscretization::of(*discretization);
  const MPI_Comm communicator = old.mesh().communicator();
  require_adaptable(old.mesh());
  require_one_per_cell(old.mesh(), changes.size(), "changes");
  for (const std::vector<double> *sums : cell_sums)
    require_one_per_cell(old.mesh(), sums->size(), "sums");
  withdraw_forbidden(*old.mesh().data(), changes);
  const auto is_change = [](Change change) { return change != Change::keep; };
  if (!mpi::any(std::any_of(changes.begin(), changes.end(), is_change), communicator))
    return false;
  require_room_for(old.mesh(), changes);
  const bool is_shared = discretization.use_count() > 1 || old.mesh().data().use_count() > 1 ||
                         old.mesh().data()->forest.use_count() > 1;
  const bool is_grown = !old.forest().coarse().is_structured() || mpi::any(is_shared, communicator);
  const std::vector<CellKey> keys =
      is_grown ? old.forest().keys_after(changes) : std::vector<CellKey>();
  if (is_grown && are_those_of(old.forest(), keys))
    return false;

  CellRecords records = values_on_cells(old, vectors);
  CellRecords sums = as_records(old.forest(), cell_sums);
  const ScalarElements elements = old.elements();
  Mesh mesh = old.mesh();
  if (is_grown)
    mesh = with_forest(mesh, grow_forest(old.forest(), keys));
  else
  {
    discretization.reset();
    mesh.data()->forest->apply(changes);
    mesh = with_forest(mesh, mesh.data()->forest);
  }
  discretization = Discretization::with_elements(mesh, elements);
  interpolate_records(std::move(records), ForestDiscretization::of(*discretization), vectors, held);
  if (!cell_sums.empty())
    add_up_records(std::move(sums), *mesh.data()->forest, cell_sums);
  return true;
}
} // namespace stepwell::fem
