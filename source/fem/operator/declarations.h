#pragma once

#include "fem/operator/weak_form.h"

// What an Equation says of itself, beside its terms.
namespace stepwell::fem
{
/// @throws InputError if the declared class or a declared constant form is not what was found.
void check_declarations(const Structure &structure, const Equation &equation);

/// Puts the Jacobians that are given by hand in the place of the derived entries, and marks the
/// blocks in which the two differ as inexact.
/// @throws InputError if one is malformed.
void adopt_given_jacobians(WeakForm &weak_form, const Equation &equation);
} // namespace stepwell::fem
