#pragma once

#include "form/calculus/derivative.h"

namespace stepwell::form
{
/// An entry of the projection on the tangents of a surface or a curve. Like cell_size, it is known
/// only in a cell.
inline Symbol projector(int i, int j)
{
  return {Symbol::Kind::cell_size, second_direction(i, j)};
}

inline bool is_projector(const Symbol &symbol)
{
  return symbol.kind == Symbol::Kind::cell_size && is_second_direction(symbol.index);
}

/// An entry of the gradient. If it @p is_tangential, that of the position is the projector; those
/// of the fields are tangential as they come.
Differentiator gradient_entry(int axis, bool is_tangential);
} // namespace stepwell::form
