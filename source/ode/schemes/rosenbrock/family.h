#pragma once

#include "ode/schemes/scheme.h"

namespace stepwell::ode
{
/// RODAS4.
Family rosenbrock_family();
} // namespace stepwell::ode
