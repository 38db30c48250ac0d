#pragma once

#include "ode/fields.h"

#include <stepwell/ode/time_options.h>

namespace stepwell::ode
{
/// Whether the options ask for steps that adapt.
bool is_adaptive(const TimeOptions &options);

/// Checks all that does not depend on the scheme.
/// @throws OptionError
void check_options(const TimeOptions &options, const Fields &fields);
} // namespace stepwell::ode
