#include "fem/dofs/periodicity.h"

#include "algebra/ghosts.h"
#include "fem/dofs/forest_discretization.h"

#include <algorithm>
#include <cmath>

namespace stepwell::fem
{
namespace
{
using meshing::ForestDiscretization;

/// Positive in the own entries that lie on those faces, of whichever rank. Collective.
Vector marks_on(const ForestDiscretization &space, const std::vector<Discretization::Face> &faces,
                int component)
{
  Vector marks = space.make_vector();
  space.mark_faces(faces, component, marks);
  algebra::export_ghosts(marks);
  return marks;
}

std::vector<Discretization::Face> faces_on_side(const meshing::Forest &forest, int side)
{
  std::vector<Discretization::Face> faces;
  for (std::uint32_t cell = 0; cell < forest.cells().size(); ++cell)
    for (int face = 0; face < forest.coarse().shape.n_faces(); ++face)
      if (forest.coarse().face_kind(forest.cells()[cell], face).periodic_side == side)
        faces.push_back({cell, face});
  return faces;
}

/// The periodic sides that a node lies on, with a bit for each direction.
struct Sides
{
  int any;
  int upper;
};

/// For the own entries and the ghosts. Collective.
std::vector<Sides> sides_of_entries(const ForestDiscretization &space, int component)
{
  std::vector<Sides> sides(algebra::with_ghosts(space.make_vector()).size());
  for (const int d : space.forest().coarse().periodic)
    for (const int upper : {0, 1})
    {
      const Vector marks = marks_on(space, faces_on_side(space.forest(), 2 * d + upper), component);
      algebra::import_ghosts(marks);
      const std::span<const double> all = algebra::with_ghosts(marks);
      for (std::size_t entry = 0; entry < sides.size(); ++entry)
        if (all[entry] != 0)
        {
          sides[entry].any |= 1 << d;
          sides[entry].upper |= upper << d;
        }
    }
  return sides;
}

/// Positive in the own entries that have a marked twin on those upper sides. Collective.
Vector marks_of_twins(const Discretization &space, const Vector &marks,
                      const std::vector<Sides> &sides, int upper_sides)
{
  Vector result = space.make_vector();
  const std::span<double> all = algebra::with_ghosts(result);
  const Constraints &constraints = space.constraints();
  for (std::size_t i = 0; i < constraints.entries().size(); ++i)
  {
    const std::uint32_t twin = constraints.entries()[i];
    if (twin >= marks.local().size() || marks.local()[twin] == 0 ||
        sides[twin].upper != upper_sides)
      continue;
    // A node that hangs beside the seam has masters on it, but is no twin of theirs.
    for (const std::uint32_t master : constraints.masters(i))
      if (sides[master].any == sides[twin].any)
        all[master] = 1;
  }
  algebra::export_ghosts(result);
  return result;
}
} // namespace

Periods::Periods(const Mesh &mesh)
    : directions_(mesh.data()->coarse().periodic), box_{mesh.data()->coarse().bounds.lower,
                                                        mesh.data()->coarse().bounds.upper}
{
}

Mesh::Point Periods::wrapped(Mesh::Point point) const
{
  for (const int d : directions_)
  {
    const double lower = box_.lower[d], upper = box_.upper[d];
    const double round_off = 1e-14 * std::max(std::abs(lower), std::abs(upper));
    if (point[d] < lower - round_off || point[d] > upper + round_off)
      point[d] -= std::floor((point[d] - lower) / (upper - lower)) * (upper - lower);
    point[d] = std::clamp(point[d], lower, upper);
  }
  return point;
}

std::vector<SeamImage> seam_images(const Discretization &discretization,
                                   const std::vector<std::string> &boundaries, int component)
{
  const Periods periods(discretization.mesh());
  if (periods.directions().empty())
    return {};
  const auto &space = ForestDiscretization::of(discretization);
  const int dimension = space.mesh().dimension();
  const std::vector<Sides> sides = sides_of_entries(space, component);
  const Vector marks = marks_on(space, space.faces_of(boundaries, component), component);
  std::vector<Vector> twins(1 << dimension);
  for (int upper_sides = 0; upper_sides < 1 << dimension; ++upper_sides)
    twins[upper_sides] = marks_of_twins(space, marks, sides, upper_sides);

  std::vector<SeamImage> images;
  for (const std::uint32_t entry : space.boundary_entries(boundaries, component))
  {
    if (sides[entry].any == 0)
      continue;
    SeamImage own{entry, sides[entry].upper, {}};
    std::copy_n(&space.points_of_entries()[std::size_t{entry} * dimension], dimension,
                own.point.begin());
    const auto has_twin = [&](const Vector &marked) { return marked.local()[entry] != 0; };
    // With neither mark, it is held for the sake of a hanging node.
    if (marks.local()[entry] != 0 || std::ranges::none_of(twins, has_twin) ||
        has_twin(twins[own.upper_sides]))
      images.push_back(own);
    for (int upper_sides = 0; upper_sides < 1 << dimension; ++upper_sides)
      if (upper_sides != own.upper_sides && has_twin(twins[upper_sides]))
      {
        SeamImage &image = images.emplace_back(SeamImage{entry, upper_sides, own.point});
        for (const int d : periods.directions())
          if (((upper_sides ^ own.upper_sides) >> d & 1) != 0)
            image.point[d] =
                (upper_sides >> d & 1) != 0 ? periods.box().upper[d] : periods.box().lower[d];
      }
  }
  return images;
}
} // namespace stepwell::fem
