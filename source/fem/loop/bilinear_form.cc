#include "fem/loop/bilinear_form.h"

#include "fem/loop/sparsity.h"
#include "support/assertions.h"

#include <algorithm>
#include <utility>

namespace stepwell::fem
{
namespace
{
/// Summands are added in passes of this many, which is what the registers hold.
constexpr int summands_per_pass = 4;

/// out = (or +=) the sum of the first @p count summands, times the weights if there are any.
template <bool has_data, bool has_weights, int n = summands_per_pass, typename Summand>
void write_sum(int count, const Summand *summands, bool add, std::size_t batch,
               std::size_t n_points, const double *__restrict weights, Pack *__restrict work,
               std::size_t place)
{
  if constexpr (n > 1)
    if (count < n)
      return write_sum<has_data, has_weights, n - 1>(count, summands, add, batch, n_points, weights,
                                                     work, place);
  Pack factors[n];
  const Pack *data[n], *in[n];
#pragma GCC unroll 4
  for (int j = 0; j < n; ++j)
  {
    factors[j] = summands[j].factor;
    data[j] = summands[j].data + batch * summands[j].step;
    in[j] = work + summands[j].in;
  }
  Pack *const out = work + place;
  for (std::size_t q = 0; q < n_points; ++q)
  {
    Pack sum = (has_data ? factors[0] * data[0][q] : factors[0]) * in[0][q];
#pragma GCC unroll 4
    for (int j = 1; j < n; ++j)
      sum += (has_data ? factors[j] * data[j][q] : factors[j]) * in[j][q];
    if constexpr (has_weights)
      sum *= weights[q];
    out[q] = add ? out[q] + sum : sum;
  }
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

BilinearForm::BilinearForm(std::shared_ptr<const BatchList> batches,
                           const std::vector<Coupling> &couplings)
    : batches_(std::move(batches)), n_points_(batches_->n_points()),
      never_folds_(!batches_->shape().is_tensor()),
      unit_data_(std::make_shared<PointData>(n_points_, broadcast(1)))
{
  const DofLayout &layout = batches_->layout();
  const int dimension = layout.dimension();
  SlotUse all;
  for (const Coupling &coupling : couplings)
    all.add(std::max(coupling.test.index, coupling.trial.index));
  const int n_slots = all.n_slots(dimension);
  never_folds_ |= all.second || batches_->outside;
  is_separable_ = !all.second;
  is_mass_ = !batches_->outside;
  const auto place_of = [&](std::vector<Side> &sides, Slot slot)
  {
    auto side = std::find_if(sides.begin(), sides.end(),
                             [&](const Side &other) { return other.holds(slot); });
    if (side == sides.end())
    {
      const int leader = layout.leader(slot.component);
      const Component &component = batches_->side(slot.is_outside).component(leader);
      side = sides.insert(side, {leader, &component, {}, work_.size()});
      side->is_outside = slot.is_outside;
      side->width = component.piola_map() ? dimension : 1;
      work_.resize(work_.size() + std::max(n_slots, slots_led(layout, leader, 0)) * n_points_);
      nodal_.resize(std::max<std::size_t>(nodal_.size(), component.n_nodes()));
    }
    if (side->width > 1)
    {
      never_folds_ = true;
      is_separable_ = is_mass_ = false;
    }
    side->use.add(slot.index);
    return side->start + (first_slot(layout, slot.component) + slot.index) * n_points_;
  };
  const auto is_written = [&](std::size_t place)
  {
    return std::any_of(products_.begin(), products_.end(),
                       [&](const Product &product) { return product.out == place; });
  };

  for (const Coupling &coupling : merge_alike(couplings))
  {
    const std::size_t out = place_of(tests_, coupling.test);
    products_.push_back({coupling, out, place_of(trials_, coupling.trial)});
    if (coupling.data && std::count(tables_.begin(), tables_.end(), coupling.data.get()) == 0)
      tables_.push_back(coupling.data.get());
    is_separable_ = is_separable_ && coupling.test == coupling.trial && !coupling.data &&
                    batches_->component(coupling.test.component).basis().is_separable();
    is_mass_ = is_mass_ && coupling.test == coupling.trial && !coupling.data &&
               coupling.test.index == 0 &&
               batches_->component(coupling.test.component).basis().has_affine_kernels();
    for (Side &test : tests_)
      if (test.index == coupling.test.component && coupling.test == coupling.trial && !all.second)
        test.own_scales[coupling.test.index] += coupling.scale;
  }
  image_.resize(nodal_.size());
  std::stable_sort(products_.begin(), products_.end(),
                   [](const Product &a, const Product &b) { return a.out < b.out; });
  for (const Side &test : tests_)
    for (int slot = 0; slot < slots_led(layout, test.index, n_slots); ++slot)
      if (const auto place = test.start + slot * n_points_;
          test.use.has(test.width > 1 ? slot % (1 + dimension) : slot) && !is_written(place))
        empty_slots_.push_back(place);

  for (const auto &[coupling, out, in] : products_)
  {
    const bool goes_on = !passes_.empty() && passes_.back().out == out;
    if (!goes_on || passes_.back().count == summands_per_pass)
      passes_.push_back({out, 0, goes_on, false});
    ++passes_.back().count;
    passes_.back().has_data |= coupling.data != nullptr;
    summands_.push_back({broadcast(coupling.scale),
                         (coupling.data ? coupling.data : unit_data_)->data(),
                         coupling.data && coupling.data->size() > n_points_ ? n_points_ : 0, in});
  }
  folded_summands_ = summands_;
}

bool BilinearForm::folds(const BatchGeometry &geometry) const
{
  return geometry.kind() == BatchGeometry::Kind::cartesian && !never_folds_;
}

void BilinearForm::evaluate(const BatchGeometry &geometry, std::size_t batch,
                            const Side &trial) const
{
  if (folds(geometry))
    trial.component->basis().evaluate(nodal_.data(), trial.use, slots(trial));
  else
    batches_->side(trial.is_outside)
        .evaluate(batch, *trial.component, nodal_.data(), trial.use, slots(trial));
}

void BilinearForm::integrate(const BatchGeometry &geometry, std::size_t batch, const Side &test,
                             Pack *nodal) const
{
  if (folds(geometry))
    test.component->basis().integrate(slots(test), test.use, nodal);
  else
    batches_->side(test.is_outside).integrate(batch, *test.component, slots(test), test.use, nodal);
}

template <bool has_weights>
void BilinearForm::run_passes(const Summand *summands, std::size_t batch) const
{
  const double *weights = batches_->geometry().rule().weights.data();
  for (const auto &[out, count, adds, has_data] : passes_)
  {
    if (has_data)
      write_sum<true, has_weights>(count, summands, adds, batch, n_points_, weights, work_.data(),
                                   out);
    else
      write_sum<false, has_weights>(count, summands, adds, batch, n_points_, weights, work_.data(),
                                    out);
    summands += count;
  }
}

void BilinearForm::at_points(const BatchGeometry &geometry, std::size_t batch) const
{
  for (const std::size_t place : empty_slots_)
    std::fill_n(&work_[place], n_points_, Pack{});
  if (!folds(geometry))
    return run_passes<false>(summands_.data(), batch);

  std::array<Pack, 4> stretches;
  for (int slot = 0; slot <= batches_->layout().dimension(); ++slot)
    stretches[slot] = share(geometry, slot, slot, 0);
  for (std::size_t i = 0; i < products_.size(); ++i)
  {
    const Coupling &coupling = products_[i].coupling;
    folded_summands_[i].factor = coupling.scale * geometry.measure(0) *
                                 stretches[coupling.test.index] * stretches[coupling.trial.index];
  }
  run_passes<true>(folded_summands_.data(), batch);
}

void BilinearForm::add_separable_action(const BatchGeometry &geometry, std::size_t batch,
                                        const double *x, double *y) const
{
  for (const Side &side : tests_)
  {
    side.component->gather(batch, x, nodal_.data());
    std::array<Pack, 4> factors;
    for (int slot = 0; slot <= (is_mass_ ? 0 : batches_->layout().dimension()); ++slot)
    {
      const Pack stretch = share(geometry, slot, slot, 0);
      factors[slot] = side.own_scales[slot] * geometry.measure(0) * stretch * stretch;
    }
    if (is_mass_)
      side.component->basis().apply_mass(factors[0], nodal_.data(), image_.data());
    else
      side.component->basis().apply_separable(factors.data(), nodal_.data(), image_.data());
    side.component->scatter_add(batch, image_.data(), y);
  }
}

void BilinearForm::add_action(const double *x, double *y, Phase phase) const
{
  if (is_carried_)
    return;
  const Phase *phases = phase == Phase::any ? nullptr : batches_->phases().data();
  for (std::size_t batch = 0, end = batches_->n_batches(); batch < end; ++batch)
  {
    if (phases && phases[batch] != phase)
      continue;
    // What is stored for the next batch comes from memory while this one is worked on.
    if (!is_mass_)
      batches_->geometry().prefetch(batch + 1);
    const BatchGeometry geometry = batches_->geometry()[batch];
    if (is_mass_ ? geometry.kind() != BatchGeometry::Kind::general
                 : is_separable_ && geometry.kind() == BatchGeometry::Kind::cartesian)
    {
      add_separable_action(geometry, batch, x, y);
      continue;
    }
    for (const PointData *data : tables_)
      if (batch + 1 < end)
        prefetch(std::span(*data).subspan((batch + 1) * n_points_, n_points_));
    for (const Side &trial : trials_)
    {
      trial.component->gather(batch, x, nodal_.data());
      evaluate(geometry, batch, trial);
      if (trial.carried_mass != 0)
        trial.basis_of_mass->apply_mass(trial.carried_mass * geometry.measure(0), nodal_.data(),
                                        &carried_[trial.index * nodal_.size()]);
    }
    at_points(geometry, batch);
    for (const Side &test : tests_)
    {
      integrate(geometry, batch, test, nodal_.data());
      for (int i = 0; test.carried_mass != 0 && i < test.component->n_nodes(); ++i)
        nodal_[i] += carried_[test.index * nodal_.size() + i];
      test.component->scatter_add(batch, nodal_.data(), y);
    }
  }
}

void BilinearForm::share_passes(std::vector<BilinearForm> &forms)
{
  for (BilinearForm &mass : forms)
    for (BilinearForm &host : forms)
    {
      const auto is_in_host = [&](const Side &side)
      {
        return std::ranges::count(host.tests_, side.index, &Side::index) > 0 &&
               std::ranges::count(host.trials_, side.index, &Side::index) > 0;
      };
      const auto is_on_affine_cells = [](const BilinearForm &form)
      { return !form.batches_->geometry().rule().normal && form.batches_->geometry().is_affine(); };
      if (!mass.is_mass_ || mass.is_carried_ || host.is_mass_ || !host.carried_.empty() ||
          mass.n_points_ <= host.n_points_ || !std::ranges::all_of(mass.tests_, is_in_host) ||
          mass.batches_->cells() != host.batches_->cells() || !is_on_affine_cells(host) ||
          !is_on_affine_cells(mass))
        continue;
      mass.is_carried_ = true;
      host.carried_.resize(host.batches_->layout().n_components() * host.nodal_.size());
      for (const Side &side : mass.tests_)
        for (std::vector<Side> *sides : {&host.tests_, &host.trials_})
        {
          Side &own = *std::ranges::find(*sides, side.index, &Side::index);
          own.carried_mass = side.own_scales[0];
          own.basis_of_mass = &side.component->basis();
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
  std::erase_if(found, [&](const Coupling &coupling)
                { return !test.holds(coupling.test) || !trial.holds(coupling.trial); });
  return found;
}

void BilinearForm::add_diagonal(double *diagonal) const
{
  const int n_slots = batches_->layout().dimension() + 1;
  std::vector<Pack> coefficient(n_points_);
  for (const Side &side : tests_)
  {
    const Geometry &cells = batches_->side(side.is_outside).geometry();
    const double *weights = cells.rule().weights.data();
    const std::vector<Coupling> couplings = between(side, side);
    if ((side.width > 1 && !couplings.empty()) ||
        std::ranges::any_of(
            couplings, [](const Coupling &coupling)
            { return std::max(coupling.test.index, coupling.trial.index) >= first_second_slot; }))
    {
      BilinearForm(batches_, couplings).add_diagonal_of_matrices(diagonal);
      continue;
    }
    for (std::size_t batch = 0; batch < batches_->n_batches() && !couplings.empty(); ++batch)
    {
      const BatchGeometry geometry = cells[batch];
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
  const auto add_batch = assembler(sparsity, values);
  for (std::size_t batch = 0; batch < batches_->n_batches(); ++batch)
  {
    batches_->geometry().prefetch(batch + 1);
    add_batch(batch);
  }
}

std::function<void(std::size_t)> BilinearForm::assembler(const Sparsity &sparsity,
                                                         std::span<double> values) const
{
  STEPWELL_ASSERT(values.size() == sparsity.pattern().rows().columns.size(),
                  "There is a value for each entry of the pattern");
  std::vector<BilinearForm> blocks;
  for (const Side &test : tests_)
    for (const Side &trial : trials_)
      if (const auto couplings = between(test, trial); !couplings.empty())
        blocks.emplace_back(batches_, couplings);

  const std::size_t size = nodal_.size() * nodal_.size();
  // All blocks of a batch together, while its rows are in the cache.
  return [&sparsity, values, blocks = std::move(blocks), matrix = std::vector<Pack>(size),
          places = std::vector<Sparsity::Place>(size * n_lanes)](std::size_t batch) mutable
  {
    for (const BilinearForm &block : blocks)
    {
      block.cell_matrices(batch, matrix.data());
      const Component &test = *block.tests_[0].component, &trial = *block.trials_[0].component;
      for (int lane = 0; lane < block.batches_->lanes_in_use(batch); ++lane)
        sparsity.add(test.entries(batch) + lane, test.n_nodes(), trial.entries(batch) + lane,
                     trial.n_nodes(), reinterpret_cast<const double *>(matrix.data()) + lane,
                     values, &places[lane * matrix.size()]);
    }
  };
}

void BilinearForm::add_diagonal_of_matrices(double *diagonal) const
{
  const std::size_t n = nodal_.size();
  std::vector<Pack> matrix(n * n);
  for (std::size_t batch = 0; batch < batches_->n_batches(); ++batch)
  {
    cell_matrices(batch, matrix.data());
    for (std::size_t i = 0; i < n; ++i)
      image_[i] = matrix[i * n + i];
    tests_[0].component->scatter_add(batch, image_.data(), diagonal);
  }
}

/// A column is the action on a unit vector.
void BilinearForm::cell_matrices(std::size_t batch, Pack *matrix) const
{
  const BatchGeometry geometry = batches_->geometry()[batch];
  const Side &test = tests_[0], &trial = trials_[0];
  const int n_rows = test.component->n_nodes();
  for (int column = 0; column < trial.component->n_nodes(); ++column)
  {
    nodal_[column] = broadcast(1);
    evaluate(geometry, batch, trial);
    nodal_[column] = Pack{};
    at_points(geometry, batch);
    integrate(geometry, batch, test, &matrix[column * n_rows]);
  }
}
} // namespace stepwell::fem
