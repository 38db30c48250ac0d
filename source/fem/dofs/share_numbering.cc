// Unknowns are numbered as the cells first touch them, and the lowest rank that touches one owns
// it. Only the nodes on the seams between the shares are named to other ranks.

#include "algebra/huge_pages.h"
#include "fem/dofs/numbering.h"
#include "fem/mesh/forest/exchange.h"
#include "fem/mesh/forest/shares.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

namespace stepwell::meshing
{
namespace
{
constexpr std::uint32_t none = -1;

/// The vertices of a cell between which a node lies, each with a whole weight. Cells that meet
/// agree on them, whatever their shapes.
using Support = std::vector<std::pair<int, std::uint64_t>>;

std::vector<Support> supports_of(CellShape shape, int degree)
{
  const std::vector<double> abscissae = gauss_lobatto_points(degree);
  std::vector<Support> supports;
  for (Point node : shape.nodes(degree))
  {
    for (int d = 0; d < shape.dimension && shape.is_tensor(); ++d)
      node[d] =
          static_cast<double>(std::ranges::find(abscissae, node[d]) - abscissae.begin()) / degree;
    Support &support = supports.emplace_back();
    std::uint64_t divisor = 0;
    const std::vector<Jet> weights = LagrangeBasis(shape, 1).jets(node);
    for (int vertex = 0; vertex < shape.n_vertices(); ++vertex)
      if (const long weight = std::lround(weights[vertex][0] * std::pow(degree, 3)); weight > 0)
        divisor = std::gcd(divisor, support.emplace_back(vertex, weight).second);
    for (auto &entry : support)
      entry.second /= divisor;
  }
  return supports;
}

/// The nodes of one degree on a share. Those at the vertices have the vertices' numbers.
class Nodes
{
public:
  struct OnSeam
  {
    std::uint32_t node;
    std::uint64_t name;
    /// The periodic sides that hold it, and the name that it shares with its twins on the others.
    int sides;
    std::uint64_t wrapped_name;
  };

  Nodes(const CoarseMesh &mesh, const Seams &seams, int degree)
      : mesh_(mesh), seams_(seams), keys_(mesh.vertices.size()),
        heads_(degree > 1 ? keys_.size() : 0, none), is_met_(keys_.size())
  {
    for (std::uint32_t vertex = 0; vertex < keys_.size(); ++vertex)
      keys_[vertex] = scrambled(mesh.name_of(vertex));
    std::vector<std::vector<Support>> supports;
    for (const CellShape shape : mesh.shapes())
      supports.push_back(supports_of(shape, degree));
    const std::size_t width = mesh.shape.n_nodes(degree);
    algebra::reserve_large(of_cells, mesh.n_cells() * width);
    for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    {
      for (const Support &support : supports[mesh.shape_number(cell)])
        of_cells.push_back(node_at(mesh.vertices_of(cell), support));
      of_cells.resize((cell + 1) * width, of_cells[cell * width]);
    }
  }

  std::size_t size() const { return keys_.size() + links_.size(); }

  /// [cell][node]
  std::vector<std::uint32_t> of_cells;
  std::vector<OnSeam> on_seams;

private:
  /// A node that is no vertex, in the list of its lowest vertex.
  struct Link
  {
    std::uint64_t name;
    std::uint32_t next;
  };

  std::uint32_t node_at(std::span<const std::uint32_t> vertices, const Support &support)
  {
    std::uint64_t name = 0;
    std::uint32_t node = none;
    for (const auto &[corner, weight] : support)
    {
      name += weight * keys_[vertices[corner]];
      node = std::min(node, vertices[corner]);
    }
    if (support.size() > 1)
    {
      std::uint32_t &head = heads_[node];
      for (std::uint32_t link = head; link != none; link = links_[link].next)
        if (links_[link].name == name)
          return keys_.size() + link;
      node = size();
      links_.push_back({name, std::exchange(head, links_.size())});
    }
    else if (is_met_[node])
      return node;
    else
      is_met_[node] = true;

    if (std::ranges::all_of(support,
                            [&](const auto &entry) { return seams_.holds[vertices[entry.first]]; }))
    {
      OnSeam &found = on_seams.emplace_back(OnSeam{node, name, ~0, 0});
      for (const auto &[corner, weight] : support)
        found.sides &= mesh_.sides_at(vertices[corner]);
      for (const auto &[corner, weight] : support)
        found.wrapped_name +=
            weight * key_of_vertex(mesh_, vertices[corner], directions_of(found.sides));
    }
    return node;
  }

  const CoarseMesh &mesh_;
  const Seams &seams_;
  std::vector<std::uint64_t> keys_;
  std::vector<std::uint32_t> heads_;
  std::vector<Link> links_;
  std::vector<bool> is_met_;
};

/// The nodes of a component, and the unknown at each.
struct Component
{
  const Nodes *nodes;
  std::size_t width;
  std::vector<Index> unknowns;
};

/// Stands for the unknown of a node that another rank owns.
constexpr Index elsewhere = no_master - 1;

/// Calls @p visit(unknown, node, offset) for each node on a seam, always in the same order. The
/// offset sets a component's names apart from the others'.
template <typename Visit>
void on_seams(std::vector<Component> &components, const Visit &visit)
{
  for (std::size_t c = 0; c < components.size(); ++c)
    for (const Nodes::OnSeam &node : components[c].nodes->on_seams)
      visit(components[c].unknowns[node.node], node, scrambled(~c));
}

/// Gives each node on a seam the least of what the ranks have for its unknown.
void agree(std::vector<Component> &components, MPI_Comm communicator)
{
  std::vector<Offer<Index>> offers;
  on_seams(components,
           [&](Index unknown, const Nodes::OnSeam &node, std::uint64_t offset) {
             offers.push_back({node.name + offset, unknown});
           });
  const std::vector<Index> least = least_offers(offers, communicator);
  auto next = least.begin();
  on_seams(components, [&](Index &unknown, const auto &, std::uint64_t) { unknown = *next++; });
}

/// The twin on the lowest sides is the master of the others.
void tie_twins(std::vector<Component> &components, Numbering &numbering, MPI_Comm communicator)
{
  using Twin = std::array<Index, 2>;
  std::vector<Offer<Twin>> offers;
  on_seams(components,
           [&](Index unknown, const Nodes::OnSeam &node, std::uint64_t offset)
           {
             if (node.sides != 0 && numbering.owns(unknown))
               offers.push_back({node.wrapped_name + offset, {Index(node.sides), unknown}});
           });
  const std::vector<Twin> masters = least_offers(offers, communicator);
  for (std::size_t i = 0; i < offers.size(); ++i)
    if (masters[i][0] != offers[i].value[0])
      numbering.hanging.push_back({offers[i].value[1], masters[i][1], 1});
}
} // namespace

Numbering number_on_shares(const Forest &forest, const std::vector<int> &degrees)
{
  const CoarseMesh &mesh = forest.coarse();
  MPI_Comm communicator = forest.communicator();
  const Index rank = mpi::rank(communicator);
  const Seams seams(mesh, communicator);
  std::map<int, Nodes> nodes;
  std::vector<Component> components;
  for (const int degree : degrees)
  {
    const Nodes &own = nodes.try_emplace(degree, mesh, seams, degree).first->second;
    components.push_back({&own, static_cast<std::size_t>(mesh.shape.n_nodes(degree)),
                          std::vector(own.size(), no_master)});
  }

  on_seams(components, [&](Index &unknown, const auto &, std::uint64_t) { unknown = rank; });
  agree(components, communicator);
  on_seams(components, [&](Index &unknown, const auto &, std::uint64_t)
           { unknown = unknown == rank ? no_master : elsewhere; });

  Index n_own = 0;
  const std::size_t widest = mesh.shape.n_nodes(std::ranges::max(degrees));
  for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
    for (std::size_t node = 0; node < widest; ++node)
      for (Component &component : components)
        if (node < component.width)
          if (Index &unknown =
                  component.unknowns[component.nodes->of_cells[cell * component.width + node]];
              unknown == no_master)
            unknown = n_own++;

  Numbering result{.starts = starts_of_shares(n_own, communicator)};
  result.begin = result.starts[rank];
  result.end = result.begin + n_own;
  for (Component &component : components)
    for (Index &unknown : component.unknowns)
      unknown += unknown < n_own ? result.begin : 0;
  agree(components, communicator);
  if (!mesh.periodic.empty())
    tie_twins(components, result, communicator);

  for (const Component &component : components)
  {
    std::vector<Index> &unknowns = result.unknowns.emplace_back();
    algebra::reserve_large(unknowns, component.nodes->of_cells.size());
    for (const std::uint32_t node : component.nodes->of_cells)
      unknowns.push_back(component.unknowns[node]);
  }
  return result;
}
} // namespace stepwell::meshing
