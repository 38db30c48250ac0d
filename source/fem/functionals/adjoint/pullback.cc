#include "fem/functionals/adjoint/pullback.h"

#include "form/calculus/derivative.h"
#include "support/collectives.h"

#include <algorithm>

namespace stepwell::fem
{
using form::Scalar;
using form::Symbol;

void accumulate(Vector &sum, Vector term)
{
  if (sum.size() == 0)
    sum = std::move(term);
  else
    sum.add(1, term);
}

void Pullback::add(const BatchLists &batch_lists, const Scalar &integrand)
{
  if (!integrand.is_zero())
    integrals_.emplace_back(batch_lists, integrand);
}

void Pullback::add_derivative(Symbol of, const Arguments &arguments, Vector &sum)
{
  const auto [known, is_new] = forms_.try_emplace(of);
  std::optional<VectorForm> &compiled = known->second;
  for (std::size_t i = 0; is_new && i < integrals_.size(); ++i)
  {
    const auto &[batch_lists, integrand] = integrals_[i];
    VectorForm::Integrand slopes;
    for (const Symbol &symbol : symbols_of(integrand, form::on(of.kind)))
      if (symbol.order == of.order && symbol.index >= 0)
        slopes[Slot::of(symbol)] += derivative(integrand, symbol);
    if (!slopes.empty())
      (compiled ? *compiled : compiled.emplace(layout_)).add(batch_lists, slopes);
  }
  if (!compiled)
    return;
  Vector term;
  compiled->evaluate(arguments, term);
  accumulate(sum, std::move(term));
}

void Pullback::compile_loops(int n_inputs)
{
  loops_.emplace();
  for (const auto &[batch_lists, integrand] : integrals_)
  {
    const std::vector<std::string> parameters = controls_.parameters_in({integrand});
    const std::vector<Controls::Slope> slopes = controls_.slopes_of(integrand);
    std::vector<int> inputs;
    std::vector<Scalar> scalars;
    scalars.reserve(parameters.size());
    for (const std::string &parameter : parameters)
      scalars.push_back(parameter_derivative(integrand, parameter));
    for (const Symbol &input : symbols_of(integrand, form::on_inputs))
      if (input.index < n_inputs)
      {
        inputs.push_back(input.index);
        scalars.push_back(derivative(integrand, input));
      }
    for (const Controls::Slope &slope : slopes)
      scalars.push_back(slope.derivative);
    std::ranges::copy(symbols_of(scalars, form::on_vectors), std::back_inserter(symbols_));

    for (std::size_t i = 0; i < batch_lists.size() && !scalars.empty(); ++i)
    {
      Loop &made =
          loops_->emplace_back(Loop{PointLoop(batch_lists[i], scalars), parameters, inputs});
      for (const Controls::Slope &slope : slopes)
        made.arrays.push_back(controls_.sums_at(batch_lists[i], slope.call));
    }
  }
}

void Pullback::run(const Arguments &arguments, const Outputs &outputs, std::span<double> by_inputs)
{
  for (int k = 0; k < std::ssize(outputs.by_order); ++k)
    if (outputs.by_order[k] != nullptr)
      add_derivative(Symbol::unknown(0, k), arguments, *outputs.by_order[k]);
  if (outputs.by_previous != nullptr)
    add_derivative({Symbol::Kind::previous}, arguments, *outputs.by_previous);
  if (outputs.objective < 0)
    return;

  if (!loops_)
    compile_loops(static_cast<int>(by_inputs.size()));
  const OpenArguments open(*layout_, arguments, symbols_);
  std::vector<double> of_inputs(by_inputs.size());
  for (Loop &own : *loops_)
  {
    const BatchList &batches = own.loop.batches();
    const int n_points = batches.n_points();
    std::vector<double> integrals(own.parameters.size() + own.inputs.size());
    const auto consume = [&](std::size_t batch, Slots slots)
    {
      int next = 0;
      for (double &integral : integrals)
      {
        const Pack sum = batches.geometry()[batch].integrate(slots[next++]);
        for (int lane = 0; lane < batches.lanes_in_use(batch); ++lane)
          integral += sum[lane];
      }
      for (const std::shared_ptr<Controls::PointSums> &array : own.arrays)
      {
        const Pack *const values = slots[next++];
        Pack *const sums = &array->sums[outputs.objective][batch * n_points];
        for (int q = 0; q < n_points; ++q)
          sums[q] += values[q];
      }
    };
    own.loop.run(open, std::cref(consume));
    auto integral = integrals.begin();
    for (const std::string &parameter : own.parameters)
      controls_.add(parameter, *integral++, outputs.objective);
    for (const int input : own.inputs)
      of_inputs[input] += *integral++;
  }
  if (by_inputs.empty())
    return;
  mpi::sum(of_inputs, layout_->communicator());
  std::ranges::transform(by_inputs, of_inputs, by_inputs.begin(), std::plus());
}
} // namespace stepwell::fem
