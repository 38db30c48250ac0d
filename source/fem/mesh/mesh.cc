#include "fem/mesh/coarse/limits.h"
#include "fem/mesh/coordinates.h"
#include "fem/mesh/forest/migration.h"
#include "fem/mesh/forest/shares.h"
#include "fem/mesh/mesh_data.h"
#include "support/collectives.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <set>

namespace stepwell
{
namespace meshing
{
namespace
{
/// Volumes, and their squares in norms, must stay far from overflow and underflow.
constexpr double largest_length = 1e30;

/// deal.II keeps about a kilobyte on every rank for each coarse cell. A mesh with this many and no
/// refinement is held in shares instead, until it adapts.
constexpr double many_coarse_cells = 50000;

bool goes_to_p4est(const CoarseMesh &coarse, double n_cells, int refinements)
{
  return coarse.suits_p4est() &&
         (n_cells < many_coarse_cells || coarse.hidden_levels + refinements > 0 ||
          coarse.prototype || coarse.shape.dimension == 1);
}

void check_options(const MeshOptions &options, int dimension)
{
  if (options.refinements < 0)
    throw InputError("'refinements' is " + std::to_string(options.refinements) +
                     ". It must be 0 or more.");
  if (!(options.scale > 0 && std::isfinite(options.scale)))
    throw InputError("'scale' is " + short_text(options.scale) + ". It must be a positive number.");
  for (const int d : options.periodic)
    if (d < 0 || d >= dimension)
      throw InputError(
          "A " + std::to_string(dimension) + "D mesh cannot be periodic in " +
          (d == 1 || d == 2 ? std::string(1, "xyz"[d]) : "direction " + std::to_string(d)) +
          ". Its directions are " + std::string("x, y, z", 3 * dimension - 2) + ".");
}

void scale(CoarseMesh &mesh, double factor)
{
  const auto stretch = [&](std::span<Point> points)
  {
    for (Point &point : points)
      for (double &coordinate : point)
        coordinate *= factor;
  };
  stretch(mesh.vertices);
  stretch(mesh.curved_nodes);
  for (Marks &marks : mesh.marks)
  {
    stretch(marks.points);
    std::ranges::for_each(marks.edges, stretch);
  }
  mesh.prototype_scale *= factor;

  stretch({&mesh.bounds.lower, 1});
  stretch({&mesh.bounds.upper, 1});
  const double size = distance(mesh.bounds.lower, mesh.bounds.upper);
  if (!(size < largest_length && size > 1 / largest_length))
    throw InputError("The mesh is " + short_text(size) + " across. Choose a unit of length, or a " +
                     "'scale', that puts that between " + short_text(1 / largest_length) + " and " +
                     short_text(largest_length) + ".");
}

void check_box(const std::vector<double> &lower, const std::vector<double> &upper,
               const std::vector<int> &cells)
{
  if (lower.empty() || lower.size() > 3 || upper.size() != lower.size() ||
      cells.size() != lower.size())
    throw InputError("A box needs one number for each of its 1, 2 or 3 directions in 'lower "
                     "corner', 'upper corner' and 'cells', but they have " +
                     std::to_string(lower.size()) + ", " + std::to_string(upper.size()) + " and " +
                     std::to_string(cells.size()) + ".");
  for (std::size_t d = 0; d < lower.size(); ++d)
  {
    const std::string axis(1, "xyz"[d]);
    if (!(lower[d] < upper[d] && std::isfinite(upper[d] - lower[d])))
      throw InputError("The box runs from " + short_text(lower[d]) + " to " + short_text(upper[d]) +
                       " in " + axis + ". The upper corner must lie beyond the lower one.");
    if (cells[d] < 1)
      throw InputError("The box has " + std::to_string(cells[d]) + " cells in " + axis +
                       ". It needs at least 1.");
    const double reach = std::max(std::abs(lower[d]), std::abs(upper[d]));
    if ((upper[d] - lower[d]) / cells[d] < 1e-13 * reach)
      throw InputError("The box's cells are lost in the round-off of its " + axis +
                       " coordinates. Move it nearer to the origin.");
  }
}

Mesh::BoundingBox bounding_box(const Forest &forest)
{
  // Curved cells bulge beyond the coarse mesh's vertices.
  const CoarseMesh &coarse = forest.coarse();
  const int degree = geometry_degree(coarse, 2);
  if (degree == 1)
    return {coarse.bounds.lower, coarse.bounds.upper};
  const std::vector<Point> points = geometry_nodes(forest, degree);
  Box box = points.empty() ? Box{{HUGE_VAL, HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}}
                           : Box::around(points);
  MPI_Allreduce(MPI_IN_PLACE, box.lower.data(), 3, MPI_DOUBLE, MPI_MIN, forest.communicator());
  MPI_Allreduce(MPI_IN_PLACE, box.upper.data(), 3, MPI_DOUBLE, MPI_MAX, forest.communicator());
  return {box.lower, box.upper};
}

/// make_periodic() has seen only the vertices.
void check_periodic_sides_are_flat(const Forest &forest)
{
  const CoarseMesh &coarse = forest.coarse();
  const int degree = geometry_degree(coarse, 2);
  if (coarse.periodic.empty() || degree == 1)
    return;
  const std::vector<Point> nodes = geometry_nodes(forest, degree);
  const std::size_t n_nodes = coarse.shape.n_nodes(degree);
  const auto check = [&](std::size_t index, int face, int d)
  {
    const CellShape shape = coarse.shape_of(forest.cells()[index].coarse);
    const auto cell = std::span(nodes).subspan(index * n_nodes, shape.n_nodes(degree));
    const std::vector<int> on_face = shape.nodes_on_face(degree, face);
    for (const int node : on_face)
      if (std::abs(cell[node][d] - cell[on_face[0]][d]) >
          1e-4 * distance(cell.front(), cell.back()))
        throw InputError("The mesh cannot be periodic in " + std::string(1, "xyz"[d]) +
                         ": its side is not flat at " + to_text(cell[node], coarse.dimension()) +
                         ".");
  };
  mpi::collectively(forest.communicator(),
                    [&]
                    {
                      for (std::size_t cell = 0; cell < forest.cells().size(); ++cell)
                        for (int face = 0; face < coarse.shape.n_faces(); ++face)
                          if (const int side =
                                  coarse.face_kind(forest.cells()[cell], face).periodic_side;
                              side >= 0)
                            check(cell, face, side / 2);
                    });
}

/// Applies the options but for the refinements.
void prepare(CoarseMesh &coarse, const MeshOptions &options, void (*join)(CoarseMesh &, int))
{
  scale(coarse, options.scale);
  check_coordinates(options, coarse.dimension(), {coarse.bounds.lower, coarse.bounds.upper});
  for (const int d : std::set<int>(options.periodic.begin(), options.periodic.end()))
    join(coarse, d);
}

/// Every rank has a structured mesh whole. The cells of any other are on one rank each.
Mesh finish(CoarseMesh coarse, int refinements, const MeshOptions &options)
{
  const int levels = coarse.hidden_levels + refinements;
  const std::shared_ptr<Forest> forest =
      coarse.is_structured()
          ? Forest::make(std::make_shared<const CoarseMesh>(std::move(coarse)), levels,
                         options.communicator)
          : Forest::of_share(share_out(std::move(coarse), levels, options.communicator),
                             options.communicator);
  check_periodic_sides_are_flat(*forest);
  const Mesh::BoundingBox box = bounding_box(*forest);
  // A curved cell may bulge across the axis.
  check_coordinates(options, forest->coarse().dimension(), box);
  return Mesh(std::make_shared<fem::MeshData>(
      fem::MeshData{forest, options.refinements, box, {}, {}, options.coordinates}));
}

Mesh make_box_mesh(const std::vector<double> &lower, const std::vector<double> &upper,
                   const std::vector<int> &cells, bool simplices, const MeshOptions &options)
{
  world();
  check_box(lower, upper, cells);
  const int dimension = lower.size();
  check_options(options, dimension);
  const CellShape shape{dimension, simplices && dimension > 1};

  // A small coarse mesh, refined to the cells asked for, is quick to set up and to share out.
  int hidden_levels = shape.simplex ? 0 : deepest_level(dimension);
  double n_cells = shape.simplex ? dimension * (dimension - 1) : 1;
  for (const int n : cells)
  {
    hidden_levels = std::min(hidden_levels, std::countr_zero(static_cast<unsigned>(n)));
    n_cells *= n;
  }
  const bool is_whole =
      goes_to_p4est({.shape = shape, .hidden_levels = hidden_levels}, n_cells, options.refinements);
  require_room_for_mesh({dimension, !is_whole}, std::ldexp(n_cells, -hidden_levels * dimension),
                        1.0 * hidden_levels + options.refinements, options.communicator);

  // Kuhn's simplices are refined by those of smaller bricks.
  Box box{};
  std::array<int, 3> counts{};
  for (int d = 0; d < dimension; ++d)
  {
    box.lower[d] = lower[d];
    box.upper[d] = upper[d];
    counts[d] = shape.simplex ? cells[d] << options.refinements : cells[d] >> hidden_levels;
  }
  CoarseMesh coarse = is_whole ? make_box(shape, box, counts)
                               : make_box(shape, box, counts, mpi::rank(options.communicator),
                                          mpi::n_ranks(options.communicator));
  coarse.is_share = !is_whole;
  coarse.hidden_levels = hidden_levels;
  prepare(coarse, options, join_sides_of_box);
  return finish(std::move(coarse), shape.simplex ? 0 : options.refinements, options);
}
} // namespace

Mesh make_mesh(CoarseMesh coarse, const MeshOptions &options)
{
  MPI_Comm communicator = options.communicator;
  const double n_cells = mpi::maximum(static_cast<double>(coarse.n_cells()), communicator);
  mpi::collectively(communicator,
                    [&]
                    {
                      if (coarse.cells.empty())
                        return;
                      check_options(options, coarse.dimension());
                      coarse.bounds = Box::around(coarse.vertices);
                      coarse.is_share = !goes_to_p4est(coarse, n_cells, options.refinements);
                      prepare(coarse, options, make_periodic);
                    });
  const bool is_structured =
      mpi::any(!coarse.cells.empty() && coarse.is_structured(), communicator);
  if (!is_structured || mpi::any(coarse.cells.empty(), communicator))
    broadcast(coarse, is_structured, communicator);
  require_room_for_mesh(is_structured ? coarse.shape : CellShape{coarse.shape.dimension, true},
                        n_cells, options.refinements, communicator);
  return finish(std::move(coarse), options.refinements, options);
}
} // namespace meshing

Mesh Mesh::box(const std::vector<double> &lower_corner, const std::vector<double> &upper_corner,
               const std::vector<int> &cells, const MeshOptions &options)
{
  return meshing::make_box_mesh(lower_corner, upper_corner, cells, /*simplices=*/false, options);
}

Mesh Mesh::simplex_box(const std::vector<double> &lower_corner,
                       const std::vector<double> &upper_corner, const std::vector<int> &cells,
                       const MeshOptions &options)
{
  return meshing::make_box_mesh(lower_corner, upper_corner, cells, /*simplices=*/true, options);
}

int Mesh::dimension() const
{
  return data_->coarse().dimension();
}

int Mesh::cell_dimension() const
{
  return data_->forest->dimension();
}

std::vector<std::string> Mesh::cell_shapes() const
{
  std::vector<std::string> names;
  for (const meshing::CellShape shape : data_->coarse().shapes())
    names.push_back(shape.plural());
  return names;
}

bool Mesh::is_simplex() const
{
  return data_->coarse().shape.simplex;
}

MPI_Comm Mesh::communicator() const
{
  return data_->forest->communicator();
}

std::size_t Mesh::n_cells() const
{
  return data_->forest->n_cells();
}

Mesh::BoundingBox Mesh::bounding_box() const
{
  return data_->bounding_box;
}

std::vector<Mesh::Point> Mesh::cell_centres() const
{
  const meshing::Forest &forest = *data_->forest;
  std::vector<Point> centres(forest.cells().size());
  for (std::size_t cell = 0; cell < centres.size(); ++cell)
    centres[cell] = forest.centre(cell, -1);
  return centres;
}

const std::vector<std::string> &Mesh::warnings() const
{
  return data_->coarse().warnings;
}
} // namespace stepwell
