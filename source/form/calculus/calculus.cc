#include "form/calculus/calculus.h"

#include "form/calculus/analysis.h"
#include "form/calculus/tangential.h"
#include "form/calculus/tensor_algebra.h"

#include <algorithm>

namespace stepwell::form
{
namespace
{
constexpr int highest_time_order = 2;

void check_time_order(const Tensor &a)
{
  for (const Scalar &entry : a.entries)
    if (entry.time_order() > highest_time_order)
      throw InputError("This needs a third time derivative of a field. The highest is dtt: add a "
                       "field that equals dt(u).");
}

Tensor zeros_with_further_indices(const Tensor &a, const std::vector<int> &extents)
{
  std::vector<int> shape = a.shape;
  shape.insert(shape.end(), extents.begin(), extents.end());
  return make_tensor(shape);
}

InputError misfit(const std::string &need, const Tensor &a, int dimension)
{
  return InputError("In " + std::to_string(dimension) + "D, " + need + ", not " +
                    describe(a.shape) + ".");
}
} // namespace

Calculus::Calculus(int dimension, Hoops hoops, bool is_tangential)
    : dimension_(dimension), hoops_(std::move(hoops)), is_tangential_(is_tangential)
{
}

Differentiator &Calculus::by(const Symbol &symbol)
{
  auto found = differentiators_.find(symbol);
  if (found == differentiators_.end())
    found = differentiators_
                .emplace(symbol, symbol.kind == Symbol::Kind::time ? Differentiator::in_time()
                                 : symbol.kind == Symbol::Kind::coordinate
                                     ? gradient_entry(symbol.index, is_tangential_)
                                     : Differentiator::by(symbol))
                .first;
  return found->second;
}

Tensor Calculus::dt(Tensor a)
{
  for (Scalar &entry : a.entries)
  {
    if (entry.symbol() && entry.depends(on_tests))
      throw InputError("A test function does not depend on time. Put dt on the field.");
    entry = by(Symbol::time())(entry);
  }
  check_time_order(a);
  return a;
}

Tensor Calculus::grad_in_space(const Tensor &a)
{
  Tensor result = zeros_with_further_indices(a, {3});
  result.entries = hoops_.turning(a);
  for (int i = 0; i < std::ssize(result.entries); ++i)
    if (i % 3 < dimension_)
      result.entries[i] += along(i % 3, a.entries[i / 3]);
  return result;
}

Tensor Calculus::curl_in_space(const Tensor &a)
{
  const std::vector<Scalar> g = grad_in_space(a).entries;
  return {{3}, {g[7] - g[5], g[2] - g[6], g[3] - g[1]}};
}

Tensor Calculus::grad(const Tensor &a)
{
  if (hoops_ && !a.shape.empty())
    return grad_in_space(hoops_.in_space(a, "grad"));
  Tensor result = zeros_with_further_indices(a, {dimension_});
  for (int i = 0; i < std::ssize(result.entries); ++i)
    result.entries[i] = along(i % dimension_, a.entries[i / dimension_]);
  return result;
}

Tensor Calculus::sym_grad(const Tensor &a)
{
  if (a.shape != std::vector{dimension_} && !(hoops_ && a.shape == std::vector{3}))
    throw misfit("sym_grad needs " + describe({dimension_}), a, dimension_);
  Tensor result = grad(a);
  const Tensor transposed = transpose(result);
  for (std::size_t i = 0; i < result.entries.size(); ++i)
    result.entries[i] = 0.5 * (result.entries[i] + transposed.entries[i]);
  return result;
}

Tensor Calculus::div(const Tensor &a)
{
  if (hoops_)
  {
    const Tensor gradient = grad_in_space(hoops_.in_space(a, "div"));
    Tensor result = make_tensor({gradient.shape.begin(), gradient.shape.end() - 2});
    for (std::size_t i = 0; i < gradient.entries.size(); ++i)
      if (i / 3 % 3 == i % 3)
        result.entries[i / 9] += gradient.entries[i];
    return result;
  }
  if (a.shape.empty() || a.shape.back() != dimension_)
    throw misfit("div needs " + describe({dimension_}) + " or a matrix of such rows", a,
                 dimension_);
  Tensor result = make_tensor({a.shape.begin(), a.shape.end() - 1});
  for (int i = 0; i < std::ssize(a.entries); ++i)
    result.entries[i / dimension_] += along(i % dimension_, a.entries[i]);
  return result;
}

Tensor Calculus::curl(const Tensor &a)
{
  const auto rotation = [&](int i, int j)
  { return along(i, a.entries[j]) - along(j, a.entries[i]); };
  if (hoops_ && a.shape == std::vector{3})
    return curl_in_space(hoops_.in_space(a, "curl"));
  if (dimension_ == 1)
    throw InputError("There is no curl in 1D.");
  // A scalar stands for the hoop component of a vector.
  if (hoops_ && a.shape.empty())
  {
    const Tensor whole = curl_in_space({{3}, {0, 0, a.entries[0]}});
    return {{2}, {whole.entries[0], whole.entries[1]}};
  }
  if (dimension_ == 2 && a.shape.empty())
    return {{2}, {along(1, a.entries[0]), -along(0, a.entries[0])}};
  if (a.shape != std::vector{dimension_})
    throw misfit("curl needs " + describe({dimension_}), a, dimension_);
  if (dimension_ == 2)
    return scalar_tensor(rotation(0, 1));
  return {{3}, {rotation(1, 2), rotation(2, 0), rotation(0, 1)}};
}

Tensor Calculus::diff(const Tensor &a, const Tensor &variable)
{
  Tensor result = zeros_with_further_indices(a, variable.shape);
  const std::size_t n = variable.entries.size();
  std::vector<Symbol> taken;
  for (std::size_t j = 0; j < n; ++j)
  {
    // The entry must be slope*symbol + constant, with a symbol of its own.
    const Scalar &entry = variable.entries[j];
    const std::vector<Symbol> symbols = symbols_of(entry);
    const bool is_free = symbols.size() == 1 && !entry.depends(on_inputs | on_measures) &&
                         std::find(taken.begin(), taken.end(), symbols[0]) == taken.end();
    const Scalar slope = is_free ? derivative(entry, symbols[0]) : 0;
    if (!slope.constant() || slope.is_zero() || jumps_with(entry, ~0U))
      throw InputError("diff cannot vary its second argument alone. That must be a field, its "
                       "gradient or rate, a parameter, x, y, z or t, or one of these plus a "
                       "constant, such as identity + grad(u).");
    if (entry.depends(on_parameters) &&
        std::any_of(a.entries.begin(), a.entries.end(),
                    [](const Scalar &scalar) { return scalar.depends(on_inputs); }))
      throw InputError("diff cannot tell how a monitor changes with a parameter. Ask for the "
                       "parameter's sensitivities.");
    if (hoops_)
      hoops_.require_variable(a, symbols[0]);
    taken.push_back(symbols[0]);
    for (std::size_t i = 0; i < a.entries.size(); ++i)
      result.entries[i * n + j] = by(symbols[0])(a.entries[i]) / slope;
  }
  check_time_order(result);
  return result;
}
} // namespace stepwell::form
