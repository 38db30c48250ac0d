#include "fem/functionals/reductions.h"

#include "support/collectives.h"

#include <algorithm>
#include <cmath>
#include <tuple>

namespace stepwell::fem
{
Reduction::Reduction(std::shared_ptr<const DofLayout> layout,
                     std::shared_ptr<const BatchLists> batch_lists,
                     const std::vector<form::Scalar> &scalars)
    : given_(std::move(layout)), layout_(given_), batch_lists_(std::move(batch_lists)),
      n_scalars_(scalars.size()), symbols_(symbols_of(scalars, form::on_vectors))
{
  ScalarElements elements = given_->discretization().elements();
  for (const form::Symbol &symbol : symbols_)
    if (symbol.side < 0 && symbol.index >= 0)
      elements[given_->leader(symbol.index)].is_read_across = true;
  if (elements != given_->discretization().elements())
    layout_ = std::make_shared<DofLayout>(
        Discretization::with_elements(given_->discretization().mesh(), elements));
  for (const auto &batches : *batch_lists_)
    loops_.emplace_back(
        layout_ == given_ ? batches : std::make_shared<BatchList>(layout_, *batches), scalars);
}

const Arguments &Reduction::fitted(const Arguments &arguments)
{
  if (layout_ == given_)
    return arguments;
  const auto moved = [&](Vector vector)
  {
    given_->turn(vector, 1);
    Vector result = layout_->model();
    std::ranges::copy(vector.local(), result.local().begin());
    return result;
  };
  copy_ = arguments;
  vectors_.clear();
  for (Derivatives *derivatives : {&copy_.u, &copy_.du})
    for (const Vector *&vector : *derivatives)
      vector = vector != nullptr ? &vectors_.emplace_back(moved(*vector)) : nullptr;
  layout_->past().time = given_->past().time;
  for (const auto &[parameter, values] : given_->past().values)
    layout_->past().values[parameter] = moved(values);
  return copy_;
}

void Reduction::add_by_cell(const Arguments &arguments, std::span<double> sums)
{
  const OpenArguments open(*layout_, fitted(arguments), symbols_);
  for (PointLoop &loop : loops_)
    loop.run(open,
             [&, &batches = loop.batches()](std::size_t batch, Slots outputs)
             {
               const Pack sum = batches.geometry()[batch].integrate(outputs[0]);
               for (int lane = 0; lane < batches.lanes_in_use(batch); ++lane)
                 sums[batches.cells()[batch * n_lanes + lane]] += sum[lane];
             });
}

std::vector<double> Reduction::integrals(const Arguments &arguments)
{
  const OpenArguments open(*layout_, fitted(arguments), symbols_);
  std::vector<double> sums(n_scalars_);
  for (PointLoop &loop : loops_)
  {
    const BatchList &batches = loop.batches();

    loop.run(open,
             [&](std::size_t batch, Slots outputs)
             {
               const BatchGeometry geometry = batches.geometry()[batch];
               for (std::size_t j = 0; j < n_scalars_; ++j)
               {
                 const Pack sum = geometry.integrate(outputs[j]);
                 double over_lanes = 0;
                 for (int lane = 0; lane < batches.lanes_in_use(batch); ++lane)
                   over_lanes += sum[lane];
                 sums[j] += over_lanes;
               }
             });
  }
  mpi::sum(sums, layout_->communicator());
  return sums;
}

template <typename Visit>
void Reduction::for_each_point(const Arguments &arguments, const Visit &visit)
{
  const OpenArguments open(*layout_, fitted(arguments), symbols_);
  for (PointLoop &loop : loops_)
    loop.run(open,
             [&](std::size_t batch, Slots outputs)
             {
               const int n_used = loop.batches().lanes_in_use(batch);
               for (int q = 0, n_points = loop.batches().n_points(); q < n_points; ++q)
                 for (int lane = 0; lane < n_used; ++lane)
                   visit([&](std::size_t j) { return outputs[j][q][lane]; });
             });
}

std::vector<double> Reduction::means(const Arguments &arguments)
{
  // The last entry counts the points.
  std::vector<double> sums(n_scalars_ + 1);
  for_each_point(arguments,
                 [&](const auto &scalar)
                 {
                   for (std::size_t j = 0; j < n_scalars_; ++j)
                     sums[j] += scalar(j);
                   ++sums.back();
                 });
  mpi::sum(sums, layout_->communicator());
  const double n_points = sums.back();
  sums.pop_back();
  for (double &sum : sums)
    sum /= n_points;
  return sums;
}

std::vector<double> Reduction::at_maximum(const Arguments &arguments)
{
  std::vector<double> best(n_scalars_, -HUGE_VAL);
  for_each_point(arguments,
                 [&](const auto &scalar)
                 {
                   if (!(scalar(0) <= best[0]) && !std::isnan(best[0]))
                     for (std::size_t j = 0; j < n_scalars_; ++j)
                       best[j] = scalar(j);
                 });
  if (best[0] < mpi::maximum(best[0], layout_->communicator()))
    best.assign(n_scalars_, -HUGE_VAL);
  mpi::maximum(best, layout_->communicator());
  return best;
}

std::shared_ptr<const BatchLists> Reduction::measure_at_maximum(const Arguments &arguments)
{
  const OpenArguments open(*layout_, fitted(arguments), symbols_);
  double best = -HUGE_VAL;
  const BatchList *holder = nullptr;
  std::size_t item = 0;
  int point = 0;
  for (PointLoop &loop : loops_)
    loop.run(open,
             [&](std::size_t batch, Slots outputs)
             {
               for (int q = 0; q < loop.batches().n_points(); ++q)
                 for (int lane = 0; lane < loop.batches().lanes_in_use(batch); ++lane)
                   if (outputs[0][q][lane] > best)
                   {
                     best = outputs[0][q][lane];
                     holder = &loop.batches();
                     item = batch * n_lanes + lane;
                     point = q;
                   }
             });
  const MPI_Comm communicator = layout_->communicator();
  const double rank = mpi::rank(communicator);
  const bool has_it = best == mpi::maximum(best, communicator) && holder != nullptr;
  if (mpi::minimum(has_it ? rank : HUGE_VAL, communicator) != rank)
    return std::make_shared<BatchLists>();
  Rule rule = holder->geometry().rule();
  rule.weights.assign(rule.points.size(), 0);
  rule.weights[point] = 1 / holder->geometry()[item / n_lanes].measure(point)[item % n_lanes];
  return std::make_shared<BatchLists>(
      1, std::make_shared<BatchList>(given_, std::vector{holder->cells()[item]}, std::move(rule)));
}
} // namespace stepwell::fem
