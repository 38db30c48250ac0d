#pragma once

#include <functional>
#include <iosfwd>
#include <string>

namespace stepwell
{
/// Writes "warning: " and the message to standard error.
void print_warning(const std::string &message);

/// How a run and its user reach each other. Only the first rank speaks. By default it gives
/// warnings alone.
struct Console
{
  /// Takes the progress and the summary; null for none.
  std::ostream *output = nullptr;
  /// Whether the progress is one line that is rewritten.
  bool is_terminal = false;
  std::function<void(const std::string &message)> warn = print_warning;
  /// Asked on every rank after each step. If it is true on any, the run saves a checkpoint and
  /// ends.
  std::function<bool()> interrupted;
};

/// Standard output and standard error.
Console standard_console();
} // namespace stepwell
