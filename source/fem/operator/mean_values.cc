#include "fem/operator/mean_values.h"

#include "algebra/parallel.h"
#include "fem/space/nodal_values.h"
#include "form/derivative.h"

#include <algorithm>
#include <cmath>
#include <random>

namespace stepwell::fem
{
MeanValues::MeanValues(SpaceData &space, const WeakForm &weak_form, Sites &sites)
    : layout_(sites.layout()), dirichlet_entries_(space.dirichlet().entries())
{
  MPI_Comm communicator = layout_->communicator();
  for (const auto &[component, mean] : space.mean_values())
  {
    const std::string name = space.context().component_name(component);
    if (space.dirichlet().holds(component))
      throw InputError(name + " has both a mean value and Dirichlet data. Keep one of the two.",
                       mean.where);
    if (weak_form.structure.order(space.context().field_of(component)) > 0)
      throw InputError(name + " has a time derivative, so its mean follows from its initial "
                              "value. Remove its mean value.",
                       mean.where);

    Constraint constraint{component, name, mean, entries_of_component(*layout_, component),
                          sites.integrals({}, component, 1)};
    constraint.weights *= 1 / sum_over(constraint, constraint.weights);

    const auto idle = layout_->idle_entries();
    const auto first = std::find_if(
        constraint.entries.begin(), constraint.entries.end(),
        [&](auto entry) { return !std::binary_search(idle.begin(), idle.end(), entry); });
    const double rank = algebra::rank(communicator);
    if (algebra::minimum(first == constraint.entries.end() ? HUGE_VAL : rank, communicator) == rank)
      constraint.pinned = *first;
    constraints_.push_back(std::move(constraint));
  }
}

double MeanValues::sum_over(const Constraint &constraint, const Vector &vector) const
{
  const auto values = vector.local();
  double sum = 0;
  for (const auto entry : constraint.entries)
    sum += values[entry];
  return algebra::sum(sum, layout_->communicator());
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
    const double multiplier = sum_over(constraint, r);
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
        algebra::sum(present, layout_->communicator());
    for (const auto entry : constraint.entries)
      values[entry] += shift;
  }
}

void MeanValues::require_open_constants(Residuals &residuals, double t, const Derivatives &u)
{
  if (is_checked_ || constraints_.empty())
    return;
  const auto response_to = [&](Vector direction)
  {
    Vector response;
    for (const auto entry : dirichlet_entries_)
      direction.local()[entry] = 0;
    residuals.tangent(Parts::all, t, u, {&direction}, {}, response);
    for (const auto entry : dirichlet_entries_)
      response.local()[entry] = 0;
    return response;
  };
  // A term without derivatives is smaller than a Laplacian by the square of the cell size, so the
  // bounds are near round-off. Only on curved cells does quadrature keep Gauss's theorem roughly.
  const bool is_curved = layout_->discretization().geometry_degree() > 1;
  const auto norms_by_component = [&](const Vector &vector)
  {
    std::vector<double> norms(layout_->n_components());
    const auto component_of = layout_->discretization().component_of_entries();
    const auto values = vector.local();
    for (std::size_t entry = 0; entry < values.size(); ++entry)
      norms[component_of[entry]] = std::max(norms[component_of[entry]], std::abs(values[entry]));
    algebra::maximum(norms, layout_->communicator());
    return norms;
  };
  std::mt19937 generator(algebra::rank(layout_->communicator()));
  Vector noise = layout_->model();
  for (double &value : noise.local())
    value = std::uniform_real_distribution(0., 1.)(generator);
  Vector rough = response_to(noise);

  for (const Constraint &constraint : constraints_)
  {
    Vector ones = layout_->model();
    Vector own_noise = layout_->model();
    for (const auto entry : constraint.entries)
    {
      ones.local()[entry] = 1;
      own_noise.local()[entry] = noise.local()[entry];
    }
    const auto of_constant = norms_by_component(response_to(ones));
    const auto of_noise = norms_by_component(response_to(own_noise));
    bool is_determined = false;
    for (int row = 0; row < layout_->n_components(); ++row)
      is_determined |= of_constant[row] > (row == constraint.component ? 1e-12
                                           : is_curved                 ? 1e-4
                                                                       : 1e-9) *
                                              of_noise[row];
    if (is_determined)
      throw InputError("The equations determine the constant in " + constraint.name +
                           " already, as an open outflow does for a pressure. Remove its mean "
                           "value.",
                       constraint.mean.where);

    const double sum = sum_over(constraint, rough);
    for (const auto entry : constraint.entries)
      rough.local()[entry] = std::abs(rough.local()[entry]);
    if (std::abs(sum) > (is_curved ? 1e-4 : 1e-11) * sum_over(constraint, rough))
      throw InputError("A mean value needs equations that add up to a condition on the data alone, "
                       "and those of " +
                           constraint.name +
                           " do not. Write its equation as a divergence, or fix its constant "
                           "with Dirichlet data.",
                       constraint.mean.where);
  }
  is_checked_ = true;
}
} // namespace stepwell::fem
