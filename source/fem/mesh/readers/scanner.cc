#include "fem/mesh/readers/scanner.h"

#include <stepwell/error.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>

namespace stepwell::meshing
{
namespace
{
template <typename Number>
std::optional<Number> parse(std::string_view text)
{
  if (text.starts_with('+'))
    text.remove_prefix(1);
  Number number{};
  const auto result = std::from_chars(text.data(), text.data() + text.size(), number);
  if (result.ec != std::errc() || result.ptr != text.data() + text.size())
    return std::nullopt;
  return number;
}

bool is_space(char c)
{
  return c == ' ' || c == '\n' || c == '\r' || c == '\t';
}
} // namespace

std::optional<double> parse_real(std::string_view text)
{
  std::optional<double> number = parse<double>(text);
  if (const std::size_t mark = number ? text.npos : text.find_first_of("dD"); mark != text.npos)
    number = parse<double>(std::string(text).replace(mark, 1, "e"));
  return number && std::isfinite(*number) ? number : std::nullopt;
}

std::optional<std::int64_t> parse_integer(std::string_view text)
{
  return parse<std::int64_t>(text);
}

std::string excerpt(std::string_view text)
{
  constexpr std::size_t most = 40;
  std::string shown(text.substr(0, most));
  std::replace_if(
      shown.begin(), shown.end(), [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  return "'" + shown + (text.size() > most ? "...'" : "'");
}

void Scanner::set_binary(bool big_endian)
{
  binary_ = true;
  big_endian_ = big_endian;
}

char Scanner::peek()
{
  while (position_ < bytes_.size() && is_space(bytes_[position_]))
    ++position_;
  return position_ < bytes_.size() ? bytes_[position_] : '\0';
}

bool Scanner::at_end_of_line()
{
  while (position_ < bytes_.size() && bytes_[position_] != '\n' && is_space(bytes_[position_]))
    ++position_;
  return position_ == bytes_.size() || bytes_[position_] == '\n';
}

std::string_view Scanner::word()
{
  peek();
  if (position_ == bytes_.size())
    fail_at_end();
  const std::size_t start = position_;
  while (position_ < bytes_.size() && !is_space(bytes_[position_]))
    ++position_;
  return bytes_.substr(start, position_ - start);
}

void Scanner::expect(std::string_view wanted)
{
  if (const std::string_view found = word(); found != wanted)
    fail("Expected " + excerpt(wanted) + ", but found " + excerpt(found) + ".");
}

std::string_view Scanner::line()
{
  const std::string_view text = peek_line();
  const std::size_t end = bytes_.find('\n', position_ + text.size());
  position_ = end == bytes_.npos ? bytes_.size() : end + 1;
  return text;
}

std::string_view Scanner::peek_line() const
{
  const std::size_t end = std::min(bytes_.find('\n', position_), bytes_.size());
  std::string_view text = bytes_.substr(position_, end - position_);
  if (text.ends_with('\r'))
    text.remove_suffix(1);
  return text;
}

bool Scanner::seek(std::string_view text)
{
  const std::size_t found = bytes_.find(text, position_);
  if (found != bytes_.npos)
    position_ = found + text.size();
  return found != bytes_.npos;
}

std::string_view Scanner::take(std::size_t n)
{
  if (bytes_.size() - position_ < n)
    fail_at_end();
  position_ += n;
  return bytes_.substr(position_ - n, n);
}

double Scanner::real_of(std::string_view text) const
{
  const std::optional<double> number = parse_real(text);
  if (!number)
    fail("Expected a finite number, but found " + excerpt(text) + "." +
         (text.find(',') != text.npos ? " Write a decimal point, not a comma." : ""));
  return *number;
}

std::int64_t Scanner::integer()
{
  const std::string_view text = word();
  const std::optional<std::int64_t> number = parse_integer(text);
  if (!number)
    fail("Expected a whole number, but found " + excerpt(text) + ".");
  return *number;
}

std::uint64_t Scanner::bits(int n_bytes)
{
  if (bytes_.size() - position_ < static_cast<std::size_t>(n_bytes))
    fail_at_end();
  std::uint64_t result = 0;
  for (int i = 0; i < n_bytes; ++i)
    result = result << 8 |
             static_cast<unsigned char>(bytes_[position_ + (big_endian_ ? i : n_bytes - 1 - i)]);
  position_ += n_bytes;
  return result;
}

double Scanner::value(Storage storage)
{
  if (!binary_)
    return real();
  if (!storage.is_real)
    return static_cast<double>(whole_value(storage));
  const double number = storage.bytes == 8
                            ? std::bit_cast<double>(bits(8))
                            : std::bit_cast<float>(static_cast<std::uint32_t>(bits(4)));
  if (!std::isfinite(number))
    fail("A number is not finite.");
  return number;
}

std::int64_t Scanner::whole_value(Storage storage)
{
  if (storage.is_real)
  {
    const double number = value(storage);
    if (std::abs(number) > 1e15 || number != std::round(number))
      fail("Expected a whole number, but found a fraction.");
    return std::llround(number);
  }
  if (!binary_)
    return integer();
  const int spare = 64 - 8 * storage.bytes;
  return static_cast<std::int64_t>(bits(storage.bytes) << spare) >> spare;
}

void Scanner::skip_value(Storage storage)
{
  if (binary_)
    bits(storage.bytes);
  else
    word();
}

std::int64_t Scanner::at_least_zero(std::int64_t number) const
{
  if (number < 0)
    fail("Expected a count, but found " + std::to_string(number) + ".");
  return number;
}

void Scanner::fail(const std::string &message) const
{
  if (binary_)
    throw InputError(message + " (At byte " + std::to_string(position_) + ".)", {file_});
  // The line is that of the last byte read.
  const std::string_view before = bytes_.substr(0, std::max<std::size_t>(position_, 1) - 1);
  throw InputError(message,
                   {file_, 1 + static_cast<int>(std::count(before.begin(), before.end(), '\n'))});
}

void Scanner::fail_at_end() const
{
  fail("The file ends too early. It may have been cut short: save or copy it again.");
}
} // namespace stepwell::meshing
