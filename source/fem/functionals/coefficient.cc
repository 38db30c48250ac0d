#include <stepwell/error.h>
#include <stepwell/fem/coefficient.h>
#include <stepwell/form/symbols.h>

#include "fem/functionals/array.h"
#include "fem/mesh/mesh_data.h"
#include "fem/space/locator.h"
#include "fem/space/space_data.h"
#include "form/graph/syntax.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <numeric>

namespace stepwell
{
namespace fem
{
namespace
{
/// The lists of all ranks, end to end.
template <typename Item>
std::vector<Item> concatenate(std::span<const Item> own, MPI_Comm communicator)
{
  if (mpi::sum(static_cast<double>(own.size()), communicator) > std::numeric_limits<int>::max())
    throw InputError("The mesh of this coefficient is too large to copy to every rank. Give the "
                     "values on a coarser one.");
  const int count = own.size();
  std::vector<int> counts(mpi::n_ranks(communicator)), starts(counts.size() + 1);
  MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, communicator);
  std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);

  std::vector<Item> all(starts.back());
  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(sizeof(Item), MPI_BYTE, &type);
  MPI_Type_commit(&type);
  MPI_Allgatherv(own.data(), count, type, all.data(), counts.data(), starts.data(), type,
                 communicator);
  MPI_Type_free(&type);
  return all;
}

std::vector<ReferenceCell> shapes_of(const Mesh &mesh)
{
  std::vector<ReferenceCell> shapes;
  for (const meshing::CellShape shape : mesh.data()->coarse().shapes())
    shapes.push_back({shape});
  return shapes;
}

/// The cells of all ranks.
struct WholeMesh
{
  WholeMesh(const Mesh &mesh, int geometry_degree, std::span<const double> own_nodes)
      : dimension(mesh.dimension()), communicator(mesh.communicator()),
        nodes(concatenate(own_nodes, communicator)),
        locator(shapes_of(mesh),
                concatenate<std::uint8_t>(mesh.data()->coarse().shape_numbers, communicator),
                dimension, geometry_degree, nodes),
        base(mesh.data()->forest->base())
  {
    for (const meshing::CellKey &key :
         concatenate<meshing::CellKey>(mesh.data()->forest->keys(), communicator))
      places.emplace(std::tuple(key.coarse, key.level, key.path), places.size());
  }

  /// The cell that is or holds a cell of @p forest, if that refines the same mesh.
  std::optional<std::size_t> holder_of(const meshing::Forest &forest, std::uint32_t own_cell) const
  {
    const meshing::CellKey &key = forest.keys()[own_cell];
    for (int level = key.level; forest.base() == base && level >= 0; --level)
      if (const auto found =
              places.find({key.coarse, level, key.ancestor(level, forest.bits_a_step()).path});
          found != places.end())
        return found->second;
    return std::nullopt;
  }

  int dimension;
  MPI_Comm communicator;
  std::vector<double> nodes;
  Locator locator;
  std::shared_ptr<const meshing::CoarseMesh> base;
  std::map<std::tuple<std::uint32_t, int, std::uint64_t>, std::size_t> places;
};

/// A polynomial on each cell, for each component.
class Pieces final : public Array, public std::enable_shared_from_this<Pieces>
{
public:
  const std::string &name() const override { return title; }
  std::size_t size() const override { return values.size(); }
  Gradient::Array gradient(std::span<const double> derivatives) const override;

  /// From the values that this rank has: one for each cell, or a vector of the layout. Collective.
  Expression fill(std::span<const double> of_cells);
  Expression fill(const Vector &of_layout);

  std::string title;
  std::shared_ptr<const WholeMesh> mesh;
  int degree = 0;
  /// Of a nodal coefficient: where its values came from.
  std::shared_ptr<const DofLayout> layout;
  std::vector<int> components{0};
  bool is_vector = false;
  /// [component][cell][node]
  std::vector<double> values;

private:
  void append(std::span<const double> own);
  Expression expression() const;

  /// Where those of this rank are, for each component.
  std::size_t first_own_ = 0, n_own_ = 0;
};

class PiecewiseFunction final : public ArrayFunction
{
public:
  /// @p axis is that of the derivative, or -1 for the value.
  PiecewiseFunction(std::shared_ptr<const Pieces> pieces, std::size_t component, int axis)
      : pieces_(std::move(pieces)),
        name_(pieces_->title + (pieces_->is_vector ? "_" + std::to_string(component) : "")),
        first_(component * pieces_->size() / pieces_->components.size()), axis_(axis)
  {
    for (int d = 0; axis < 0 && pieces_->degree > 0 && d < pieces_->mesh->dimension; ++d)
      derivatives_.push_back(std::make_shared<PiecewiseFunction>(pieces_, component, d));
  }

  double value(std::span<const double> arguments) const override
  {
    double sum = 0;
    return for_terms(arguments, [&](std::size_t place, double factor)
                     { sum += factor * pieces_->values[place]; })
               ? sum
               : std::numeric_limits<double>::quiet_NaN();
  }

  void add_derivatives(std::span<const double> point, double weight,
                       std::span<double> derivatives) const override
  {
    for_terms(point,
              [&](std::size_t place, double factor) { derivatives[place] += factor * weight; });
  }

  std::optional<std::size_t> place_of(const Discretization &discretization,
                                      std::uint32_t cell) const override
  {
    if (pieces_->degree > 0)
      return std::nullopt;
    return pieces_->mesh->holder_of(*discretization.mesh().data()->forest, cell);
  }

  std::optional<double> on_cell(const Discretization &discretization,
                                std::uint32_t cell) const override
  {
    const std::optional<std::size_t> place = place_of(discretization, cell);
    return place ? std::optional(pieces_->values[*place]) : std::nullopt;
  }

  std::shared_ptr<const Array> array() const override { return pieces_; }

  std::shared_ptr<const ExternalFunction> derivative(int argument) const override
  {
    if (axis_ >= 0)
      throw InputError("The coefficient '" + name_ +
                       "' has no second derivatives in space. Integrate by parts.");
    return derivatives_.empty() ? nullptr : derivatives_[argument];
  }

  bool jumps() const override { return pieces_->degree == 0 || axis_ >= 0; }

  std::string opening() const override
  {
    return name_ + (axis_ < 0 ? "" : std::string("_d") + "xyz"[axis_]) + "(";
  }

private:
  /// Calls term(place, factor) for the values that make up the function at a point. Returns whether
  /// that lies in the mesh.
  template <typename Term>
  bool for_terms(std::span<const double> arguments, const Term &term) const
  {
    Coordinates point{};
    std::copy(arguments.begin(), arguments.end(), point.begin());
    const WholeMesh &mesh = *pieces_->mesh;
    // Two meshes of a curved domain differ a little at its boundary.
    const std::optional<Locator::Hit> hit = mesh.locator.closest(point);
    if (!hit || hit->distance > 0.1)
      return false;
    if (pieces_->degree == 0)
    {
      term(hit->cell, 1);
      return true;
    }

    // The derivatives of the reference coordinates along the axis.
    Jet factors{axis_ < 0 ? 1.0 : 0.0};
    for (int d = 0; axis_ >= 0 && d < mesh.dimension; ++d)
    {
      Coordinates unit{};
      unit[d] = 1;
      factors[1 + d] = mesh.locator.to_physical(*hit, unit)[axis_];
    }
    const std::vector<Jet> functions =
        mesh.locator.shape_of(hit->cell).shape_functions(pieces_->degree, hit->reference);
    for (std::size_t i = 0; i < functions.size(); ++i)
      term(first_ +
               hit->cell *
                   static_cast<std::size_t>(pieces_->layout->n_nodes(pieces_->components[0])) +
               i,
           std::inner_product(factors.begin(), factors.end(), functions[i].begin(), 0.0));
    return true;
  }

  std::shared_ptr<const Pieces> pieces_;
  std::string name_;
  std::size_t first_;
  int axis_;
  std::vector<std::shared_ptr<const ExternalFunction>> derivatives_;
};

void Pieces::append(std::span<const double> own)
{
  const std::vector<double> all = concatenate(own, mesh->communicator);
  if (!std::ranges::all_of(all, [](double value) { return std::isfinite(value); }))
    throw InputError("The coefficient '" + title + "' has a value that is not finite.");
  values.insert(values.end(), all.begin(), all.end());
  std::uint64_t end = n_own_ = own.size();
  MPI_Scan(MPI_IN_PLACE, &end, 1, MPI_UINT64_T, MPI_SUM, mesh->communicator);
  first_own_ = end - n_own_;
}

Expression Pieces::expression() const
{
  std::vector<Expression> position{symbols::x, symbols::y, symbols::z}, entries;
  position.resize(mesh->dimension);
  entries.reserve(components.size());
  for (std::size_t i = 0; i < components.size(); ++i)
    entries.push_back(form::call_expression(
        std::make_shared<PiecewiseFunction>(shared_from_this(), i, -1), position));
  return is_vector ? list(entries) : entries[0];
}

Expression Pieces::fill(std::span<const double> of_cells)
{
  append(of_cells);
  return expression();
}

Expression Pieces::fill(const Vector &of_layout)
{
  const GhostedView view(*layout, of_layout);
  for (const int component : components)
  {
    std::vector<double> on_cells;
    for (const std::uint32_t entry : layout->discretization().entries_of_cells(component))
      on_cells.push_back(view.entries()[entry]);
    append(on_cells);
  }
  return expression();
}

Gradient::Array Pieces::gradient(std::span<const double> derivatives) const
{
  const auto field = std::make_shared<Pieces>(*this);
  field->title = "d/d" + title;
  field->values.clear();
  const auto own = [&](std::size_t component)
  { return derivatives.subspan(component * size() / components.size() + first_own_, n_own_); };
  if (!layout)
    return {{own(0).begin(), own(0).end()}, field->fill(own(0))};

  Vector sums;
  double *const entries = layout->start_sum(sums);
  for (std::size_t i = 0; i < components.size(); ++i)
    for (std::size_t place = 0; place < n_own_; ++place)
      entries[layout->discretization().entries_of_cells(components[i])[place]] += own(i)[place];
  layout->compress(sums);
  return {{sums.local().begin(), sums.local().end()}, field->fill(sums)};
}
} // namespace
} // namespace fem

Expression cell_coefficient(const std::string &name, const Mesh &mesh,
                            const std::vector<double> &values)
{
  const meshing::Forest &forest = *mesh.data()->forest;
  mpi::collectively(mesh.communicator(),
                    [&]
                    {
                      if (values.size() != forest.cells().size())
                        throw InputError("The coefficient '" + name + "' has " +
                                         std::to_string(values.size()) + " values for a rank's " +
                                         std::to_string(forest.cells().size()) +
                                         " cells. Give one for each of Mesh::cell_centres().");
                    });

  const int degree = meshing::geometry_degree(forest.coarse(), 2);
  std::vector<double> nodes;
  for (const meshing::Point &node : meshing::geometry_nodes(forest, degree))
    nodes.insert(nodes.end(), node.begin(), node.begin() + mesh.dimension());
  const auto pieces = std::make_shared<fem::Pieces>();
  pieces->title = name;
  pieces->mesh = std::make_shared<fem::WholeMesh>(mesh, degree, nodes);
  return pieces->fill(values);
}

Expression nodal_coefficient(const std::string &name, const Space &space, const Field &field,
                             const Vector &values)
{
  const fem::SpaceData &data = space.data();
  const fem::DofLayout &layout = *data.layout();
  const fem::Discretization &discretization = layout.discretization();
  const Field &own = data.own(field);
  if (!layout.element(data.context().first_component(own.name())).is_plain() ||
      own.shape() > Shape::vector)
    throw InputError("A nodal coefficient needs a scalar or vector Lagrange field on the whole "
                     "mesh, with no bubbles, which '" +
                     own.name() + "' is not.");

  const auto pieces = std::make_shared<fem::Pieces>();
  pieces->title = name;
  pieces->mesh = std::make_shared<fem::WholeMesh>(space.mesh(), discretization.geometry_degree(),
                                                  discretization.geometry_nodes());
  pieces->layout = data.layout();
  pieces->is_vector = own.shape() != Shape::scalar;
  pieces->components.resize(data.context().n_components(own));
  std::iota(pieces->components.begin(), pieces->components.end(),
            data.context().first_component(own.name()));
  pieces->degree = layout.degree(pieces->components[0]);
  return pieces->fill(values);
}
} // namespace stepwell
