#include <stepwell/fem/functional.h>

#include "fem/dofs/periodicity.h"
#include "fem/functionals/leaves.h"
#include "fem/functionals/over_time.h"
#include "fem/functionals/reductions.h"
#include "fem/mesh/marks.h"
#include "fem/space/differentiability.h"
#include "fem/space/space_data.h"
#include "form/calculus/derivative.h"
#include "form/lowering/supports.h"
#include "support/collectives.h"
#include "support/text.h"

#include <stepwell/ode/solution.h>

#include <algorithm>

namespace stepwell
{
using form::Scalar;
using form::Symbol;
using LeafKind = form::FunctionalLeaf::Kind;

namespace
{
/// Elsewhere the residual is zero, whatever flux the form prescribes there.
void require_dirichlet_data(fem::SpaceData &space, const form::FunctionalLeaf &leaf)
{
  const form::Context &context = space.context();
  const int field = context.field_of(leaf.component);
  std::vector<std::string> held;
  for (int component = 0; component < context.n_components(); ++component)
    if (context.field_of(component) == field)
      std::ranges::copy(space.dirichlet().boundaries(component), std::back_inserter(held));

  const fem::Discretization &discretization = space.layout()->discretization();
  const auto is_mark = [&](const std::string &name)
  { return meshing::find_marks(*discretization.mesh().data(), name) != nullptr; };
  const bool has_data = !held.empty();
  std::erase_if(held, is_mark);
  const std::size_t n_held = held.empty() ? 0 : discretization.faces(held).size();
  const auto shares_a_face = [&](const std::string &name)
  {
    if (is_mark(name))
      return has_data;
    std::vector<std::string> both = held;
    both.push_back(name);
    const std::size_t n_apart = n_held + discretization.faces({name}).size();
    return mpi::any(discretization.faces(both).size() < n_apart, space.layout()->communicator());
  };
  const auto loose =
      std::find_if_not(leaf.boundaries.begin(), leaf.boundaries.end(), shares_a_face);
  if (loose != leaf.boundaries.end())
    throw InputError(context.fields[field].name() + " has no Dirichlet data on '" + *loose +
                     "', so there is no reaction. The flux there is what the form prescribes: "
                     "use integral(FLUX*ds(" +
                     *loose + ")).");
}

std::vector<Scalar> scalars_of(const form::FunctionalLeaf &leaf)
{
  std::vector<Scalar> scalars{leaf.operand};
  for (const auto &integrand : leaf.integrands)
    scalars.push_back(integrand.value);
  return scalars;
}

void require_memory(const form::FunctionalLeaf &leaf, const FiniteElementOperator *equation)
{
  if (equation == nullptr || !equation->structure().has_memory)
    throw InputError(leaf.text + " holds previous(), but the equation does not, so no step is "
                                 "kept. Use dt(), or time_maximum() for a history.",
                     leaf.where);
}

/// Input i is the value of leaf i, and input n + i its derivative by the parameter, if one is
/// named. Everything is evaluated as such a pair, or as the value alone.
class CompiledMonitor : public fem::Leaves
{
public:
  CompiledMonitor(const Space &space, std::shared_ptr<FiniteElementOperator> equation,
                  const Expression &expression, int quadrature_points)
      : space_(space), equation_(std::move(equation)),
        monitor_(lower_monitor(expression, space.data().context())),
        n_points_(space.data().quadrature_points(quadrature_points)), text_(to_string(expression)),
        where_(expression.location()), periods_(space.mesh())
  {
    for (const auto &leaf : monitor_.leaves)
    {
      order_ = std::max(order_, leaf.operand.time_order());
      for (const auto &integrand : leaf.integrands)
        order_ = std::max(order_, integrand.value.time_order());
      if (std::ranges::any_of(scalars_of(leaf), [](const Scalar &scalar)
                              { return scalar.depends(form::on_previous); }))
        require_memory(leaf, equation_.get());
      if (leaf.kind != LeafKind::boundary_reaction)
        continue;
      if (!equation_)
        throw InputError(leaf.text + " needs the equation. Build the functional from the "
                                     "operator, not from the space.",
                         leaf.where);
      order_ = std::max(order_, equation_->structure().order());
    }
    program("");
  }

  const std::vector<int> &shape() const { return monitor_.value.shape; }
  int order() const override { return order_; }
  const form::Monitor &monitor() const override { return monitor_; }
  void require_differentiable(const std::string &control) override { program(control); }

  std::vector<double> values(double t, const Derivatives &u, bool so_far) override
  {
    return evaluate_leaves(t, u, {}, "", so_far);
  }

  std::shared_ptr<const fem::BatchLists> domain(std::size_t leaf, std::size_t integrand) override
  {
    return space_.data().quadrature(monitor_.leaves[leaf].integrands[integrand].domain, n_points_);
  }

  std::shared_ptr<const fem::BatchLists> point(std::size_t index,
                                               const fem::Arguments &arguments) override
  {
    const form::FunctionalLeaf &leaf = monitor_.leaves[index];
    CompiledLeaf &compiled = program("").leaves[index];
    if (leaf.kind != LeafKind::at)
      return compiled.reductions[0].measure_at_maximum(arguments);
    place_probe<RunError>(leaf, compiled, arguments.t);
    return space_.data().at_point(
        *compiled.point, regions_in({leaf.operand}, space_.data().context()), /*is_measure=*/true);
  }

  const std::vector<std::uint32_t> &entries(std::size_t leaf) override
  {
    return program("").leaves[leaf].entries;
  }

  bool reads(int field) const
  {
    std::vector<form::Scalar> scalars;
    for (const auto &leaf : monitor_.leaves)
    {
      if (leaf.kind == LeafKind::boundary_reaction)
        return true;
      std::ranges::copy(scalars_of(leaf), std::back_inserter(scalars));
    }
    return std::ranges::any_of(symbols_of(scalars, form::on_unknowns), [&](const Symbol &symbol)
                               { return space_.data().context().field_of(symbol.index) == field; });
  }

  bool is_over_time() const
  {
    return std::ranges::any_of(monitor_.leaves, &form::FunctionalLeaf::is_over_time);
  }

  /// The values, or their derivatives if @p parameter is named.
  std::vector<double> evaluate(double t, const Derivatives &u, const Derivatives &du,
                               const std::string &parameter)
  {
    if (is_over_time() && history.empty())
      throw InputError(
          text_ + " needs the whole run. Make it a monitor, or let it follow() each step.", where_);
    const std::vector<double> inputs = evaluate_leaves(t, u, du, parameter, /*so_far=*/true);
    std::vector<double> results;
    for (const Scalar &entry : program(parameter).results)
      results.push_back(
          form::evaluate(entry, t, [&](const Symbol &input) { return inputs[input.index]; }));
    return results;
  }

  std::vector<Sample> follow(const Step &step, const std::vector<std::string> &parameters) override
  {
    if (step.number() > 0 && history.empty() && is_over_time())
      throw InputError(text_ + " has missed the steps before t = " + short_text(step.time()) +
                           ". Put back the history() that it had there.",
                       where_);
    std::vector<std::string> names{""};
    names.insert(names.end(), parameters.begin(), parameters.end());
    // [time][name][input]
    std::map<double, std::vector<std::vector<double>>> samples;
    const auto inputs_at = [&](double t) -> const auto &
    {
      auto &inputs = samples[t];
      if (!inputs.empty())
        return inputs;
      const Snapshot solution = step.at(t);
      const Derivatives u = parameters.empty() && !needs_algebraic_fields()
                                ? Derivatives{&solution.differential_fields()}
                                : solution.derivatives(order_);
      for (const std::string &name : names)
        inputs.push_back(evaluate_leaves(
            t, u, name.empty() ? Derivatives{} : solution.sensitivities(name, order_), name,
            false));
      return inputs;
    };

    std::vector<Sample> counted;
    const std::size_t n = monitor_.leaves.size();
    for (std::size_t i = 0; i < n; ++i)
    {
      const form::FunctionalLeaf &leaf = monitor_.leaves[i];
      if (!leaf.is_over_time())
        continue;
      const double sign = sign_of(leaf);
      const auto jets_at = [&](double t)
      {
        fem::Jets jets(names.size());
        for (std::size_t k = 0; k < names.size(); ++k)
          jets[k] = sign * inputs_at(t)[k][k == 0 ? i : n + i];
        return jets;
      };
      const auto inputs_of_state = [&](double t) { return std::cref(inputs_at(t)[0]); };
      fem::Course course{jets_at, leaf.operand, inputs_of_state, [&](double t, double weight) {
                           counted.push_back({i, t, weight});
                         }};
      if (step.switch_delays())
        course.delay = [&](double weight)
        {
          counted.push_back({i, step.time(), sign * weight, /*is_of_switch=*/true});
          fem::Jets jets(names.size());
          for (std::size_t k = 1; k < names.size(); ++k)
            jets[k] = weight * step.switch_delays()->at(names[k]);
          return jets;
        };
      gather(i, course, step, names);
    }
    return counted;
  }

  /// They cost a solve. Without an equation, any field may be one.
  bool needs_algebraic_fields() const
  {
    for (int field = 0; field < std::ssize(space_.elements()); ++field)
      if ((!equation_ || equation_->structure().order(field) == 0) && reads(field))
        return true;
    return order_ > 0;
  }

  std::map<std::string, double> history;

private:
  static std::string key_of(std::size_t leaf, const std::string &parameter)
  {
    return std::to_string(leaf) + (parameter.empty() ? "" : "/" + parameter);
  }

  /// Takes the history of a leaf over time on by one step.
  void gather(std::size_t leaf, const fem::Course &course, const Step &step,
              const std::vector<std::string> &names)
  {
    const bool is_integral = monitor_.leaves[leaf].kind == LeafKind::time_integral;
    const double sign = sign_of(monitor_.leaves[leaf]), t = step.time();
    // No parameter has this name.
    const std::string at_end = "(end)";
    fem::Gathered so_far{fem::Jets(names.size()), gathered(leaf, at_end)};
    for (std::size_t k = 0; k < names.size() && step.number() > 0; ++k)
      so_far.jets[k] = sign * gathered(leaf, names[k]);
    if (step.number() > 0)
      so_far =
          (is_integral ? fem::add_integral : fem::take_maximum)(course, t - step.size(), t, so_far);
    else if (!is_integral)
    {
      course.note(t, 1);
      so_far = {course(t), 0};
    }
    for (std::size_t k = 0; k < names.size(); ++k)
      history[key_of(leaf, names[k])] = sign * so_far.jets[k];
    if (std::isfinite(so_far.at_end))
      history[key_of(leaf, at_end)] = so_far.at_end;
  }

  /// A number that was not finite may not have been saved.
  double gathered(std::size_t leaf, const std::string &parameter) const
  {
    const auto found = history.find(key_of(leaf, parameter));
    return found == history.end() ? NAN : found->second;
  }

  /// The inputs. That of a leaf over time is what it has gathered @p so_far, or else its operand.
  std::vector<double> evaluate_leaves(double t, const Derivatives &u, const Derivatives &du,
                                      const std::string &parameter, bool so_far)
  {
    Program &compiled = program(parameter);
    const std::size_t n = monitor_.leaves.size();
    fem::Arguments arguments{t, u, du, std::vector<double>(2 * n), parameter};
    std::vector<Vector> reactions;
    for (std::size_t i = 0; i < n; ++i)
    {
      const auto pair = monitor_.leaves[i].is_over_time() && so_far
                            ? std::vector{gathered(i, ""), gathered(i, parameter)}
                            : evaluate_leaf(monitor_.leaves[i], compiled.leaves[i], arguments,
                                            parameter, reactions);
      for (std::size_t j = 0; j < pair.size(); ++j)
        arguments.inputs[j * n + i] = pair[j];
    }
    return arguments.inputs;
  }

  /// A leaf on the present mesh.
  struct CompiledLeaf
  {
    std::vector<fem::Reduction> reductions;
    /// Of at: where the reduction is, and what it evaluates.
    std::optional<fem::Coordinates> point;
    std::vector<Scalar> scalars;
    /// Of boundary_reaction.
    std::vector<std::uint32_t> entries;
  };
  struct Program
  {
    std::vector<CompiledLeaf> leaves;
    std::vector<Scalar> results;
  };

  Program &program(const std::string &parameter)
  {
    if (revision_ != space_.data().revision())
    {
      programs_.clear();
      nodes_.reset();
      revision_ = space_.data().revision();
    }
    if (const auto found = programs_.find(parameter); found != programs_.end())
      return found->second;

    Program made;
    for (const auto &leaf : monitor_.leaves)
      try
      {
        made.leaves.push_back(compile(leaf, parameter));
      }
      catch (const InputError &error)
      {
        throw error.at(leaf.where);
      }
    for (const Scalar &entry : monitor_.value.entries)
      made.results.push_back(with_derivative(entry, parameter).back());
    return programs_.emplace(parameter, std::move(made)).first->second;
  }

  std::vector<Scalar> with_derivative(const Scalar &scalar, const std::string &parameter) const
  {
    if (parameter.empty())
      return {scalar};
    fem::require_differentiable(scalar, parameter, text_, where_);
    form::Differentiator vary(
        form::on_unknowns | form::on_previous | form::on_inputs,
        [n = static_cast<int>(monitor_.leaves.size())](const Symbol &s) -> Scalar
        {
          if (s.kind == Symbol::Kind::previous)
            return variation_of_previous(s);
          return s.kind == Symbol::Kind::input ? Symbol::input(n + s.index)
                                               : s.as(Symbol::Kind::variation);
        });
    return {scalar, vary(scalar) + parameter_derivative(scalar, parameter)};
  }

  CompiledLeaf compile(const form::FunctionalLeaf &leaf, const std::string &parameter)
  {
    fem::SpaceData &space = space_.data();
    CompiledLeaf compiled;
    switch (leaf.kind)
    {
    case LeafKind::integral:
      for (const auto &[domain, value] : leaf.integrands)
      {
        // The derivative would need the motion of the jump, which pointwise values cannot give.
        if (!parameter.empty() && jumps_with(value, form::on_unknowns | form::on_inputs))
          throw InputError("There is no derivative of " + leaf.text + " by '" + parameter +
                           "', since a jump of its integrand moves with the solution. Smooth the "
                           "jump, with tanh for instance.");
        const auto batch_lists = space.quadrature(domain, n_points_);
        space.require_living(domain, *batch_lists, {value}, leaf.text);
        compiled.reductions.emplace_back(space.layout(), batch_lists,
                                         with_derivative(value, parameter));
      }
      break;
    case LeafKind::maximum:
    case LeafKind::minimum:
      compiled.reductions.emplace_back(space.layout(), points_for_extremes(leaf),
                                       with_derivative(sign_of(leaf) * leaf.operand, parameter));
      break;
    case LeafKind::boundary_reaction:
      require_dirichlet_data(space, leaf);
      compiled.entries =
          space.layout()->discretization().boundary_entries(leaf.boundaries, leaf.component);
      break;
    case LeafKind::time_integral:
    case LeafKind::time_maximum:
    case LeafKind::time_minimum:
      if (!parameter.empty() && jumps_with(leaf.operand, form::on_inputs))
        throw InputError(
            "There is no derivative of " + leaf.text + " by '" + parameter +
            "', since a jump of its argument moves with the solution. Make the condition a global "
            "field h, with the equation (h - (CONDITION))*q, or smooth the jump, "
            "with tanh for instance.");
      compiled.scalars = with_derivative(leaf.operand, parameter);
      break;
    case LeafKind::at:
      compiled.scalars = with_derivative(leaf.operand, parameter);
      for (int axis = 0; axis < std::ssize(leaf.point); ++axis)
        if (const Scalar speed = parameter_derivative(leaf.point[axis], parameter);
            !speed.is_zero())
          compiled.scalars.back() += speed * space_derivative(leaf.operand, axis);
      if (std::none_of(leaf.point.begin(), leaf.point.end(),
                       [](const Scalar &coordinate) { return coordinate.depends(form::on_time); }))
        place_probe<InputError>(leaf, compiled, 0);
    }
    return compiled;
  }

  /// The nodes; or the quadrature points, between which a field that lives at them is only a guess.
  std::shared_ptr<const fem::BatchLists> points_for_extremes(const form::FunctionalLeaf &leaf)
  {
    const fem::SpaceData &space = space_.data();
    const std::vector<std::string> regions = regions_in({leaf.operand}, space.context());
    const bool own = form::holds_pointwise_field({leaf.operand}, space.context());
    const bool is_usual = !own && regions.empty();
    if (is_usual && nodes_)
      return nodes_;
    const auto points = std::make_shared<fem::BatchLists>(by_shape(
        space.layout(), space.layout()->discretization().cells(regions),
        [&](const fem::ReferenceCell &cell)
        { return own ? space.own_rule(cell) : cell.at_nodes(space.layout()->highest_degree()); }));
    space.require_living({}, *points, {leaf.operand}, leaf.text);
    return is_usual ? nodes_ = points : points;
  }

  static double sign_of(const form::FunctionalLeaf &leaf)
  {
    return leaf.kind == LeafKind::minimum || leaf.kind == LeafKind::time_minimum ? -1 : 1;
  }

  template <typename Failure>
  void place_probe(const form::FunctionalLeaf &leaf, CompiledLeaf &compiled, double t)
  {
    fem::Coordinates given{};
    for (std::size_t axis = 0; axis < leaf.point.size(); ++axis)
      given[axis] = form::evaluate(leaf.point[axis], t);
    const fem::Coordinates point = periods_.wrapped(given);
    if (compiled.point == point)
      return;
    const auto &layout = space_.data().layout();
    const form::Domain domain{.kind = form::Domain::Kind::point,
                              .within = regions_in({leaf.operand}, space_.data().context())};
    auto batch_lists = space_.data().at_point(point, domain.within, /*is_measure=*/false);
    if (!batch_lists)
    {
      const auto text = [&](const fem::Coordinates &p)
      { return meshing::to_text(p, leaf.point.size()); };

      const std::string image =
          text(point) == text(given) ? "" : ", which is " + text(point) + " in the periodic mesh,";
      throw Failure("The point " + text(given) + " of " + leaf.text + image + " " +
                    space_.data().say_outside(domain.within) + " Move it into a cell.");
    }
    space_.data().require_living(domain, *batch_lists, {leaf.operand}, leaf.text);
    compiled.reductions.clear();
    compiled.reductions.emplace_back(layout, std::move(batch_lists), compiled.scalars);
    compiled.point = point;
  }

  /// @p reactions keeps the residual and its derivative for the other leaves of one evaluation.
  std::vector<double> evaluate_leaf(const form::FunctionalLeaf &leaf, CompiledLeaf &compiled,
                                    const fem::Arguments &arguments, const std::string &parameter,
                                    std::vector<Vector> &reactions)
  {
    std::vector<double> pair(parameter.empty() ? 1 : 2);
    switch (leaf.kind)
    {
    case LeafKind::integral:
      for (fem::Reduction &reduction : compiled.reductions)
        std::ranges::transform(pair, reduction.integrals(arguments), pair.begin(), std::plus());
      break;
    case LeafKind::maximum:
    case LeafKind::minimum:
      pair = compiled.reductions[0].at_maximum(arguments);
      for (double &value : pair)
        value *= sign_of(leaf);
      break;
    case LeafKind::boundary_reaction:
      if (reactions.empty())
      {
        reactions.resize(pair.size());
        equation_->reactions(arguments.t, arguments.u, reactions[0]);
        if (!parameter.empty())
          equation_->reactions_tangent(arguments.t, arguments.u, arguments.du,
                                       {.parameter = parameter}, reactions[1]);
      }
      for (std::size_t j = 0; j < pair.size(); ++j)
        for (const auto entry : compiled.entries)
          pair[j] += reactions[j].local()[entry];
      mpi::sum(pair, space_.mesh().communicator());
      break;
    case LeafKind::time_integral:
    case LeafKind::time_maximum:
    case LeafKind::time_minimum:
      for (std::size_t j = 0; j < pair.size(); ++j)
        pair[j] =
            form::evaluate(compiled.scalars[j], arguments.t,
                           [&](const Symbol &input) { return arguments.inputs[input.index]; });
      break;
    case LeafKind::at:
      place_probe<RunError>(leaf, compiled, arguments.t);
      pair = compiled.reductions[0].means(arguments);
    }
    return pair;
  }

  Space space_;
  std::shared_ptr<FiniteElementOperator> equation_;
  form::Monitor monitor_;
  int n_points_;
  std::string text_;
  Location where_;
  fem::Periods periods_;
  int order_ = 0;

  std::optional<std::uint64_t> revision_;
  std::map<std::string, Program> programs_;

  std::shared_ptr<const fem::BatchLists> nodes_;
};
} // namespace

class Functional::Implementation final : public CompiledMonitor
{
public:
  using CompiledMonitor::CompiledMonitor;
};

std::shared_ptr<fem::Leaves> fem::Leaves::of(const std::shared_ptr<FiniteElementOperator> &equation,
                                             const Expression &expression)
{
  return std::make_shared<CompiledMonitor>(equation->space(), equation, expression,
                                           equation->equation().quadrature_points);
}

Functional::Functional(const std::shared_ptr<FiniteElementOperator> &equation,
                       const Expression &expression)
    : implementation_(std::make_shared<Implementation>(equation->space(), equation, expression,
                                                       equation->equation().quadrature_points))
{
}

Functional::Functional(const Space &space, const Expression &expression, int quadrature_points)
    : implementation_(
          std::make_shared<Implementation>(space, nullptr, expression, quadrature_points))
{
}

std::vector<int> Functional::shape() const
{
  return implementation_->shape();
}

int Functional::order() const
{
  return implementation_->order();
}

bool Functional::needs_algebraic_fields() const
{
  return implementation_->needs_algebraic_fields();
}

bool Functional::is_over_time() const
{
  return implementation_->is_over_time();
}

void Functional::follow(const Step &step, const std::vector<std::string> &parameters)
{
  if (is_over_time())
    implementation_->follow(step, parameters);
}

std::map<std::string, double> &Functional::history() const
{
  return implementation_->history;
}

double Functional::value(double t, const Derivatives &u) const
{
  const std::vector<double> all = values(t, u);
  if (all.size() != 1)
    throw InputError("This functional has " + std::to_string(all.size()) +
                     " entries, not one. Ask for its values().");
  return all[0];
}

std::vector<double> Functional::values(double t, const Derivatives &u) const
{
  if (std::ssize(u) <= order())
    throw InputError("This functional reads time derivatives up to order " +
                     std::to_string(order()) + ". Pass them all, with a null pointer for zero.");
  return implementation_->evaluate(t, u, {}, "");
}

std::vector<double> Functional::derivatives(double t, const Derivatives &u, const Derivatives &du,
                                            const std::string &parameter) const
{
  if (parameter.empty() || std::ssize(u) <= order() || std::ssize(du) <= order())
    throw InputError("A functional's derivative needs the name of a parameter, and the state and "
                     "its sensitivity with their time derivatives up to order " +
                     std::to_string(order()) + ".");
  return implementation_->evaluate(t, u, du, parameter);
}
} // namespace stepwell
