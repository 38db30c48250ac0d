#include "fem/dofs/forest_discretization.h"
#include "fem/io/fields_header.h"
#include "fem/io/saved_fields.h"
#include "fem/mesh/forest/exchange.h"

#include <bit>

namespace stepwell::fem
{
namespace
{
using namespace meshing;

struct Share
{
  std::vector<Word> records;
  std::vector<Word> values;
};

/// Each unknown is stored once, by the first of its owner's cells that touches it.
Share own_share(const ForestDiscretization &space, const std::vector<const Vector *> &vectors)
{
  const std::size_t record_size = FieldsHeader::record_size(space.nodes_per_cell());
  std::vector<bool> stored(space.component_of_entries().size());
  Share share{std::vector<Word>(space.n_cells() * record_size)};
  share.values.reserve(stored.size() * vectors.size());
  for (std::size_t cell = 0; cell < space.n_cells(); ++cell)
  {
    Word *const record = &share.records[cell * record_size];
    const CellKey &key = space.forest().keys()[cell];
    record[0] = static_cast<Word>(key.level) << 32 | key.coarse;
    record[1] = key.path;
    const std::vector<std::uint32_t> entries = space.entries_of_cell(cell);
    for (std::size_t i = 0; i < entries.size(); ++i)
      if (entries[i] < stored.size() && !stored[entries[i]])
      {
        stored[entries[i]] = true;
        record[2 + i / 64] |= Word{1} << i % 64;
        for (const Vector *vector : vectors)
          share.values.push_back(std::bit_cast<Word>(vector->local()[entries[i]]));
      }
  }
  return share;
}
} // namespace

void save_fields(const std::filesystem::path &directory, const Discretization &discretization,
                 const std::vector<const Vector *> &vectors)
{
  const ForestDiscretization &space = ForestDiscretization::of(discretization);
  const MPI_Comm communicator = space.mesh().communicator();
  const int rank = mpi::rank(communicator);
  for (const Vector *vector : vectors)
    space.require_layout(*vector);
  FieldsHeader header{.fingerprint = fingerprint(space.mesh()),
                      .refinements = static_cast<Word>(space.mesh().data()->refinements),
                      .n_cells = space.mesh().n_cells(),
                      .n_unknowns = space.n_unknowns(),
                      .n_vectors = vectors.size(),
                      .degrees = codes_of(space.elements())};

  WordFile file(directory / FieldsHeader::file_name, WordFile::Mode::write, communicator);
  const Share share = own_share(space, vectors);
  Word section = header.words().size();
  for (const std::vector<Word> *words : {&share.records, &share.values})
  {
    const std::vector<Word> starts = starts_of_shares(words->size(), communicator);
    file.write(section + starts[rank], *words);
    header.body_checksum += checksum(*words, section + starts[rank]);
    section += starts.back();
  }
  MPI_Allreduce(MPI_IN_PLACE, &header.body_checksum, 1, MPI_UINT64_T, MPI_SUM, communicator);
  file.write(0, rank == 0 ? header.words() : std::vector<Word>());
  file.sync();
}
} // namespace stepwell::fem
