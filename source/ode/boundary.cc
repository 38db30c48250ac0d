#include "ode/boundary.h"

#include "algebra/parallel.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace stepwell::ode
{
namespace
{
constexpr std::size_t most_evaluations = 32;
constexpr double largest_relative_defect = 1e-3;
/// A derivative that would carry the data this many times their size in one step sits at a
/// singularity, as that of sqrt(t - t0) does just after a switch at t0.
constexpr double singular_slope = 1e4;
constexpr int guard_label = -1;
} // namespace

Boundary::Boundary(Problem &problem, Equations &equations)
    : problem_(problem), equations_(equations), entries_(problem.op.dirichlet_entries()),
      scratch_(problem.op.make_vector())
{
  exists_ = algebra::any(!entries_.empty(), scratch_.communicator());
  for (const std::uint32_t entry : entries_)
    field_.push_back(problem.fields.of_entry(entry));
  clear_defects();
}

void Boundary::set_interval(const Interval &interval)
{
  interval_ = interval;
  exact_stages_ = false;
  end_step();
}

void Boundary::clear_defects()
{
  defects_.resize(problem_.fields.order());
  for (std::vector<double> &defect : defects_)
    defect.assign(entries_.size(), 0);
  unresolved_ = false;
}

const std::vector<double> &Boundary::evaluate(int k, double t)
{
  // Hits and misses are the same on all ranks, so impose() is called by all or by none.
  for (const Evaluation &evaluation : recent_)
    if (evaluation.k == k && evaluation.time == t)
      return evaluation.values;

  std::vector<double> values;
  if (recent_.size() == most_evaluations)
  {
    values = std::move(recent_.back().values);
    recent_.pop_back();
  }
  values.resize(entries_.size());
  equations_.impose(k, t, scratch_);
  const std::span<const double> written = std::as_const(scratch_).local();
  for (std::size_t i = 0; i < entries_.size(); ++i)
    values[i] = written[entries_[i]];
  return recent_.emplace_front(Evaluation{k, t, std::move(values)}).values;
}

std::span<const double> Boundary::data(int k, double t)
{
  if (!exists_)
    return {};
  if (k == 0)
    return evaluate(k, t);

  repaired_ = evaluate(k, t);
  for (std::size_t i = 0; k == 1 && i < shift_.size(); ++i)
    repaired_[i] += shift_[i];
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (!exact_stages_ &&
      !algebra::any(!std::ranges::all_of(repaired_, is_finite), scratch_.communicator()))
    return repaired_;

  const std::vector<double> before = evaluate(k - 1, interval_.start);
  const std::vector<double> &after = evaluate(k - 1, interval_.end);
  for (std::size_t i = 0; i < repaired_.size(); ++i)
  {
    const double size = std::abs(before[i]) + std::abs(after[i]);
    if (!is_finite(repaired_[i]) ||
        (exact_stages_ && std::abs(repaired_[i]) * interval_.size > singular_slope * size))
      repaired_[i] = is_finite(size) ? (after[i] - before[i]) / interval_.size : 0;
  }
  return repaired_;
}

bool Boundary::write(int k, double t, Vector &u, const PerField &mask)
{
  if (!mask.empty() && std::ranges::all_of(mask, [](double marked) { return marked == 0; }))
    return false;
  const std::span<const double> values = data(k, t);
  const std::span<double> out = u.local();
  bool changed = false;
  for (std::size_t i = 0; i < values.size(); ++i)
    if (mask.empty() || mask[field_[i]] != 0)
    {
      changed = changed || !(std::abs(out[entries_[i]] - values[i]) <= 1e-14 * std::abs(values[i]));
      out[entries_[i]] = values[i];
    }
  return changed;
}

bool Boundary::write_values(double t, std::vector<Vector> &values)
{
  const Fields &fields = problem_.fields;
  bool changed = write(0, t, values[0]);
  for (int k = 1; k < fields.order(); ++k)
    changed =
        write(k, t, values[k], fields.each([&](int f) { return k < fields.order(f); })) || changed;
  return changed;
}

void Boundary::write_top(double t, Vector &top)
{
  const Fields &fields = problem_.fields;
  for (int k = 1; k <= fields.order(); ++k)
    write(k, t, top, fields.each([&](int field) { return k == fields.order(field); }));
}

void Boundary::set_to_zero(Vector &u) const
{
  const std::span<double> out = u.local();
  for (const std::uint32_t entry : entries_)
    out[entry] = 0;
}

PerField Boundary::max_norms(double t)
{
  PerField norms(problem_.fields.count());
  const std::span<const double> values = data(0, t);
  for (std::size_t i = 0; i < values.size(); ++i)
    if (std::isfinite(values[i]))
      norms[field_[i]] = std::max(norms[field_[i]], std::abs(values[i]));
  algebra::maximum(norms, scratch_.communicator());
  return norms;
}

void Boundary::find_defect(int k, Quadrature quadrature, const PerField &by_other, Quadrature other)
{
  defect_ = evaluate(k, interval_.start);
  const std::vector<double> &at_end = evaluate(k, interval_.end);
  for (std::size_t i = 0; i < at_end.size(); ++i)
    defect_[i] -= at_end[i];
  for (const bool is_other : {false, true})
  {
    const Quadrature &rule = is_other ? other : quadrature;
    for (std::size_t j = 0; j < rule.weights.size(); ++j)
    {
      if (rule.weights[j] == 0)
        continue;
      const std::vector<double> &slopes = evaluate(k + 1, interval_.time(rule.nodes[j]));
      for (std::size_t i = 0; i < slopes.size(); ++i)
        if (is_other == (!by_other.empty() && by_other[field_[i]] != 0))
          defect_[i] += interval_.size * rule.weights[j] * slopes[i];
    }
  }
}

void Boundary::land(Quadrature quadrature)
{
  if (exists_ && !exact_stages_ &&
      problem_.options.boundary_stages == TimeOptions::BoundaryStages::automatic)
    find_shift(quadrature, {}, {});
}

void Boundary::find_shift(Quadrature quadrature, const PerField &by_other, Quadrature other)
{
  find_defect(0, quadrature, by_other, other);
  shift_.assign(entries_.size(), 0);
  const std::vector<double> &at_start = evaluate(1, interval_.start);
  // A slope that is carried over cannot be shifted, so the others make up for it. With a weight
  // above 1/2, that would grow from step to step.
  const double first = quadrature.weights[0];
  const bool carried = quadrature.first_slope != nullptr && first <= 0.5;
  for (std::size_t i = 0; i < shift_.size(); ++i)
  {
    double shift = -defect_[i] / interval_.size;
    if (carried)
      shift = (shift - first * (quadrature.first_slope->local()[entries_[i]] - at_start[i])) /
              (1 - first);
    if (problem_.fields.order(field_[i]) == 1 && std::isfinite(shift))
      shift_[i] = shift;
  }
}

bool Boundary::resolves(int k, Quadrature quadrature, const PerField &by_other, Quadrature other)
{
  const Fields &fields = problem_.fields;
  // The largest defect of each field, then its largest value.
  std::vector<double> largest(2 * fields.count());
  const auto note = [&](std::size_t position, double value)
  {
    largest[position] = std::isfinite(value) ? std::max(largest[position], std::abs(value))
                                             : std::numeric_limits<double>::infinity();
  };

  std::vector<double> change(entries_.size());
  for (const int end : {0, 1})
  {
    const std::vector<double> &values = evaluate(k, interval_.time(end));
    for (std::size_t i = 0; i < values.size(); ++i)
    {
      change[i] += end == 0 ? values[i] : -values[i];
      if (std::isfinite(values[i]))
        note(fields.count() + field_[i], values[i]);
    }
  }

  find_defect(k, quadrature, by_other, other);
  for (std::size_t i = 0; i < defect_.size(); ++i)
    if (k < fields.order(field_[i]))
    {
      note(field_[i], defect_[i]);
      const double error = std::isfinite(defect_[i]) ? defect_[i] : change[i];
      if (std::isfinite(error))
        defects_[k][i] = std::max(defects_[k][i], std::abs(error));
    }
  algebra::maximum(largest, scratch_.communicator());
  for (int field = 0; field < fields.count(); ++field)
    if (largest[field] > largest_relative_defect * largest[fields.count() + field])
      return false;
  return true;
}

Dirichlet Boundary::begin_step(const Interval &interval, Quadrature quadrature,
                               const PerField &by_other, Quadrature other)
{
  using Option = TimeOptions::BoundaryStages;
  set_interval(interval);
  if (!exists_)
    return Dirichlet::highest;

  const auto all_resolved = [&]
  {
    bool resolved = true;
    for (int k = 0; k < problem_.fields.order(); ++k)
      resolved = resolves(k, quadrature, by_other, other) && resolved;
    return resolved ? 1.0 : 0.0;
  };
  const bool resolved = equations_.agree({guard_label, interval.start}, all_resolved) != 0;
  unresolved_ = unresolved_ || !resolved;

  const Option option = problem_.options.boundary_stages;
  exact_stages_ = option == Option::exact || (option == Option::automatic && !resolved);
  if (option == Option::automatic && resolved && quadrature.lands)
    find_shift(quadrature, by_other, other);
  return exact_stages_ ? Dirichlet::exact : Dirichlet::highest;
}
} // namespace stepwell::ode
