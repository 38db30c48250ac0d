#pragma once

#include "fem/dofs/discretization.h"
#include "fem/dofs/frames.h"
#include "fem/element/reference_cell.h"

#include <map>
#include <memory>
#include <string>

namespace stepwell::fem
{
/// Nodes of one degree: for each component of that degree, its own entry at each node.
using NodeTable = std::map<int, std::vector<std::uint32_t>>;

/// The unknowns on one mesh, and what turns a vector of them into what the cells read and back.
/// Hanging-node and periodic constraints are applied here, to whole vectors, so that the cell loop
/// knows nothing of them.
class DofLayout
{
public:
  /// The values at the last accepted step, which previous() reads.
  struct Past
  {
    double time = 0;
    /// The state under "", and its sensitivities by parameter.
    std::map<std::string, Vector> values;
  };

  /// Collective, if there are @p frames.
  explicit DofLayout(std::shared_ptr<const Discretization> discretization, Frames frames = {});

  const Discretization &discretization() const { return *discretization_; }
  std::shared_ptr<const Discretization> shared_discretization() const { return discretization_; }
  /// Of the space, in which the cells may form a surface or a curve.
  int dimension() const { return dimension_; }
  /// The commonest first.
  const std::vector<ReferenceCell> &shapes() const { return shapes_; }
  const ReferenceCell &shape_of(std::uint32_t cell) const
  {
    return shapes_[discretization_->shape_number(cell)];
  }
  /// The shape of all cells. @throws InputError if they differ.
  const ReferenceCell &cell() const;
  /// [node][direction] of an own or a ghost cell.
  std::span<const double> geometry_of(std::uint32_t cell) const
  {
    return discretization_->geometry_with_ghost_cells().subspan(cell * geometry_width_,
                                                                geometry_width_);
  }
  MPI_Comm communicator() const { return model_.communicator(); }

  int n_components() const { return n_nodes_.size(); }
  const ScalarElement &element(int component) const
  {
    return discretization_->elements()[component];
  }
  int degree(int component) const { return element(component).degree; }
  /// The most that a cell has.
  int n_nodes(int component) const { return n_nodes_[component]; }
  /// The component that lists the entries of this one.
  int leader(int component) const { return component - element(component).axis; }
  /// Of the core's elements, and at least 1.
  int highest_degree() const;
  /// Whether there is a component of that family.
  bool has(ScalarElement::Family family) const;
  bool is_nodal() const
  {
    return !has(ScalarElement::Family::global) && !has(ScalarElement::Family::quadrature);
  }
  bool has_moments() const
  {
    return has(ScalarElement::Family::nedelec) || has(ScalarElement::Family::raviart_thomas);
  }
  Past &past() const { return past_; }

  const Frames &frames() const { return frames_; }
  const Constraints &turns() const { return turns_; }
  /// Adds @p sign times the sum of w_j u_j to each own turned entry: 1 makes a vector Cartesian,
  /// and -1 undoes that.
  void turn(Vector &vector, double sign) const;
  /// Makes the rows of a residual those of the Cartesian components.
  void make_rows_cartesian(Vector &rows) const;

  /// Zeros.
  const Vector &model() const { return model_; }
  std::size_t n_own() const { return model_.local().size(); }
  /// Own entries and ghosts.
  std::size_t n_entries() const { return n_entries_; }

  /// The own entries that hang or have a periodic master.
  std::span<const std::uint32_t> idle_entries() const { return idle_; }

  /// Whether a cell has only entries that are own and not constrained, and so can be worked on
  /// while ghosts are exchanged.
  bool is_interior(std::uint32_t cell) const;

  /// All own nodes of the Lagrange elements with that code, which must live everywhere.
  const NodeTable &nodes(int code) const;

  /// For assertions: whether @p vector has the sizes of model(), and is of no other mesh.
  bool owns(const Vector &vector) const;
  /// @throws Error unless @p vector is laid out as model() is.
  void require_layout(const Vector &vector) const;

  /// Zeroes @p vector, and gives its entries for the cells to add to. Then call compress().
  double *start_sum(Vector &vector) const;
  /// Moves what was added to constrained entries and ghosts to their masters and owners.
  /// A diagonal takes the squares of the constraints' weights. Collective.
  void compress(Vector &vector, bool is_diagonal = false,
                const algebra::Meanwhile &meanwhile = {}) const;

  /// Makes the idle entries follow their masters. Collective.
  void distribute(Vector &vector) const;

private:
  std::shared_ptr<const Discretization> discretization_;
  int dimension_;
  std::vector<ReferenceCell> shapes_;
  std::size_t geometry_width_;
  std::vector<int> n_nodes_;
  Frames frames_;
  Constraints turns_;
  mutable Past past_;
  Vector model_;
  std::size_t n_entries_;
  std::span<const std::uint32_t> idle_;
  mutable std::map<int, NodeTable> nodes_;
  mutable std::vector<bool> interior_cells_;
};

/// A vector as the cells read it: with its ghosts filled and its constraints applied. The vector
/// is changed in place, and restored when the view ends.
class GhostedView
{
public:
  /// The own entries in @p zeroed are read as zero. Collective.
  GhostedView(const DofLayout &layout, const Vector &vector,
              std::span<const std::uint32_t> zeroed = {}, const algebra::Meanwhile &meanwhile = {});
  GhostedView(const GhostedView &) = delete;
  GhostedView &operator=(const GhostedView &) = delete;
  ~GhostedView();

  const double *entries() const { return entries_; }

private:
  const Vector &vector_;
  double *entries_;
  std::array<std::span<const std::uint32_t>, 3> changed_;
  std::vector<double> saved_;
};
} // namespace stepwell::fem
