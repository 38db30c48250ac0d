#pragma once

#include "fem/loop/dof_layout.h"
#include "form/tape.h"

#include <string>

namespace stepwell::fem
{
/// The Dirichlet conditions of a space, and the entries that they hold on its present mesh.
class DirichletData
{
public:
  /// Collective. It changes nothing if it throws.
  void add(const DofLayout &layout, const std::vector<std::string> &boundaries, int component,
           const form::Scalar &value);
  /// Finds the entries anew. Collective.
  void move_to(const DofLayout &layout);

  /// Own entries, in rising order.
  const std::vector<std::uint32_t> &entries() const { return entries_; }
  std::vector<form::Scalar> values() const;
  /// The names of the boundaries on which a component is held.
  std::vector<std::string> boundaries(int component) const;

  void impose(const DofLayout &layout, int k, double t, Vector &u, const std::string &parameter);

private:
  struct Condition
  {
    std::vector<std::string> boundaries;
    int component;
    form::Scalar value;
    /// Those that no later condition holds.
    std::vector<std::uint32_t> entries;
    /// By the order of the time derivative, and the parameter.
    std::map<std::pair<int, std::string>, form::Tape> tapes;
  };

  void let_later_conditions_hold();

  std::vector<std::unique_ptr<Condition>> conditions_;
  std::vector<std::uint32_t> entries_;
};
} // namespace stepwell::fem
