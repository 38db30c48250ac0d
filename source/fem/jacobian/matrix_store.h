#pragma once

#include "fem/jacobian/links.h"
#include "fem/jacobian/subspace.h"

#include <stepwell/algebra/statistics.h>

namespace stepwell::fem
{
/// A form that changes by a number at most, and so is assembled for keeps.
struct ConstantForm
{
  std::vector<BilinearForm> forms;
  std::optional<std::vector<double>> values;
  std::shared_ptr<ConstantForm> coarse;
};

struct ScaledForm
{
  std::shared_ptr<ConstantForm> form;
  /// [test component][trial component]
  std::vector<double> scales;

  bool operator==(const ScaledForm &) const = default;
};

/// A field's name and its components.
struct FieldComponents
{
  std::string name;
  std::vector<int> components;
  /// Whether it has a component for each direction.
  bool is_vector = false;
};

/// What the pattern and the costs of actions and of factors depend on, beside the elements.
struct MeshTraits
{
  bool is_cartesian = false;
  double compactness = 1;
  std::shared_ptr<const Sparsity::CellPairs> joined = std::make_shared<Sparsity::CellPairs>();
};

/// What the Jacobians of one operator on one mesh share. Nothing is built until a solver asks.
class MatrixStore
{
public:
  /// A subspace, and the store for the matrices on it.
  struct Part
  {
    std::shared_ptr<const Subspace> space;
    std::shared_ptr<MatrixStore> store;
  };

  MatrixStore(std::shared_ptr<const DofLayout> layout, std::vector<FieldComponents> fields,
              Sparsity::ComponentPairs pairs, MeshTraits mesh,
              std::shared_ptr<Statistics> statistics);

  const std::shared_ptr<const DofLayout> &layout() const { return layout_; }
  const std::vector<FieldComponents> &fields() const { return fields_; }
  /// Those that begin with one of the @p components, numbered in that order.
  std::vector<FieldComponents> fields_among(const std::vector<int> &components) const;
  const MeshTraits &mesh() const { return mesh_; }
  Statistics &statistics() const { return *statistics_; }
  const Sparsity &sparsity();
  ActionCosts costs(const std::vector<Link> &links) const;

  /// One number for each entry of the pattern. Each call counts as one assembly.
  std::vector<double> assemble(const std::vector<BilinearForm> &forms,
                               std::vector<double> values = {});
  /// The same from stored values. If it @p recurs, the sum is stored too.
  std::vector<double> sum(const std::vector<ScaledForm> &forms, bool recurs);

  /// Whether the next matrix is to be put together from the stored values of its constant forms.
  /// The first of a large problem is not: many runs need no second, and would only lose the memory.
  /// Nor is one for which that @p gains_little. Collective.
  bool keeps_constant_forms(bool gains_little);

  /// All components on continuous elements of degree 1, but for those of degree 0 or by moments.
  /// Collective.
  const Part &coarse();
  /// Whole fields on their own elements, with a pattern for those @p links and for each component
  /// with itself. Collective.
  const Part &block(const std::vector<int> &components, const std::vector<Link> &links);

  /// All cells of the first component, with a Gauss rule for the elements' mass matrix.
  const BatchLists &all_cells();

  /// How often the last two Jacobians that follow the state have been applied.
  std::array<std::shared_ptr<int>, 2> last_applications{std::make_shared<int>(),
                                                        std::make_shared<int>()};

private:
  Part make_part(const std::vector<int> &components, bool is_linear, Sparsity::ComponentPairs pairs,
                 std::shared_ptr<Statistics> statistics);

  std::shared_ptr<const DofLayout> layout_;
  std::vector<FieldComponents> fields_;
  Sparsity::ComponentPairs pairs_;
  MeshTraits mesh_;
  std::shared_ptr<Statistics> statistics_;
  std::optional<Sparsity> sparsity_;
  bool has_made_a_matrix_ = false;
  std::pair<std::vector<ScaledForm>, std::vector<double>> last_sum_;
  std::vector<std::shared_ptr<const DofLayout>> layouts_;
  std::optional<Part> coarse_;
  std::map<std::pair<std::vector<int>, Sparsity::ComponentPairs>, Part> blocks_;
  BatchLists all_cells_;
};
} // namespace stepwell::fem
