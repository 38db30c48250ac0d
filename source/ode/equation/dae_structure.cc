#include "ode/equation/dae_structure.h"

#include "algebra/trace.h"
#include "ode/equation/features.h"
#include "support/collectives.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>

namespace stepwell::ode
{
namespace
{
void require_well_formed(const Operator &equations)
{
  const Structure &structure = equations.structure();
  const int count = static_cast<int>(structure.fields.size());
  if (count == 0 || count > 256)
    throw InputError("An operator's structure must list from 1 to 256 fields.");
  const auto is_valid = [&](Structure::Unknown unknown)
  { return unknown.field >= 0 && unknown.field < count && unknown.order >= 0; };
  for (const Structure::Block &block : structure.blocks)
    if (!is_valid({block.equation, 0}) || !is_valid(block.by) ||
        !std::ranges::all_of(block.varies_with, is_valid))
      throw InputError("A block of the operator's structure names a field that it does not list.");

  for (int field = 0; field < count; ++field)
  {
    const std::string &name = structure.fields[field].name;
    if (std::ranges::none_of(structure.blocks,
                             [&](const auto &block) { return block.by.field == field; }))
      throw InputError("No equation holds the field '" + name + "', so nothing determines it.");
    if (std::ranges::none_of(structure.blocks,
                             [&](const auto &block) { return block.equation == field; }))
      throw InputError("The equation of the field '" + name + "' holds no unknown.");
  }

  const Vector layout = equations.make_vector();
  if (count > 1 &&
      mpi::any(equations.field_of_entries().size() != layout.local().size(), layout.communicator()))
    throw InputError("An operator with several fields must give the field of each entry, through "
                     "Operator::field_of_entries().");
}

/// The lowest orders that the equations reach, once differentiated that many times.
std::vector<int> orders_reached(const Structure &structure, const std::vector<int> &times)
{
  std::vector<int> orders(structure.fields.size());
  for (const Structure::Block &block : structure.blocks)
    orders[block.by.field] =
        std::max(orders[block.by.field], block.by.order + times[block.equation]);
  return orders;
}

/// result = base + factors * x, with a factor for each field.
void add_by_field(const Operator &equations, const Vector *base, const PerField &factors,
                  const Vector &x, Vector &result)
{
  const std::span<const std::uint8_t> field = equations.field_of_entries();
  const std::span<const double> in = x.local();
  const std::span<double> out = result.local();
  const double *offset = base != nullptr ? base->local().data() : nullptr;
  for (std::size_t i = 0; i < out.size(); ++i)
  {
    const double factor = factors[field[i]];
    out[i] = (offset != nullptr ? offset[i] : 0) + (factor != 0 ? factor * in[i] : 0);
  }
}

/// The number of initial values that may be chosen freely, which the right offsets minimise.
double freedom(const Structure &structure, const std::vector<int> &times)
{
  const std::vector<int> orders = orders_reached(structure, times);
  double sum = 0;
  for (std::size_t field = 0; field < orders.size(); ++field)
    sum += static_cast<double>(structure.fields[field].size) * (orders[field] - times[field]);
  return sum;
}
} // namespace

DaeStructure::DaeStructure(Operator &equations, double start_time)
    : operator_(equations), start_time_(start_time)
{
  require_well_formed(equations);
  order_ = std::max(1, structure().order());
  for (int field = 0; field < static_cast<int>(structure().fields.size()); ++field)
  {
    orders_.push_back(structure().order(field));
    uniform_ = uniform_ && orders_.back() == order_;
    has_algebraic_ = has_algebraic_ || orders_.back() == 0;
  }
  find_offsets();
  Features *const features = equations.features();
  is_limited_ = features != nullptr && features->limiter() != nullptr;
}

void DaeStructure::find_offsets()
{
  // An equation that holds its own field's highest derivative is as good as never a constraint, and
  // is tried only if there are few.
  constexpr std::size_t most_candidates = 12;
  std::vector<int> candidates;
  for (int field = 0; field < n_fields(); ++field)
  {
    const Structure::Unknown own{field, order(field)};
    if (orders_.size() <= most_candidates ||
        !any_block([&](const auto &block) { return block.equation == field && block.by == own; }))
      candidates.push_back(field);
  }
  candidates.resize(std::min(candidates.size(), most_candidates));

  // Steepest descent over subsets, which finds the minimum of such an L-convex function. Subsets
  // come before their supersets, so ties go to the fewest differentiations.
  differentiations_.assign(n_fields(), 0);
  for (int round = 0; round < 3; ++round)
  {
    std::vector<int> best = differentiations_;
    for (unsigned subset = 1; subset < 1U << candidates.size(); ++subset)
    {
      std::vector<int> trial = differentiations_;
      for (std::size_t i = 0; i < candidates.size(); ++i)
        trial[candidates[i]] += static_cast<int>((subset >> i) & 1U);
      if (freedom(structure(), trial) < freedom(structure(), best))
        best = trial;
    }
    if (best == differentiations_)
      break;
    differentiations_ = best;
    has_constraints_ = true;
  }
  determined_ = orders_reached(structure(), differentiations_);

  for (int field = 0; field < n_fields(); ++field)
    if (differentiations_[field] > 2 || determined_[field] > std::max(1, order(field)))
      throw InputError("The equations do not determine the field '" + field_name(field) +
                       "', or only after more differentiations in time than can be followed. Check "
                       "that no constraint has more unknowns than the fields that it constrains, "
                       "and substitute fields that are given outright.");
}

bool DaeStructure::has_zero_mass(bool varying, double t, const Derivatives &u) const
{
  Weights weights(order_, n_fields());
  for (int field = 0; field < n_fields(); ++field)
  {
    const Structure::Unknown highest{field, order(field)};
    const auto is_mass = [&](const Structure::Block &block)
    { return block.part == Parts::rate && block.equation == field && block.by == highest; };
    if (highest.order > 0 && any_block(is_mass) &&
        varying == any_block([&](const auto &block)
                             { return is_mass(block) && !block.varies_with.empty(); }))
      weights(highest.order, field, field) = 1;
    else
      weights.leave_out(field);
  }
  if (std::ranges::count(per_field([&](int field) { return weights.includes(field); }), 1.0) == 0)
    return false;

  Vector diagonal = operator_.make_vector();
  const Statistics statistics = operator_.statistics();
  operator_.jacobian(Parts::rate, weights, t, u)->diagonal(diagonal);
  operator_.statistics() = statistics;
  return mpi::any(std::ranges::count(diagonal.local(), 0.0) > 0, diagonal.communicator());
}

/// As with the enthalpy as the unknown: its rate stands only in the equation of the temperature,
/// which has no rows where that is given.
bool DaeStructure::has_rates_without_rows() const
{
  PerField given(n_fields());
  for (const std::uint32_t entry : operator_.dirichlet_entries())
    ++given[field_of_entry(entry)];
  mpi::sum(given, operator_.make_vector().communicator());
  return any_block(
      [&](const Structure::Block &block)
      {
        const int field = block.by.field;
        return structure().is_highest(block.by) && differentiations_[field] == 0 &&
               given[block.equation] > given[field] &&
               !any_block([&](const auto &own)
                          { return own.equation == field && structure().is_highest(own.by); });
      });
}

/// As with a double layer, dt(a - b)*(v - w): the fields can rise together, and no mass feels it.
bool DaeStructure::has_dependent_masses() const
{
  if (!any_block(
          [&](const Structure::Block &block)
          {
            return structure().is_highest(block.by) && block.equation != block.by.field &&
                   order(block.equation) > 0;
          }))
    return false;
  const Statistics statistics = operator_.statistics();
  const Vector zero = operator_.make_vector();
  Vector ones = zero, rate = zero, column = zero;
  ones.fill(1);
  std::vector<Vector> basis;
  bool is_dependent = false;
  for (int field = 0; field < n_fields() && !is_dependent; ++field)
  {
    if (order(field) == 0)
      continue;
    add(nullptr, per_field([&](int f) { return f == field; }), ones, rate);
    Derivatives direction(order(field) + 1);
    direction.back() = &rate;
    operator_.tangent(Parts::rate, start_time_, {&zero}, direction, {}, column);
    // Gram-Schmidt.
    const double length = column.l2_norm();
    for (const Vector &unit : basis)
      column.add(-column.dot(unit), unit);
    const double rest = column.l2_norm();
    is_dependent = rest < 1e-13 * length && differentiations_[field] == 0;
    if (rest > 0 && std::isfinite(rest))
      basis.push_back(column *= 1 / rest);
  }
  operator_.statistics() = statistics;
  return is_dependent;
}

bool DaeStructure::has_massless_entries() const
{
  if (!has_massless_entries_)
  {
    const Vector zero = operator_.make_vector();
    has_massless_entries_ = has_zero_mass(false, start_time_, {&zero}) ||
                            has_rates_without_rows() || has_dependent_masses();
  }
  return *has_massless_entries_;
}

bool DaeStructure::loses_mass(double t, const Derivatives &u) const
{
  return has_zero_mass(true, t, u);
}

bool DaeStructure::stores_with_kinks() const
{
  return std::ranges::any_of(structure().stored, &Structure::Block::has_jumps);
}

bool DaeStructure::has_terms(int field, Parts parts) const
{
  const std::vector<Parts> &sources = structure().sources;
  // An operator that does not list its sources may have them in any part but the rates.
  const Parts unlisted = Parts::stiff | Parts::explicit_part | Parts::reaction;
  const bool has_source =
      static_cast<std::size_t>(field) < sources.size()
          ? overlap(sources[field], parts)
          : overlap(structure().parts, static_cast<Parts>(static_cast<unsigned>(parts) &
                                                          static_cast<unsigned>(unlisted)));
  return has_source || any_block([&](const auto &block)
                                 { return block.equation == field && overlap(block.part, parts); });
}

bool DaeStructure::any_block(const std::function<bool(const Structure::Block &)> &test) const
{
  return std::ranges::any_of(structure().blocks, test);
}

int DaeStructure::field_of_entry(std::size_t entry) const
{
  return n_fields() == 1 ? 0 : operator_.field_of_entries()[entry];
}

void DaeStructure::add(const Vector *base, const PerField &factors, const Vector &x,
                       Vector &result) const
{
  if (std::ranges::all_of(factors, [&](double factor) { return factor == factors[0]; }))
  {
    if (factors[0] == 0 && base == nullptr)
      result.fill(0);
    else if (factors[0] == 0)
    {
      if (base != &result)
        result = *base;
    }
    else if (base != nullptr)
      result.combine({{1, base}, {factors[0], &x}});
    else if (factors[0] != 1 || &x != &result)
      result.combine({{factors[0], &x}});
    return;
  }

  const algebra::Node node = algebra::node_of(x);
  if (node.trace == nullptr && (base == nullptr || !algebra::is_traced(*base)))
  {
    if (algebra::is_traced(result))
      result.fill(0);
    return add_by_field(operator_, base, factors, x, result);
  }
  Vector scaled = x;
  if (node.trace != nullptr)
    algebra::set_node(
        scaled, node.trace->map(node, [&equations = operator_, factors](Vector &adjoint)
                                { add_by_field(equations, nullptr, factors, adjoint, adjoint); }));
  result.combine({{1, &scaled}, {base != nullptr ? 1.0 : 0.0, base != nullptr ? base : &scaled}});
}

void DaeStructure::copy(const PerField &mask, const Vector &from, Vector &to) const
{
  if (n_fields() == 1)
  {
    if (mask[0] != 0)
      to = from;
    return;
  }
  if (algebra::is_traced(from) || algebra::is_traced(to))
  {
    add(nullptr, per_field([&](int field) { return mask[field] == 0; }), to, to);
    return add(&to, per_field([&](int field) { return mask[field] != 0; }), from, to);
  }
  const std::span<const std::uint8_t> field = operator_.field_of_entries();
  const std::span<const double> in = from.local();
  const std::span<double> out = to.local();
  for (std::size_t i = 0; i < out.size(); ++i)
    if (mask[field[i]] != 0)
      out[i] = in[i];
}

void DaeStructure::derivative(int k, const std::vector<Vector> &values, const Vector &top,
                              Vector &result) const
{
  add(k < order_ ? &values[k] : nullptr,
      per_field([&](int field) { return k > 0 && order(field) == k; }), top, result);
}

PerField DaeStructure::l1_norms(const Vector &vector) const
{
  PerField norms(n_fields());
  const std::span<const double> entries = vector.local();
  for (std::size_t i = 0; i < entries.size(); ++i)
    norms[field_of_entry(i)] += std::abs(entries[i]);
  mpi::sum(norms, vector.communicator());
  return norms;
}

PerField DaeStructure::ranges(const Vector &vector) const
{
  const std::span<const double> entries = vector.local();
  const std::span<const std::uint32_t> idle = operator_.idle_entries();
  PerField highest(n_fields(), -HUGE_VAL), negated = highest;
  for (std::size_t i = 0, next_idle = 0; i < entries.size(); ++i)
    if (next_idle < idle.size() && idle[next_idle] == i)
      ++next_idle;
    else
    {
      const int field = field_of_entry(i);
      highest[field] = std::max(highest[field], entries[i]);
      negated[field] = std::max(negated[field], -entries[i]);
    }
  mpi::maximum(highest, vector.communicator());
  mpi::maximum(negated, vector.communicator());
  return per_field([&](int field) { return highest[field] + negated[field]; });
}

PerField DaeStructure::max_norms(const Vector &vector) const
{
  if (n_fields() == 1)
    return {vector.max_norm()};
  const std::span<const std::uint8_t> field = operator_.field_of_entries();
  const std::span<const double> entries = vector.local();
  PerField norms(n_fields());
  for (std::size_t i = 0; i < entries.size(); ++i)
    if (std::abs(entries[i]) > norms[field[i]] || std::isnan(entries[i]))
      norms[field[i]] = std::abs(entries[i]);
  mpi::maximum(norms, vector.communicator());
  return norms;
}
} // namespace stepwell::ode
