#pragma once

#include "fem/jacobian/links.h"

#include <memory>
#include <vector>

namespace stepwell::fem
{
/// The elimination of quadrature fields from a Jacobian, one point at a time. With M their own
/// block, and A and B their couplings to the nodal fields, these gain -A M^-1 B: for a material
/// with internal variables, the consistent tangent.
class Condensation
{
public:
  /// @p cells hold all points of those fields, by shape, and the same rule as the forms.
  /// @p components are the ones to eliminate. Collective.
  Condensation(const BatchLists &cells, const std::vector<int> &components,
               const std::vector<Link> &links, const std::vector<BilinearForm> &forms,
               bool only_inverse);

  /// The pairs of nodal components that may gain a term, whichever are eliminated.
  static Sparsity::ComponentPairs pairs(const DofLayout &layout,
                                        const Sparsity::ComponentPairs &all);

  /// What the nodal fields gain, with the data on the cells. The links are the same on all ranks.
  const std::vector<Link> &links() const { return links_; }
  const std::vector<Coupling> &couplings(std::size_t shape) const { return couplings_[shape]; }

  /// x += M^-1 r, on the entries of vectors.
  /// @throws SolverError if M is singular somewhere.
  void add_inverse(const double *r, double *x) const;
  std::size_t memory() const { return bytes_; }

private:
  class Builder;

  std::vector<Link> links_;
  std::vector<std::vector<Coupling>> couplings_;
  std::vector<BilinearForm> inverses_;
  bool is_singular_ = false;
  std::size_t bytes_ = 0;
};
} // namespace stepwell::fem
