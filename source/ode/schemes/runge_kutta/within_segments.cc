#include "ode/schemes/runge_kutta/within_segments.h"

#include "ode/equation/features.h"
#include "ode/schemes/runge_kutta/sequential_stages.h"

namespace stepwell::ode
{
namespace
{
constexpr int choice_label = 1000;

class WithinSegments : public Scheme
{
public:
  WithinSegments(SchemeContext &context, std::unique_ptr<Scheme> own, double last_node)
      : Scheme(context), own_(std::move(own)), last_node_(last_node)
  {
  }

  void march(const Interval &interval, const TimeLevel &from, TimeLevel &to) override
  {
    stand_in_.reset();
    const double reach = context_.run.clock(interval.time(last_node_));
    const bool is_clear = is_clear_ahead(interval, reach);
    if (is_clear && reach <= context_.options.end)
      return own_->march(interval, from, to);

    bool has_marched = false;
    const auto succeeds = [&]
    {
      try
      {
        own_->march(interval, from, to);
        has_marched = true;
      }
      catch (const SolverError &)
      {
        context_.stages.forget();
      }
      return has_marched;
    };
    if (is_clear && context_.equations.agree({choice_label, interval.start}, succeeds) != 0)
    {
      if (!has_marched)
        own_->march(interval, from, to);
      return;
    }
    stand_in_.emplace(context_, runge_kutta_method("ESDIRK_KC_6_4"),
                      PerField(context_.dae.n_fields()));
    stand_in_->march(interval, from, to);
  }

  double error(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
               const ErrorNorm &norm) override
  {
    return last().error(interval, from, to, norm);
  }

  void interpolate(const Interval &interval, const TimeLevel &from, const TimeLevel &to,
                   TimeLevel &at) override
  {
    last().interpolate(interval, from, to, at);
  }

private:
  bool is_clear_ahead(const Interval &interval, double reach) const
  {
    RunContext &run = context_.run;
    Features *const features = run.op.features();
    if (features == nullptr || reach > run.latest)
      return reach <= run.latest;
    if (features->switches().empty())
      return reach > run.options.end || features->is_resolved(run.inside(interval.end), reach);
    run.warnings.give("stages ahead",
                      "The scheme has stages beyond the end of a step, which would pass the switch "
                      "in " +
                          features->switches()[0].term +
                          " too early. So ESDIRK_KC_6_4 takes its steps.");
    return false;
  }

  Scheme &last() { return stand_in_ ? *stand_in_ : *own_; }

  std::unique_ptr<Scheme> own_;
  double last_node_;
  /// Set while the last step was its own.
  std::optional<SequentialStages> stand_in_;
};
} // namespace

void keep_within_segments(double last_node, Method &method)
{
  if (last_node > 1 + 1e-9)
    method.make = [make = method.make, last_node](SchemeContext &context)
    { return std::make_unique<WithinSegments>(context, make(context), last_node); };
}
} // namespace stepwell::ode
