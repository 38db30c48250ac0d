#include "form/lowering/context.h"

#include "form/graph/node.h"
#include "form/graph/syntax.h"
#include "support/text.h"

#include <map>
#include <unordered_map>

namespace stepwell::form
{
namespace
{
std::string name_of(const Symbol &symbol, const Context &context)
{
  if (symbol.side < 0)
    return "outside(" +
           name_of({symbol.kind, symbol.index, symbol.order, symbol.direction}, context) + ")";
  const std::string index = std::to_string(symbol.index);
  switch (symbol.kind)
  {
  case Symbol::Kind::coordinate:
    return {"xyz"[symbol.index]};
  case Symbol::Kind::normal:
    return "normal[" + index + "]";
  case Symbol::Kind::cell_size:
    if (is_second_direction(symbol.index))
      return std::string("grad(") + "xyz"[symbol.index / 3 - 1] + ")[" +
             std::to_string(symbol.index % 3) + "]";
    return symbol.index == 0 ? "cell_size" : symbol.index == 1 ? "cell_volume" : "face_area";
  case Symbol::Kind::time:
    return "t";
  case Symbol::Kind::previous:
    return "previous(" +
           name_of(symbol.index < 0 ? Symbol::time()
                                    : Symbol::unknown(symbol.index, 0, symbol.direction),
                   context) +
           ")";
  case Symbol::Kind::unknown:
  case Symbol::Kind::variation:
  case Symbol::Kind::test:
    break;
  default:
    return "input(" + index + ")";
  }

  std::string name = context.component_name(symbol.index);
  if (symbol.kind != Symbol::Kind::unknown)
    name = (symbol.kind == Symbol::Kind::test ? "test(" : "variation(") + name + ")";
  for (int order = symbol.order; order > 0; order -= 2)
    name.insert(0, order > 1 ? "dtt(" : "dt(").append(")");
  if (is_second_direction(symbol.direction))
    return "grad(grad(" + name + "))[" + std::to_string(symbol.direction / 3 - 1) + "][" +
           std::to_string(symbol.direction % 3) + "]";
  return symbol.direction < 0 ? name
                              : "grad(" + name + ")[" + std::to_string(symbol.direction) + "]";
}
} // namespace

int Context::n_components() const
{
  int count = 0;
  for (const Field &field : fields)
    count += n_components(field);
  return count;
}

int Context::n_components(const Field &field) const
{
  const int n = field.shape() == Shape::scalar ? 1 : shape_of(field)[0];
  return field.shape() == Shape::tensor             ? n * n
         : field.shape() == Shape::symmetric_tensor ? n * (n + 1) / 2
                                                    : n;
}

std::vector<int> Context::shape_of(const Field &field) const
{
  if (field.shape() == Shape::scalar)
    return {};
  const bool is_vector = field.shape() == Shape::vector;
  const int usual = symmetry && !is_vector ? 3 : dimension;
  return std::vector(is_vector ? 1 : 2, field.size() > 0 ? field.size() : usual);
}

std::vector<int> Context::components_of_entries(const Field &field) const
{
  std::vector<int> components;
  const bool is_symmetric = field.shape() == Shape::symmetric_tensor;
  const int n = is_symmetric ? shape_of(field)[0] : n_components(field);
  for (int i = 0, next = 0; i < (is_symmetric ? n : 1); ++i)
    for (int j = 0; j < n; ++j)
      components.push_back(j < i ? components[j * n + i] : next++);
  return components;
}

const Support &Context::support_of(int component) const
{
  static const Support everywhere;
  const int field = supports.empty() ? 0 : field_of(component);
  return field < std::ssize(supports) ? supports[field] : everywhere;
}

Scalar Context::with_functionals_solved(const Scalar &scalar) const
{
  std::map<Symbol, Scalar> unknowns;
  for (const Symbol &input : symbols_of(scalar, on_inputs))
    unknowns[input] = Symbol::unknown(first_component(functionals.at(input.index).text));
  return unknowns.empty() ? scalar : substitute(scalar, unknowns);
}

int Context::first_component(const std::string &field) const
{
  int first = 0;
  std::vector<std::string> names;
  for (const Field &other : fields)
  {
    if (other.name() == field)
      return first;
    first += n_components(other);
    names.push_back(other.name());
  }
  throw InputError(names.empty()
                       ? "The field '" + field + "' cannot be used here."
                       : "The space has no field '" + field + "'. " + advice(field, names));
}

int Context::field_of(int component) const
{
  int field = 0;
  while ((component -= n_components(fields.at(field))) >= 0)
    ++field;
  return field;
}

std::string Context::component_name(int component) const
{
  const Field &field = fields[field_of(component)];
  if (field.shape() == Shape::scalar)
    return field.name();
  const std::vector<int> components = components_of_entries(field), shape = shape_of(field);
  const auto entry =
      std::ranges::find(components, component - first_component(field.name())) - components.begin();
  const std::string row = shape.size() > 1 ? "[" + std::to_string(entry / shape[0]) + "]" : "";
  return field.name() + row + "[" + std::to_string(entry % shape[0]) + "]";
}

std::string to_string(const Scalar &scalar, const Context &context)
{
  std::unordered_map<const Node *, Expression> written;
  const auto write = [&](const Node &node) -> Expression
  {
    if (node.operation == Operation::constant)
      return node.value;
    if (node.parameter)
      return *node.parameter;
    if (node.operation == Operation::symbol)
      return make_expression(
          {.construct = Construct::field, .name = name_of(node.symbol, context)});

    std::vector<Expression> operands;
    operands.reserve(node.operands.size());
    for (const Scalar &operand : node.operands)
      operands.push_back(written.at(&operand.node()));
    if (node.function)
      return call_expression(node.function, operands);
    if (node.operation == Operation::multiply && node.operands[0] == node.operands[1])
      return pow(operands[0], 2);
    return pointwise(node.operation == Operation::scale ? Operation::multiply : node.operation,
                     operands);
  };
  for (const Node *node : nodes_of({scalar}))
    written.emplace(node, write(*node));
  return to_string(written.at(&scalar.node()).syntax(), quotation_length);
}
} // namespace stepwell::form
