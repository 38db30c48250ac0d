#include "fem/io/vtu_writer.h"

#include "fem/element/scalar_element.h"
#include "fem/io/shared_points.h"
#include "fem/io/vtu_text.h"
#include "fem/mesh/forest/exchange.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <limits>
#include <optional>

namespace stepwell::fem
{
namespace
{
/// Past this number of ranks, several share a file.
constexpr int most_pieces = 64;

/// A file that appears under its name only once it is whole.
class WholeFile
{
public:
  explicit WholeFile(std::filesystem::path path)
      : path_(std::move(path)), aside_(path_.string() + ".part")
  {
    errno = 0;
    stream_.open(aside_, std::ios::binary);
    note_failure();
  }

  void write(const std::string &text)
  {
    stream_.write(text.data(), text.size());
    note_failure();
  }

  /// Reports the first failure of any call.
  void finish()
  {
    stream_.close();
    note_failure();
    std::error_code code;
    if (failure_.empty())
      std::filesystem::rename(aside_, path_, code);
    if (code)
      failure_ = code.message();
    if (failure_.empty())
      return;
    std::filesystem::remove(aside_, code);
    throw RunError("Cannot write '" + path_.string() + "': " + failure_ + ".");
  }

private:
  void note_failure()
  {
    if (!stream_ && failure_.empty())
      failure_ = errno != 0 ? std::strerror(errno) : "the write failed";
  }

  std::filesystem::path path_;
  std::filesystem::path aside_;
  std::ofstream stream_;
  std::string failure_;
};

/// For each file, the ranks whose cells go into it. The first of them writes it.
std::vector<std::vector<int>> share_files(bool has_cells, MPI_Comm communicator)
{
  const std::vector<int> flags = meshing::gather<int>(has_cells ? 1 : 0, communicator);
  const std::size_t n_writers = std::count(flags.begin(), flags.end(), 1);
  std::vector<std::vector<int>> files(std::min<std::size_t>(n_writers, most_pieces));
  for (std::size_t rank = 0, writer = 0; rank < flags.size(); ++rank)
    if (flags[rank] == 1)
      files[writer++ * files.size() / n_writers].push_back(rank);
  return files;
}
} // namespace

std::size_t Samples::points_per_cell() const
{
  return ScalarElement{subdivisions}.most_nodes(all_shapes());
}

void VtuWriter::update_geometry(const Samples &samples, MPI_Comm communicator)
{
  const bool is_new =
      mpi::any(samples.dimension != known_.dimension || samples.simplex != known_.simplex ||
                   samples.subdivisions != known_.subdivisions || samples.points != known_.points ||
                   samples.regions != known_.regions ||
                   samples.in_full_precision != known_.in_full_precision,
               communicator);
  if (is_new)
    double_points_ = mpi::any(meshing::needs_double_points(samples), communicator);
  mpi::collectively(communicator,
                    [&]
                    {
                      if (is_new)
                        first_in_place_ = meshing::join_by_place(samples);
                      auto first = meshing::part_by_values(samples, first_in_place_);
                      if (is_new || first != first_alike_)
                        geometry_ = meshing::vtu_geometry(samples, first, double_points_);
                      first_alike_ = std::move(first);
                    });
  if (is_new)
    known_ = {samples.dimension, samples.simplex,          samples.subdivisions, samples.points, {},
              samples.regions,   samples.in_full_precision};
}

std::filesystem::path VtuWriter::write(const Samples &samples, double time,
                                       const std::filesystem::path &stem, MPI_Comm communicator)
{
  const int rank = mpi::rank(communicator);
  const bool alone = mpi::n_ranks(communicator) == 1;
  const auto path_of = [&](std::size_t file)
  { return std::filesystem::path(stem) += alone ? ".vtu" : "." + std::to_string(file) + ".vtu"; };

  const auto files = share_files(alone || !samples.points.empty(), communicator);
  const auto mine = std::find_if(files.begin(), files.end(),
                                 [&](const std::vector<int> &ranks)
                                 { return std::binary_search(ranks.begin(), ranks.end(), rank); });
  const bool writes = mine != files.end() && mine->front() == rank;

  update_geometry(samples, communicator);
  std::string piece;
  mpi::collectively(communicator,
                    [&]
                    {
                      if (mine != files.end())
                        piece = geometry_ + meshing::vtu_quantities(samples, first_alike_);
                      if (piece.size() > std::numeric_limits<int>::max())
                        throw RunError("One rank's share of '" + stem.string() +
                                       "' is over 2 GB. Use more ranks.");
                    });
  const std::vector<int> sizes = meshing::gather<int>(piece.size(), communicator);

  constexpr int tag = 7301;
  std::optional<WholeFile> file;
  if (writes)
  {
    file.emplace(path_of(mine - files.begin()));
    file->write(meshing::vtu_header(time, samples));
    for (const int source : *mine)
    {
      piece.resize(sizes[source]);
      if (source != rank)
        MPI_Recv(piece.data(), sizes[source], MPI_CHAR, source, tag, communicator,
                 MPI_STATUS_IGNORE);
      file->write(piece);
    }
    file->write(meshing::vtu_footer);
  }
  else if (mine != files.end())
    MPI_Send(piece.data(), sizes[rank], MPI_CHAR, mine->front(), tag, communicator);
  mpi::collectively(communicator,
                    [&]
                    {
                      if (file)
                        file->finish();
                    });
  if (alone)
    return path_of(0);

  std::filesystem::path record = stem.string() + ".pvtu";
  mpi::collectively(communicator,
                    [&]
                    {
                      if (rank != 0)
                        return;
                      std::vector<std::string> names(files.size());
                      for (std::size_t i = 0; i < names.size(); ++i)
                        names[i] = path_of(i).filename();
                      WholeFile index(record);
                      index.write(meshing::pvtu_record(samples, double_points_, names));
                      index.finish();
                    });
  return record;
}
} // namespace stepwell::fem
