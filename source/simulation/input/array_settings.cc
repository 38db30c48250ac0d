#include "simulation/input/array_settings.h"

#include "simulation/input/located.h"
#include "support/text.h"

#include <algorithm>

namespace stepwell::simulation
{
namespace
{
Expression from_file(const Settings &settings, const std::string &name, const Mesh &mesh)
{
  const std::string prefix = "Array " + name + "/";
  const std::filesystem::path file = file_of_array(settings, name);
  if (file.empty())
    throw InputError("The array '" + name + "' needs a 'file' or a 'value'.");
  FileData data = {.regions = settings.names(prefix + "regions")};
  if (settings.is_set(prefix + "data"))
    data.name = settings.text(prefix + "data");
  if (settings.is_set(prefix + "time"))
    data.time = settings.number(prefix + "time");
  if (settings.is_set(prefix + "scale"))
    data.scale = settings.number(prefix + "scale");
  else if (std::error_code none;
           settings.is_set("Mesh/file") && equivalent(file, settings.path("Mesh/file"), none))
    data.scale = settings.number("Mesh/scale");
  return file_coefficient(name, mesh, file, data);
}

Expression from_value(const Settings &settings, const std::string &name, const Scope &scope)
{
  const std::string section = "Array " + name;
  for (const Settings::Entry &entry : settings.entries(section))
    if (entry.name != "value" && entry.name != "degree")
      throw InputError("An array with a 'value' reads no file, so it takes no '" + entry.name +
                           "'. Leave out one of the two.",
                       entry.where);
  const Location where = settings.location(section + "/value");
  // The samples would no longer follow a control.
  std::vector<std::string> used = names_in(settings.text(section + "/value"), where);
  for (std::size_t i = 0; i < used.size(); ++i)
    if (const std::string key = "Definitions/" + used[i]; settings.is_set(key))
      for (const std::string &further : names_in(settings.text(key), settings.location(key)))
        if (std::ranges::count(used, further) == 0)
          used.push_back(further);
  for (const std::string &control : settings.names("Sensitivities/parameters"))
    if (std::ranges::count(used, control) > 0)
      throw InputError(
          join({"There is no sensitivity to '", control, "', since it fills the array '", name,
                "'. Make that a definition instead."},
               ""),
          where);
  return scope.parse(settings.text(section + "/value"), where);
}
} // namespace

std::filesystem::path file_of_array(const Settings &settings, const std::string &name)
{
  const std::string prefix = "Array " + name + "/";
  for (const std::string &key : {prefix + "file", std::string("Mesh/file")})
    if (settings.is_set(key) && !settings.is_set(prefix + "value"))
      return settings.path(key);
  return {};
}

void protect_array_files(const Settings &settings, const std::filesystem::path &directory)
{
  for (const std::string &name : settings.sections("Array NAME"))
  {
    const std::filesystem::path file = file_of_array(settings, name);
    const std::string stem = file.stem().string();
    if (std::error_code none;
        (stem == "solution" || stem.starts_with("solution-") || stem == "gradient") &&
        equivalent(file, directory / file.filename(), none))
      throw InputError("This run would write over '" + file.string() + "', which the array '" +
                           name + "' is read from. Give it another directory, with --output.",
                       settings.location("Array " + name + "/file"));
  }
}

std::vector<SampledCoefficient> add_arrays(const Settings &settings, const Mesh &mesh, Scope &scope)
{
  const std::vector<std::string> parameters = settings.names("Sensitivities/parameters");
  std::vector<SampledCoefficient> controls;
  for (const std::string &name : settings.sections("Array NAME"))
  {
    const std::string prefix = "Array " + name + "/";
    const bool has_value = settings.is_set(prefix + "value"),
               is_control = std::ranges::count(parameters, name) > 0;
    const Location where = settings.location(prefix + (has_value ? "value" : "file"));
    const auto make = [&]
    {
      Scope(scope).add(name, 0, where); // A bad name shows before the file is read.
      Expression value =
          has_value ? from_value(settings, name, scope) : from_file(settings, name, mesh);
      std::optional<int> degree;
      if (settings.is_set(prefix + "degree"))
        degree = settings.integer(prefix + "degree");
      else if (has_value)
        degree = 0;
      if (!is_control && !degree)
        return value;
      const SampledCoefficient sampled = sampled_coefficient(name, mesh, value, degree);
      if (is_control)
        controls.push_back(sampled);
      return sampled.value;
    };
    scope.add(name, located(where, make), where);
  }
  return controls;
}
} // namespace stepwell::simulation
