#include "fem/adaptivity/indicators.h"

#include "fem/functionals/reductions.h"
#include "fem/loop/point_loop.h"
#include "fem/mesh/mesh_data.h"
#include "fem/remeshing/remeshing.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace stepwell::fem
{
namespace
{
using form::Symbol;

std::vector<double> jump_indicators(SpaceData &space, const Vector &u,
                                    const std::vector<int> &components,
                                    const std::vector<double> &scales)
{
  const DofLayout &layout = *space.layout();
  const form::Scalar h = Symbol::cell_size();
  std::map<std::vector<std::string>, form::Scalar> squares;
  for (const int c : components)
  {
    const auto jump = [&](int direction)
    {
      return (form::Scalar(Symbol::unknown(c, 0, direction)) -
              Symbol{Symbol::Kind::unknown, c, 0, direction, -1}) /
             scales[c];
    };
    form::Scalar kink;
    for (int axis = 0; axis < layout.dimension(); ++axis)
      kink += jump(axis) * Symbol::normal(axis);
    squares[layout.element(c).regions] +=
        h / 24 * kink * kink + (layout.element(c).is_lagrange() ? 0 : power(jump(-1), 2) / h);
  }

  std::vector<double> indicators(layout.discretization().n_cells());
  for (const auto &[regions, square] : squares)
    Reduction(space.layout(), space.around_cells(regions), {square})
        .add_by_cell({0, {&u}}, indicators);
  for (double &indicator : indicators)
    indicator = std::sqrt(indicator);
  return indicators;
}
} // namespace

std::vector<double> gradient_indicators(SpaceData &space, const Vector &u,
                                        const std::vector<double> &scales)
{
  const DofLayout &layout = *space.layout();
  std::vector<int> counted;
  std::vector<double> nodal_scales;
  // deal.II's estimator is the quicker where it serves.
  const meshing::CoarseMesh &coarse = layout.discretization().mesh().data()->coarse();
  bool is_plain = coarse.is_structured() && (coarse.periodic.empty() || layout.dimension() == 1);
  for (int component = 0; component < layout.n_components(); ++component)
    if (layout.element(component).is_in_core())
    {
      is_plain &= layout.element(component) == ScalarElement{layout.degree(component)};
      if (nodal_scales.emplace_back(scales[component]) != 0)
        counted.push_back(component);
    }
  if (counted.empty())
    return std::vector<double>(layout.discretization().n_cells());
  if (!is_plain)
    return jump_indicators(space, u, counted, scales);

  const auto nodal =
      layout.is_nodal() ? layout.shared_discretization() : layout.discretization().nodal_part();
  Vector cartesian = u, part = nodal->make_vector();
  layout.turn(cartesian, 1);
  std::copy_n(cartesian.local().begin(), part.local().size(), part.local().begin());
  return kelly_indicators(*nodal, part, nodal_scales);
}
} // namespace stepwell::fem
