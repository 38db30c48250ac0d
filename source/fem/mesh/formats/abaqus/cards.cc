#include "fem/mesh/formats/abaqus/cards.h"

#include "support/text.h"
#include "support/text_file.h"

#include <stepwell/error.h>

#include <algorithm>

namespace stepwell::meshing
{
namespace
{
std::vector<std::string> fields_of(std::string_view line)
{
  std::vector<std::string> fields(1);
  bool quoted = false;
  for (const char letter : line)
    if (letter == '"')
      quoted = !quoted;
    else if (letter == ',' && !quoted)
      fields.emplace_back();
    else
      fields.back() += letter;
  for (std::string &field : fields)
    field = std::string(trimmed(field));
  while (!fields.empty() && fields.back().empty())
    fields.pop_back();
  return fields;
}

/// Abaqus ignores case and spaces in keywords and in the names of parameters.
std::string folded(std::string_view text)
{
  std::string word = lower_case(text);
  std::erase_if(word, [](char letter) { return letter == ' ' || letter == '\t'; });
  return word;
}

/// Abaqus lets a word be cut short, as in GEN. Returns the one of @p known that it stands for, or
/// else itself.
std::string spelled_out(std::string_view text, std::size_t shortest,
                        std::initializer_list<std::string_view> known)
{
  std::string word = folded(text);
  for (const std::string_view whole : known)
    if (word.size() >= shortest && whole.starts_with(word))
      return std::string(whole);
  return word;
}

std::string parameter_name(std::string_view text)
{
  return spelled_out(text, 3,
                     {"generate", "nset", "elset", "type", "input", "instance", "internal",
                      "system", "name", "part", "unsorted"});
}

/// Many writers end a keyword's line with a comma although data follow.
bool holds_parameters(std::string_view line)
{
  const std::string first = parameter_name(line.substr(0, line.find(',')));
  return !first.starts_with('*') && (line.find('=') != line.npos || first == "generate" ||
                                     first == "internal" || first == "unsorted");
}

bool data_follow(Scanner &file)
{
  for (; file.peek() != '\0'; file.line())
    if (const std::string_view line = file.peek_line();
        !line.starts_with("**") && line.find_first_not_of(", \t") != line.npos)
      return !line.starts_with('*');
  return false;
}
} // namespace

AbaqusCard::AbaqusCard(Scanner &file) : file_(file), keyword_line_(trimmed(file_.line()))
{
  while (keyword_line_.ends_with(',') && holds_parameters(file_.peek_line()))
    keyword_line_ += trimmed(file_.line());
  file = file_;

  const std::vector<std::string> fields = fields_of(keyword_line_);
  keyword_ = spelled_out(fields.front(), 5,
                         {"*element", "*elset", "*include", "*instance", "*surface", "*system"});
  parameters_.clear();
  for (const std::string_view field : fields)
  {
    const std::size_t mark = std::min(field.find('='), field.size());
    parameters_[parameter_name(field.substr(0, mark))] =
        trimmed(field.substr(std::min(mark + 1, field.size())));
  }
}

std::string AbaqusCard::parameter(const std::string &name, const std::string &fallback) const
{
  require_closed_quotes(keyword_line_);
  const auto found = parameters_.find(name);
  return found == parameters_.end() || found->second.empty() ? fallback : found->second;
}

bool AbaqusCard::has_data()
{
  while (!data_follow(file_))
  {
    if (n_begun_ == later_.size())
      return false;
    file_ = later_[n_begun_++];
  }
  return true;
}

std::vector<std::string> AbaqusCard::names()
{
  const std::string_view line = file_.line();
  require_closed_quotes(line);
  return fields_of(line);
}

const std::vector<std::string_view> &AbaqusCard::numbers()
{
  std::string_view rest = file_.line();
  rest = rest.substr(0, rest.find_last_not_of(", \t") + 1);
  numbers_.clear();
  while (!rest.empty())
  {
    const std::size_t end = std::min(rest.find_first_of(", \t"), rest.size());
    numbers_.push_back(rest.substr(0, end));
    rest = trimmed(rest.substr(end));
    if (rest.starts_with(','))
      rest = trimmed(rest.substr(1));
  }
  return numbers_;
}

std::vector<double> AbaqusCard::reals(std::size_t n)
{
  std::vector<double> values;
  for (const std::string_view field : numbers())
    values.push_back(real(field));
  values.resize(n);
  return values;
}

std::int64_t AbaqusCard::integer(std::string_view field) const
{
  const std::optional<std::int64_t> number = field.empty() ? 0 : parse_integer(field);
  if (!number)
    file_.fail("Expected a whole number, but found " + excerpt(field) + ".");
  return *number;
}

double AbaqusCard::real(std::string_view field) const
{
  const std::optional<double> number = field.empty() ? 0 : parse_real(field);
  if (!number)
    file_.fail("Expected a finite number, but found " + excerpt(field) + ".");
  return *number;
}

void AbaqusCard::require_closed_quotes(std::string_view line) const
{
  if (std::count(line.begin(), line.end(), '"') % 2 != 0)
    file_.fail("A quotation mark is not closed. Put one on each side of the name.");
}

AbaqusDeck::AbaqusDeck(Scanner &file, Reading &reading) : reading_(reading)
{
  read(file);
}

void AbaqusDeck::read(Scanner &file)
{
  open_.push_back(std::filesystem::path(file.name()).lexically_normal());
  // An included file may hold only the data of the card before it, and they may go on after it.
  for (bool goes_on = true;;)
  {
    if (goes_on && !cards.empty())
      cards.back().add_data(file);
    while (data_follow(file))
      file.line();
    if (file.peek() == '\0')
      break;
    const AbaqusCard card(file);
    goes_on = card.keyword() == "*include";
    in_steps_ = in_steps_ || card.keyword() == "*step";
    if (!goes_on)
      cards.push_back(card);
    if (goes_on ||
        (card.has("input") && (card.keyword() == "*node" || card.keyword() == "*element")))
      include(card);
    reading_.require_room(1000. * cards.size());
  }
  open_.pop_back();
}

void AbaqusDeck::include(const AbaqusCard &card)
{
  constexpr std::size_t deepest = 16;
  const std::string name = card.parameter("input");
  if (name.empty())
    card.fail("Name the file to include, as in *INCLUDE, INPUT=nodes.inp.");

  // The solvers look beside the main file, and other programs beside the one that includes.
  std::filesystem::path path = path_beside(open_.front(), name);
  if (std::error_code code; !std::filesystem::exists(path, code))
    path = path_beside(open_.back(), name);
  if (std::ranges::count(open_, path.lexically_normal()) > 0 || open_.size() > deepest)
    card.fail("The includes form a loop at " + excerpt(name) + ", or lie more than " +
              std::to_string(deepest) + " deep. Remove this one.");
  try
  {
    texts_.push_back(decode_text(reading_.load(path), path));
  }
  catch (const InputError &error)
  {
    // What a step includes is a load.
    if (std::error_code code; in_steps_ && !std::filesystem::exists(path, code))
      return;
    card.fail(error.what());
  }
  Scanner file(texts_.back(), path);
  read(file);
}
} // namespace stepwell::meshing
