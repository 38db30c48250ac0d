#include "simulation/checkpoints/identity.h"

#include "simulation/input/prm_reader.h"
#include "simulation/input/schema.h"
#include "simulation/setup/start.h"
#include "support/text.h"

#include <set>

namespace stepwell::simulation
{
namespace
{
/// A run may move, with its files, and used.prm names them by other paths.
std::string without_directories(std::string text)
{
  for (std::size_t open = 0; (open = text.find('"', open)) != std::string::npos;)
  {
    const std::size_t close = text.find('"', open + 1);
    if (close == std::string::npos)
      break;
    const std::string name = last_of(text.substr(open + 1, close - open - 1));
    text.replace(open + 1, close - open - 1, name);
    open += name.size() + 2;
  }
  return text;
}

class SettingsIdentity
{
public:
  explicit SettingsIdentity(const Settings &settings) : settings_(settings)
  {
    add_sections("Mesh", "Mesh");
    add_sections("Equation", "Equation");
    add_sections("Monitors", "Monitors");
    for (const std::string &field : settings.sections("Field NAME"))
      add_sections("Field NAME", "Field " + field);
    for (const std::string &array : settings.sections("Array NAME"))
      add_sections("Array NAME", "Array " + array);
    // The definitions that these use, and no others: one may be there for the end time alone.
    while (!pending_.empty())
    {
      const std::string path = "Definitions/" + pending_.extract(pending_.begin()).value();
      if (!identity.contains(path) && settings.is_set(path))
        add(path, settings.text(path), Key::Type::expression);
    }
  }

  Identity identity;

private:
  /// The keys of a section and of those inside it.
  void add_sections(const std::string &pattern, const std::string &section)
  {
    for (const Key &key : settings_.keys())
    {
      // The saved mesh is compared with the file's contents, not its name.
      if (!key.path.starts_with(pattern + "/") || key.path == "Mesh/file" ||
          key.path == "Equation/treat as" || key.path == "Equation/preconditioner" ||
          key.path == "Field NAME/absolute tolerance" || key.path == "Field NAME/exact solution")
        continue;
      const std::string path = section + key.path.substr(pattern.size());
      if (is_open(key))
        for (const Settings::Entry &entry : settings_.entries(parent_of(path)))
          add(joined_path(parent_of(path), entry.name), entry.value, key.type);
      else if (settings_.is_set(path) && settings_.text(path) != key.default_value)
        add(path, settings_.text(path), key.type);
    }
    if (const std::string exact = section + "/exact solution";
        pattern == "Field NAME" && settings_.is_set(exact) &&
        !settings_.is_set(section + "/initial value"))
      add(exact, settings_.text(exact), Key::Type::expression);
  }

  void add(const std::string &path, const std::string &text, Key::Type type)
  {
    identity[path] = type == Key::Type::path ? last_of(unquoted(text)) : without_directories(text);
    if (type == Key::Type::expression || type == Key::Type::number || type == Key::Type::numbers ||
        type == Key::Type::integer)
      for (const std::string &name : names_in(text))
        pending_.insert(name);
  }

  const Settings &settings_;
  std::set<std::string> pending_;
};

Identity program_identity(const Problem &problem)
{
  Identity identity;
  const auto add = [&](const std::string &name, const Expression &expression)
  {
    identity[name] = without_directories(to_string(expression));
    for (const Parameter &parameter : parameters_of(expression))
      identity["parameter " + parameter.name()] = exact_text(parameter.value());
  };
  const Equation &equation = problem.equations->equation();
  add("residual", equation.residual);
  add("explicit part", equation.explicit_part);
  add("reaction", equation.reaction);
  identity["lumped mass"] = equation.lumped_mass ? "true" : "false";
  identity["quadrature points"] = std::to_string(equation.quadrature_points);
  if (const CoordinateSystem coordinates = problem.equations->space().mesh().coordinates();
      coordinates != CoordinateSystem::cartesian)
    identity["coordinates"] = to_string(coordinates);
  int number = 0;
  for (const Expression &condition : problem.equations->space().conditions())
    add("condition " + std::to_string(++number), condition);
  for (std::size_t k = 0; k < problem.initial.size(); ++k)
    for (const FieldValue &initial : problem.initial[k])
      add("initial " + initial.field.name() + std::string(k, '\''), initial.value);
  for (const Monitor &monitor : problem.output.monitors)
    add("monitor " + monitor.name, monitor.value);
  return identity;
}

std::string shown(const Identity &identity, const std::string &name)
{
  const auto found = identity.find(name);
  return found == identity.end() ? "not set" : "'" + found->second + "'";
}
} // namespace

Identity identity_of(const Problem &problem, const Settings *settings, const Plan &plan)
{
  Identity identity =
      settings == nullptr ? program_identity(problem) : SettingsIdentity(*settings).identity;
  // These fix the order of the unknowns and of the columns.
  std::vector<std::string> fields, monitors;
  for (const Element &element : problem.equations->space().elements())
    fields.push_back(element.field.name() +
                     (element.regions.empty() ? "" : " on " + join(element.regions, " and ")));
  for (const Monitor &monitor : problem.output.monitors)
    monitors.push_back(monitor.name);
  identity["the list of fields"] = join(fields);
  identity["the list of monitors"] = join(monitors);
  identity["Sensitivities/parameters"] = join(problem.time.sensitivities);
  identity["Time/start"] = exact_text(problem.time.start);
  identity["Time/scheme"] = plan.scheme.name;
  if (problem.time.initial_state == TimeOptions::InitialState::steady)
    identity["Time/initial state"] = "steady";
  // Without a time derivative every scheme gives the same solution. Checkpoints of format 1 know
  // 'auto' by the names that it has for other equations.
  if (problem.equations->structure().order() == 0 && !problem.equations->structure().has_memory &&
      !plan.reason.empty() &&
      !(plan.adaptive && problem.time.controller == TimeOptions::Controller::first_order))
    identity["Time/scheme"] = plan.adaptive ? "ESDIRK_KC_6_4" : "SDIRK_3_3";
  return identity;
}

std::string differences(const Identity &saved, const Identity &present)
{
  const auto squeezed = [](std::string text)
  {
    std::erase_if(text, [](char c) { return c == ' ' || c == '\t'; });
    return text;
  };
  Identity all = saved;
  all.insert(present.begin(), present.end());
  std::string lines;
  for (const auto &entry : all)
  {
    const std::string &name = entry.first;
    if (squeezed(shown(saved, name)) != squeezed(shown(present, name)))
      lines +=
          "  " + name + " was " + shown(saved, name) + ", and is " + shown(present, name) + '\n';
  }
  return lines;
}
} // namespace stepwell::simulation
