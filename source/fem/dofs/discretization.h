#pragma once

#include "fem/dofs/constraints.h"
#include "fem/element/cell_shape.h"
#include "fem/element/scalar_element.h"
#include "fem/mesh/forest/neighbourhood.h"

#include <stepwell/algebra/vector.h>
#include <stepwell/fem/mesh.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace stepwell::fem
{
/// The unknowns on a mesh, as the plain arrays that the cell loop reads. This is
/// where deal.II's meshes, numbering and constraints end.
///
/// A *cell* is an index among this rank's own cells, which are in a space-filling order. An
/// *entry* is a position in algebra::with_ghosts() of a vector; entries are numbered in about the
/// order in which the cells first touch them.
///
/// The nodes of a tensor cell are the Gauss-Lobatto points of [0, 1]^d, x running fastest. Those
/// of a simplex are equally spaced: its vertices 0, e_1, ..., e_d, then those along the edges 01,
/// 12, 20, 03, 13, 23, and then the rest, x running fastest. Those of a prism or a pyramid are
/// equally spaced, x running fastest.
///
/// On a mixed mesh, arrays give each cell room for the most nodes that any has. A cell with fewer
/// repeats its first.
class Discretization
{
public:
  using Face = meshing::CellFace;

  /// One scalar component for each of @p degrees. Collective.
  /// @throws InputError if the mesh's cells have no element of such a degree.
  static std::unique_ptr<Discretization> make(const Mesh &mesh, const std::vector<int> &degrees);
  /// The own entries of the core's components come first, as they are in nodal_part(). Where a
  /// component does not live, the cells list one void entry for it, but for the nodes that they
  /// share with its regions.
  static std::unique_ptr<Discretization> with_elements(const Mesh &mesh,
                                                       const ScalarElements &elements);
  virtual ~Discretization() = default;

  /// By component.
  virtual const ScalarElements &elements() const = 0;
  virtual bool lives(int component, std::uint32_t cell) const = 0;
  /// The components of the core alone, if there are both those and others. Otherwise null.
  virtual std::shared_ptr<const Discretization> nodal_part() const = 0;

  virtual const Mesh &mesh() const = 0;

  /// Zeros. The ghosts are what this rank's cells and constraints need, and no more.
  virtual Vector make_vector() const = 0;

  virtual std::size_t n_cells() const = 0;
  /// The same on all ranks, the commonest first.
  virtual std::span<const meshing::CellShape> shapes() const = 0;
  /// The place in that list of an own cell's shape, or of a ghost cell's once there is a
  /// neighbourhood().
  virtual int shape_number(std::uint32_t cell) const = 0;

  /// [cell][node]
  virtual std::span<const std::uint32_t> entries_of_cells(int component) const = 0;

  /// The same, and then the ghost cells' if the component is_read_across.
  virtual std::span<const std::uint32_t> entries_with_ghost_cells(int component) const = 0;
  /// Of the first component of a field in H(div) or H(curl), for the same cells: [cell][node][2],
  /// as in VectorElement.
  virtual std::span<const double> transformations(int component) const = 0;
  /// The first call is collective.
  virtual const meshing::Neighbourhood &neighbourhood() const = 0;
  /// 1 on a mesh of straight cells, 2 on a file's curved cells, and the highest degree of the
  /// elements on a generator's. The same on all ranks.
  virtual int geometry_degree() const = 0;
  /// [cell][node of the geometry's degree][direction]
  virtual std::span<const double> geometry_nodes() const = 0;

  /// The same, and then the ghost cells' once there is a neighbourhood().
  virtual std::span<const double> geometry_with_ghost_cells() const = 0;
  virtual const Constraints &constraints() const = 0;

  /// [own entry]
  virtual std::span<const std::uint8_t> component_of_entries() const = 0;
  /// [own entry][direction]
  virtual std::span<const double> points_of_entries() const = 0;

  // Each of the following is for the union of the named parts, rises, and has no repeats. They
  // are collective, and throw an InputError that lists the mesh's names if one is unknown.

  /// No names stand for all cells.
  virtual std::vector<std::uint32_t> cells(const std::vector<std::string> &regions) const = 0;
  /// No names stand for the whole non-periodic boundary. A named face inside the mesh is listed
  /// once over all ranks. "interface(a, b)" stands for the faces of the cells of a towards b.
  virtual std::vector<Face> faces(const std::vector<std::string> &boundaries) const = 0;
  /// Those of them that a component has values on.
  virtual std::vector<Face> faces_of(const std::vector<std::string> &boundaries,
                                     int component) const = 0;
  /// The own, unconstrained entries of a component that lie on those faces, of whichever rank, or
  /// on points and curves of those names; also an entry whose periodic twin does.
  virtual std::vector<std::uint32_t> boundary_entries(const std::vector<std::string> &boundaries,
                                                      int component) const = 0;
};
} // namespace stepwell::fem
