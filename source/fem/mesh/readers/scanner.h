#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace stepwell::meshing
{
/// Reads words and numbers from a mesh file's bytes. Every failure is an InputError with the file,
/// and with the line unless the file is binary. Every read uses up bytes or fails, so a loop over a
/// count from the file ends with the file.
class Scanner
{
public:
  /// How a number is stored in a binary file.
  struct Storage
  {
    int bytes;
    bool is_real = false;
  };
  static constexpr Storage int32{4, false};
  static constexpr Storage float64{8, true};

  Scanner(std::string_view bytes, std::string file) : bytes_(bytes), file_(std::move(file)) {}

  const std::string &name() const { return file_; }

  /// From here on, value() and whole_value() read bytes in that order.
  void set_binary(bool big_endian);
  bool is_binary() const { return binary_; }

  /// The next byte that is no space, or 0 at the end.
  char peek();
  bool at_end() const { return position_ == bytes_.size(); }
  /// Whether only spaces are left on this line.
  bool at_end_of_line();
  std::string_view word();
  void expect(std::string_view wanted);
  /// The rest of this line, without its end.
  std::string_view line();
  /// The same, without moving past it.
  std::string_view peek_line() const;
  /// The next @p n bytes.
  std::string_view take(std::size_t n);
  /// Moves past the next @p text, if there is one.
  bool seek(std::string_view text);

  // Numbers that are text in every file.
  double real() { return real_of(word()); }
  double real_of(std::string_view text) const;
  std::int64_t integer();
  std::int64_t count() { return at_least_zero(integer()); }

  // Numbers that are binary in a binary file.
  double value(Storage storage);
  std::int64_t whole_value(Storage storage);
  std::int64_t count_value(Storage storage) { return at_least_zero(whole_value(storage)); }
  void skip_value(Storage storage);

  [[noreturn]] void fail(const std::string &message) const;

private:
  std::uint64_t bits(int n_bytes);
  std::int64_t at_least_zero(std::int64_t number) const;
  [[noreturn]] void fail_at_end() const;

  std::string_view bytes_;
  std::string file_;
  std::size_t position_ = 0;
  bool binary_ = false;
  bool big_endian_ = false;
};

/// Also "+1" and Fortran's "1D-3". Empty unless all of the text is one finite number.
std::optional<double> parse_real(std::string_view text);
std::optional<std::int64_t> parse_integer(std::string_view text);

/// In single quotes, shortened, and safe to print.
std::string excerpt(std::string_view text);
} // namespace stepwell::meshing
