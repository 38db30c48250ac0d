#pragma once

#include <stepwell/form/expression.h>

#include <functional>
#include <span>
#include <string>
#include <vector>

// For the library's own use: the compiled side of callable.h.
namespace stepwell::form
{
inline constexpr int highest_callable_order = 3;

/// A function's derivative by each of the arguments numbered in @p by; its value if there are none.
using PartialDerivatives =
    std::function<double(std::span<const double> arguments, std::span<const int> by)>;

Expression call_of_scalars(const std::string &name, PartialDerivatives function,
                           std::vector<Expression> arguments);
Expression call_of_entries(const std::string &name, PartialDerivatives function,
                           const Expression &tensor);
} // namespace stepwell::form
