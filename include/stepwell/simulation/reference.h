#pragma once

#include <stepwell/ode/catalogue.h>
#include <stepwell/simulation/settings.h>

#include <string>
#include <vector>

namespace stepwell
{
enum class Markup
{
  plain,
  markdown
};

/// The manual of a list of keys: each with its default, its range and its meaning.
std::string reference(const std::vector<Key> &keys, Markup markup = Markup::plain);

/// A table of schemes: order, stages, stability and error estimate.
std::string reference(const std::vector<SchemeInfo> &schemes);
} // namespace stepwell
