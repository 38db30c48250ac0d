#include "fem/functionals/adjoint/transposed_operator.h"

#include "algebra/trace.h"
#include "form/calculus/derivative.h"
#include "form/lowering/supports.h"
#include "support/stopwatch.h"

#include <stepwell/ode/time_options.h>

#include <algorithm>
#include <utility>

namespace stepwell::fem
{
using form::Scalar;
using form::Symbol;

namespace
{
OperatorParts &parts_of(FiniteElementOperator &equations)
{
  auto *const parts = dynamic_cast<OperatorParts *>(&equations);
  if (parts == nullptr)
    throw InputError("The adjoint is derived from a weak form, so it needs the very operator that "
                     "make_operator() has given. Use that, or forward sensitivities.");
  return *parts;
}

std::vector<Scalar> scalars_in(const WeakForm::Term &term)
{
  std::vector<Scalar> scalars = term.measure.domain.point;
  scalars.insert(scalars.end(), {term.coefficient, term.measure.density});
  return scalars;
}

WeakForm transposed(WeakForm weak_form)
{
  for (WeakForm::Entry &entry : weak_form.entries)
    std::swap(entry.test, entry.trial);
  return weak_form;
}

bool is_symmetric(const WeakForm &weak_form)
{
  const int n_fields = static_cast<int>(weak_form.structure.fields.size());
  for (const Parts part : {Parts::rate, Parts::stiff, Parts::explicit_part, Parts::reaction,
                           Parts::stored, Parts::stored_rate})
    for (int k = 0; k <= weak_form.structure.order(); ++k)
      for (int pair = 0; pair < n_fields * n_fields; ++pair)
        if (pair / n_fields <= pair % n_fields &&
            !weak_form.is_symmetric(part, k, pair / n_fields, pair % n_fields))
          return false;
  return true;
}
} // namespace

void collect(const DofLayout &layout, Vector &weights)
{
  layout.require_layout(weights);
  layout.discretization().constraints().move_to_masters(algebra::with_ghosts(weights), false);
  algebra::export_ghosts(weights);
}

std::vector<Scalar> TransposedOperator::scalars_of(FiniteElementOperator &equations)
{
  SpaceData &space = equations.space().data();
  std::vector<Scalar> scalars = space.dirichlet().values();
  for (const auto &[component, mean] : space.mean_values())
    scalars.push_back(mean.value);
  for (const WeakForm::Term &term : parts_of(equations).weak_form().terms)
    std::ranges::copy(scalars_in(term), std::back_inserter(scalars));
  return scalars;
}

TransposedOperator::TransposedOperator(FiniteElementOperator &equations, Controls &controls)
    : equations_(equations), parts_(parts_of(equations)), controls_(controls)
{
  const WeakForm &weak_form = parts_.weak_form();
  const DirichletData &dirichlet = equations.space().data().dirichlet();
  if (const std::vector<Scalar> calls = controls.calls_in(dirichlet.values()); !calls.empty())
    throw InputError(
        "The adjoint has no derivative by the array '" + Controls::name_of(calls[0]) +
        "', since it stands in Dirichlet data. Impose those by a term of the equation, "
        "such as h*(u - g)*v*ds with a large h.");
  boundary_parameters_ = controls.parameters_in(dirichlet.values());

  const auto read = [&](const Scalar &scalar)
  {
    for (const Symbol &unknown : symbols_of(scalar, form::on_unknowns))
      orders_read_ |= 1U << unknown.order;
  };
  for (const WeakForm::Term &term : weak_form.terms)
  {
    if (!term.of_stored)
      controls.require_differentiable(term.coefficient * term.measure.density, term.text,
                                      term.where);
    if (term.test.index > 0 && controls.stand_in(term.measure.domain.point))
      throw InputError("The term " + term.text +
                           " has no derivative by the position of its point. Write it as two "
                           "opposite sources.",
                       term.where);
    if (!is_linear(term) || term.coefficient.depends(form::on_previous) ||
        controls.stand_in(scalars_in(term)))
      read(term.coefficient);
  }
  for (const WeakForm::Entry &entry : weak_form.entries)
    read(entry.data);

  if (const std::optional<WeakForm> &stand_in = parts_.preconditioning_form())
  {
    for (const WeakForm::Entry &entry : stand_in->entries)
      read(entry.data);
    stand_in_ = transposed(*stand_in);
  }
  if (!dirichlet.ties().empty() || !is_symmetric(weak_form))
    form_ = transposed(weak_form);
}

TransposedOperator::Caches &TransposedOperator::caches()
{
  const std::uint64_t revision = equations_.revision();
  if (caches_ && caches_->revision == revision)
    return *caches_;
  caches_ = std::make_unique<Caches>(Caches{revision, parts_.mean_values().pinned_entries()});
  std::ranges::copy(equations_.dirichlet_entries(), std::back_inserter(caches_->fixed));
  std::ranges::sort(caches_->fixed);
  return *caches_;
}

Linearizer &TransposedOperator::linearizer()
{
  if (!form_)
    return parts_.linearizer();
  Caches &own = caches();
  if (!own.linearizer)
  {
    own.linearizer.emplace(*form_, parts_.linearizer());
    if (stand_in_)
      own.stand_in.emplace(*stand_in_, parts_.linearizer());
  }
  return *own.linearizer;
}

std::shared_ptr<const LinearOperator>
TransposedOperator::jacobian(Parts parts, const Weights &weights, double t, const Derivatives &u)
{
  const Structure &structure = parts_.weak_form().structure;
  Weights swapped = weights;
  for (int k = 0; k <= structure.order(); ++k)
    for (int i = 0; i < std::ssize(structure.fields); ++i)
      for (int j = 0; j < std::ssize(structure.fields); ++j)
        swapped(k, i, j) = weights(k, j, i);
  if (!form_)
    return equations_.jacobian(parts, swapped, t, u);
  const Stopwatch stopwatch(equations_.statistics().evaluation_seconds);
  Linearizer &own = linearizer();
  return own.jacobian(parts, swapped, t, u, caches_->stand_in ? &*caches_->stand_in : nullptr);
}

void TransposedOperator::clear_fixed(Vector &vector)
{
  algebra::clear_entries(vector, caches().fixed);
  algebra::clear_entries(vector, equations_.idle_entries());
}

void TransposedOperator::normalize(double t, Vector &weights, int objective)
{
  SpaceData &space = equations_.space().data();
  collect(*space.layout(), weights);
  for (const auto &[component, total] : parts_.mean_values().normalize_transposed(weights))
  {
    const Scalar &mean = space.mean_values().at(component).value;
    for (const std::string &parameter : controls_.parameters_in({mean}))
      controls_.add_once(parameter, total * evaluate(parameter_derivative(mean, parameter), t),
                         objective);
  }
}

Scalar TransposedOperator::weighted(const WeakForm::Term &term) const
{
  const Scalar product =
      term.coefficient * Symbol{Symbol::Kind::variation, term.test.component, 0,
                                term.test.index - 1, term.test.is_outside ? -1 : 0};
  Scalar sum = product;
  for (int axis = 0; axis < std::ssize(term.measure.domain.point); ++axis)
    if (const Scalar shift = controls_.displacement(term.measure.domain.point[axis]);
        !shift.is_zero())
      sum += shift * space_derivative(product, axis);
  return sum;
}

/// Node i weighs the integral of density * phi_i. So the sum over the nodes is the integral of the
/// density times the interpolant of what stands at them.
TransposedOperator::Density TransposedOperator::density_of(const WeakForm::Term &term)
{
  QuadratureCache &quadrature = parts_.quadrature();
  const std::shared_ptr<const DofLayout> &layout = quadrature.layout();
  if (!layout->frames().fields.empty())
    throw InputError("Beside a Normal condition, the adjoint has no derivative by what stands in "
                     "the lumped term " +
                         term.text + ". Set 'lumped mass = false'.",
                     term.where);
  const Measure &measure = term.measure;
  const int component = layout->nodes(measure.lumped_degree).begin()->first;
  Density density{component, VectorForm(layout), quadrature.integrals(measure.domain, component, 1),
                  Pullback(layout, controls_)};
  density.at_nodes.add(quadrature.batch_lists({measure.domain, measure.lumped_degree}),
                       {{Slot{component, 0}, weighted(term)}});
  density.of_density.add(quadrature.batch_lists({measure.domain}),
                         measure.density * Symbol::variation(component));
  return density;
}

TransposedOperator::Compiled TransposedOperator::compile(Parts parts)
{
  QuadratureCache &quadrature = parts_.quadrature();
  Compiled compiled{Pullback(quadrature.layout(), controls_)};
  std::list<std::pair<Measure, Scalar>> sums;
  for (const WeakForm::Term &term : parts_.weak_form().terms)
  {
    if (!is_among(term, parts) ||
        !(term.coefficient.depends(form::on_vectors) || controls_.stand_in(scalars_in(term))))
      continue;
    if (controls_.stand_in({term.measure.density}))
      compiled.densities.push_back(density_of(term));
    if (term.measure.domain.moves())
    {
      compiled.moving.push_back(term);
      continue;
    }
    const auto sum = std::ranges::find(sums, term.measure, &std::pair<Measure, Scalar>::first);
    (sum != sums.end() ? *sum : sums.emplace_back(term.measure, 0)).second += weighted(term);
  }
  for (auto &[measure, integrand] : sums)
  {
    quadrature.lower_rules({{&measure, integrand}});
    compiled.fixed.add(quadrature.batch_lists(measure), integrand);
  }
  return compiled;
}

void TransposedOperator::add_rows(Parts parts, double t, const Derivatives &u,
                                  const Vector &weights, Outputs outputs)
{
  ++equations_.statistics().residual_evaluations;
  const Stopwatch stopwatch(equations_.statistics().evaluation_seconds);
  std::map<Parts, Compiled> &known = caches().compiled;
  Compiled &compiled =
      known.contains(parts) ? known.at(parts) : known.emplace(parts, compile(parts)).first->second;
  if (parts_.linearizer().has_matrices(parts))
    for (std::size_t k = 0; k < outputs.by_order.size(); ++k)
      if (Vector *const sum = std::exchange(outputs.by_order[k], nullptr))
      {
        Derivatives direction(k + 1);
        direction[k] = &weights;
        if (sum->size() == 0)
          sum->reinit(weights);
        linearizer().add_products(parts, t, direction, *sum);
      }

  const Arguments arguments{t, u, {&weights}};
  compiled.fixed.run(arguments, outputs);
  if (outputs.objective < 0)
    return;
  const Outputs of_controls{.objective = outputs.objective};
  for (Density &density : compiled.densities)
  {
    Vector values;
    density.at_nodes.evaluate(arguments, values);
    std::ranges::transform(values.local(), density.volumes.local(), values.local().begin(),
                           [](double value, double volume)
                           { return volume != 0 ? value / volume : 0; });
    density.of_density.run({t, {}, {&values}}, of_controls);
  }
  SpaceData &space = equations_.space().data();
  for (const WeakForm::Term &term : compiled.moving)
  {
    const form::Domain &domain = term.measure.domain;
    Coordinates point{};
    std::ranges::transform(domain.point, point.begin(),
                           [&](const Scalar &x) { return evaluate(x, t); });
    Pullback source(space.layout(), controls_);
    if (const auto found = space.at_point(point, domain.within, /*is_measure=*/true))
      source.add(*found, weighted(term));
    source.run(arguments, of_controls);
  }
}

void TransposedOperator::residual(Parts parts, double t, const Derivatives &u, Vector weights,
                                  const Outputs &outputs)
{
  parts_.mean_values().project_transposed(weights);
  algebra::clear_entries(weights, equations_.dirichlet_entries());
  const DirichletData &dirichlet = equations_.space().data().dirichlet();
  if (form_ && !dirichlet.ties().empty())
  {
    Vector of_ties = equations_.make_vector();
    for (const std::uint32_t entry : dirichlet.tied_entries())
      std::swap(of_ties.local()[entry], weights.local()[entry]);
    if (overlap(parts, Parts::stiff))
      add_rows(tied_rows, t, u, of_ties, outputs);
  }
  add_rows(parts, t, u, weights, outputs);
}

void TransposedOperator::reactions(double t, const Derivatives &u, Vector weights,
                                   const Outputs &outputs)
{
  equations_.space().data().layout()->turn(weights, -1);
  add_rows(Parts::all, t, u, weights, outputs);
}

void TransposedOperator::require_uniform(std::size_t index)
{
  if (!form::is_global(parts_.form_features().argument_of(index), parts_.weak_form().context))
    throw OptionError("Sensitivities/method",
                      "The term " + equations_.features()->switches()[index].term +
                          " has switched at all points at once, but a control may make it sweep "
                          "through space, and the adjoint cannot tell. Let it switch on a value "
                          "from at() or integral(), smooth it with tanh, or use forward "
                          "sensitivities.");
}

void TransposedOperator::argument(std::size_t index, double t, const Derivatives &u, double weight,
                                  const Outputs &outputs)
{
  QuadratureCache &quadrature = parts_.quadrature();
  Pullback pullback(quadrature.layout(), controls_);
  pullback.add(quadrature.batch_lists({{.kind = form::Domain::Kind::none}}),
               weight * parts_.form_features().argument_of(index));
  pullback.run({t, u}, outputs);
}
} // namespace stepwell::fem
