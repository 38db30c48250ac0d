#include "fem/loop/point_loop.h"

#include "algebra/huge_pages.h"
#include "fem/loop/cellwise_function.h"
#include "form/calculus/tangential.h"
#include "form/graph/node.h"

#include <algorithm>
#include <utility>

namespace stepwell::fem
{
namespace
{
using Kind = form::Symbol::Kind;

bool is_from_vector(const form::Symbol &symbol)
{
  return symbol.kind == Kind::unknown || symbol.kind == Kind::variation ||
         (symbol.kind == Kind::previous && symbol.index >= 0);
}

std::vector<form::Scalar> present(const std::vector<std::optional<form::Scalar>> &scalars)
{
  std::vector<form::Scalar> found;
  for (const auto &scalar : scalars)
    if (scalar)
      found.push_back(*scalar);
  return found;
}

std::vector<bool> presence(const std::vector<std::optional<form::Scalar>> &scalars)
{
  std::vector<bool> flags(scalars.size());
  for (std::size_t i = 0; i < scalars.size(); ++i)
    flags[i] = scalars[i].has_value();
  return flags;
}
} // namespace

OpenArguments::OpenArguments(const DofLayout &layout, const Arguments &arguments,
                             const std::vector<form::Symbol> &symbols)
    : arguments_(arguments), past_(layout.past())
{
  for (const form::Symbol &symbol : symbols)
    if (const Vector *vector = vector_of(symbol))
      views_.try_emplace(vector, layout, *vector);
}

const Vector *OpenArguments::vector_of(const form::Symbol &symbol) const
{
  if (symbol.kind == Kind::previous)
  {
    const auto found = past_.values.find(symbol.order == 0 ? "" : arguments_.parameter);
    return symbol.index < 0 || found == past_.values.end() ? nullptr : &found->second;
  }
  const Derivatives &vectors = symbol.kind == Kind::unknown ? arguments_.u : arguments_.du;
  return is_from_vector(symbol) && symbol.order < std::ssize(vectors) ? vectors[symbol.order]
                                                                      : nullptr;
}

const double *OpenArguments::entries(const form::Symbol &symbol) const
{
  const Vector *vector = vector_of(symbol);
  return vector ? views_.at(vector).entries() : nullptr;
}

PointLoop::PointLoop(std::shared_ptr<const BatchList> batches,
                     const std::vector<form::Scalar> &scalars)
    : PointLoop(std::move(batches),
                std::vector<std::optional<form::Scalar>>(scalars.begin(), scalars.end()))
{
}

PointLoop::PointLoop(std::shared_ptr<const BatchList> batches,
                     const std::vector<std::optional<form::Scalar>> &scalars)
    : PointLoop(std::move(batches), presence(scalars),
                form::take_out_static_calls(present(scalars)))
{
}

PointLoop::PointLoop(std::shared_ptr<const BatchList> batches, const std::vector<bool> &is_computed,
                     const form::StaticCalls &program)
    : batches_(std::move(batches)), n_outputs_(is_computed.size()),
      batches_per_block_(std::max(1, 256 / (n_lanes * batches_->n_points()))),
      tape_(program.scalars), static_calls_(program.calls)
{
  const auto is_second = [](const form::Symbol &symbol)
  { return form::is_second_direction(symbol.direction); };
  const int n_slots = std::ranges::any_of(tape_.inputs(), is_second)
                          ? n_slots_with_second
                          : 1 + batches_->layout().dimension();
  std::size_t n_rows = n_outputs_;
  std::vector<std::size_t> input_rows;
  for (form::Symbol symbol : tape_.inputs())
  {
    const int slot = 1 + std::exchange(symbol.direction, -1);
    const DofLayout &layout = batches_->layout();
    const int first = is_from_vector(symbol) ? first_slot(layout, symbol.index) : 0;
    if (is_from_vector(symbol))
      symbol.index = layout.leader(symbol.index);
    auto source = std::find_if(sources_.begin(), sources_.end(),
                               [&](const Source &other) { return other.symbol == symbol; });
    if (source == sources_.end())
    {
      source = sources_.insert(source, {symbol, n_rows++});
      if (is_from_vector(symbol))
      {
        source->n_rows = std::max(n_slots, slots_led(layout, symbol.index, 0));
        n_rows += source->n_rows - 1;
        source->component = &batches_->side(symbol.side < 0).component(symbol.index);
        nodal_.resize(std::max<std::size_t>(nodal_.size(), source->component->n_nodes()));
      }
    }
    source->use.add(slot);
    input_rows.push_back(source->row + first + slot);
  }

  work_.resize(n_rows * batches_per_block_ * batches_->n_points());
  const auto row = [&](std::size_t index)
  { return reinterpret_cast<double *>(rows_from(index, 0).data); };
  for (const std::size_t index : input_rows)
    tape_inputs_.push_back(row(index));
  for (std::size_t index = 0; index < n_outputs_; ++index)
    if (is_computed[index])
      tape_outputs_.push_back(row(index));
}

PointData PointLoop::values_of_call(const form::Scalar &call, const OpenArguments &arguments) const
{
  const std::vector<std::uint32_t> &cells = batches_->cells();
  std::vector<std::optional<double>> on_cells(cells.size());
  if (const auto *cellwise = dynamic_cast<const CellwiseFunction *>(call.node().function.get()))
    for (std::size_t i = 0; i < cells.size() && !batches_->outside; ++i)
      on_cells[i] = cellwise->on_cell(batches_->layout().discretization(), cells[i]);

  const std::size_t n_points = batches_->n_points();
  PointData values(batches_->n_batches() * n_points);
  if (cells.empty() || std::count(on_cells.begin(), on_cells.end(), std::nullopt) > 0)
    values = std::move(PointLoop(batches_, {true}, {{call}}).tabulate(arguments)[0]);
  for (std::size_t batch = 0; batch < batches_->n_batches() && !cells.empty(); ++batch)
    for (int lane = 0; lane < n_lanes; ++lane)
      if (const std::optional<double> value = on_cells[item_in_lane(batch, lane, cells.size())])
        for (std::size_t q = 0; q < n_points; ++q)
          values[batch * n_points + q][lane] = *value;
  return values;
}

Slots PointLoop::rows_from(std::size_t row, std::size_t batch_in_block)
{
  const std::size_t stride = batches_per_block_ * batches_->n_points();
  return {work_.data() + row * stride + batch_in_block * batches_->n_points(), stride};
}

void PointLoop::load(const Source &source, std::size_t batch, Slots slots)
{
  const BatchList &side = batches_->side(source.symbol.side < 0);
  if (source.entries)
  {
    source.component->gather(batch, source.entries, nodal_.data());
    side.evaluate(batch, *source.component, nodal_.data(), source.use, slots);
  }
  else if (source.symbol.kind == Kind::coordinate)
    side.geometry()[batch].positions(source.symbol.index, slots[0]);
  else if (source.symbol.kind == Kind::normal)
    batches_->geometry()[batch].normals(source.symbol.index, slots[0]);
  else if (form::is_projector(source.symbol))
    side.geometry()[batch].projections(source.symbol.index / 3 - 1, source.symbol.index % 3,
                                       slots[0]);
  else if (source.symbol == form::Symbol::face_area())
  {
    std::fill_n(slots[0], side.n_points(), broadcast(1));
    std::fill_n(slots[0], side.n_points(), side.geometry()[batch].integrate(slots[0]));
  }
  else if (source.symbol.kind == Kind::cell_size)
    std::fill_n(slots[0], side.n_points(),
                source.symbol.index == 0 ? side.geometry()[batch].diameter() : side.volumes(batch));
  else if (source.symbol.kind == Kind::input && source.symbol.index < 0)
    std::copy_n(&static_values_[-1 - source.symbol.index][batch * batches_->n_points()],
                batches_->n_points(), slots[0]);
}

void PointLoop::run(const OpenArguments &arguments, const Consumer &consume)
{
  while (static_values_.size() < static_calls_.size())
    static_values_.push_back(values_of_call(static_calls_[static_values_.size()], arguments));

  tape_.prepare(arguments.t());
  for (Source &source : sources_)
  {
    const Slots rows = rows_from(source.row, 0);
    if (source.symbol.kind == Kind::input && source.symbol.index >= 0)
      std::fill(rows[0], rows[1], broadcast(arguments.input(source.symbol.index)));
    else if (source.symbol == form::Symbol::previous_time())
      std::fill(rows[0], rows[1], broadcast(arguments.previous_time()));
    source.entries = arguments.entries(source.symbol);
    if (source.component && !source.entries)
      std::fill(rows[0], rows[source.n_rows], Pack{});
  }

  const bool with_positions = std::ranges::any_of(
      sources_, [](const Source &source) { return source.symbol.kind == Kind::coordinate; });
  for (std::size_t first = 0; first < batches_->n_batches(); first += batches_per_block_)
  {
    const std::size_t n = std::min(batches_per_block_, batches_->n_batches() - first);
    for (std::size_t i = 0; i < n; ++i)
    {
      batches_->geometry().prefetch(first + i + 2, with_positions);
      for (const Source &source : sources_)
        load(source, first + i, rows_from(source.row, i));
    }
    tape_.run(n * batches_->n_points() * n_lanes, tape_inputs_.data(), tape_outputs_.data());
    for (std::size_t i = 0; i < n; ++i)
      consume(first + i, rows_from(0, i));
  }
}

std::vector<PointData> PointLoop::tabulate(const OpenArguments &arguments)
{
  const std::size_t n_points = batches_->n_points();
  std::vector<PointData> tables(n_outputs_);
  for (PointData &table : tables)
    algebra::reserve_large(table, batches_->n_batches() * n_points);
  run(arguments,
      [&](std::size_t, Slots outputs)
      {
        for (std::size_t j = 0; j < n_outputs_; ++j)
          tables[j].insert(tables[j].end(), outputs[j], outputs[j] + n_points);
      });
  return tables;
}
} // namespace stepwell::fem
