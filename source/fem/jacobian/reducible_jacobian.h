#pragma once

#include "algebra/reducible_operator.h"
#include "fem/jacobian/condensation.h"
#include "fem/jacobian/jacobian.h"

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <vector>

namespace stepwell::fem
{
/// The Lagrange components of a space that has others too, as a space of their own. Collective.
struct NodalPart
{
  NodalPart(const MatrixStore &whole, const Sparsity::ComponentPairs &pairs,
            std::shared_ptr<Statistics> statistics);

  /// Its number for a component of the whole, or -1.
  int number_of(int component) const;
  const std::shared_ptr<const BatchList> &
  batches_for(const std::shared_ptr<const BatchList> &of_whole);

  std::vector<int> components;
  /// Null if there are none.
  std::shared_ptr<MatrixStore> store;
  /// Zeros.
  Vector layout;
  /// The cells on which quadrature fields live, by shape.
  BatchLists cells;

private:
  std::map<std::shared_ptr<const BatchList>, std::shared_ptr<const BatchList>> batches_;
};

/// A Jacobian with global or quadrature fields. The first are its border. The second are local, and
/// so are the entries whose Dirichlet data hold unknowns.
class ReducibleJacobian final : public algebra::ReducibleOperator
{
public:
  struct Ingredients
  {
    /// It is only applied.
    std::shared_ptr<const Jacobian> whole;
    std::shared_ptr<NodalPart> nodal;
    /// By component.
    std::vector<bool> is_solved;
    bool varies = false;
    /// Whether the rows of the tied entries, which are own ones, come from `ties`. Without that
    /// they are zero.
    bool has_ties = false;
    std::vector<std::uint32_t> tied;
    std::shared_ptr<const Jacobian> ties;
    /// Then it is their columns that come from there.
    bool is_transposed = false;
  };

  explicit ReducibleJacobian(Ingredients ingredients);

  Traits traits() const override;
  void apply(const Vector &x, Vector &y) const override;
  void diagonal(Vector &entries) const override;
  /// @throws InputError, since it would have dense rows.
  std::shared_ptr<const SparseMatrix> matrix() const override;
  void solve_nodal(const Vector &b, Vector &x) const override;
  std::size_t memory() const override;

  std::span<const std::uint32_t> border() const override { return border_; }
  bool has_local_unknowns() const override { return my_.has_ties || !local_.empty(); }
  void solve_locally(const Vector &b, Vector &x) const override;
  std::shared_ptr<const LinearOperator>
  core(const std::vector<std::uint32_t> &pinned) const override;
  const Vector &core_layout() const override { return my_.nodal->layout; }
  std::uint32_t anchor_near(std::uint32_t entry,
                            const std::vector<std::uint32_t> &taken) const override;

private:
  const Condensation &condensation() const;
  /// Takes the rows of the tied entries from what @p of_ties writes.
  void replace_tied_rows(Vector &y, const std::function<void(Vector &)> &of_ties) const;
  std::vector<Link> core_links() const;
  std::vector<BilinearForm> core_forms() const;

  Ingredients my_;
  std::vector<std::uint32_t> border_;
  /// The components at quadrature points that are solved for.
  std::vector<int> local_;
  bool has_core_ = false, has_border_ = false;
  mutable std::optional<Condensation> condensation_;
  mutable Vector work_, residual_;
};
} // namespace stepwell::fem
