#include "form/calculus/tangential.h"

#include <stepwell/error.h>

namespace stepwell::form
{
Differentiator gradient_entry(int axis, bool is_tangential)
{
  if (!is_tangential)
    return Differentiator::in_space(axis);
  return {on_space | on_vectors | on_tests,
          [axis](const Symbol &leaf) -> Scalar
          {
            if (is_projector(leaf) || leaf.direction >= 0)
              throw InputError("On a surface or a curve, a second derivative in space needs the "
                               "curvature, which the cells do not give. Integrate by parts, or "
                               "write the derivative out.");
            return leaf.kind == Symbol::Kind::coordinate ? projector(leaf.index, axis)
                                                         : space_derivative(leaf, axis);
          }};
}
} // namespace stepwell::form
