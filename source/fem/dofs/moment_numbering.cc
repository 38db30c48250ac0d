#include "fem/dofs/moment_numbering.h"

#include "fem/mesh/forest/exchange.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <tuple>
#include <utility>

namespace stepwell::meshing
{
namespace
{
using fem::VectorElement;
using Name = std::array<std::uint64_t, 2>;

/// How a cell's moments on an entity follow from those along its agreed axes.
struct Turn
{
  /// By the cell's moment: the agreed one in its place, and the weights of that and its partner.
  std::vector<int> places;
  std::vector<std::array<double, 2>> weights;
  std::vector<VectorElement::Moment> agreed;
};

/// An entity as one cell sees it.
struct Sight
{
  Name name;
  const Turn *turn;
};

/// The first unknown of an entity, and its size along each of its directions.
struct Holding
{
  Index first = no_master;
  std::array<double, 3> sizes{};
};

/// Names the entities of cells, and finds their agreed axes: from the vertex with the lowest key to
/// its neighbours, by rising keys.
class Survey
{
public:
  Survey(const CoarseMesh &coarse, const VectorElement &element)
      : coarse_(coarse), shape_(coarse.shape), element_(element), corners_(shape_.nodes(1))
  {
  }

  /// Appends one for each entity.
  void look_at(const CellKey &cell, std::vector<Sight> &sights)
  {
    std::array<std::uint64_t, 8> plain{};
    for (std::size_t v = 0; v < corners_.size(); ++v)
      plain[v] = key_of_point(coarse_, cell, corners_[v], 0);
    for (int entity = 0; entity < std::ssize(element_.entities()); ++entity)
    {
      const VectorElement::Entity &own = element_.entities()[entity];
      const int wrapped = wrapped_directions(cell, own.centre);
      std::array<std::uint64_t, 8> keys = plain;
      Name name{};
      for (const int v : own.vertices)
      {
        if (wrapped != 0)
          keys[v] = key_of_point(coarse_, cell, corners_[v], wrapped);
        name = {name[0] + keys[v], name[1] + scrambled(keys[v])};
      }
      sights.push_back({name, &turn_of(entity, keys)});
    }
  }

private:
  /// A bit for each direction in whose periodic sides the point lies.
  int wrapped_directions(const CellKey &cell, const Point &point) const
  {
    if (coarse_.periodic.empty())
      return 0;
    std::array<double, 8> weights{};
    LagrangeBasis(shape_, 1).evaluate(cell.in_coarse_cell(point, shape_.dimension), weights);
    int sides = ~0;
    for (int v = 0; v < shape_.n_vertices(); ++v)
      sides &= weights[v] > 1e-15 ? coarse_.sides_at(coarse_.vertices_of(cell.coarse)[v]) : ~0;
    return directions_of(sides);
  }

  const Turn &turn_of(int entity, const std::array<std::uint64_t, 8> &keys)
  {
    const VectorElement::Entity &own = element_.entities()[entity];
    const auto key = [&](int v) { return keys[v]; };
    order_ = own.vertices;
    if (own.dimension < shape_.dimension && order_.size() < 4)
      std::ranges::sort(order_, {}, key);
    else if (own.dimension < shape_.dimension)
    {
      const auto first = std::ranges::min_element(own.vertices, {}, key) - own.vertices.begin();
      for (int i = 0; i < 4; ++i)
        order_[i] = own.vertices[first ^ i];
      std::ranges::sort(std::span(order_).subspan(1, 2), {}, key);
    }
    Turn &turn = turns_[order_];
    if (turn.places.empty())
      turn = make_turn(entity);
    return turn;
  }

  Turn make_turn(int entity) const
  {
    const VectorElement::Entity &own = element_.entities()[entity];
    Turn turn{.agreed = element_.moments_of(entity, order_)};
    for (const VectorElement::Moment &moment :
         std::span(element_.moments()).subspan(own.first, own.count))
    {
      const int index = own.first + static_cast<int>(turn.places.size());
      const bool is_single = moment.partner == index;
      const auto matches = [&](const VectorElement::Moment &other)
      {
        return distance(other.point, moment.point) < 1e-12 &&
               (order_ == own.vertices || !is_single ? other.axis == moment.axis
                                                     : dot(other.direction, moment.direction) != 0);
      };
      const auto match = std::ranges::find_if(turn.agreed, matches);
      turn.places.push_back(static_cast<int>(match - turn.agreed.begin()));
      const Point &w = moment.direction, &a = match->direction,
                  &b = turn.agreed[match->partner - own.first].direction, n = cross(a, b);
      turn.weights.push_back(
          is_single ? std::array{dot(w, a) / dot(a, a), 0.}
                    : std::array{dot(cross(w, b), n) / dot(n, n), dot(cross(a, w), n) / dot(n, n)});
    }
    return turn;
  }

  const CoarseMesh &coarse_;
  CellShape shape_;
  const VectorElement &element_;
  std::vector<Point> corners_;
  std::vector<int> order_;
  std::map<std::vector<int>, Turn> turns_;
};

/// Brings the sights of each entity together, on the rank that its name gives. The first cell of
/// the lowest rank holds it.
class Rendezvous
{
public:
  /// Only the sights that @p may_hold are of cells that have unknowns.
  Rendezvous(const std::vector<Sight> &sights, const std::vector<char> &may_hold,
             MPI_Comm communicator)
      : communicator_(communicator), sent_(mpi::n_ranks(communicator))
  {
    for (std::size_t i = 0; i < sights.size(); ++i)
      sent_[sights[i].name[0] % sent_.size()].push_back(i);
    const std::vector<Sight> seen = send(sights);
    const std::vector<char> can = send(may_hold);
    std::vector<std::tuple<Name, bool, std::size_t>> order(seen.size());
    for (std::size_t i = 0; i < seen.size(); ++i)
      order[i] = {seen[i].name, can[i] == 0, i};
    std::ranges::sort(order);

    holders_.resize(seen.size());
    std::vector<char> holds(seen.size());
    for (std::size_t k = 0, first = 0; k < order.size(); ++k)
    {
      if (std::get<0>(order[k]) != std::get<0>(order[first]))
        first = k;
      const std::size_t holder = holders_[std::get<2>(order[k])] = std::get<2>(order[first]);
      holds[holder] = can[holder];
    }
    holds_ = answer(holds);
  }

  bool holds(std::size_t sight) const { return holds_[sight] != 0; }

  /// Gives each sight the item of the one that holds its entity. Collective.
  std::vector<Holding> share(const std::vector<Holding> &items)
  {
    std::vector<Holding> seen = send(items);
    for (std::size_t i = 0; i < seen.size(); ++i)
      seen[i] = seen[holders_[i]];
    return answer(seen);
  }

private:
  template <typename Item>
  std::vector<Item> send(const std::vector<Item> &items)
  {
    std::vector<std::vector<Item>> outgoing(sent_.size());
    for (std::size_t rank = 0; rank < sent_.size(); ++rank)
      for (const std::size_t i : sent_[rank])
        outgoing[rank].push_back(items[i]);
    return meshing::exchange(outgoing, communicator_, &counts_);
  }

  template <typename Item>
  std::vector<Item> answer(const std::vector<Item> &items) const
  {
    std::vector<std::vector<Item>> outgoing;
    for (auto next = items.begin(); const int count : counts_)
    {
      outgoing.emplace_back(next, next + count);
      next += count;
    }
    const std::vector<Item> received = meshing::exchange(outgoing, communicator_);
    std::vector<Item> answers(received.size());
    for (auto next = received.begin(); const std::vector<std::size_t> &sights : sent_)
      for (const std::size_t i : sights)
        answers[i] = *next++;
    return answers;
  }

  MPI_Comm communicator_;
  /// By rank, the sights that go there.
  std::vector<std::vector<std::size_t>> sent_;
  std::vector<int> counts_;
  std::vector<std::size_t> holders_;
  std::vector<char> holds_;
};

/// Numbers the entities that this rank holds, from @p next on.
std::vector<Holding> own_holdings(const Forest &forest, const VectorElement &element,
                                  const std::vector<Sight> &sights, const Rendezvous &rendezvous,
                                  Index next)
{
  const CellShape shape = forest.coarse().shape;
  const std::vector<Point> vertices = geometry_nodes(forest, 1);
  std::vector<std::vector<Jet>> jets;
  for (const VectorElement::Entity &entity : element.entities())
    jets.push_back(LagrangeBasis(shape, 1).jets(entity.centre));

  std::vector<Holding> holdings(sights.size());
  std::vector<double> nodes(std::size_t{1} * shape.n_vertices() * shape.dimension);
  for (std::size_t i = 0; i < sights.size(); ++i)
  {
    if (!rendezvous.holds(i))
      continue;
    for (std::size_t k = 0; k < nodes.size(); ++k)
      nodes[k] =
          vertices[i / jets.size() * shape.n_vertices() + k / shape.dimension][k % shape.dimension];
    const std::array<Point, 3> columns = fem::jacobian_columns(nodes, jets[i % jets.size()]);
    holdings[i].first = next;
    next += sights[i].turn->agreed.size();
    for (const VectorElement::Moment &moment : sights[i].turn->agreed)
      holdings[i].sizes[moment.axis] =
          distance(element.physical_direction(columns, moment.direction), {});
  }
  return holdings;
}

/// Constrains the moments of a cell that lie on an edge or a face which its parent shares with a
/// coarser cell. Only tensor cells hang, and they have no partners.
void add_hanging(const VectorElement &element, const std::vector<double> &prolongation,
                 const Point &origin, const MomentNumbering &all,
                 const std::vector<Holding> &holdings, std::size_t cell, std::size_t parent,
                 Numbering &numbering, std::vector<char> &is_done)
{
  const std::size_t n = element.size();
  for (const VectorElement::Entity &entity : element.entities())
  {
    Point centre{};
    for (int d = 0; d < 3; ++d)
      if (centre[d] = origin[d] + entity.centre[d] / 2; centre[d] != 0 && centre[d] != 1)
        centre[d] = 0.5;
    const auto host = std::ranges::find(element.entities(), centre, &VectorElement::Entity::centre);
    const bool hangs =
        host != element.entities().end() &&
        holdings[parent * element.entities().size() + (host - element.entities().begin())].first !=
            no_master;
    for (int i = entity.first; hangs && i < entity.first + entity.count; ++i)
    {
      const Index unknown = all.unknowns[cell * n + i];
      if (!numbering.owns(unknown) || std::exchange(is_done[unknown - numbering.begin], 1) != 0)
        continue;
      for (std::size_t j = 0; j < n; ++j)
        if (const double weight = prolongation[i * n + j]; weight != 0)
          numbering.hanging.push_back({unknown, all.unknowns[parent * n + j],
                                       weight * all.transformations[2 * (parent * n + j)] /
                                           all.transformations[2 * (cell * n + i)]});
    }
  }
}
} // namespace

MomentNumbering number_moments(const Forest &forest, const VectorElement &element,
                               const std::vector<bool> &lives)
{
  MPI_Comm communicator = forest.communicator();
  const int dimension = forest.dimension();
  const std::vector<CellKey> &cells = forest.cells();
  const std::vector<VectorElement::Entity> &entities = element.entities();
  double coarsest = HUGE_VAL;
  for (const CellKey &cell : cells)
    coarsest = std::min<double>(coarsest, cell.level);
  coarsest = mpi::minimum(coarsest, communicator);

  // The parents of the cells that may hang follow the cells.
  Survey survey(forest.coarse(), element);
  std::vector<Sight> sights;
  std::vector<char> may_hold;
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
  {
    survey.look_at(cells[cell], sights);
    may_hold.resize(sights.size(), lives.empty() || lives[cell] ? 1 : 0);
  }
  std::vector<std::size_t> parents(cells.size());
  CellKey last{.level = -1};
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    if (cells[cell].level > coarsest)
    {
      const CellKey parent = cells[cell].ancestor(cells[cell].level - 1, dimension);
      if (std::exchange(last, parent) != parent)
        survey.look_at(parent, sights);
      parents[cell] = sights.size() / entities.size() - 1;
    }
  may_hold.resize(sights.size());

  Rendezvous rendezvous(sights, may_hold, communicator);
  Index n_own = 0;
  for (std::size_t i = 0; i < sights.size(); ++i)
    n_own += rendezvous.holds(i) ? sights[i].turn->agreed.size() : 0;
  MomentNumbering result{starts_of_shares(n_own, communicator)};
  const Index begin = result.starts[mpi::rank(communicator)];
  const std::vector<Holding> holdings =
      rendezvous.share(own_holdings(forest, element, sights, rendezvous, begin));

  for (std::size_t i = 0; i < sights.size(); ++i)
  {
    const auto &[places, weights, agreed] = *sights[i].turn;
    const auto &[first, sizes] = holdings[i];
    const bool is_void =
        first == no_master || (i < cells.size() * entities.size() && may_hold[i] == 0);
    for (std::size_t k = 0; k < places.size(); ++k)
    {
      const VectorElement::Moment &own = agreed[places[k]],
                                  &other = agreed[own.partner - entities[own.entity].first];
      result.unknowns.push_back(is_void ? no_master : first + places[k]);
      result.transformations.insert(result.transformations.end(),
                                    {is_void ? 1 : weights[k][0] * sizes[own.axis],
                                     is_void ? 0 : weights[k][1] * sizes[other.axis]});
    }
  }

  Numbering numbering{.starts = result.starts, .begin = begin, .end = begin + n_own};
  std::map<Point, std::vector<double>> prolongations;
  std::vector<char> is_done(n_own);
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    if (parents[cell] != 0)
    {
      const fem::Nesting nesting = nesting_of(cells[cell], cells[cell].level - 1, dimension);
      const Point &origin = nesting.origin;
      std::vector<double> &prolongation = prolongations[origin];
      if (prolongation.empty())
        prolongation = element.prolongation(nesting);
      add_hanging(element, prolongation, origin, result, holdings, cell, parents[cell], numbering,
                  is_done);
    }

  result.unknowns.resize(cells.size() * element.size());
  result.transformations.resize(2 * result.unknowns.size());
  std::vector<Index> ghosts;
  std::ranges::copy_if(result.unknowns, std::back_inserter(ghosts),
                       [&](Index unknown)
                       { return unknown != no_master && !numbering.owns(unknown); });
  result.dependencies = resolve_constraints(numbering, {}, ghosts, communicator);
  return result;
}
} // namespace stepwell::meshing
