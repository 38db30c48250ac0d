#pragma once

#include "fem/dofs/discretization.h"

#include <stepwell/error.h>

#include <filesystem>

// The refinement of a mesh and vectors on it, in a file that any number of ranks can read.
// docs/checkpoints.md gives the format.
namespace stepwell::fem
{
/// A hash of the coarse cells, their periodic sides, and their coordinates to a millionth of the
/// mesh's size. It leaves out the names, and the refinements of a structured mesh. Collective.
std::uint64_t fingerprint(const Mesh &mesh);

/// Writes and syncs the file fields.bin in an existing @p directory. Collective.
/// @throws RunError if it cannot be written whole.
void save_fields(const std::filesystem::path &directory, const Discretization &discretization,
                 const std::vector<const Vector *> &vectors);

struct LoadedFields
{
  std::unique_ptr<Discretization> discretization;
  /// Every entry as it was saved.
  std::vector<Vector> vectors;
};

/// @p mesh gives the coarse cells, the names and the ranks; the file gives the refinement.
/// Collective.
/// @throws DamagedFile, or an InputError that says how the mesh or the degrees differ.
LoadedFields load_fields(const std::filesystem::path &directory, const Mesh &mesh,
                         const ScalarElements &elements);
} // namespace stepwell::fem
