#include "fem/mesh/marks.h"

#include "fem/element/lagrange_basis.h"
#include "fem/mesh/coarse/box_tree.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>
#include <array>

namespace stepwell::meshing
{
namespace
{
/// From the cubic through the four points of an edge, by the Gauss-Newton method.
double distance_from(const Marks::Edge &edge, const Point &point)
{
  constexpr std::array<double, 4> abscissae{0, 1. / 3, 2. / 3, 1};
  double s = 0.5;
  Point offset{};
  for (int iteration = 0; iteration < 12; ++iteration)
  {
    std::array<double, 4> weights{};
    Point tangent{};
    for (int i = 0; i < 4; ++i)
    {
      const auto [value, slope] = lagrange_polynomial(abscissae, i, s);
      weights[i] = value;
      for (int d = 0; d < 3; ++d)
        tangent[d] += slope * (edge[i][d] - edge[0][d]);
    }
    offset = difference(combine(weights, edge), point);
    if (edge.front() != edge.back())
      s = std::clamp(s - dot(offset, tangent) / dot(tangent, tangent), 0., 1.);
  }
  return distance(offset, {});
}
} // namespace

const Marks *find_marks(const fem::MeshData &mesh, const std::string &name)
{
  const auto is_called = [&](const auto &group)
  { return !name.empty() && (group.name == name || group.number == name); };
  const CoarseMesh &coarse = mesh.coarse();
  const auto found = std::ranges::find_if(coarse.marks, is_called);
  const bool is_boundary =
      name == whole_boundary || std::ranges::any_of(coarse.boundaries, is_called) ||
      std::ranges::count(mesh.boundaries, name, &fem::MeshData::Named::name) > 0;
  return found == coarse.marks.end() || is_boundary ? nullptr : &*found;
}

std::vector<Point> named_points(const fem::MeshData &mesh, const std::vector<std::string> &names)
{
  std::vector<Point> points;
  for (const std::string &name : names)
  {
    const std::size_t before = points.size();
    std::vector<std::string> known;
    for (const Marks &marks : mesh.coarse().marks)
      if (marks.name == name || marks.number == name)
        points.insert(points.end(), marks.points.begin(), marks.points.end());
      else if (!marks.points.empty())
        known.push_back(marks.name);
    if (points.size() == before)
      throw InputError("'" + name +
                       "' in dp() is neither a definition nor a group of points in the mesh. " +
                       (known.empty() ? "Give coordinates, or name the point in the mesh file: in "
                                        "Gmsh by 'Physical Point'."
                                      : advice(name, known)));
  }
  std::ranges::sort(points);
  points.erase(std::unique(points.begin(), points.end()), points.end());
  return points;
}

std::vector<std::uint32_t> points_on(const Marks &marks, const fem::MeshData &mesh,
                                     std::span<const double> points)
{
  const double round_off =
      1e-11 * (distance(mesh.bounding_box.lower, {}) + distance(mesh.bounding_box.upper, {}));
  std::vector<Marks::Edge> pieces = marks.edges;
  for (const Point &point : marks.points)
    pieces.push_back({point, point, point, point});
  std::vector<Box> boxes(pieces.size());
  for (std::size_t i = 0; i < pieces.size(); ++i)
    boxes[i] = Box::around(pieces[i], round_off + 0.2 * distance(pieces[i][0], pieces[i][3]));
  const BoxTree tree(boxes);

  const std::size_t dimension = mesh.coarse().dimension();
  std::vector<std::uint32_t> found;
  for (std::uint32_t i = 0; i < points.size() / dimension; ++i)
  {
    Point point{};
    std::copy_n(&points[i * dimension], dimension, point.begin());
    const auto holds_it = [&](std::uint32_t piece)
    {
      return distance_from(pieces[piece], point) <=
             round_off + 1e-7 * distance(pieces[piece][0], pieces[piece][3]);
    };
    if (std::ranges::any_of(tree.containing(point), holds_it))
      found.push_back(i);
  }
  return found;
}
} // namespace stepwell::meshing
