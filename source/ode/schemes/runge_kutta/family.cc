#include "ode/schemes/runge_kutta/family.h"

#include "ode/schemes/runge_kutta/coupled_stages.h"
#include "ode/schemes/runge_kutta/sequential_stages.h"
#include "ode/schemes/runge_kutta/within_segments.h"
#include "ode/schemes/tableaus/named_tableaus.h"
#include "ode/schemes/tableaus/stability.h"
#include "support/text.h"

#include <algorithm>

namespace stepwell::ode
{
namespace
{
using Block = Structure::Block;

int embedded_order(const RungeKuttaMethod &method)
{
  return method.tableau.b_embedded.empty() ? 0 : observed_order(method, &Tableau::b_embedded).order;
}

SchemeInfo describe(const RungeKuttaMethod &method)
{
  const Tableau &tableau = method.tableau;
  SchemeInfo info{.name = method.name, .order = method.order, .stages = tableau.stages()};
  info.family = method.explicit_tableau        ? "IMEX"
                : is_explicit(tableau)         ? "explicit"
                : is_lower_triangular(tableau) ? "diagonally implicit"
                                               : "fully implicit";
  info.stability = describe_stability(tableau) + (method.explicit_tableau ? " implicit half" : "");
  const int embedded = embedded_order(method);
  info.error_estimate = embedded > 0 ? "embedded, order " + std::to_string(embedded)
                        : has_defect_estimate(tableau)
                            ? "defect, order " + std::to_string(tableau.stages())
                            : "step doubling";
  return info;
}

/// r(t + theta h, u + theta h x, x) = 0, then u + h x.
RungeKuttaMethod theta_method(const std::string &name, double theta)
{
  return checked({name, {{{theta}}, {1}}});
}

RungeKuttaMethod by_name(const std::string &name, const TimeOptions &options)
{
  if (name == "forward_euler")
    return theta_method(name, 0);
  if (name == "midpoint")
    return theta_method(name, 0.5);
  if (name == "backward_euler")
    return theta_method(name, 1);
  if (name != "theta")
    return runge_kutta_method(name);
  if (!(options.theta >= 0 && options.theta <= 1))
    throw OptionError("Time/theta", "'theta' must lie between 0 and 1, but is " +
                                        short_text(options.theta) + ".");
  return theta_method(name, options.theta);
}

/// Whether the implicit part of a first-order field's equation is only its own mass term.
bool is_explicit_only(const DaeStructure &dae, int field)
{
  const Structure::Unknown rate{field, 1};
  const auto is_foreign = [&](const Block &block)
  {
    if (block.equation == field && block.of_stored)
      return true;
    if (block.equation != field || block.part == Parts::explicit_part || block.by == rate)
      return false;
    // The mass may depend on the state.
    return block.part != Parts::rate || dae.structure().is_highest(block.by) ||
           std::ranges::find(block.varies_with, rate) == block.varies_with.end();
  };
  const std::vector<Parts> &sources = dae.structure().sources;
  return dae.order(field) == 1 && dae.differentiations()[field] == 0 &&
         !dae.has_terms(field, Parts::stiff | Parts::reaction) &&
         !overlap(sources[field], Parts::rate) && !dae.any_block(is_foreign);
}
} // namespace

std::string obstacle_to_splitting(const DaeStructure &dae)
{
  const Structure &structure = dae.structure();
  const auto is_algebraic = [&](Structure::Unknown unknown)
  { return dae.order(unknown.field) == 0; };
  if (structure.linearity() == Linearity::nonlinear)
    return "it is nonlinear in its highest time derivative, so its explicit part has no mass";

  bool in_algebraic_equation = false;
  for (int field = 0; field < dae.n_fields(); ++field)
  {
    if (!dae.has_terms(field, Parts::explicit_part))
      continue;
    if (dae.differentiations()[field] > 0)
      return "the equation of '" + dae.field_name(field) +
             "' is a constraint, but has explicit terms";
    in_algebraic_equation =
        in_algebraic_equation ||
        !dae.any_block([&](const Block &block)
                       { return block.equation == field && structure.is_highest(block.by); });
  }

  for (const Block &block : structure.blocks)
  {
    const bool is_explicit = block.part == Parts::explicit_part;
    const std::string &name = dae.field_name(block.by.field);
    if (is_explicit && structure.is_highest(block.by))
      return "its explicit part holds the highest time derivative of '" + name + "'";
    // An implicit stage then knows only its own share of an algebraic field.
    if (!in_algebraic_equation && !dae.has_constraints())
      continue;
    if (is_explicit && is_algebraic(block.by))
      return "its explicit part holds the algebraic field '" + name + "'";
    if (in_algebraic_equation && std::ranges::any_of(block.varies_with, is_algebraic))
      return "an algebraic equation has explicit terms, and '" + block.term +
             "' is nonlinear in an algebraic field";
  }
  return "";
}

Method fit_runge_kutta(RungeKuttaMethod method, const DaeStructure &dae, const TimeOptions &options)
{
  Method result{.info = describe(method)};
  if (!overlap(dae.structure().parts, Parts::explicit_part))
    method.explicit_tableau.reset();
  PerField explicit_only(dae.n_fields());
  if (method.explicit_tableau)
  {
    if (const std::string obstacle = obstacle_to_splitting(dae); !obstacle.empty())
      refuse(method.name, obstacle, "ESDIRK_KC_6_4, which takes all terms implicitly");
    explicit_only = dae.per_field([&](int field) { return is_explicit_only(dae, field); });
    result.implicit_parts = Parts::rate | Parts::stiff | Parts::reaction;
  }
  for (int field = 0; field < dae.n_fields(); ++field)
    if (explicit_only[field] != 0 && options.partition)
      result.explicit_only_fields.push_back(field);

  const Tableau &tableau = method.tableau;
  for (int i = 0; i < tableau.stages(); ++i)
    if (std::abs(tableau.a[i][i]) > std::abs(result.diagonal))
      result.diagonal = tableau.a[i][i];
  if (const int embedded = embedded_order(method); embedded > 0)
    result.error_order = std::min(embedded, method.order) + 1;
  result.unconditionally_stable = !method.explicit_tableau && is_a_stable(tableau);
  result.limits = !method.explicit_tableau && is_ssp(tableau);
  // ExplicitLoads spares a pair with a constant mass most of them.
  result.frequent_mass_solves =
      result.diagonal == 0 ||
      (method.explicit_tableau && std::ranges::count(explicit_only, 1.0) > 0);
  result.make = [method, explicit_only](SchemeContext &context)
  { return std::make_unique<SequentialStages>(context, method, explicit_only); };
  if (!is_lower_triangular(tableau))
    fit_coupled_stages(method, dae, options, result);
  return result;
}

Family runge_kutta_family()
{
  Family family;
  for (const char *name : {"forward_euler", "backward_euler", "midpoint", "theta"})
  {
    family.schemes.push_back(describe(by_name(name, {})));
    family.schemes.back().family = "theta";
    family.schemes.back().citation = "Hairer, Wanner, Solving ODEs II (1996)";
  }
  for (const NamedTableau &entry : named_tableaus())
  {
    family.schemes.push_back(describe(entry.method));
    family.schemes.back().aliases = entry.aliases;
    family.schemes.back().citation = entry.citation;
  }
  family.fit = [](const std::string &name, const DaeStructure &dae, const TimeOptions &options)
  {
    const RungeKuttaMethod method = by_name(name, options);
    Method fitted = fit_runge_kutta(method, dae, options);
    if (last_stage_is_solution(method.tableau))
      keep_within_segments(std::ranges::max(method.tableau.c), fitted);
    return fitted;
  };
  return family;
}
} // namespace stepwell::ode
