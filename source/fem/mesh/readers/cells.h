#pragma once

#include "fem/mesh/readers/element_list.h"

namespace stepwell::meshing
{
/// All nodes of the type's shape and degree, from those that a file lists.
std::vector<Point> shape_nodes(const ElementType &type, std::span<const Point> listed);

/// The elements of the highest dimension as cells, oriented and checked, with no groups yet.
struct AssembledCells
{
  CoarseMesh mesh;
  /// For each node of the file, its vertex; and for each element, its cell. Or else `unused`.
  std::vector<std::uint32_t> vertex_of_node;
  std::vector<std::uint32_t> cell_of_element;
  static constexpr std::uint32_t unused = -1;
};
AssembledCells assemble_cells(const ElementList &list);

/// Turns the file's sets into boundaries and regions.
CoarseMesh attach_groups(AssembledCells cells, const ElementList &list);
} // namespace stepwell::meshing
