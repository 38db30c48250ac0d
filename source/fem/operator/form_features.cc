#include "fem/operator/form_features.h"

#include "form/calculus/analysis.h"
#include "form/calculus/derivative.h"
#include "form/calculus/parts.h"
#include "form/graph/node.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace stepwell::fem
{
using form::Scalar;
using form::Symbol;

namespace
{
/// Whether the term holds the rate of a field that @p argument holds.
bool holds_own_rate(const WeakForm::Term &term, const Scalar &argument)
{
  const std::vector<Symbol> held = symbols_of(term.coefficient, form::on_unknowns);
  return std::ranges::any_of(symbols_of(argument, form::on_unknowns),
                             [&](Symbol unknown)
                             {
                               ++unknown.order;
                               return std::ranges::count(held, unknown) > 0;
                             });
}

/// The branches of a return map lead from one step to the next, and no step need land on them. But
/// a term with previous() may also compare fields that move smoothly, now or at the last step, as a
/// thermostat does. This is the sum of such comparisons, at the present values.
Scalar switches_beside_memory(const Scalar &coefficient, const WeakForm &weak_form)
{
  const auto is_smooth = [&](const Symbol &symbol)
  {
    const int field = symbol.index < 0 ? 0 : weak_form.context.field_of(symbol.index);
    return symbol.index >= 0 &&
           (weak_form.structure.order(field) > 0 || weak_form.structure.fields[field].is_auxiliary);
  };
  Scalar sum;
  for (const form::Node *node : form::nodes_of({coefficient}, form::on_vectors))
  {
    const Scalar part(*node);
    if (!is_comparison(node->operation) ||
        (part.depends(form::on_unknowns) && part.depends(form::on_previous)) ||
        !std::ranges::all_of(symbols_of(part, form::on_vectors), is_smooth))
      continue;
    std::map<Symbol, Scalar> present;
    for (const Symbol &symbol : symbols_of(part, form::on_previous))
      present[symbol] = symbol.as(Symbol::Kind::unknown);
    sum += substitute(part, present);
  }
  return sum;
}
} // namespace

FormFeatures::FormFeatures(const WeakForm &weak_form, std::vector<Scalar> dirichlet_data,
                           form::Box box)
    : weak_form_(weak_form), dirichlet_data_(std::move(dirichlet_data)), box_(std::move(box))
{
  bool is_doubted = false;
  for (WeakForm::Term term : weak_form.terms)
  {
    if (term.coefficient.depends(form::on_previous))
      term.coefficient = switches_beside_memory(term.coefficient, weak_form);
    if (term.part == Parts::stored && has_jump_in_state(term.coefficient, box_))
      throw InputError(
          "The stored quantity in " + term.text +
              " jumps as a field varies, so no value of the field gives the amounts in between. "
              "Spread the jump over a narrow range, as in L*min(max((u - u0)/width, 0), 1). Or "
              "make the stored quantity H a field, and give u by an equation of its own, as in "
              "dt(H)*v + (u - min(H, 0) - max(H - L, 0))*q.",
          term.where);
    // A step cannot miss what a stored quantity does on the way.

    if (term.part == Parts::stored || term.of_stored ||
        !term.coefficient.depends(form::on_unknowns))
      continue;

    const auto is_probed = [&](const Probe &probe, const Scalar &argument)
    { return probe.measure == term.measure && probe.scalar == argument; };
    for (const form::StateSwitch &found : state_switches({&term.coefficient, 1}, box_))
      if (!std::ranges::any_of(switch_probes_, [&](const Probe &probe)
                               { return is_probed(probe, found.argument); }) &&
          !holds_top_derivative(weak_form, {Parts::stiff, {}, {}, found.argument}))
      {
        switches_.push_back(
            {found.thresholds == form::StateSwitch::Thresholds::integers, term.text});
        switch_probes_.push_back({term.measure, found.argument});
      }
    for (const Scalar &argument : state_kinks(term.coefficient))
      if (const auto has_it = [&](const Probe &probe) { return is_probed(probe, argument); };
          std::ranges::none_of(switch_probes_, has_it) && std::ranges::none_of(kinks_, has_it) &&
          !holds_top_derivative(weak_form, {Parts::stiff, {}, {}, argument}))
        kinks_.push_back({term.measure, argument});
    for (form::Peaks &found : peaks_of({&term.coefficient, 1}, box_))
      if (Probe probe{term.measure, found.argument()};
          !holds_top_derivative(weak_form, {Parts::stiff, {}, {}, probe.scalar}))
      {
        if (holds_own_rate(term, probe.scalar) && !std::exchange(is_doubted, true))
          doubts_.push_back("The capacity in " + term.text +
                            " has a window or a peak, and its integral cannot be found, so steps "
                            "may lose a part of what it stores. Write that integral H yourself, as "
                            "dt(H) with no factor that varies.");
        peaks_.emplace_back(std::move(found), std::move(probe));
      }
    for (form::Peaks &found : ramps_of({&term.coefficient, 1}, box_))
      if (Probe probe{term.measure, found.argument()};
          !holds_top_derivative(weak_form, {Parts::stiff, {}, {}, probe.scalar}))
        ramps_.emplace_back(std::move(found), std::move(probe));
  }
}

void FormFeatures::move_to(QuadratureCache &quadrature, ode::Limiter *limiter)
{
  quadrature_ = &quadrature;
  limiter_ = limiter;
  for (Probe &probe : switch_probes_)
    probe.loops.clear();
  for (Probe &probe : kinks_)
    probe.loops.clear();
  for (auto *list : {&peaks_, &ramps_})
    for (auto &[peaks, probe] : *list)
      probe.loops.clear();
  if (fronts_)
    for (Front &front : *fronts_)
      front.probe.loops.clear();
}

ode::Features::Landmarks FormFeatures::survey(double start, double end, double relative_tolerance,
                                              const std::vector<std::string> &sensitivities)
{
  if (const std::array wanted{start, end, relative_tolerance};
      wanted != surveyed_ || sensitivities != sensitivities_)
  {
    std::vector<Scalar> scalars = dirichlet_data_;
    for (const WeakForm::Term &term : weak_form_.terms)
      if (!term.of_stored)
      {
        // What previous() holds is no more a signal than a field is.
        std::map<Symbol, Scalar> as_unknowns;
        for (const Symbol &symbol : symbols_of(term.coefficient, form::on_previous))
          as_unknowns[symbol] = Symbol::unknown(weak_form_.context.n_components() +
                                                static_cast<int>(as_unknowns.size()));
        scalars.push_back(substitute(term.coefficient, as_unknowns));
        std::ranges::copy(term.measure.domain.point, std::back_inserter(scalars));
      }
    signals_ = {scalars, box_, start, end, relative_tolerance, sensitivities};
    sensitivities_ = sensitivities;
    boundary_signals_ = {dirichlet_data_, box_, start, end, relative_tolerance};
    surveyed_ = wanted;
  }
  Landmarks found{signals_.jumps(), signals_.corners(), signals_.is_complete(), doubts_};
  if (const form::Signals twice(weak_form_.under_dtt, box_, start, end, relative_tolerance);
      !twice.jumps().empty())
    found.doubts.push_back(
        "Data under two time derivatives jump at t = " + short_text(twice.jumps()[0]) +
        ", and the run leaves that jump out. Spread it over a short time, or make "
        "all that stands under dtt the field.");
  return found;
}

std::optional<double> FormFeatures::unseen(double from, double to, std::span<const double> seen)
{
  return signals_.empty() ? std::nullopt : signals_.unseen(from, to, seen);
}

void FormFeatures::remember(double t, const Vector &values, const std::string &parameter)
{
  DofLayout::Past &past = quadrature_->layout()->past();
  past.time = t;
  past.values[parameter] = values;
}

bool FormFeatures::has_rough_boundary(double from, double to)
{
  return boundary_signals_.is_rough(from, to);
}

void FormFeatures::for_batches(Probe &probe, const Arguments &arguments,
                               const std::function<void(std::span<const Pack>, int)> &visit)
{
  const BatchLists &batch_lists = quadrature_->batch_lists(probe.measure);
  for (std::size_t i = probe.loops.size(); i < batch_lists.size(); ++i)
    probe.loops.emplace_back(batch_lists[i], std::vector{probe.scalar});

  const OpenArguments open(*quadrature_->layout(), arguments,
                           symbols_of(probe.scalar, form::on_unknowns | form::on_variations));
  for (PointLoop &loop : probe.loops)
    loop.run(open,
             [&](std::size_t batch, Slots outputs) {
               visit(std::span(outputs[0], loop.batches().n_points()),
                     loop.batches().lanes_in_use(batch));
             });
}

std::vector<double> FormFeatures::values_of(Probe &probe, const Arguments &arguments)
{
  std::vector<double> values;
  for_batches(probe, arguments,
              [&](std::span<const Pack> at_points, int lanes)
              {
                for (const Pack &pack : at_points)
                  for (int lane = 0; lane < lanes; ++lane)
                    values.push_back(pack[lane]);
              });
  return values;
}

std::string FormFeatures::thin_front(double t, const Derivatives &u)
{
  if (!fronts_)
  {
    fronts_.emplace();
    for (const WeakForm::Term &term : weak_form_.terms)
      if (term.part == Parts::stored)
        for (form::Peaks &found : ramps_of({&term.coefficient, 1}, box_))
          if (Probe probe{term.measure, found.argument()};
              !holds_top_derivative(weak_form_, {Parts::stiff, {}, {}, probe.scalar}))
            fronts_->push_back({std::move(found), std::move(probe), term.text});
  }
  for (Front &front : *fronts_)
  {
    bool is_thin = false;
    const auto look = [&](std::span<const Pack> at_points, int lanes)
    {
      for (int lane = 0; lane < lanes; ++lane)
      {
        form::Bounds spanned{HUGE_VAL, -HUGE_VAL};
        for (const Pack &pack : at_points)
          spanned = hull(spanned, {pack[lane], pack[lane]});
        // The cell reaches beyond its points.
        const double margin = spanned.width() / 2;
        for (const form::Bounds &peak :
             front.peaks.in({spanned.low - margin, spanned.high + margin}))
          is_thin |= spanned.width() > 2 * peak.width();
      }
    };
    for_batches(front.probe, {t, u}, look);
    if (mpi::any(is_thin, quadrature_->layout()->communicator()))
      return front.term;
  }
  return "";
}

ode::Features::Range FormFeatures::range_of(Probe &probe, const Arguments &arguments)
{
  std::array extremes{-HUGE_VAL, -HUGE_VAL};
  for (const double value : values_of(probe, arguments))
    extremes = {std::max(extremes[0], -value), std::max(extremes[1], value)};
  mpi::maximum(extremes, quadrature_->layout()->communicator());
  return {-extremes[0], extremes[1]};
}

ode::Features::Range FormFeatures::argument(std::size_t index, double t, const Derivatives &u)
{
  return range_of(switch_probes_[index], {t, u});
}

ode::Features::Range FormFeatures::argument_change(std::size_t index, double t,
                                                   const Derivatives &u, const Derivatives &du,
                                                   const Operator::Variation &variation)
{
  const Probe &probe = switch_probes_[index];
  Scalar change = parameter_derivative(probe.scalar, variation.parameter) +
                  variation.time * derivative(probe.scalar, Symbol::time());
  for (const Symbol &unknown : symbols_of(probe.scalar, form::on_unknowns))
    change += derivative(probe.scalar, unknown) * unknown.as(Symbol::Kind::variation);
  Probe changed{probe.measure, change};
  return range_of(changed, {t, u, du});
}
} // namespace stepwell::fem
