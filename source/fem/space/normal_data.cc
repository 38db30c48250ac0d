#include "fem/space/normal_data.h"

#include "algebra/ghosts.h"
#include "fem/loop/batch_list.h"
#include "fem/mesh/forest/exchange.h"
#include "fem/mesh/mesh_data.h"
#include "fem/space/nodal_values.h"
#include "form/calculus/derivative.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace stepwell::fem
{
namespace
{
/// What one face says of the normal at one node.
struct Share
{
  /// That of the field's first component, on the rank that owns the node.
  std::uint32_t entry;
  int condition;
  /// The integral of phi n. With their sum for the normal, no flow passes a curved wall (Engelman,
  /// Sani and Gresho, Int. J. Numer. Methods Fluids 2, 1982).
  Coordinates vector;
  /// The face's unit normal at the node itself, on the curved wall where the mesh knows of one.
  Coordinates direction;
  /// That of the constraint, if the face's node hangs on this one.
  double weight;
};

/// The equation normal . u = sum over the conditions of factor * value.
struct Wall
{
  Coordinates normal{};
  std::map<int, double> factors;
  int pivot = -1;

  void add(double scale, const Wall &other)
  {
    for (int d = 0; d < 3; ++d)
      normal[d] += scale * other.normal[d];
    for (const auto &[condition, factor] : other.factors)
      factors[condition] += scale * factor;
  }
};

/// [node][lane]: the integrals of phi n over the faces of a batch. On a quadratic triangle those of
/// the vertices vanish, as do others above that degree, and phi^2 stands in.
std::vector<std::array<Pack, 3>> weighted_normals(const BatchList &faces, std::size_t batch,
                                                  const std::vector<std::vector<Jet>> &table,
                                                  meshing::CellShape face, int degree)
{
  const ReferenceCell &cell = faces.shape();
  const BatchGeometry geometry = faces.geometry()[batch];
  const int n_nodes = static_cast<int>(table[0].size());
  // Those of a triangle, which only in 3D is a face.
  const bool has_void_vertices = face.simplex && n_nodes > cell.n_vertices();
  const std::vector<Coordinates> nodes = cell.nodes(degree), vertices = cell.nodes(1);
  const auto is_void = [&](int node)
  {
    return has_void_vertices && (node >= std::ssize(nodes) || n_nodes > cell.n_nodes(2) ||
                                 std::ranges::count(vertices, nodes[node]) > 0);
  };
  std::vector<std::array<Pack, 3>> integrals(n_nodes);
  std::vector<Pack> normals(table.size()), products(table.size());
  for (int d = 0; d < faces.layout().dimension(); ++d)
  {
    geometry.normals(d, normals.data());
    for (int node = 0; node < n_nodes; ++node)
    {
      for (std::size_t q = 0; q < table.size(); ++q)
        products[q] = normals[q] * std::pow(table[q][node][0], is_void(node) ? 2 : 1);
      integrals[node][d] = geometry.integrate(products.data());
    }
  }
  return integrals;
}

/// Those of the own nodes, sorted by entry. Collective.
std::vector<Share> shares_of(const DofLayout &given,
                             const std::deque<NormalData::Condition> &conditions)
{
  const auto layout = std::make_shared<DofLayout>(given.shared_discretization());
  const Discretization &discretization = layout->discretization();
  const Constraints &constraints = discretization.constraints();
  const int n_ranks = mpi::n_ranks(layout->communicator());

  // entry * n_ranks + rank, as the owner has it.
  Vector addresses = layout->model();
  const std::span<double> address_of = algebra::with_ghosts(addresses);
  for (std::size_t entry = 0; entry < layout->n_own(); ++entry)
    address_of[entry] = static_cast<double>(entry * n_ranks + mpi::rank(layout->communicator()));
  algebra::import_ghosts(addresses);

  const bool is_faceted =
      discretization.mesh().data()->coarse().prototype && discretization.geometry_degree() == 1;
  const DofLayout smooth(is_faceted ? Discretization::make(discretization.mesh(), {2})
                                    : given.shared_discretization());

  std::vector<std::vector<Share>> outgoing(n_ranks);
  const auto post = [&](std::uint32_t entry, int condition, const Coordinates &vector,
                        const Coordinates &direction)
  {
    const auto send = [&](std::uint32_t to, double weight)
    {
      const auto address = static_cast<std::size_t>(address_of[to]);
      outgoing[address % n_ranks].push_back(
          {static_cast<std::uint32_t>(address / n_ranks), condition, vector, direction, weight});
    };
    const std::size_t i =
        std::ranges::lower_bound(constraints.entries(), entry) - constraints.entries().begin();
    if (i == constraints.entries().size() || constraints.entries()[i] != entry)
      return send(entry, 1);
    for (std::size_t j = 0; j < constraints.masters(i).size(); ++j)
      send(constraints.masters(i)[j], constraints.weights(i)[j]);
  };

  for (int number = 0; number < std::ssize(conditions); ++number)
  {
    const int component = conditions[number].first_component, degree = layout->degree(component);
    for (const auto &[kind, cells] : cells_by_face(
             discretization, discretization.faces_of(conditions[number].boundaries, component)))
    {
      const ReferenceCell &shape = layout->shapes()[kind.first];
      const int face = kind.second;
      const BatchList faces(layout, cells, shape.gauss_on_face(layout->highest_degree() + 1, face));
      const auto table =
          layout->element(component).shape_functions(shape, faces.geometry().rule().points);
      Rule nodes = shape.at_nodes(degree);
      nodes.normal = faces.geometry().rule().normal;
      const Geometry at_nodes(smooth, cells, nodes);
      std::array<std::vector<Pack>, 3> normals;
      normals.fill(std::vector<Pack>(nodes.points.size()));
      for (std::size_t batch = 0; batch < faces.n_batches(); ++batch)
      {
        const auto integrals =
            weighted_normals(faces, batch, table, shape.shape_of_face(face), degree);
        for (int d = 0; d < layout->dimension(); ++d)
          at_nodes[batch].normals(d, normals[d].data());
        for (const int node : shape.nodes_on_face(degree, face))
          for (int lane = 0; lane < faces.lanes_in_use(batch); ++lane)
          {
            // The normal points out of the cells where the field lives.
            const double sign =
                discretization.lives(component, cells[batch * n_lanes + lane]) ? 1 : -1;
            const std::array<Pack, 3> &n = integrals[node];
            post(faces.component(component).entries(batch)[node * n_lanes + lane], number,
                 {sign * n[0][lane], sign * n[1][lane], sign * n[2][lane]},
                 {sign * normals[0][node][lane], sign * normals[1][node][lane],
                  sign * normals[2][node][lane]});
          }
      }
    }
  }
  std::vector<Share> shares = meshing::exchange(outgoing, layout->communicator());
  std::ranges::sort(shares, {}, &Share::entry);
  return shares;
}

/// Faces belong to one smooth wall unless they meet at more than 35 degrees, or at more than 15 if
/// two conditions name them. The latest conditions come first.
std::vector<Wall> walls_at(std::span<const Share> shares)
{
  const auto length = [](const Coordinates &vector) { return meshing::distance(vector, {}); };
  std::vector<std::size_t> labels(shares.size());
  std::iota(labels.begin(), labels.end(), 0);
  for (std::size_t i = 0; i < shares.size(); ++i)
    for (std::size_t j = 0; j < i; ++j)
    {
      const Share &a = shares[i], &b = shares[j];
      const double angle = (a.condition == b.condition ? 35 : 15) * std::numbers::pi / 180;
      if (meshing::dot(a.direction, b.direction) > std::cos(angle))
        std::ranges::replace(labels, std::size_t{labels[i]}, std::size_t{labels[j]});
    }

  std::vector<Wall> walls;
  for (std::size_t label = 0; label < shares.size(); ++label)
  {
    Wall sum, unit;
    int latest = -1;
    for (std::size_t i = 0; i < shares.size(); ++i)
      if (labels[i] == label)
      {
        sum.add(shares[i].weight, {shares[i].vector});
        latest = std::max(latest, shares[i].condition);
      }
    if (length(sum.normal) == 0)
      continue;
    unit.add(1 / length(sum.normal), sum);
    walls.push_back({unit.normal, {{latest, 1}}});
  }
  std::ranges::sort(walls, std::greater(),
                    [](const Wall &wall)
                    { return std::pair(wall.factors.begin()->first, wall.normal); });
  return walls;
}

/// Gauss-Jordan elimination on the components that are free. A wall that says next to nothing new
/// gets no pivot.
void choose_pivots(std::vector<Wall> &walls, std::array<bool, 3> is_free)
{
  for (Wall &wall : walls)
  {
    // Of two equal components, round-off must not choose.
    double largest = 0.1;
    for (int d = 0; d < 3; ++d)
      if (is_free[d] && std::abs(wall.normal[d]) > 1.000001 * largest)
        largest = std::abs(wall.normal[wall.pivot = d]);
    if (wall.pivot < 0)
      continue;
    is_free[wall.pivot] = false;
    Wall scaled{.pivot = wall.pivot};
    scaled.add(1 / wall.normal[wall.pivot], wall);
    wall = scaled;
    for (Wall &other : walls)
      if (&other != &wall)
        other.add(-other.normal[wall.pivot], wall);
  }
  std::erase_if(walls, [](const Wall &wall) { return wall.pivot < 0; });
}
} // namespace

void NormalData::add(const std::vector<std::string> &boundaries, int first_component,
                     const form::Scalar &value)
{
  conditions_.push_back({boundaries, first_component, value});
}

void NormalData::place(const DofLayout &layout, const std::vector<std::uint32_t> &held)
{
  if (conditions_.empty())
    return;
  const Discretization &discretization = layout.discretization();
  const int dimension = layout.dimension();
  entries_.clear();
  frames_ = {{}, std::vector(dimension, layout.model())};
  for (Condition &condition : conditions_)
  {
    condition.entries.clear();
    condition.factors.clear();
    std::vector<int> field(dimension);
    std::iota(field.begin(), field.end(), condition.first_component);
    if (std::ranges::count(frames_.fields, field) == 0)
      frames_.fields.push_back(field);
  }
  std::vector<std::size_t> places(layout.n_entries());
  for (const std::vector<int> &field : frames_.fields)
    for (std::size_t place = 0;
         const std::uint32_t entry : discretization.entries_of_cells(field[0]))
      places[entry] = place++;

  const std::vector<Share> shares = shares_of(layout, conditions_);
  bool is_oblique = false;
  for (auto first = shares.begin(), last = first; first != shares.end(); first = last)
  {
    last = std::find_if(first, shares.end(),
                        [&](const Share &share) { return share.entry != first->entry; });
    const auto entry_of = [&](int d)
    {
      return discretization.entries_of_cells(conditions_[first->condition].first_component +
                                             d)[places[first->entry]];
    };
    std::array<bool, 3> is_free{};
    for (int d = 0; d < dimension; ++d)
      is_free[d] = !std::ranges::binary_search(held, entry_of(d));
    std::vector<Wall> walls = walls_at({first, last});
    choose_pivots(walls, is_free);

    for (const Wall &wall : walls)
    {
      const std::uint32_t entry = entries_.emplace_back(entry_of(wall.pivot));
      for (const auto &[number, factor] : wall.factors)
      {
        conditions_[number].entries.push_back(entry);
        conditions_[number].factors.push_back(factor);
      }
      for (int d = 0; d < dimension; ++d)
        if (d != wall.pivot && std::abs(wall.normal[d]) > 1e-12)
        {
          frames_.weights[d].local()[entry] = -wall.normal[d];
          is_oblique = true;
        }
    }
  }
  std::ranges::sort(entries_);
  if (!mpi::any(is_oblique, layout.communicator()))
    frames_ = {};
}

void NormalData::impose(const DofLayout &layout, int k, double t, Vector &u,
                        const std::string &parameter)
{
  const std::span<double> values = u.local();
  for (const std::uint32_t entry : entries_)
    values[entry] = 0;
  std::vector<double> sums;
  for (Condition &condition : conditions_)
  {
    auto tape = condition.tapes.find({k, parameter});
    if (tape == condition.tapes.end())
      tape = condition.tapes
                 .try_emplace({k, parameter},
                              std::vector{derivative_of_data(condition.value, k, parameter)})
                 .first;
    sums.resize(condition.entries.size());
    std::ranges::transform(condition.entries, sums.begin(),
                           [&](std::uint32_t entry) { return values[entry]; });
    write_nodal_values(layout, tape->second, t, condition.entries, u);

    for (std::size_t i = 0; i < sums.size(); ++i)
      sums[i] += condition.factors[i] * values[condition.entries[i]];
    for (std::size_t i = 0; i < sums.size(); ++i)
      values[condition.entries[i]] = sums[i];
  }
}

form::Scalar derivative_of_data(form::Scalar value, int k, const std::string &parameter)
{
  for (int order = 0; order < k; ++order)
    value = time_derivative(value);
  return parameter.empty() ? value : parameter_derivative(value, parameter);
}
} // namespace stepwell::fem
