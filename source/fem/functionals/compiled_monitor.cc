#include "fem/functionals/compiled_monitor.h"

#include "fem/mesh/marks.h"
#include "fem/space/differentiability.h"
#include "fem/space/space_data.h"
#include "form/calculus/derivative.h"
#include "form/lowering/supports.h"
#include "support/collectives.h"

#include <algorithm>

namespace stepwell::fem
{
using form::Scalar;
using form::Symbol;
using LeafKind = form::FunctionalLeaf::Kind;

namespace
{
/// Elsewhere the residual is zero, whatever flux the form prescribes there.
void require_dirichlet_data(SpaceData &space, const form::FunctionalLeaf &leaf)
{
  const form::Context &context = space.context();
  const int field = context.field_of(leaf.component);
  std::vector<std::string> held;
  for (int component = 0; component < context.n_components(); ++component)
    if (context.field_of(component) == field)
      std::ranges::copy(space.dirichlet().boundaries(component), std::back_inserter(held));

  const Discretization &discretization = space.layout()->discretization();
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
} // namespace

CompiledMonitor::CompiledMonitor(const Space &space,
                                 std::shared_ptr<FiniteElementOperator> equation,
                                 const Expression &expression, int quadrature_points)
    : monitor_(lower_monitor(expression, space.data().context())), text_(to_string(expression)),
      where_(expression.location()), space_(space), equation_(std::move(equation)),
      n_points_(space.data().quadrature_points(quadrature_points)), periods_(space.mesh())
{
  for (const auto &leaf : monitor_.leaves)
  {
    order_ = std::max(order_, leaf.operand.time_order());
    for (const auto &integrand : leaf.integrands)
      order_ = std::max(order_, integrand.value.time_order());
    if (std::ranges::any_of(scalars_of(leaf),
                            [](const Scalar &scalar) { return scalar.depends(form::on_previous); }))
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

std::shared_ptr<const BatchLists> CompiledMonitor::domain(std::size_t leaf, std::size_t integrand)
{
  return space_.data().quadrature(monitor_.leaves[leaf].integrands[integrand].domain, n_points_);
}

std::shared_ptr<const BatchLists> CompiledMonitor::point(std::size_t index,
                                                         const Arguments &arguments)
{
  const form::FunctionalLeaf &leaf = monitor_.leaves[index];
  CompiledLeaf &compiled = program("").leaves[index];
  if (leaf.kind != LeafKind::at)
    return compiled.reductions[0].measure_at_maximum(arguments);
  place_probe<RunError>(leaf, compiled, arguments.t);
  return space_.data().at_point(
      *compiled.point, regions_in({leaf.operand}, space_.data().context()), /*is_measure=*/true);
}

const std::vector<std::uint32_t> &CompiledMonitor::entries(std::size_t leaf)
{
  return program("").leaves[leaf].entries;
}

bool CompiledMonitor::is_over_time() const
{
  return std::ranges::any_of(monitor_.leaves, &form::FunctionalLeaf::is_over_time);
}

bool CompiledMonitor::needs_algebraic_fields() const
{
  for (int field = 0; field < std::ssize(space_.elements()); ++field)
    if ((!equation_ || equation_->structure().order(field) == 0) && reads(field))
      return true;
  return order_ > 0;
}

std::vector<double> CompiledMonitor::evaluate_leaves(double t, const Derivatives &u,
                                                     const Derivatives &du,
                                                     const std::string &parameter, bool so_far)
{
  Program &compiled = program(parameter);
  const std::size_t n = monitor_.leaves.size();
  Arguments arguments{t, u, du, std::vector<double>(2 * n), parameter};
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

double CompiledMonitor::sign_of(const form::FunctionalLeaf &leaf)
{
  return leaf.kind == LeafKind::minimum || leaf.kind == LeafKind::time_minimum ? -1 : 1;
}

std::vector<double> CompiledMonitor::results(double t, const std::vector<double> &inputs,
                                             const std::string &parameter)
{
  std::vector<double> results;
  for (const Scalar &entry : program(parameter).results)
    results.push_back(
        form::evaluate(entry, t, [&](const Symbol &input) { return inputs[input.index]; }));
  return results;
}

bool CompiledMonitor::reads(int field) const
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

CompiledMonitor::Program &CompiledMonitor::program(const std::string &parameter)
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

std::vector<Scalar> CompiledMonitor::with_derivative(const Scalar &scalar,
                                                     const std::string &parameter) const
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

CompiledMonitor::CompiledLeaf CompiledMonitor::compile(const form::FunctionalLeaf &leaf,
                                                       const std::string &parameter)
{
  SpaceData &space = space_.data();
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
      if (const Scalar speed = parameter_derivative(leaf.point[axis], parameter); !speed.is_zero())
        compiled.scalars.back() += speed * space_derivative(leaf.operand, axis);
    if (std::none_of(leaf.point.begin(), leaf.point.end(),
                     [](const Scalar &coordinate) { return coordinate.depends(form::on_time); }))
      place_probe<InputError>(leaf, compiled, 0);
  }
  return compiled;
}

std::shared_ptr<const BatchLists>
CompiledMonitor::points_for_extremes(const form::FunctionalLeaf &leaf)
{
  const SpaceData &space = space_.data();
  const std::vector<std::string> regions = regions_in({leaf.operand}, space.context());
  const bool own = form::holds_pointwise_field({leaf.operand}, space.context());
  const bool is_usual = !own && regions.empty();
  if (is_usual && nodes_)
    return nodes_;
  const auto points = std::make_shared<BatchLists>(by_shape(
      space.layout(), space.layout()->discretization().cells(regions),
      [&](const ReferenceCell &cell)
      { return own ? space.own_rule(cell) : cell.at_nodes(space.layout()->highest_degree()); }));
  space.require_living({}, *points, {leaf.operand}, leaf.text);
  return is_usual ? nodes_ = points : points;
}

template <typename Failure>
void CompiledMonitor::place_probe(const form::FunctionalLeaf &leaf, CompiledLeaf &compiled,
                                  double t)
{
  Coordinates given{};
  for (std::size_t axis = 0; axis < leaf.point.size(); ++axis)
    given[axis] = form::evaluate(leaf.point[axis], t);
  const Coordinates point = periods_.wrapped(given);
  if (compiled.point == point)
    return;
  const auto &layout = space_.data().layout();
  const form::Domain domain{.kind = form::Domain::Kind::point,
                            .within = regions_in({leaf.operand}, space_.data().context())};
  auto batch_lists = space_.data().at_point(point, domain.within, /*is_measure=*/false);
  if (!batch_lists)
  {
    const auto text = [&](const Coordinates &p) { return meshing::to_text(p, leaf.point.size()); };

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

std::vector<double> CompiledMonitor::evaluate_leaf(const form::FunctionalLeaf &leaf,
                                                   CompiledLeaf &compiled,
                                                   const Arguments &arguments,
                                                   const std::string &parameter,
                                                   std::vector<Vector> &reactions)
{
  std::vector<double> pair(parameter.empty() ? 1 : 2);
  switch (leaf.kind)
  {
  case LeafKind::integral:
    for (Reduction &reduction : compiled.reductions)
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
      pair[j] = form::evaluate(compiled.scalars[j], arguments.t,
                               [&](const Symbol &input) { return arguments.inputs[input.index]; });
    break;
  case LeafKind::at:
    place_probe<RunError>(leaf, compiled, arguments.t);
    pair = compiled.reductions[0].means(arguments);
  }
  return pair;
}
} // namespace stepwell::fem
