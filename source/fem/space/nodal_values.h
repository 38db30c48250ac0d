#pragma once

#include "fem/dofs/dof_layout.h"
#include "form/tape/tape.h"

namespace stepwell::fem
{
/// For each i of @p entries, writes the one output of @p tape at point i into result[i]. The tape
/// reads coordinates only, and @p points has @p dimension of them for each point.
void write_point_values(std::span<const double> points, std::size_t dimension, form::Tape &tape,
                        double t, std::span<const std::uint32_t> entries, std::span<double> result);

/// The same for own @p entries of a vector.
void write_nodal_values(const DofLayout &layout, form::Tape &tape, double t,
                        std::span<const std::uint32_t> entries, Vector &vector);

/// The same for all entries of a discontinuous component, cell by cell. Where an array jumps, each
/// cell then sees its own side.
void write_values_by_cells(const DofLayout &layout, int component, form::Tape &tape, double t,
                           Vector &vector);
/// Whether it holds an array of values on a mesh.
bool holds_array(const form::Scalar &scalar);

/// The own entries of a component, idle ones included, in rising order.
std::vector<std::uint32_t> entries_of_component(const DofLayout &layout, int component);

/// "(0.5, 1)", for messages.
std::string point_of_entry_text(const DofLayout &layout, std::uint32_t entry);
} // namespace stepwell::fem
