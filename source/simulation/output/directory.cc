#include "simulation/output/directory.h"

#include "support/collectives.h"

#include <stepwell/error.h>

#include <algorithm>
#include <charconv>
#include <csignal>
#include <set>
#include <vector>

namespace stepwell::simulation
{
namespace
{
constexpr std::string_view frame_prefix = "solution-";
constexpr std::size_t frame_digits = 5;

/// While it lives, the signals that end a run wait.
class HeldSignals
{
public:
  HeldSignals()
  {
    sigset_t held;
    sigemptyset(&held);
    for (const int number : {SIGTERM, SIGINT, SIGUSR1})
      sigaddset(&held, number);
    pthread_sigmask(SIG_BLOCK, &held, &before_);
  }
  HeldSignals(const HeldSignals &) = delete;
  HeldSignals &operator=(const HeldSignals &) = delete;
  ~HeldSignals() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

private:
  sigset_t before_{};
};
} // namespace

void work_in(const std::filesystem::path &directory, MPI_Comm communicator,
             const std::function<void()> &work)
{
  const auto on_first_rank = [&]
  {
    try
    {
      if (mpi::rank(communicator) == 0)
        work();
    }
    catch (const std::filesystem::filesystem_error &error)
    {
      throw RunError("Cannot write to the directory '" + directory.string() +
                     "': " + error.code().message() + ".");
    }
  };
  if (directory.empty())
    return;
  // Results must not be left half moved. All ranks wait, since the launcher kills the rest once one
  // has ended.
  const HeldSignals held;
  mpi::collectively(communicator, on_first_rank);
}

std::string first_text(const std::string &text, MPI_Comm communicator)
{
  const int ranks = mpi::n_ranks(communicator);
  const auto source =
      static_cast<int>(mpi::minimum(text.empty() ? ranks : mpi::rank(communicator), communicator));
  if (ranks == 1 || source == ranks)
    return text;
  std::string shared = text;
  int size = static_cast<int>(text.size());
  MPI_Bcast(&size, 1, MPI_INT, source, communicator);
  shared.resize(size);
  MPI_Bcast(shared.data(), size, MPI_CHAR, source, communicator);
  return shared;
}

std::string frame_stem(int number)
{
  std::string stem = std::to_string(number);
  return stem.insert(0, frame_digits - std::min(stem.size(), frame_digits), '0')
      .insert(0, frame_prefix);
}

std::optional<int> frame_number(const std::filesystem::path &file)
{
  const std::string stem = file.stem().string();
  int number = 0;
  if ((file.extension() != ".vtu" && file.extension() != ".pvtu") ||
      !stem.starts_with(frame_prefix) ||
      stem.find_first_not_of("0123456789.-_", frame_prefix.size()) != std::string::npos)
    return std::nullopt;
  std::from_chars(stem.data() + frame_prefix.size(), stem.data() + stem.size(), number);
  return stem.starts_with(frame_stem(number)) ? std::optional(number) : std::nullopt;
}

bool is_gradient(const std::filesystem::path &file)
{
  const std::string stem = file.stem().string();
  return (file.extension() == ".vtu" || file.extension() == ".pvtu") &&
         stem.starts_with(gradient_stem) &&
         stem.find_first_not_of("0123456789.-_", gradient_stem.size()) == std::string::npos;
}

std::filesystem::path move_results_aside(const std::filesystem::path &directory)
{
  const std::set<std::filesystem::path> names = {"solution.pvd", "monitors.csv", "steps.csv",
                                                 "summary.json", "used.prm",     "checkpoints"};
  std::vector<std::filesystem::path> results;
  for (const auto &entry : std::filesystem::directory_iterator(directory))
    if (names.contains(entry.path().filename()) || frame_number(entry.path()) ||
        is_gradient(entry.path()))
      results.push_back(entry.path());
  // The checkpoints go first, so that none is ever left beside half of its results.
  std::sort(results.begin(), results.end());

  std::filesystem::path aside;
  for (int n = 1; aside.empty() || exists(aside); ++n)
    aside = directory / ("earlier-" + std::to_string(n));
  create_directory(aside);
  for (const std::filesystem::path &result : results)
    rename(result, aside / result.filename());
  return aside;
}
} // namespace stepwell::simulation
