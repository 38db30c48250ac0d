#include <stepwell/fem/file_coefficient.h>

#include "fem/functionals/file_pieces.h"
#include "fem/functionals/piecewise.h"
#include "fem/space/space_data.h"
#include "form/graph/syntax.h"
#include "support/collectives.h"
#include "support/text.h"

#include <stepwell/fem/coefficient.h>

#include <algorithm>
#include <cmath>

namespace stepwell
{
using namespace fem;

namespace
{
/// Whether a vertex, which lies on the true boundary or within, is among the pieces. Where their
/// boundary bends, it falls away from its tangent plane within a piece's size by more than the true
/// one bulges. Where it is flat, or has a right angle, it does not fall away.
bool is_covered(const Pieces &pieces, const Coordinates &point)
{
  using namespace meshing;
  if (const auto hit = pieces.holder(point); hit && (hit->distance < 1e-4 || pieces.degree() > 1))
    return true;
  const auto foot = pieces.nearest(point);
  if (!foot)
    return false;
  const std::vector<Coordinates> vertices = pieces.vertices(foot->hit.cell);
  const Box box = Box::around(vertices);
  const double size = distance(box.lower, box.upper), gap = distance(point, foot->point);
  // Text files have six digits.
  if (gap <= std::min(1e-5 * (distance(point, {}) + size), 0.1 * size))
    return true;

  const Coordinates outward = difference(point, foot->point);
  return gap < 0.25 * size &&
         std::ranges::any_of(
             vertices,
             [&](const Coordinates &vertex)
             {
               const double height = dot(difference(vertex, foot->point), outward) / (gap * gap);
               const Coordinates probe = combine(std::array{2., -2 * height, 2 * height - 1},
                                                 std::array{vertex, point, foot->point});
               const auto hit = pieces.holder(probe);
               const auto below =
                   hit && hit->distance < 1e-6 ? std::nullopt : pieces.nearest(probe);
               return below && std::abs(dot(difference(probe, below->point), outward)) > gap * gap;
             });
}

void require_cover(const Space &vertices, const Pieces &pieces, const meshing::Box &extent,
                   const std::string &file)
{
  const Discretization &discretization = vertices.data().layout()->discretization();
  const std::span<const double> points = discretization.points_of_entries();
  const int dimension = pieces.dimension();
  for (std::size_t entry = 0; entry < points.size() / dimension; ++entry)
  {
    Coordinates point{};
    std::copy_n(&points[entry * dimension], dimension, point.begin());
    if (!discretization.constraints().is_void(entry) && !is_covered(pieces, point))
      throw InputError("The point " + meshing::to_text(point, dimension) +
                       " of the mesh lies outside the cells of '" + file + "', which reach from " +
                       meshing::to_text(extent.lower, dimension) + " to " +
                       meshing::to_text(extent.upper, dimension) +
                       ". Set 'scale' if the file has another unit of length, or 'regions' if its "
                       "values are needed in some regions only.");
  }
}
} // namespace

Expression file_coefficient(const std::string &name, const Mesh &mesh,
                            const std::filesystem::path &file, const FileData &data)
{
  if (!(data.scale > 0 && std::isfinite(data.scale)))
    throw InputError("The scale of '" + name + "' must be above 0, not " + short_text(data.scale) +
                     ".");
  const Space vertices(mesh, {{Field("vertices"), 1, Element::Family::lagrange, data.regions}});
  FileData wanted = data;
  if (wanted.name.empty())
    wanted.name = name;
  FilePieces read = read_pieces(file, wanted, mesh);
  const auto array =
      std::make_shared<Piecewise>(name, std::move(read.share), read.shape, mesh.communicator());
  mpi::collectively(mesh.communicator(),
                    [&] { require_cover(vertices, array->pieces(), read.extent, file.string()); });
  return array->expression();
}

SampledCoefficient sampled_coefficient(const std::string &name, const Mesh &mesh,
                                       const Expression &value, std::optional<int> degree)
{
  int of_files = 0;
  for (const Expression *part : form::parts_of(value))
    if (const auto *function = dynamic_cast<const ArrayFunction *>(part->syntax().function.get()))
      of_files =
          std::max(of_files, dynamic_cast<const Piecewise &>(*function->array()).pieces().degree());
  const bool on_cells = degree.value_or(of_files) == 0;

  const std::vector<int> shape =
      form::lower(value, {.dimension = mesh.dimension()},
                  {"The value of an array", form::on_coordinates | form::on_parameters})
          .shape;
  if (shape.size() > (on_cells ? 0 : 1))
    throw InputError("The values of '" + name + "' must be scalars" +
                         (on_cells ? "" : " or vectors") + ". Make an array of each entry.",
                     value.location());
  const Field field = shape.empty()
                          ? Field(name)
                          : Field(name, Shape::vector, shape[0] == mesh.dimension() ? 0 : shape[0]);
  const Element element = {field, degree.value_or(of_files),
                           on_cells ? Element::Family::discontinuous : Element::Family::lagrange};
  const Space space(mesh, {element});
  const Vector samples = space.interpolate({{field, value}});
  if (!on_cells)
    return {nodal_coefficient(name, space, field, samples), element};
  std::vector<double> values;
  for (const std::uint32_t entry : space.data().layout()->discretization().entries_of_cells(0))
    values.push_back(samples.local()[entry]);
  return {cell_coefficient(name, mesh, values), element};
}
} // namespace stepwell
