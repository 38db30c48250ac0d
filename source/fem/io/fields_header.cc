#include "fem/io/fields_header.h"

#include "fem/io/saved_fields.h"
#include "fem/mesh/forest/exchange.h"
#include "fem/mesh/mesh_data.h"

#include <algorithm>
#include <cmath>

namespace stepwell::meshing
{
namespace
{
/// "STEPWELL"
constexpr Word magic = 0x4c4c455750455453;
constexpr Word version = 1;
/// The words before the degrees.
constexpr std::size_t n_fixed = 9;
constexpr std::size_t longest_header = 512;
} // namespace

std::vector<Word> FieldsHeader::words() const
{
  std::vector<Word> all{magic,       version,     n_fixed + degrees.size() + 1,
                        fingerprint, refinements, n_cells,
                        n_unknowns,  n_vectors,   body_checksum};
  all.insert(all.end(), degrees.begin(), degrees.end());
  all.push_back(checksum(all, 0));
  return all;
}

FieldsHeader FieldsHeader::read(const WordFile &file, const Location &where)
{
  const std::vector<Word> all = file.read(0, std::min<Word>(file.size(), longest_header));
  if (all.size() <= n_fixed || all[0] != magic || all[2] <= n_fixed || all[2] > all.size() ||
      checksum(std::span(all).first(all[2] - 1), 0) != all[all[2] - 1])
    file.fail("its header is damaged");
  if (all[1] != version)
    throw InputError("The file has format " + std::to_string(all[1]) +
                         ", and this Stepwell reads " + "format " + std::to_string(version) +
                         ". Use the release that wrote it.",
                     where);
  return {all[3], all[4], all[5], all[6], all[7], all[8], {&all[n_fixed], &all[all[2] - 1]}};
}
} // namespace stepwell::meshing

namespace stepwell::fem
{
namespace
{
using namespace meshing;

/// The vertices that this rank answers for, by name. Refinement leaves those of curved cells off
/// the geometry, so the cells tell where they are.
std::vector<std::pair<Word, Point>> own_vertices(const CoarseMesh &base, bool is_refined,
                                                 MPI_Comm communicator)
{
  std::vector<Point> points = base.vertices;
  for (std::size_t cell = 0; is_refined && base.degree() > 1 && cell < base.n_cells(); ++cell)
  {
    const std::vector<Point> nodes = base.nodes(cell);
    const LagrangeBasis basis(base.shape_of(cell), base.degree());
    for (int i = 0; const Point &corner : base.shape_of(cell).nodes(1))
      points[base.vertices_of(cell)[i++]] = basis.map(nodes, corner);
  }
  const int rank = mpi::rank(communicator);
  std::vector<Offer<int>> offers(points.size());
  for (std::uint32_t vertex = 0; vertex < offers.size(); ++vertex)
    offers[vertex] = {base.name_of(vertex), rank};
  const std::vector<int> owners = least_offers(offers, communicator);
  std::vector<std::pair<Word, Point>> own;
  for (std::uint32_t vertex = 0; vertex < offers.size(); ++vertex)
    if (owners[vertex] == rank)
      own.emplace_back(offers[vertex].name, points[vertex]);
  return own;
}
} // namespace

/// The checksum of: the shape, the periodic directions, the cells' vertices, the size, and the
/// coordinates of the vertices and of the curved nodes. Each rank adds the words of its share.
std::uint64_t fingerprint(const Mesh &mesh)
{
  const CoarseMesh &base = *mesh.data()->forest->base();
  MPI_Comm communicator = base.is_structured() ? MPI_COMM_SELF : mesh.communicator();
  const auto total = [&](Word count) { return starts_of_shares(count, communicator).back(); };
  const auto vertices =
      own_vertices(base, !base.is_structured() && mesh.data()->refinements > 0, communicator);
  std::array<double, 6> extremes{};
  extremes.fill(-HUGE_VAL);
  for (const auto &[name, point] : vertices)
    for (int i = 0; i < 6; ++i)
      extremes[i] = std::max(extremes[i], i < 3 ? -point[i] : point[i - 3]);
  mpi::maximum(extremes, communicator);
  const double size =
      distance({-extremes[0], -extremes[1], -extremes[2]}, {extremes[3], extremes[4], extremes[5]});
  // The shift keeps simple fractions away from the borders between two results.
  const auto rounded = [](double x) -> Word { return std::llround(std::ldexp(x, 20) + 0.1234567); };

  const Word n_vertices = base.shape.n_vertices(), dimension = base.dimension(),
             n_nodes = base.degree() > 1 ? base.shape.n_nodes(base.degree()) : 0;
  std::vector<Word> head{4,
                         dimension,
                         n_vertices,
                         static_cast<Word>(base.hidden_levels),
                         base.prototype ? 1U : 0U,
                         base.periodic.size()};
  head.insert(head.end(), base.periodic.begin(), base.periodic.end());
  head.push_back(total(base.cells.size()));
  const Word size_place = head.size() + head.back(),
             nodes_place = size_place + 1 + dimension * total(vertices.size());

  Word sum = 0;
  const auto add = [&](Word place, Word word) { sum += checksum({&word, 1}, place); };
  const auto add_point = [&](Word place, const Point &point)
  {
    for (Word d = 0; d < dimension; ++d)
      add(place + d, rounded(point[d] / size));
  };
  for (std::uint32_t cell = 0; cell < base.n_cells(); ++cell)
  {
    const Word number = base.number_of(cell);
    for (Word i = 0; i < n_vertices; ++i)
      add(head.size() + number * n_vertices + i, base.name_of(base.cells[cell * n_vertices + i]));
    for (Word i = 0; i < n_nodes; ++i)
      add_point(nodes_place + (number * n_nodes + i) * dimension,
                base.curved_nodes[cell * n_nodes + i]);
  }
  for (const auto &[name, point] : vertices)
    add_point(size_place + 1 + name * dimension, point);
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, communicator);
  add(size_place, rounded(std::log2(size)));
  return sum + checksum(head, 0);
}
} // namespace stepwell::fem
