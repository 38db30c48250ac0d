#include "fem/mesh/forest/bisection.h"

#include "fem/element/lagrange_basis.h"
#include "fem/mesh/forest/exchange.h"
#include "fem/mesh/forest/marked_simplex.h"
#include "fem/mesh/forest/shares.h"

#include <unordered_set>
#include <utility>

namespace stepwell::meshing
{
namespace
{
/// Which child of its ancestor of that generation leads to a cell.
int turn_of(const CellKey &cell, int generation)
{
  return static_cast<int>(cell.path >> (cell.level - generation - 1) & 1);
}

/// A cell of some tree.
struct Node
{
  CellKey key;
  MarkedSimplex marks;
  std::array<std::uint32_t, 4> vertices{};
  /// The given leaves that it holds, or the one that holds it.
  std::uint32_t begin = 0, end = 0;
  /// A bit for each face that lies on the root's.
  std::uint8_t outer_faces = 15;
};

/// Walks down the trees where they hold the given leaves, and adds the midpoints to a mesh.
class Walk
{
public:
  Walk(const Leaves &leaves, CoarseMesh &mesh) : leaves_(leaves), mesh_(mesh)
  {
    mesh.vertices = leaves.roots->vertices;
    for (std::uint32_t vertex = 0; vertex < mesh.vertices.size(); ++vertex)
      mesh.vertex_names.push_back(leaves.roots->name_of(vertex));
    midpoints_.reserve(leaves.keys.size() / 2);
  }

  std::vector<Node> roots() const
  {
    std::vector<Node> nodes;
    nodes.reserve(leaves_.roots->n_cells());
    for (std::uint32_t i = 0; i < leaves_.keys.size(); nodes.back().end = ++i)
      if (const std::uint32_t root = leaves_.keys[i].coarse;
          nodes.empty() || nodes.back().key.coarse != root)
      {
        nodes.push_back({{root}, MarkedSimplex(*leaves_.roots, root), {}, i});
        std::ranges::copy(leaves_.roots->vertices_of(root), nodes.back().vertices.begin());
      }
    return nodes;
  }

  bool is_above_leaves(const Node &node) const
  {
    return node.key.level < leaves_.keys[node.begin].level;
  }

  static std::array<std::uint32_t, 2> edge_of(const Node &node)
  {
    return {node.vertices[node.marks.edge()[0]], node.vertices[node.marks.edge()[1]]};
  }

  /// One of them may overlap none of the leaves.
  std::array<Node, 2> children(const Node &node)
  {
    const auto [found, is_new] = midpoints_.try_emplace(name_of_midpoint(mesh_, edge_of(node)));
    if (is_new)
      found->second = add_midpoint(mesh_, edge_of(node));
    std::array<Node, 2> both{node, node};
    for (const int number : {0, 1})
    {
      both[number].key = node.key.child(number, 1);
      both[number].marks = node.marks.child(number);
      both[number].vertices[node.marks.edge()[1 - number]] = found->second;
      both[number].outer_faces &= ~(1 << node.marks.edge()[number]);
    }
    if (const auto first = leaves_.keys.begin(); is_above_leaves(node))
      both[0].end = both[1].begin =
          std::partition_point(first + node.begin, first + node.end,
                               [&](const CellKey &leaf) {
                                 return leaf.level <= node.key.level ||
                                        turn_of(leaf, node.key.level) == 0;
                               }) -
          first;
    return both;
  }

private:
  const Leaves &leaves_;
  CoarseMesh &mesh_;
  std::unordered_map<std::uint64_t, std::uint32_t> midpoints_;
};

/// A mesh is known by the edges that are cut. It conforms once every cell with such an edge is cut
/// too, so the ranks need only tell each other of the edges that they cut on their seams.
class Closure
{
public:
  Closure(const Leaves &leaves, const std::vector<int> &wanted, MPI_Comm communicator)
      : leaves_(leaves), wanted_(wanted),
        communicator_(communicator), vertices_{.shape = leaves.roots->shape,
                                               .periodic = leaves.roots->periodic,
                                               .bounds = leaves.roots->bounds},
        walk_(leaves, vertices_), seams_(*leaves.roots, communicator), front_(walk_.roots()),
        seen_at_(front_.size()), touched_at_(vertices_.vertices.size())
  {
    cut_edges_.reserve(leaves.keys.size() / 2);
  }

  std::vector<CellKey> run()
  {
    do
      while (sweep())
        continue;
    while (share_cuts());

    // A cell that holds leaves of several ranks goes to the one that has the first.
    std::vector<CellKey> keys;
    for (const Node &node : front_)
      if (const CellKey &first = leaves_.keys[node.begin];
          !walk_.is_above_leaves(node) || first.path == node.key.path
                                                            << (first.level - node.key.level))
        keys.push_back(node.key);
    return keys;
  }

private:
  /// Returns whether any cell was cut.
  bool sweep()
  {
    const std::uint32_t start = clock_;
    for (std::size_t i = 0; i < front_.size(); ++i)
      while (must_be_cut(i))
        cut(i);
    return clock_ != start;
  }

  bool must_be_cut(std::size_t i)
  {
    const Node &node = front_[i];
    const std::uint32_t since = std::exchange(seen_at_[i], clock_);
    if (since == 0 && std::any_of(&wanted_[node.begin], wanted_.data() + node.end,
                                  [&](int generation) { return generation > node.key.level; }))
      return true;
    for (int a = 1; a < vertices_.shape.n_vertices(); ++a)
      for (int b = 0; b < a && touched_at_[node.vertices[a]] > since; ++b)
        if (touched_at_[node.vertices[b]] > since &&
            cut_edges_.contains(key_of_edge(vertices_, node.vertices[a], node.vertices[b])))
          return true;
    return false;
  }

  void cut(std::size_t i)
  {
    const auto [a, b] = Walk::edge_of(front_[i]);
    const bool is_on_seam = seams_.holds[a] && seams_.holds[b];
    if (const std::uint64_t key = key_of_edge(vertices_, a, b); cut_edges_.insert(key).second)
    {
      touched_at_[a] = touched_at_[b] = ++clock_;
      if (is_on_seam)
        news_.push_back(key);
    }
    const std::array<Node, 2> children = walk_.children(front_[i]);
    // The edges at a midpoint on a seam may have been cut elsewhere.
    seams_.holds.resize(vertices_.vertices.size(), is_on_seam);
    touched_at_.resize(vertices_.vertices.size(), is_on_seam ? clock_ : 0);

    const auto is_here = [](const Node &node) { return node.begin < node.end; };
    front_[i] = children[is_here(children[0]) ? 0 : 1];
    seen_at_[i] = 0;
    if (is_here(children[0]) && is_here(children[1]))
    {
      front_.push_back(children[1]);
      seen_at_.push_back(0);
    }
  }

  /// Returns whether any rank had some to share.
  bool share_cuts()
  {
    if (!mpi::any(!news_.empty(), communicator_))
      return false;
    std::vector<std::vector<std::uint64_t>> outgoing(mpi::n_ranks(communicator_));
    for (const int rank : seams_.neighbours)
      outgoing[rank] = news_;
    news_.clear();
    for (const std::uint64_t key : meshing::exchange(outgoing, communicator_))
      cut_edges_.insert(key);
    ++clock_;
    for (std::size_t vertex = 0; vertex < touched_at_.size(); ++vertex)
      if (seams_.holds[vertex])
        touched_at_[vertex] = clock_;
    return true;
  }

  const Leaves &leaves_;
  const std::vector<int> &wanted_;
  MPI_Comm communicator_;
  CoarseMesh vertices_;
  Walk walk_;
  Seams seams_;
  std::vector<Node> front_;
  std::unordered_set<std::uint64_t> cut_edges_;
  std::vector<std::uint64_t> news_;
  /// An edge is looked up only if both its ends were touched since its cell was last seen.
  std::uint32_t clock_ = 1;
  std::vector<std::uint32_t> seen_at_, touched_at_;
};

class LeafMesh
{
public:
  explicit LeafMesh(const Leaves &leaves)
      : roots_(*leaves.roots), mesh_(roots_.outline()), walk_(leaves, mesh_),
        basis_(roots_.shape, roots_.degree()), reference_(roots_.shape.nodes(roots_.degree())),
        starts_(roots_.n_cells() + 1)
  {
  }

  CoarseMesh run()
  {
    for (const Node &root : walk_.roots())
    {
      descend(root);
      starts_[root.key.coarse + 1] = mesh_.n_cells();
    }
    const std::uint32_t n = mesh_.shape.n_faces();
    for (std::size_t i = 0; i < roots_.regions.size(); ++i)
      for (const std::uint32_t root : roots_.regions[i].members)
        for (std::uint32_t cell = starts_[root]; cell < starts_[root + 1]; ++cell)
          mesh_.regions[i].members.push_back(cell);
    for (std::size_t i = 0; i < roots_.boundaries.size(); ++i)
      for (const std::uint32_t face : roots_.boundaries[i].members)
        for (std::uint32_t cell = starts_[face / n]; cell < starts_[face / n + 1]; ++cell)
          if ((outer_faces_[cell] >> face % n & 1) != 0)
            mesh_.boundaries[i].members.push_back(cell * n + face % n);
    return std::move(mesh_);
  }

private:
  void descend(const Node &node)
  {
    if (node.begin == node.end)
      return;
    if (walk_.is_above_leaves(node))
    {
      for (const Node &child : walk_.children(node))
        descend(child);
      return;
    }
    std::vector<Point> nodes;
    if (roots_.degree() > 1)
    {
      const fem::Nesting nesting = nesting_of(roots_, node.key, 0);
      for (const std::vector<Point> geometry = roots_.nodes(node.key.coarse);
           const Point &point : reference_)
        nodes.push_back(basis_.map(geometry, nesting(point)));
    }
    const std::size_t n = mesh_.shape.n_faces(), cell = mesh_.n_cells();
    mesh_.add_cell(mesh_.shape, std::span(node.vertices).first(n), nodes);
    for (std::size_t face = 0; face < n; ++face)
      if ((node.outer_faces >> face & 1) != 0)
        mesh_.face_kinds[cell * n + face] = roots_.face_kinds[node.key.coarse * n + face];
    outer_faces_.push_back(node.outer_faces);
  }

  const CoarseMesh &roots_;
  CoarseMesh mesh_;
  Walk walk_;
  LagrangeBasis basis_;
  std::vector<Point> reference_;
  /// The first leaf of each root.
  std::vector<std::uint32_t> starts_;
  std::vector<std::uint8_t> outer_faces_;
};
} // namespace

CoarseMesh mesh_of(const Leaves &leaves)
{
  return LeafMesh(leaves).run();
}

std::vector<CellKey> bisect(const Leaves &leaves, const std::vector<int> &wanted,
                            MPI_Comm communicator)
{
  return Closure(leaves, wanted, communicator).run();
}

fem::Nesting nesting_of(const CoarseMesh &roots, const CellKey &cell, int generation)
{
  std::array<Point, 4> corners{{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  MarkedSimplex marks(roots, cell.coarse);
  for (int level = 0; level < cell.level; marks = marks.child(turn_of(cell, level++)))
    for (int d = 0, turn = turn_of(cell, level); d < 3 && level >= generation; ++d)
      corners[marks.edge()[1 - turn]][d] =
          (corners[marks.edge()[0]][d] + corners[marks.edge()[1]][d]) / 2;
  fem::Nesting nesting{corners[0]};
  for (int d = 0; d < roots.shape.dimension; ++d)
    nesting.axes[d] = difference(corners[d + 1], corners[0]);
  return nesting;
}
} // namespace stepwell::meshing
