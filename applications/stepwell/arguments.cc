#include "arguments.h"

#include <stepwell/error.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <sstream>

const char *const help_text =
    R"(Stepwell solves time-dependent PDEs by finite elements, from the weak form in a .prm file.

Usage:
  stepwell run FILE [--output DIR] [--resume] [--quiet] [--ranks N]
                                                Run the simulation
  stepwell check FILE                           Validate it, and show how it would be solved
  stepwell converge FILE --in time|space [--levels N] [--ranks N]
                                                Print errors and observed orders (4 levels)
  stepwell fit FILE --data CSV --parameters a,b [--output DIR] [--quiet] [--ranks N]
                                                Fit definitions, so that monitors meet the
                                                measured columns of the same names
  stepwell schemes                              List the time schemes
  stepwell parameters [--markdown]              List the keys of a .prm file
  stepwell --help | --version

Options:
  --set "Section/key=value"   Override or add a key, as in --set "Field u/degree=3". Repeatable.
                              With no value, the key is no longer set
  --output DIR                Write the results there, not to output/ and the file's stem
  --resume                    Go on from the newest checkpoint, or start afresh if there is none
  --quiet                     Print warnings and errors only
  --ranks N                   Share the work among N cores of this machine

On a cluster: mpirun -np 4 stepwell run FILE

Exit status: 0 finished or stopped by its own condition, 1 the run failed or the fit did not
converge, 2 bad input or usage, 3 interrupted by SIGTERM, SIGINT or SIGUSR1; --resume goes on.
)";

namespace
{
/// More than any one machine has cores for.
constexpr int most_ranks = 1024;

/// The options of each command. One that takes "--set" also takes a file.
const std::map<std::string, std::vector<std::string>> &commands()
{
  static const std::map<std::string, std::vector<std::string>> options = {
      {"run", {"--set", "--output", "--resume", "--quiet", "--ranks"}},
      {"check", {"--set", "--output", "--quiet"}},
      {"converge", {"--set", "--in", "--levels", "--quiet", "--ranks"}},
      {"fit", {"--set", "--data", "--parameters", "--output", "--quiet", "--ranks"}},
      {"schemes", {}},
      {"parameters", {"--markdown"}}};
  return options;
}

stepwell::InputError misuse(const std::string &cause)
{
  return stepwell::InputError(cause + " See 'stepwell --help'.");
}

bool contains(const std::vector<std::string> &words, const std::string &word)
{
  return std::find(words.begin(), words.end(), word) != words.end();
}

/// Null for an option that takes a value.
bool *flag_of(const std::string &option, Arguments &arguments)
{
  return option == "--quiet"      ? &arguments.quiet
         : option == "--resume"   ? &arguments.resume
         : option == "--markdown" ? &arguments.markdown
                                  : nullptr;
}

void take_value(const std::string &option, const std::string &value, Arguments &arguments)
{
  if (value.empty())
    throw misuse(option + " needs a value.");
  if (option == "--set")
    arguments.assignments.push_back(value);
  else if (option == "--output")
    arguments.output = value;
  else if (option == "--data" && !arguments.data.empty())
    throw misuse("--data takes one file. Put all columns into it, with gaps where need be.");
  else if (option == "--data")
    arguments.data = value;
  else if (option == "--parameters")
  {
    std::string spaced = value;
    std::replace(spaced.begin(), spaced.end(), ',', ' ');
    std::istringstream names(spaced);
    for (std::string name; names >> name;)
      arguments.parameters.push_back(name);
  }
  else if (option == "--in")
    arguments.in = value;
  else if (const char *end = value.data() + value.size();
           std::from_chars(value.data(), end,
                           option == "--ranks" ? arguments.ranks : arguments.levels) !=
           std::from_chars_result{end, {}})
    throw misuse(option + " takes a whole number, not '" + value + "'.");
  if (arguments.ranks < 1 || arguments.ranks > most_ranks)
    throw misuse("--ranks takes a number from 1 to " + std::to_string(most_ranks) + ", not " +
                 value + ".");
}
} // namespace

Arguments parse_arguments(const std::vector<std::string> &words)
{
  if (words.empty())
    throw misuse("Name a command, as in 'stepwell run heat.prm'.");
  if (words[0] == "help" || contains(words, "--help") || contains(words, "-h"))
    return {"help"};
  if (contains(words, "--version"))
    return {"version"};

  Arguments arguments = {words[0]};
  const auto command = commands().find(arguments.command);
  if (command == commands().end())
    throw misuse("There is no command '" + words[0] + "'. " +
                 (words[0].ends_with(".prm")
                      ? "Did you mean 'stepwell run " + words[0] + "'?"
                      : "Choose from: run, check, converge, fit, schemes, parameters."));
  const bool takes_file = contains(command->second, "--set");

  for (std::size_t i = 1; i < words.size(); ++i)
  {
    const std::string &word = words[i];
    const std::string option = word.substr(0, word.find('='));
    if (!word.starts_with('-'))
    {
      if (!takes_file || !arguments.file.empty())
        throw misuse("Did not expect '" + word + "'." +
                     (takes_file ? " Put quotes around a value or a path with spaces." : ""));
      arguments.file = word;
    }
    else if (!contains(command->second, option))
      throw misuse("'stepwell " + arguments.command + "' has no option '" + option + "'.");
    else if (bool *const flag = flag_of(option, arguments))
    {
      if (option != word)
        throw misuse(option + " takes no value.");
      *flag = true;
    }
    else if (option != word)
      take_value(option, word.substr(option.size() + 1), arguments);
    else
      take_value(option, ++i < words.size() && !words[i].starts_with("--") ? words[i] : "",
                 arguments);
  }

  if (takes_file && arguments.file.empty())
    throw misuse("'stepwell " + arguments.command + "' needs a .prm file.");
  if (arguments.command == "converge" && arguments.in != "time" && arguments.in != "space")
    throw misuse("'stepwell converge' needs '--in time' or '--in space'.");
  if (arguments.command == "fit" && (arguments.data.empty() || arguments.parameters.empty()))
    throw misuse("'stepwell fit' needs '--data CSV' and '--parameters a,b'.");
  return arguments;
}
