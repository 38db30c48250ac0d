#include "support/text_file.h"

#include <stepwell/error.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

namespace stepwell
{
namespace
{
constexpr char32_t byte_order_mark = 0xFEFF;

bool is_surrogate(char32_t code)
{
  return code >= 0xD800 && code <= 0xDFFF;
}

void append_utf8(char32_t code, std::string &text)
{
  const int trailing = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  constexpr std::array<char32_t, 4> lead = {0x00, 0xC0, 0xE0, 0xF0};
  text += static_cast<char>(lead[trailing] | code >> (6 * trailing));
  for (int i = trailing - 1; i >= 0; --i)
    text += static_cast<char>(0x80 | (code >> (6 * i) & 0x3F));
}

struct Character
{
  char32_t code = 0;
  /// In bytes; 0 if the text does not start with valid UTF-8.
  std::size_t length = 0;
};

Character first_character(std::string_view text)
{
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80)
    return {lead, 1};
  const std::size_t length = 2 + (lead >= 0xE0) + (lead >= 0xF0);
  if (lead < 0xC2 || lead > 0xF4 || length > text.size())
    return {};
  char32_t code = lead & (0x7F >> length);
  for (std::size_t i = 1; i < length; ++i)
  {
    const auto byte = static_cast<unsigned char>(text[i]);
    if ((byte & 0xC0) != 0x80)
      return {};
    code = code << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 5> smallest = {0, 0, 0x80, 0x800, 0x10000};
  if (code < smallest[length] || code > 0x10FFFF || is_surrogate(code))
    return {};
  return {code, length};
}

bool is_utf8(std::string_view text)
{
  while (!text.empty())
  {
    const std::size_t length = first_character(text).length;
    if (length == 0)
      return false;
    text.remove_prefix(length);
  }
  return true;
}

void append_windows_1252(std::string_view bytes, std::string &text)
{
  // It differs from Latin-1, whose bytes are code points, only from 0x80 to 0x9F.
  constexpr std::u32string_view upper = U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD"
                                        U"\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  static_assert(upper.size() == 32);
  for (const char c : bytes)
  {
    const auto byte = static_cast<unsigned char>(c);
    append_utf8(byte >= 0x80 && byte < 0xA0 ? upper[byte - 0x80] : char32_t{byte}, text);
  }
}

struct Encoding
{
  std::size_t unit = 1;
  bool big_endian = false;
};

Encoding detect_encoding(std::string_view bytes)
{
  using namespace std::string_view_literals;
  if (bytes.starts_with("\xFF\xFE\0\0"sv))
    return {4, false};
  if (bytes.starts_with("\0\0\xFE\xFF"sv))
    return {4, true};
  if (bytes.starts_with("\xFF\xFE"))
    return {2, false};
  if (bytes.starts_with("\xFE\xFF"))
    return {2, true};

  // With no mark, UTF-16 shows in the zero halves of its ASCII characters.
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 4096);
  std::array<std::size_t, 2> zeros = {0, 0};
  for (std::size_t i = 0; i < sample; ++i)
    zeros[i % 2] += bytes[i] == '\0';
  for (const int half : {0, 1})
    if (4 * zeros[half] > sample && 10 * zeros[1 - half] < zeros[half])
      return {2, half == 0};
  return {};
}

std::string from_wide(std::string_view bytes, Encoding encoding, const std::string &file)
{
  const auto damaged = [&]
  {
    return InputError("This file starts as UTF-" + std::to_string(8 * encoding.unit) +
                          " text but is cut short or damaged. Save it again as UTF-8.",
                      {file});
  };
  const auto next_unit = [&]
  {
    if (bytes.size() < encoding.unit)
      throw damaged();
    char32_t code = 0;
    for (std::size_t i = 0; i < encoding.unit; ++i)
      code = code << 8 |
             static_cast<unsigned char>(bytes[encoding.big_endian ? i : encoding.unit - 1 - i]);
    bytes.remove_prefix(encoding.unit);
    return code;
  };

  std::string text;
  while (!bytes.empty())
  {
    char32_t code = next_unit();
    if (encoding.unit == 2 && code >= 0xD800 && code < 0xDC00)
    {
      const char32_t low = next_unit();
      if (low < 0xDC00 || low > 0xDFFF)
        throw damaged();
      code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00);
    }
    if (code > 0x10FFFF || is_surrogate(code))
      throw damaged();
    append_utf8(code, text);
  }
  return text;
}

bool is_binary(char c)
{
  return static_cast<unsigned char>(c) < 0x20 && c != '\t' && c != '\f' && c != '\v';
}
} // namespace

std::string decode_text(std::string_view bytes, const std::string &file)
{
  std::string narrowed;
  if (const Encoding encoding = detect_encoding(bytes); encoding.unit > 1)
  {
    narrowed = from_wide(bytes, encoding, file);
    bytes = narrowed;
  }
  if (bytes.ends_with('\x1A')) // the end-of-file mark of DOS
    bytes.remove_suffix(1);

  std::string text;
  text.reserve(bytes.size());
  for (int number = 1; !bytes.empty(); ++number)
  {
    const auto *const end =
        std::find_if(bytes.begin(), bytes.end(), [](char c) { return c == '\n' || c == '\r'; });
    std::string_view line(bytes.begin(), end);
    bytes.remove_prefix(line.size());
    // Files that were joined end to end have a mark at the start of each.
    while (line.starts_with("\xEF\xBB\xBF"))
      line.remove_prefix(3);

    if (std::any_of(line.begin(), line.end(), is_binary))
      throw InputError("This is not a text file: it holds control characters. Save it as plain "
                       "text (UTF-8).",
                       {file, number});
    if (is_utf8(line))
      text += line;
    else
      append_windows_1252(line, text);

    if (!bytes.empty())
    {
      text += '\n';
      // "\r\r\n" is what a second conversion to Windows line ends leaves.
      bytes.remove_prefix(bytes.starts_with("\r\r\n") ? 3 : bytes.starts_with("\r\n") ? 2 : 1);
    }
  }
  return text;
}

std::string read_text_file(const std::filesystem::path &path, std::size_t maximum_bytes)
{
  const auto unreadable = [&](int cause)
  { return InputError("Cannot read '" + path.string() + "': " + std::strerror(cause) + "."); };

  const auto close = [](std::FILE *open) { std::fclose(open); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"));
  if (!file)
    throw unreadable(errno);

  // A pipe or a device has no size to ask for, so count what comes.
  std::string bytes;
  std::array<char, 1 << 16> block{};
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), file.get()))
  {
    bytes.append(block.data(), count);
    if (bytes.size() > maximum_bytes)
      throw InputError("'" + path.string() + "' is larger than the limit of " +
                       std::to_string(maximum_bytes) + " bytes for this kind of file.");
  }
  if (std::ferror(file.get()) != 0)
    throw unreadable(errno);
  return decode_text(bytes, path.string());
}

std::string plain_punctuation(std::string_view text)
{
  std::string plain;
  plain.reserve(text.size());
  while (!text.empty())
  {
    const auto [code, length] = first_character(text);
    const std::string_view character = text.substr(0, std::max<std::size_t>(length, 1));
    text.remove_prefix(character.size());

    if (code == 0xA0 || (code >= 0x2000 && code <= 0x200A) || code == 0x202F || code == 0x205F ||
        code == 0x3000 || code == '\f' || code == '\v')
      plain += ' ';
    else if (code == 0x2212 || (code >= 0x2010 && code <= 0x2014))
      plain += '-';
    else if (code >= 0x201C && code <= 0x201E)
      plain += '"';
    else if (code == 0x2018 || code == 0x2019)
      plain += '\'';
    else if (code != byte_order_mark && code != 0x2060 && (code < 0x200B || code > 0x200F))
      plain += character;
  }
  return plain;
}

std::string_view trimmed(std::string_view text)
{
  const std::size_t first = text.find_first_not_of(" \t");
  if (first == std::string_view::npos)
    return {};
  return text.substr(first, text.find_last_not_of(" \t") + 1 - first);
}
} // namespace stepwell
