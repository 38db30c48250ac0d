#include "fem/functionals/piecewise.h"

#include "form/graph/syntax.h"

#include <stepwell/form/symbols.h>

#include <algorithm>
#include <cmath>

namespace stepwell::fem
{
namespace
{
class PiecewiseFunction final : public ArrayFunction
{
public:
  /// @p axis is that of the derivative, or -1 for the value.
  PiecewiseFunction(std::string name, std::shared_ptr<const Piecewise> array, int component,
                    int axis)
      : name_(std::move(name)), array_(std::move(array)), pieces_(array_->pieces()),
        component_(component), axis_(axis)
  {
    for (int d = 0; axis < 0 && pieces_.degree() > 0 && d < pieces_.dimension(); ++d)
      derivatives_.push_back(std::make_shared<PiecewiseFunction>(name_, array_, component, d));
  }

  double value(std::span<const double> point) const override
  {
    const std::optional<Locator::Hit> hit = locate(point);
    if (!hit)
      return NAN;
    double sum = 0;
    for (int node = 0; const double factor : pieces_.factors(*hit, axis_))
      sum += factor * pieces_.value(hit->cell, node++, component_);
    return sum;
  }

  void add_derivatives(std::span<const double> point, double weight,
                       std::span<double> derivatives) const override
  {
    if (const std::optional<Locator::Hit> hit = locate(point))
      for (int node = 0; const double factor : pieces_.factors(*hit, axis_))
        derivatives[pieces_.place(hit->cell, node++, component_)] += factor * weight;
  }

  std::optional<std::size_t> place_of(const Discretization &discretization,
                                      std::uint32_t cell) const override
  {
    const auto piece = pieces_.holder(discretization, cell);
    return piece ? std::optional(pieces_.place(*piece, 0, component_)) : std::nullopt;
  }

  std::optional<double> on_cell(const Discretization &discretization,
                                std::uint32_t cell) const override
  {
    const auto piece = pieces_.holder(discretization, cell);
    return piece ? std::optional(pieces_.value(*piece, 0, component_)) : std::nullopt;
  }

  std::shared_ptr<const Array> array() const override { return array_; }

  std::shared_ptr<const ExternalFunction> derivative(int argument) const override
  {
    if (axis_ >= 0)
      throw InputError("The coefficient '" + name_ +
                       "' has no second derivatives in space. Integrate by parts.");
    return derivatives_.empty() ? nullptr : derivatives_[argument];
  }

  bool jumps() const override { return pieces_.degree() == 0 || axis_ >= 0; }

  std::string opening() const override
  {
    return name_ + (axis_ < 0 ? "" : std::string("_d") + "xyz"[axis_]) + "(";
  }

private:
  /// Two meshes of a curved domain differ a little at its boundary.
  std::optional<Locator::Hit> locate(std::span<const double> arguments) const
  {
    Coordinates point{};
    std::ranges::copy(arguments, point.begin());
    if (const auto hit = pieces_.holder(point); hit || !pieces_.is_from_file())
      return hit;
    const std::optional<Pieces::Foot> foot = pieces_.nearest(point);
    return foot ? std::optional(foot->hit) : std::nullopt;
  }

  std::string name_;
  std::shared_ptr<const Piecewise> array_;
  const Pieces &pieces_;
  int component_, axis_;
  std::vector<std::shared_ptr<const ExternalFunction>> derivatives_;
};
} // namespace

Piecewise::Piecewise(std::string name, Pieces::Share share, std::vector<int> shape,
                     MPI_Comm communicator, Gather gather)
    : name_(std::move(name)), pieces_(Pieces::make(std::move(share), communicator)),
      shape_(std::move(shape)), gather_(std::move(gather))
{
}

Gradient::Array Piecewise::gradient(std::span<const double> derivatives) const
{
  if (!gather_)
    throw InputError("The values of '" + name_ +
                     "' lie on a file's mesh. Make it a control with sampled_coefficient().");
  return gather_(*this,
                 derivatives.subspan(pieces_->first_own_value(), pieces_->own().values.size()));
}

Expression Piecewise::expression() const
{
  std::vector<Expression> position{symbols::x, symbols::y, symbols::z};
  position.resize(pieces_->dimension());
  int component = 0;
  const std::function<Expression(std::size_t)> next = [&](std::size_t depth)
  {
    if (depth == shape_.size())
    {
      const std::string label = depth == 0 ? name_ : name_ + "_" + std::to_string(component);
      return form::call_expression(
          std::make_shared<PiecewiseFunction>(label, shared_from_this(), component++, -1),
          position);
    }
    std::vector<Expression> entries(shape_[depth]);
    std::ranges::generate(entries, [&] { return next(depth + 1); });
    return list(entries);
  };
  return next(0);
}
} // namespace stepwell::fem
