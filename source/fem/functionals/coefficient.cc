#include <stepwell/fem/coefficient.h>

#include "fem/functionals/piecewise.h"
#include "fem/mesh/mesh_data.h"
#include "fem/space/space_data.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>

namespace stepwell
{
using namespace fem;

namespace
{
/// The own cells, with no values yet.
Pieces::Share cells_of(const Mesh &mesh, int geometry_degree, std::span<const double> nodes)
{
  const meshing::Forest &forest = *mesh.data()->forest;
  Pieces::Share share = {.dimension = mesh.dimension(),
                         .geometry_degree = geometry_degree,
                         .shape_numbers = forest.coarse().shape_numbers,
                         .nodes = {nodes.begin(), nodes.end()},
                         .keys = {forest.keys().begin(), forest.keys().end()},
                         .base = forest.base()};
  share.shape_numbers.resize(forest.cells().size());
  for (const meshing::CellShape shape : forest.coarse().shapes())
    share.shapes.push_back({shape});
  return share;
}

Expression piecewise(const std::string &name, Pieces::Share share, const std::vector<int> &shape,
                     MPI_Comm communicator, const Piecewise::Gather &gather)
{
  if (mpi::any(
          !std::ranges::all_of(share.values, [](double value) { return std::isfinite(value); }),
          communicator))
    throw InputError("The coefficient '" + name + "' has a value that is not finite.");
  return std::make_shared<Piecewise>(name, std::move(share), shape, communicator, gather)
      ->expression();
}

Expression on_cells(const std::string &name, Pieces::Share share, std::span<const double> values,
                    MPI_Comm communicator)
{
  share.values.assign(values.begin(), values.end());
  const auto gather = [communicator](const Piecewise &array, std::span<const double> derivatives)
  {
    return Gradient::Array{
        {derivatives.begin(), derivatives.end()},
        on_cells("d/d" + array.name(), array.pieces().own(), derivatives, communicator)};
  };
  return piecewise(name, std::move(share), {}, communicator, gather);
}

/// The components of a field, from the @p first on.
Expression on_nodes(const std::string &name, const std::shared_ptr<const DofLayout> &layout,
                    int first, const std::vector<int> &shape, const Vector &values)
{
  const Discretization &discretization = layout->discretization();
  Pieces::Share share = cells_of(discretization.mesh(), discretization.geometry_degree(),
                                 discretization.geometry_nodes());
  share.degree = layout->degree(first);
  const int n = share.n_components = shape.empty() ? 1 : shape[0];
  const auto entry_of = [layout, first, n](std::size_t place)
  { return layout->discretization().entries_of_cells(first + place % n)[place / n]; };
  share.values.resize(discretization.entries_of_cells(first).size() * n);
  {
    const GhostedView view(*layout, values);
    for (std::size_t place = 0; place < share.values.size(); ++place)
      share.values[place] = view.entries()[entry_of(place)];
  }

  const auto gather = [=](const Piecewise &array, std::span<const double> derivatives)
  {
    Vector sums;
    double *const entries = layout->start_sum(sums);
    for (std::size_t place = 0; place < derivatives.size(); ++place)
      entries[entry_of(place)] += derivatives[place];
    layout->compress(sums);
    return Gradient::Array{{sums.local().begin(), sums.local().end()},
                           on_nodes("d/d" + array.name(), layout, first, shape, sums)};
  };
  return piecewise(name, std::move(share), shape, layout->communicator(), gather);
}
} // namespace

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
  return on_cells(name, cells_of(mesh, degree, nodes), values, mesh.communicator());
}

Expression nodal_coefficient(const std::string &name, const Space &space, const Field &field,
                             const Vector &values)
{
  const SpaceData &data = space.data();
  const DofLayout &layout = *data.layout();
  const Field &own = data.own(field);
  if (!layout.element(data.context().first_component(own.name())).is_plain() ||
      own.shape() > Shape::vector)
    throw InputError("A nodal coefficient needs a scalar or vector Lagrange field on the whole "
                     "mesh, with no bubbles, which '" +
                     own.name() + "' is not.");

  return on_nodes(name, data.layout(), data.context().first_component(own.name()),
                  own.shape() == Shape::scalar ? std::vector<int>()
                                               : std::vector{data.context().n_components(own)},
                  values);
}
} // namespace stepwell
