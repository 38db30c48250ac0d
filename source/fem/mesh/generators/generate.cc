#include "fem/mesh/coarse/limits.h"
#include "fem/mesh/coarse/orientation.h"
#include "fem/mesh/generators/catalogue.h"
#include "fem/mesh/mesh_data.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>

namespace stepwell
{
namespace meshing
{
namespace
{
/// How far a face lies from each surface that a shell can have: the inner sphere, the outer one,
/// and the cuts across x, y and z.
std::array<double, 5> distances_from_surfaces(const GeneratorCall &call, const CoarseMesh &mesh,
                                              std::uint32_t face)
{
  Point centre{};
  std::ranges::copy(call.numbers(0), centre.begin());
  const std::vector<Point> corners = mesh.corners(face / mesh.shape.n_faces());
  std::array<double, 5> farthest{};
  for (const int i : mesh.shape.nodes_on_face(1, face % mesh.shape.n_faces()))
  {
    const Point offset = difference(corners[i], centre);
    const double radius = distance(corners[i], centre);
    const std::array gaps{radius - call[1], radius - call[2], offset[0], offset[1], offset[2]};
    for (std::size_t surface = 0; surface < gaps.size(); ++surface)
      farthest[surface] = std::max(farthest[surface], std::abs(gaps[surface]));
  }
  return farthest;
}

/// deal.II tells the spheres apart by the centres of flat faces, which fails on a thin shell. Here
/// a face takes the number of the surface that its vertices are nearest to, so no tolerance enters.
void colorize_shell(const GeneratorCall &call, CoarseMesh &mesh)
{
  const bool is_layered = call.name() == "concentric_hyper_shells";
  if (!call.is_centred_shell() || (call.dimension() == 2 && !is_layered) ||
      call[is_layered ? 6 : 4] == 0)
    return;
  const int n_surfaces = call.name() == "quarter_hyper_shell" ? 5
                         : call.name() == "half_hyper_shell"  ? 3
                                                              : 2;
  mesh.boundaries.clear();
  for (int surface = 0; surface < n_surfaces; ++surface)
    mesh.boundaries.push_back({std::to_string(surface)});
  for (std::uint32_t face = 0; face < mesh.face_kinds.size(); ++face)
    if (mesh.face_kinds[face].on_boundary)
    {
      const std::array<double, 5> distances = distances_from_surfaces(call, mesh, face);
      const auto nearest = std::min_element(distances.begin(), distances.begin() + n_surfaces);
      mesh.boundaries[nearest - distances.begin()].members.push_back(face);
    }
}
} // namespace
} // namespace meshing

Mesh Mesh::generate(const std::string &generator, const std::string &arguments, int dimension,
                    const MeshOptions &options)
{
  world();
  const meshing::GeneratorCall call(generator, arguments, dimension);
  meshing::require_room_for_mesh({dimension}, call.n_cells(), 0, options.communicator);
  meshing::CoarseMesh coarse;
  const meshing::CellNamer name = [&](std::size_t cell)
  {
    return "With the arguments '" + arguments + "', the cell of " + call.name() + " at " +
           meshing::to_text(meshing::mean(coarse.corners(cell)), dimension);
  };
  mpi::collectively(options.communicator,
                    [&]
                    {
                      coarse = meshing::run_generator(call);
                      meshing::colorize_shell(call, coarse);
                      meshing::check_jacobians(coarse, name);
                    });
  return meshing::make_mesh(std::move(coarse), options);
}
} // namespace stepwell
