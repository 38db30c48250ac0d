#include "fem/functionals/file_pieces.h"

#include "fem/mesh/forest/exchange.h"
#include "fem/mesh/formats/file_fields.h"
#include "fem/mesh/readers/cells.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace stepwell::fem
{
using namespace meshing;

namespace
{
const DataArray &array_named(const FileFields &fields, const std::string &name,
                             const std::string &file)
{
  std::vector<std::string> names;
  const DataArray *found = nullptr;
  for (const DataArray &array : fields.arrays)
  {
    if (array.name == name && (found == nullptr || !array.on_cells))
      found = &array;
    names.push_back(array.name);
  }
  if (found == nullptr)
    throw InputError("'" + file + "' has no point or cell data named '" + name + "'. " +
                     (names.empty() ? "It has none at all." : advice(name, names)));
  if (std::ranges::any_of(found->values, [](double value) { return std::isinf(value); }))
    throw InputError("'" + name + "' has an infinite value in '" + file + "'.");
  return *found;
}

/// The file's axes that are ours. As for a mesh file, those without extent go first.
std::vector<int> axes_of(const Box &box, std::size_t dimension, const std::string &file)
{
  std::vector<int> axes = {0, 1, 2};
  for (int d = 2; d >= 0 && axes.size() > dimension; --d)
    if (box.upper[d] - box.lower[d] <= 1e-6 * distance(box.lower, box.upper))
      axes.erase(axes.begin() + d);
  if (axes.size() > dimension)
    throw InputError("The cells of '" + file + "' reach into " + std::to_string(axes.size()) +
                     " directions, but this mesh has " + std::to_string(dimension) + ".");
  return axes;
}

/// Files give vectors 3 components and matrices 9 in any dimension. Those beyond ours are dropped,
/// if they are zero. Round an axis a matrix keeps all.
std::vector<int> components_of(const DataArray &array, const std::vector<int> &axes,
                               const Mesh &mesh, std::vector<int> &shape)
{
  const int n = array.n_components, dimension = mesh.dimension();
  std::vector<int> all(n), kept;
  std::iota(all.begin(), all.end(), 0);
  shape = n == 1 ? std::vector<int>() : n == 9 ? std::vector{3, 3} : std::vector{n};
  if (n == 3)
    kept = axes;
  else if (n == 9 && mesh.coordinates() == CoordinateSystem::cartesian)
    for (const int row : axes)
      for (const int column : axes)
        kept.push_back(3 * row + column);
  else
    return all;
  for (std::size_t i = 0; i < array.values.size(); ++i)
    if (std::abs(array.values[i]) > 0 && std::ranges::count(kept, i % n) == 0)
      return all;
  std::ranges::fill(shape, dimension);
  return kept;
}

/// [node of the shape at that degree][node as the file lists them]
std::vector<double> weights_of(const ElementType &type, int degree)
{
  const std::vector<double> raised =
      LagrangeBasis(type.shape, type.degree).table(type.shape.nodes(degree));
  const std::size_t n = type.nodes.size(), n_own = type.shape.n_nodes(type.degree);
  std::vector<double> weights(raised.size() / n_own * n);
  for (std::size_t j = 0; j < n; ++j)
  {
    std::vector<Point> listed(n);
    listed[j][0] = 1;
    const std::vector<Point> own = shape_nodes(type, listed);
    for (std::size_t k = 0; k < raised.size(); ++k)
      weights[k / n_own * n + j] += raised[k] * own[k % n_own][0];
  }
  return weights;
}

/// A cell whose nodes are listed in another format's order folds over itself, and its values would
/// be read in the wrong places.
void refuse_folded_cells(const Pieces::Share &share, const std::string &file)
{
  const std::size_t width = share.most_nodes(share.geometry_degree) * share.dimension;
  for (std::size_t number = 0; number < share.shapes.size(); ++number)
  {
    const ReferenceCell &shape = share.shapes[number];
    if (shape.dimension < share.dimension || (shape.simplex && share.geometry_degree == 1))
      continue;
    const LagrangeBasis basis(shape, share.geometry_degree);
    const Rule rule = shape.gauss(2);
    std::vector<Point> nodes(basis.size());
    std::vector<double> volumes(rule.points.size());
    for (std::size_t cell = 0; cell < share.shape_numbers.size(); ++cell)
    {
      if (share.shape_numbers[cell] != number)
        continue;
      for (std::size_t i = 0; i < nodes.size(); ++i)
        std::copy_n(&share.nodes[cell * width + i * share.dimension], share.dimension,
                    nodes[i].begin());
      std::ranges::transform(rule.points, volumes.begin(),
                             [&](const Point &point) { return basis.determinant(nodes, point); });
      if (const auto [least, most] = std::ranges::minmax(volumes); least < 0 && most > 0)
        throw InputError("The cell at " + to_text(mean(nodes), share.dimension) + " in '" + file +
                         "' folds over itself. Check the order of its nodes.");
    }
  }
}

FilePieces whole_file(const std::string &file, const FileData &data, const Mesh &mesh)
{
  const FileFields fields = read_fields(file, data.time);
  const ElementList &list = fields.mesh;
  const DataArray &array = array_named(fields, data.name, file);
  int top = 0;
  for (const ElementList::Element &element : list.elements)
    top = std::max(top, element.type->shape.dimension);
  if (top == 0)
    throw InputError("'" + file + "' has no cells to carry its values.");

  FilePieces whole;
  Pieces::Share &share = whole.share;
  const std::vector<int> axes = axes_of(Box::around(list.nodes), mesh.dimension(), file);
  const std::vector<int> components = components_of(array, axes, mesh, whole.shape);
  share.dimension = mesh.dimension();
  share.n_components = static_cast<int>(components.size());
  std::map<const ElementType *, std::vector<double>> weights;
  for (const ElementList::Element &element : list.elements)
    if (const ReferenceCell shape{element.type->shape}; shape.dimension == top)
    {
      share.geometry_degree = std::max(share.geometry_degree, element.type->degree);
      weights[element.type];
      const auto known = std::find(share.shapes.begin(), share.shapes.end(), element.type->shape);
      share.shape_numbers.push_back(known - share.shapes.begin());
      if (known == share.shapes.end())
        share.shapes.push_back(shape);
    }
  share.degree = array.on_cells ? 0 : share.geometry_degree;
  for (auto &[type, table] : weights)
    table = weights_of(*type, share.geometry_degree);

  const std::size_t most_nodes = share.most_nodes(share.geometry_degree);
  whole.extent = {{HUGE_VAL, HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL, -HUGE_VAL}};
  for (std::size_t e = 0; e < list.elements.size(); ++e)
  {
    if (list.elements[e].type->shape.dimension != top)
      continue;
    const std::span<const std::uint32_t> nodes = list.nodes_of(list.elements[e]);
    const std::vector<double> &table = weights.at(list.elements[e].type);
    for (std::size_t i = 0; i < most_nodes; ++i)
    {
      const double *const row = &table[i * nodes.size() < table.size() ? i * nodes.size() : 0];
      const auto at_node = [&](const auto &of)
      {
        double sum = 0;
        for (std::size_t j = 0; j < nodes.size(); ++j)
          sum += row[j] * of(nodes[j]);
        return sum;
      };
      for (std::size_t d = 0; d < axes.size(); ++d)
      {
        const double x =
            data.scale * at_node([&](std::size_t j) { return list.nodes[j][axes[d]]; });
        share.nodes.push_back(x);
        whole.extent.lower[d] = std::min(whole.extent.lower[d], x);
        whole.extent.upper[d] = std::max(whole.extent.upper[d], x);
      }
      for (const int component : components)
      {
        const auto value = [&](std::size_t j)
        { return array.values[j * array.n_components + component]; };
        if (!array.on_cells || i == 0)
          share.values.push_back(array.on_cells ? value(e) : at_node(value));
      }
    }
  }
  refuse_folded_cells(share, file);
  return whole;
}

template <typename Item>
void broadcast(Item &item, MPI_Comm communicator)
{
  MPI_Bcast(&item, sizeof(Item), MPI_BYTE, 0, communicator);
}

template <typename Item>
void broadcast(std::vector<Item> &items, MPI_Comm communicator)
{
  std::size_t size = items.size();
  broadcast(size, communicator);
  items.resize(size);
  for (Item &item : items)
    broadcast(item, communicator);
}

/// Of @p n cells on the first rank, each rank keeps the items of an equal stretch.
template <typename Item>
void deal_out(std::vector<Item> &items, std::size_t n, MPI_Comm communicator)
{
  std::vector<std::vector<Item>> shares(mpi::n_ranks(communicator));
  if (shares.size() == 1)
    return;
  const auto start = [&](std::size_t rank)
  { return items.begin() + rank * n / shares.size() * (items.size() / n); };
  for (std::size_t rank = 0; n > 0 && rank < shares.size(); ++rank)
    shares[rank].assign(start(rank), start(rank + 1));
  items = std::vector<Item>();
  items = meshing::exchange(shares, communicator);
}
} // namespace

FilePieces read_pieces(const std::filesystem::path &file, const FileData &data, const Mesh &mesh)
{
  const MPI_Comm communicator = mesh.communicator();
  FilePieces pieces;
  mpi::collectively(communicator,
                    [&]
                    {
                      if (mpi::rank(communicator) == 0)
                        pieces = whole_file(file.string(), data, mesh);
                    });
  Pieces::Share &share = pieces.share;
  broadcast(pieces.extent, communicator);
  broadcast(pieces.shape, communicator);
  broadcast(share.shapes, communicator);
  for (int *number : {&share.dimension, &share.geometry_degree, &share.degree, &share.n_components})
    broadcast(*number, communicator);
  const std::size_t n = share.shape_numbers.size();
  deal_out(share.shape_numbers, n, communicator);
  deal_out(share.nodes, n, communicator);
  deal_out(share.values, n, communicator);
  return pieces;
}
} // namespace stepwell::fem
