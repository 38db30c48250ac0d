#pragma once

#include "fem/loop/dof_layout.h"
#include "form/tape.h"

namespace stepwell::fem
{
/// Writes the one output of @p tape, which reads coordinates only, into own @p entries of a vector.
void write_nodal_values(const DofLayout &layout, form::Tape &tape, double t,
                        std::span<const std::uint32_t> entries, Vector &vector);

/// The own entries of a component, idle ones included, in rising order.
std::vector<std::uint32_t> entries_of_component(const DofLayout &layout, int component);

/// "(0.5, 1)", for messages.
std::string point_of_entry_text(const DofLayout &layout, std::uint32_t entry);
} // namespace stepwell::fem
