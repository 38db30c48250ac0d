#pragma once

#include <stepwell/fem/finite_element_operator.h>
#include <stepwell/ode/solution.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace stepwell
{
/// What the adjoint differentiates by, and how much it may keep for the way back.
struct AdjointOptions
{
  struct Progress
  {
    /// The time that the backward sweep has come down to.
    double time = 0;
    std::int64_t steps_reversed = 0;
    std::int64_t steps = 0;
    /// Steps that were taken again from a checkpoint.
    std::int64_t steps_repeated = 0;
    /// The most bytes that a rank has kept of the run.
    std::size_t memory = 0;
  };

  /// The names of parameters, and of arrays from cell_coefficient() and nodal_coefficient().
  std::vector<std::string> controls;
  /// The bytes that each rank may keep of the run. By default a quarter of its share of the memory.
  std::optional<std::size_t> memory;
  /// The same as a number of states. The smaller of the two holds.
  std::optional<int> states;
  /// Is called on all ranks after each step of the backward sweep.
  std::function<void(const Progress &)> progress;
};

/// An objective and its derivatives.
struct Gradient
{
  struct Array
  {
    /// By each of the values that this rank gave, in their order.
    std::vector<double> values;
    /// The same numbers as a coefficient on the array's own mesh, to be written as a field.
    Expression field;
  };

  double value = 0;
  std::map<std::string, double> parameters;
  std::map<std::string, Array> arrays;
};

/// A run that can be followed backwards. That gives the exact derivatives of a few computed numbers
/// by any number of controls. All calls are collective.
///
///     Adjoint adjoint(equations, {{{u, u0}}}, {misfit}, {.controls = {"k"}});
///     for (const Step &step : adjoint.solve(time))
///       use(step);
///     const Gradient gradient = adjoint.gradients()[0];
class Adjoint
{
public:
  /// @p initial holds the fields at the start, then their rates, and so on. Each of the
  /// @p objectives is a scalar monitor, which is read at the end of the run.
  /// @throws InputError if a control is unknown, or there is no derivative by it.
  Adjoint(std::shared_ptr<FiniteElementOperator> equations,
          std::vector<std::vector<FieldValue>> initial, const std::vector<Expression> &objectives,
          AdjointOptions options);

  /// Takes the place of stepwell::solve(), on the mesh that the space has now. The solution lasts
  /// until the next call. Its mesh may be changed by adapt(), but it must not be restored.
  /// TimeOptions::sensitivities is not read.
  /// @throws OptionError if the scheme has no adjoint.
  Solution &solve(TimeOptions time);

  /// Takes the remaining steps, and sweeps back. There is one result for each objective. The
  /// vectors of the solution can no longer be asked for, and the space is left on its last mesh.
  std::vector<Gradient> gradients();

private:
  class Implementation;
  std::shared_ptr<Implementation> implementation_;
};

/// A number that a run computes, as a function of a list of numbers: what an optimiser takes.
class Objective
{
public:
  struct Model
  {
    std::shared_ptr<FiniteElementOperator> equations;
    std::vector<std::vector<FieldValue>> initial;
    TimeOptions time;
    Expression objective;
  };

  /// @p model_at sets the parameters, or makes the arrays, from x. That lists the controls in their
  /// order, with the values of this rank for an array.
  Objective(std::function<Model(std::span<const double> x)> model_at, AdjointOptions options);

  /// Returns the value at @p x, and writes its derivatives into @p gradient. If that is empty, this
  /// costs one plain run. Collective.
  /// @throws InputError if the gradient is not as long as the controls are.
  double operator()(std::span<const double> x, std::span<double> gradient = {}) const;

private:
  std::function<Model(std::span<const double>)> model_at_;
  AdjointOptions options_;
};
} // namespace stepwell
