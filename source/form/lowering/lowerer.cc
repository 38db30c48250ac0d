#include "form/lowering/lowerer.h"

#include "form/calculus/analysis.h"
#include "form/calculus/eigenvalues.h"
#include "form/calculus/tensor_algebra.h"
#include "form/expression/grammar.h"
#include "form/expression/random.h"
#include "form/graph/limits.h"
#include "form/graph/node.h"
#include "form/graph/traversal.h"
#include "form/lowering/supports.h"

#include <algorithm>
#include <map>
#include <numbers>
#include <utility>

namespace stepwell::form
{
namespace
{
const char *name_of(Dependence kinds)
{
  return (kinds & on_tests) != 0         ? "a test function"
         : (kinds & on_measures) != 0    ? "a measure"
         : (kinds & on_unknowns) != 0    ? "a field"
         : (kinds & on_previous) != 0    ? "previous()"
         : (kinds & on_normal) != 0      ? "the normal"
         : (kinds & on_cell_size) != 0   ? "cell_size, or a gradient along a surface"
         : (kinds & on_coordinates) != 0 ? "the position"
         : (kinds & on_time) != 0        ? "time"
         : (kinds & on_inputs) != 0      ? "a monitor"
                                         : "a parameter";
}

Dependence dependence_of(const Tensor &tensor)
{
  Dependence kinds = 0;
  for (const Scalar &entry : tensor.entries)
    kinds |= entry.node().dependence;
  return kinds;
}

bool has_second_derivatives(const Tensor &tensor)
{
  return std::ranges::any_of(symbols_of(tensor.entries, on_unknowns | on_variations | on_tests),
                             [](const Symbol &symbol)
                             { return is_second_direction(symbol.direction); });
}

Hoops hoops_of(const Context &context)
{
  std::vector<int> vectors;
  for (const Field &field : context.fields)
    if (field.shape() == Shape::vector && field.size() == 0)
      vectors.push_back(context.first_component(field.name()));
  return {context.dimension, context.symmetry, std::move(vectors)};
}
} // namespace

Lowerer::Lowerer(Context context, Functionals functionals)
    : context_(std::move(context)), functionals_(functionals),
      calculus_(context_.dimension, hoops_of(context_), context_.symmetry.is_tangential),
      short_vectors_(context_.dimension)
{
}

const Tensor &Lowerer::operator()(const Expression &expression)
{
  visit_upwards(
      expression.syntax(), [&](const Syntax &syntax) { return values_.contains(&syntax); },
      [&](const Syntax &syntax) { visit(syntax); });
  return values_.at(&expression.syntax());
}

const Tensor &Lowerer::operator()(const Expression &expression, const Role &role)
{
  const Tensor &value = (*this)(expression);
  if (const Dependence excess = dependence_of(value) & ~role.allowed)
  {
    const Syntax &part = culprit(expression.syntax(), excess);
    throw error_at(part, role.name + " cannot depend on " +
                             name_of(dependence_of(values_.at(&part)) & excess) + ".");
  }
  return value;
}

void Lowerer::visit(const Syntax &syntax)
{
  Tensor value;
  if (is_functional(syntax.construct))
    value = functional(syntax);
  else if (syntax.construct == Construct::point_measure ||
           (syntax.construct == Construct::measure && syntax.name == "dp"))
  {
    if (functionals_ == Functionals::collected && syntax.names.empty())
      throw error_at(syntax, "dp() stands only in an equation. In a monitor, write at(e, x, y).");
    value = measure({Domain::Kind::point, syntax.names,
                     syntax.names.empty() ? point(syntax, 0) : std::vector<Scalar>()});
  }
  else
    try
    {
      value = lower(syntax);
    }
    catch (const InputError &error)
    {
      throw error_at(syntax, error.what());
    }
  if (syntax.construct >= Construct::grad && syntax.construct <= Construct::diff &&
      !context_.supports.empty())
    drop_slopes_of_constants(syntax, value);
  check_linearity(syntax, value);
  if (!second_derivative_ && syntax.construct >= Construct::grad &&
      syntax.construct <= Construct::diff && has_second_derivatives(value))
  {
    if (context_.symmetry)
      throw error_at(syntax, "Round an axis or a centre, fields have no second space derivatives. "
                             "Integrate by parts, or leave them out of a stabilisation.");
    second_derivative_ = &syntax;
  }
  if ((n_entries_ += value.entries.size()) > limits::lowered_entries)
    throw error_at(syntax, "The parts of this expression have more than the limit of " +
                               std::to_string(limits::lowered_entries) + " entries together.");
  values_.emplace(&syntax, std::move(value));
}

Tensor Lowerer::lower(const Syntax &syntax)
{
  std::vector<const Tensor *> operands;
  operands.reserve(syntax.operands.size());
  for (const Expression &operand : syntax.operands)
    operands.push_back(&values_.at(&operand.syntax()));
  // Beside a term that has a measure, one in global fields gets its own.
  std::deque<Tensor> storage;
  const bool is_choice = syntax.operation == Operation::select;
  if ((is_choice || syntax.operation == Operation::add ||
       syntax.operation == Operation::subtract) &&
      std::ranges::any_of(operands,
                          [](const Tensor *a) { return (dependence_of(*a) & on_measures) != 0; }))
    for (std::size_t i = is_choice ? 1 : 0; i < operands.size(); ++i)
      if (operands[i]->shape.empty() && !operands[i]->entries[0].depends(on_measures))
        operands[i] = &storage.emplace_back(scalar_tensor(with_measure(operands[i]->entries[0])));

  // Each integrand is cut down to where its own fields live, so it must stay apart from the others.
  if (syntax.operation == Operation::multiply &&
      std::ranges::any_of(context_.supports,
                          [](const Support &support) { return !support.regions.empty(); }))
    for (const Tensor *&operand : operands)
      if (const auto symbol = operand->entries[0].symbol();
          operand->shape.empty() && symbol && symbol->kind == Symbol::Kind::measure)
      {
        operand = &storage.emplace_back(
            scalar_tensor(Symbol{symbol->kind, static_cast<int>(domains_.size())}));
        domains_.push_back(Domain(domains_[symbol->index]));
      }

  if (!context_.symmetry || operands.empty())
    return apply(syntax, operands);

  std::vector<const Tensor *> lengthened = operands;
  short_vectors_.lengthen(syntax, lengthened, storage);
  Tensor value = apply(syntax, lengthened);
  short_vectors_.shorten(syntax, operands, value,
                         [&](const Scalar &entry) {
                           return under({}, expanded(scalar_tensor(entry)).entries[0]).is_zero();
                         });
  return value;
}

Tensor Lowerer::apply(const Syntax &syntax, const std::vector<const Tensor *> &operands)
{
  const auto a = [&]() -> const Tensor & { return *operands.front(); };
  const auto b = [&]() -> const Tensor & { return *operands.back(); };

  switch (syntax.construct)
  {
  case Construct::number:
    return scalar_tensor(syntax.value);
  case Construct::built_in:
    return built_in(syntax);
  case Construct::field:
    return field(syntax, Symbol::Kind::unknown);
  case Construct::test:
    return field(resolved(syntax.operands[0]).syntax(), Symbol::Kind::test);
  case Construct::parameter:
    return scalar_tensor(Scalar(*Parameter::from(Expression(syntax.shared_from_this()))));
  case Construct::measure:
    if (syntax.name == "dS")
      return measure({Domain::Kind::interior, syntax.names});
    if (syntax.name == "interface")
    {
      if (syntax.names.size() != 2 || syntax.names[0] == syntax.names[1])
        throw InputError("interface() takes the names of two different regions.");
      return measure({Domain::Kind::interface, syntax.names});
    }
    return measure(
        {syntax.name == "dx" ? Domain::Kind::cell : Domain::Kind::boundary, syntax.names});
  case Construct::pointwise:
    return operate(syntax.operation, operands, spelling(syntax));
  case Construct::call:
  {
    if (syntax.function->takes_entries())
      return scalar_tensor(call(syntax.function, a().entries));
    std::vector<Scalar> arguments;
    arguments.reserve(operands.size());
    for (const Tensor *operand : operands)
      arguments.push_back(only_entry(*operand, "'" + spelling(syntax) + "'"));
    return scalar_tensor(call(syntax.function, std::move(arguments)));
  }
  case Construct::list:
    return stack(operands);
  case Construct::entry:
    return row(a(), syntax.index);
  case Construct::dot:
    return dot(a(), b());
  case Construct::inner:
    return scalar_tensor(inner(a(), b()));
  case Construct::cross:
    return cross(a(), b());
  case Construct::outer:
    return outer(a(), b());
  case Construct::transpose:
    return transpose(a());
  case Construct::trace:
    return scalar_tensor(trace(a()));
  case Construct::det:
    return scalar_tensor(determinant(a()));
  case Construct::inverse:
    return inverse(a());
  case Construct::eigenvalues:
    return eigenvalues(a());
  case Construct::random:
    return scalar_tensor(random_value(only_entry(a(), "'random'"), context_.dimension));
  case Construct::norm:
    return scalar_tensor(norm(a()));
  case Construct::dt:
    return dt(a());
  case Construct::dtt:
    return dt(dt(a()));
  case Construct::grad:
    return calculus_.grad(a());
  case Construct::sym_grad:
    return calculus_.sym_grad(a());
  case Construct::div:
    return calculus_.div(a());
  case Construct::curl:
    return calculus_.curl(a());
  case Construct::laplacian:
    return calculus_.div(calculus_.grad(a()));
  case Construct::diff:
    return calculus_.diff(expanded(a()), expanded(b()));
  case Construct::previous:
  {
    Tensor value = expanded(a());
    for (Scalar &entry : value.entries)
      entry = at_previous_step(
          functionals_ == Functionals::solved ? context_.with_functionals_solved(entry) : entry);
    return value;
  }
  case Construct::inside:
    return on_sides(a(), 1, 0);
  case Construct::outside:
    return on_sides(a(), 0, 1);
  case Construct::jump:
    return on_sides(a(), 1, -1);
  case Construct::avg:
    return on_sides(a(), 0.5, 0.5);
  default: // a reference
    return a();
  }
}

Tensor Lowerer::dt(Tensor a)
{
  Tensor by_chain_rule = calculus_.dt(expanded(a));
  if (stored_ == nullptr)
    return by_chain_rule;
  for (Scalar &entry : a.entries)
    entry = stored_->dt(entry);
  return a;
}

Tensor Lowerer::on_sides(const Tensor &a, double inner, double outer) const
{
  Tensor value = expanded(a);
  for (Scalar &entry : value.entries)
    entry = inner * on_side(entry, 1, context_.dimension) +
            outer * on_side(entry, -1, context_.dimension);
  return value;
}

void Lowerer::drop_slopes_of_constants(const Syntax &syntax, Tensor &value) const
{
  std::map<Symbol, Scalar> zeros;
  for (const Symbol &symbol : field_symbols(value.entries))
  {
    const bool is_slope = symbol.direction >= 0 && symbol.direction <= second_direction(2, 2);
    if (is_slope && context_.support_of(symbol.index).is_pointwise)
      throw error_at(syntax, "The field '" +
                                 context_.fields[context_.field_of(symbol.index)].name() +
                                 "' has values at the quadrature points alone, and so no gradient. "
                                 "Integrate by parts, or give it a Lagrange element.");
    if (is_slope && context_.support_of(symbol.index).is_global)
      zeros[symbol] = 0;
  }
  for (Scalar &entry : value.entries)
    entry = zeros.empty() ? entry : substitute(entry, zeros);
}

Scalar Lowerer::with_measure(const Scalar &term)
{
  return term.depends(on_tests) && is_global(term, context_)
             ? term * measure({Domain::Kind::none}).entries[0]
             : term;
}

Tensor Lowerer::expanded(Tensor a) const
{
  if (stored_ != nullptr)
    for (Scalar &entry : a.entries)
      entry = stored_->expand(entry);
  return a;
}

Tensor Lowerer::built_in(const Syntax &syntax) const
{
  const std::string &name = syntax.name;
  const int dimension = context_.dimension;
  if (name == "t")
    return scalar_tensor(Symbol::time());
  if (name == "pi")
    return scalar_tensor(std::numbers::pi);
  if (name == "cell_size")
    return scalar_tensor(Symbol::cell_size());
  if (name == "cell_volume" || name == "face_area")
    return scalar_tensor(name == "face_area" ? Symbol::face_area() : Symbol::cell_volume());
  if (name == "identity")
    return unit_matrix(context_.symmetry ? 3 : dimension);
  if (name == "free")
    throw InputError("'free' stands only as a whole entry of Dirichlet data, as in [0, free], or "
                     "as a branch of if() there.");
  if (name == "normal")
  {
    Tensor normal{{dimension}, {}};
    for (int axis = 0; axis < dimension; ++axis)
      normal.entries.emplace_back(Symbol::normal(axis));
    return normal;
  }
  const int axis = name[0] - 'x';
  if (axis >= dimension)
    throw InputError("The mesh is " + std::to_string(dimension) + "D, so there is no " + name +
                     ".");
  return scalar_tensor(Symbol::coordinate(axis));
}

Tensor Lowerer::field(const Syntax &syntax, Symbol::Kind kind) const
{
  if (syntax.construct != Construct::field)
    throw InputError("This needs the name of a field.");
  const int first = context_.first_component(syntax.name);
  const Field &known = context_.fields[context_.field_of(first)];
  if (known.shape() != static_cast<Shape>(syntax.index) || known.size() != syntax.value)
    throw InputError("The field '" + syntax.name + "' has another shape here than in the space.");

  Tensor value{context_.shape_of(known), {}};
  for (const int i : context_.components_of_entries(known))
    value.entries.emplace_back(Symbol{kind, first + i});
  return value;
}

Tensor Lowerer::measure(Domain domain)
{
  if (domain.kind != Domain::Kind::interface)
    std::sort(domain.names.begin(), domain.names.end());
  domain.names.erase(std::unique(domain.names.begin(), domain.names.end()), domain.names.end());
  const int index =
      static_cast<int>(std::find(domains_.begin(), domains_.end(), domain) - domains_.begin());
  if (index == std::ssize(domains_))
  {
    if (domains_.size() >= limits::domains)
      throw InputError("This form has more than the limit of " + std::to_string(limits::domains) +
                       " different measures.");
    domains_.push_back(std::move(domain));
  }
  return scalar_tensor(Symbol{Symbol::Kind::measure, index});
}

void Lowerer::check_linearity(const Syntax &syntax, const Tensor &value) const
{
  for (const Scalar &entry : value.entries)
  {
    const bool in_measures = entry.node().in_measures == Degree::other;
    if (!in_measures && entry.node().in_tests != Degree::other)
      continue;

    const Dependence kind = in_measures ? on_measures : on_tests;
    const bool is_choice = syntax.operation == Operation::select;
    if (syntax.operation == Operation::add || syntax.operation == Operation::subtract ||
        (is_choice && !holds(syntax.operands[0].syntax(), kind)))
      for (std::size_t i = is_choice ? 1 : 0; i < syntax.operands.size(); ++i)
        if (const Syntax &term = syntax.operands[i].syntax();
            !holds(term, kind) && !(in_measures && holds(term, on_tests) &&
                                    is_global(values_.at(&term).entries[0], context_)))
          throw error_at(
              term, in_measures
                        ? "This term has no measure. Multiply it by dx or ds, or put "
                          "the sum in parentheses before its measure." +
                              std::string(context_.supports.empty()
                                              ? ""
                                              : " A term needs none only if all its fields are "
                                                "global: take the others by at() or integral().")
                        : "This term has no test function, so the form is not linear "
                          "in it. Every term needs one.");
    throw error_at(syntax, in_measures ? "A term must be its integrand times exactly one measure. "
                                         "Here there are two measures, or one is not a factor."
                                       : "This is not linear in the test function. A term holds "
                                         "exactly one, and only as a factor.");
  }
}

void Lowerer::require_measure(const Expression &form)
{
  const std::vector<Scalar> &entries = values_.at(&form.syntax()).entries;
  if (std::any_of(entries.begin(), entries.end(),
                  [&](const Scalar &entry)
                  { return !entry.is_zero() && !with_measure(entry).depends(on_measures); }))
    throw error_at(form.syntax(), "This has no measure. Multiply it by dx to integrate over the "
                                  "cells, or by ds for the boundary.");
}

Tensor Lowerer::at_points(const Expression &expression) const
{
  Tensor value = values_.at(&expression.syntax());
  try
  {
    std::ranges::for_each(value.entries, require_no_side);
    std::ranges::for_each(value.entries, require_no_face_area);
  }
  catch (const InputError &error)
  {
    throw error_at(expression.syntax(), error.what());
  }
  try
  {
    for (Scalar &entry : value.entries)
      entry = calculus_.hoops().resolved(entry, Hoops::Where::points);
  }
  catch (const InputError &error)
  {
    throw error_at(expression.syntax(),
                   std::string("The value on the axis cannot be found. ") + error.what());
  }
  return value;
}

Scalar Lowerer::under(const Domain &domain, const Scalar &value) const
{
  return calculus_.hoops().resolved(value, domain.kind == Domain::Kind::cell ? Hoops::Where::cells
                                                                             : Hoops::Where::faces);
}

std::vector<Integrand> Lowerer::integrands(const Scalar &sum, const Syntax &origin,
                                           const Syntax &form)
{
  std::vector<Integrand> parts;
  for (const Symbol &symbol : symbols_of(sum, on_measures))
  {
    const Domain &domain = domains_[symbol.index];
    const Integrand part{domain, under(domain, derivative(sum, symbol))};
    if (domain.kind != Domain::Kind::boundary && !domain.has_two_sides() &&
        part.value.depends(on_normal))
      throw error_at(culprit(holds(origin, on_normal) ? origin : form, on_normal),
                     "The normal exists only on the boundary: it stands under ds, not " +
                         std::string(domain.kind == Domain::Kind::cell ? "dx." : "dp."));
    if (!part.value.is_zero())
      parts.push_back(part);
  }
  return parts;
}

std::vector<Scalar> Lowerer::point(const Syntax &syntax, std::size_t first_operand)
{
  std::vector<Scalar> coordinates;
  for (std::size_t i = first_operand; i < syntax.operands.size(); ++i)
  {
    const Tensor &part = (*this)(
        syntax.operands[i], {"The point of " + spelling(syntax) + "()", on_time | on_parameters});
    coordinates.insert(coordinates.end(), part.entries.begin(), part.entries.end());
  }
  if (std::ssize(coordinates) != context_.dimension)
    throw error_at(syntax, "The mesh is " + std::to_string(context_.dimension) +
                               "D, but this point has " + std::to_string(coordinates.size()) +
                               (coordinates.size() == 1 ? " coordinate." : " coordinates.") +
                               (first_operand == 0 && coordinates.size() == 1
                                    ? " The name or number of a mesh file's points goes in quotes."
                                    : ""));
  return coordinates;
}

bool Lowerer::holds(const Syntax &syntax, Dependence kinds) const
{
  return (dependence_of(values_.at(&syntax)) & kinds) != 0;
}

const Syntax &Lowerer::culprit(const Syntax &syntax, Dependence kinds) const
{
  const Syntax *found = &syntax;
  for (const Syntax *part = found; !is_functional(part->construct);)
  {
    const auto next = std::find_if(part->operands.begin(), part->operands.end(),
                                   [&](const Expression &e) { return holds(e.syntax(), kinds); });
    if (next == part->operands.end())
      break;
    part = &next->syntax();
    if (part->place.source || !found->place.source)
      found = part;
  }
  return *found;
}
} // namespace stepwell::form
