#pragma once

#include "ode/schemes/scheme.h"

namespace stepwell::ode
{
/// generalized_alpha, hht, wbz and newmark.
Family generalized_alpha_family();

Family bdf2_family();

/// bdf, whose order varies.
Family bdf_family();
} // namespace stepwell::ode
