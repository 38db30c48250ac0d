#include "fem/mesh/generators/catalogue.h"
#include "fem/mesh/triangulation.h"

#include <stepwell/error.h>

#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/manifold.h>

#include <sstream>

namespace stepwell::meshing
{
namespace
{
namespace make = dealii::GridGenerator;

template <int dim>
void generate(const GeneratorCall &c, dealii::Triangulation<dim> &mesh)
{
  const auto point = [&](std::size_t position)
  {
    dealii::Point<dim> result;
    for (int d = 0; d < dim; ++d)
      result[d] = c.numbers(position)[d];
    return result;
  };
  const auto counts = [&]
  { return std::vector<unsigned>(c.numbers(0).begin(), c.numbers(0).end()); };
  const auto count = [&](std::size_t position) { return static_cast<unsigned>(c[position]); };
  const auto flag = [&](std::size_t position) { return c[position] != 0; };

  const std::string &name = c.name();
  if (name == "hyper_cube")
    make::hyper_cube(mesh, c[0], c[1], flag(2));
  else if (name == "subdivided_hyper_cube")
    make::subdivided_hyper_cube(mesh, count(0), c[1], c[2], flag(3));
  else if (name == "hyper_rectangle")
    make::hyper_rectangle(mesh, point(0), point(1), flag(2));
  else if (name == "subdivided_hyper_rectangle")
    make::subdivided_hyper_rectangle(mesh, counts(), point(1), point(2), flag(3));

  if constexpr (dim >= 2)
  {
    if (name == "hyper_L")
      make::hyper_L(mesh, c[0], c[1], flag(2));
    else if (name == "hyper_cube_slit")
      make::hyper_cube_slit(mesh, c[0], c[1], flag(2));
    else if (name == "enclosed_hyper_cube")
      make::enclosed_hyper_cube(mesh, c[0], c[1], c[2], flag(3));
    else if (name == "cheese")
      make::cheese(mesh, counts());
    else if (name == "hyper_ball")
      make::hyper_ball(mesh, point(0), c[1], flag(2));
    else if (name == "hyper_ball_balanced")
      make::hyper_ball_balanced(mesh, point(0), c[1]);
    else if (name == "half_hyper_ball")
      make::half_hyper_ball(mesh, point(0), c[1]);
    else if (name == "quarter_hyper_ball")
      make::quarter_hyper_ball(mesh, point(0), c[1]);
    else if (name == "hyper_shell") // In 3D it is coloured afterwards.
      make::hyper_shell(mesh, point(0), c[1], c[2], count(3), dim == 2 && flag(4));
    else if (name == "half_hyper_shell")
      make::half_hyper_shell(mesh, point(0), c[1], c[2], count(3), flag(4));
    else if (name == "quarter_hyper_shell")
      make::quarter_hyper_shell(mesh, point(0), c[1], c[2], count(3), flag(4));
    else if (name == "eccentric_hyper_shell")
      make::eccentric_hyper_shell(mesh, point(0), point(1), c[2], c[3], count(4));
    else if (name == "concentric_hyper_shells")
      make::concentric_hyper_shells(mesh, point(0), c[1], c[2], count(3), c[4], count(5), flag(6));
    else if (name == "cylinder")
      make::cylinder(mesh, c[0], c[1]);
    else if (name == "truncated_cone")
      make::truncated_cone(mesh, c[0], c[1], c[2]);
    else if (name == "hyper_cube_with_cylindrical_hole")
      make::hyper_cube_with_cylindrical_hole(mesh, c[0], c[1], c[2], count(3), flag(4));
    else if (name == "plate_with_a_hole")
      make::plate_with_a_hole(mesh, c[0], c[1], c[2], c[3], c[4], c[5], point(6), count(7),
                              count(8), c[9], count(10), flag(11));
    else if (name == "channel_with_cylinder")
      make::channel_with_cylinder(mesh, c[0], count(1), c[2], flag(3));
  }

  if constexpr (dim == 3)
  {
    if (name == "subdivided_cylinder")
      make::subdivided_cylinder(mesh, count(0), c[1], c[2]);
    else if (name == "cylinder_shell")
      make::cylinder_shell(mesh, c[0], c[1], c[2], count(3), count(4));
    else if (name == "torus")
      make::torus(mesh, c[0], c[1], count(2), c[3]);
  }
}

std::vector<Group> named_by_id(std::map<unsigned, std::vector<std::uint32_t>> members)
{
  std::vector<Group> groups;
  groups.reserve(members.size());
  for (auto &entry : members)
    groups.push_back({std::to_string(entry.first), "", std::move(entry.second)});
  return groups;
}

/// Any unrefined triangulation of tensor cells can come in this way.
template <int dim>
CoarseMesh describe(const std::shared_ptr<const Prototype> &prototype)
{
  const dealii::Triangulation<dim> &source = std::get<dim - 1>(prototype->triangulation);
  CoarseMesh mesh{{dim, false}};
  std::vector<std::uint32_t> new_numbers(source.n_vertices());
  for (std::size_t vertex = 0; vertex < new_numbers.size(); ++vertex)
  {
    new_numbers[vertex] = mesh.vertices.size();
    if (source.vertex_used(vertex))
      mesh.vertices.push_back(from_deal_ii(source.get_vertices()[vertex]));
  }

  std::map<unsigned, std::vector<std::uint32_t>> regions;
  std::map<unsigned, std::vector<std::uint32_t>> boundaries;
  for (const auto &cell : source.active_cell_iterators())
  {
    regions[cell->material_id()].push_back(cell->index());
    for (const unsigned vertex : cell->vertex_indices())
      mesh.cells.push_back(new_numbers[cell->vertex_index(vertex)]);
    for (const unsigned face : cell->face_indices())
    {
      if (cell->at_boundary(face))
        boundaries[cell->face(face)->boundary_id()].push_back(mesh.face_kinds.size());
      mesh.face_kinds.push_back({.on_boundary = cell->at_boundary(face)});
    }
  }
  mesh.regions = named_by_id(std::move(regions));
  mesh.boundaries = named_by_id(std::move(boundaries));

  for (const dealii::types::manifold_id id : source.get_manifold_ids())
    if (dynamic_cast<const dealii::FlatManifold<dim> *>(&source.get_manifold(id)) == nullptr)
      mesh.prototype = prototype;
  return mesh;
}

template <int dim>
CoarseMesh run(const GeneratorCall &call)
{
  const auto prototype = std::make_shared<Prototype>();
  dealii::Triangulation<dim> &mesh = prototype->triangulation.emplace<dim - 1>();
  try
  {
    generate(call, mesh);
  }
  catch (const dealii::ExceptionBase &error)
  {
    std::ostringstream cause;
    error.print_info(cause);
    throw InputError("The generator " + call.name() + " refused its arguments:\n" + cause.str());
  }
  if (mesh.n_levels() != 1)
    throw InputError("The generator " + call.name() + " makes no mesh from these arguments.");
  return describe<dim>(prototype);
}
} // namespace

CoarseMesh run_generator(const GeneratorCall &call)
{
  return with_dimension(call.dimension(),
                        [&](auto dim) { return run<decltype(dim)::value>(call); });
}
} // namespace stepwell::meshing
