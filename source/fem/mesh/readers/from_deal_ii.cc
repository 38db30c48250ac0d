// From a deal.II triangulation to a mesh.
#include <stepwell/deal_ii.h>
#include <stepwell/error.h>

#include "fem/mesh/coarse/orientation.h"
#include "fem/mesh/forest/prototype.h"
#include "fem/mesh/mesh_data.h"
#include "support/collectives.h"

#include <deal.II/grid/grid_tools.h>

#include <charconv>
#include <map>

namespace stepwell
{
namespace meshing
{
namespace
{
std::vector<Group> named_by_id(std::map<unsigned, std::vector<std::uint32_t>> members)
{
  std::vector<Group> groups;
  groups.reserve(members.size());
  for (auto &entry : members)
    groups.push_back({std::to_string(entry.first), "", std::move(entry.second)});
  return groups;
}

std::optional<unsigned> id_of(const Group &group)
{
  const std::string &text = group.number.empty() ? group.name : group.number;
  unsigned id = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), id);
  const bool is_id = error == std::errc() && end == text.data() + text.size() &&
                     id < dealii::numbers::internal_face_boundary_id;
  return is_id ? std::optional(id) : std::nullopt;
}

/// Simplices are refined without deal.II, so their curved edges become parabolas.
template <int dim>
std::vector<Point> quadratic_nodes(const dealii::Triangulation<dim> &source)
{
  std::vector<Point> nodes;
  // deal.II numbers the edges of a simplex as fem::Discretization does.
  if constexpr (dim > 1)
    for (const auto &cell : source.active_cell_iterators())
    {
      for (const unsigned vertex : cell->vertex_indices())
        nodes.push_back(from_deal_ii(cell->vertex(vertex)));
      for (const unsigned line : cell->line_indices())
        nodes.push_back(from_deal_ii(cell->line(line)->center(/*respect_manifold=*/true)));
    }
  return nodes;
}

template <int dim>
CoarseMesh describe(const std::shared_ptr<const Prototype> &prototype)
{
  const dealii::Triangulation<dim> &source = std::get<dim - 1>(prototype->triangulation);
  CoarseMesh mesh{{dim, !source.all_reference_cells_are_hyper_cube()}};

  std::vector<std::uint32_t> new_numbers(source.n_vertices());
  for (std::size_t vertex = 0; vertex < new_numbers.size(); ++vertex)
  {
    new_numbers[vertex] = mesh.vertices.size();
    if (source.vertex_used(vertex))
      mesh.vertices.push_back(from_deal_ii(source.get_vertices()[vertex]));
  }

  std::map<unsigned, std::vector<std::uint32_t>> regions;
  std::map<unsigned, std::vector<std::uint32_t>> boundaries;
  mesh.face_kinds.resize(source.n_active_cells() * mesh.shape.n_faces());
  for (const auto &cell : source.active_cell_iterators())
  {
    regions[cell->material_id()].push_back(cell->index());
    for (const unsigned vertex : cell->vertex_indices())
      mesh.cells.push_back(new_numbers[cell->vertex_index(vertex)]);
    for (const unsigned face : cell->face_indices())
      if (cell->at_boundary(face))
      {
        const std::uint32_t place = cell->index() * cell->n_faces() + face_number(cell, face);
        boundaries[cell->face(face)->boundary_id()].push_back(place);
        mesh.face_kinds[place].on_boundary = true;
      }
  }
  mesh.regions = named_by_id(std::move(regions));
  mesh.boundaries = named_by_id(std::move(boundaries));

  const auto is_curved = [&](dealii::types::manifold_id id)
  { return dynamic_cast<const dealii::FlatManifold<dim> *>(&source.get_manifold(id)) == nullptr; };
  if (std::ranges::none_of(source.get_manifold_ids(), is_curved))
    return mesh;
  if (mesh.shape.simplex)
  {
    mesh.curved_nodes = quadratic_nodes(source);
    mesh.curved_degree = 2;
  }
  else
    mesh.prototype = prototype;
  return mesh;
}

template <int dim>
void require_suitable(const dealii::Triangulation<dim> &source, const MeshOptions &options)
{
  const auto refuse_if = [&](bool condition, const std::string &message)
  {
    if (mpi::any(condition, options.communicator))
      throw InputError("The triangulation " + message);
  };
  refuse_if(source.n_levels() == 0, "has no cells.");
  refuse_if(source.n_active_cells() != source.n_global_active_cells(),
            "is spread over the ranks. Pass it before it is refined, and set "
            "MeshOptions::refinements.");
  refuse_if(source.has_hanging_nodes(),
            "has hanging nodes. Pass it before it is refined locally, and refine it with a "
            "MeshAdapter, whose callback can choose the cells.");
  refuse_if(!source.all_reference_cells_are_hyper_cube() &&
                (source.get_reference_cells().size() > 1 ||
                 !source.get_reference_cells()[0].is_simplex()),
            "must have only lines, triangles, quadrilaterals, tetrahedra or hexahedra.");
  refuse_if(!source.get_periodic_face_map().empty() && options.periodic.empty(),
            "has periodic faces. Name their directions in MeshOptions::periodic.");
}

/// The active cells of @p source become the coarse ones of @p target.
template <int dim>
void flatten(const dealii::Triangulation<dim> &source, dealii::Triangulation<dim> &target)
{
  std::vector<dealii::CellData<dim>> cells;
  for (const auto &cell : source.active_cell_iterators())
  {
    cells.emplace_back(cell->n_vertices());
    for (const unsigned vertex : cell->vertex_indices())
      cells.back().vertices[vertex] = cell->vertex_index(vertex);
    cells.back().material_id = cell->material_id();
    cells.back().manifold_id = cell->manifold_id();
  }
  std::vector<dealii::Point<dim>> vertices = source.get_vertices();
  dealii::SubCellData no_data;
  dealii::GridTools::delete_unused_vertices(vertices, cells, no_data);
  target.create_triangulation(vertices, cells, no_data);

  auto copy = target.begin_active();
  for (const auto &cell : source.active_cell_iterators())
  {
    for (const unsigned face : cell->face_indices())
    {
      if (cell->at_boundary(face))
        copy->face(face)->set_boundary_id(cell->face(face)->boundary_id());
      if constexpr (dim > 1)
        copy->face(face)->set_manifold_id(cell->face(face)->manifold_id());
    }
    if constexpr (dim == 3)
      for (const unsigned line : cell->line_indices())
        copy->line(line)->set_manifold_id(cell->line(line)->manifold_id());
    ++copy;
  }
  copy_manifolds(source, target);
}

void require_same_on_all_ranks(const CoarseMesh &mesh, MPI_Comm communicator)
{
  double signature = 0;
  for (const std::uint32_t vertex : mesh.cells)
    for (const double coordinate : mesh.vertices[vertex])
      signature = -0.999999 * signature + coordinate;
  if (mpi::maximum(signature, communicator) != mpi::minimum(signature, communicator))
    throw InputError("The triangulation differs between the ranks. Each must pass all of it.");
}
} // namespace

CoarseMesh coarse_mesh_of(const std::shared_ptr<const Prototype> &prototype)
{
  return with_dimension(prototype->triangulation.index() + 1,
                        [&](auto dim) { return describe<decltype(dim)::value>(prototype); });
}

template <int dim>
void set_ids(const CoarseMesh &coarse, dealii::Triangulation<dim> &triangulation)
{
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;
  for (const Group &group : coarse.regions)
    if (const std::optional<unsigned> id = id_of(group))
      for (const std::uint32_t cell : group.members)
        Cell(&triangulation, 0, cell)->set_material_id(*id);

  const int n_faces = coarse.shape.n_faces();
  for (const Group &group : coarse.boundaries)
    if (const std::optional<unsigned> id = id_of(group))
      for (const std::uint32_t member : group.members)
      {
        const Cell cell(&triangulation, 0, member / n_faces);
        for (const unsigned face : cell->face_indices())
          if (cell->at_boundary(face) && std::cmp_equal(face_number(cell, face), member % n_faces))
            cell->face(face)->set_boundary_id(*id);
      }
}

template void set_ids(const CoarseMesh &, dealii::Triangulation<1> &);
template void set_ids(const CoarseMesh &, dealii::Triangulation<2> &);
template void set_ids(const CoarseMesh &, dealii::Triangulation<3> &);
} // namespace meshing

template <int dim>
Mesh deal_ii::make_mesh(const dealii::Triangulation<dim> &triangulation, const MeshOptions &options)
{
  using namespace meshing;
  world();
  require_suitable(triangulation, options);

  CoarseMesh coarse;
  const auto copy = [&]
  {
    const auto prototype = std::make_shared<Prototype>();
    try
    {
      flatten(triangulation, prototype->triangulation.emplace<dim - 1>());
    }
    catch (const dealii::ExceptionBase &)
    {
      throw InputError("The triangulation has a cell that is inverted or has no volume.");
    }
    coarse = coarse_mesh_of(prototype);
    check_jacobians(coarse, [&](std::size_t cell)
                    { return "The cell at " + to_text(mean(coarse.corners(cell)), dim); });
  };
  mpi::collectively(options.communicator, copy);
  require_same_on_all_ranks(coarse, options.communicator);
  return meshing::make_mesh(std::move(coarse), options);
}

template Mesh deal_ii::make_mesh(const dealii::Triangulation<1> &, const MeshOptions &);
template Mesh deal_ii::make_mesh(const dealii::Triangulation<2> &, const MeshOptions &);
template Mesh deal_ii::make_mesh(const dealii::Triangulation<3> &, const MeshOptions &);
} // namespace stepwell
