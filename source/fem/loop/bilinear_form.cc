#include "fem/loop/bilinear_form.h"

#include "fem/loop/sparsity.h"

#include <algorithm>
#include <utility>

namespace stepwell::fem
{
namespace
{
/// out = (or +=) factor * weights * data * in, where weights and data may be absent.
template <bool has_weights, bool has_data, bool add>
void multiply(std::size_t n, Pack factor, const double *__restrict weights,
              const Pack *__restrict data, const Pack *__restrict in, Pack *__restrict out)
{
  for (std::size_t q = 0; q < n; ++q)
  {
    Pack coefficient = factor;
    if constexpr (has_weights)
      coefficient *= weights[q];
    if constexpr (has_data)
      coefficient *= data[q];
    out[q] = add ? out[q] + coefficient * in[q] : coefficient * in[q];
  }
}

template <bool has_weights>
void multiply(bool add, std::size_t n, Pack factor, const double *weights, const Pack *data,
              const Pack *in, Pack *out)
{
  if (data && add)
    multiply<has_weights, true, true>(n, factor, weights, data, in, out);
  else if (data)
    multiply<has_weights, true, false>(n, factor, weights, data, in, out);
  else if (add)
    multiply<has_weights, false, true>(n, factor, weights, data, in, out);
  else
    multiply<has_weights, false, false>(n, factor, weights, data, in, out);
}

std::vector<Coupling> merge_alike(const std::vector<Coupling> &couplings)
{
  std::vector<Coupling> merged;
  for (const Coupling &coupling : couplings)
  {
    const auto alike = std::find_if(merged.begin(), merged.end(),
                                    [&](const Coupling &other)
                                    {
                                      return other.test == coupling.test &&
                                             other.trial == coupling.trial &&
                                             other.data == coupling.data;
                                    });
    if (alike == merged.end())
      merged.push_back(coupling);
    else
      alike->scale += coupling.scale;
  }
  return merged;
}

/// How much of reference slot @p a is in the physical slot @p slot.
Pack share(const BatchGeometry &geometry, int a, int slot, int q)
{
  return a == 0 ? broadcast(1) : geometry.inverse(a - 1, slot - 1, q);
}

bool may_share(const BatchGeometry &geometry, int a, int slot)
{
  return a == slot || (a > 0 && slot > 0 && geometry.kind() != BatchGeometry::Kind::cartesian);
}
} // namespace

BilinearForm::BilinearForm(std::shared_ptr<const Region> region,
                           const std::vector<Coupling> &couplings)
    : region_(std::move(region)), n_points_(region_->n_points())
{
  const int n_slots = region_->layout().cell().dimension + 1;
  const auto place_of = [&](std::vector<Side> &sides, Slot slot)
  {
    auto side = std::find_if(sides.begin(), sides.end(),
                             [&](const Side &other) { return other.index == slot.component; });
    if (side == sides.end())
    {
      const Component &component = region_->component(slot.component);
      side = sides.insert(side, {slot.component, &component, {}, work_.size()});
      work_.resize(work_.size() + n_slots * n_points_);
      nodal_.resize(std::max<std::size_t>(nodal_.size(), component.basis().n_nodes()));
    }
    side->use.add(slot.index);
    return side->start + slot.index * n_points_;
  };
  const auto is_written = [&](std::size_t place)
  {
    return std::any_of(products_.begin(), products_.end(),
                       [&](const Product &product) { return product.out == place; });
  };

  for (const Coupling &coupling : merge_alike(couplings))
  {
    const std::size_t out = place_of(tests_, coupling.test);
    products_.push_back({coupling, out, place_of(trials_, coupling.trial), !is_written(out)});
  }
  for (const Side &test : tests_)
    for (int slot = 0; slot < n_slots; ++slot)
      if (const auto place = test.start + slot * n_points_;
          test.use.has(slot) && !is_written(place))
        empty_slots_.push_back(place);
}

void BilinearForm::at_points(std::size_t batch) const
{
  const BatchGeometry geometry = region_->geometry()[batch];
  const double *weights = region_->geometry().rule().weights.data();
  // A diagonal Jacobian goes into the couplings' factors, and saves two passes over the points.
  const bool fold = geometry.kind() == BatchGeometry::Kind::cartesian;

  for (const Side &trial : trials_)
    if (!fold && trial.use.gradient)
      geometry.to_physical(slots(trial));
  for (const std::size_t place : empty_slots_)
    std::fill_n(&work_[place], n_points_, Pack{});

  for (const auto &[coupling, out, in, is_first] : products_)
  {
    const Pack *data = coupling.data ? coupling.data->data() + batch * n_points_ : nullptr;
    Pack factor = broadcast(coupling.scale);
    if (fold)
    {
      factor *= geometry.measure(0) * share(geometry, coupling.test.index, coupling.test.index, 0) *
                share(geometry, coupling.trial.index, coupling.trial.index, 0);
      multiply<true>(!is_first, n_points_, factor, weights, data, &work_[in], &work_[out]);
    }
    else
      multiply<false>(!is_first, n_points_, factor, weights, data, &work_[in], &work_[out]);
  }

  for (const Side &test : tests_)
    if (!fold)
      geometry.to_reference(slots(test), test.use);
}

void BilinearForm::add_action(const double *x, double *y) const
{
  for (std::size_t batch = 0; batch < region_->n_batches(); ++batch)
  {
    for (const Side &trial : trials_)
    {
      trial.component->gather(batch, x, nodal_.data());
      trial.component->basis().evaluate(nodal_.data(), trial.use, slots(trial));
    }
    at_points(batch);
    for (const Side &test : tests_)
    {
      test.component->basis().integrate(slots(test), test.use, nodal_.data());
      test.component->scatter_add(batch, nodal_.data(), y);
    }
  }
}

std::vector<Coupling> BilinearForm::couplings() const
{
  std::vector<Coupling> all;
  all.reserve(products_.size());
  for (const Product &product : products_)
    all.push_back(product.coupling);
  return all;
}

std::vector<Coupling> BilinearForm::between(const Side &test, const Side &trial) const
{
  std::vector<Coupling> found = couplings();
  std::erase_if(
      found, [&](const Coupling &coupling)
      { return coupling.test.component != test.index || coupling.trial.component != trial.index; });
  return found;
}

void BilinearForm::add_diagonal(double *diagonal) const
{
  const int n_slots = region_->layout().cell().dimension + 1;
  const double *weights = region_->geometry().rule().weights.data();
  std::vector<Pack> coefficient(n_points_);
  for (const Side &side : tests_)
  {
    const std::vector<Coupling> couplings = between(side, side);
    for (std::size_t batch = 0; batch < region_->n_batches() && !couplings.empty(); ++batch)
    {
      const BatchGeometry geometry = region_->geometry()[batch];
      std::fill(nodal_.begin(), nodal_.end(), Pack{});
      for (int pair = 0; pair < n_slots * n_slots; ++pair)
      {
        // The coefficient of reference slot a of the test and slot b of the trial function.
        const int a = pair / n_slots;
        const int b = pair % n_slots;
        bool is_zero = true;
        for (const auto &[test, trial, scale, data] : couplings)
        {
          if (!may_share(geometry, a, test.index) || !may_share(geometry, b, trial.index))
            continue;
          if (std::exchange(is_zero, false))
            std::fill(coefficient.begin(), coefficient.end(), Pack{});
          for (std::size_t q = 0; q < n_points_; ++q)
            coefficient[q] += scale * weights[q] * geometry.measure(q) *
                              share(geometry, a, test.index, q) *
                              share(geometry, b, trial.index, q) *
                              (data ? (*data)[batch * n_points_ + q] : broadcast(1));
        }
        if (!is_zero)
          side.component->basis().add_squares(a, b, coefficient.data(), nodal_.data());
      }
      side.component->scatter_add(batch, nodal_.data(), diagonal);
    }
  }
}

void BilinearForm::add_matrix(const Sparsity &sparsity, std::span<double> values) const
{
  if (tests_.size() != 1 || trials_.size() != 1)
  {
    for (const Side &test : tests_)
      for (const Side &trial : trials_)
        if (const auto couplings = between(test, trial); !couplings.empty())
          BilinearForm(region_, couplings).add_matrix(sparsity, values);
    return;
  }

  // A column of a cell's matrix is the action on a unit vector.
  const Side &test = tests_[0];
  const Side &trial = trials_[0];
  const int n_rows = test.component->basis().n_nodes();
  const int n_columns = trial.component->basis().n_nodes();
  std::vector<Pack> matrix(n_columns * n_rows);
  std::fill(nodal_.begin(), nodal_.end(), Pack{});
  for (std::size_t batch = 0; batch < region_->n_batches(); ++batch)
  {
    for (int column = 0; column < n_columns; ++column)
    {
      nodal_[column] = broadcast(1);
      trial.component->basis().evaluate(nodal_.data(), trial.use, slots(trial));
      nodal_[column] = Pack{};
      at_points(batch);
      test.component->basis().integrate(slots(test), test.use, &matrix[column * n_rows]);
    }
    for (int lane = 0; lane < region_->lanes_in_use(batch); ++lane)
      sparsity.add(test.component->entries(batch) + lane, n_rows,
                   trial.component->entries(batch) + lane, n_columns,
                   reinterpret_cast<const double *>(matrix.data()) + lane, values);
  }
}
} // namespace stepwell::fem
