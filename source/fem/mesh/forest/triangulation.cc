#include "fem/mesh/forest/triangulation.h"

#include "fem/mesh/coarse/orientation.h"
#include "fem/mesh/forest/exchange.h"
#include "fem/mesh/forest/prototype.h"
#include "support/collectives.h"

#include <deal.II/distributed/shared_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/grid/grid_tools.h>

#include <algorithm>
#include <cmath>

namespace stepwell::meshing
{
namespace
{
/// p4est has neither lines nor simplices. For those every rank holds all cells.
template <int dim>
class DealForest final : public ForestOf<dim>
{
public:
  using typename ForestOf<dim>::Cell;

  DealForest(const std::shared_ptr<const CoarseMesh> &coarse, int levels, MPI_Comm communicator)
      : ForestOf<dim>(coarse, communicator), replicated_(dim == 1)
  {
    if constexpr (dim == 1)
    {
      roots_ = bisection_order(coarse->centroids());
      create_replicated();
    }
    else
      create_distributed();
    mesh().refine_global(levels);
    list_own_cells();
  }

  /// Each rank names its @p own cells, which never change.
  DealForest(const std::shared_ptr<const CoarseMesh> &coarse, const std::vector<std::uint32_t> &own,
             MPI_Comm communicator)
      : ForestOf<dim>(coarse, communicator), replicated_(true),
        roots_(meshing::exchange(std::vector(mpi::n_ranks(communicator), own), communicator)),
        starts_(starts_of_shares(own.size(), communicator))
  {
    create_replicated();
    list_own_cells();
  }

  std::size_t n_cells() const override { return mesh().n_global_active_cells(); }

  void settle(std::vector<Change> &changes) const override
  {
    const std::vector<Change> wishes = by_active_index(changes);
    const std::vector<int> finest = finest_level_at_vertices();
    const auto may_vanish = [&](const Cell &cell)
    {
      if (!cell->is_active() || wishes[cell->active_cell_index()] != Change::coarsen)
        return false;
      for (const unsigned v : cell->vertex_indices())
        if (finest[cell->vertex_index(v)] > cell->level())
          return false;
      return true;
    };
    for (std::size_t i = 0; i < changes.size(); ++i)
    {
      const Cell &cell = this->own_cells_[i];
      for (int child = 0; child < 1 << dim && changes[i] == Change::coarsen; ++child)
        if (cell->level() == 0 || !may_vanish(cell->parent()->child(child)))
          changes[i] = Change::keep;
    }
  }

  void apply(const std::vector<Change> &changes) override
  {
    const std::vector<Change> flags = by_active_index(changes);
    for (const auto &cell : mesh().active_cell_iterators())
      if (flags[cell->active_cell_index()] == Change::refine)
        cell->set_refine_flag();
      else if (flags[cell->active_cell_index()] == Change::coarsen)
        cell->set_coarsen_flag();
    mesh().execute_coarsening_and_refinement();
    list_own_cells();
    this->neighbourhood_ = nullptr;
  }

  Point centre(std::size_t cell, int level, int face) const override
  {
    const CoarseMesh &coarse = this->coarse();
    if (!coarse.prototype)
      return this->centre_in(coarse, this->cells_[cell].ancestor(level, dim), face);
    Cell ancestor = this->own_cells_[cell];
    while (ancestor->level() > level)
      ancestor = ancestor->parent();
    if constexpr (dim > 1)
      if (face >= 0)
        return from_deal_ii(coarse.prototype_scale *
                            ancestor->face(face)->center(/*respect_manifold=*/true, true));
    return from_deal_ii(coarse.prototype_scale * ancestor->center(/*respect_manifold=*/true, true));
  }

private:
  dealii::Triangulation<dim> &mesh() const { return *this->triangulation_; }

  void create_cells()
  {
    const CoarseMesh &coarse = this->coarse();
    if (coarse.prototype)
    {
      const dealii::Triangulation<dim> &source = std::get<dim - 1>(coarse.prototype->triangulation);
      mesh().copy_triangulation(source);
      copy_manifolds(source, mesh());
    }
    else
      mesh().create_triangulation(to_deal_ii<dim>(coarse.vertices), cell_data<dim>(coarse), {});
    set_ids(coarse, mesh());
  }

  int rank_at(std::uint64_t position, std::uint64_t n_cells) const
  {
    return static_cast<int>(starts_.empty() ? position * n_ranks_ / n_cells
                                            : std::ranges::upper_bound(starts_, position) -
                                                  starts_.begin() - 1);
  }

  void create_replicated()
  {
    using Shared = dealii::parallel::shared::Triangulation<dim>;
    this->triangulation_ =
        std::make_unique<Shared>(this->communicator(), Shared::limit_level_difference_at_vertices,
                                 /*allow_artificial_cells=*/false, Shared::partition_custom_signal);
    const auto partition = [this]
    {
      std::uint64_t position = 0;
      along_curve([&](const Cell &cell, const CellKey &)
                  { cell->set_subdomain_id(rank_at(position++, mesh().n_active_cells())); });
    };
    mesh().signals.create.connect(partition);
    mesh().signals.post_refinement.connect(partition);
    create_cells();
  }

  void create_distributed()
  {
    using Distributed = dealii::parallel::distributed::Triangulation<dim>;
    this->triangulation_ = std::make_unique<Distributed>(this->communicator());
    create_cells();
    if (!this->coarse().periodic.empty())
      join_periodic_faces();
    const auto &order =
        static_cast<Distributed &>(mesh()).get_p4est_tree_to_coarse_cell_permutation();
    roots_.assign(order.begin(), order.end());
  }

  void join_periodic_faces()
  {
    const CoarseMesh &coarse = this->coarse();
    constexpr dealii::types::boundary_id first_id = 1000000;
    for (const auto &cell : mesh().active_cell_iterators())
      for (const unsigned face : cell->face_indices())
        if (const int side = coarse.face_kind(key_of<dim>(cell), face).periodic_side; side >= 0)
          cell->face(face)->set_boundary_id(first_id + side);

    // deal.II matches vertices to an absolute tolerance, so it is shown a mesh of about unit size.
    const double unit = std::exp2(std::ilogb(
        dealii::GridTools::compute_bounding_box(mesh()).side_length(coarse.periodic.front())));
    std::vector<dealii::GridTools::PeriodicFacePair<Cell>> pairs;
    dealii::GridTools::scale(1 / unit, mesh());
    for (const int d : coarse.periodic)
      dealii::GridTools::collect_periodic_faces(mesh(), first_id + 2 * d, first_id + 2 * d + 1, d,
                                                pairs);
    dealii::GridTools::scale(unit, mesh());
    mesh().add_periodicity(pairs);
  }

  template <typename Work>
  void along_curve(const Work &work) const
  {
    for (const std::uint32_t root : roots_)
      descend(Cell(&mesh(), 0, root), {root}, work);
  }

  template <typename Work>
  static void descend(const Cell &cell, const CellKey &key, const Work &work)
  {
    if (cell->is_active())
      work(cell, key);
    else
      for (int child = 0; child < 1 << dim; ++child)
        descend(cell->child(child), key.child(child, dim), work);
  }

  void list_own_cells()
  {
    this->cells_.clear();
    this->own_cells_.clear();
    const dealii::types::subdomain_id rank = mesh().locally_owned_subdomain();
    along_curve(
        [&](const Cell &cell, const CellKey &key)
        {
          if (cell->subdomain_id() != rank)
            return;
          this->cells_.push_back(key);
          this->own_cells_.push_back(cell);
        });
  }

  /// A replicated mesh gets the changes of all ranks, which must all refine it alike.
  std::vector<Change> by_active_index(const std::vector<Change> &changes) const
  {
    std::vector<Change> all(mesh().n_active_cells(), Change::keep);
    for (std::size_t i = 0; i < changes.size(); ++i)
      all[this->own_cells_[i]->active_cell_index()] = changes[i];
    if (replicated_)
      MPI_Allreduce(MPI_IN_PLACE, all.data(), all.size(), MPI_INT8_T, MPI_BOR,
                    this->communicator());
    return all;
  }

  std::vector<int> finest_level_at_vertices() const
  {
    std::vector<int> finest(mesh().n_vertices());
    for (const auto &cell : mesh().active_cell_iterators())
      for (const unsigned v : cell->vertex_indices())
        finest[cell->vertex_index(v)] = std::max(finest[cell->vertex_index(v)], cell->level());

    std::map<unsigned, std::vector<unsigned>> twins;
    std::map<unsigned, unsigned> group_of_vertex;
    if constexpr (dim > 1)
      dealii::GridTools::collect_coinciding_vertices(mesh(), twins, group_of_vertex);
    for (const auto &group : twins)
      for (const unsigned a : group.second)
        for (const unsigned b : group.second)
          finest[a] = std::max(finest[a], finest[b]);
    return finest;
  }

  bool replicated_;
  /// The coarse cells along the curve; and where each rank's stretch begins, if that is given.
  std::vector<std::uint32_t> roots_;
  std::vector<std::uint64_t> starts_;
  int n_ranks_ = mpi::n_ranks(this->communicator());
};
} // namespace

std::vector<std::uint32_t> consistently_ordered_cells(const CoarseMesh &mesh)
{
  return with_dimension(mesh.shape.dimension,
                        [&](auto dim)
                        {
                          auto cells = cell_data<decltype(dim)::value>(mesh);
                          dealii::GridTools::consistently_order_cells(cells);
                          std::vector<std::uint32_t> vertices;
                          for (const auto &cell : cells)
                            vertices.insert(vertices.end(), cell.vertices.begin(),
                                            cell.vertices.end());
                          return vertices;
                        });
}

std::shared_ptr<Forest> replicate(CoarseMesh whole, const std::vector<std::uint32_t> &cells,
                                  MPI_Comm communicator)
{
  // The midpoints that refinement adds lie off a curved geometry.
  for (std::size_t cell = 0; whole.shape.simplex && whole.degree() > 1 && cell < whole.n_cells();
       ++cell)
    for (std::size_t i = cell * whole.shape.n_nodes(whole.degree());
         const std::uint32_t vertex : whole.vertices_of(cell))
      whole.vertices[vertex] = whole.curved_nodes[i++];
  const auto coarse = std::make_shared<const CoarseMesh>(std::move(whole));
  return with_dimension(
      coarse->shape.dimension,
      [&](auto dim) -> std::shared_ptr<Forest>
      { return std::make_shared<DealForest<decltype(dim)::value>>(coarse, cells, communicator); });
}

std::shared_ptr<Forest> Forest::make(const std::shared_ptr<const CoarseMesh> &coarse, int levels,
                                     MPI_Comm communicator)
{
  return with_dimension(
      coarse->shape.dimension,
      [&](auto dim) -> std::shared_ptr<Forest>
      { return std::make_shared<DealForest<decltype(dim)::value>>(coarse, levels, communicator); });
}
} // namespace stepwell::meshing
