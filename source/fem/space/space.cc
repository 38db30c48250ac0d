#include <stepwell/fem/space.h>

#include "fem/loop/vector_form.h"
#include "fem/space/differentiability.h"
#include "fem/space/discretization_of.h"
#include "fem/space/moments.h"
#include "fem/space/nodal_values.h"
#include "fem/space/space_data.h"
#include "form/calculus/derivative.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>

namespace stepwell
{
namespace
{
void require_nodes(const fem::SpaceData &space, const Field &field, const std::string &condition,
                   const Expression &value)
{
  const fem::ScalarElement &element =
      space.layout()->element(space.context().first_component(field.name()));
  if (element.family == fem::ScalarElement::Family::discontinuous && condition != "mean value")
    throw InputError("The field '" + field.name() +
                         "' is discontinuous, so it takes its boundary values g by terms of the "
                         "equation. For a flow b, add if(dot(b, normal) > 0, u, g)*dot(b, "
                         "normal)*v*ds. For a diffusion k, add k*(10*(degree + 1)^2/cell_size*(u - "
                         "g)*v - dot(grad(u), normal)*v - dot(grad(v), normal)*(u - g))*ds.",
                     value.location());
  if (element.is_by_moments() && condition != "Dirichlet data")
    throw InputError("The field '" + field.name() + "' takes no " + condition +
                         ". Dirichlet data hold the normal part of a Raviart-Thomas field and the "
                         "tangential part of a Nedelec field, and a global field can hold a mean.",
                     value.location());
  if (!element.is_in_core())
    throw InputError("The field '" + field.name() +
                         "' is global or lives at quadrature points, so it takes no " + condition +
                         ". Its own equation determines it.",
                     value.location());
}

/// Gives the unknowns of at() and integral() the values that they have in @p u, as a guess.
void guess_functionals(fem::SpaceData &space, double t, Vector &u)
{
  const std::vector<form::Term> terms = terms_of_functionals(space.context());
  for (const form::FunctionalLeaf &leaf : space.context().functionals)
  {
    const int component = space.context().first_component(leaf.text);
    fem::VectorForm equation(space.layout());
    for (const form::Term &term : terms)
      if (term.component == component && !term.domain.moves())
        equation.add(*space.quadrature(term.domain, space.quadrature_points(0)),
                     {{{component, 0}, term.coefficient}});
    Vector rows;
    equation.evaluate({t, {&u}}, rows);
    for (const auto entry : fem::entries_of_component(*space.layout(), component))
      u.local()[entry] = std::isfinite(rows.local()[entry]) ? -rows.local()[entry] : 0;
  }
}
} // namespace

Space::Space(const Mesh &mesh, std::vector<Element> elements)
    : data_(std::make_shared<fem::SpaceData>(mesh, std::move(elements)))
{
}

void Space::set_dirichlet(const Field &field, const std::vector<std::string> &boundaries,
                          const Expression &value)
{
  int component = data_->context().first_component(field.name());
  if (boundaries.empty())
    throw InputError("The Dirichlet condition of '" + field.name() +
                         "' names no boundary. The name of the whole boundary is \"boundary\".",
                     value.location());
  require_nodes(*data_, field, "Dirichlet data", value);
  try
  {
    data_->add_functionals(value);
    const auto entries = form::lower_dirichlet(value, data_->own(field), data_->context());
    if (data_->layout()->element(component).is_by_moments())
      data_->dirichlet().add(*data_->layout(), boundaries, component, entries,
                             {field.name(), value.location()});
    else
      for (const auto &entry : entries)
      {
        if (!entry.is_held.is_zero())
          data_->dirichlet().add(*data_->layout(), boundaries, component, {entry},
                                 {data_->context().component_name(component), value.location()});
        ++component;
      }
  }
  catch (const InputError &error)
  {
    throw error.at(value.location());
  }
  data_->note_condition(value);
}

void Space::set_normal(const Field &field, const std::vector<std::string> &boundaries,
                       const Expression &value)
{
  const form::Context &context = data_->context();
  require_nodes(*data_, field, "Normal condition", value);
  try
  {
    if (context.shape_of(data_->own(field)) != std::vector{context.dimension} || boundaries.empty())
      throw InputError("A Normal condition needs a vector with a component for each direction, and "
                       "the name of a boundary. Give '" +
                       field.name() + "' Dirichlet data instead.");
    data_->dirichlet().add_normal(
        *data_->layout(), boundaries, context.first_component(field.name()),
        lower_scalar(value, context,
                     {"The value of dot(" + field.name() + ", normal)",
                      form::on_coordinates | form::on_time | form::on_parameters}));
  }
  catch (const InputError &error)
  {
    throw error.at(value.location());
  }
  data_->note_condition(value);
}

void Space::set_mean_value(const Field &field, const Expression &value)
{
  require_nodes(*data_, field, "mean value", value);
  int component = data_->context().first_component(field.name());
  for (const form::Scalar &entry :
       lower_field_value(value, data_->own(field), data_->context(),
                         {"A mean value", form::on_time | form::on_parameters}))
    data_->mean_values()[component++] = {entry, value.location()};
  data_->note_condition(value);
}

const Mesh &Space::mesh() const
{
  return data_->layout()->discretization().mesh();
}

const std::vector<Element> &Space::elements() const
{
  return data_->elements();
}

const std::vector<Expression> &Space::conditions() const
{
  return data_->conditions();
}

std::size_t Space::size() const
{
  std::size_t sum = 0;
  for (int field = 0; field < std::ssize(data_->context().fields); ++field)
    sum += data_->size_of_field(field);
  return sum;
}

std::size_t Space::size(const Field &field) const
{
  const form::Context &context = data_->context();
  return data_->size_of_field(context.field_of(context.first_component(field.name())));
}

Vector Space::make_vector() const
{
  return data_->layout()->model();
}

Vector Space::interpolate(const std::vector<FieldValue> &values, double t,
                          const std::string &parameter) const
{
  const fem::DofLayout &layout = *data_->layout();

  Vector result = make_vector();
  for (const FieldValue &given : values)
  {
    int component = data_->context().first_component(given.field.name());
    const bool is_global = data_->context().support_of(component).is_global;
    const form::Role role{is_global ? "The initial value of a global field" : "An initial value",
                          (is_global ? 0 : form::on_coordinates) | form::on_time |
                              form::on_parameters};
    std::vector<form::Tape> tapes;
    for (const form::Scalar &entry :
         lower_field_value(given.value, data_->own(given.field), data_->context(), role))
    {
      if (!parameter.empty())
        fem::require_differentiable(entry, parameter, to_string(given.value),
                                    given.value.location());
      tapes.emplace_back(
          std::vector{parameter.empty() ? entry : parameter_derivative(entry, parameter)});
      const int leader = layout.leader(component++);
      if (layout.element(leader).is_by_moments() && std::ssize(tapes) < layout.dimension())
        continue;
      if (layout.element(leader).family == fem::ScalarElement::Family::discontinuous &&
          fem::holds_array(entry))
        fem::write_values_by_cells(layout, leader, tapes[0], t, result);
      else
        fem::write_interpolant(layout, leader, tapes, t, data_->dirichlet().entries(), result);
      tapes.clear();
      const auto entries = fem::entries_of_component(layout, leader);

      const auto require_finite = [&]
      {
        const auto written = result.local();
        for (const auto index : entries)
          if (!std::isfinite(written[index]) &&
              !layout.discretization().constraints().is_void(index))
            throw InputError(
                (parameter.empty() ? "The value " : "The derivative by '" + parameter + "' of ") +
                    to_string(given.value) + " for '" + given.field.name() + "' is not finite at " +
                    fem::point_of_entry_text(layout, index) +
                    ". Give that point its value with if(condition, a, b).",
                given.value.location());
      };
      mpi::collectively(layout.communicator(), require_finite);
    }
  }
  layout.distribute(result);
  layout.turn(result, -1);
  if (parameter.empty())
    guess_functionals(*data_, t, result);
  return result;
}

void Space::impose(int k, double t, Vector &u, const std::string &parameter) const
{
  data_->dirichlet().impose(*data_->layout(), k, t, u, parameter);
}

std::vector<std::string> Space::take_warnings() const
{
  return data_->dirichlet().take_warnings(*data_->layout());
}

void fem::turn(const Space &space, Vector &vector, double sign)
{
  space.data().layout()->turn(vector, sign);
}

std::shared_ptr<const fem::Discretization> fem::discretization_of(const Space &space)
{
  return space.data().layout()->shared_discretization();
}
} // namespace stepwell
