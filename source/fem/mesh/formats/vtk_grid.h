#pragma once

#include "fem/mesh/formats/formats.h"

// What VTK's legacy and XML files have in common.
namespace stepwell::meshing
{
/// How the numbers of an array are stored.
struct NumberType
{
  int bytes;
  /// 'i' for signed, 'u' for unsigned, 'f' for floating point.
  char kind;
};

std::vector<double> binary_numbers(std::string_view bytes, NumberType type, bool big_endian);
/// The first @p count bits, the highest of each byte first.
std::vector<double> unpacked_bits(std::string_view bytes, std::size_t count);
/// They may be NaN or infinite.
std::vector<double> text_numbers(Scanner &text, std::size_t count);
/// @throws InputError unless @p number is a whole one from 0 to 2^32 - 1.
std::size_t to_count(double number);

/// VTK's numbers for the cells of a polygonal data set, in the order in which it counts them.
inline constexpr int vtk_polygonal_types[] = {2, 4, 7, 6};

struct VtkPiece
{
  struct Cells
  {
    /// For each cell, where its points end in `connectivity`.
    std::vector<double> ends;
    std::vector<double> connectivity;
    std::vector<double> types;
  };
  using Extent = std::array<std::size_t, 3>;

  /// [point][direction]
  std::vector<double> points;
  std::vector<Cells> blocks;
  /// By point, or by cell through all blocks.
  std::vector<DataArray> arrays;

  std::size_t n_cells() const;
  /// Adds the cells between a structured grid's points, of which it has @p n a direction.
  void add_lattice_cells(const Extent &n, const Reading &reading);
  void set_lattice_points(const std::array<std::vector<double>, 3> &axes);
};

/// Puts pieces together.
class VtkGrid
{
public:
  explicit VtkGrid(const Reading &reading) : reading_(reading) {}

  /// Whether add() has a use for such an array.
  bool needs(const std::string &name, bool on_cells) const;
  void add(VtkPiece piece);
  /// One of the data set's own arrays, which has a single value.
  void add_constant(const std::string &name, double value);
  void warn(const std::string &message) { fields_.mesh.warnings.push_back(message); }

  /// @p time is that which a series gives the data set.
  FileFields finish(std::optional<double> time = {});

private:
  void add_cell(int code, std::int64_t tag, std::vector<std::uint32_t> &nodes);
  void add_array(const DataArray &array, std::size_t start,
                 const std::vector<std::uint32_t> &cells);
  void make_sets();

  const Reading &reading_;
  FileFields fields_;
  std::map<double, std::string> region_names_;
  std::size_t n_cells_ = 0;
  int n_pieces_ = 0;
  /// Of the lattice along which Stepwell has cut its cells; 0 for a file of others.
  int subdivisions_ = 0;
};
} // namespace stepwell::meshing
