#pragma once

#include "fem/functionals/adjoint/controls.h"
#include "fem/loop/vector_form.h"
#include "ode/equation/transposes.h"

namespace stepwell::fem
{
using Outputs = ode::Transposes::Outputs;

/// The derivatives of a sum of integrals by all that they hold: the unknowns, previous(), the
/// controls and the inputs. Each is compiled when it is first asked for. All calls are collective.
class Pullback
{
public:
  /// @p controls must outlive it.
  Pullback(std::shared_ptr<const DofLayout> layout, Controls &controls)
      : layout_(std::move(layout)), controls_(controls)
  {
  }

  /// All ranks add the same integrands, before the first run.
  void add(const BatchLists &batch_lists, const form::Scalar &integrand);

  /// Adds to the outputs, of which an empty vector is zero, and to those of the first few inputs.
  void run(const Arguments &arguments, const Outputs &outputs, std::span<double> by_inputs = {});

private:
  /// What one loop gives, in this order.
  struct Loop
  {
    PointLoop loop;
    std::vector<std::string> parameters;
    std::vector<int> inputs;
    std::vector<std::shared_ptr<Controls::PointSums>> arrays;
  };

  /// @p of is the first slot of a vector.
  void add_derivative(form::Symbol of, const Arguments &arguments, Vector &sum);
  void compile_loops(int n_inputs);

  std::shared_ptr<const DofLayout> layout_;
  Controls &controls_;
  std::vector<std::pair<BatchLists, form::Scalar>> integrals_;
  /// Empty where the derivative is zero.
  std::map<form::Symbol, std::optional<VectorForm>> forms_;
  std::optional<std::vector<Loop>> loops_;
  std::vector<form::Symbol> symbols_;
};

/// sum += term, where an empty vector is zero.
void accumulate(Vector &sum, Vector term);
} // namespace stepwell::fem
