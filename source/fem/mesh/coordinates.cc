#include "fem/mesh/coordinates.h"

#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>

namespace stepwell::meshing
{
namespace
{
double axis_radius(const Mesh::BoundingBox &box)
{
  return 1e-9 * box.upper[0];
}
} // namespace

void check_coordinates(const MeshOptions &options, int dimension, const Mesh::BoundingBox &box)
{
  if (options.coordinates == CoordinateSystem::cartesian)
    return;
  const bool is_spherical = options.coordinates == CoordinateSystem::spherical;
  const std::string subject = "With coordinates = " + to_string(options.coordinates) + ", ";
  if (dimension > (is_spherical ? 1 : 2))
    throw InputError(subject +
                     (is_spherical ? "the mesh is a line along the radius"
                                   : "the mesh is a section through the axis, in 2D or 1D") +
                     ", but this one is " + std::to_string(dimension) + "D. " +
                     (dimension == 2 ? "For a body of revolution, choose axisymmetric."
                                     : "For a 3D mesh, choose cartesian."));
  if (box.lower[0] < -axis_radius(box))
    throw InputError(
        subject + "x is the radius, but the mesh reaches to x = " + short_text(box.lower[0]) +
        ", beyond the " + (is_spherical ? "centre" : "axis") + ". Mesh only the part with x >= 0.");
  if (std::ranges::count(options.periodic, 0) > 0)
    throw InputError(subject + "x is the radius, and cannot be periodic: its two sides differ in "
                               "area. Remove x from 'periodic'.");
}

form::Symmetry symmetry_of(const fem::MeshData &mesh)
{
  const bool is_tangential = mesh.coarse().codimension > 0;
  if (mesh.coordinates == CoordinateSystem::cartesian)
    return {.is_tangential = is_tangential};
  return {mesh.coordinates == CoordinateSystem::spherical ? form::Symmetry::Kind::spherical
                                                          : form::Symmetry::Kind::axial,
          axis_radius(mesh.bounding_box), is_tangential};
}

bool is_on_axis(const fem::MeshData &mesh, std::size_t cell, int face)
{
  return mesh.coordinates != CoordinateSystem::cartesian &&
         mesh.forest->centre(cell, face)[0] <= axis_radius(mesh.bounding_box);
}
} // namespace stepwell::meshing

namespace stepwell
{
std::string to_string(CoordinateSystem coordinates)
{
  return coordinates == CoordinateSystem::cartesian      ? "cartesian"
         : coordinates == CoordinateSystem::axisymmetric ? "axisymmetric"
                                                         : "spherical";
}

CoordinateSystem Mesh::coordinates() const
{
  return data_->coordinates;
}
} // namespace stepwell
