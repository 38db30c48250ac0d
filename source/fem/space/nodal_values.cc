#include "fem/space/nodal_values.h"

#include "fem/loop/cellwise_function.h"
#include "fem/loop/pack.h"
#include "fem/space/pieces.h"
#include "form/graph/node.h"

#include <algorithm>

namespace stepwell::fem
{
void write_point_values(std::span<const double> points, std::size_t dimension, form::Tape &tape,
                        double t, std::span<const std::uint32_t> entries, std::span<double> result)
{
  constexpr std::size_t block = 256;
  std::array<std::array<double, block>, 3> coordinates{};
  std::array<double, block> values{};
  const std::array<const double *, 3> inputs{coordinates[0].data(), coordinates[1].data(),
                                             coordinates[2].data()};
  double *output = values.data();

  tape.prepare(t);
  for (std::size_t first = 0; first < entries.size(); first += block)
  {
    const std::size_t n = std::min(block, entries.size() - first);
    for (std::size_t input = 0; input < tape.inputs().size(); ++input)
    {
      const int axis = tape.inputs()[input].index;
      // The spare lanes repeat the last point, where the expression is known to make sense.
      for (std::size_t i = 0; i < std::min(block, n + n_lanes); ++i)
        coordinates[input][i] = points[entries[first + std::min(i, n - 1)] * dimension + axis];
    }
    tape.run((n + n_lanes - 1) / n_lanes * n_lanes, inputs.data(), &output);
    for (std::size_t i = 0; i < n; ++i)
      result[entries[first + i]] = values[i];
  }
}

void write_nodal_values(const DofLayout &layout, form::Tape &tape, double t,
                        std::span<const std::uint32_t> entries, Vector &vector)
{
  write_point_values(layout.discretization().points_of_entries(), layout.dimension(), tape, t,
                     entries, vector.local());
}

void write_values_by_cells(const DofLayout &layout, int component, form::Tape &tape, double t,
                           Vector &vector)
{
  const Discretization &discretization = layout.discretization();
  const std::size_t n = layout.n_nodes(component);
  for (std::uint32_t cell = 0; cell < discretization.n_cells(); ++cell)
    if (discretization.lives(component, cell))
    {
      const SeenFrom inside(meshing::mean(nodes_of_geometry(discretization, cell)));
      write_nodal_values(layout, tape, t,
                         discretization.entries_of_cells(component).subspan(cell * n, n), vector);
    }
}

bool holds_array(const form::Scalar &scalar)
{
  return std::ranges::any_of(
      form::nodes_of({scalar}), [](const form::Node *node)
      { return dynamic_cast<const CellwiseFunction *>(node->function.get()) != nullptr; });
}

std::vector<std::uint32_t> entries_of_component(const DofLayout &layout, int component)
{
  const auto components = layout.discretization().component_of_entries();
  std::vector<std::uint32_t> entries;
  for (std::size_t entry = 0; entry < components.size(); ++entry)
    if (components[entry] == component)
      entries.push_back(entry);
  return entries;
}

std::string point_of_entry_text(const DofLayout &layout, std::uint32_t entry)
{
  const std::size_t dimension = layout.dimension();
  Coordinates point{};
  std::copy_n(&layout.discretization().points_of_entries()[entry * dimension], dimension,
              point.begin());
  return meshing::to_text(point, dimension);
}
} // namespace stepwell::fem
