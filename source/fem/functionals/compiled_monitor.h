#pragma once

#include "fem/dofs/periodicity.h"
#include "fem/functionals/leaves.h"
#include "fem/functionals/reductions.h"

#include <map>

namespace stepwell::fem
{
/// A monitor on the present mesh, at one time. Input i is the value of leaf i, and input n + i its
/// derivative by the parameter, if one is named. Everything is evaluated as such a pair, or as the
/// value alone.
class CompiledMonitor : public Leaves
{
public:
  CompiledMonitor(const Space &space, std::shared_ptr<FiniteElementOperator> equation,
                  const Expression &expression, int quadrature_points);

  const std::vector<int> &shape() const { return monitor_.value.shape; }
  int order() const override { return order_; }
  const form::Monitor &monitor() const override { return monitor_; }
  void require_differentiable(const std::string &control) override { program(control); }
  std::shared_ptr<const BatchLists> domain(std::size_t leaf, std::size_t integrand) override;
  std::shared_ptr<const BatchLists> point(std::size_t index, const Arguments &arguments) override;
  const std::vector<std::uint32_t> &entries(std::size_t leaf) override;

  bool is_over_time() const;
  /// Those cost a solve. Without an equation, any field may be algebraic.
  bool needs_algebraic_fields() const;

protected:
  /// What a leaf over time has gathered so far, or its derivative if @p parameter is named.
  virtual double gathered(std::size_t leaf, const std::string &parameter) const = 0;
  /// The inputs. That of a leaf over time is what it has gathered @p so_far, or else its operand.
  std::vector<double> evaluate_leaves(double t, const Derivatives &u, const Derivatives &du,
                                      const std::string &parameter, bool so_far);
  static double sign_of(const form::FunctionalLeaf &leaf);
  /// The monitor's entries from the inputs, or their derivatives if @p parameter is named.
  std::vector<double> results(double t, const std::vector<double> &inputs,
                              const std::string &parameter);

  form::Monitor monitor_;
  std::string text_;
  Location where_;
  int order_ = 0;

private:
  /// A leaf on the present mesh.
  struct CompiledLeaf
  {
    std::vector<Reduction> reductions;
    /// Of at: where the reduction is, and what it evaluates.
    std::optional<Coordinates> point;
    std::vector<form::Scalar> scalars;
    /// Of boundary_reaction.
    std::vector<std::uint32_t> entries;
  };
  struct Program
  {
    std::vector<CompiledLeaf> leaves;
    std::vector<form::Scalar> results;
  };

  bool reads(int field) const;
  Program &program(const std::string &parameter);
  std::vector<form::Scalar> with_derivative(const form::Scalar &scalar,
                                            const std::string &parameter) const;
  CompiledLeaf compile(const form::FunctionalLeaf &leaf, const std::string &parameter);
  /// The nodes; or the quadrature points, between which a field that lives at them is only a guess.
  std::shared_ptr<const BatchLists> points_for_extremes(const form::FunctionalLeaf &leaf);
  template <typename Failure>
  void place_probe(const form::FunctionalLeaf &leaf, CompiledLeaf &compiled, double t);
  /// @p reactions keeps the residual and its derivative for the other leaves of one evaluation.
  std::vector<double> evaluate_leaf(const form::FunctionalLeaf &leaf, CompiledLeaf &compiled,
                                    const Arguments &arguments, const std::string &parameter,
                                    std::vector<Vector> &reactions);

  Space space_;
  std::shared_ptr<FiniteElementOperator> equation_;
  int n_points_;
  Periods periods_;

  std::optional<std::uint64_t> revision_;
  std::map<std::string, Program> programs_;
  std::shared_ptr<const BatchLists> nodes_;
};
} // namespace stepwell::fem
