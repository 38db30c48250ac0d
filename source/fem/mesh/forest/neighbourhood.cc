#include "fem/mesh/forest/neighbourhood.h"

#include "fem/mesh/forest/exchange.h"
#include "support/collectives.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <tuple>
#include <unordered_map>
#include <utility>

namespace stepwell::meshing
{
namespace
{
/// One cell's view of a face. The views meet on the rank that their key names.
struct View
{
  std::uint64_t key;
  /// Of the face's vertices.
  std::array<std::uint64_t, 4> vertices;
  /// Of the cell among those of all ranks.
  std::uint64_t position;
  std::uint32_t cell;
  int rank;
  std::int8_t face;
  /// If the keys are those of the parent's face, for a coarser neighbour: which of its vertices the
  /// cell has. Otherwise -1.
  std::int8_t corner;
  std::int8_t shape_number;
};

struct Match
{
  std::uint32_t cell, other;
  int other_rank;
  /// The two faces, the two View::corner, for each own vertex of the face the other's, and the two
  /// shapes.
  std::array<std::int8_t, 10> shape;
  bool leads;

  /// The same as one number, which sorts alike.
  std::uint64_t code() const
  {
    std::uint64_t sum = 0;
    for (const std::int8_t entry : shape)
      sum = 16 * sum + static_cast<std::uint64_t>(entry + 1);
    return sum;
  }
};

std::vector<View> views_of(const Forest &forest)
{
  const CoarseMesh &coarse = forest.coarse();
  std::vector<std::vector<Point>> corners;
  for (const CellShape shape : coarse.shapes())
    corners.push_back(shape.nodes(1));
  const int rank = mpi::rank(forest.communicator());
  const std::uint64_t first = starts_of_shares(forest.cells().size(), forest.communicator())[rank];
  std::vector<std::vector<View>> outgoing(mpi::n_ranks(forest.communicator()));
  for (std::uint32_t cell = 0; cell < forest.cells().size(); ++cell)
  {
    const CellKey &key = forest.cells()[cell];
    const CellShape shape = coarse.shape_of(key.coarse);
    const std::vector<Point> &vertices = corners[coarse.shape_number(key.coarse)];
    std::array<std::uint64_t, 8> plain{};
    for (std::size_t v = 0; v < vertices.size(); ++v)
      plain[v] = key_of_point(coarse, key, vertices[v], 0);
    for (int face = 0; face < shape.n_faces(); ++face)
    {
      const std::vector<int> &on_face = vertices_of_faces(shape)[face];
      const FaceKind kind = coarse.face_kind(key, face);
      const auto post = [&](const CellKey &of, int corner)
      {
        View view{0,
                  {},
                  first + cell,
                  cell,
                  rank,
                  static_cast<std::int8_t>(face),
                  static_cast<std::int8_t>(corner),
                  static_cast<std::int8_t>(coarse.shape_number(key.coarse))};
        for (std::size_t j = 0; j < on_face.size(); ++j)
          view.key += view.vertices[j] =
              corner < 0 && kind.periodic_side < 0
                  ? plain[on_face[j]]
                  : key_of_point(coarse, of, vertices[on_face[j]],
                                 kind.periodic_side < 0 ? 0 : 1 << kind.periodic_side / 2);
        outgoing[view.key % outgoing.size()].push_back(view);
      };
      if (kind.is_outer())
        continue;
      post(key, -1);
      const auto own = std::ranges::find(on_face, static_cast<int>(key.path % shape.n_vertices()));
      if (shape.dimension > 1 && key.level > 0 && own != on_face.end())
        post(key.ancestor(key.level - 1, shape.dimension), static_cast<int>(own - on_face.begin()));
    }
  }
  std::vector<View> views = outgoing.size() == 1
                                ? std::move(outgoing[0])
                                : meshing::exchange(outgoing, forest.communicator());
  std::ranges::sort(views, {}, &View::key);
  return views;
}

Match match_of(const View &own, const View &other)
{
  Match match{own.cell, other.cell, other.rank, {own.face, other.face, own.corner, other.corner}};
  for (int j = 0; j < 4; ++j)
    match.shape[4 + j] = static_cast<std::int8_t>(
        std::ranges::find(other.vertices, own.vertices[j]) - other.vertices.begin());
  match.shape[8] = own.shape_number;
  match.shape[9] = other.shape_number;
  // The finer side leads; or else an upper face, so that the normals of a box point up the axes.
  match.leads = std::tuple(own.corner, own.face % 2, other.position, own.face) >
                std::tuple(other.corner, other.face % 2, own.position, other.face);
  return match;
}

std::vector<Match> matches_of(const Forest &forest)
{
  const std::vector<View> views = views_of(forest);
  std::vector<std::vector<Match>> answers(mpi::n_ranks(forest.communicator()));
  for (auto first = views.begin(), last = first; first != views.end(); first = last)
  {
    last =
        std::find_if(first, views.end(), [&](const View &view) { return view.key != first->key; });
    for (auto own = first; own != last; ++own)
      for (auto other = first; other != last; ++other)
        if (own != other && (own->corner < 0 || other->corner < 0))
          answers[own->rank].push_back(match_of(*own, *other));
  }
  const std::vector<Match> found = answers.size() == 1
                                       ? std::move(answers[0])
                                       : meshing::exchange(answers, forest.communicator());

  // By cell, which needs only a count; and then within each.
  std::vector<std::size_t> starts(forest.cells().size() + 1);
  for (const Match &match : found)
    ++starts[match.cell];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Match> matches(found.size());
  for (const Match &match : found)
    matches[--starts[match.cell]] = match;
  for (std::size_t cell = 0; cell + 1 < starts.size(); ++cell)
    std::sort(matches.data() + starts[cell], matches.data() + starts[cell + 1],
              [](const Match &a, const Match &b)
              { return a.shape[0] != b.shape[0] ? a.shape[0] < b.shape[0] : a.code() < b.code(); });
  return matches;
}

Neighbourhood::Contact contact_of(std::span<const CellShape> shapes,
                                  const std::array<std::int8_t, 10> &match)
{
  const std::vector<Point> vertices = shapes[match[8]].nodes(1), beyond = shapes[match[9]].nodes(1);
  const std::vector<int> &own = vertices_of_faces(shapes[match[8]])[match[0]],
                         &other = vertices_of_faces(shapes[match[9]])[match[1]];
  Neighbourhood::Contact contact{{match[0], {}, 1}, {match[1], {}, 1}};
  for (std::size_t j = 0; j < own.size(); ++j)
  {
    contact.own.corners.push_back(vertices[own[j]]);
    contact.other.corners.push_back(beyond[other[match[4 + j]]]);
  }
  // The coarser face shrinks towards the vertex that the finer cell has.
  const auto shrink = [&](Neighbourhood::Contact::Side &side, const Point towards)
  {
    for (Point &corner : side.corners)
      corner = mean(std::array{corner, towards});
    side.share = 1. / static_cast<double>(own.size());
  };
  if (match[2] >= 0)
    shrink(contact.other, contact.other.corners[match[2]]);
  if (match[3] >= 0)
    shrink(contact.own,
           contact.own.corners[std::find(&match[4], match.data() + 8, match[3]) - &match[4]]);
  return contact;
}
} // namespace

Neighbourhood::Neighbourhood(const Forest &forest)
    : communicator_(forest.communicator()), n_own_(forest.cells().size()),
      sent_(mpi::n_ranks(communicator_))
{
  const std::vector<Match> matches = matches_of(forest);
  const int rank = mpi::rank(communicator_);
  std::vector<std::pair<int, std::uint32_t>> ghosts;
  for (const Match &match : matches)
    if (match.other_rank != rank)
    {
      ghosts.emplace_back(match.other_rank, match.other);
      if (std::vector<std::uint32_t> &cells = sent_[match.other_rank];
          cells.empty() || cells.back() != match.cell)
        cells.push_back(match.cell);
    }
  std::ranges::sort(ghosts);
  ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());

  std::unordered_map<std::uint64_t, std::uint16_t> numbers;
  pieces_.reserve(matches.size());
  for (const Match &match : matches)
  {
    const auto [number, is_new] = numbers.try_emplace(match.code(), contacts_.size());
    if (is_new)
      contacts_.push_back(contact_of(forest.coarse().shapes(), match.shape));
    const std::size_t other =
        match.other_rank == rank
            ? match.other
            : n_own_ + (std::ranges::lower_bound(ghosts, std::pair(match.other_rank, match.other)) -
                        ghosts.begin());
    pieces_.push_back({match.cell, static_cast<std::uint32_t>(other), number->second, match.leads});
  }
  if (const CoarseMesh &coarse = forest.coarse(); !coarse.mixed_shapes.empty())
  {
    const std::vector<double> all = with_ghost_cells(
        std::vector<double>(coarse.shape_numbers.begin(), coarse.shape_numbers.end()), 1);
    shape_numbers_.assign(all.begin(), all.end());
  }
}

std::vector<double> Neighbourhood::with_ghost_cells(std::span<const double> values,
                                                    std::size_t width) const
{
  std::vector<std::vector<double>> outgoing(sent_.size());
  for (std::size_t rank = 0; rank < sent_.size(); ++rank)
    for (const std::size_t cell : sent_[rank])
      outgoing[rank].insert(outgoing[rank].end(), &values[cell * width],
                            &values[cell * width] + width);
  std::vector<double> all = meshing::exchange(outgoing, communicator_);
  all.insert(all.begin(), values.begin(), values.end());
  return all;
}

std::vector<bool> Neighbourhood::marked(const std::vector<std::uint32_t> &cells) const
{
  std::vector<double> marks(n_own_);
  for (const std::uint32_t cell : cells)
    marks[cell] = 1;
  marks = with_ghost_cells(marks, 1);
  return {marks.begin(), marks.end()};
}
} // namespace stepwell::meshing
