#include "fem/operator/mean_values.h"

#include "algebra/entrywise.h"
#include "fem/space/nodal_values.h"
#include "form/calculus/derivative.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>

namespace stepwell::fem
{
MeanValues::MeanValues(SpaceData &space, const WeakForm &weak_form, QuadratureCache &quadrature,
                       Residuals &residuals)
    : layout_(quadrature.layout()), residuals_(residuals), order_(weak_form.structure.order()),
      is_curved_(layout_->discretization().geometry_degree() > 1),
      dirichlet_entries_(space.dirichlet().entries())
{
  MPI_Comm communicator = layout_->communicator();
  for (const auto &[component, mean] : space.mean_values())
  {
    const std::string name = space.context().component_name(component);
    if (!space.dirichlet().boundaries(component).empty())
      throw InputError(name + " has both a mean value and Dirichlet data. Keep one of the two.",
                       mean.where);
    if (weak_form.structure.order(space.context().field_of(component)) > 0)
      throw InputError(name + " has a time derivative, so its mean follows from its initial "
                              "value. Remove its mean value.",
                       mean.where);

    Constraint constraint{component, name, mean, entries_of_component(*layout_, component),
                          quadrature.integrals({.names = layout_->element(component).regions},
                                               component, space.context().symmetry.density())};
    constraint.weights *= 1 / sums_over(constraint, constraint.weights).plain;

    const auto idle = layout_->idle_entries();
    const auto first = std::find_if(
        constraint.entries.begin(), constraint.entries.end(),
        [&](auto entry) { return !std::binary_search(idle.begin(), idle.end(), entry); });
    const double rank = mpi::rank(communicator);
    if (mpi::minimum(first == constraint.entries.end() ? HUGE_VAL : rank, communicator) == rank)
      constraint.pinned = *first;
    constraints_.push_back(std::move(constraint));
  }
}

MeanValues::Sums MeanValues::sums_over(const Constraint &constraint, const Vector &vector) const
{
  const auto values = vector.local();
  std::array<double, 2> sums{};
  for (const auto entry : constraint.entries)
  {
    sums[0] += values[entry];
    sums[1] += std::abs(values[entry]);
  }
  mpi::sum(sums, layout_->communicator());
  return {sums[0], sums[1]};
}

std::vector<std::uint32_t> MeanValues::pinned_entries() const
{
  std::vector<std::uint32_t> entries;
  for (const Constraint &constraint : constraints_)
    if (constraint.pinned)
      entries.push_back(*constraint.pinned);
  return entries;
}

void MeanValues::project(Vector &r) const
{
  for (const Constraint &constraint : constraints_)
  {
    const double multiplier = sums_over(constraint, r).plain;
    const auto values = r.local();
    const auto weights = constraint.weights.local();
    for (const auto entry : constraint.entries)
      values[entry] -= multiplier * weights[entry];
    if (constraint.pinned)
      values[*constraint.pinned] = 0;
  }
}

void MeanValues::normalize(double t, Vector &u, const std::string &parameter) const
{
  for (const Constraint &constraint : constraints_)
  {
    const form::Scalar &mean = constraint.mean.value;
    const auto values = u.local();
    const auto weights = constraint.weights.local();
    double present = 0;
    for (const auto entry : constraint.entries)
      present += weights[entry] == 0 ? 0 : weights[entry] * values[entry];
    const double shift =
        evaluate(parameter.empty() ? mean : parameter_derivative(mean, parameter), t) -
        mpi::sum(present, layout_->communicator());
    for (const auto entry : constraint.entries)
      values[entry] += shift;
  }
}

void MeanValues::project_transposed(Vector &weights) const
{
  for (const Constraint &constraint : constraints_)
  {
    if (constraint.pinned)
      weights.local()[*constraint.pinned] = 0;
    const double mean = constraint.weights.dot(weights);
    const auto values = weights.local();
    for (const auto entry : constraint.entries)
      values[entry] -= mean;
  }
}

std::map<int, double> MeanValues::normalize_transposed(Vector &weights) const
{
  std::map<int, double> totals;
  for (const Constraint &constraint : constraints_)
    weights.add(-(totals[constraint.component] = sums_over(constraint, weights).plain),
                constraint.weights);
  return totals;
}

std::vector<double> MeanValues::norms_by_component(const Vector &vector) const
{
  std::vector<double> norms(layout_->n_components());
  const auto component_of = layout_->discretization().component_of_entries();
  const auto values = vector.local();
  for (std::size_t entry = 0; entry < values.size(); ++entry)
    norms[component_of[entry]] = std::max(norms[component_of[entry]], std::abs(values[entry]));
  mpi::maximum(norms, layout_->communicator());
  return norms;
}

Vector MeanValues::noise() const
{
  Vector vector = layout_->model();
  std::uint64_t index = static_cast<std::uint64_t>(mpi::rank(layout_->communicator())) << 32;
  for (double &value : vector.local())
    value = (1 + algebra::scattered(index++)) / 2;
  return vector;
}

Vector MeanValues::response_to(Vector direction, double t, const Derivatives &u) const
{
  Vector response;
  for (const auto entry : dirichlet_entries_)
    direction.local()[entry] = 0;
  residuals_.tangent(Parts::all, t, u, Derivatives(order_ + 1, &direction), {}, response);
  for (const auto entry : dirichlet_entries_)
    response.local()[entry] = 0;
  return response;
}

// A term without derivatives is smaller than a Laplacian by the square of the cell size, so the
// bounds that follow are near round-off wherever they can be.

bool MeanValues::cancels(const Constraint &constraint, const Vector &response) const
{
  const Sums sums = sums_over(constraint, response);
  return std::abs(sums.plain) <= (is_curved_ ? 1e-6 : 1e-11) * sums.absolute;
}

std::vector<int> MeanValues::coupled_components() const
{
  std::vector<int> components;
  for (const Constraint &constraint : constraints_)
  {
    const Vector state = noise();
    Vector others = state;
    for (const auto entry : constraint.entries)
      others.local()[entry] = 0;
    // Any time will do, as long as it is not one at which a coefficient is likely to vanish.
    if (!cancels(constraint, response_to(others, 0.577, Derivatives(order_ + 1, &state))))
      components.push_back(constraint.component);
  }
  return components;
}

void MeanValues::require_open_constants(double t, const Derivatives &u)
{
  if (is_checked_ || constraints_.empty())
    return;
  const Vector random = noise();
  for (const Constraint &constraint : constraints_)
  {
    Vector ones = layout_->model();
    Vector own_noise = layout_->model();
    for (const auto entry : constraint.entries)
    {
      ones.local()[entry] = 1;
      own_noise.local()[entry] = random.local()[entry];
    }
    const Vector rough = response_to(own_noise, t, u);
    const auto of_noise = norms_by_component(rough);
    const auto of_constant = norms_by_component(response_to(ones, t, u));
    for (int row = 0; row < layout_->n_components(); ++row)
    {
      const double in_other_rows = is_curved_ ? 1e-4 : 1e-9;
      if (of_constant[row] > (row == constraint.component ? 1e-12 : in_other_rows) * of_noise[row])
        throw InputError(
            "The equations determine the constant in " + constraint.name +
                " already, as an open outflow does for a pressure. Remove its mean "
                "value." +
                std::string(is_curved_ && layout_->shapes()[0].simplex
                                ? " A 'Normal' wall of curved tetrahedra does so too, since it "
                                  "leaks a little. There keep the mean value, and write "
                                  "dot(grad(p), v) + dot(grad(q), u) for -p*div(v) - q*div(u)."
                                : ""),
            constraint.mean.where);
    }
    if (std::isfinite(rough.max_norm()) && !cancels(constraint, rough))
      throw InputError("A mean value needs equations whose sum is free of " + constraint.name +
                           ". Write its terms as a divergence, or fix its constant with Dirichlet "
                           "data.",
                       constraint.mean.where);
  }
  is_checked_ = true;
}

void MeanValues::require_solvable(double t, const Vector &u)
{
  // Interpolated data on a coarse mesh miss the balance by a few per cent.
  constexpr double tolerance = 0.05;
  for (Constraint &constraint : constraints_)
  {
    Vector r;
    const auto sums_at = [&](const Vector &state)
    {
      residuals_.residual(Parts::all, t, {&state}, r);
      return sums_over(constraint, r);
    };
    Vector others = u;
    for (const auto entry : constraint.entries)
      others.local()[entry] = 0;
    const Sums sums = sums_at(others);
    if (!(std::abs(sums.plain) > tolerance * constraint.size_of_terms))
      continue;

    // The terms are measured where they do not cancel: with the boundary data alone, and, for the
    // level of round-off, in a rough state.
    Vector lifted = layout_->model();
    for (const auto entry : dirichlet_entries_)
      lifted.local()[entry] = u.local()[entry];
    algebra::multiply(noise().local(), others, others);
    constraint.size_of_terms =
        std::max({sums.absolute, sums_at(lifted).absolute, 1e-5 * sums_at(others).absolute});
    if (std::abs(sums.plain) > tolerance * constraint.size_of_terms)
      throw RunError(
          constraint.mean.where.prefix() + "The equations of " + constraint.name +
          " have no solution at t = " + short_text(t) + ": they add up to " +
          short_text(sums.plain) +
          ", not to zero. An enclosed flow needs as much outflow as inflow, and a source "
          "must have no mean. Balance the data, or open a boundary and remove the mean "
          "value.");
  }
}
} // namespace stepwell::fem
