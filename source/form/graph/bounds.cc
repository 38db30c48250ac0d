#include "form/graph/bounds.h"

#include "form/graph/node.h"

#include <numbers>
#include <unordered_map>

namespace stepwell::form
{
namespace
{
constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double pi = std::numbers::pi;

Bounds between(double a, double b)
{
  return std::isnan(a) || std::isnan(b) ? Bounds{} : Bounds{std::min(a, b), std::max(a, b)};
}

/// Of a function that is monotone in each operand.
template <typename Function>
Bounds at_corners(const Bounds &a, const Bounds &b, const Function &f)
{
  return hull(between(f(a.low, b.low), f(a.low, b.high)),
              between(f(a.high, b.low), f(a.high, b.high)));
}

Bounds clamped(const Bounds &a, double low, double high)
{
  return {std::clamp(a.low, low, high), std::clamp(a.high, low, high)};
}

Bounds absolute(const Bounds &a)
{
  return {std::max({a.low, -a.high, 0.0}), a.magnitude()};
}

Bounds truth(bool is_certain, bool is_possible)
{
  return {is_certain ? 1.0 : 0.0, is_possible ? 1.0 : 0.0};
}

Bounds product(const Bounds &a, const Bounds &b)
{
  return at_corners(a, b, [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; });
}

Bounds quotient(const Bounds &a, const Bounds &b)
{
  if (b.low < 0 && b.high >= 0)
    return {};
  if (b.low == 0 || !b.is_finite())
    return product(a, between(b.low == 0 ? infinity : 1 / b.low, 1 / b.high));
  return at_corners(a, b, std::divides());
}

Bounds raised(const Bounds &a, const Bounds &b)
{
  const auto pow = [](double x, double y) { return std::pow(x, y); };
  if (a.low >= 0 || std::floor(b.high) < b.low)
    return at_corners(clamped(a, 0, infinity), b, pow);
  // A negative base has powers only for whole exponents.
  const Bounds size = at_corners(absolute(a), b, pow);
  if (b.is_point() && std::fmod(b.low, 2) == 0)
    return size;
  if (b.is_point() && (b.low > 0 || a.high < 0))
    return at_corners(a, b, pow);
  return {-size.high, size.high};
}

/// Whether it holds phase + n period for some whole n, or does so within round-off.
bool meets(const Bounds &a, double phase, double period)
{
  const double slack = 4e-16 * a.magnitude();
  return !(std::floor((a.high + slack - phase) / period) < (a.low - slack - phase) / period);
}

Bounds modulo(const Bounds &a, const Bounds &b)
{
  const Bounds ratio = quotient(a, b);
  if (ratio.is_finite() && std::floor(ratio.low) == std::floor(ratio.high))
    return at_corners(a, b, [](double x, double y) { return compute(Operation::mod, x, y); });
  return hull(b, {0, 0});
}
} // namespace

Bounds enclose(const Node &node, std::span<const Bounds> operands)
{
  using enum Operation;
  if (node.operation == constant)
    return between(node.value, node.value);
  if (node.function)
    return node.function->bounds(operands);

  const Bounds &a = operands.front(), &b = operands.back();
  const auto f = [&](double x, double y = 0) { return compute(node.operation, x, y); };
  const auto monotone = [&](const Bounds &x) { return between(f(x.low), f(x.high)); };
  const auto wave = [&](double crest)
  {
    const Bounds ends = monotone(a);
    return Bounds{meets(a, crest - pi, 2 * pi) ? -1 : ends.low,
                  meets(a, crest, 2 * pi) ? 1 : ends.high};
  };
  if (a.is_point() && b.is_point() && node.operation != select)
  {
    const double value = f(a.low, b.low);
    return between(value, value);
  }

  switch (node.operation)
  {
  case add:
  case min:
  case max:
    return between(f(a.low, b.low), f(a.high, b.high));
  case subtract:
    return between(a.low - b.high, a.high - b.low);
  case multiply:
  case scale:
    return node.operands[0] == node.operands[1] ? product(absolute(a), absolute(a)) : product(a, b);
  case divide:
    return quotient(a, b);
  case power:
    return raised(a, b);
  case less:
  case less_equal:
  case greater:
  case greater_equal:
    return between(f(a.low, b.high), f(a.high, b.low));
  case equal:
    return truth(false, a.low <= b.high && b.low <= a.high);
  case not_equal:
    return truth(a.low > b.high || b.low > a.high, true);
  case logical_and:
  case logical_or:
  case logical_not:
    return at_corners(absolute(a), absolute(b), f);
  case select:
    return !a.contains(0) ? operands[1] : a.is_point() ? b : hull(operands[1], b);
  case sin:
    return wave(pi / 2);
  case cos:
    return wave(0);
  case tan:
    return meets(a, pi / 2, pi) ? Bounds{} : monotone(a);
  case asin:
  case acos:
    return monotone(clamped(a, -1, 1));
  case atan2:
    return a.contains(0) && b.low <= 0 ? Bounds{-pi, pi} : at_corners(a, b, f);
  case cosh:
  case abs:
    return monotone(absolute(a));
  case log:
  case sqrt:
    return monotone(clamped(a, 0, infinity));
  case mod:
    return modulo(a, b);
  default:
    return monotone(a);
  }
}

Bounds bounds_in(const Box &box, const Symbol &symbol)
{
  if (symbol.kind == Symbol::Kind::coordinate && symbol.index < std::ssize(box))
    return box[symbol.index];
  // The latter is an entry of the projection on a surface.
  if (symbol.kind == Symbol::Kind::normal ||
      (symbol.kind == Symbol::Kind::cell_size && is_second_direction(symbol.index)))
    return {-1, 1};
  if (symbol.kind != Symbol::Kind::cell_size)
    return {};
  double diameter = box.empty() ? infinity : 0;
  for (const Bounds &side : box)
    diameter = std::hypot(diameter, side.width());
  return {0, symbol.index == 0 ? diameter : infinity};
}

Bounds bounds_of(const Scalar &scalar, const std::function<Bounds(const Symbol &)> &of_symbol)
{
  std::unordered_map<const Node *, Bounds> known;
  std::vector<Bounds> operands;
  for (const Node *node : nodes_of({scalar}))
  {
    operands.clear();
    for (const Scalar &operand : node->operands)
      operands.push_back(known.at(&operand.node()));
    if (node->parameter)
      known[node] = {node->parameter->value(), node->parameter->value()};
    else
      known[node] =
          node->operation == Operation::symbol ? of_symbol(node->symbol) : enclose(*node, operands);
  }
  return known.at(&scalar.node());
}
} // namespace stepwell::form
