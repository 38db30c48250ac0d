#include "ode/error_norm.h"

#include "algebra/parallel.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace stepwell::ode
{
double relative_tolerance(const TimeOptions &options)
{
  return options.relative_tolerance.value_or(1e-4);
}

ErrorNorm::ErrorNorm(Track &state, Sizes &sizes)
    : state_(state), sizes_(sizes), relative_(relative_tolerance(state.options)),
      counts_(state.fields.count()), data_sizes_(state.fields.count())
{
  const Fields &fields = state.fields;
  sizes_.resize(fields.order(), PerField(fields.count()));

  const Vector layout = state.problem.op.make_vector();
  for (std::size_t entry = 0; entry < layout.local().size(); ++entry)
    ++counts_[fields.of_entry(entry)];
  for (const std::uint32_t entry : state.problem.op.idle_entries())
    --counts_[fields.of_entry(entry)];
  algebra::sum(counts_, layout.communicator());

  // The golden ratio keeps the samples off the zeros of periodic data.
  for (int sample = 1; sample <= 8; ++sample)
  {
    const double fraction = std::fmod(sample * 0.6180339887498949, 1.0);
    const PerField norms =
        state.boundary.max_norms(std::lerp(state.options.start, state.options.end, fraction));
    std::ranges::transform(norms, data_sizes_, data_sizes_.begin(),
                           [](double a, double b) { return std::max(a, b); });
  }
  state.boundary.forget();
}

void ErrorNorm::accept(const Level &level)
{
  for (std::size_t k = 0; k < sizes_.size(); ++k)
  {
    const PerField norms = state_.fields.max_norms(level.values[k]);
    for (std::size_t field = 0; field < norms.size(); ++field)
      sizes_[k][field] = std::max(sizes_[k][field], norms[field]);
  }
  attempted_size_ = 0;
}

void ErrorNorm::set_attempt(const Level &from, const Level &to)
{
  const Fields &fields = state_.fields;
  const TimeOptions &options = state_.options;
  from_ = &from;
  to_ = &to;

  Sizes sizes = sizes_;
  double largest_so_far = 0;
  for (int k = 0; k < fields.order(); ++k)
  {
    const PerField norms = fields.max_norms(to.values[k]);
    for (int field = 0; field < fields.count(); ++field)
    {
      if (k == 0 && fields.order(field) > 0)
      {
        largest_so_far = std::max(largest_so_far, sizes[0][field]);
        attempted_size_ = std::max(attempted_size_, norms[field]);
      }
      sizes[k][field] = std::max(sizes[k][field], norms[field]);
    }
  }

  // The floor keeps a field that is zero, or noise, from being followed to its last digit. It is
  // 1e-6, unless the whole solution is evidently smaller than 1.
  const double scale = largest_so_far > 0 ? largest_so_far : 1e3 * attempted_size_;
  const double floor = std::max(1e-6 * std::min(1.0, scale), std::numeric_limits<double>::min());

  absolute_ = sizes;
  for (int field = 0; field < fields.count(); ++field)
  {
    // Data such as sqrt(t) start with no scale of their own.
    double size = std::max({sizes[0][field], floor, 1e-3 * std::min(1.0, data_sizes_[field])});
    std::optional<double> given = options.absolute_tolerance;
    if (const auto own = options.field_tolerances.find(fields.name(field));
        own != options.field_tolerances.end())
      given = own->second;

    // A derivative gets the same tolerance as the value, relative to its size.
    const double ratio = given ? *given / size : relative_;
    for (int k = 0; k < fields.order(); ++k)
    {
      if (k > 0)
        size = std::max(sizes[k][field], size / (options.end - options.start));
      absolute_[k][field] = std::max(ratio * size, std::numeric_limits<double>::min());
    }
  }
}

double ErrorNorm::operator()(std::span<Vector> errors) const
{
  const Fields &fields = state_.fields;
  const Operator &op = state_.problem.op;
  const std::span<const std::uint8_t> field_of = op.field_of_entries();
  const std::span<const std::uint32_t> dirichlet = op.dirichlet_entries();

  double sum = 0;
  double count = 0;
  for (std::size_t k = 0; k < errors.size(); ++k)
  {
    const std::span<double> error = errors[k].local();
    for (std::size_t i = 0; i < dirichlet.size(); ++i)
      error[dirichlet[i]] = state_.boundary.defects()[k][i];
    for (const std::uint32_t entry : op.idle_entries())
      error[entry] = 0;

    PerField absolute = absolute_[k];
    for (int field = 0; field < fields.count(); ++field)
      if (static_cast<int>(k) < fields.order(field))
        count += counts_[field];
      else
        absolute[field] = std::numeric_limits<double>::infinity();

    const std::span<const double> before = from_->values[k].local();
    const std::span<const double> after = to_->values[k].local();
    for (std::size_t i = 0; i < error.size(); ++i)
    {
      const double size = std::max(std::abs(before[i]), std::abs(after[i]));
      const double ratio =
          error[i] / (absolute[field_of.empty() ? 0 : field_of[i]] + relative_ * size);
      sum += ratio * ratio;
    }
  }
  return std::sqrt(algebra::sum(sum, from_->top.communicator()) / std::max(count, 1.0));
}
} // namespace stepwell::ode
