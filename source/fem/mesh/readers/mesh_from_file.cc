#include "algebra/memory.h"
#include "fem/mesh/coarse/limits.h"
#include "fem/mesh/mesh_data.h"
#include "fem/mesh/readers/cells.h"
#include "support/collectives.h"

#include <stepwell/error.h>

namespace stepwell
{
namespace
{
meshing::CoarseMesh read_coarse_mesh(const std::filesystem::path &path, bool periodic)
{
  const meshing::ElementList list = meshing::read_elements(path);
  algebra::return_freed_memory();
  try
  {
    meshing::CoarseMesh mesh = attach_groups(assemble_cells(list), list);
    mesh.warnings.insert(mesh.warnings.begin(), list.warnings.begin(), list.warnings.end());
    if (list.periodic && !periodic)
      mesh.warnings.emplace_back("The file's periodic sides are meshed alike, but not joined. To "
                                 "join them, set 'periodic' to their directions.");
    for (std::string &warning : mesh.warnings)
      warning.insert(0, Location{path}.prefix());
    return mesh;
  }
  catch (const InputError &error)
  {
    throw error.at({path});
  }
}
} // namespace

Mesh Mesh::read(const std::filesystem::path &file, const MeshOptions &options)
{
  world();
  // The reader says what is wrong with a file that is missing or over its limit.
  std::error_code code;
  const auto size = static_cast<double>(std::filesystem::file_size(file, code));
  // Only rank 0 reads it, and has the memory of a node's other ranks to spare, if need be.
  meshing::require_memory(3 * mpi::maximum(size < 4e9 ? size : 0, options.communicator) /
                              mpi::n_ranks(options.communicator),
                          "Reading '" + file.string() + "'",
                          "Save a coarser mesh, and use 'refinements'.", options.communicator);
  meshing::CoarseMesh coarse;
  mpi::collectively(options.communicator,
                    [&]
                    {
                      if (mpi::rank(options.communicator) == 0)
                        coarse = read_coarse_mesh(file, !options.periodic.empty());
                    });
  algebra::return_freed_memory();
  return meshing::make_mesh(std::move(coarse), options);
}
} // namespace stepwell
