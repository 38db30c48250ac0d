#pragma once

#include "fem/loop/point_loop.h"
#include "form/lowering/lowering.h"

#include <stepwell/fem/functional.h>

namespace stepwell::fem
{
/// The inside of a Functional, for its adjoint. All calls are collective.
class Leaves
{
public:
  /// A leaf over time gains weight * its operand at that time. Those of an extreme take the
  /// place of those from earlier steps.
  struct Sample
  {
    std::size_t leaf;
    double time;
    double weight;
    /// It gains weight * the time of the switch at the step's start instead, and replaces nothing.
    bool is_of_switch = false;
  };

  static std::shared_ptr<Leaves> of(const std::shared_ptr<FiniteElementOperator> &equation,
                                    const Expression &expression);
  virtual ~Leaves() = default;

  virtual const form::Monitor &monitor() const = 0;
  virtual int order() const = 0;
  /// @throws InputError if the control moves a jump, or the solution does.
  virtual void require_differentiable(const std::string &control) = 0;

  /// As Functional::follow().
  virtual std::vector<Sample> follow(const Step &step,
                                     const std::vector<std::string> &parameters) = 0;
  /// The value of a leaf over time is what it has gathered @p so_far, or else its operand.
  virtual std::vector<double> values(double t, const Derivatives &u, bool so_far) = 0;

  /// Where the integrand of that number is taken.
  virtual std::shared_ptr<const BatchLists> domain(std::size_t leaf, std::size_t integrand) = 0;
  /// The measure under which the operand of at(), maximum() or minimum() gives the leaf's value.
  virtual std::shared_ptr<const BatchLists> point(std::size_t leaf, const Arguments &arguments) = 0;
  /// The own entries that a boundary_reaction() sums.
  virtual const std::vector<std::uint32_t> &entries(std::size_t leaf) = 0;
};
} // namespace stepwell::fem
