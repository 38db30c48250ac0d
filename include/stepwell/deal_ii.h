#pragma once

#include <stepwell/fem/space.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <memory>

// The way in from deal.II, and out to it. Link stepwell::deal_ii to use this header. All calls are
// collective.
namespace stepwell::deal_ii
{
/// A copy of the active cells, with their manifolds, as the mesh of level 0. Boundary and material
/// ids become the names "0", "1" and so on. Every rank must pass the same whole triangulation.
/// @throws InputError if it has hanging nodes or cells of two kinds, or a rank lacks some cells.
template <int dim>
Mesh make_mesh(const dealii::Triangulation<dim> &triangulation, const MeshOptions &options = {});

/// The unknowns of the space on its present mesh. The components are those of the fields, in
/// order. It keeps its triangulation alive and as it is, also if the space is remeshed. There, a
/// boundary or region whose name is a number has that id.
/// @throws InputError unless @p dim is the mesh's dimension.
template <int dim>
std::shared_ptr<const dealii::DoFHandler<dim>> dof_handler(const Space &space);

/// The geometry that the space integrates on, for the triangulation of dof_handler().
/// @throws InputError for curved triangles and tetrahedra.
template <int dim>
std::shared_ptr<const dealii::Mapping<dim>> mapping(const Space &space);

using DistributedVector = dealii::LinearAlgebra::distributed::Vector<double>;

/// A copy in the numbering of dof_handler(), with its constraints applied and all locally relevant
/// entries filled.
DistributedVector export_vector(const Space &space, const Vector &vector);

/// The way back, from the locally owned entries.
/// @throws InputError unless those are the ones of dof_handler().
Vector import_vector(const Space &space, const DistributedVector &vector);
} // namespace stepwell::deal_ii
