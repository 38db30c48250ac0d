#include "ode/schemes/catalogue/families.h"

#include "ode/schemes/multistep/families.h"
#include "ode/schemes/rosenbrock/family.h"
#include "ode/schemes/runge_kutta/family.h"
#include "ode/schemes/stabilized/family.h"
#include "support/text.h"

#include <algorithm>

namespace stepwell
{
namespace ode
{
namespace
{
/// A new family of schemes needs only its entry here.
const std::vector<Family> &families()
{
  static const std::vector<Family> all = {
      runge_kutta_family(), rosenbrock_family(),        bdf2_family(),
      bdf_family(),         generalized_alpha_family(), stabilized_family(),
  };
  return all;
}
} // namespace

Method fit_scheme(const std::string &name, const DaeStructure &dae, const TimeOptions &options)
{
  const auto matches = [&](const std::string &other)
  { return lower_case(other) == lower_case(name); };
  std::vector<std::string> names{"auto"};
  for (const Family &family : families())
    for (const SchemeInfo &info : family.schemes)
    {
      if (matches(info.name) || std::ranges::any_of(info.aliases, matches))
      {
        Method method = family.fit(info.name, dae, options);
        method.info.aliases = info.aliases;
        method.info.citation = info.citation;
        return method;
      }
      names.push_back(info.name);
      names.insert(names.end(), info.aliases.begin(), info.aliases.end());
    }

  const std::string nearest = nearest_name(name, names);
  throw OptionError("Time/scheme", "There is no scheme '" + name + "'. " +
                                       (nearest.empty() ? "" : "Did you mean '" + nearest + "'? ") +
                                       "`stepwell schemes` lists them all.");
}
} // namespace ode

std::vector<SchemeInfo> all_schemes()
{
  std::vector<SchemeInfo> schemes;
  for (const ode::Family &family : ode::families())
    schemes.insert(schemes.end(), family.schemes.begin(), family.schemes.end());
  return schemes;
}
} // namespace stepwell
