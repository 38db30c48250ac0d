#pragma once

#include "fem/functionals/adjoint/transposed_operator.h"
#include "fem/functionals/leaves.h"

namespace stepwell::fem
{
/// A monitor that is read at the end of a run, and the derivatives of all that it reads. All calls
/// are collective.
class MonitorObjective
{
public:
  using Reading = ode::Transposes::Reading;

  /// The last two must outlive it.
  MonitorObjective(int number, std::shared_ptr<Leaves> leaves, Space space,
                   TransposedOperator &equations, Controls &controls);

  static std::vector<form::Scalar> scalars_of(const Leaves &leaves);

  std::vector<Reading> follow(const Step &step);
  Reading conclude(const Step &last);
  /// Once it is concluded.
  double value() const { return value_; }

private:
  /// The partial derivatives of a formula of the leaves' values.
  struct Slopes
  {
    std::map<std::size_t, form::Scalar> by_leaves;
    std::map<std::string, form::Scalar> by_parameters;
  };

  /// Each with its weight.
  using Formulas = std::vector<std::pair<double, const Slopes *>>;

  /// Those that the leaves over time read, on the present mesh.
  void find_entries();
  /// The derivative of the objective by what a sample of that step adds to its leaf.
  double weight_of(const Leaves::Sample &sample, std::int64_t step) const;
  Slopes slopes_of(const form::Scalar &formula) const;
  /// Passes the weights on to all that the leaves hold. At the end, that includes the
  /// leaves over time.
  void differentiate(const Formulas &formulas, double t, const Derivatives &u, bool at_end,
                     const Outputs &outputs);
  /// Of the sum of some leaves, each times the input that follows those of all leaves by its
  /// number.
  Pullback &pullback_of(const std::vector<std::size_t> &leaves, const Arguments &arguments);

  int number_;
  std::shared_ptr<Leaves> leaves_;
  Space space_;
  TransposedOperator &equations_;
  Controls &controls_;
  double value_ = 0;

  /// By leaf: the derivative of the objective by it, and the last step that it has sampled.
  std::vector<double> weights_;
  std::vector<std::int64_t> last_sample_;
  /// Of the operands of the leaves over time.
  std::map<std::size_t, Slopes> slopes_;
  /// For one revision of the space.
  std::map<std::vector<std::size_t>, Pullback> pullbacks_;
  std::uint64_t revision_ = 0;
  /// As in a Reading.
  std::shared_ptr<const std::vector<std::uint32_t>> entries_;
  std::size_t most_entries_ = 0;
  std::optional<std::uint64_t> revision_of_entries_;
};
} // namespace stepwell::fem
