#pragma once

#include "fem/jacobian/jacobian.h"
#include "fem/jacobian/reducible_jacobian.h"
#include "fem/operator/quadrature_cache.h"

#include <tuple>

namespace stepwell::fem
{
/// Makes the Jacobians of a weak form, for one mesh and one set of parameter values.
class Linearizer
{
public:
  /// The first three must outlive it.
  /// @param fixed the own entries that no Jacobian solves for, beside the idle ones.
  Linearizer(const WeakForm &weak_form, SpaceData &space, QuadratureCache &quadrature,
             std::vector<std::uint32_t> fixed, std::shared_ptr<Statistics> statistics);
  /// For the transposes of the Jacobians of @p original, given a form with its slots swapped.
  Linearizer(const WeakForm &transposed, const Linearizer &original);

  /// @p stand_in makes the Jacobians that precondition these, if there is one. Collective.
  std::shared_ptr<const LinearOperator> jacobian(Parts parts, const Weights &weights, double t,
                                                 const Derivatives &u,
                                                 Linearizer *stand_in = nullptr);

  /// Whether the terms of these parts are, but for sources, constant matrices that are quicker to
  /// apply than to evaluate.
  bool has_matrices(Parts parts);
  /// Then this adds their share of the residual. Collective.
  void add_products(Parts parts, double t, const Derivatives &u, Vector &r);

private:
  using Entry = WeakForm::Entry;
  using Tables = std::vector<std::shared_ptr<const PointData>>;

  /// An entry with its number, and its data in each batch list of its measure.
  struct Summand
  {
    const Entry *entry;
    double scale;
    Measure measure;
    Tables data;
  };

  /// The loops that evaluate some data at one measure.
  struct Tabulation
  {
    Measure measure;
    std::vector<form::Scalar> data;
    std::vector<form::Symbol> symbols;
    std::vector<PointLoop> loops;
  };

  /// The constant entries of one part and order with the same factor in time.
  struct Group
  {
    const Entry *first;
    std::shared_ptr<ConstantForm> form;
  };

  /// With no regard for ties, or for what a sparse matrix may hold.
  std::shared_ptr<const Jacobian> whole_jacobian(Parts parts, const Weights &weights, double t,
                                                 const Derivatives &u, Linearizer *stand_in);
  /// Zero if the Jacobian leaves that out.
  double weight(const Weights &weights, int order, int test_component, int trial_component) const;
  void choose_rules(std::vector<Summand> &summands);
  /// Gives the summands their data. Returns the bytes that those of the state take.
  std::size_t tabulate(std::vector<Summand> &summands, const Arguments &arguments);
  Tabulation &tabulation(const Measure &measure, const std::vector<form::Scalar> &data);
  std::vector<BilinearForm> forms_of(const std::vector<Summand> &summands);
  const std::shared_ptr<ConstantForm> &constant_form_of(const Entry &member);
  /// The matrix of constant summands, whose data are never stored.
  std::vector<double> assemble_in_passing(const std::vector<Summand> &summands);
  /// The costs of the entries of some parts, if all of them are constant.
  std::optional<ActionCosts> costs_if_constant(Parts parts);
  std::shared_ptr<const std::vector<std::uint32_t>> fixed_entries(const Weights &weights) const;
  /// Without @p weights, none is taken to be symmetric.
  std::vector<Link> links_of(Parts parts, const Weights *weights,
                             const std::vector<Summand> &summands);
  LinearOperator::Traits traits(const Weights &weights, const std::vector<Link> &links) const;

  const WeakForm &weak_form_;
  SpaceData &space_;
  QuadratureCache &quadrature_;
  std::shared_ptr<Statistics> statistics_;
  bool is_transposed_ = false;
  std::vector<int> field_of_;
  std::shared_ptr<const std::vector<std::uint32_t>> fixed_;
  /// With the fields that are left out, by whether each component is included.
  mutable std::map<std::vector<char>, std::shared_ptr<std::vector<std::uint32_t>>> fixed_without_;
  std::shared_ptr<MatrixStore> store_;
  /// Null unless there are global or quadrature fields.
  std::shared_ptr<NodalPart> nodal_;
  std::list<Tabulation> tabulations_;
  std::list<Group> groups_;
  /// Whether the data of constant forms would be larger than their matrices, and are needed for
  /// nothing else: linear elements have no coarser ones, and one field has no blocks.
  bool keeps_only_matrices_ = false;
  std::map<Parts, bool> has_matrices_;
  Vector product_;
  std::map<std::tuple<Parts, int, int, int>, bool> symmetric_blocks_;
};
} // namespace stepwell::fem
