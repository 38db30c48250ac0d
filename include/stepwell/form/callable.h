#pragma once

#include <stepwell/form/callable_base.h>

#include <Sacado.hpp>

#include <type_traits>
#include <utility>

// C++ functions within forms, differentiated with Sacado. Link stepwell::callable to use this
// header.
namespace stepwell
{
namespace form
{
/// A number with one directional derivative at each of @p order levels.
template <int order>
struct Jet
{
  using Inner = Jet<order - 1>;
  using Number = Sacado::Fad::SFad<typename Inner::Number, 1>;

  static Number seed(double value, int argument, std::span<const int> by)
  {
    Number number(1, Inner::seed(value, argument, by));
    number.fastAccessDx(0) = Inner::seed(by[order - 1] == argument ? 1 : 0, -1, by);
    return number;
  }
  static double derivative(const Number &number) { return Inner::derivative(number.dx(0)); }
};

template <>
struct Jet<0>
{
  using Number = double;
  static double seed(double value, int, std::span<const int>) { return value; }
  static double derivative(double number) { return number; }
};

template <int order = 0, typename Function>
double partial_derivative(const Function &function, std::span<const double> arguments,
                          std::span<const int> by)
{
  if constexpr (order < highest_callable_order)
    if (by.size() > order)
      return partial_derivative<order + 1>(function, arguments, by);

  using Number = typename Jet<order>::Number;
  thread_local std::vector<Number> numbers;
  numbers.clear();
  for (const double value : arguments)
    numbers.push_back(Jet<order>::seed(value, static_cast<int>(numbers.size()), by));
  static_assert(std::is_same_v<decltype(function(std::span<const Number>())), Number>,
                "Declare the function's return type as '-> Number'. A deduced one is an expression "
                "that refers to variables that no longer exist.");
  return Jet<order>::derivative(function(std::span<const Number>(numbers)));
}
} // namespace form

/// A scalar function of all entries of a vector or matrix, by rows, such as a strain energy:
///
///     callable_of_entries("energy", []<typename Number>(std::span<const Number> F) -> Number
///     {...},
///                         identity + grad(u))
///
/// The rules of callable() hold.
template <typename Function>
Expression callable_of_entries(const std::string &name, Function function, const Expression &tensor)
{
  return form::call_of_entries(
      name,
      [f = std::move(function)](std::span<const double> arguments, std::span<const int> by)
      { return form::partial_derivative(f, arguments, by); },
      tensor);
}

/// A scalar function of scalars that may hold loops and branches, such as a material law:
///
///     callable("conductivity", []<typename Number>(Number T, Number depth) -> Number {...}, u, z)
///
/// It is copied, and called with double and with Sacado's numbers, for derivatives up to the third.
/// Give local variables the type Number, never auto. Its result must follow from its arguments
/// alone, so pass parameters as arguments. It must not throw, since other ranks would wait for this
/// one: a NaN fails the step on all of them. @p name stands for it in messages.
template <typename Function, std::convertible_to<Expression>... Arguments>
Expression callable(const std::string &name, Function function, const Arguments &...arguments)
{
  static_assert(sizeof...(Arguments) > 0);
  const auto spread =
      []<std::size_t... i>(const Function &f, auto entries, std::index_sequence<i...>)
  {
    return f(entries[i]...);
  };
  return form::call_of_scalars(
      name,
      [spread, f = std::move(function)](std::span<const double> values, std::span<const int> by)
      {
        return form::partial_derivative(
            [&](auto entries)
            { return spread(f, entries, std::index_sequence_for<Arguments...>()); },
            values, by);
      },
      {Expression(arguments)...});
}
} // namespace stepwell
