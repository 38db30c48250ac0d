#include "simulation/input/time_settings.h"

#include "simulation/input/located.h"
#include "simulation/input/mesh_settings.h"
#include "simulation/input/values.h"
#include "support/text.h"

#include <algorithm>
#include <iterator>
#include <sstream>

namespace stepwell::simulation
{
namespace
{
std::optional<double> optional_number(const Settings &settings, const std::string &key)
{
  return settings.is_set(key) ? std::optional(settings.number(key)) : std::nullopt;
}

/// The enumerator whose place in its enumeration is that of the choice among the key's choices.
template <typename Enumeration>
Enumeration chosen(const Settings &settings, const std::string &path)
{
  const std::vector<Key> &keys = settings.keys();
  const std::vector<std::string> &choices =
      std::find_if(keys.begin(), keys.end(), [&](const Key &key) { return key.path == path; })
          ->choices;
  return static_cast<Enumeration>(std::find(choices.begin(), choices.end(), settings.text(path)) -
                                  choices.begin());
}

std::vector<std::vector<std::string>> blocks_of_fields(const Settings &settings)
{
  std::vector<std::string> left = settings.sections("Field NAME");
  std::vector<std::vector<std::string>> blocks;
  for (std::string block : settings.names("Solver/blocks"))
  {
    std::ranges::replace(block, '+', ' ');
    std::istringstream words(block);
    blocks.emplace_back(std::istream_iterator<std::string>(words),
                        std::istream_iterator<std::string>());
    for (const std::string &name : blocks.back())
      if (std::erase(left, name) == 0)
        throw InputError("'" + name +
                             "' is not a field, or is in a block already. Write the blocks "
                             "as in 'u + T, p'. The fields are " +
                             join(settings.sections("Field NAME")) + ".",
                         settings.location("Solver/blocks"));
  }
  return blocks;
}

SolverOptions solver_options(const Settings &settings)
{
  return {.linear = chosen<SolverOptions::Linear>(settings, "Solver/linear"),
          .preconditioner =
              chosen<SolverOptions::Preconditioner>(settings, "Solver/preconditioner"),
          .krylov = chosen<SolverOptions::Krylov>(settings, "Solver/krylov method"),
          .linear_tolerance = settings.number("Solver/linear tolerance"),
          .nonlinear_tolerance = settings.number("Solver/nonlinear tolerance"),
          .maximum_iterations = settings.integer("Solver/maximum iterations"),
          .maximum_newton_iterations = settings.integer("Solver/maximum newton iterations"),
          .blocks = blocks_of_fields(settings)};
}

/// The name of the scheme that @p key names or is an alias of.
std::string scheme_name(const Settings &settings, const std::string &key)
{
  const std::string given = settings.text(key);
  std::vector<std::string> names = {"auto"};
  if (lower_case(given) == "auto")
    return "auto";
  for (const SchemeInfo &scheme : all_schemes())
  {
    const std::size_t first = names.size();
    names.push_back(scheme.name);
    names.insert(names.end(), scheme.aliases.begin(), scheme.aliases.end());
    for (std::size_t i = first; i < names.size(); ++i)
      if (lower_case(names[i]) == lower_case(given))
        return scheme.name;
  }

  // "crank_nicolson" is no slip for "SDIRK_CrankNicolson_2_2", but it is a part of it.
  const auto letters = [](const std::string &name)
  {
    std::string folded = lower_case(name);
    std::erase_if(folded, [](char c) { return c == '_' || c == '-' || c == ' '; });
    return folded;
  };
  std::vector<std::string> near;
  if (const std::string nearest = nearest_name(given, names); !nearest.empty())
    near.push_back(nearest);
  else if (letters(given).size() > 2)
    std::copy_if(names.begin(), names.end(), std::back_inserter(near),
                 [&](const std::string &name)
                 { return letters(name).find(letters(given)) != std::string::npos; });
  throw InputError("There is no scheme '" + given + "'. " +
                       (near.empty() ? "" : "Did you mean '" + join(near, "' or '") + "'? ") +
                       "'stepwell schemes' lists them all.",
                   settings.location(key));
}

/// The first key of a section that is set, or "".
std::string first_key(const Settings &settings, const std::string &section)
{
  const std::vector<Settings::Entry> entries = settings.entries(section);
  return entries.empty() ? "" : section + "/" + entries.front().name;
}

Tableau read_tableau(const Settings &settings, const Scope &scope, const std::string &section)
{
  Tableau tableau = {.b = settings.numbers(section + "/b"),
                     .c = settings.numbers(section + "/c"),
                     .b_embedded = settings.numbers(section + "/b embedded")};
  for (const std::string &row : split(settings.text(section + "/a"), ";"))
    tableau.a.push_back(scope.numbers(row, settings.location(section + "/a")));
  settings.text(section + "/b"); // asks for it, if it is missing
  return tableau;
}

RungeKuttaMethod read_method(const Settings &settings, const Scope &scope)
{
  const bool is_family = settings.is_set("Time/Tableau/family");
  for (const Settings::Entry &entry : settings.entries("Time/Tableau"))
    if (entry.name != "order" &&
        is_family != (entry.name == "family" || entry.name == "parameters"))
      throw InputError("A tableau has either coefficients, or a 'family' and its 'parameters'.",
                       entry.where);

  const Location where = settings.location(is_family ? "Time/Tableau/family" : "Time/Tableau/a");
  return located(where,
                 [&]
                 {
                   RungeKuttaMethod method;
                   if (is_family)
                     method = runge_kutta_method(settings.text("Time/Tableau/family"),
                                                 settings.numbers("Time/Tableau/parameters"));
                   else
                     method.tableau = read_tableau(settings, scope, "Time/Tableau");
                   if (!settings.entries("Time/Explicit tableau").empty())
                     method.explicit_tableau =
                         read_tableau(settings, scope, "Time/Explicit tableau");
                   method.order = settings.is_set("Time/Tableau/order")
                                      ? settings.integer("Time/Tableau/order")
                                      : 0;
                   return checked(method);
                 });
}

bool uses_own_tableau(const Settings &settings)
{
  if (settings.is_set("Time/scheme"))
    return lower_case(settings.text("Time/scheme")) == "custom";
  return !first_key(settings, "Time/Tableau").empty() ||
         !first_key(settings, "Time/Explicit tableau").empty();
}

/// A derivative by a parameter is taken on a fixed mesh, over a fixed span of time.
void refuse_shaping_parameters(const Settings &settings, const Scope &scope,
                               const std::vector<std::string> &names)
{
  const auto refuse = [&](const std::vector<Expression> &expressions, const std::string &what)
  {
    for (const Expression &expression : expressions)
      for (const Parameter &parameter : parameters_of(expression))
        if (std::find(names.begin(), names.end(), parameter.name()) != names.end())
          throw InputError("There is no sensitivity to '" + parameter.name() + "', since it " +
                               what + ". Compare runs with two values of it instead.",
                           settings.location("Sensitivities/parameters"));
  };
  const auto expressions_of = [&](const std::string &key)
  {
    return scope.parse_list(settings.is_set(key) ? settings.text(key) : "", settings.location(key));
  };

  refuse(mesh_expressions(settings, scope), "shapes the mesh");
  refuse(expressions_of("Time/start"), "sets the time span");
  refuse(expressions_of("Time/end"), "sets the time span");
  refuse(expressions_of("Time/switch times"), "moves a switch time");
  for (const std::string &array : settings.sections("Array NAME"))
    for (const char *key : {"/scale", "/time"})
      refuse(expressions_of("Array " + array + key), "fills the array '" + array + "'");
}

bool is_adjoint(const Settings &settings)
{
  return settings.text("Sensitivities/method") == "adjoint";
}

std::vector<std::string> sensitivity_parameters(const Settings &settings, const Scope &scope)
{
  const Location where = settings.location("Sensitivities/parameters");
  std::vector<std::string> names = settings.names("Sensitivities/parameters");
  for (auto name = names.begin(); name != names.end(); ++name)
  {
    if (std::find(names.begin(), name, *name) != name)
      throw InputError("The parameter '" + *name + "' is named twice.", where);
    const bool is_array = std::ranges::count(settings.sections("Array NAME"), *name) > 0;
    if (is_array && !is_adjoint(settings))
      throw InputError("'" + *name +
                           "' is an array, and only the adjoint differentiates by all its "
                           "values. Add 'set method = adjoint'.",
                       where);
    if (is_array || scope.parameter(*name))
      continue;
    std::vector<std::string> choices;
    for (const Parameter &parameter : scope.parameters())
      choices.push_back(parameter.name());
    throw InputError("'" + *name +
                         "' is not a parameter, which is a definition that is a plain number. " +
                         advice(*name, choices),
                     where);
  }
  refuse_shaping_parameters(settings, scope, names);
  return names;
}
} // namespace

TimeOptions make_time_options(const Settings &settings, const Scope &scope)
{
  TimeOptions time;
  time.start = settings.number("Time/start");
  time.steady = settings.entries("Time").empty() && !uses_own_tableau(settings);
  time.initial_state = chosen<TimeOptions::InitialState>(settings, "Time/initial state");
  time.end = time.steady ? time.start + 1 : settings.number("Time/end");
  if (time.end <= time.start)
    throw InputError("The end, " + short_text(time.end) + ", must come after the start, " +
                         short_text(time.start) + ".",
                     settings.location("Time/end"));

  if (uses_own_tableau(settings))
    time.method = read_method(settings, scope);
  else
    time.scheme = scheme_name(settings, "Time/scheme");
  time.theta = settings.number("Time/theta");
  time.rho_infinity = settings.number("Time/rho infinity");
  time.beta = optional_number(settings, "Time/beta");
  time.gamma = optional_number(settings, "Time/gamma");
  time.alpha_m = optional_number(settings, "Time/alpha m");
  time.alpha_f = optional_number(settings, "Time/alpha f");
  time.pirock_variant = settings.integer("Time/pirock variant");
  time.partition = settings.boolean("Time/partition");
  time.boundary_stages = chosen<TimeOptions::BoundaryStages>(settings, "Time/boundary stages");

  time.step = optional_number(settings, "Time/step");
  time.relative_tolerance = optional_number(settings, "Time/relative tolerance");
  time.absolute_tolerance = optional_number(settings, "Time/absolute tolerance");
  for (const std::string &field : settings.sections("Field NAME"))
    if (const auto tolerance = optional_number(settings, "Field " + field + "/absolute tolerance"))
      time.field_tolerances[field] = *tolerance;
  time.controller = chosen<TimeOptions::Controller>(settings, "Time/controller");
  time.minimum_step = optional_number(settings, "Time/minimum step");
  time.maximum_step = optional_number(settings, "Time/maximum step");
  time.switch_times = read_times(settings, "Time/switch times");

  if (!is_adjoint(settings))
    time.sensitivities = sensitivity_parameters(settings, scope);
  if (settings.is_set("Sensitivities/scheme") && !is_adjoint(settings))
    time.sensitivity_scheme = scheme_name(settings, "Sensitivities/scheme");
  time.solver = solver_options(settings);
  return time;
}

std::optional<AdjointRequest> make_adjoint_request(const Settings &settings, const Scope &scope)
{
  if (!is_adjoint(settings))
    return std::nullopt;
  AdjointRequest request = {settings.names("Sensitivities/objective"),
                            {.controls = sensitivity_parameters(settings, scope)}};
  if (settings.is_set("Sensitivities/memory"))
    request.options.memory =
        static_cast<std::size_t>(std::min(1e6 * settings.number("Sensitivities/memory"), 1e18));
  return request;
}

std::vector<double> read_times(const Settings &settings, const std::string &key)
{
  if (settings.is_set(key) && has_decimal_comma(settings.text(key)))
    throw InputError("'" + settings.text(key) +
                         "' may be two times, or one with a decimal comma. Put a space after the "
                         "comma, or write a decimal point.",
                     settings.location(key));
  std::vector<double> times = settings.numbers(key);
  std::sort(times.begin(), times.end());
  times.erase(std::unique(times.begin(), times.end()), times.end());
  return times;
}

std::vector<std::string> idle_keys(const Settings &settings, const Plan &plan)
{
  std::vector<std::string> warnings;
  const auto idle = [&](const std::vector<std::string> &keys, const std::string &reason)
  {
    for (const std::string &key : keys)
      if (!key.empty() && settings.is_set(key))
        warnings.push_back(
            join({settings.location(key).prefix(), "'", key, "' has no effect ", reason, "."}, ""));
  };

  std::vector<std::string> schemes = {plan.scheme.name};
  if (settings.is_set("Sensitivities/scheme"))
    schemes.push_back(scheme_name(settings, "Sensitivities/scheme"));
  const auto only_for = [&](const std::vector<std::string> &keys, std::vector<std::string> users)
  {
    if (std::find_first_of(users.begin(), users.end(), schemes.begin(), schemes.end()) ==
        users.end())
      idle(keys, "under " + plan.scheme.name + ": it is for " + join(users));
  };
  only_for({"Time/theta"}, {"theta"});
  only_for({"Time/rho infinity", "Time/alpha m", "Time/alpha f"},
           {"generalized_alpha", "hht", "wbz"});
  only_for({"Time/beta", "Time/gamma"}, {"newmark", "generalized_alpha", "hht", "wbz"});
  only_for({"Time/pirock variant"}, {"pirock"});

  if (!uses_own_tableau(settings))
    idle({first_key(settings, "Time/Tableau"), first_key(settings, "Time/Explicit tableau")},
         "unless 'scheme' is 'custom'");
  if (!plan.adaptive)
    idle({"Time/controller", "Time/minimum step", "Time/maximum step"},
         "at a fixed step. Set a tolerance to make the step adapt");
  if (!settings.is_set("Sensitivities/parameters"))
    idle({"Sensitivities/scheme"}, "without 'parameters'");
  else if (is_adjoint(settings))
    idle({"Sensitivities/scheme"}, "on the adjoint, which follows the state's own scheme");
  if (!is_adjoint(settings))
    idle({"Sensitivities/objective", "Sensitivities/memory"}, "unless 'method' is 'adjoint'");
  if (settings.text("Solver/linear") == "direct")
    idle({"Solver/preconditioner", "Solver/krylov method", "Solver/blocks",
          "Equation/preconditioner"},
         "on a direct solver");
  return warnings;
}
} // namespace stepwell::simulation
