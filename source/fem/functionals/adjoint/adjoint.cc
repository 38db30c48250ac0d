#include <stepwell/fem/adjoint.h>

#include "algebra/memory.h"
#include "fem/functionals/adjoint/objective.h"
#include "fem/remeshing/linear_transfer.h"
#include "fem/space/differentiability.h"
#include "fem/space/nodal_values.h"
#include "ode/integrator/reversible.h"
#include "support/collectives.h"

#include <algorithm>
#include <deque>

namespace stepwell
{
namespace fem
{
namespace
{
using form::Scalar;
using InitialValues = std::vector<std::vector<FieldValue>>;

InitialData interpolate(const Space &space, const InitialValues &initial, double t)
{
  InitialData data;
  for (std::size_t k = 0; k == 0 || k < initial.size(); ++k)
    data.derivatives.push_back(
        space.interpolate(initial.empty() ? std::vector<FieldValue>() : initial[k], t));
  return data;
}

/// By component. As in Space::interpolate(), the last value of a field holds.
std::map<int, Scalar> lower_initial(const SpaceData &space, const std::vector<FieldValue> &values)
{
  std::map<int, Scalar> scalars;
  for (const FieldValue &given : values)
  {
    int component = space.context().first_component(given.field.name());
    for (const Scalar &entry : lower_field_value(
             given.value, space.own(given.field), space.context(),
             {"An initial value", form::on_coordinates | form::on_time | form::on_parameters}))
      scalars[component++] = entry;
  }
  return scalars;
}

/// The transposes for one run of a weak form.
class FormTransposes final : public ode::Transposes
{
public:
  FormTransposes(std::shared_ptr<FiniteElementOperator> equations, InitialValues initial,
                 const std::vector<Expression> &objectives,
                 const std::vector<std::string> &controls, double start)
      : equations_(std::move(equations)), space_(equations_->space().data()),
        initial_(std::move(initial)), start_(start), leaves_(lower(objectives)),
        controls_(controls, all_scalars(), static_cast<int>(objectives.size()),
                  space_.layout()->communicator()),
        operator_(*equations_, controls_)
  {
    for (const std::string &control : controls)
    {
      equations_->require_differentiable(control);
      for (const std::shared_ptr<Leaves> &leaves : leaves_)
        leaves->require_differentiable(control);
    }
    for (const std::vector<FieldValue> &values : initial_)
      check_initial(values);
    for (const std::shared_ptr<Leaves> &leaves : leaves_)
      objectives_.emplace_back(objectives_.size(), leaves, equations_->space(), operator_,
                               controls_);
  }

  std::vector<Gradient> gradients()
  {
    std::vector<Gradient> result = controls_.gradients();
    for (std::size_t i = 0; i < result.size(); ++i)
      result[i].value = objectives_[i].value();
    return result;
  }

  int n_objectives() const override { return static_cast<int>(objectives_.size()); }

  std::vector<Reading> follow(const Step &step) override
  {
    std::vector<Reading> readings;
    for (MonitorObjective &objective : objectives_)
      std::ranges::move(objective.follow(step), std::back_inserter(readings));
    return readings;
  }

  std::vector<Reading> conclude(const Step &last) override
  {
    std::vector<Reading> readings;
    for (MonitorObjective &objective : objectives_)
      readings.push_back(objective.conclude(last));
    return readings;
  }

  bool reads(int k) const override { return operator_.reads(k); }

  void residual(Parts parts, double t, const Derivatives &u, Vector weights,
                const Outputs &outputs) override
  {
    operator_.residual(parts, t, u, std::move(weights), outputs);
  }

  std::shared_ptr<const LinearOperator> jacobian(Parts parts, const Weights &weights, double t,
                                                 const Derivatives &u) override
  {
    return operator_.jacobian(parts, weights, t, u);
  }

  void clear_fixed(Vector &vector) override { operator_.clear_fixed(vector); }

  void normalize(double t, Vector &weights, int objective) override
  {
    operator_.normalize(t, weights, objective);
  }

  void initial(int k, Vector weights, int objective) override
  {
    if (k >= std::ssize(initial_))
      return;
    const std::map<int, Scalar> scalars = lower_initial(space_, initial_[k]);
    for (const std::string &parameter : controls_.parameters_in(listed(scalars)))
      controls_.add_once(
          parameter, weights.dot(equations_->space().interpolate(initial_[k], start_, parameter)),
          objective);

    const DofLayout &layout = *space_.layout();
    layout.make_rows_cartesian(weights);
    collect(layout, weights);
    const std::size_t dimension = equations_->space().mesh().dimension();
    Vector slopes = layout.model();
    for (const auto &[component, scalar] : scalars)
      for (const auto &[call, slope] : controls_.slopes_of(scalar))
      {
        form::Tape tape({slope});
        const std::vector<std::uint32_t> entries = entries_of_component(layout, component);
        if (layout.element(component).family == ScalarElement::Family::discontinuous)
          write_values_by_cells(layout, component, tape, start_, slopes);
        else
          write_nodal_values(layout, tape, start_, entries, slopes);
        for (const std::uint32_t entry : entries)
          if (const double weight = weights.local()[entry]; weight != 0)
            controls_.add(
                call,
                layout.discretization().points_of_entries().subspan(entry * dimension, dimension),
                weight * slopes.local()[entry], objective);
      }
  }

  const std::vector<std::string> &boundary_parameters() const override
  {
    return operator_.boundary_parameters();
  }

  void add(const std::string &parameter, double share, int objective) override
  {
    controls_.add(parameter, share, objective);
  }

  void argument(std::size_t index, double t, const Derivatives &u, double weight,
                const Outputs &outputs) override
  {
    operator_.argument(index, t, u, weight, outputs);
  }

  void require_uniform(std::size_t index) override { operator_.require_uniform(index); }

  Mesh mesh() const override { return space_.layout(); }

  void move_to(const Mesh &mesh) override
  {
    if (&layout_of(mesh).discretization() != &space_.layout()->discretization())
      space_.move_to(layout_of(mesh).shared_discretization());
  }

  void transfer(const Mesh &from, const Mesh &to, const std::vector<Vector *> &vectors) override
  {
    if (layout_of(from).has_moments())
      throw InputError("The adjoint cannot take a Raviart-Thomas or Nedelec field back through a "
                       "remeshing. Keep the mesh fixed, or use forward sensitivities.");
    for (Vector *vector : vectors)
      layout_of(from).turn(*vector, 1);
    fem::transfer(layout_of(from).discretization(), layout_of(to).discretization(), vectors);
    for (Vector *vector : vectors)
      layout_of(to).turn(*vector, -1);
  }

  void transfer_back(const Mesh &from, const Mesh &to, const Vector &first,
                     Vector &weights) override
  {
    layout_of(to).make_rows_cartesian(weights);
    weights = fem::transfer_back(layout_of(from).discretization(), layout_of(to).discretization(),
                                 first, std::move(weights));
    // A turn is I + N with N N = 0, and make_rows_cartesian() is I - N^T.
    Vector unturned = weights;
    layout_of(from).make_rows_cartesian(unturned);
    weights.combine({{2, &weights}, {-1, &unturned}});
  }

private:
  static const DofLayout &layout_of(const Mesh &mesh)
  {
    return *static_cast<const DofLayout *>(mesh.get());
  }

  static std::vector<Scalar> listed(const std::map<int, Scalar> &scalars)
  {
    std::vector<Scalar> list;
    list.reserve(scalars.size());
    for (const auto &[component, scalar] : scalars)
      list.push_back(scalar);
    return list;
  }

  std::vector<std::shared_ptr<Leaves>> lower(const std::vector<Expression> &objectives) const
  {
    std::vector<std::shared_ptr<Leaves>> lowered;
    for (const Expression &objective : objectives)
    {
      const Leaves &leaves = *lowered.emplace_back(Leaves::of(equations_, objective));
      if (leaves.monitor().value.entries.size() != 1)
        throw InputError("The objective " + to_string(objective) +
                             " is no scalar. Give each of its entries as an objective of its own.",
                         objective.location());
    }
    return lowered;
  }

  std::vector<Scalar> all_scalars() const
  {
    std::vector<Scalar> scalars = TransposedOperator::scalars_of(*equations_);
    for (const std::vector<FieldValue> &values : initial_)
      std::ranges::copy(listed(lower_initial(space_, values)), std::back_inserter(scalars));
    for (const std::shared_ptr<Leaves> &leaves : leaves_)
      std::ranges::copy(MonitorObjective::scalars_of(*leaves), std::back_inserter(scalars));
    return scalars;
  }

  void check_initial(const std::vector<FieldValue> &values) const
  {
    for (const FieldValue &given : values)
      for (const auto &[component, scalar] : lower_initial(space_, {given}))
      {
        controls_.require_differentiable(scalar, to_string(given.value), given.value.location());
        for (const std::string &parameter : controls_.parameters_in({scalar}))
          fem::require_differentiable(scalar, parameter, to_string(given.value),
                                      given.value.location());
        if (const std::vector<Scalar> calls = controls_.calls_in({scalar});
            !calls.empty() && space_.layout()->element(component).is_by_moments())
          throw InputError("The adjoint has no derivative by the array '" +
                               Controls::name_of(calls[0]) +
                               "' in the initial value of a Raviart-Thomas or Nedelec field.",
                           given.value.location());
      }
  }

  std::shared_ptr<FiniteElementOperator> equations_;
  SpaceData &space_;
  InitialValues initial_;
  double start_;
  std::vector<std::shared_ptr<Leaves>> leaves_;
  Controls controls_;
  TransposedOperator operator_;
  std::deque<MonitorObjective> objectives_;
};

void check(const AdjointOptions &options, std::size_t n_objectives)
{
  if (options.controls.empty())
    throw OptionError("Sensitivities/parameters",
                      "The adjoint has nothing to differentiate by. Name a parameter or an array.");
  if (n_objectives == 0)
    throw OptionError("Sensitivities/objective",
                      "The adjoint has nothing to differentiate. Name a monitor as its objective.");
  if (options.states && *options.states < 1)
    throw InputError("The adjoint needs room for at least one state, not " +
                     std::to_string(*options.states) + ".");
}
} // namespace
} // namespace fem

class Adjoint::Implementation
{
public:
  std::shared_ptr<fem::FormTransposes> make_transposes(double start) const
  {
    return std::make_shared<fem::FormTransposes>(equations, initial, objectives, options.controls,
                                                 start);
  }

  std::shared_ptr<FiniteElementOperator> equations;
  fem::InitialValues initial;
  std::vector<Expression> objectives;
  AdjointOptions options;

  std::shared_ptr<fem::FormTransposes> transposes;
  std::optional<ode::ReversibleSolution> solution;
};

Adjoint::Adjoint(std::shared_ptr<FiniteElementOperator> equations,
                 std::vector<std::vector<FieldValue>> initial,
                 const std::vector<Expression> &objectives, AdjointOptions options)
    : implementation_(std::make_shared<Implementation>(
          Implementation{std::move(equations), std::move(initial), objectives, std::move(options)}))
{
  if (!implementation_->equations)
    throw InputError("There is no operator to differentiate: the pointer is null.");
  fem::check(implementation_->options, objectives.size());
  implementation_->make_transposes(0);
}

Solution &Adjoint::solve(TimeOptions time)
{
  Implementation &own = *implementation_;
  const Space &space = own.equations->space();
  own.solution.reset();
  own.transposes = own.make_transposes(time.start);
  time.sensitivities = own.options.controls;
  time.sensitivity_scheme.clear();
  time.sensitivity_solver = {};

  // All ranks must come to the same decisions.
  const MPI_Comm communicator = space.mesh().communicator();
  const double bytes = mpi::minimum(own.options.memory ? static_cast<double>(*own.options.memory)
                                                       : algebra::memory_of_rank(communicator) / 4,
                                    communicator);
  InitialData initial = fem::interpolate(space, own.initial, time.start);
  return own.solution.emplace(ode::ReversibleSolution::solve(
      own.equations, own.transposes, std::move(initial), std::move(time),
      {static_cast<std::size_t>(std::min(bytes, 1e18)), own.options.states}));
}

std::vector<Gradient> Adjoint::gradients()
{
  Implementation &own = *implementation_;
  if (!own.solution)
    throw Error("There is no run to follow back. Call solve() first.");
  own.solution->reverse(
      [&](const ode::ReversibleSolution::Progress &progress)
      {
        if (own.options.progress)
          own.options.progress({progress.time, progress.steps_reversed, progress.steps,
                                progress.steps_repeated, progress.memory});
      });
  return own.transposes->gradients();
}

Objective::Objective(std::function<Model(std::span<const double>)> model_at, AdjointOptions options)
    : model_at_(std::move(model_at)), options_(std::move(options))
{
  fem::check(options_, 1);
}

double Objective::operator()(std::span<const double> x, std::span<double> gradient) const
{
  Model model = model_at_(x);
  if (!model.equations)
    throw InputError("The model of an objective has no equations.");
  const Space &space = model.equations->space();
  const MPI_Comm communicator = space.mesh().communicator();
  if (!mpi::any(!gradient.empty(), communicator))
  {
    Functional functional(model.equations, model.objective);
    Solution solution = solve(model.equations,
                              fem::interpolate(space, model.initial, model.time.start), model.time);
    for (const Step &step : solution)
      functional.follow(step);
    return functional.value(solution.current().time(),
                            solution.current().derivatives(functional.order()));
  }

  Adjoint adjoint(model.equations, std::move(model.initial), {model.objective}, options_);
  adjoint.solve(std::move(model.time));
  const Gradient found = adjoint.gradients()[0];
  std::vector<double> list;
  for (const std::string &control : options_.controls)
    if (found.parameters.contains(control))
      list.push_back(found.parameters.at(control));
    else
      std::ranges::copy(found.arrays.at(control).values, std::back_inserter(list));
  mpi::collectively(communicator,
                    [&]
                    {
                      if (list.size() != gradient.size())
                        throw InputError("The controls have " + std::to_string(list.size()) +
                                         " values, but the gradient has room for " +
                                         std::to_string(gradient.size()) + ".");
                    });
  std::ranges::copy(list, gradient.begin());
  return found.value;
}
} // namespace stepwell
