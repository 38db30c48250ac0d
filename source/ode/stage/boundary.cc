#include "ode/stage/boundary.h"

#include "ode/equation/features.h"
#include "ode/stage/recording.h"
#include "support/collectives.h"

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

Boundary::Boundary(RunContext &run, Equations &equations)
    : run_(run), equations_(equations), scratch_(run.op.make_vector())
{
  const std::span<const std::uint32_t> own = run.op.dirichlet_entries();
  exists_ = mpi::any(!own.empty(), scratch_.communicator());
  const Recording *const recording = equations.recording();
  for (std::size_t n = recording ? recording->transposes.boundary_parameters().size() : 1; n > 0;
       --n)
    entries_.insert(entries_.end(), own.begin(), own.end());
  for (const std::uint32_t entry : entries_)
    field_.push_back(run.dae.field_of_entry(entry));
  clear_defects();
  if (exists_ && !equations.is_sensitivity())
    first_ = evaluate(0, 0);
  forget();
}

void Boundary::set_interval(const Interval &interval)
{
  interval_ = interval;
  exact_stages_ = missed_data_ = smoothed_ = false;
  end_step();
}

void Boundary::clear_defects()
{
  defects_.resize(run_.dae.order());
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
  auto read = [&, next = values.begin()]() mutable
  {
    const std::span<const double> written = std::as_const(scratch_).local();
    for (const std::uint32_t entry : run_.op.dirichlet_entries())
      *next++ = written[entry];
  };
  if (const Recording *recording = equations_.recording())
    for (const std::string &parameter : recording->transposes.boundary_parameters())
    {
      run_.op.impose(k, run_.inside(t), scratch_, parameter);
      read();
    }
  else
  {
    equations_.impose(k, t, scratch_);
    read();
  }
  return recent_.emplace_front(Evaluation{k, t, std::move(values)}).values;
}

const std::vector<double> &Boundary::derivative(int k, double t)
{
  if (!smoothed_ || k != 1)
    return evaluate(k, t);
  const double theta = (t - interval_.start) / interval_.size;
  parabola_.assign(entries_.size(), 0);
  for (const auto &[node, weight] : {std::pair{0.0, 4 * theta - 3}, std::pair{0.5, 4 - 8 * theta},
                                     std::pair{1.0, 4 * theta - 1}})
  {
    const std::vector<double> &values = evaluate(0, interval_.time(node));
    for (std::size_t i = 0; i < values.size(); ++i)
      parabola_[i] += weight * values[i] / interval_.size;
  }
  return parabola_;
}

std::vector<double> Boundary::roughness()
{
  std::vector<double> largest(entries_.size());
  for (const double near_end : {0.0, 1.0})
  {
    std::vector<double> distances(entries_.size());
    for (const auto &[node, weight] :
         {std::pair{near_end, 0.375}, std::pair{0.5, 0.75}, std::pair{1 - near_end, -0.125},
          std::pair{0.25 + near_end / 2, -1.0}})
    {
      const std::vector<double> &values = evaluate(0, interval_.time(node));
      for (std::size_t i = 0; i < values.size(); ++i)
        distances[i] += weight * values[i];
    }
    for (std::size_t i = 0; i < largest.size(); ++i)
      largest[i] = std::max(largest[i], std::abs(distances[i]));
  }
  return largest;
}

bool Boundary::is_better_smoothed(Quadrature quadrature, const PerField &by_other, Quadrature other)
{
  Features *const features = run_.op.features();
  if (features == nullptr || run_.dae.order() > 1 ||
      run_.options.boundary_stages != TimeOptions::BoundaryStages::automatic ||
      !features->has_rough_boundary(run_.inside(interval_.start), run_.inside(interval_.end)))
    return false;
  find_defect(0, quadrature, by_other, other);
  const std::vector<double> rough = roughness();
  double gain = 0;
  for (std::size_t i = 0; i < rough.size(); ++i)
    gain += std::abs(defect_[i]) - 2 * rough[i];
  return mpi::sum(gain, scratch_.communicator()) > 0;
}

std::span<const double> Boundary::data(int k, double t)
{
  if (!exists_)
    return {};
  if (k == 0)
    return evaluate(k, t);

  repaired_ = derivative(k, t);
  for (std::size_t i = 0; k == 1 && i < shift_.size(); ++i)
    repaired_[i] += shift_[i];
  const auto is_finite = [](double value) { return std::isfinite(value); };
  if (!exact_stages_ &&
      !mpi::any(!std::ranges::all_of(repaired_, is_finite), scratch_.communicator()))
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

void Boundary::record_write(int k, std::span<const double> values, Vector &u, const PerField &mask)
{
  Recording &recording = *equations_.recording();
  const algebra::Node before = algebra::node_of(u);
  const std::span<const std::uint32_t> entries = run_.op.dirichlet_entries();
  // Each entry that is written, and its share of the carried slope.
  std::vector<std::pair<std::size_t, double>> written;
  for (std::size_t i = 0; i < entries.size(); ++i)
    if (const int field = run_.dae.field_of_entry(entries[i]); mask.empty() || mask[field] != 0)
      written.emplace_back(i, run_.dae.order(field) == 1 ? carried_.first : 0);

  const auto transpose =
      [&op = run_.op, &transposes = recording.transposes, written = std::move(written),
       data = std::vector(values.begin(), values.end()), before, is_live = before.is_live(),
       slope = carried_.second,
       carries = k == 1 && carried_.second.is_live()](algebra::Sweep &sweep, Vector adjoint)
  {
    const std::span<const std::uint32_t> held = op.dirichlet_entries();
    const std::span<double> weights = adjoint.local();
    const std::vector<std::string> &parameters = transposes.boundary_parameters();
    for (std::size_t p = 0; p < parameters.size(); ++p)
    {
      double sum = 0;
      for (const auto &[i, share] : written)
        sum += weights[held[i]] * data[p * held.size() + i];
      transposes.add(parameters[p], sum, ObjectiveSweep::objective_of(sweep));
    }
    if (carries)
    {
      Vector of_slope = op.make_vector();
      for (const auto &[i, share] : written)
        of_slope.local()[held[i]] = share * weights[held[i]];
      sweep.add(slope, std::move(of_slope));
    }
    for (const auto &[i, share] : written)
      weights[held[i]] = 0;
    if (is_live)
      sweep.add(before, std::move(adjoint));
  };
  if (before.is_live() || !recording.transposes.boundary_parameters().empty())
    algebra::set_node(u, recording.trace.record(transpose));
}

bool Boundary::write(int k, double t, Vector &u, const PerField &mask)
{
  if (!mask.empty() && std::ranges::all_of(mask, [](double marked) { return marked == 0; }))
    return false;
  const std::span<const double> values = data(k, t);
  if (equations_.recording() != nullptr)
  {
    if (exists_)
      record_write(k, values, u, mask);
    return false;
  }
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
  const DaeStructure &dae = run_.dae;
  bool changed = write(0, t, values[0]);
  for (int k = 1; k < dae.order(); ++k)
    changed =
        write(k, t, values[k], dae.per_field([&](int f) { return k < dae.order(f); })) || changed;
  return changed;
}

void Boundary::write_top(double t, Vector &top)
{
  const DaeStructure &dae = run_.dae;
  for (int k = 1; k <= dae.order(); ++k)
    write(k, t, top, dae.per_field([&](int field) { return k == dae.order(field); }));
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
      const std::vector<double> &slopes = derivative(k + 1, interval_.time(rule.nodes[j]));
      for (std::size_t i = 0; i < slopes.size(); ++i)
        if (is_other == (!by_other.empty() && by_other[field_[i]] != 0))
          defect_[i] += interval_.size * rule.weights[j] * slopes[i];
    }
  }
}

void Boundary::land(Quadrature quadrature)
{
  if (exists_ && !exact_stages_ &&
      run_.options.boundary_stages == TimeOptions::BoundaryStages::automatic)
    find_shift(quadrature, {}, {});
}

void Boundary::find_shift(Quadrature quadrature, const PerField &by_other, Quadrature other)
{
  find_defect(0, quadrature, by_other, other);
  shift_.assign(entries_.size(), 0);
  const std::vector<double> &at_start = derivative(1, interval_.start);
  // A slope that is carried over cannot be shifted, so the others make up for it. With a weight
  // above 1/2, that would grow from step to step.
  const double first = quadrature.weights[0];
  const bool carried = quadrature.first_slope != nullptr && first <= 0.5;
  const Recording *const recording = equations_.recording();
  carried_ = {};
  if (carried && recording != nullptr && !recording->transposes.boundary_parameters().empty())
    carried_ = {-first / (1 - first), algebra::node_of(*quadrature.first_slope)};
  for (std::size_t i = 0; i < shift_.size(); ++i)
  {
    double shift = -defect_[i] / interval_.size;
    if (carried)
    {
      const double slope = recording != nullptr ? 0 : quadrature.first_slope->local()[entries_[i]];
      shift = (shift - first * (slope - at_start[i])) / (1 - first);
    }
    if (run_.dae.order(field_[i]) == 1 && std::isfinite(shift))
      shift_[i] = shift;
  }
}

bool Boundary::resolves(int k, Quadrature quadrature, const PerField &by_other, Quadrature other)
{
  const DaeStructure &dae = run_.dae;
  // Of each field: the largest defect, change since the start, value, and negated value.
  constexpr double infinity = std::numeric_limits<double>::infinity();
  std::vector<double> largest(4 * dae.n_fields(), -infinity);
  const auto note = [&](std::size_t entry, int kind, double value)
  {
    double &so_far = largest[4 * field_[entry] + kind];
    so_far = std::isfinite(value) ? std::max(so_far, value) : kind == 0 ? infinity : so_far;
  };

  const std::vector<double> before = evaluate(k, interval_.start);
  const std::vector<double> after = evaluate(k, interval_.end);
  find_defect(k, quadrature, by_other, other);
  if (smoothed_)
    std::ranges::transform(roughness(), defect_, defect_.begin(),
                           [](double rough, double defect) { return rough + std::abs(defect); });
  // The data are known only at the times that the user's clock can tell.
  constexpr double epsilon = std::numeric_limits<double>::epsilon();
  const double tick = 2 * epsilon * std::abs(run_.options.start);
  const std::vector<double> &rates = tick > 0 ? evaluate(k + 1, interval_.end) : after;
  for (std::size_t i = 0; i < defect_.size(); ++i)
  {
    if (k >= dae.order(field_[i]))
      continue;
    for (const double value : {before[i], after[i]})
    {
      note(i, 1, std::abs(k == 0 && !first_.empty() ? value - first_[i] : value));
      note(i, 2, value);
      note(i, 3, -value);
    }
    const double round_off = 4 * epsilon * std::abs(after[i]) + tick * std::abs(rates[i]);
    const double defect =
        std::abs(defect_[i]) <= round_off && std::isfinite(round_off) ? 0 : std::abs(defect_[i]);
    note(i, 0, defect);
    const double error = std::isfinite(defect) ? defect : std::abs(after[i] - before[i]);
    if (std::isfinite(error))
      defects_[k][i] = std::max(defects_[k][i], error);
  }
  mpi::maximum(largest, scratch_.communicator());
  for (int field = 0; field < dae.n_fields(); ++field)
  {
    const double *of_field = &largest[4 * static_cast<std::size_t>(field)];
    if (of_field[0] >
        largest_relative_defect * std::max({of_field[1], of_field[2] + of_field[3], 0.0}))
      return false;
  }
  return true;
}

Dirichlet Boundary::begin_step(const Interval &interval, Quadrature quadrature,
                               const PerField &by_other, Quadrature other)
{
  using Option = TimeOptions::BoundaryStages;
  set_interval(interval);
  if (!exists_)
    return Dirichlet::highest;

  smoothed_ = equations_.agree({guard_label - 1, interval.start}, [&]
                               { return is_better_smoothed(quadrature, by_other, other); }) != 0;
  const auto all_resolved = [&]
  {
    bool resolved = true;
    for (int k = 0; k < run_.dae.order(); ++k)
      resolved = resolves(k, quadrature, by_other, other) && resolved;
    return resolved ? 1.0 : 0.0;
  };
  const bool resolved = equations_.agree({guard_label, interval.start}, all_resolved) != 0;
  missed_data_ = !resolved;
  unresolved_ = unresolved_ || !resolved;

  const Option option = run_.options.boundary_stages;
  exact_stages_ = option == Option::exact || (option == Option::automatic && !resolved);
  if (option == Option::automatic && resolved && quadrature.lands)
    find_shift(quadrature, by_other, other);
  return exact_stages_ ? Dirichlet::exact : Dirichlet::highest;
}
} // namespace stepwell::ode
