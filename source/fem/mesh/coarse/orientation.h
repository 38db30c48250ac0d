#pragma once

#include "fem/mesh/coarse/coarse_mesh.h"

#include <functional>

namespace stepwell::meshing
{
/// Names a cell for the start of a message.
using CellNamer = std::function<std::string(std::size_t cell)>;

/// Mirrors the cells that are listed clockwise.
void make_cells_positive(CoarseMesh &mesh);

/// Throws an InputError if a cell is flat or partly inside out. A curved one that is so only just,
/// and only at corners, gets a warning: the points of each rule are checked when it is used.
void check_jacobians(CoarseMesh &mesh, const CellNamer &name);

/// Throws an InputError if positive cells that share a face overlap, or do not conform.
void check_neighbours(const CoarseMesh &mesh, const CellNamer &name);

/// Turns quadrilaterals and hexahedra until neighbours agree on the directions of their edges.
void align_edges(CoarseMesh &mesh);
/// The new CoarseMesh::cells for that, from deal.II.
std::vector<std::uint32_t> consistently_ordered_cells(const CoarseMesh &mesh);

/// Normal to a face whose corners come in the order of its CellShape, and as long as it is large.
Point area_vector(std::span<const Point> corners);
/// The same for a face as in a Group, pointing out of its cell.
Point outward_area_vector(const CoarseMesh &mesh, std::uint32_t face);
} // namespace stepwell::meshing
