#pragma once

#include "form/calculus/derivative.h"
#include "form/calculus/hoops.h"
#include "form/calculus/tensor.h"

#include <map>
#include <vector>

namespace stepwell::form
{
/// The differential operators of the form language. It remembers the derivatives that it has taken.
/// Each function throws an InputError, without a place, if the derivative makes no sense.
class Calculus
{
public:
  Calculus(int dimension, Hoops hoops, bool is_tangential);

  /// Round an axis or a centre, results hold its placeholders.
  const Hoops &hoops() const { return hoops_; }

  Tensor dt(Tensor a);
  Tensor grad(const Tensor &a);
  Tensor sym_grad(const Tensor &a);
  Tensor div(const Tensor &a);
  Tensor curl(const Tensor &a);
  Tensor diff(const Tensor &a, const Tensor &variable);

private:
  /// Total for time and the coordinates, and partial for anything else.
  Differentiator &by(const Symbol &symbol);
  Scalar along(int axis, const Scalar &a) { return by(Symbol::coordinate(axis))(a); }
  /// Of a tensor with 3 entries a direction, round an axis or a centre.
  Tensor grad_in_space(const Tensor &a);
  Tensor curl_in_space(const Tensor &a);

  int dimension_;
  Hoops hoops_;
  bool is_tangential_;
  std::map<Symbol, Differentiator> differentiators_;
};
} // namespace stepwell::form
