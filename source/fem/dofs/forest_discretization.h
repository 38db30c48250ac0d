#pragma once

#include "fem/dofs/discretization.h"
#include "fem/dofs/numbering.h"
#include "fem/mesh/mesh_data.h"

namespace stepwell::meshing
{
class ForestDiscretization final : public fem::Discretization
{
public:
  ForestDiscretization(Mesh mesh, fem::ScalarElements elements);

  /// There is no other kind.
  static const ForestDiscretization &of(const Discretization &discretization)
  {
    return dynamic_cast<const ForestDiscretization &>(discretization);
  }

  const Mesh &mesh() const override { return mesh_; }
  const fem::ScalarElements &elements() const override { return elements_; }
  bool lives(int component, std::uint32_t cell) const override
  {
    return lives_[component].empty() || lives_[component][cell];
  }
  std::shared_ptr<const Discretization> nodal_part() const override { return nodal_part_; }
  Vector make_vector() const override;
  std::size_t n_cells() const override { return forest().cells().size(); }
  std::span<const CellShape> shapes() const override { return forest().coarse().shapes(); }
  int shape_number(std::uint32_t cell) const override
  {
    return shapes().size() == 1 ? 0
           : cell < n_cells()   ? forest().coarse().shape_numbers[cell]
                                : forest().neighbourhood()->shape_number(cell);
  }
  std::span<const std::uint32_t> entries_of_cells(int component) const override
  {
    return std::span(entries_[component]).first(n_cells() * n_nodes_[component]);
  }
  std::span<const std::uint32_t> entries_with_ghost_cells(int component) const override
  {
    return entries_[component];
  }
  std::span<const double> transformations(int component) const override
  {
    return transformations_[component];
  }
  const Neighbourhood &neighbourhood() const override;
  int geometry_degree() const override { return geometry_degree_; }
  std::span<const double> geometry_nodes() const override { return geometry_nodes_; }
  std::span<const double> geometry_with_ghost_cells() const override
  {
    return neighbourhood_ ? all_geometry_ : geometry_nodes_;
  }
  const fem::Constraints &constraints() const override { return constraints_; }
  std::span<const std::uint8_t> component_of_entries() const override { return components_; }
  std::span<const double> points_of_entries() const override { return points_; }

  std::vector<std::uint32_t> cells(const std::vector<std::string> &regions) const override;
  std::vector<Face> faces(const std::vector<std::string> &boundaries) const override;
  std::vector<Face> faces_of(const std::vector<std::string> &boundaries,
                             int component) const override;
  std::vector<std::uint32_t> boundary_entries(const std::vector<std::string> &boundaries,
                                              int component) const override;

  const Forest &forest() const { return *mesh_.data()->forest; }
  /// If the cells differ, the largest.
  CellShape shape() const { return forest().coarse().shape; }
  const std::vector<int> &degrees() const { return degrees_; }
  int n_nodes(int component) const { return n_nodes_[component]; }
  /// On shares the first call is collective.
  /// @throws InputError unless all components are Lagrange's on the whole mesh.
  const Dofs &dofs() const;
  /// On all ranks together.
  std::size_t n_unknowns() const { return layout_.size(); }

  /// Of all components together.
  std::size_t nodes_per_cell() const;
  /// [component][node]
  std::vector<std::uint32_t> entries_of_cell(std::size_t cell) const;

  /// Writes 1 into the entries of a component that lie on own @p faces, ghosts included.
  void mark_faces(const std::vector<Face> &faces, int component, Vector &marked) const;

  /// Throws an Error if the vector was made for another discretization. Collective.
  void require_layout(const Vector &vector) const;

  /// A copy of all entries that this rank's cells touch, with the constraints applied. Collective.
  std::vector<double> constrained_entries(const Vector &vector) const;
  /// Gives the own constrained entries the values that their masters imply. Collective.
  void apply_constraints(Vector &vector) const;

private:
  void number_plainly();
  /// Keeps those unknowns of the components that @p base has that are in use, and
  /// appends the others.
  void number_after(const ForestDiscretization &base);
  /// Appends the unknowns of the ghost cells to the components that are read across faces.
  void reach_across(Numbering &numbering, std::vector<Dependency> &dependencies);
  /// @p dependencies are sorted, and hold those of the ghosts.
  void index_entries(const Numbering &numbering, std::vector<Dependency> dependencies);
  /// The geometry's nodes, with no gaps between cells of different levels.
  std::vector<Point> conforming_nodes() const;
  /// The geometry is that of @p base, unless that is this one.
  void place_nodes(const ForestDiscretization &base);

  Mesh mesh_;
  fem::ScalarElements elements_;
  std::vector<int> degrees_, n_nodes_;
  /// [component][cell]; empty for a component that lives everywhere.
  std::vector<std::vector<bool>> lives_;
  std::shared_ptr<const ForestDiscretization> nodal_part_;
  mutable std::shared_ptr<const Dofs> dofs_;
  Vector layout_;
  std::vector<std::vector<std::uint32_t>> entries_;
  std::vector<std::vector<double>> transformations_;
  fem::Constraints constraints_;
  int geometry_degree_ = 1;
  std::vector<double> geometry_nodes_;
  mutable std::shared_ptr<const Neighbourhood> neighbourhood_;
  mutable std::vector<double> all_geometry_;
  std::vector<std::uint8_t> components_;
  std::vector<double> points_;
};
} // namespace stepwell::meshing
