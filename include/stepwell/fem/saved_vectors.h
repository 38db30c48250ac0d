#pragma once

#include <stepwell/fem/space.h>

#include <filesystem>
#include <vector>

namespace stepwell
{
/// Writes the refinement of the space's mesh, and @p vectors, to the file fields.bin in an existing
/// @p directory, and syncs it. Collective.
/// @throws RunError if the file cannot be written whole.
void save_vectors(const std::filesystem::path &directory, const Space &space,
                  const std::vector<const Vector *> &vectors);

/// Reads them back, on any number of ranks, and gives the space's mesh the saved refinement.
/// Collective. The space stays as it was if it throws.
/// @throws DamagedFile, or an InputError that says how the saved mesh or elements differ.
std::vector<Vector> load_vectors(const std::filesystem::path &directory, Space &space);
} // namespace stepwell
