#pragma once

#include <string>
#include <vector>

/// What `stepwell --help` prints.
extern const char *const help_text;

/// The command line.
struct Arguments
{
  /// "run", "check", "converge", "fit", "schemes", "parameters", "help" or "version".
  std::string command;
  std::string file;
  /// Each "Section/key=value", in order.
  std::vector<std::string> assignments;
  std::string output;
  bool resume = false;
  bool quiet = false;
  /// "time" or "space".
  std::string in;
  int levels = 4;
  bool markdown = false;
  int ranks = 1;
  std::string data;
  std::vector<std::string> parameters;
};

/// @p words are those after the program's name.
/// @throws stepwell::InputError
Arguments parse_arguments(const std::vector<std::string> &words);
