#include "fem/mesh/forest/migration.h"

#include "fem/mesh/forest/exchange.h"

#include <cstring>
#include <type_traits>
#include <utility>

namespace stepwell::meshing
{
namespace
{
using Words = std::vector<std::uint64_t>;

/// Appends values to a message, or reads them back in the same order.
class Message
{
public:
  Message(Words &words, bool is_read) : words_(words), is_read_(is_read) {}

  bool at_end() const { return place_ == words_.size(); }

  template <typename... Values>
  void operator()(Values &...values)
  {
    (pass(values), ...);
  }

private:
  void pass_bytes(void *data, std::size_t size)
  {
    if (size == 0)
      return;
    if (!is_read_)
      words_.resize(place_ + (size + 7) / 8);
    std::memcpy(is_read_ ? data : &words_[place_], is_read_ ? &words_[place_] : data, size);
    place_ += (size + 7) / 8;
  }

  void pass(Group &group) { (*this)(group.name, group.number, group.members); }
  void pass(Marks &marks) { (*this)(marks.name, marks.number, marks.points, marks.edges); }
  void pass(std::pair<std::string, std::string> &pair) { (*this)(pair.first, pair.second); }

  template <typename Value>
  void pass(Value &value)
  {
    if constexpr (std::is_trivially_copyable_v<Value>)
      pass_bytes(&value, sizeof(Value));
    else
    {
      std::size_t size = value.size();
      pass(size);
      value.resize(size);
      if constexpr (std::is_trivially_copyable_v<typename Value::value_type>)
        pass_bytes(value.data(), size * sizeof(typename Value::value_type));
      else
        for (auto &item : value)
          pass(item);
    }
  }

  Words &words_;
  bool is_read_;
  std::size_t place_ = 0;
};

void pass_cells(Message &message, CoarseMesh &mesh)
{
  message(mesh.vertices, mesh.vertex_names, mesh.cells, mesh.cell_numbers, mesh.shape_numbers,
          mesh.curved_nodes, mesh.face_kinds, mesh.boundaries, mesh.regions);
}

void pass_all(Message message, CoarseMesh &mesh)
{
  std::vector<std::pair<std::string, std::string>> unusable(mesh.unusable_names.begin(),
                                                            mesh.unusable_names.end());
  message(mesh.shape, mesh.mixed_shapes, mesh.codimension, mesh.curved_degree, mesh.hidden_levels,
          mesh.periodic, mesh.bounds, mesh.is_share, mesh.warnings, mesh.marks, unusable);
  mesh.unusable_names = {unusable.begin(), unusable.end()};
  pass_cells(message, mesh);
}

/// The least that add_cell() and the groups need of an outline.
CoarseMesh blank_like(const CoarseMesh &mesh)
{
  return {.shape = mesh.shape,
          .curved_degree = mesh.curved_degree,
          .boundaries = std::vector<Group>(mesh.boundaries.size()),
          .regions = std::vector<Group>(mesh.regions.size()),
          .mixed_shapes = mesh.mixed_shapes};
}

/// @p vertex_for gives the place in @p to of a vertex of @p from. Groups are left out.
template <typename VertexFor>
void copy_cell(const CoarseMesh &from, std::size_t cell, CoarseMesh &to,
               const VertexFor &vertex_for)
{
  std::array<std::uint32_t, 8> corners{};
  std::ranges::transform(from.vertices_of(cell), corners.begin(), vertex_for);
  const std::size_t width = from.degree() > 1 ? from.shape.n_nodes(from.degree()) : 0,
                    n_faces = from.shape.n_faces();
  to.add_cell(from.shape_of(cell), std::span(corners).first(from.vertices_of(cell).size()),
              std::span(from.curved_nodes).subspan(cell * width, width));
  std::copy_n(&from.face_kinds[cell * n_faces], n_faces, &to.face_kinds.back() + 1 - n_faces);
  to.cell_numbers.push_back(from.number_of(cell));
}

/// For each member of a group of @p from, @p visit_copies(cell, add) calls add(mesh, its cell) for
/// each copy of the member's cell.
template <typename VisitCopies>
void copy_groups(const CoarseMesh &from, const VisitCopies &visit_copies)
{
  for (const auto groups : {&CoarseMesh::regions, &CoarseMesh::boundaries})
  {
    const std::uint32_t width = groups == &CoarseMesh::regions ? 1 : from.shape.n_faces();
    for (std::size_t i = 0; i < (from.*groups).size(); ++i)
      for (const std::uint32_t member : (from.*groups)[i].members)
        visit_copies(member / width, [&](CoarseMesh &to, std::uint32_t cell)
                     { (to.*groups)[i].members.push_back(cell * width + member % width); });
  }
}

/// One mesh for each list, with just the vertices that it needs.
std::vector<CoarseMesh> split(const CoarseMesh &mesh,
                              const std::vector<std::vector<std::uint32_t>> &lists)
{
  constexpr std::uint32_t none = -1;
  struct Copy
  {
    std::uint32_t part = none, cell = 0, earlier = none;
  };
  // A cell's first copy has the cell's own place, and leads to its further ones.
  std::vector<Copy> copies(mesh.n_cells()), vertices(mesh.vertices.size());
  std::vector parts(lists.size(), blank_like(mesh));
  for (std::uint32_t part = 0; part < lists.size(); ++part)
  {
    CoarseMesh &to = parts[part];
    const auto vertex_for = [&](std::uint32_t vertex)
    {
      if (std::exchange(vertices[vertex].part, part) != part)
      {
        vertices[vertex].cell = to.vertices.size();
        to.vertices.push_back(mesh.vertices[vertex]);
        to.vertex_names.push_back(mesh.name_of(vertex));
      }
      return vertices[vertex].cell;
    };
    for (const std::uint32_t cell : lists[part])
    {
      Copy copy{part, static_cast<std::uint32_t>(to.n_cells())};
      if (const Copy earlier = copies[cell]; earlier.part != none)
      {
        copy.earlier = copies.size();
        copies.push_back(earlier);
      }
      copies[cell] = copy;
      copy_cell(mesh, cell, to, vertex_for);
    }
  }
  copy_groups(mesh,
              [&](std::uint32_t cell, const auto &add)
              {
                for (std::uint32_t i = cell; i != none && copies[i].part != none;
                     i = copies[i].earlier)
                  add(parts[copies[i].part], copies[i].cell);
              });
  return parts;
}

/// Fills an outline with the cells of some parts.
void merge(const std::vector<CoarseMesh> &parts, CoarseMesh &share)
{
  struct Source
  {
    std::uint32_t number, part, cell;
  };
  std::vector<Source> sources;
  std::vector<std::uint64_t> &names = share.vertex_names;
  for (std::uint32_t part = 0; part < parts.size(); ++part)
  {
    names.insert(names.end(), parts[part].vertex_names.begin(), parts[part].vertex_names.end());
    for (std::uint32_t cell = 0; cell < parts[part].n_cells(); ++cell)
      sources.push_back({parts[part].cell_numbers[cell], part, cell});
  }
  std::ranges::sort(names);
  names.erase(std::unique(names.begin(), names.end()), names.end());
  std::ranges::sort(sources, {}, &Source::number);

  share.vertices.resize(names.size());
  std::vector<std::vector<std::uint32_t>> vertices(parts.size()), cells(parts.size());
  for (std::size_t part = 0; part < parts.size(); ++part)
  {
    cells[part].resize(parts[part].n_cells());
    for (const std::uint64_t name : parts[part].vertex_names)
    {
      const std::uint32_t place = std::ranges::lower_bound(names, name) - names.begin();
      share.vertices[place] = parts[part].vertices[vertices[part].size()];
      vertices[part].push_back(place);
    }
  }
  for (const Source &source : sources)
  {
    cells[source.part][source.cell] = share.n_cells();
    copy_cell(parts[source.part], source.cell, share,
              [&](std::uint32_t vertex) { return vertices[source.part][vertex]; });
  }
  for (std::size_t part = 0; part < parts.size(); ++part)
    copy_groups(parts[part],
                [&](std::uint32_t cell, const auto &add) { add(share, cells[part][cell]); });
}
} // namespace

void broadcast(CoarseMesh &mesh, bool is_whole, MPI_Comm communicator)
{
  if (mpi::n_ranks(communicator) == 1)
    return;
  const bool sends = mpi::rank(communicator) == 0;
  Words words;
  if (CoarseMesh outline = mesh.outline(); sends)
    pass_all(Message(words, /*is_read=*/false), is_whole ? mesh : outline);
  std::uint64_t size = words.size();
  MPI_Bcast(&size, 1, MPI_UINT64_T, 0, communicator);
  words.resize(size);
  MPI_Bcast(words.data(), static_cast<int>(size), MPI_UINT64_T, 0, communicator);
  if (!sends)
    pass_all(Message(words, /*is_read=*/true), mesh);
}

CoarseMesh send_cells(const CoarseMesh &mesh, const std::vector<std::vector<std::uint32_t>> &cells,
                      MPI_Comm communicator)
{
  std::vector<CoarseMesh> parts = split(mesh, cells);
  const int own = mpi::rank(communicator);
  std::vector<Words> outgoing(parts.size());
  for (int rank = 0; rank < std::ssize(parts); ++rank)
    if (Message message(outgoing[rank], /*is_read=*/false); rank != own && !cells[rank].empty())
    {
      pass_cells(message, parts[rank]);
      parts[rank] = {};
    }
  std::swap(parts[0], parts[own]);
  parts.resize(1);

  Words received = meshing::exchange(std::exchange(outgoing, {}), communicator);
  for (Message message(received, /*is_read=*/true); !message.at_end();)
    pass_cells(message, parts.emplace_back(blank_like(mesh)));
  CoarseMesh share = mesh.outline();
  merge(parts, share);
  return share;
}

CoarseMesh gather_cells(const CoarseMesh &share, MPI_Comm communicator)
{
  std::vector<std::uint32_t> all(share.n_cells());
  std::iota(all.begin(), all.end(), 0);
  CoarseMesh whole = send_cells(share, std::vector(mpi::n_ranks(communicator), all), communicator);
  whole.cell_numbers.clear();
  whole.vertex_names.clear();
  whole.is_share = false;
  return whole;
}

CoarseMesh fetch_cells(const CoarseMesh &share, const std::vector<std::uint32_t> &wanted,
                       MPI_Comm communicator)
{
  // The holder of a cell offers its address, and those who want it offer none.
  using Address = std::array<std::uint32_t, 2>;
  const std::uint32_t rank = mpi::rank(communicator);
  std::vector<Offer<Address>> offers;
  offers.reserve(wanted.size() + share.n_cells());
  for (const std::uint32_t number : wanted)
    offers.push_back({number, {~0U, ~0U}});
  for (std::uint32_t cell = 0; cell < share.n_cells(); ++cell)
    offers.push_back({share.number_of(cell), {rank, cell}});
  const std::vector<Address> addresses = least_offers(offers, communicator);

  std::vector<std::vector<std::uint32_t>> cells(mpi::n_ranks(communicator));
  for (std::size_t i = 0; i < wanted.size(); ++i)
    cells.at(addresses[i][0]).push_back(addresses[i][1]);
  std::vector<int> counts;
  const std::vector<std::uint32_t> asked = meshing::exchange(cells, communicator, &counts);
  auto next = asked.begin();
  for (std::size_t other = 0; other < cells.size(); next += counts[other++])
    cells[other].assign(next, next + counts[other]);
  return send_cells(share, cells, communicator);
}

void sort_along_curve(CoarseMesh &share)
{
  const std::vector<std::uint32_t> order = bisection_order(share.centroids());
  CoarseMesh sorted = share.outline();
  sorted.cells.reserve(share.cells.size());
  sorted.curved_nodes.reserve(share.curved_nodes.size());
  sorted.face_kinds.reserve(share.face_kinds.size());
  std::vector<std::uint32_t> places(order.size());
  for (const std::uint32_t cell : order)
  {
    places[cell] = sorted.n_cells();
    copy_cell(share, cell, sorted, std::identity());
  }
  copy_groups(share, [&](std::uint32_t cell, const auto &add) { add(sorted, places[cell]); });
  sorted.vertices = std::move(share.vertices);
  sorted.vertex_names = std::move(share.vertex_names);
  share = std::move(sorted);
}
} // namespace stepwell::meshing
