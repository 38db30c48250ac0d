#include "fem/space/space_data.h"

#include "fem/mesh/coordinates.h"
#include "fem/mesh/mesh_data.h"
#include "fem/space/pieces.h"
#include "form/lowering/supports.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <iterator>

namespace stepwell::fem
{
namespace
{
bool has_polynomials(const Element &element)
{
  return element.family != Element::Family::quadrature && element.family != Element::Family::global;
}

/// Of an element that has polynomials.
ScalarElement scalar_of(const Element &element, int axis)
{
  using Family = ScalarElement::Family;
  if (element.family == Element::Family::discontinuous)
    return {.degree = element.degree, .family = Family::discontinuous, .is_read_across = true};
  if (element.family == Element::Family::raviart_thomas)
    return {.degree = element.degree, .family = Family::raviart_thomas, .axis = axis};
  if (element.family == Element::Family::nedelec)
    return {.degree = element.degree, .family = Family::nedelec, .axis = axis};
  return {.degree = element.degree,
          .has_bubble = element.family == Element::Family::lagrange_bubble};
}

form::Support support_of(const Element &element, const Mesh &mesh)
{
  form::Support support{element.family == Element::Family::global,
                        element.family == Element::Family::quadrature, element.regions};
  support.is_by_moments = element.family == Element::Family::raviart_thomas ||
                          element.family == Element::Family::nedelec;
  support.is_discontinuous =
      support.is_by_moments || element.family == Element::Family::discontinuous;
  if (const Field &field = element.field;
      support.is_by_moments &&
      (field.shape() != Shape::vector || (field.size() > 0 && field.size() != mesh.dimension())))
    throw InputError("A Raviart-Thomas or Nedelec field is a vector with an entry for each "
                     "direction. Give '" +
                     field.name() + "' that shape, or another element.");
  std::vector<std::string> &regions = support.regions;
  if (regions.empty())
    return support;
  if (support.is_global)
    throw InputError(
        "The global field '" + element.field.name() +
        "' is one value for the whole mesh, and has no regions. Its terms say where it acts.");
  std::ranges::sort(regions);
  regions.erase(std::unique(regions.begin(), regions.end()), regions.end());

  const std::vector<std::uint32_t> cells = meshing::select_cells(*mesh.data(), regions);
  for (const Mesh::Part &part : mesh.regions())
    if (!mpi::any(!std::ranges::includes(cells, meshing::select_cells(*mesh.data(), {part.name})),
                  mesh.communicator()))
      support.covered.insert(support.covered.end(), {part.name, part.number});
  return support;
}
} // namespace

SpaceData::SpaceData(const Mesh &mesh, std::vector<Element> elements)
    : elements_(std::move(elements)), context_{.dimension = mesh.dimension(),
                                               .symmetry = meshing::symmetry_of(*mesh.data())}
{
  if (elements_.empty())
    throw InputError("A space needs at least one field.");
  for (const Element &element : elements_)
  {
    const Field &field = element.field;
    for (const Field &earlier : context_.fields)
      if (earlier.name() == field.name())
        throw InputError("Two fields are named '" + field.name() + "'. Give each its own name.");
    context_.fields.push_back(field);
    context_.supports.push_back(support_of(element, mesh));
    if (context_.symmetry && field.size() > 0 && has_polynomials(element))
      throw InputError("Round an axis or a centre, a gradient turns the entries of a vector or "
                       "tensor as directions, so '" +
                       field.name() +
                       "' cannot have a size of its own. Make each entry a scalar field.");
  }
  if (std::ranges::all_of(context_.supports,
                          [](const form::Support &support)
                          {
                            return !support.is_global && !support.is_pointwise &&
                                   !support.is_discontinuous && support.regions.empty();
                          }))
    context_.supports.clear();
  discretize(mesh);
}

void SpaceData::discretize(const Mesh &mesh)
{
  using Family = ScalarElement::Family;
  if (constexpr int most_components = 255; context_.n_components() > most_components)
    throw InputError("The fields have " + std::to_string(context_.n_components()) +
                     " components together, and at most 255 are possible.");
  ScalarElements scalars;
  for (int component = 0; component < context_.n_components(); ++component)
    if (const form::Support &support = context_.support_of(component); support.is_global)
      scalars.push_back({0, Family::global});
    else if (support.is_pointwise)
      scalars.push_back({quadrature_points(quadrature_points_) - 1, Family::quadrature,
                         support.regions,
                         fields_read_across_.contains(context_.field_of(component))});
    else
    {
      const int field = context_.field_of(component);
      ScalarElement &scalar = scalars.emplace_back(scalar_of(
          elements_[field], component - context_.first_component(context_.fields[field].name())));
      scalar.regions = support.regions;
      scalar.is_read_across |= fields_read_across_.contains(field);
    }
  if (!layout_ || scalars != layout_->discretization().elements())
    move_to(Discretization::with_elements(mesh, scalars));
}

void SpaceData::add_functionals(const Expression &expression)
{
  context_ = with_functionals(expression, context_);
  discretize(Mesh(layout_->discretization().mesh()));
}

void SpaceData::read_across(const std::vector<form::Scalar> &scalars)
{
  for (const form::Symbol &symbol : form::field_symbols(scalars))
    if (symbol.side < 0)
      fields_read_across_.insert(context_.field_of(symbol.index));
  discretize(Mesh(layout_->discretization().mesh()));
}

void SpaceData::set_quadrature_points(int choice)
{
  quadrature_points_ = quadrature_points(choice);
  discretize(Mesh(layout_->discretization().mesh()));
}

void SpaceData::take_frames()
{
  if (dirichlet_.frames().fields.empty() && layout_->frames().fields.empty())
    return;
  DofLayout::Past past = layout_->past();
  layout_ = std::make_shared<DofLayout>(layout_->shared_discretization(), dirichlet_.frames());
  layout_->past() = std::move(past);
  quadratures_.clear();
}

const Field &SpaceData::own(const Field &field) const
{
  return context_.fields[context_.field_of(context_.first_component(field.name()))];
}

void SpaceData::move_to(std::shared_ptr<const Discretization> discretization)
{
  layout_ = std::make_shared<DofLayout>(std::move(discretization));
  quadratures_.clear();
  locator_.reset();
  Pieces::follow(layout_->shared_discretization());
  cells_of_regions_.clear();
  dirichlet_.move_to(*layout_);
  take_frames();

  std::vector<std::uint8_t> field_of_component(layout_->n_components());
  for (int component = 0; component < layout_->n_components(); ++component)
    field_of_component[component] = context_.field_of(component);
  std::vector<double> sizes(context_.fields.size());
  field_of_entries_.clear();
  for (const auto component : layout_->discretization().component_of_entries())
    ++sizes[field_of_entries_.emplace_back(field_of_component[component])];
  for (const auto entry : layout_->idle_entries())
    sizes[field_of_entries_[entry]] -=
        layout_->discretization().constraints().is_void(entry) ? 1 : 0;
  mpi::sum(sizes, layout_->communicator());
  field_sizes_.assign(sizes.begin(), sizes.end());
  ++revision_;
}

bool SpaceData::choose_dirichlet_entries(double t)
{
  const bool changed = dirichlet_.choose_entries(*layout_, t);
  revision_ += changed ? 1 : 0;
  if (changed)
    take_frames();
  return changed;
}

void SpaceData::note_condition(const Expression &value)
{
  conditions_.push_back(value);
  take_frames();
  ++revision_;
}

int SpaceData::quadrature_points(int choice) const
{
  constexpr int most = 20;
  if (choice < 0 || choice > most)
    throw InputError("There cannot be " + std::to_string(choice) +
                     " quadrature points a direction. Choose from 1 to 20.");
  // A mass matrix is exact with degree + 1 points under the density x, but not under x^2.
  const bool is_spherical = context_.symmetry.kind == form::Symmetry::Kind::spherical;
  int highest = 1;
  for (const Element &element : elements_)
    if (has_polynomials(element))
      highest = std::max(highest, scalar_of(element, 0).polynomial_degree(context_.dimension));
  return choice > 0 ? choice : highest + (is_spherical ? 2 : 1);
}
} // namespace stepwell::fem
