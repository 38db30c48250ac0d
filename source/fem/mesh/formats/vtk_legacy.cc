#include "fem/mesh/formats/vtk_grid.h"
#include "support/text.h"
#include "support/text_file.h"

#include <stepwell/error.h>

#include <algorithm>
#include <charconv>

namespace stepwell::meshing
{
namespace
{
/// A name has "%20" for a space.
std::string unescaped(std::string_view word)
{
  std::string name;
  for (std::size_t i = 0; i < word.size(); ++i)
    if (unsigned char code = 0;
        word[i] == '%' && i + 2 < word.size() &&
        std::from_chars(&word[i + 1], word.data() + i + 3, code, 16).ptr == word.data() + i + 3)
    {
      name += static_cast<char>(code);
      i += 2;
    }
    else
      name += word[i];
  return name;
}

class LegacyReader
{
public:
  LegacyReader(Scanner &file, const Reading &reading)
      : file_(file), reading_(reading), grid_(reading)
  {
  }

  FileFields read()
  {
    file_.line();
    if (const std::string title = lower_case(trimmed(file_.line()));
        title == "binary" || title == "ascii")
      set_encoding(title);
    while (file_.peek() != '\0')
    {
      const std::string keyword = lower_case(file_.word());
      if (n_tuples_ && !reading_.with_data && !piece_.blocks.empty())
      {
        // The mesh is whole, whatever is wrong with its data.
        try
        {
          read_section(keyword);
        }
        catch (const InputError &error)
        {
          grid_.warn(std::string("The arrays from here on are not read: ") + error.what());
          break;
        }
      }
      else
        read_section(keyword);
    }
    complete_geometry();
    grid_.add(std::move(piece_));
    return grid_.finish();
  }

private:
  void set_encoding(const std::string &word)
  {
    if (word == "binary")
      file_.set_binary(/*big_endian=*/true);
  }

  void read_section(const std::string &keyword)
  {
    if (keyword.starts_with('#'))
      file_.line();
    else if (keyword == "ascii" || keyword == "binary")
      set_encoding(keyword);
    else if (keyword == "dataset")
      kind_ = lower_case(file_.word());
    else if (keyword == "metadata")
      skip_metadata();
    else if (keyword == "field")
      read_field();
    else if (keyword == "point_data" || keyword == "cell_data")
    {
      on_cells_ = keyword == "cell_data";
      n_tuples_ = count();
    }
    else if (!read_geometry(keyword) && !(n_tuples_ && read_attribute(keyword)))
      file_.fail("Expected a keyword of VTK, but found " + excerpt(keyword) +
                 ". The count of the section before it may be too small.");
  }

  bool read_geometry(const std::string &keyword)
  {
    static const std::vector<std::string> polygonal{"vertices", "lines", "polygons",
                                                    "triangle_strips"};
    if (keyword == "points")
      piece_.points = typed_numbers(3 * count());
    else if (keyword == "cells")
      read_cells(block(0));
    else if (keyword == "cell_types")
      block(0).types = numbers(count(), "int");
    else if (const auto found = std::ranges::find(polygonal, keyword); found != polygonal.end())
    {
      VtkPiece::Cells &cells = block(found - polygonal.begin());
      read_cells(cells);
      cells.types.assign(cells.ends.size(), vtk_polygonal_types[found - polygonal.begin()]);
    }
    else if (keyword == "dimensions")
      extent_ = {count(), count(), count()};
    else if (keyword == "origin")
      origin_ = {file_.real(), file_.real(), file_.real()};
    else if (keyword == "spacing" || keyword == "aspect_ratio")
      spacing_ = {file_.real(), file_.real(), file_.real()};
    else if (keyword.substr(1) == "_coordinates" && keyword[0] >= 'x' && keyword[0] <= 'z')
      axes_[keyword[0] - 'x'] = typed_numbers(count());
    else
      return false;
    return true;
  }

  VtkPiece::Cells &block(std::size_t i)
  {
    piece_.blocks.resize(std::size(vtk_polygonal_types));
    return piece_.blocks[i];
  }

  void read_cells(VtkPiece::Cells &cells)
  {
    const std::size_t n = count(), size = count();
    cells.ends.clear();
    cells.connectivity.clear();
    if (next_is("offsets"))
    {
      cells.ends = typed_numbers(n);
      cells.ends.erase(cells.ends.begin(), cells.ends.begin() + std::min<std::size_t>(n, 1));
      if (next_is("metadata"))
        skip_metadata();
      file_.expect("CONNECTIVITY");
      cells.connectivity = typed_numbers(size);
      return;
    }
    if (file_.is_binary())
      file_.line();
    while (cells.ends.size() < n)
    {
      for (std::int64_t i = file_.count_value(Scanner::int32); i > 0; --i)
        cells.connectivity.push_back(file_.whole_value(Scanner::int32));
      cells.ends.push_back(cells.connectivity.size());
    }
  }

  void complete_geometry()
  {
    const bool is_image = kind_ == "structured_points";
    if (kind_ == "unstructured_grid" || kind_ == "polydata")
      return;
    if (!is_image && kind_ != "structured_grid" && kind_ != "rectilinear_grid")
      throw InputError("The file has no DATASET of a known kind. Save it as an unstructured grid.");
    piece_.add_lattice_cells(extent_, reading_);
    for (int d = 0; d < 3 && kind_ != "structured_grid"; ++d)
    {
      for (std::size_t i = 0; is_image && i < extent_[d]; ++i)
        axes_[d].push_back(origin_[d] + i * spacing_[d]);
      if (axes_[d].size() != extent_[d])
        throw InputError("The counts of the coordinates differ from the DIMENSIONS.");
    }
    if (kind_ != "structured_grid")
      piece_.set_lattice_points(axes_);
  }

  bool read_attribute(const std::string &keyword)
  {
    static const std::map<std::string, std::size_t> widths{{"scalars", 1},
                                                           {"vectors", 3},
                                                           {"normals", 3},
                                                           {"tensors", 9},
                                                           {"tensors6", 6},
                                                           {"global_ids", 1},
                                                           {"pedigree_ids", 1},
                                                           {"edge_flags", 1},
                                                           {"color_scalars", 0},
                                                           {"lookup_table", 0},
                                                           {"texture_coordinates", 0}};
    if (!widths.contains(keyword))
      return false;
    const std::string name = unescaped(file_.word());
    std::size_t width = widths.at(keyword) > 0 ? widths.at(keyword) : count();
    if (keyword == "lookup_table" || keyword == "color_scalars")
    {
      numbers(width * (keyword == "lookup_table" ? 4 : *n_tuples_), "unsigned_char");
      return true;
    }
    const std::string type = lower_case(file_.word());
    if (keyword == "scalars" && !file_.at_end_of_line())
      width = count();
    if (keyword == "scalars" && next_is("lookup_table"))
      file_.word();
    read_array(name, width, *n_tuples_, type);
    return true;
  }

  void read_field()
  {
    file_.word();
    for (std::size_t n = count(); n > 0; --n)
    {
      if (next_is("metadata"))
        skip_metadata();
      const std::string name = unescaped(file_.word());
      if (name == "NULL_ARRAY")
        continue;
      const std::size_t width = count(), n_tuples = count();
      read_array(name, width, n_tuples, lower_case(file_.word()));
    }
  }

  void read_array(const std::string &name, std::size_t width, std::size_t n_tuples,
                  const std::string &type)
  {
    const std::size_t n = to_count(1. * width * n_tuples);
    if (type == "string" || type == "utf8_string")
      return skip_strings(n);
    std::vector<double> values = numbers(n, type);
    if (!n_tuples_ && n == 1)
      grid_.add_constant(name, values[0]);
    else if (n > 0 && n_tuples == n_tuples_ && grid_.needs(name, on_cells_))
      piece_.arrays.push_back({name, on_cells_, static_cast<int>(width), std::move(values)});
  }

  /// In a binary file the first two bits of a string say how many bytes its length has.
  void skip_strings(std::size_t n)
  {
    for (file_.line(); n > 0 && !file_.at_end(); --n)
      if (file_.is_binary())
      {
        const auto first = static_cast<unsigned char>(file_.take(1)[0]);
        std::uint64_t length = first & 63;
        for (const char byte : file_.take((8 >> (first >> 6)) - 1))
          length = length << 8 | static_cast<unsigned char>(byte);
        file_.take(length);
      }
      else
        file_.line();
  }

  void skip_metadata()
  {
    file_.line();
    while (!trimmed(file_.line()).empty())
      ;
  }

  /// Moves past the next word if it is that.
  bool next_is(std::string_view keyword)
  {
    Scanner ahead = file_;
    if (ahead.peek() == '\0' || lower_case(ahead.word()) != keyword)
      return false;
    file_ = ahead;
    return true;
  }

  std::size_t count() { return to_count(file_.count()); }

  /// Reads the name of a type, and then the numbers.
  std::vector<double> typed_numbers(std::size_t n) { return numbers(n, lower_case(file_.word())); }

  std::vector<double> numbers(std::size_t n, const std::string &type)
  {
    static const std::map<std::string, NumberType> types{
        {"float", {4, 'f'}},          {"double", {8, 'f'}},        {"char", {1, 'i'}},
        {"signed_char", {1, 'i'}},    {"unsigned_char", {1, 'u'}}, {"short", {2, 'i'}},
        {"unsigned_short", {2, 'u'}}, {"int", {4, 'i'}},           {"unsigned_int", {4, 'u'}},
        {"long", {8, 'i'}},           {"unsigned_long", {8, 'u'}}, {"vtkidtype", {4, 'i'}},
        {"vtktypeint8", {1, 'i'}},    {"vtktypeuint8", {1, 'u'}},  {"vtktypeint16", {2, 'i'}},
        {"vtktypeuint16", {2, 'u'}},  {"vtktypeint32", {4, 'i'}},  {"vtktypeuint32", {4, 'u'}},
        {"vtktypeint64", {8, 'i'}},   {"vtktypeuint64", {8, 'u'}}};
    if (!file_.is_binary())
      return text_numbers(file_, n);
    if (type != "bit" && !types.contains(type))
      file_.fail("Data of the type " + excerpt(type) +
                 " cannot be read. Save them as int or double.");
    file_.line();
    if (type == "bit")
      return unpacked_bits(file_.take((n + 7) / 8), n);
    return binary_numbers(file_.take(n * types.at(type).bytes), types.at(type),
                          /*big_endian=*/true);
  }

  Scanner &file_;
  const Reading &reading_;
  VtkGrid grid_;
  VtkPiece piece_;
  std::string kind_;

  VtkPiece::Extent extent_{};
  Point origin_{}, spacing_{1, 1, 1};
  std::array<std::vector<double>, 3> axes_;

  /// Of the POINT_DATA or CELL_DATA that have begun.
  std::optional<std::size_t> n_tuples_;
  bool on_cells_ = false;
};
} // namespace

FileFields read_legacy_vtk(Scanner &file, const Reading &reading)
{
  return LegacyReader(file, reading).read();
}
} // namespace stepwell::meshing
