#include "algebra/parallel.h"
#include "fem/mesh/generators/catalogue.h"
#include "fem/mesh/limits.h"
#include "fem/mesh/mesh_data.h"
#include "fem/mesh/orientation.h"

#include <cmath>

namespace stepwell
{
namespace meshing
{
namespace
{
/// In 3D deal.II leaves some shells in one colour, and mixes up the spheres of a half shell. This
/// names the inner sphere 0, the outer one 1, and a cut 2.
void colorize_shell(const GeneratorCall &call, CoarseMesh &mesh)
{
  if (call.dimension() != 3 ||
      (call.name() != "hyper_shell" && call.name() != "half_hyper_shell") || call[4] == 0)
    return;
  const auto is_on_sphere = [&](std::uint32_t face, int sphere)
  {
    const std::vector<double> &centre = call.numbers(0);
    const double radius = call[sphere + 1];
    const std::vector<Point> corners = mesh.corners(face / 6);
    for (const int i : mesh.shape.nodes_on_face(1, face % 6))
      if (std::abs(distance(corners[i], {centre[0], centre[1], centre[2]}) / radius - 1) > 1e-9)
        return false;
    return true;
  };
  mesh.boundaries = {{"0"}, {"1"}, {"2"}};
  for (std::uint32_t face = 0; face < mesh.face_kinds.size(); ++face)
    if (mesh.face_kinds[face].on_boundary)
      mesh.boundaries[is_on_sphere(face, 0)   ? 0
                      : is_on_sphere(face, 1) ? 1
                                              : 2]
          .members.push_back(face);
  if (mesh.boundaries.back().members.empty())
    mesh.boundaries.pop_back();
}
} // namespace
} // namespace meshing

Mesh Mesh::generate(const std::string &generator, const std::string &arguments, int dimension,
                    const MeshOptions &options)
{
  const meshing::GeneratorCall call(generator, arguments, dimension);
  meshing::require_room_for_mesh({dimension}, call.n_cells(), 0, options.communicator);
  meshing::CoarseMesh coarse;
  const meshing::CellNamer name = [&](std::size_t cell)
  {
    return "With the arguments '" + arguments + "', the cell of " + call.name() + " at " +
           meshing::to_text(meshing::mean(coarse.corners(cell)), dimension);
  };
  algebra::collectively(options.communicator,
                        [&]
                        {
                          coarse = meshing::run_generator(call);
                          meshing::colorize_shell(call, coarse);
                          meshing::check_jacobians(coarse, name);
                        });
  return meshing::make_mesh(std::move(coarse), options);
}
} // namespace stepwell
