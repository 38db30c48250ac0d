#include "fem/space/pieces.h"

#include "fem/mesh/forest/exchange.h"
#include "fem/mesh/mesh_data.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>

namespace stepwell::fem
{
using meshing::Box;

namespace
{
/// In reference coordinates: a point that lies no further outside a piece takes its polynomial.
constexpr double slack = 1e-2;

/// Every rank keeps all of a program's array up to this many cells. It then serves meshes on other
/// communicators too, which cannot fetch once it is made.
constexpr std::uint64_t most_kept_whole = 250000;

/// A coefficient is an expression, which knows no space, so the two meet here.
struct Registry
{
  std::vector<std::weak_ptr<Pieces>> pieces;
  std::vector<std::weak_ptr<const Discretization>> discretizations;
  double next_serial = 1;
  std::optional<Coordinates> viewpoint;
};

Registry &registry()
{
  static Registry one;
  return one;
}

bool are_congruent(MPI_Comm a, MPI_Comm b)
{
  int result = MPI_UNEQUAL;
  MPI_Comm_compare(a, b, &result);
  return result == MPI_IDENT || result == MPI_CONGRUENT;
}

template <typename Item>
std::vector<std::shared_ptr<Item>> living(std::vector<std::weak_ptr<Item>> &items)
{
  std::erase_if(items, [](const std::weak_ptr<Item> &item) { return item.expired(); });
  return {items.begin(), items.end()};
}

std::vector<Coordinates> points_of(std::span<const double> nodes, std::size_t dimension)
{
  std::vector<Coordinates> points(nodes.size() / dimension);
  for (std::size_t i = 0; i < nodes.size(); ++i)
    points[i / dimension][i % dimension] = nodes[i];
  return points;
}

double size_of(std::span<const Coordinates> points)
{
  const Box box = Box::around(points);
  return meshing::distance(box.lower, box.upper);
}

bool meet(const Box &a, const Box &b)
{
  for (int d = 0; d < 3; ++d)
    if (a.upper[d] < b.lower[d] || b.upper[d] < a.lower[d])
      return false;
  return true;
}

Box hull_of(std::span<const Box> boxes)
{
  Box hull = boxes.empty() ? Box{} : boxes[0];
  for (const Box &box : boxes)
    hull = Box::around(std::array{hull.lower, hull.upper, box.lower, box.upper});
  return hull;
}

/// A straight cell strays from a curved boundary by up to this share of its size.
constexpr double stray = 0.3;

/// A few boxes that hold all own cells, with room round each.
std::vector<Box> cover_of(const Discretization &discretization)
{
  constexpr std::size_t n_boxes = 64;
  const std::size_t n = discretization.n_cells();
  std::vector<Coordinates> centres(n);
  for (std::uint32_t cell = 0; cell < n; ++cell)
    centres[cell] = meshing::mean(nodes_of_geometry(discretization, cell));
  const std::vector<std::uint32_t> order = meshing::bisection_order(centres);
  std::vector<Box> cover;
  for (std::size_t b = 0; b < n_boxes; ++b)
  {
    std::vector<Box> boxes;
    for (std::size_t i = b * n / n_boxes; i < (b + 1) * n / n_boxes; ++i)
    {
      const std::vector<Coordinates> nodes = nodes_of_geometry(discretization, order[i]);
      boxes.push_back(Box::around(nodes, stray * size_of(nodes)));
    }
    if (!boxes.empty())
      cover.push_back(hull_of(boxes));
  }
  return cover;
}

/// The weights of the vertices at the closest point of their hull. Each pass moves weight from the
/// worst vertex that has any to the best.
std::vector<double> closest_in_hull(std::vector<Coordinates> vertices, const Coordinates &point)
{
  const double size = size_of(vertices);
  for (Coordinates &vertex : vertices)
    vertex = meshing::difference(vertex, point);
  std::vector<double> weights(vertices.size(), 1. / std::ssize(vertices)), slopes(weights.size());
  for (int pass = 0; pass < 300; ++pass)
  {
    const Coordinates foot = meshing::combine(weights, vertices);
    std::size_t best = 0, worst = std::ranges::max_element(weights) - weights.begin();
    for (std::size_t k = 0; k < slopes.size(); ++k)
      slopes[k] = meshing::dot(vertices[k], foot);
    for (std::size_t k = 0; k < slopes.size(); ++k)
    {
      best = slopes[k] < slopes[best] ? k : best;
      worst = slopes[k] > slopes[worst] && weights[k] > 0 ? k : worst;
    }
    const double gain = slopes[worst] - slopes[best];
    if (!(gain > 1e-13 * size * size))
      break;
    const double moved = std::min(
        weights[worst], gain / std::pow(meshing::distance(vertices[best], vertices[worst]), 2));
    weights[worst] -= moved;
    weights[best] += moved;
  }
  return weights;
}
} // namespace

std::vector<Coordinates> nodes_of_geometry(const Discretization &discretization, std::uint32_t cell)
{
  const std::span<const double> nodes = discretization.geometry_nodes();
  const std::size_t width = nodes.size() / discretization.n_cells();
  return points_of(nodes.subspan(cell * width, width), discretization.mesh().dimension());
}

SeenFrom::SeenFrom(const Coordinates &centre)
{
  registry().viewpoint = centre;
}

SeenFrom::~SeenFrom()
{
  registry().viewpoint.reset();
}

int Pieces::Share::most_nodes(int of_degree) const
{
  int most = 1;
  for (const ReferenceCell &shape : shapes)
    most = std::max(most, of_degree > 0 ? shape.n_nodes(of_degree) : 1);
  return most;
}

Pieces::Pieces(Share share, MPI_Comm communicator)
    : own_(std::move(share)), communicator_(communicator),
      serial_(mpi::maximum(registry().next_serial, communicator)),
      value_width_(own_.most_nodes(own_.degree) * own_.n_components)
{
  registry().next_serial = serial_ + 1;
  const auto starts = meshing::starts_of_shares(own_.shape_numbers.size(), communicator);
  first_own_ = starts[mpi::rank(communicator)];
  n_pieces_ = starts.back();
}

std::shared_ptr<const Pieces> Pieces::make(Share share, MPI_Comm communicator)
{
  const std::shared_ptr<Pieces> pieces(new Pieces(std::move(share), communicator));
  registry().pieces.push_back(pieces);
  pieces->fetch(living(registry().discretizations));
  return pieces;
}

void Pieces::follow(const std::shared_ptr<const Discretization> &discretization)
{
  registry().discretizations.push_back(discretization);
  const auto users = living(registry().discretizations);
  const MPI_Comm communicator = discretization->mesh().communicator();
  std::vector<std::shared_ptr<Pieces>> all = living(registry().pieces);
  std::erase_if(all,
                [&](auto &pieces) { return !are_congruent(pieces->communicator_, communicator); });

  // A rank may have dropped what another still holds, so they agree on each in turn.
  for (; true; all.pop_back())
  {
    const double own = all.empty() ? 0 : all.back()->serial_;
    const bool is_new = !all.empty() && !all.back()->serves(discretization->mesh());
    std::array<double, 3> agreed = {own, -own, is_new ? 1. : 0};
    mpi::maximum(agreed, communicator);
    if (agreed[0] == 0)
      return;
    if (own != agreed[0])
      all.emplace_back();
    else if (own == -agreed[1] && agreed[2] > 0)
      all.back()->fetch(users);
  }
}

bool Pieces::is_whole() const
{
  return (!is_from_file() && n_pieces_ <= most_kept_whole) || mpi::n_ranks(communicator_) == 1;
}

bool Pieces::serves(const Mesh &mesh) const
{
  return std::ranges::any_of(meshes_, [&](auto &known) { return known.lock() == mesh.data(); });
}

void Pieces::fetch(const std::vector<std::shared_ptr<const Discretization>> &users)
{
  const int n_ranks = mpi::n_ranks(communicator_);
  std::vector<Box> wanted;
  meshes_.clear();
  reach_ = 0;
  for (const auto &user : users)
  {
    if (serves(user->mesh()))
      continue;
    meshes_.push_back(user->mesh().data());
    for (std::uint32_t cell = 0; cell < user->n_cells(); ++cell)
      reach_ = std::max(reach_, stray * size_of(nodes_of_geometry(*user, cell)));
    if (n_ranks > 1)
      std::ranges::copy(cover_of(*user), std::back_inserter(wanted));
  }
  latest_.reset();
  wide_tree_.reset();
  if (is_whole() && tree_)
    return;
  if (is_whole())
    wanted = {{{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}, {HUGE_VAL, HUGE_VAL, HUGE_VAL}}};

  const std::size_t node_width = own_.most_nodes(own_.geometry_degree) * own_.dimension;
  if (n_ranks > 1)
  {
    std::vector<int> counts;
    const std::vector<Box> requests =
        meshing::exchange(std::vector(n_ranks, wanted), communicator_, &counts);
    // With its neighbours, which tell how the boundary bends.
    std::vector<Box> boxes;
    for (std::size_t first = 0; first < own_.nodes.size(); first += node_width)
    {
      const std::vector<Coordinates> nodes =
          points_of(std::span(own_.nodes).subspan(first, node_width), own_.dimension);
      boxes.push_back(Box::around(nodes, size_of(nodes)));
    }
    std::vector<std::vector<std::uint32_t>> sent(n_ranks);
    const Box all = hull_of(boxes);
    for (int rank = 0, first = 0; rank < n_ranks; first += counts[rank++])
    {
      const auto asked = std::span(requests).subspan(first, counts[rank]);
      const Box hull = hull_of(asked);
      for (std::uint32_t piece = 0; meet(all, hull) && piece < boxes.size(); ++piece)
        if (meet(boxes[piece], hull) &&
            std::ranges::any_of(asked, [&](const Box &box) { return meet(boxes[piece], box); }))
          sent[rank].push_back(piece);
    }
    const auto deliver = [&]<typename Item>(const std::vector<Item> &items, std::size_t width)
    {
      std::vector<std::vector<Item>> outgoing(n_ranks);
      for (int rank = 0; rank < n_ranks; ++rank)
        for (const std::uint32_t piece : sent[rank])
          std::copy_n(&items[piece * width], width, std::back_inserter(outgoing[rank]));
      return meshing::exchange(outgoing, communicator_);
    };
    fetched_ = {own_.shapes,
                own_.dimension,
                own_.geometry_degree,
                own_.degree,
                own_.n_components,
                deliver(own_.shape_numbers, 1),
                deliver(own_.nodes, node_width),
                deliver(own_.values, value_width_)};
    if (!is_from_file())
      fetched_->keys = deliver(own_.keys, 1);
    std::vector<std::uint64_t> numbers(own_.shape_numbers.size());
    std::iota(numbers.begin(), numbers.end(), first_own_);
    numbers_ = deliver(numbers, 1);
  }
  piece_of_key_.clear();
  for (const meshing::CellKey &key : near().keys)
    piece_of_key_.emplace(std::tuple(key.coarse, key.level, key.path), piece_of_key_.size());
  tree_ = make_tree(0);
  centres_.resize(near().shape_numbers.size());
  for (std::uint32_t piece = 0; piece < centres_.size(); ++piece)
    centres_[piece] = meshing::mean(nodes_of(piece));
}

std::vector<Coordinates> Pieces::nodes_of(std::uint32_t piece) const
{
  const std::size_t width = near().nodes.size() / near().shape_numbers.size();
  const std::size_t n = shape_of(piece).n_nodes(own_.geometry_degree) * own_.dimension;
  return points_of(std::span(near().nodes).subspan(piece * width, n), own_.dimension);
}

std::vector<Coordinates> Pieces::vertices(std::uint32_t piece) const
{
  const ReferenceCell &shape = shape_of(piece);
  const std::vector<Coordinates> nodes = nodes_of(piece);
  std::vector<Coordinates> points = shape.nodes(1);
  for (Coordinates &point : points)
    point = nodes[shape.nearest_node(own_.geometry_degree, point)];
  return points;
}

Locator Pieces::locator_of(std::uint32_t piece) const
{
  const std::size_t width = near().nodes.size() / near().shape_numbers.size();
  const std::size_t n = shape_of(piece).n_nodes(own_.geometry_degree) * own_.dimension;
  return {{shape_of(piece)},
          {},
          own_.dimension,
          own_.geometry_degree,
          std::span(near().nodes).subspan(piece * width, n)};
}

std::optional<Locator::Hit> Pieces::invert_map(std::uint32_t piece, const Coordinates &point) const
{
  std::optional<Locator::Hit> hit = locator_of(piece).closest(point);
  if (hit)
    hit->cell = piece;
  return hit;
}

meshing::BoxTree Pieces::make_tree(double margin) const
{
  std::vector<Box> boxes(near().shape_numbers.size());
  for (std::uint32_t piece = 0; piece < boxes.size(); ++piece)
  {
    const std::vector<Coordinates> nodes = nodes_of(piece);
    boxes[piece] = Box::around(nodes, margin + 0.2 * size_of(nodes));
  }
  return meshing::BoxTree(boxes);
}

std::vector<std::uint32_t> Pieces::candidates(const meshing::BoxTree &tree,
                                              const Coordinates &point,
                                              const Coordinates &from) const
{
  std::vector<std::uint32_t> pieces = tree.containing(point);
  std::vector<std::pair<double, std::uint32_t>> ranked(pieces.size());
  std::ranges::transform(pieces, ranked.begin(),
                         [&](std::uint32_t piece)
                         { return std::pair(meshing::distance(centres_[piece], from), piece); });
  std::ranges::sort(ranked);
  std::ranges::transform(ranked, pieces.begin(), [](const auto &pair) { return pair.second; });
  return pieces;
}

bool Pieces::is_void(std::uint32_t piece) const
{
  return std::ranges::any_of(std::span(near().values).subspan(piece * value_width_, value_width_),
                             [](double value) { return std::isnan(value); });
}

std::optional<Locator::Hit> Pieces::holder(const Coordinates &point) const
{
  const std::optional<Coordinates> viewpoint = is_from_file() ? registry().viewpoint : std::nullopt;
  if (latest_ && latest_->first == point && !viewpoint)
    return latest_->second;

  std::optional<Locator::Hit> best;
  const auto merit = [&](const Locator::Hit &hit)
  { return std::pair(is_void(hit.cell), hit.distance); };
  std::vector<std::uint32_t> pieces = candidates(*tree_, point, viewpoint.value_or(point));
  // As cell_coefficient() promises: the first cell counts, and a tenth of a cell outside.
  if (!is_from_file() && own_.degree == 0)
    std::ranges::sort(pieces);
  const double farthest = is_from_file() ? slack : 0.1;
  for (const std::uint32_t piece : pieces)
    if (const auto hit = invert_map(piece, point);
        hit && hit->distance <= farthest && (!best || merit(*hit) < merit(*best)))
    {
      best = hit;
      // A file in single precision misses a node by far more than round-off.
      if (hit->distance <= (viewpoint ? 0.1 * slack : Locator::round_off) && !is_void(hit->cell))
        break;
    }
  if (!viewpoint)
    latest_ = {point, best};
  return best;
}

std::optional<Pieces::Foot> Pieces::nearest(const Coordinates &point) const
{
  std::vector<std::uint32_t> pieces = candidates(*tree_, point, point);
  if (pieces.empty() && !wide_tree_)
    wide_tree_ = make_tree(reach_);
  if (pieces.empty())
    pieces = candidates(*wide_tree_, point, point);

  std::optional<Foot> best;
  double least = HUGE_VAL;
  for (const std::uint32_t piece : pieces)
  {
    const std::vector<Coordinates> corners = vertices(piece);
    if (!Box::around(corners, least).contains(point))
      continue;
    const std::vector<double> weights = closest_in_hull(corners, point);
    const Coordinates foot = meshing::combine(weights, corners);
    if (const double gap = meshing::distance(foot, point); gap < least)
    {
      least = gap;
      best = {{piece, meshing::combine(weights, shape_of(piece).nodes(1)), 0}, foot};
    }
  }
  return best;
}

std::optional<std::uint32_t> Pieces::holder(const Discretization &discretization,
                                            std::uint32_t cell) const
{
  if (!serves(discretization.mesh()) && !is_whole() &&
      !are_congruent(communicator_, discretization.mesh().communicator()))
    throw InputError("An array of " + std::to_string(n_pieces_) +
                     " cells is shared out over other ranks than this mesh is. Make the mesh's "
                     "Space before the array, or both on one communicator.");
  if (own_.degree > 0)
    return std::nullopt;
  if (!is_from_file())
  {
    const meshing::Forest &forest = *discretization.mesh().data()->forest;
    const meshing::CellKey &key = forest.keys()[cell];
    for (int level = key.level; forest.base() == own_.base && level >= 0; --level)
      if (const auto found = piece_of_key_.find(
              {key.coarse, level, key.ancestor(level, forest.bits_a_step()).path});
          found != piece_of_key_.end())
        return found->second;
    return std::nullopt;
  }

  const std::vector<Coordinates> nodes = nodes_of_geometry(discretization, cell);
  const double tolerance = 1e-4 * size_of(nodes);
  const Coordinates centre = meshing::mean(nodes);
  for (const std::uint32_t piece : candidates(*tree_, centre, centre))
  {
    // Most often it is the cell itself, and no map need be inverted.
    const bool is_centred = meshing::distance(centres_[piece], centre) < tolerance;
    const std::vector<Coordinates> own = nodes_of(piece);
    const Box box = Box::around(own, 0.1 * size_of(own));
    const auto lies_inside = [&](const Coordinates &node)
    {
      if (is_centred && std::ranges::any_of(own, [&](const Coordinates &other)
                                            { return meshing::distance(node, other) < tolerance; }))
        return true;
      const auto hit = invert_map(piece, node);
      return hit && hit->distance <= slack;
    };
    if (std::ranges::all_of(nodes, [&](const Coordinates &node) { return box.contains(node); }) &&
        std::ranges::all_of(nodes, lies_inside))
    {
      // A cell that is far smaller than the piece may lie wholly in the slack beside it.
      const auto middle = is_centred || own_.geometry_degree > 1 ? std::nullopt : holder(centre);
      return middle ? middle->cell : piece;
    }
  }
  return std::nullopt;
}

std::vector<double> Pieces::factors(const Locator::Hit &hit, int axis) const
{
  if (own_.degree == 0)
    return {1};
  // The derivatives of the reference coordinates along the axis.
  Jet along{axis < 0 ? 1. : 0.};
  if (axis >= 0)
  {
    const Locator locator = locator_of(hit.cell);
    for (int d = 0; d < shape_of(hit.cell).dimension; ++d)
    {
      Coordinates unit{};
      unit[d] = 1;
      along[1 + d] = locator.to_physical({0, hit.reference}, unit)[axis];
    }
  }
  const std::vector<Jet> functions = shape_of(hit.cell).shape_functions(own_.degree, hit.reference);
  std::vector<double> factors(functions.size());
  std::ranges::transform(functions, factors.begin(),
                         [&](const Jet &jet)
                         { return std::inner_product(jet.begin(), jet.end(), along.begin(), 0.); });
  return factors;
}
} // namespace stepwell::fem
