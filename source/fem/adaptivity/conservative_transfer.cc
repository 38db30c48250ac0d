#include "fem/adaptivity/conservative_transfer.h"

#include "fem/adaptivity/cell_integrals.h"
#include "fem/loop/vector_form.h"
#include "support/collectives.h"

#include <cmath>
#include <numeric>

namespace stepwell::fem
{
namespace
{
/// [component][cell]
using CellNumbers = std::vector<std::vector<double>>;

CellNumbers integrals_of(SpaceData &space, const Vector &vector, const form::Scalar &density)
{
  std::vector<form::Scalar> components(space.layout()->n_components());
  for (std::size_t component = 0; component < components.size(); ++component)
    components[component] = density * form::Symbol::unknown(component);
  return cell_integrals(space, components, {0, {&vector}});
}

CellNumbers amounts_in(SpaceData &space, const Vector &vector)
{
  return integrals_of(space, vector, space.context().symmetry.density());
}

std::vector<double> totals_of(const CellNumbers &amounts, MPI_Comm communicator)
{
  std::vector<double> totals(amounts.size());
  for (std::size_t component = 0; component < totals.size(); ++component)
    totals[component] = std::accumulate(amounts[component].begin(), amounts[component].end(), 0.);
  mpi::sum(totals, communicator);
  return totals;
}

/// The integrals of phi_i times a density that is constant in each cell. With @p are_equal, 1
/// stands in for each phi_i of the cell.
Vector load_of(const DofLayout &layout, const BatchLists &batch_lists, const CellNumbers &densities,
               bool are_equal)
{
  Vector load;
  double *sum = layout.start_sum(load);
  for (const auto &batches : batch_lists)
    for (int index = 0; index < layout.n_components(); ++index)
    {
      // Such a field keeps its fluxes or circulations, and takes no share.
      if (layout.element(index).is_by_moments())
        continue;
      const Component &component = batches->component(index);
      std::vector<Pack> at_points(batches->n_points()), nodal(component.basis().n_nodes());
      const Slots slots{at_points.data()};
      for (std::size_t batch = 0; batch < batches->n_batches(); ++batch)
      {
        Pack density{};
        for (int lane = 0; lane < batches->lanes_in_use(batch); ++lane)
          if (const std::size_t cell = batch * n_lanes + lane;
              layout.discretization().lives(index, cell))
            density[lane] = densities[index][cell];
        std::fill(at_points.begin(), at_points.end(), density);
        if (are_equal)
          std::ranges::fill(nodal, batches->geometry()[batch].integrate(at_points.data()));
        else
        {
          batches->geometry()[batch].to_reference(slots, {.value = true});
          component.basis().integrate(slots, {.value = true}, nodal.data());
        }
        component.scatter_add(batch, nodal.data(), sum);
      }
    }
  layout.compress(load);
  return load;
}

/// What the integrals gain from a unit that is added to a node, or shared among those of a cell.
struct Capacities
{
  Vector of_nodes;
  CellNumbers of_cells;
};

/// The shares follow the @p lumped masses without the measure's density, since with it a node on
/// the axis may have none.
Capacities capacities_of(SpaceData &space, const Vector &lumped, const std::vector<double> &volumes)
{
  const DofLayout &layout = *space.layout();
  const form::Symmetry &symmetry = space.context().symmetry;
  if (!symmetry)
    return {lumped, CellNumbers(layout.n_components(), volumes)};

  VectorForm form(space.layout());
  for (int component = 0; component < layout.n_components(); ++component)
    form.add(
        *space.quadrature({.names = layout.element(component).regions}, space.quadrature_points(0)),
        {{{component, 0}, symmetry.density()}});
  Vector of_nodes;
  form.evaluate({}, of_nodes);
  if (layout.shapes()[0].simplex)
    return {std::move(of_nodes),
            CellNumbers(layout.n_components(), cell_integrals(space, {symmetry.density()}, {})[0])};

  Vector densities = of_nodes;
  const std::span<double> values = densities.local();
  const auto masses = lumped.local();
  for (std::size_t entry = 0; entry < values.size(); ++entry)
    values[entry] = masses[entry] != 0 ? values[entry] / masses[entry] : 0;
  layout.distribute(densities);
  return {std::move(of_nodes), integrals_of(space, densities, 1)};
}
} // namespace

ConservativeTransfer::ConservativeTransfer(SpaceData &space, const std::vector<Vector *> &vectors)
{
  for (const Vector *vector : vectors)
  {
    amounts_.push_back(amounts_in(space, *vector));
    totals_.push_back(totals_of(amounts_.back(), space.layout()->communicator()));
  }
}

std::vector<std::vector<double> *> ConservativeTransfer::amounts()
{
  std::vector<std::vector<double> *> lists;
  for (CellNumbers &of_vector : amounts_)
    for (std::vector<double> &of_component : of_vector)
      lists.push_back(&of_component);
  return lists;
}

void ConservativeTransfer::restore(SpaceData &space, const std::vector<Vector *> &vectors) const
{
  const DofLayout &layout = *space.layout();
  const auto batch_lists = space.quadrature({}, space.quadrature_points(0));
  const std::vector<double> volumes = cell_integrals(space, {1}, {})[0];
  const auto component_of = layout.discretization().component_of_entries();

  // On a simplex the integral of a phi_i may vanish, so a cell's nodes share by its volume alone.
  // If it is flat, the result is the same.
  const bool by_volume = layout.shapes()[0].simplex;
  const CellNumbers ones(layout.n_components(), std::vector(volumes.size(), 1.));
  Vector lumped = load_of(layout, *batch_lists, ones, false);
  const Capacities capacities = capacities_of(space, lumped, volumes);
  const auto capacity_of = capacities.of_nodes.local();
  if (by_volume)
    lumped = load_of(layout, *batch_lists, ones, true);
  const std::span<double> masses = lumped.local();
  for (const auto entry : space.dirichlet().entries())
    masses[entry] = 0;
  std::vector<double> free_masses(layout.n_components());
  for (std::size_t entry = 0; entry < masses.size(); ++entry)
    free_masses[component_of[entry]] += masses[entry] != 0 ? capacity_of[entry] : 0;
  mpi::sum(free_masses, layout.communicator());

  for (std::size_t i = 0; i < vectors.size(); ++i)
  {
    const std::span<double> values = vectors[i]->local();
    CellNumbers losses = amounts_in(space, *vectors[i]);
    for (std::size_t component = 0; component < losses.size(); ++component)
      for (std::size_t cell = 0; cell < volumes.size(); ++cell)
      {
        // The children of a refined cell have no amount of their own, and have lost next to none.
        const double before = amounts_[i][component][cell];
        double &loss = losses[component][cell];
        loss = std::isnan(before) ? 0 : (before - loss) / capacities.of_cells[component][cell];
      }
    const Vector load = load_of(layout, *batch_lists, losses, by_volume);
    const auto shares = load.local();
    for (std::size_t entry = 0; entry < values.size(); ++entry)
      values[entry] += masses[entry] != 0 ? shares[entry] / masses[entry] : 0;

    // The remainder, from curved cells and the shares of Dirichlet entries, is spread evenly.
    const auto totals = totals_of(amounts_in(space, *vectors[i]), layout.communicator());
    for (std::size_t entry = 0; entry < values.size(); ++entry)
      if (const int component = component_of[entry]; masses[entry] != 0)
        values[entry] += (totals_[i][component] - totals[component]) / free_masses[component];
    layout.distribute(*vectors[i]);
  }
}
} // namespace stepwell::fem
