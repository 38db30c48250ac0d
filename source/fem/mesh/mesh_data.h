#pragma once

#include "fem/mesh/forest/forest.h"

#include <stepwell/fem/mesh.h>

namespace stepwell::fem
{
struct MeshData
{
  struct Named
  {
    std::string name;
    Mesh::Condition condition;
  };

  /// Only its last holder may change it.
  std::shared_ptr<meshing::Forest> forest;
  /// As in MeshOptions.
  int refinements = 0;
  Mesh::BoundingBox bounding_box{};
  std::vector<Named> boundaries;
  std::vector<Named> regions;
  CoordinateSystem coordinates = CoordinateSystem::cartesian;

  const meshing::CoarseMesh &coarse() const { return forest->coarse(); }
  /// The forest's level when the mesh was made. Conditions are tested on it, or on a cell's own
  /// level if that is lower. Other meshes are refined before they reach the forest.
  int first_level() const
  {
    return coarse().is_structured() ? coarse().hidden_levels + refinements : 0;
  }
};
} // namespace stepwell::fem

namespace stepwell::meshing
{
/// Applies the options to a coarse mesh from any source. Either all ranks have it, or only rank 0
/// has cells. Collective.
Mesh make_mesh(CoarseMesh coarse, const MeshOptions &options);

/// See Discretization::cells() and Discretization::faces().
std::vector<std::uint32_t> select_cells(const fem::MeshData &mesh,
                                        const std::vector<std::string> &regions);
std::vector<CellFace> select_faces(const fem::MeshData &mesh,
                                   const std::vector<std::string> &boundaries);

/// Whether an own cell's parent belongs to the same parts as the cell, and likewise their faces.
bool parent_has_same_names(const fem::MeshData &mesh, std::size_t cell);
} // namespace stepwell::meshing
