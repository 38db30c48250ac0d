#include "fem/mesh/coarse/coarse_mesh.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>

namespace stepwell::meshing
{
namespace
{
struct SideFace
{
  std::uint32_t face;
  std::vector<std::uint32_t> vertices;
  Point centre;
  /// Mesh files round their coordinates.
  double tolerance;
};

double smallest_gap(const std::vector<Point> &corners)
{
  double gap = std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < corners.size(); ++i)
    for (std::size_t j = 0; j < i; ++j)
      gap = std::min(gap, distance(corners[i], corners[j]));
  return gap;
}

std::vector<SideFace> faces_on_plane(const CoarseMesh &mesh, int direction, double plane)
{
  const int n_faces = mesh.shape.n_faces();
  std::vector<SideFace> faces;
  for (std::uint32_t face = 0; face < mesh.face_kinds.size(); ++face)
  {
    if (!mesh.face_kinds[face].on_boundary)
      continue;
    const std::vector<Point> corners = mesh.corners(face / n_faces);
    SideFace candidate{.face = face, .tolerance = 1e-4 * smallest_gap(corners)};
    std::vector<Point> points;
    for (const int i : vertices_of_faces(mesh.shape_of(face / n_faces))[face % n_faces])
    {
      candidate.vertices.push_back(mesh.vertices_of(face / n_faces)[i]);
      points.push_back(corners[i]);
    }
    candidate.centre = mean(points);
    if (std::all_of(points.begin(), points.end(),
                    [&](const Point &point)
                    { return std::abs(point[direction] - plane) < candidate.tolerance; }))
      faces.push_back(std::move(candidate));
  }
  return faces;
}

/// Makes the vertices of two faces match to the last bit, if they match within the tolerance.
bool snap(CoarseMesh &mesh, const SideFace &lower, const SideFace &upper, int direction,
          const Box &box)
{
  for (const std::uint32_t source : lower.vertices)
  {
    mesh.vertices[source][direction] = box.lower[direction];
    Point image = mesh.vertices[source];
    image[direction] = box.upper[direction];
    const auto twin =
        std::find_if(upper.vertices.begin(), upper.vertices.end(),
                     [&](std::uint32_t vertex)
                     { return distance(mesh.vertices[vertex], image) < 2 * upper.tolerance; });
    if (twin == upper.vertices.end())
      return false;
    mesh.vertices[*twin] = image;
  }
  return true;
}

/// A periodic face is no part of the boundary, so a name may be left with no faces.
void drop_names(CoarseMesh &mesh, int direction, const std::function<bool(const Group &)> &is_gone)
{
  for (const Group &group : mesh.boundaries)
    if (is_gone(group))
      for (const std::string &name : {group.name, group.number})
        mesh.unusable_names[name] = "The mesh is periodic in " + std::string(1, "xyz"[direction]) +
                                    ", so that side is joined to its opposite.";
  std::erase_if(mesh.boundaries, is_gone);
  mesh.periodic.push_back(direction);
}
} // namespace

void join_sides_of_box(CoarseMesh &mesh, int direction)
{
  const auto is_joined = [&](const Group &side) { return side.name[0] == "xyz"[direction]; };
  for (const Group &side : mesh.boundaries)
    for (const std::uint32_t face : side.members)
      if (is_joined(side))
        mesh.face_kinds[face].periodic_side = 2 * direction + (side.name.ends_with("max") ? 1 : 0);
  drop_names(mesh, direction, is_joined);
}

void make_periodic(CoarseMesh &mesh, int direction)
{
  const Box &box = mesh.bounds;
  const std::string axis(1, "xyz"[direction]);
  const std::vector<SideFace> lower = faces_on_plane(mesh, direction, box.lower[direction]);
  const std::vector<SideFace> upper = faces_on_plane(mesh, direction, box.upper[direction]);
  const auto refusal = [&](const std::string &cause)
  {
    return InputError("The mesh cannot be periodic in " + axis + ": " + cause + ". It needs flat " +
                      "sides at " + axis + " = " + short_text(box.lower[direction]) + " and " +
                      axis + " = " + short_text(box.upper[direction]) + " that are meshed alike. " +
                      "In Gmsh, tie them with 'Periodic Curve' or 'Periodic Surface'.");
  };
  if (lower.empty() || lower.size() != upper.size())
    throw refusal("it has " + std::to_string(lower.size()) + " faces on the lower side and " +
                  std::to_string(upper.size()) + " on the upper");

  std::vector<Box> centres(upper.size());
  for (std::size_t i = 0; i < upper.size(); ++i)
    centres[i] = Box::around({&upper[i].centre, 1}, 2 * upper[i].tolerance);
  const BoxTree tree(centres);
  for (const SideFace &face : lower)
  {
    Point image = face.centre;
    image[direction] = box.upper[direction];
    const std::vector<std::uint32_t> twins = tree.containing(image);
    if (twins.size() != 1 || !snap(mesh, face, upper[twins[0]], direction, box))
      throw refusal("no face matches the one at " + to_text(face.centre, mesh.dimension()));
    mesh.face_kinds[face.face].periodic_side = 2 * direction;
    mesh.face_kinds[upper[twins[0]].face].periodic_side = 2 * direction + 1;
  }
  for (Group &group : mesh.boundaries)
    std::erase_if(group.members,
                  [&](std::uint32_t face) { return mesh.face_kinds[face].periodic_side >= 0; });
  drop_names(mesh, direction, [](const Group &group) { return group.members.empty(); });
}
} // namespace stepwell::meshing
