#include "algebra/ghosts.h"
#include "fem/dofs/forest_discretization.h"
#include "fem/io/fields_header.h"
#include "fem/io/saved_fields.h"
#include "fem/mesh/forest/exchange.h"
#include "fem/remeshing/cell_records.h"
#include "support/text.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace stepwell::fem
{
namespace
{
using namespace meshing;

std::string listed(const std::vector<int> &numbers)
{
  std::vector<std::string> words(numbers.size());
  std::transform(numbers.begin(), numbers.end(), words.begin(),
                 [](int number) { return std::to_string(number); });
  return join(words);
}

void require_same_problem(const FieldsHeader &header, const Mesh &mesh,
                          const std::vector<int> &degrees, const Location &where)
{
  if (const Word refinements = mesh.data()->refinements; header.refinements != refinements)
    throw InputError("It was saved with 'refinements' = " + std::to_string(header.refinements) +
                         ", not " + std::to_string(refinements) + ".",
                     where);
  if (header.fingerprint != fingerprint(mesh))
    throw InputError("It was saved on another mesh: the cells, their coordinates or the periodic "
                     "sides differ.",
                     where);
  if (header.degrees != degrees)
    throw InputError("It was saved with components of the degrees " + listed(header.degrees) +
                         ", not " + listed(degrees) + ".",
                     where);
}

/// Reads one stretch of the cells on each rank.
class BodyReader
{
public:
  BodyReader(const WordFile &file, const FieldsHeader &header, const Forest &forest,
             const ScalarElements &elements)
      : file_(file), header_(header), forest_(forest), communicator_(forest.communicator())
  {
    for (const ScalarElement &element : elements)
      n_nodes_ += element.most_nodes(forest.coarse().shapes());
    record_size_ = FieldsHeader::record_size(n_nodes_);
  }

  /// [cell][node][vector], with zeros for the nodes that another cell stores.
  CellRecords read() const
  {
    const Word rank = mpi::rank(communicator_);
    const Word n_ranks = mpi::n_ranks(communicator_);
    const Word records_start = header_.words().size();
    if (records_start + 1.0 * header_.n_cells * record_size_ +
            1.0 * header_.n_unknowns * header_.n_vectors !=
        1.0 * file_.size())
      file_.fail("it does not have the length that its header gives");

    const Word first = header_.n_cells * rank / n_ranks;
    const Word count = header_.n_cells * (rank + 1) / n_ranks - first;
    const Word records_place = records_start + first * record_size_;
    const std::vector<Word> records = file_.read(records_place, count * record_size_);
    Word n_stored = 0;
    for (std::size_t cell = 0; cell < count; ++cell)
      for (std::size_t node = 0; node < n_nodes_; ++node)
        n_stored += stores(records, cell, node) ? 1 : 0;
    const std::vector<Word> starts = starts_of_shares(n_stored, communicator_);
    if (starts.back() != header_.n_unknowns || header_.n_unknowns == 0)
      file_.fail("its list of cells is damaged");

    const Word values_place =
        records_start + header_.n_cells * record_size_ + starts[rank] * header_.n_vectors;
    const std::vector<Word> values = file_.read(values_place, n_stored * header_.n_vectors);
    Word sum = checksum(records, records_place) + checksum(values, values_place);
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, communicator_);
    if (sum != header_.body_checksum)
      file_.fail("its checksum is wrong");

    CellRecords result = unpack(records, values);
    check_keys(result.keys);
    return result;
  }

private:
  bool stores(const std::vector<Word> &records, std::size_t cell, std::size_t node) const
  {
    return (records[cell * record_size_ + 2 + node / 64] >> node % 64 & 1) != 0;
  }

  CellRecords unpack(const std::vector<Word> &records, const std::vector<Word> &values) const
  {
    CellRecords result{.width = n_nodes_ * header_.n_vectors};
    auto value = values.begin();
    for (std::size_t cell = 0; cell < records.size() / record_size_; ++cell)
    {
      const Word *const record = &records[cell * record_size_];
      result.keys.push_back({static_cast<std::uint32_t>(record[0]),
                             static_cast<std::int32_t>(record[0] >> 32), record[1]});
      for (std::size_t node = 0; node < n_nodes_; ++node)
        for (Word v = 0; v < header_.n_vectors; ++v)
          result.values.push_back(stores(records, cell, node) ? std::bit_cast<double>(*value++)
                                                              : 0);
    }
    return result;
  }

  /// The cells must exist, and be as large together as the coarse mesh.
  void check_keys(const std::vector<CellKey> &keys) const
  {
    const CoarseMesh &base = *forest_.base();
    const auto own = static_cast<double>(base.n_cells());
    const double n_roots = base.is_structured() ? own : mpi::sum(own, communicator_);
    // Other meshes do not adapt, and the numbers of their cells may have gaps.
    const bool adapts = base.suits_p4est() || base.shape.simplex;
    const int bits = forest_.bits_a_step(),
              deepest =
                  adapts ? deepest_level(forest_.dimension()) * forest_.dimension() / bits : 0;
    double volume = 0;
    for (const CellKey &key : keys)
    {
      const bool exists = (key.coarse < n_roots || !adapts) && key.level >= base.hidden_levels &&
                          key.level <= deepest && key.path >> key.level * bits == 0;
      volume += exists ? std::ldexp(1.0, -key.level * bits) : NAN;
    }
    if (!(std::abs(mpi::sum(volume, communicator_) / n_roots - 1) < 1e-6))
      file_.fail("its cells do not cover the mesh");
  }

  const WordFile &file_;
  const FieldsHeader &header_;
  const Forest &forest_;
  MPI_Comm communicator_;
  std::size_t n_nodes_ = 0;
  std::size_t record_size_ = 0;
};

/// The mesh itself, if neither it nor the saved one has been adapted.
Mesh with_cells(const Mesh &mesh, const std::vector<CellKey> &cells)
{
  const MeshData &data = *mesh.data();
  const auto is_adapted = [&](const std::vector<CellKey> &keys)
  {
    return std::any_of(keys.begin(), keys.end(),
                       [&](const CellKey &key) { return key.level != data.first_level(); });
  };
  if (mpi::any(is_adapted(cells) || is_adapted(data.forest->keys()), mesh.communicator()))
    return with_forest(mesh, grow_forest(*data.forest, cells));
  return mesh;
}
} // namespace

LoadedFields load_fields(const std::filesystem::path &directory, const Mesh &mesh,
                         const ScalarElements &elements)
{
  const Location where{directory / FieldsHeader::file_name};
  const WordFile file(where.file, WordFile::Mode::read, mesh.communicator());
  const FieldsHeader header = FieldsHeader::read(file, where);
  require_same_problem(header, mesh, codes_of(elements), where);
  CellRecords records = BodyReader(file, header, *mesh.data()->forest, elements).read();

  LoadedFields loaded{Discretization::with_elements(with_cells(mesh, records.keys), elements)};
  const ForestDiscretization &space = ForestDiscretization::of(*loaded.discretization);
  loaded.vectors.assign(header.n_vectors, space.make_vector());
  std::vector<std::span<double>> outputs(header.n_vectors);
  std::transform(loaded.vectors.begin(), loaded.vectors.end(), outputs.begin(),
                 algebra::with_ghosts);

  // Each unknown comes once and zeros otherwise, so the sums are exact.
  std::vector<int> matches(space.n_cells());
  visit_overlaps(std::move(records), space.forest(),
                 [&](std::size_t cell, const CellKey &key, std::span<const double> values)
                 {
                   matches[cell] += key == space.forest().keys()[cell] ? 1 : 2;
                   auto value = values.begin();
                   for (const std::uint32_t entry : space.entries_of_cell(cell))
                     for (const std::span<double> output : outputs)
                       output[entry] += *value++;
                 });
  const bool differs = std::any_of(matches.begin(), matches.end(), [](int n) { return n != 1; });
  if (mpi::any(differs, mesh.communicator()) || space.n_unknowns() != header.n_unknowns)
    file.fail("its cells do not form a mesh");
  for (Vector &vector : loaded.vectors)
    algebra::export_ghosts(vector);
  return loaded;
}
} // namespace stepwell::fem
