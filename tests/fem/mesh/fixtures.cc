#include "fem/mesh/fixtures.h"

#include "fem/dofs/forest_discretization.h"
#include "fem/element/lagrange_basis.h"
#include "fem/mesh/forest/exchange.h"

#include <stepwell/fem/functional.h>
#include <stepwell/form/scope.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <map>
#include <random>
#include <utility>

namespace stepwell::testing
{
namespace
{
using meshing::CellShape;
using meshing::ForestDiscretization;
using meshing::LagrangeBasis;

CellShape shape_of(const Discretization &discretization)
{
  return {discretization.mesh().dimension(), discretization.mesh().is_simplex()};
}

Point read_point(std::span<const double> coordinates, std::size_t index, int dimension)
{
  Point point{};
  std::copy_n(&coordinates[index * dimension], dimension, point.begin());
  return point;
}

/// Calls @p visit with each component, position and value at the same points in every own cell.
void sample(const Discretization &discretization, const std::vector<int> &degrees,
            const Vector &vector, const std::vector<Point> &points,
            const std::function<void(int, const Point &, double)> &visit)
{
  const std::vector<double> entries =
      ForestDiscretization::of(discretization).constrained_entries(vector);
  const LagrangeBasis geometry(shape_of(discretization), discretization.geometry_degree());
  for (std::size_t c = 0; c < degrees.size(); ++c)
  {
    const LagrangeBasis basis(shape_of(discretization), degrees[c]);
    const std::vector<double> table = basis.table(points);
    const std::size_t n = basis.size();
    for (std::size_t cell = 0; cell < discretization.n_cells(); ++cell)
    {
      const std::vector<Point> nodes = nodes_of(discretization, cell);
      const std::uint32_t *const indices = &discretization.entries_of_cells(c)[cell * n];
      for (std::size_t q = 0; q < points.size(); ++q)
      {
        const double *const weights = &table[q * n];
        double value = 0;
        for (std::size_t i = 0; i < n; ++i)
          value += weights[i] * entries[indices[i]];
        visit(c, geometry.map(nodes, points[q]), value);
      }
    }
  }
}

/// The points of a lattice that lie in the reference cell.
std::vector<Point> lattice(CellShape shape, const std::vector<double> &abscissae)
{
  std::vector<Point> points(1);
  for (int d = 0; d < shape.dimension; ++d)
    for (Point point : std::exchange(points, {}))
      for (const double x : abscissae)
      {
        point[d] = x;
        if (!shape.simplex || point[0] + point[1] + point[2] <= 1)
          points.push_back(point);
      }
  return points;
}

/// By central differences of sixth order, which are exact for every geometry degree.
double determinant(const LagrangeBasis &geometry, const std::vector<Point> &nodes,
                   const Point &point, int dimension)
{
  Point columns[3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  constexpr double step = 0.1;
  constexpr double weights[] = {-1 / 60., 0.15, -0.75, 0, 0.75, -0.15, 1 / 60.};
  for (int d = 0; d < dimension; ++d)
  {
    columns[d] = {};
    for (int k = 0; k < 7; ++k)
    {
      Point shifted = point;
      shifted[d] += (k - 3) * step;
      const Point image = geometry.map(nodes, shifted);
      for (int i = 0; i < 3; ++i)
        columns[d][i] += weights[k] * image[i] / step;
    }
  }
  return meshing::dot(meshing::cross(columns[0], columns[1]), columns[2]);
}
} // namespace

std::string error_of(const std::function<void()> &work)
{
  try
  {
    work();
  }
  catch (const Error &error)
  {
    return error.what();
  }
  return "";
}

boost::test_tools::predicate_result holds(const std::string &text, const std::string &part)
{
  boost::test_tools::predicate_result result(text.find(part) != std::string::npos);
  result.message() << "'" << part << "' is not in '" << text.substr(0, 2000) << "'";
  return result;
}

Scratch::Scratch()
{
  std::string name = std::filesystem::temp_directory_path() / "stepwell-XXXXXX";
  if (mpi::rank(world()) == 0)
    BOOST_REQUIRE(mkdtemp(name.data()) != nullptr);
  MPI_Bcast(name.data(), name.size(), MPI_CHAR, 0, world());
  path_ = name;
}

Scratch::~Scratch()
{
  MPI_Barrier(world());
  std::error_code ignored;
  if (mpi::rank(world()) == 0)
    std::filesystem::remove_all(path_, ignored);
}

std::filesystem::path Scratch::write(const std::string &name, const std::string &bytes) const
{
  MPI_Barrier(world());
  if (mpi::rank(world()) == 0)
    std::ofstream(path_ / name, std::ios::binary) << bytes;
  MPI_Barrier(world());
  return path_ / name;
}

std::string contents(const std::filesystem::path &file)
{
  std::ifstream stream(file, std::ios::binary);
  return {std::istreambuf_iterator<char>(stream), {}};
}

int refusals_of_damaged_copies(const Scratch &scratch, const std::string &name,
                               const std::string &bytes)
{
  const int rank = mpi::rank(world());
  const std::filesystem::path file = scratch.path() / (std::to_string(rank) + name);
  const std::string pieces[] = {"",  "0", "3",           "-",    " ",   "\n",
                                "*", ",", "99999999999", "e300", "\xff"};
  std::size_t refusals = 0;
  for (int seed = rank; seed < 150; seed += mpi::n_ranks(world()))
  {
    std::mt19937 random(seed);
    std::string copy = bytes;
    for (int edit = 0; edit <= seed % 3; ++edit)
    {
      const std::size_t place = random() % copy.size();
      const std::size_t length = random() % 3;
      copy.replace(place, length, pieces[random() % std::size(pieces)]);
    }
    std::ofstream(file, std::ios::binary) << copy;
    try
    {
      const Mesh mesh = Mesh::read(file, {.refinements = 1, .communicator = MPI_COMM_SELF});
      const Space space(mesh, {{Field("u"), 2}});
      const Vector zero = space.make_vector();
      BOOST_TEST(Functional(space, Scope().parse("integral(1*dx)")).value(0, {&zero}) > 0,
                 "seed " << seed);
    }
    catch (const InputError &)
    {
      ++refusals;
    }
  }
  return total(refusals);
}

std::size_t total(std::size_t count, MPI_Comm communicator)
{
  return mpi::sum(static_cast<double>(count), communicator);
}

std::size_t size_of(const std::vector<Mesh::Part> &parts, const std::string &name)
{
  for (const Mesh::Part &part : parts)
    if (part.name == name)
      return part.size;
  return 0;
}

Function polynomial(int degree)
{
  return [degree](const Point &p)
  { return std::pow(0.3 + 0.4 * p[0] - 0.25 * p[1] + 0.15 * p[2], degree); };
}

Vector interpolate(const Discretization &discretization, const Function &f)
{
  Vector vector = discretization.make_vector();
  for (std::size_t i = 0; i < vector.local().size(); ++i)
    vector.local()[i] =
        (discretization.component_of_entries()[i] + 1) * f(point_of(discretization, i));
  return vector;
}

double largest_error(const Discretization &discretization, const std::vector<int> &degrees,
                     const Vector &vector, const Function &f)
{
  std::vector<double> errors{0};
  sample(discretization, degrees, vector, lattice(shape_of(discretization), {0.11, 0.67}),
         [&](int c, const Point &point, double value) {
           errors.push_back(std::isnan(value) ? INFINITY : std::abs(value - (c + 1) * f(point)));
         });
  return mpi::maximum(*std::max_element(errors.begin(), errors.end()), vector.communicator());
}

double largest_jump(const Discretization &discretization, const std::vector<int> &degrees,
                    const std::vector<int> &periodic)
{
  const CellShape shape = shape_of(discretization);
  std::vector<Point> points = lattice(shape, {0, 0.25, 0.5, 0.75, 1});
  std::erase_if(points,
                [&](const Point &point)
                {
                  for (int face = 0; face < shape.n_faces(); ++face)
                    if (shape.is_on_face(point, face))
                      return false;
                  return true;
                });
  Vector vector = discretization.make_vector();
  const MPI_Comm communicator = vector.communicator();
  for (std::size_t i = 0; i < vector.local().size(); ++i)
    vector.local()[i] = std::sin(1.0 * i * i + mpi::rank(communicator));

  struct Sample
  {
    std::array<long, 4> place;
    double value;
  };
  const Mesh::BoundingBox box = discretization.mesh().bounding_box();
  const double size = meshing::distance(box.lower, box.upper);
  std::vector<Sample> own;
  sample(discretization, degrees, vector, points,
         [&](int c, Point point, double value)
         {
           for (const int d : periodic)
             if (std::abs(point[d] - box.upper[d]) < 1e-9 * size)
               point[d] = box.lower[d];
           const auto cell = [&](int d) { return std::lround(point[d] / size * 1e7 + 0.123); };
           own.push_back({{c, cell(0), cell(1), cell(2)}, value});
         });

  std::vector<std::vector<Sample>> outgoing(mpi::n_ranks(communicator));
  outgoing[0] = std::move(own);
  std::map<std::array<long, 4>, double> first;
  double jump = 0;
  for (const Sample &item : meshing::exchange(outgoing, communicator))
    jump =
        std::max(jump, std::abs(first.emplace(item.place, item.value).first->second - item.value));
  return mpi::maximum(jump, communicator);
}

double volume(const Discretization &discretization, const std::vector<std::string> &regions)
{
  // Gauss's rule of four points a direction, collapsed on a simplex.
  const CellShape shape = shape_of(discretization);
  const std::vector<double> abscissae = {0.0694318442029737, 0.3300094782075719, 0.6699905217924281,
                                         0.9305681557970263};
  const LagrangeBasis geometry(shape, discretization.geometry_degree());
  double sum = 0;
  for (const std::uint32_t cell : discretization.cells(regions))
  {
    const std::vector<Point> nodes = nodes_of(discretization, cell);
    for (Point point : lattice({shape.dimension, false}, abscissae))
    {
      double weight = 1;
      double rest = 1;
      for (int d = 0; d < shape.dimension; ++d)
      {
        weight *= rest * (std::abs(point[d] - 0.5) > 0.3 ? 0.1739274225687269 : 0.3260725774312731);
        point[d] *= rest;
        rest -= shape.simplex ? point[d] : 0;
      }
      sum += weight * determinant(geometry, nodes, point, shape.dimension);
    }
  }
  return mpi::sum(sum, discretization.mesh().communicator());
}

double boundary_integral(const Mesh &mesh, const std::string &name, const std::string &integrand)
{
  const Space space(mesh, {{Field("u"), mesh.is_simplex() ? 2 : 3}});
  const Vector zero = space.make_vector();
  const std::string text = "integral((" + integrand + ")*ds(\"" + name + "\"))";
  return Functional(space, Scope().parse(text)).value(0, {&zero});
}

std::vector<fem::Change> random_changes(const Discretization &discretization, int seed)
{
  std::vector<fem::Change> changes(discretization.n_cells(), fem::Change::keep);
  const double share = discretization.mesh().n_cells() < 30 ? 0.35 : 0.05;
  for (std::size_t cell = 0; cell < changes.size(); ++cell)
  {
    const Point p = centre_of(discretization, cell);
    const double noise = 1e3 * std::sin(127 * p[0] + 311 * p[1] + 743 * p[2] + seed + 1);
    if (noise - std::floor(noise) < share)
      changes[cell] = fem::Change::refine;
    else if (std::sin(4 * p[0] - 3 * p[1] + 2 * p[2] + 2 * seed) > -0.4)
      changes[cell] = fem::Change::coarsen;
  }
  return changes;
}

std::vector<Point> nodes_of(const Discretization &discretization, std::size_t cell)
{
  const CellShape shape = shape_of(discretization);
  std::vector<Point> nodes(shape.n_nodes(discretization.geometry_degree()));
  for (std::size_t i = 0; i < nodes.size(); ++i)
    nodes[i] =
        read_point(discretization.geometry_nodes(), cell * nodes.size() + i, shape.dimension);
  return nodes;
}

Point centre_of(const Discretization &discretization, std::size_t cell)
{
  return meshing::mean(nodes_of(discretization, cell));
}

Point point_of(const Discretization &discretization, std::size_t entry)
{
  return read_point(discretization.points_of_entries(), entry, discretization.mesh().dimension());
}
} // namespace stepwell::testing
