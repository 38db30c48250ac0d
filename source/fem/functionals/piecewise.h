#pragma once

#include "fem/functionals/array.h"
#include "fem/space/pieces.h"

namespace stepwell::fem
{
/// An array that is a polynomial on each of some cells.
class Piecewise final : public Array, public std::enable_shared_from_this<Piecewise>
{
public:
  /// From the derivatives by the values of the own share to those by the values that were given.
  using Gather =
      std::function<Gradient::Array(const Piecewise &array, std::span<const double> derivatives)>;

  /// @p shape is that of its value. With no @p gather it cannot be a control. Collective.
  Piecewise(std::string name, Pieces::Share share, std::vector<int> shape, MPI_Comm communicator,
            Gather gather = {});

  const std::string &name() const override { return name_; }
  std::size_t size() const override { return pieces_->n_values(); }
  Gradient::Array gradient(std::span<const double> derivatives) const override;

  const Pieces &pieces() const { return *pieces_; }
  /// As a function of position.
  Expression expression() const;

private:
  std::string name_;
  std::shared_ptr<const Pieces> pieces_;
  std::vector<int> shape_;
  Gather gather_;
};
} // namespace stepwell::fem
