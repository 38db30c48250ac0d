#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace stepwell
{
std::string join(const std::vector<std::string> &words, std::string_view separator = ", ");

/// Folds ASCII letters only, whatever the locale.
std::string lower_case(std::string_view text);

/// The name that @p given is probably a slip for, or "" if none is close.
std::string nearest_name(std::string_view given, const std::vector<std::string> &names);

/// The end of a message about an unknown name: "Did you mean 'a'? Choose from: a, b."
std::string advice(std::string_view given, const std::vector<std::string> &names);

/// Six significant digits, for messages.
std::string short_text(double value);

/// The shortest text that reads back to the same number.
std::string exact_text(double value);
} // namespace stepwell
