#include "ode/step_doubling.h"

#include <algorithm>
#include <cmath>

namespace stepwell::ode
{
namespace
{
class StepDoubling : public Scheme
{
public:
  StepDoubling(Track &track, const Method &method)
      : Scheme(track), first_(method.make(track)), second_(method.make(track)),
        // Stiffness and moving boundaries often lower the order, so no more than 2 is relied on.
        divisor_(std::pow(2, std::min(method.info.order, 2)) - 1)
  {
    if (!track.equations.is_sensitivity())
      whole_ = method.make(track);
  }

  void start(Level &level) override { first_->start(level); }

  void march(const Interval &interval, const Level &from, Level &to) override
  {
    middle_.prepare(from, interval.time(0.5));
    first_->march(half(interval, 0), from, middle_);
    second_->march(half(interval, 1), middle_, to);
  }

  double error(const Interval &interval, const Level &from, const Level &to,
               const ErrorNorm &norm) override
  {
    // The defect of the Dirichlet data is that of the halves.
    const Boundary::Defects defects = track_.boundary.defects();
    coarse_.prepare(from, interval.end);
    whole_->march(interval, from, coarse_);
    track_.boundary.set_defects(defects);
    for (std::size_t k = 0; k < to.values.size(); ++k)
      coarse_.values[k].combine(
          {{1 / divisor_, &coarse_.values[k]}, {-1 / divisor_, &to.values[k]}});
    return norm(coarse_.values);
  }

  void interpolate(const Interval &interval, const Level &from, const Level &to, Level &at) override
  {
    if (at.time < middle_.time)
      first_->interpolate(half(interval, 0), from, middle_, at);
    else
      second_->interpolate(half(interval, 1), middle_, to, at);
  }

  double longest_step(const Level &from) override { return whole_->longest_step(from); }

private:
  static Interval half(const Interval &interval, int which)
  {
    return {interval.time(0.5 * which), interval.size / 2, interval.time(0.5 * (which + 1))};
  }

  std::unique_ptr<Scheme> first_, second_, whole_;
  double divisor_;
  Level middle_, coarse_;
};
} // namespace

Method with_step_doubling(Method method)
{
  Method doubled = method;
  doubled.error_order = method.info.order + 1;
  doubled.make = [single = std::move(method)](Track &track)
  { return std::make_unique<StepDoubling>(track, single); };
  return doubled;
}
} // namespace stepwell::ode
