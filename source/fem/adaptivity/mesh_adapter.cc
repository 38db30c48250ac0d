#include <stepwell/fem/adaptivity.h>

#include "fem/adaptivity/cell_integrals.h"
#include "fem/adaptivity/conservative_transfer.h"
#include "fem/adaptivity/indicators.h"
#include "fem/remeshing/remeshing.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>

namespace stepwell
{
namespace
{
form::Scalar squared_indicator(const Expression &indicator, const form::Context &context)
{
  form::Scalar square;
  for (const form::Scalar &entry : lower(indicator, context, {"An indicator"}).entries)
    square += entry * entry;
  return context.symmetry.density() * square;
}

/// For each component, the widest range of values among those of its field: 300 K with a bump of
/// 1 K counts as 1 K. It is 0 for a field that is constant up to round-off and solver tolerance.
std::vector<double> scales_of(fem::SpaceData &space, const Vector &u)
{
  const fem::DofLayout &layout = *space.layout();
  const int n = layout.n_components();
  const auto component_of = layout.discretization().component_of_entries();
  const auto idle = layout.idle_entries();
  const auto values = u.local();
  // The largest values, then the largest of their negatives.
  std::vector<double> extremes(2 * n, -HUGE_VAL);
  for (std::size_t entry = 0, next_idle = 0; entry < values.size(); ++entry)
    if (next_idle < idle.size() && idle[next_idle] == entry)
      ++next_idle;
    else
    {
      double &highest = extremes[component_of[entry]];
      double &lowest = extremes[n + component_of[entry]];
      highest = std::max(highest, values[entry]);
      lowest = std::max(lowest, -values[entry]);
    }
  mpi::maximum(extremes, layout.communicator());

  std::vector<double> scales;
  for (const Field &field : space.context().fields)
  {
    const int first = scales.size();
    const int count = space.context().n_components(field);
    double range = 0, size = 0;
    for (int component = first; component < first + count; ++component)
    {
      range = std::max(range, extremes[component] + extremes[n + component]);
      size = std::max({size, extremes[component], extremes[n + component]});
    }
    scales.insert(scales.end(), count, range > 1e-7 * size ? range : 0);
  }
  return scales;
}

/// Below this, Kelly's indicator of a scaled field is the noise of the solvers.
double negligible_kelly_indicator(const Mesh &mesh)
{
  const Mesh::BoundingBox box = mesh.bounding_box();
  return 1e-7 * std::pow(meshing::distance(box.lower, box.upper), mesh.cell_dimension() / 2. - 1);
}

void ask_callback(const fem::DofLayout &layout, const AdaptivityOptions &options, double t,
                  std::vector<double> &indicators)
{
  const fem::Discretization &discretization = layout.discretization();
  const std::vector<int> levels = fem::levels_of_cells(discretization.mesh());
  const fem::Geometry geometry(layout, discretization.cells({}),
                               layout.cell().single_point(layout.cell().centre()));
  const auto ask = [&]
  {
    for (std::size_t i = 0; i < indicators.size(); ++i)
    {
      const fem::BatchGeometry batch = geometry[i / fem::n_lanes];
      const int lane = i % fem::n_lanes;
      AdaptivityOptions::Cell cell{t, {}, batch.diameter()[lane], levels[i], indicators[i]};
      for (int axis = 0; axis < layout.dimension(); ++axis)
      {
        fem::Pack coordinate;
        batch.positions(axis, &coordinate);
        cell.centre[axis] = coordinate[lane];
      }
      indicators[i] = options.callback(cell);
      if (indicators[i] < 0)
        throw RunError("The callback gave the cell at " +
                       meshing::to_text(cell.centre, layout.dimension()) + " the indicator " +
                       short_text(indicators[i]) + ". It must not be negative.");
    }
  };
  mpi::collectively(layout.communicator(), ask);
}

void check(const AdaptivityOptions &options)
{
  if (options.every < 0 || options.initial_cycles < 0 || options.minimum_level < 0)
    throw InputError("The steps between remeshings, the initial cycles and the minimum level must "
                     "not be negative.");
  if (options.maximum_level < options.minimum_level)
    throw InputError("The maximum level, " + std::to_string(*options.maximum_level) +
                     ", lies below the minimum level, " + std::to_string(options.minimum_level) +
                     ". Raise the one or lower the other.");
  if (!(options.refine_fraction >= 0 && options.coarsen_fraction >= 0 &&
        options.refine_fraction + options.coarsen_fraction <= 1))
    throw InputError("The refine fraction, " + short_text(options.refine_fraction) +
                     ", and the coarsen fraction, " + short_text(options.coarsen_fraction) +
                     ", must not be negative, nor add up to more than 1.");
}
} // namespace

MeshAdapter::MeshAdapter(const Space &space, AdaptivityOptions options)
    : space_(space), options_(std::move(options))
{
  fem::require_adaptable(space.mesh());
  double finest = 0;
  for (const int level : fem::levels_of_cells(space.mesh()))
    finest = std::max<double>(finest, level);
  const int start = mpi::maximum(finest, space.mesh().communicator());
  if (!options_.maximum_level)
    options_.maximum_level = std::max(start + 3, options_.minimum_level);
  if (!options_.initial_cycles)
    options_.initial_cycles = options_.every > 0 ? std::max(0, *options_.maximum_level - start) : 0;
  // A fraction that was left at its default makes room for the other.
  const AdaptivityOptions defaults;
  if (options_.refine_fraction == defaults.refine_fraction)
    options_.refine_fraction = std::min(options_.refine_fraction, 1 - options_.coarsen_fraction);
  else if (options_.coarsen_fraction == defaults.coarsen_fraction)
    options_.coarsen_fraction = std::min(options_.coarsen_fraction, 1 - options_.refine_fraction);
  check(options_);
  if (options_.indicator)
    order_ =
        std::max(0, squared_indicator(*options_.indicator, space.data().context()).time_order());
}

bool MeshAdapter::adapt(double t, const Derivatives &u, const std::vector<Vector *> &vectors)
{
  if (std::ssize(u) <= order_ || !u[0])
    throw InputError("The indicator reads the state, and its time derivatives up to order " +
                     std::to_string(order_) + ". Pass them all.");
  fem::SpaceData &space = space_.data();
  space.layout()->require_layout(*u[0]);
  for (const Vector *vector : vectors)
    space.layout()->require_layout(*vector);

  fem::MarkingRule rule{options_.refine_fraction, options_.coarsen_fraction, options_.minimum_level,
                        options_.maximum_level, options_.maximum_cells};
  std::vector<double> indicators;
  if (options_.indicator)
  {
    indicators =
        cell_integrals(space, {squared_indicator(*options_.indicator, space.context())}, {t, u})[0];
    for (double &indicator : indicators)
      indicator = std::sqrt(indicator);
  }
  else
  {
    // A uniform state, as at the start of many runs, says nothing of where cells will be needed.
    const std::vector<double> scales = scales_of(space, *u[0]);
    if (std::count(scales.begin(), scales.end(), 0.) == std::ssize(scales) && !options_.callback)
      rule.coarsen_fraction = 0;
    indicators = gradient_indicators(space, *u[0], scales);
  }
  if (options_.callback)
    ask_callback(*space.layout(), options_, t, indicators);
  else if (!options_.indicator)
    rule.negligible = negligible_kelly_indicator(space_.mesh());

  std::optional<fem::ConservativeTransfer> transfer;
  if (options_.transfer == AdaptivityOptions::Transfer::conserve)
    transfer.emplace(space, vectors);
  auto discretization = space.layout()->shared_discretization();
  std::vector<fem::Change> changes = mark_cells(space_.mesh(), indicators, rule);
  const auto turn = [&](double sign)
  {
    for (Vector *vector : vectors)
      space.layout()->turn(*vector, sign);
  };
  turn(1);
  const bool has_changed =
      remesh(discretization, std::move(changes), vectors,
             transfer ? transfer->amounts() : std::vector<std::vector<double> *>(),
             [&](int component) { return space.dirichlet().boundaries(component); });
  if (has_changed)
    space.move_to(std::move(discretization));
  turn(-1);
  if (!has_changed)
    return false;
  if (transfer)
    transfer->restore(space, vectors);
  return true;
}
} // namespace stepwell
