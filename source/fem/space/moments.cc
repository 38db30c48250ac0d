#include "fem/space/moments.h"

#include "fem/element/vector_element.h"
#include "fem/remeshing/moment_transfer.h"
#include "fem/space/nodal_values.h"
#include "support/collectives.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

namespace stepwell::fem
{
namespace
{
std::span<const double> nodes_of_cell(const DofLayout &layout, std::size_t cell)
{
  const Discretization &discretization = layout.discretization();
  const std::size_t width = discretization.geometry_nodes().size() / discretization.n_cells();
  return discretization.geometry_nodes().subspan(cell * width, width);
}

/// An entity's rule, with the geometry's shape functions at its points.
struct EntityRule
{
  VectorElement::Quadrature quadrature;
  std::vector<std::vector<Jet>> jets;
};
} // namespace

std::vector<std::size_t> Moments::places_of(const DofLayout &layout, int component,
                                            std::span<const std::uint32_t> entries)
{
  std::vector<bool> is_wanted(layout.n_entries());
  for (const std::uint32_t entry : entries)
    is_wanted[entry] = !layout.discretization().constraints().is_void(entry);
  const std::span<const std::uint32_t> all = layout.discretization().entries_of_cells(component);
  std::vector<std::size_t> places;
  for (std::size_t place = 0; place < all.size(); ++place)
    if (is_wanted[all[place]])
    {
      is_wanted[all[place]] = false;
      places.push_back(place);
    }
  return places;
}

Moments::Moments(const DofLayout &layout, int component, std::span<const std::size_t> places, int n)
    : dimension_(layout.dimension())
{
  const Discretization &discretization = layout.discretization();
  const VectorElement &element = VectorElement::of(layout.cell(), layout.element(component));
  std::map<int, EntityRule> rules;
  std::vector<std::array<Coordinates, 3>> jacobians;
  std::pair<std::size_t, int> last{0, -1};
  for (const std::size_t place : places)
  {
    const std::size_t cell = place / element.size();
    const int own = static_cast<int>(place % element.size());
    const int entity = element.moments()[own].entity;
    auto &[quadrature, jets] = rules[entity];
    if (jets.empty())
    {
      quadrature = element.quadrature(entity, n > 0 ? n : layout.degree(component) + 3);
      jets = ScalarElement{discretization.geometry_degree()}.shape_functions(layout.cell(),
                                                                             quadrature.points);
    }
    if (std::exchange(last, {cell, entity}) != std::pair(cell, entity))
    {
      const std::span<const double> nodes = nodes_of_cell(layout, cell);
      jacobians.clear();
      for (const std::vector<Jet> &at_point : jets)
      {
        jacobians.push_back(jacobian_columns(nodes, at_point));
        for (std::size_t d = 0; d < dimension_; ++d)
        {
          // From a node of the entity, so that a point on a plane boundary stays on it.
          const auto value = [](const Jet &jet) { return jet[0]; };
          const double base =
              nodes[(std::ranges::max_element(at_point, {}, value) - at_point.begin()) *
                        dimension_ +
                    d];
          double offset = 0;
          for (std::size_t node = 0; node < at_point.size(); ++node)
            offset += at_point[node][0] * (nodes[node * dimension_ + d] - base);
          points_.push_back(base + offset);
        }
      }
    }

    // Partners share their point, and so their weights.
    const auto [of_own, of_partner] = element.inverse_row(
        &discretization.transformations(component)[2 * cell * element.size()], own);
    Coordinates direction;
    for (int d = 0; d < 3; ++d)
      direction[d] = of_own * element.moments()[own].direction[d] +
                     of_partner * element.moments()[element.moments()[own].partner].direction[d];
    rows_.push_back({discretization.entries_of_cells(component)[place],
                     points_.size() / dimension_ - jets.size(), jets.size()});
    for (std::size_t q = 0; q < jets.size(); ++q)
    {
      const Coordinates physical = element.physical_direction(jacobians[q], direction);
      for (std::size_t d = 0; d < dimension_; ++d)
        weights_.push_back(
            physical[d] *
            quadrature.weights[(own - element.entities()[entity].first) * jets.size() + q]);
    }
  }
}

std::vector<double> Moments::sums(std::span<const double> values) const
{
  const std::size_t n = points_.size() / dimension_;
  std::vector<double> result;
  result.reserve(rows_.size());
  auto weight = weights_.begin();
  for (const Row &row : rows_)
  {
    double &sum = result.emplace_back();
    for (std::size_t q = row.first_point; q < row.first_point + row.n_points; ++q)
      for (std::size_t axis = 0; axis < dimension_; ++axis)
        sum += *weight++ * values[axis * n + q];
  }
  return result;
}

void Moments::scatter(const std::vector<double> &sums, Vector &vector) const
{
  const std::span<double> entries = vector.local();
  for (std::size_t i = 0; i < rows_.size(); ++i)
    entries[rows_[i].entry] = sums[i];
}

std::vector<double> Moments::of(std::vector<form::Tape> &tapes, double t) const
{
  std::vector<std::uint32_t> all(points_.size() / dimension_);
  std::iota(all.begin(), all.end(), 0);
  std::vector<double> values(points_.size());
  for (std::size_t axis = 0; axis < dimension_; ++axis)
    write_point_values(points_, dimension_, tapes[axis], t, all,
                       std::span(values).subspan(axis * all.size()));
  return sums(values);
}

void Moments::write(std::span<const double> values, Vector &vector) const
{
  scatter(sums(values), vector);
}

void Moments::write(std::vector<form::Tape> &tapes, double t, Vector &vector) const
{
  scatter(of(tapes, t), vector);
}

void write_interpolant(const DofLayout &layout, int component, std::vector<form::Tape> &tapes,
                       double t, const std::vector<std::uint32_t> &held, Vector &vector)
{
  const std::vector<std::uint32_t> entries = entries_of_component(layout, component);
  if (!layout.element(component).is_by_moments())
    return write_nodal_values(layout, tapes[0], t, entries, vector);

  const Discretization &discretization = layout.discretization();
  const bool may_hang =
      !layout.cell().simplex && mpi::any(!layout.idle_entries().empty(), layout.communicator());
  std::vector<std::size_t> places(may_hang ? discretization.entries_of_cells(component).size() : 0);
  std::iota(places.begin(), places.end(), 0);
  if (!may_hang)
    places = Moments::places_of(layout, component, entries);

  // In pieces, since the weights take far more room than the entries.
  constexpr std::size_t piece = 20000;
  std::vector<double> of_cells;
  for (std::size_t first = 0; first < places.size(); first += piece)
  {
    const Moments moments(layout, component,
                          std::span(places).subspan(first, std::min(piece, places.size() - first)));
    if (!may_hang)
      moments.write(tapes, t, vector);
    else
      for (const double entry : moments.of(tapes, t))
        of_cells.push_back(entry * discretization.transformations(component)[2 * of_cells.size()]);
  }
  if (may_hang)
    meshing::write_moments(discretization, layout.cell(), component, of_cells, held, vector);
}

double value_in_cell(const DofLayout &layout, int component, std::uint32_t cell,
                     const Coordinates &reference, const double *entries)
{
  const Discretization &discretization = layout.discretization();
  const ScalarElement &scalar = layout.element(component);
  const int leader = layout.leader(component);
  const std::size_t n = layout.n_nodes(leader);
  std::vector<double> values(n);
  std::ranges::transform(discretization.entries_of_cells(leader).subspan(cell * n, n),
                         values.begin(), [&](std::uint32_t entry) { return entries[entry]; });
  if (!scalar.is_by_moments())
  {
    const std::vector<Jet> jets = scalar.shape_functions(layout.shape_of(cell), {reference})[0];
    return std::inner_product(jets.begin(), jets.end(), values.begin(), 0., std::plus(),
                              [](const Jet &jet, double value) { return value * jet[0]; });
  }

  const VectorElement &element = VectorElement::of(layout.cell(), scalar);
  std::vector<double> moments(n);
  element.to_moments(&discretization.transformations(leader)[2 * n * cell], values.data(),
                     moments.data());
  const std::array<Coordinates, 3> columns =
      jacobian_columns(nodes_of_cell(layout, cell),
                       layout.cell().shape_functions(discretization.geometry_degree(), reference));
  // The reference components are the products of the field with these directions.
  std::array<Coordinates, 3> directions{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  for (Coordinates &direction : directions)
    direction = element.physical_direction(columns, direction);
  const auto shapes = element.shape_functions({reference})[0];
  double sum = 0;
  for (int a = 0; a < 3; ++a)
  {
    const Coordinates dual = meshing::cross(directions[(a + 1) % 3], directions[(a + 2) % 3]);
    for (std::size_t i = 0; i < n; ++i)
      sum += moments[i] * shapes[i][a][0] * dual[scalar.axis] / meshing::dot(dual, directions[a]);
  }
  return sum;
}
} // namespace stepwell::fem
