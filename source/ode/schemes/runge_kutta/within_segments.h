#pragma once

#include "ode/schemes/scheme.h"

namespace stepwell::ode
{
/// A stage beyond the end of its step may meet a switch or a steep ramp that the step has not
/// reached, or data that are not defined after the end of the run. If @p last_node is above 1, this
/// makes an L-stable @p method of order 4 leave such steps to ESDIRK_KC_6_4.
void keep_within_segments(double last_node, Method &method);
} // namespace stepwell::ode
