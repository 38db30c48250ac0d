#pragma once

#include "fem/loop/batch_list.h"
#include "fem/space/dirichlet_data.h"
#include "fem/space/locator.h"
#include "form/lowering/lowering.h"

#include <optional>
#include <set>
#include <stepwell/fem/space.h>

namespace stepwell::fem
{
/// What the handles to one Space share.
class SpaceData
{
public:
  struct MeanValue
  {
    form::Scalar value;
    Location where;
  };

  SpaceData(const Mesh &mesh, std::vector<Element> elements);

  const std::vector<Element> &elements() const { return elements_; }
  const form::Context &context() const { return context_; }

  const std::shared_ptr<const DofLayout> &layout() const { return layout_; }
  /// The field of each own entry.
  const std::vector<std::uint8_t> &field_of_entries() const { return field_of_entries_; }
  /// On all ranks together.
  std::size_t size_of_field(int field) const { return field_sizes_[field]; }

  /// The space's own field of that name, which has the right shape.
  /// @throws InputError if there is none.
  const Field &own(const Field &field) const;

  /// Makes room for the at() and integral() of a form or of Dirichlet data. Collective.
  void add_functionals(const Expression &expression);
  /// Gives the cells the entries of their neighbours, for the fields that the scalars read there.
  /// Collective.
  void read_across(const std::vector<form::Scalar> &scalars);
  /// Puts the quadrature fields at the points of an equation. Collective.
  void set_quadrature_points(int choice);

  DirichletData &dirichlet() { return dirichlet_; }
  /// By component.
  std::map<int, MeanValue> &mean_values() { return mean_values_; }

  /// Whoever changes the Dirichlet data or the mean values says so here.
  void note_condition(const Expression &value);
  const std::vector<Expression> &conditions() const { return conditions_; }

  /// As DirichletData::choose_entries(). Collective.
  bool choose_dirichlet_entries(double t);

  /// Changes with the mesh and the conditions.
  std::uint64_t revision() const { return revision_; }

  /// Collective.
  void move_to(std::shared_ptr<const Discretization> discretization);

  /// A domain with the Gauss rule of @p n_points a direction. Callers that hold the result at the
  /// same time share it. Collective.
  /// @throws InputError if a name is unknown or a cell is inverted.
  std::shared_ptr<const BatchLists> quadrature(const form::Domain &domain, int n_points);
  /// All faces between the cells of some regions, or of the mesh, from both of their sides.
  /// Collective.
  std::shared_ptr<const BatchLists> around_cells(const std::vector<std::string> &regions) const;

  /// The cells that hold a point, and lie in the given regions if there are any: to sample at, or
  /// with
  /// the weights of Dirac's measure. Null if there are none. Collective.
  std::shared_ptr<const BatchLists>
  at_point(const Coordinates &point, const std::vector<std::string> &within, bool is_measure);
  /// "lies outside the mesh, which reaches from ...", for a point that was not found.
  std::string say_outside(const std::vector<std::string> &within) const;

  /// Refuses an integrand, quoted as @p text, whose fields do not live at all points of its domain.
  /// Collective.
  void require_living(const form::Domain &domain, const BatchLists &batch_lists,
                      const std::vector<form::Scalar> &scalars, const std::string &text) const;

  /// The points of the quadrature fields.
  Rule own_rule(const ReferenceCell &cell) const
  {
    return cell.gauss(quadrature_points(quadrature_points_));
  }

  /// The number of points a direction that a user's choice stands for, where 0 is the default.
  /// @throws InputError if it is out of range.
  int quadrature_points(int choice) const;

private:
  struct SharedQuadrature
  {
    form::Domain domain;
    int n_points;
    std::weak_ptr<const BatchLists> batch_lists;
  };

  /// Numbers the unknowns anew, for the fields of the context.
  void discretize(const Mesh &mesh);
  void take_frames();
  BatchLists make_batch_lists(const form::Domain &domain, int n_points);
  BatchLists at_points(const form::Domain &domain);
  BatchLists on_faces(const form::Domain &domain, int n_points) const;
  BatchLists between_cells(const form::Domain &domain, int n_points) const;
  BatchLists on_pieces(const std::vector<meshing::Neighbourhood::Piece> &pieces,
                       int n_points) const;

  std::vector<Element> elements_;
  form::Context context_;
  /// Of the quadrature fields, as in Equation.
  int quadrature_points_ = 0;
  /// By their numbers.
  std::set<int> fields_read_across_;
  std::optional<Locator> locator_;
  std::map<std::vector<std::string>, std::vector<std::uint32_t>> cells_of_regions_;
  std::shared_ptr<const DofLayout> layout_;
  std::vector<std::uint8_t> field_of_entries_;
  std::vector<std::size_t> field_sizes_;
  DirichletData dirichlet_;
  std::map<int, MeanValue> mean_values_;
  std::vector<Expression> conditions_;
  std::vector<SharedQuadrature> quadratures_;
  std::uint64_t revision_ = 0;
};
} // namespace stepwell::fem
