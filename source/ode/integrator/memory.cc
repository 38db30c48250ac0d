// The members of Integrator that serve an equation with previous().
#include "ode/integrator/integrator.h"

#include <algorithm>
#include <cmath>

namespace stepwell::ode
{
void Integrator::remember(const TimeLevel &level, const std::string &parameter)
{
  if (!run_->dae.structure().has_memory || operator_->features() == nullptr)
    return;
  if (reversal_ && !parameter.empty())
  {
    reversal_->recording().previous = algebra::node_of(level.values[0]);
    return;
  }
  operator_->features()->remember(run_->clock(level.time), level.values[0], parameter);
  if (reversal_)
    reversal_->recording().past = {run_->clock(level.time),
                                   std::make_shared<Vector>(level.values[0])};
}

void Integrator::remember()
{
  for (const IntegratedVariable &variable : variables_)
    remember(variable.current, variable.parameter);
}

std::array<TimeLevel, 2> Integrator::march_in_halves(const Interval &interval)
{
  IntegratedVariable &state = variables_[0];
  if (!state.current.consistent)
    dense_output_at(time())->value(0, 0);
  const double half = interval.size / 2;
  TimeLevel middle, end;
  middle.prepare(state.current, interval.start + half);
  end.prepare(state.current, interval.end);
  run_->trajectory.recording = false;
  run_->observed = false;
  const auto go_back = [&]
  {
    run_->observed = true;
    remember(state.current, "");
  };
  try
  {
    state.scheme->march({interval.start, half, middle.time}, state.current, middle);
    remember(middle, "");
    state.scheme->march({middle.time, half, interval.end}, middle, end);
  }
  catch (const SolverError &)
  {
    go_back();
    throw;
  }
  go_back();
  return {std::move(middle), std::move(end)};
}

/// The ends may agree though both have passed over a peak of the load, or over the onset of yield.
/// So the algebraic fields must also lie near the straight line in the middle.
double Integrator::error_by_halves(const Interval &interval, const std::array<TimeLevel, 2> &halves)
{
  const DaeStructure &dae = run_->dae;
  const std::vector<Structure::Field> &fields = dae.structure().fields;
  const TimeLevel &from = variables_[0].current, &to = variables_[0].previous;
  const auto &[middle, end] = halves;
  const auto is_kept = [&](int field)
  { return dae.order(field) > 0 || fields[field].is_remembered; };

  errors_ = end.values;
  for (std::size_t k = 0; k < errors_.size(); ++k)
    errors_[k].combine({{2, &errors_[k]}, {-2, &to.values[k]}});
  dae.add(nullptr, dae.per_field(is_kept), errors_[0], errors_[0]);
  double error = (*norm_)(errors_);

  // A field may jump, and each point at a time of its own. So this shortens no step beyond a share
  // of the run: a small one for the fields that follow the load, and a larger one for histories.
  for (const bool of_histories : {false, true})
  {
    const auto weight = [&](int field)
    {
      const bool is_history =
          fields[field].is_pointwise || (fields[field].is_global && is_kept(field));
      return dae.order(field) > 0 || is_history != of_histories ? 0 : is_history ? 1 : 0.1;
    };
    if (std::ranges::max(dae.per_field(weight)) == 0)
      continue;
    errors_[0].combine(
        {{1, middle.values.data()}, {-0.5, from.values.data()}, {-0.5, to.values.data()}});
    dae.add(nullptr, dae.per_field(weight), errors_[0], errors_[0]);
    const double shortest = (of_histories ? 1e-3 : 1e-5) * segments_.span() *
                            std::sqrt(1e4 * relative_tolerance(options_));
    error = std::max(error, std::min((*norm_)(errors_[0]), std::pow(interval.size / shortest, 2)));
  }
  return error;
}
} // namespace stepwell::ode
