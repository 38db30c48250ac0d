#include <stepwell/fem/finite_element_operator.h>

#include "fem/operator/form_features.h"
#include "fem/operator/limiter.h"
#include "fem/operator/linearizer.h"
#include "fem/operator/lumping.h"
#include "fem/operator/mean_values.h"
#include "fem/operator/operator_parts.h"
#include "fem/operator/stored_totals.h"
#include "fem/operator/terms.h"
#include "fem/space/differentiability.h"
#include "form/graph/syntax.h"
#include "support/stopwatch.h"

#include <algorithm>
#include <bit>

namespace stepwell
{
namespace fem
{
namespace
{
std::vector<std::uint32_t> fixed_entries(SpaceData &space, const MeanValues &mean_values)
{
  std::vector<std::uint32_t> entries = space.dirichlet().entries();
  for (const auto entry : mean_values.pinned_entries())
    entries.insert(std::lower_bound(entries.begin(), entries.end(), entry), entry);
  return entries;
}

/// All that holds for one state of the space and one set of parameter values.
struct Caches
{
  Caches(const WeakForm &weak_form, const std::optional<WeakForm> &preconditioning,
         SpaceData &space, int quadrature_points, const std::shared_ptr<Statistics> &statistics)
      : quadrature(space, quadrature_points), residuals(weak_form, quadrature),
        mean_values(space, weak_form, quadrature, residuals),
        linearizer(weak_form, space, quadrature, fixed_entries(space, mean_values), statistics),
        limiter(make_limiter(weak_form, quadrature, quadrature_points)),
        space_revision(space.revision())
  {
    residuals.use_matrices_of(linearizer);
    std::vector<form::Scalar> scalars = space.dirichlet().values();
    for (const auto &[component, mean] : space.mean_values())
      scalars.push_back(mean.value);
    for (const auto &term : weak_form.terms)
    {
      scalars.insert(scalars.end(), {term.coefficient, term.measure.density});
      std::ranges::copy(term.measure.domain.point, std::back_inserter(scalars));
      try
      {
        if (!term.measure.domain.moves())
          space.require_living(
              term.measure.domain, quadrature.batch_lists(term.measure),
              {term.coefficient, form::Symbol::test(term.test.component, term.test.index - 1)},
              "The term " + term.text);
      }
      catch (const InputError &error)
      {
        throw error.at(term.where);
      }
    }
    for (const auto &entry : weak_form.entries)
      scalars.insert(scalars.end(), {entry.in_time, entry.scale, entry.data});
    if (preconditioning)
    {
      stand_in.emplace(*preconditioning, space, quadrature, fixed_entries(space, mean_values),
                       statistics);
      for (const auto &term : preconditioning->terms)
        scalars.push_back(term.coefficient);
    }
    for (const Parameter &parameter : form::parameters_of(scalars))
      parameters.emplace_back(parameter, std::bit_cast<std::uint64_t>(parameter.value()));
  }

  bool are_current(const SpaceData &space) const
  {
    return space_revision == space.revision() && have_current_parameters();
  }

  bool have_current_parameters() const
  {
    return std::all_of(parameters.begin(), parameters.end(),
                       [](const auto &seen)
                       { return std::bit_cast<std::uint64_t>(seen.first.value()) == seen.second; });
  }

  QuadratureCache quadrature;
  Residuals residuals;
  MeanValues mean_values;
  Linearizer linearizer;
  std::optional<Linearizer> stand_in;
  std::optional<StoredTotals> totals;
  std::unique_ptr<ode::Limiter> limiter;
  std::uint64_t space_revision;
  /// With the bits of their values, so that a NaN equals itself.
  std::vector<std::pair<Parameter, std::uint64_t>> parameters;
};

bool has_two_sides(const Expression &expression)
{
  return std::ranges::any_of(form::parts_of(expression),
                             [](const Expression *part)
                             {
                               return part->syntax().construct == form::Construct::measure &&
                                      (part->syntax().name == "dS" ||
                                       part->syntax().name == "interface");
                             });
}

/// Gives the space the unknowns that an equation needs.
SpaceData &fitted(SpaceData &space, const Equation &equation)
{
  space.set_quadrature_points(equation.quadrature_points);
  for (const Expression &part : {equation.residual, equation.explicit_part, equation.reaction})
    space.add_functionals(part);
  if (std::ranges::any_of(space.conditions(), has_two_sides) ||
      has_two_sides(equation.residual + equation.explicit_part + equation.reaction +
                    equation.preconditioner.value_or(0)))
  {
    std::vector<WeakForm::Term> terms = lower_terms(equation, space.context());
    std::ranges::copy(
        lower_terms({.residual = equation.preconditioner.value_or(0)}, space.context()),
        std::back_inserter(terms));
    std::vector<form::Scalar> scalars;
    for (const WeakForm::Term &term : terms)
      scalars.insert(scalars.end(),
                     {term.coefficient, form::Symbol{form::Symbol::Kind::test, term.test.component,
                                                     0, -1, term.test.is_outside ? -1 : 0}});
    space.read_across(scalars);
  }
  if (equation.preconditioner && !space.layout()->is_nodal())
    throw InputError(
        "A preconditioning form cannot be given beside global or quadrature fields, at() or "
        "integral(): solvers see the system from which those are eliminated. Leave it out.",
        equation.preconditioner->location());
  return space;
}

class WeakFormOperator final : public FiniteElementOperator, public OperatorParts
{
public:
  WeakFormOperator(const Space &space, const Equation &equation)
      : space_(space), equation_(equation),
        ties_(fitted(space.data(), equation).dirichlet().ties()),
        elements_(space.data().layout()->discretization().elements()),
        weak_form_(space.data().context(), space.elements(), equation, terms_of_ties(ties_)),
        structure_(weak_form_.structure)
  {
    if (equation.preconditioner)
      preconditioning_.emplace(weak_form_.context, space.elements(),
                               Equation{.residual = *equation.preconditioner});
    for (const int component : caches().mean_values.coupled_components())
      for (Structure::Block &block : structure_.blocks)
        block.inexact |= block.equation == weak_form_.context.field_of(component);
  }

  const Space &space() const override { return space_; }
  const Equation &equation() const override { return equation_; }

  const Structure &structure() const override
  {
    for (std::size_t field = 0; field < structure_.fields.size(); ++field)
      structure_.fields[field].size = space_.data().size_of_field(field);
    return structure_;
  }

  bool is_symmetric(int k, Parts parts) const override
  {
    for (int i = 0; i < std::ssize(structure_.fields); ++i)
      for (int j = 0; j <= i; ++j)
        if (!weak_form_.is_symmetric(parts, k, i, j))
          return false;
    return true;
  }

  std::vector<std::string> describe_terms() const override { return weak_form_.describe_terms(); }

  void require_differentiable(const std::string &parameter) const override
  {
    // A switch in the state is located, and the sensitivities take its jump.
    for (const auto &term : weak_form_.terms)
      if (!term.of_stored &&
          moves_discontinuity_in_data(term.coefficient * term.measure.density, parameter))
        fem::require_differentiable(term.coefficient * term.measure.density, parameter, term.text,
                                    term.where);
    for (const auto &term : weak_form_.terms)
      for (const form::Scalar &coordinate : term.measure.domain.point)
        fem::require_differentiable(coordinate, parameter, term.text, term.where);
    for (const form::Scalar &value : space_.data().dirichlet().values())
      fem::require_differentiable(value, parameter,
                                  "the Dirichlet data " + to_string(value, weak_form_.context), {});
  }

  Vector make_vector() const override { return space_.make_vector(); }

  void residual(Parts parts, double t, const Derivatives &u, Vector &r) override
  {
    const Stopwatch stopwatch = count_evaluation();
    caches().residuals.residual(parts, t, u, r);
    constrain_rows(parts, r,
                   [&](Vector &rows) { caches_->residuals.residual(tied_rows, t, u, rows); });
  }

  void tangent(Parts parts, double t, const Derivatives &u, const Derivatives &du,
               const Variation &variation, Vector &r) override
  {
    const Stopwatch stopwatch = count_evaluation();
    caches().residuals.tangent(parts, t, u, du, variation, r);
    constrain_rows(parts, r,
                   [&](Vector &rows)
                   { caches_->residuals.tangent(tied_rows, t, u, du, variation, rows); });
  }

  void reactions(double t, const Derivatives &u, Vector &r) override
  {
    const Stopwatch stopwatch = count_evaluation();
    caches().residuals.residual(Parts::all, t, u, r);
    space_.data().layout()->make_rows_cartesian(r);
  }

  void reactions_tangent(double t, const Derivatives &u, const Derivatives &du,
                         const Variation &variation, Vector &r) override
  {
    const Stopwatch stopwatch = count_evaluation();
    caches().residuals.tangent(Parts::all, t, u, du, variation, r);
    space_.data().layout()->make_rows_cartesian(r);
  }

  std::vector<double> stored_totals(double t, const Vector &u, const Vector *sensitivity,
                                    const std::string &parameter) override
  {
    return totals().evaluate(t, u, sensitivity, parameter);
  }

  void restore_totals(const std::vector<double> &wanted, double t, Vector &u, Vector *sensitivity,
                      const std::string &parameter) override
  {
    space_.impose(0, t, sensitivity != nullptr ? *sensitivity : u, parameter);
    totals().restore(wanted, t, u, sensitivity, parameter);
  }

  std::shared_ptr<const LinearOperator> jacobian(Parts parts, const Weights &weights, double t,
                                                 const Derivatives &u) override
  {
    const Stopwatch stopwatch(statistics_->evaluation_seconds);
    Caches &current = caches();
    current.mean_values.require_open_constants(t, u);
    return current.linearizer.jacobian(parts, weights, t, u,
                                       current.stand_in ? &*current.stand_in : nullptr);
  }

  std::span<const std::uint8_t> field_of_entries() const override
  {
    if (structure_.fields.size() == 1)
      return {};
    return space_.data().field_of_entries();
  }

  std::span<const std::uint32_t> dirichlet_entries() const override
  {
    return space_.data().dirichlet().entries();
  }

  std::span<const std::uint32_t> idle_entries() const override
  {
    return space_.data().layout()->idle_entries();
  }

  void impose(int k, double t, Vector &u, const std::string &parameter) override
  {
    space_.impose(k, t, u, parameter);
  }

  void normalize(double t, Vector &u, const std::string &parameter) override
  {
    if (parameter.empty())
      caches().mean_values.require_solvable(t, u);
    caches().mean_values.normalize(t, u, parameter);
    space_.data().layout()->distribute(u);
  }

  std::uint64_t revision() override
  {
    caches();
    return revision_;
  }

  ode::Features *features() override
  {
    caches();
    return features_.get();
  }

  const WeakForm &weak_form() const override { return weak_form_; }
  const std::optional<WeakForm> &preconditioning_form() const override { return preconditioning_; }
  QuadratureCache &quadrature() override { return caches().quadrature; }
  const MeanValues &mean_values() override { return caches().mean_values; }
  Linearizer &linearizer() override { return caches().linearizer; }

  const FormFeatures &form_features() override
  {
    caches();
    return *features_;
  }

private:
  Caches &caches()
  {
    SpaceData &space = space_.data();
    if (caches_ && caches_->are_current(space))
      return *caches_;
    if (space.layout()->discretization().elements() != elements_ ||
        space.dirichlet().ties().size() != ties_.size())
      throw InputError(
          "The space has gained unknowns, or Dirichlet data that hold one, since this operator was "
          "made. Make the operator anew, or give each equation a space of its own.");

    // The old caches live until the new ones stand, so that both share the batch lists of one mesh.
    auto fresh =
        std::make_unique<Caches>(weak_form_, preconditioning_, space,
                                 space.quadrature_points(equation_.quadrature_points), statistics_);
    if (equation_.lumped_mass)
      require_positive_masses(weak_form_, fresh->quadrature, space.dirichlet().entries());
    if (!caches_ || !caches_->have_current_parameters() ||
        dirichlet_data_ != space.dirichlet().values())
    {
      const Mesh::BoundingBox corners = space_.mesh().bounding_box();
      form::Box box(space_.mesh().dimension());
      for (std::size_t axis = 0; axis < box.size(); ++axis)
        box[axis] = {corners.lower[axis], corners.upper[axis]};
      dirichlet_data_ = space.dirichlet().values();
      features_ = std::make_unique<FormFeatures>(weak_form_, dirichlet_data_, std::move(box));
    }
    features_->move_to(fresh->quadrature, fresh->limiter.get());
    caches_ = std::move(fresh);
    ++revision_;
    return *caches_;
  }

  StoredTotals &totals()
  {
    Caches &current = caches();
    return current.totals
               ? *current.totals
               : current.totals.emplace(weak_form_, current.quadrature, dirichlet_entries());
  }

  Stopwatch count_evaluation()
  {
    ++statistics_->residual_evaluations;
    return Stopwatch(statistics_->evaluation_seconds);
  }

  /// @p of_ties evaluates their rows.
  template <typename OfTies>
  void constrain_rows(Parts parts, Vector &r, const OfTies &of_ties)
  {
    for (const auto entry : space_.data().dirichlet().tied_entries())
      r.local()[entry] = 0;
    if (!ties_.empty() && overlap(parts, Parts::stiff))
    {
      Vector rows;
      of_ties(rows);
      for (const auto entry : space_.data().dirichlet().tied_entries())
        r.local()[entry] = rows.local()[entry];
    }
    const auto values = r.local();
    for (const auto entry : dirichlet_entries())
      values[entry] = 0;
    caches_->mean_values.project(r);
  }

  Space space_;
  Equation equation_;
  std::vector<DirichletData::Tie> ties_;
  ScalarElements elements_;
  WeakForm weak_form_;
  std::optional<WeakForm> preconditioning_;
  mutable Structure structure_;
  std::unique_ptr<Caches> caches_;
  std::vector<form::Scalar> dirichlet_data_;
  std::unique_ptr<FormFeatures> features_;
  std::uint64_t revision_ = 0;
};
} // namespace
} // namespace fem

std::shared_ptr<FiniteElementOperator> make_operator(const Space &space, const Equation &equation)
{
  return std::make_shared<fem::WeakFormOperator>(space, equation);
}
} // namespace stepwell
