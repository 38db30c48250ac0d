#include "support/text.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <numeric>

namespace stepwell
{
namespace
{
/// Edit distance in which a swap of neighbours counts once (optimal string alignment).
std::size_t edit_distance(const std::string &a, const std::string &b)
{
  std::vector<std::size_t> older(b.size() + 1), old(b.size() + 1), row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i)
  {
    older.swap(old);
    old.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j)
    {
      row[j] = std::min({old[j] + 1, row[j - 1] + 1, old[j - 1] + (a[i - 1] != b[j - 1])});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}
} // namespace

std::string join(const std::vector<std::string> &words, std::string_view separator)
{
  std::string text;
  for (const std::string &word : words)
  {
    if (&word != &words.front())
      text += separator;
    text += word;
  }
  return text;
}

std::string lower_case(std::string_view text)
{
  std::string lower(text);
  for (char &c : lower)
    if (c >= 'A' && c <= 'Z')
      c = static_cast<char>(c - 'A' + 'a');
  return lower;
}

std::string nearest_name(std::string_view given, const std::vector<std::string> &names)
{
  const std::string folded = lower_case(given);
  std::string nearest;
  std::size_t bound = 1 + std::min<std::size_t>((given.size() + 1) / 3, 4);
  for (const std::string &name : names)
  {
    if (name.size() >= given.size() + bound || given.size() >= name.size() + bound)
      continue;
    if (const std::size_t distance = edit_distance(folded, lower_case(name)); distance < bound)
    {
      bound = distance;
      nearest = name;
    }
  }
  return nearest;
}

std::string advice(std::string_view given, const std::vector<std::string> &names)
{
  if (names.empty())
    return "There are none to choose from.";
  const std::string nearest = nearest_name(given, names);
  return (nearest.empty() ? "" : "Did you mean '" + nearest + "'? ") +
         "Choose from: " + join(names) + ".";
}

std::string short_text(double value)
{
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value,
                                       std::chars_format::general, 6)
                             .ptr};
}

std::string exact_text(double value)
{
  std::array<char, 32> buffer{};
  return {buffer.data(), std::to_chars(buffer.data(), buffer.data() + buffer.size(), value).ptr};
}
} // namespace stepwell
