#include "fem/operator/lumping.h"

#include "fem/space/nodal_values.h"
#include "form/calculus/analysis.h"
#include "form/calculus/derivative.h"
#include "form/lowering/supports.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace stepwell::fem
{
namespace
{
using form::Symbol;

/// Row sums and diagonal of the consistent mass matrix of one component.
struct Masses
{
  Vector lumped;
  Vector diagonal;
  /// The first term that gives them.
  const WeakForm::Term *term = nullptr;
};

Masses masses_of(int component, const WeakForm &weak_form, QuadratureCache &quadrature)
{
  const DofLayout &layout = *quadrature.layout();
  const Symbol top =
      Symbol::unknown(component, weak_form.structure.order(weak_form.context.field_of(component)));
  Masses masses{layout.model()};
  double *diagonal = layout.start_sum(masses.diagonal);
  for (const auto &term : weak_form.terms)
  {
    const Slot value{component, 0};
    const form::Scalar slope = derivative(term.coefficient, top);
    if (top.order == 0 || term.test != value || slope.is_zero())
      continue;
    masses.term = masses.term ? masses.term : &term;
    // A factor that follows the state or the time is not known yet, and counts as one.
    const double scale = slope.depends(~form::on_parameters) ? 1 : evaluate(slope);
    masses.lumped.add(scale,
                      quadrature.integrals(term.measure.domain, component, term.measure.density));
    const Measure consistent{term.measure.domain};
    const BatchLists &batch_lists = quadrature.batch_lists(consistent);
    const auto &density = quadrature.constant_data(consistent, term.measure.density);
    for (std::size_t i = 0; i < batch_lists.size(); ++i)
      BilinearForm(batch_lists[i], {{value, value, scale, density[i]}}).add_diagonal(diagonal);
  }
  layout.compress(masses.diagonal, /*is_diagonal=*/true);
  return masses;
}

/// With the start of the advice.
std::string cause_of_no_mass(const WeakForm &weak_form, const WeakForm::Term &term,
                             const DofLayout &layout, std::size_t entry)
{
  const int degree = layout.degree(term.test.component);
  const form::Symmetry &symmetry = weak_form.context.symmetry;
  const double x = layout.discretization().points_of_entries()[entry * layout.dimension()];
  if (symmetry && degree > 1 && x <= symmetry.axis_radius)
    return "Above degree 1, the function of a node at radius 0 has no positive integral. Use "
           "degree 1, ";
  if (degree == 2 && !std::ranges::all_of(layout.shapes(), &ReferenceCell::is_tensor))
    return "The vertex functions of quadratic triangles and tetrahedra have no positive integral. "
           "Use degree 1, 'lagrange bubble' on triangles, or quadrilaterals and hexahedra, ";
  return "The coefficient of " + term.text +
         " vanishes there or varies too fast for this degree. Use degree 1 and a positive "
         "coefficient, ";
}
} // namespace

WeakForm::Term lumped(const WeakForm::Term &term, const WeakForm &weak_form,
                      const std::vector<Element> &elements)
{
  const auto is_nodal = [&](int component)
  {
    const form::Support &support = weak_form.context.support_of(component);
    return !support.is_global && !support.is_pointwise && !support.is_discontinuous;
  };
  const auto unknowns = form::field_symbols({term.coefficient});
  const auto any_unknown = [&](const auto &predicate)
  { return std::any_of(unknowns.begin(), unknowns.end(), predicate); };
  if (weak_form.context.support_of(term.test.component).is_by_moments &&
      holds_top_derivative(weak_form, term))
    throw InputError("The mass of a Raviart-Thomas or Nedelec field cannot be lumped, since it has "
                     "no nodes. Set lumped mass = false.",
                     term.where);
  // Only a field with nodes has a mass to lump.
  if (!overlap(term.part, Parts::rate | Parts::stored | Parts::reaction) ||
      !is_nodal(term.test.component) || term.measure.domain.has_two_sides() ||
      any_unknown([&](const Symbol &s) { return !is_nodal(s.index); }))
    return term;

  // The factor in space is integrated, since it may jump, or vanish at a node as a radius does.
  const form::Product uniform = factor_out(term.coefficient, form::on_time | form::on_parameters);
  const form::Product spatial = factor_out(uniform.rest, form::on_space | form::on_parameters);
  const auto degree_of = [&](int component)
  {
    const Element &element = elements[weak_form.context.field_of(component)];
    return ScalarElement{.degree = element.degree,
                         .has_bubble = element.family == Element::Family::lagrange_bubble}
        .code();
  };
  const int degree = degree_of(term.test.component);

  std::string obstacle;
  if (term.test.index > 0 || any_unknown([](const Symbol &s) { return s.direction >= 0; }))
    obstacle = "it holds a gradient";
  else if (any_unknown([&](const Symbol &s) { return degree_of(s.index) != degree; }))
    obstacle = "it couples fields of different degrees";
  else if (spatial.rest.depends(form::on_normal | form::on_cell_size))
    obstacle = "normal and cell_size have no value at a node";
  else if (term.part != Parts::reaction && jumps_with(spatial.rest, form::on_coordinates))
    obstacle = "it jumps in space, and the jump is not a factor of its own, as it is in (x < "
               "1)*c(u) or under dx(NAME)";
  // A hoop strain stays with the rest of its gradient.
  else if (weak_form.context.symmetry &&
           divides_by_radius(holds_top_derivative(weak_form, term) ? spatial.rest
                                                                   : term.coefficient))
    obstacle = "it divides by the radius, which may be zero at a node";
  if (obstacle.empty())
  {
    WeakForm::Term moved = term;
    moved.measure = {term.measure.domain, degree, spatial.factor};
    moved.coefficient = uniform.factor * spatial.rest;
    return moved;
  }
  if (holds_top_derivative(weak_form, term))
    throw InputError("The mass cannot be lumped because of the term " + term.text + ": " +
                         obstacle + ". Set lumped mass = false.",
                     term.where);
  return term;
}

void require_positive_masses(const WeakForm &weak_form, QuadratureCache &quadrature,
                             std::span<const std::uint32_t> dirichlet_entries)
{
  const DofLayout &layout = *quadrature.layout();
  for (int component = 0; component < layout.n_components(); ++component)
  {
    if (!layout.element(component).is_lagrange())
      continue;
    const Masses masses = masses_of(component, weak_form, quadrature);
    if (!masses.term)
      continue;
    const auto lumped = masses.lumped.local();
    const auto diagonal = masses.diagonal.local();
    // An equation may be written with the opposite sign throughout.
    const double sign = std::copysign(
        1, mpi::sum(std::accumulate(lumped.begin(), lumped.end(), 0.), layout.communicator()));
    const auto lists = [](std::span<const std::uint32_t> entries, std::uint32_t entry)
    { return std::binary_search(entries.begin(), entries.end(), entry); };

    const auto check = [&]
    {
      for (const auto entry : entries_of_component(layout, component))
      {
        const double round_off = 1e-8 * std::abs(diagonal[entry]);
        if (sign * lumped[entry] > round_off || lists(dirichlet_entries, entry) ||
            lists(layout.idle_entries(), entry))
          continue;
        throw InputError("The mass of " + weak_form.context.component_name(component) +
                             " cannot be lumped: the node at " +
                             point_of_entry_text(layout, entry) + " would get " +
                             (sign * lumped[entry] < -round_off ? "a negative" : "no") + " mass. " +
                             cause_of_no_mass(weak_form, *masses.term, layout, entry) +
                             "or set lumped mass = false.",
                         masses.term->where);
      }
    };
    mpi::collectively(layout.communicator(), check);
  }
}
} // namespace stepwell::fem
