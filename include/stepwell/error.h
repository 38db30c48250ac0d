#pragma once

#include <stdexcept>
#include <string>
#include <vector>

namespace stepwell
{
/// A line of an input file. Input from a program has an empty one.
struct Location
{
  std::string file;
  int line = 0;
  /// For a value that goes on over further lines: the byte of it at which each of those starts.
  std::vector<std::size_t> continuations = {};

  /// "file:line: ", or as much of it as is known.
  std::string prefix() const
  {
    if (file.empty())
      return "";
    return file + (line > 0 ? ":" + std::to_string(line) : "") + ": ";
  }
};

/// The base of all that Stepwell throws. A collective call throws on every rank or on none.
class Error : public std::runtime_error
{
public:
  using std::runtime_error::runtime_error;
};

/// The problem, as stated, cannot be run. The message says where, why and what would work.
class InputError : public Error
{
public:
  explicit InputError(const std::string &message, const Location &where = {})
      : Error(where.prefix() + message), located_(!where.file.empty())
  {
  }

  bool has_place() const { return located_; }

  /// The same error, placed at @p where unless it has a place already.
  InputError at(const Location &where) const
  {
    return located_ ? *this : InputError(what(), where);
  }

private:
  bool located_;
};

/// A saved file is missing, cut short or corrupt, as opposed to another problem's.
class DamagedFile : public InputError
{
public:
  using InputError::InputError;
};

/// A well-stated problem failed on the way.
class RunError : public Error
{
public:
  using Error::Error;
};

/// A linear or nonlinear solve failed or met a NaN. A shorter step may succeed.
class SolverError : public RunError
{
public:
  using RunError::RunError;
};
} // namespace stepwell
