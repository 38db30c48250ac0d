#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>

namespace stepwell::simulation
{
/// The first rank does @p work on the files of an output directory, unless its path is empty.
/// Collective: a failure is the same RunError on all ranks.
void work_in(const std::filesystem::path &directory, MPI_Comm communicator,
             const std::function<void()> &work);

/// The text of the lowest rank that has any. Collective.
std::string first_text(const std::string &text, MPI_Comm communicator);

/// "solution-00012".
std::string frame_stem(int number);
/// Of a frame's file, or of a piece of it; empty for any other file.
std::optional<int> frame_number(const std::filesystem::path &file);

constexpr std::string_view gradient_stem = "gradient";
/// Whether it is the file of an adjoint's arrays, or a piece of it.
bool is_gradient(const std::filesystem::path &file);

/// Moves all that a run has written into a new directory "earlier-N" inside, and returns that.
std::filesystem::path move_results_aside(const std::filesystem::path &directory);
} // namespace stepwell::simulation
