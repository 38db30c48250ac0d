#pragma once

#include "fem/operator/form_features.h"
#include "fem/operator/mean_values.h"

namespace stepwell::fem
{
/// What the operator of make_operator() is made of, for its transpose.
class OperatorParts
{
public:
  virtual ~OperatorParts() = default;

  virtual const WeakForm &weak_form() const = 0;
  virtual const std::optional<WeakForm> &preconditioning_form() const = 0;

  // These last for one revision.
  virtual QuadratureCache &quadrature() = 0;
  virtual const MeanValues &mean_values() = 0;
  virtual Linearizer &linearizer() = 0;
  virtual const FormFeatures &form_features() = 0;
};
} // namespace stepwell::fem
