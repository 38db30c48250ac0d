#include <stepwell/fem/functional.h>

#include "fem/functionals/reductions.h"
#include "fem/space/moments.h"
#include "fem/space/nodal_values.h"
#include "fem/space/space_data.h"
#include "form/calculus/tangential.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>
#include <iterator>

namespace stepwell
{
namespace
{
/// The values of one component at points that all ranks know. Each comes from the closest cell.
std::vector<double> values_at(const fem::DofLayout &layout, const fem::Locator &locator,
                              const double *entries, int component, std::span<const double> points)
{
  const std::size_t dimension = layout.dimension();
  const std::size_t n = points.size() / dimension;
  const auto point = [&](std::size_t i)
  {
    fem::Coordinates coordinates{};
    std::copy_n(&points[i * dimension], dimension, coordinates.begin());
    return coordinates;
  };
  std::vector<double> closeness(n, -HUGE_VAL), values(n);
  for (std::size_t i = 0; i < n; ++i)
  {
    auto hits = locator.find(point(i));
    std::erase_if(hits, [&](const auto &hit)
                  { return !layout.discretization().lives(component, hit.cell); });
    if (hits.empty())
      continue;
    closeness[i] = -hits[0].distance;
    values[i] = value_in_cell(layout, component, hits[0].cell, hits[0].reference, entries);
  }

  std::vector<double> closest = closeness;
  mpi::maximum(closest, layout.communicator());
  for (std::size_t i = 0; i < n; ++i)
    if (std::isinf(closest[i]))
      throw InputError("The two meshes do not cover one domain: " +
                       meshing::to_text(point(i), dimension) + " lies in the finer one only.");
    else if (closeness[i] < closest[i])
      values[i] = -HUGE_VAL;
  mpi::maximum(values, layout.communicator());
  return values;
}
} // namespace

ErrorNorms error_norms(const Space &space, const Field &field, const Expression &exact, double t,
                       const Vector &u)
{
  fem::SpaceData &data = space.data();
  const form::Role role{"An exact solution",
                        form::on_coordinates | form::on_time | form::on_parameters};
  form::Scalar square, gradient_square;
  const form::Symmetry &symmetry = data.context().symmetry;
  const int first = data.context().first_component(field.name());
  int component = first;
  for (const form::Scalar &value : lower_field_value(exact, data.own(field), data.context(), role))
  {
    const form::Scalar error = form::Symbol::unknown(component) - value;
    if (component++ == first && data.own(field).shape() == Shape::vector && symmetry)
      gradient_square += symmetry.n_hoops() * power(error / form::Symbol::coordinate(0), 2);
    square += error * error;
    for (int axis = 0; axis < data.context().dimension; ++axis)
      gradient_square += power(form::gradient_entry(axis, symmetry.is_tangential)(error), 2);
  }
  // At the equation's own Gauss points the error is smaller than elsewhere.
  const auto batch_lists = data.quadrature({.names = data.context().support_of(first).regions},
                                           data.quadrature_points(0) + 1);
  const auto integrals =
      fem::Reduction(data.layout(), batch_lists,
                     {symmetry.density() * square, symmetry.density() * gradient_square})
          .integrals({t, {&u}});
  return {std::sqrt(integrals[0]), std::sqrt(integrals[0] + integrals[1])};
}

ErrorNorms difference_norms(const Field &field, const Space &fine_space, const Vector &fine,
                            const Space &coarse_space, const Vector &coarse)
{
  const fem::DofLayout &to = *fine_space.data().layout();
  const fem::DofLayout &from = *coarse_space.data().layout();
  const form::Context &context = fine_space.data().context();
  const int dimension = context.dimension;
  if (from.dimension() != dimension)
    throw InputError("Fields on meshes of different dimensions cannot be compared.");
  if (fine_space.mesh().coordinates() != coarse_space.mesh().coordinates())
    throw InputError("Fields on meshes with different coordinates cannot be compared.");
  to.require_layout(fine);
  Vector difference = fine;
  to.turn(difference, 1);
  const fem::Locator locator(coarse_space.data().layout());
  const fem::GhostedView view(from, coarse);

  const int first = context.first_component(field.name()),
            first_coarse = coarse_space.data().context().first_component(field.name());
  // One rank after another announces its points.
  const auto coarse_at = [&](std::span<const double> own, int i)
  {
    MPI_Comm communicator = to.communicator();
    std::vector<double> values;
    for (int speaker = 0; speaker < mpi::n_ranks(communicator); ++speaker)
    {
      const bool speaks = speaker == mpi::rank(communicator);
      std::vector<double> points(std::lround(mpi::sum(speaks ? own.size() : 0, communicator)));
      std::copy_n(own.begin(), speaks ? own.size() : 0, points.begin());
      mpi::sum(points, communicator);
      if (auto found = values_at(from, locator, view.entries(), first_coarse + i, points); speaks)
        values = std::move(found);
    }
    return values;
  };

  // The coarse field is interpolated in the fine space.
  Vector interpolant = to.model();
  for (int i = 0; i < context.n_components(fine_space.data().own(field)); ++i)
  {
    auto entries = fem::entries_of_component(to, first + i);
    std::erase_if(entries, [&](std::uint32_t entry)
                  { return std::ranges::binary_search(to.idle_entries(), entry); });
    if (to.element(first).is_by_moments())
    {
      const fem::Moments moments(to, first, fem::Moments::places_of(to, first, entries),
                                 to.degree(first));
      std::vector<double> values;
      for (int axis = 0; axis < dimension; ++axis)
        std::ranges::copy(coarse_at(moments.points(), axis), std::back_inserter(values));
      moments.write(values, interpolant);
      break;
    }
    std::vector<double> points;
    for (const std::size_t entry : entries)
      std::ranges::copy(
          to.discretization().points_of_entries().subspan(entry * dimension, dimension),
          std::back_inserter(points));
    for (std::size_t j = 0; const double value : coarse_at(points, i))
      interpolant.local()[entries[j++]] = value;
  }
  difference.add(-1, interpolant);
  to.turn(difference, -1);
  return error_norms(fine_space, field, 0, 0, difference);
}
} // namespace stepwell
