#include "fem/mesh/vtu_text.h"

#include "fem/mesh/cell_shape.h"

#include <deal.II/base/data_out_base.h>

#include <sstream>

namespace stepwell::meshing
{
namespace
{
namespace output = dealii::DataOutBase;
namespace kinds = dealii::DataComponentInterpretation;

/// For an XML attribute, which cannot hold control characters at all.
std::string escaped(const std::string &text)
{
  std::string result;
  for (const char c : text)
    if (std::string_view("&<>\"'").find(c) != std::string_view::npos)
      result += "&#" + std::to_string(static_cast<int>(c)) + ";";
    else
      result += static_cast<unsigned char>(c) < ' ' ? ' ' : c;
  return result;
}

int n_entries(const fem::Samples::Quantity &quantity, int dimension)
{
  return (quantity.rank > 0 ? dimension : 1) * (quantity.rank > 1 ? dimension : 1);
}

/// The quantities as rows of a patch's table.
struct Rows
{
  std::vector<std::string> names;
  std::vector<std::tuple<unsigned, unsigned, std::string, kinds::DataComponentInterpretation>>
      ranges;

  explicit Rows(const fem::Samples &samples)
  {
    for (const fem::Samples::Quantity &quantity : samples.quantities)
    {
      const unsigned first = names.size();
      names.insert(names.end(), n_entries(quantity, samples.dimension), escaped(quantity.name));
      if (quantity.rank > 0)
        ranges.emplace_back(first, names.size() - 1, names.back(),
                            quantity.rank == 1 ? kinds::component_is_part_of_vector
                                               : kinds::component_is_part_of_tensor);
    }
  }
};

output::VtkFlags make_flags(std::optional<double> time)
{
  output::VtkFlags flags;
  flags.time = time.value_or(flags.time);
  flags.print_date_and_time = false;
#if DEAL_II_VERSION_GTE(9, 5, 0)
  flags.compression_level = output::CompressionLevel::best_speed;
#else
  flags.compression_level = output::VtkFlags::best_speed;
#endif
  return flags;
}

template <typename Write>
std::string text_of(const Write &write)
{
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(17);
  write(stream);
  return std::move(stream).str();
}

template <int dim>
void write_piece(const fem::Samples &samples, const output::VtkFlags &flags, std::ostream &stream)
{
  const Rows rows(samples);
  const std::size_t n_points = CellShape{dim, samples.simplex}.n_nodes(samples.subdivisions);
  std::vector<output::Patch<dim, dim>> patches(samples.points.size() / (n_points * dim));
  for (std::size_t cell = 0; cell < patches.size(); ++cell)
  {
    output::Patch<dim, dim> &patch = patches[cell];
    patch.patch_index = cell;
    patch.n_subdivisions = samples.subdivisions;
    patch.points_are_available = true;
    patch.reference_cell = samples.simplex ? dealii::ReferenceCells::get_simplex<dim>()
                                           : dealii::ReferenceCells::get_hypercube<dim>();
    patch.data.reinit(rows.names.size() + dim, n_points);
    unsigned row = 0;
    const auto append = [&](const std::vector<double> &values, int width)
    {
      for (int entry = 0; entry < width; ++entry, ++row)
        for (std::size_t point = 0; point < n_points; ++point)
          patch.data(row, point) = values[(cell * n_points + point) * width + entry];
    };
    for (const fem::Samples::Quantity &quantity : samples.quantities)
      append(quantity.values, n_entries(quantity, dim));
    append(samples.points, dim);
  }
  output::write_vtu_main(patches, rows.names, rows.ranges, flags, stream);
}
} // namespace

std::string vtu_header()
{
  return text_of([](std::ostream &stream) { output::write_vtu_header(stream, make_flags({})); });
}

std::string vtu_footer()
{
  return text_of(output::write_vtu_footer);
}

std::string vtu_piece(const fem::Samples &samples, std::optional<double> time)
{
  const auto write =
      std::array{write_piece<1>, write_piece<2>, write_piece<3>}.at(samples.dimension - 1);
  return text_of([&](std::ostream &stream) { write(samples, make_flags(time), stream); });
}

std::string pvtu_record(const fem::Samples &samples, double time,
                        const std::vector<std::string> &files)
{
  const Rows rows(samples);
  std::vector<std::string> names(files.size());
  std::transform(files.begin(), files.end(), names.begin(), escaped);
  return text_of(
      [&](std::ostream &stream)
      { output::write_pvtu_record(stream, names, rows.names, rows.ranges, make_flags(time)); });
}
} // namespace stepwell::meshing
