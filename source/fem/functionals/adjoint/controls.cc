#include "fem/functionals/adjoint/controls.h"

#include "form/calculus/derivative.h"
#include "form/graph/node.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <unordered_map>

namespace stepwell::fem
{
using form::Scalar;
using form::Symbol;

namespace
{
const ArrayFunction *function_of(const form::Node &node)
{
  return dynamic_cast<const ArrayFunction *>(node.function.get());
}

/// No variation of a field has this order.
Symbol symbol_of_call(std::size_t index)
{
  return Symbol::variation(static_cast<int>(index), 100);
}
} // namespace

Controls::Controls(const std::vector<std::string> &names, const std::vector<Scalar> &scalars,
                   int n_objectives, MPI_Comm communicator)
    : n_objectives_(n_objectives), communicator_(communicator)
{
  std::set<std::string> known;
  for (const Parameter &parameter : parameters_of(scalars))
    if (known.insert(parameter.name()); std::ranges::count(names, parameter.name()) > 0)
      parameters_[parameter.name()].resize(n_objectives);
  for (const form::Node *node : form::nodes_of(scalars, form::on_coordinates))
  {
    const std::shared_ptr<const Array> array =
        function_of(*node) != nullptr ? function_of(*node)->array() : nullptr;
    if (!array || (known.insert(array->name()), std::ranges::count(names, array->name()) == 0))
      continue;
    ArraySums &own = arrays_[array->name()];
    if ((own.array && own.array != array) || parameters_.contains(array->name()))
      throw InputError("There are two things named '" + array->name() +
                       "', so the adjoint cannot tell which to differentiate by. Rename one.");
    own.array = array;
    own.sums.resize(n_objectives, std::vector<double>(array->size()));
  }
  for (const std::string &name : names)
    if (!known.contains(name))
      throw InputError(
          "The adjoint is to differentiate by '" + name +
          "', which stands in neither the equation, its data nor an objective." +
          (known.empty() ? "" : " These do: " + join({known.begin(), known.end()}) + "."));
}

std::vector<std::string> Controls::parameters_in(const std::vector<Scalar> &scalars) const
{
  std::set<std::string> names;
  for (const Parameter &parameter : parameters_of(scalars))
    if (parameters_.contains(parameter.name()))
      names.insert(parameter.name());
  return {names.begin(), names.end()};
}

std::vector<Scalar> Controls::calls_in(const std::vector<Scalar> &scalars) const
{
  std::vector<Scalar> calls;
  for (const form::Node *node : form::nodes_of(scalars, form::on_coordinates))
    if (function_of(*node) != nullptr && arrays_.contains(function_of(*node)->array()->name()))
      calls.emplace_back(*node);
  return calls;
}

const std::string &Controls::name_of(const Scalar &call)
{
  return function_of(call.node())->array()->name();
}

Scalar Controls::with_symbols(const Scalar &scalar, const std::vector<Scalar> &calls)
{
  std::unordered_map<const form::Node *, Scalar> changed;
  for (std::size_t i = 0; i < calls.size(); ++i)
    changed.emplace(&calls[i].node(), symbol_of_call(i));
  const auto image = [&](const Scalar &part)
  { return changed.contains(&part.node()) ? changed.at(&part.node()) : part; };
  for (const form::Node *node : form::nodes_of({scalar}, form::on_coordinates))
  {
    std::vector<Scalar> operands = node->operands;
    std::ranges::transform(operands, operands.begin(), image);
    if (operands != node->operands)
      changed.emplace(node, rebuild(*node, std::move(operands)));
  }
  return image(scalar);
}

std::vector<Controls::Slope> Controls::slopes_of(const Scalar &scalar) const
{
  const std::vector<Scalar> calls = calls_in({scalar});
  const Scalar open = with_symbols(scalar, calls);
  std::map<Symbol, Scalar> back;
  for (std::size_t i = 0; i < calls.size(); ++i)
    back[symbol_of_call(i)] = calls[i];
  std::vector<Slope> slopes;
  for (std::size_t i = 0; i < calls.size(); ++i)
    slopes.push_back({calls[i], substitute(derivative(open, symbol_of_call(i)), back)});
  return slopes;
}

void Controls::require_differentiable(const Scalar &scalar, const std::string &text,
                                      const Location &where) const
{
  const std::vector<Scalar> calls = calls_in({scalar});
  const Scalar open = with_symbols(scalar, calls);
  for (const form::Node *node : form::nodes_of({open}, form::on_variations))
    if (may_jump(*node) && (node->dependence & (form::on_unknowns | form::on_previous)) == 0)
      throw InputError("There is no derivative by '" +
                           name_of(calls[symbols_of(Scalar(*node), form::on_variations)[0].index]) +
                           "', since it moves a jump in " + text +
                           ". Smooth the jump, with tanh for instance.",
                       where);
}

Scalar Controls::displacement(const Scalar &coordinate) const
{
  Scalar sum;
  for (const Parameter &parameter : parameters_of(std::vector{coordinate}))
    if (parameters_.contains(parameter.name()))
      sum += (Scalar(parameter) - parameter.value()) *
             derivative(coordinate, Symbol::parameter(parameter));
  return sum;
}

void Controls::add(const std::string &parameter, double share, int objective)
{
  if (objective >= 0)
    parameters_.at(parameter)[objective] += share;
}

void Controls::add_once(const std::string &parameter, double sum, int objective)
{
  add(parameter, mpi::rank(communicator_) == 0 ? sum : 0, objective);
}

void Controls::add(const Scalar &call, std::span<const double> point, double weight, int objective)
{
  if (weight != 0)
    function_of(call.node())
        ->add_derivatives(point, weight, arrays_.at(name_of(call)).sums[objective]);
}

std::shared_ptr<Controls::PointSums> Controls::sums_at(std::shared_ptr<const BatchList> batches,
                                                       const Scalar &call)
{
  for (const std::shared_ptr<PointSums> &known : points_)
    if (known->batches == batches && known->call == call)
      return known;
  // Those that no loop adds to any more, as after a remeshing.
  points_.remove_if(
      [&](const std::shared_ptr<PointSums> &points)
      {
        if (points.use_count() == 1)
          take_to_array(*points);
        return points.use_count() == 1;
      });
  const PointData zeros(batches->n_batches() * batches->n_points());
  return points_.emplace_back(std::make_shared<PointSums>(
      PointSums{std::move(batches), call, std::vector(n_objectives_, zeros)}));
}

void Controls::take_to_array(const PointSums &points)
{
  const BatchList &batches = *points.batches;
  const ArrayFunction &function = *function_of(points.call.node());
  std::vector<std::vector<double>> &sums = arrays_.at(name_of(points.call)).sums;
  const int n_points = batches.n_points();
  const std::size_t dimension = points.call.node().operands.size();
  const auto add_item = [&](std::size_t batch, int lane, Slots positions)
  {
    // As PointLoop reads it.
    const std::optional<std::size_t> place =
        batches.outside || batches.cells().empty()
            ? std::nullopt
            : function.place_of(batches.layout().discretization(),
                                batches.cells()[batch * n_lanes + lane]);
    for (int q = 0; q < n_points; ++q)
    {
      Coordinates point{};
      for (int axis = 0; axis < static_cast<int>(dimension); ++axis)
        point[axis] = positions[axis][q][lane];
      const double weight =
          batches.geometry().rule().weights[q] * batches.geometry()[batch].measure(q)[lane];
      for (int objective = 0; objective < n_objectives_; ++objective)
        if (const double share = weight * points.sums[objective][batch * n_points + q][lane]; place)
          sums[objective][*place] += share;
        else if (share != 0)
          function.add_derivatives({point.data(), dimension}, share, sums[objective]);
    }
  };
  const Arguments none;
  PointLoop(points.batches, points.call.node().operands)
      .run(OpenArguments(batches.layout(), none, {}),
           [&](std::size_t batch, Slots positions)
           {
             for (int lane = 0; lane < batches.lanes_in_use(batch); ++lane)
               add_item(batch, lane, positions);
           });
}

std::vector<Gradient> Controls::gradients()
{
  for (; !points_.empty(); points_.pop_front())
    take_to_array(*points_.front());
  const auto add_up = [&](const std::string &name, std::vector<double> &sums)
  {
    mpi::sum(sums, communicator_);
    if (!std::ranges::all_of(sums, [](double sum) { return std::isfinite(sum); }))
      throw RunError("The derivative by '" + name +
                     "' is not finite. Look for a root or a logarithm of it where it is zero.");
  };
  std::vector<Gradient> gradients(n_objectives_);
  for (auto &[name, sums] : parameters_)
  {
    add_up(name, sums);
    for (int objective = 0; objective < n_objectives_; ++objective)
      gradients[objective].parameters[name] = sums[objective];
  }
  for (auto &[name, own] : arrays_)
    for (int objective = 0; objective < n_objectives_; ++objective)
    {
      add_up(name, own.sums[objective]);
      gradients[objective].arrays[name] = own.array->gradient(own.sums[objective]);
    }
  return gradients;
}
} // namespace stepwell::fem
