#pragma once

#include "fem/functionals/adjoint/pullback.h"
#include "fem/operator/operator_parts.h"

namespace stepwell::fem
{
/// The transposes of what the operator of a weak form does to a sensitivity, as ode::Transposes
/// states them. All calls are collective.
class TransposedOperator
{
public:
  /// Both must outlive it.
  /// @throws InputError if there is no derivative by one of the controls.
  TransposedOperator(FiniteElementOperator &equations, Controls &controls);

  /// All that the equation and its conditions hold.
  /// @throws InputError unless it is an operator of make_operator().
  static std::vector<form::Scalar> scalars_of(FiniteElementOperator &equations);

  bool reads(int k) const { return (orders_read_ >> k & 1U) != 0; }
  const std::vector<std::string> &boundary_parameters() const { return boundary_parameters_; }

  void residual(Parts parts, double t, const Derivatives &u, Vector weights,
                const Outputs &outputs);
  /// The same for FiniteElementOperator::reactions().
  void reactions(double t, const Derivatives &u, Vector weights, const Outputs &outputs);
  std::shared_ptr<const LinearOperator> jacobian(Parts parts, const Weights &weights, double t,
                                                 const Derivatives &u);
  void clear_fixed(Vector &vector);
  void normalize(double t, Vector &weights, int objective);

  void require_uniform(std::size_t index);
  void argument(std::size_t index, double t, const Derivatives &u, double weight,
                const Outputs &outputs);

private:
  /// A lumped term whose density holds a control, and so the weights of its nodes do.
  struct Density
  {
    int component;
    /// The term at each node times its volume, and those volumes.
    VectorForm at_nodes;
    Vector volumes;
    Pullback of_density;
  };

  /// Some parts, with the weights as the variation of the unknowns.
  struct Compiled
  {
    Pullback fixed;
    std::list<Density> densities;
    /// At points that move.
    std::vector<WeakForm::Term> moving;
  };

  /// What lasts for one revision.
  struct Caches
  {
    std::uint64_t revision;
    /// Beside the idle entries.
    std::vector<std::uint32_t> fixed;
    std::map<Parts, Compiled> compiled;
    std::optional<Linearizer> linearizer, stand_in;
  };

  Caches &caches();
  /// That of the transposed form.
  Linearizer &linearizer();
  /// The integrand of weights . term, and what the motion of its point with a parameter adds.
  form::Scalar weighted(const WeakForm::Term &term) const;
  Compiled compile(Parts parts);
  Density density_of(const WeakForm::Term &term);
  void add_rows(Parts parts, double t, const Derivatives &u, const Vector &weights,
                Outputs outputs);

  FiniteElementOperator &equations_;
  OperatorParts &parts_;
  Controls &controls_;
  /// With the two slots of each entry swapped. There are none if all parts are symmetric.
  std::optional<WeakForm> form_, stand_in_;
  unsigned orders_read_ = 0;
  std::vector<std::string> boundary_parameters_;
  std::unique_ptr<Caches> caches_;
};

/// The transpose of DofLayout::distribute().
void collect(const DofLayout &layout, Vector &weights);
} // namespace stepwell::fem
