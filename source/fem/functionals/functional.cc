#include <stepwell/fem/functional.h>

#include "fem/functionals/compiled_monitor.h"
#include "fem/functionals/over_time.h"
#include "fem/space/space_data.h"
#include "support/text.h"

#include <stepwell/ode/solution.h>

#include <algorithm>

namespace stepwell
{
using LeafKind = form::FunctionalLeaf::Kind;

namespace
{
/// Adds the history of the leaves over time.
class FollowedMonitor : public fem::CompiledMonitor
{
public:
  using CompiledMonitor::CompiledMonitor;

  std::vector<double> values(double t, const Derivatives &u, bool so_far) override
  {
    return evaluate_leaves(t, u, {}, "", so_far);
  }

  /// The values, or their derivatives if @p parameter is named.
  std::vector<double> evaluate(double t, const Derivatives &u, const Derivatives &du,
                               const std::string &parameter)
  {
    if (is_over_time() && history.empty())
      throw InputError(
          text_ + " needs the whole run. Make it a monitor, or let it follow() each step.", where_);
    return results(t, evaluate_leaves(t, u, du, parameter, /*so_far=*/true), parameter);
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
  double gathered(std::size_t leaf, const std::string &parameter) const override
  {
    const auto found = history.find(key_of(leaf, parameter));
    return found == history.end() ? NAN : found->second;
  }
};
} // namespace

class Functional::Implementation final : public FollowedMonitor
{
public:
  using FollowedMonitor::FollowedMonitor;
};

std::shared_ptr<fem::Leaves> fem::Leaves::of(const std::shared_ptr<FiniteElementOperator> &equation,
                                             const Expression &expression)
{
  return std::make_shared<FollowedMonitor>(equation->space(), equation, expression,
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
