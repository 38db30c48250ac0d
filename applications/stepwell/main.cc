#include "arguments.h"
#include "launch.h"
#include "signals.h"

#include <stepwell/stepwell.h>

#include <csignal>
#include <iostream>
#include <new>

using namespace stepwell;

namespace
{
enum ExitStatus : int
{
  success = 0,
  run_failed = 1,
  bad_input = 2,
  interrupted = 3
};

bool is_first_rank()
{
  int rank = 0;
  MPI_Comm_rank(world(), &rank);
  return rank == 0;
}

Settings read_settings(const Arguments &arguments)
{
  Settings settings;
  settings.read(arguments.file);
  for (const std::string &assignment : arguments.assignments)
    settings.set(assignment, {"--set"});
  if (!arguments.output.empty())
  {
    const char *quote = arguments.output.find('"') == std::string::npos ? "\"" : "";
    settings.set("Output/directory=" + (quote + arguments.output) + quote, {"--output"});
  }
  if (arguments.resume)
    settings.set("Checkpoint/resume=true", {"--resume"});
  return settings;
}

Console console_for(const Arguments &arguments)
{
  return arguments.quiet ? Console() : standard_console();
}

ExitStatus run_command(const Arguments &arguments)
{
  // Starting MPI can be slow, and some kinds of it take SIGUSR1 for themselves meanwhile.
  catch_signals(interrupted, /*speaks=*/false);
  catch_signals(interrupted, /*speaks=*/is_first_rank());
  const Settings settings = read_settings(arguments);
  Console console = console_for(arguments);
  console.interrupted = poll_signals;
  if (arguments.command == "run")
    return run(settings, console).status == Summary::Status::interrupted ? interrupted : success;

  const Fit result = fit(settings, arguments.data, arguments.parameters, console);
  if (result.status == Fit::Status::unfinished)
    throw RunError("The fit did not converge. " + result.message);
  return result.status == Fit::Status::interrupted ? interrupted : success;
}

/// What any other command prints. Those that take no file do not start MPI, so that they work on a
/// cluster's login node.
std::string answer(const Arguments &arguments)
{
  if (arguments.command == "help")
    return help_text;
  if (arguments.command == "version")
    return "stepwell " STEPWELL_VERSION "\n";
  if (arguments.command == "schemes")
    return reference(all_schemes());
  if (arguments.command == "parameters")
    return reference(Settings().keys(), arguments.markdown ? Markup::markdown : Markup::plain);

  const Settings settings = read_settings(arguments);
  if (arguments.command == "check")
  {
    const std::string text = describe(make_problem(settings));
    return is_first_rank() && !arguments.quiet ? text : "";
  }
  const auto in = arguments.in == "time" ? Convergence::In::time : Convergence::In::space;
  const Convergence study = converge(settings, in, arguments.levels, console_for(arguments));
  return is_first_rank() ? to_string(study) : "";
}

/// For an error that all ranks have met.
ExitStatus report(const Error &error, ExitStatus status)
{
  if (is_first_rank())
    std::cerr << "error: " << error.what() << '\n';
  MPI_Barrier(world()); // mpirun ends all ranks once one has failed
  return status;
}

/// For an error that the other ranks may know nothing of, and would wait on for ever.
ExitStatus abandon(const char *cause)
{
  std::cerr << "error: " << cause << '\n';
  int ranks = 1;
  MPI_Comm_size(world(), &ranks);
  if (ranks > 1)
    MPI_Abort(world(), run_failed);
  return run_failed;
}
} // namespace

int main(int argc, char **argv)
{
  std::signal(SIGXFSZ, SIG_IGN); // A limit on file size then fails a write, as a full disk does.
  try
  {
    const Arguments arguments = parse_arguments({argv + 1, argv + argc});
    if (arguments.ranks > 1)
      relaunch(arguments.ranks, {argv + 1, argv + argc});
    if (arguments.command == "run" || arguments.command == "fit")
      return run_command(arguments);
    if (std::cout << answer(arguments) << std::flush)
      return success;
    std::cerr << "error: Cannot write to standard output.\n";
    return run_failed;
  }
  catch (const InputError &error)
  {
    return report(error, bad_input);
  }
  catch (const Error &error)
  {
    return report(error, run_failed);
  }
  catch (const std::bad_alloc &)
  {
    return abandon("The memory ran out. Use a coarser mesh, or more machines.");
  }
  catch (const std::exception &error)
  {
    return abandon(error.what());
  }
}
