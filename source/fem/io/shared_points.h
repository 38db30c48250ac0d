#pragma once

#include "fem/io/vtu_writer.h"

// Which samples become one point of a frame. Both functions give, for each sample, the first of
// those that it is joined with.
namespace stepwell::meshing
{
/// Joins the samples that lie in one place.
std::vector<std::uint32_t> join_by_place(const fem::Samples &samples);

/// Parts those of them again whose values differ, so that a frame keeps every jump.
std::vector<std::uint32_t> part_by_values(const fem::Samples &samples,
                                          std::vector<std::uint32_t> first);
} // namespace stepwell::meshing
