#include "fem/io/vtu_text.h"

#include "fem/mesh/formats/vtk_pattern.h"
#include "support/text.h"

#include <zlib.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <new>

namespace stepwell::meshing
{
namespace
{
using Bytes = std::span<const unsigned char>;

template <typename Number>
Bytes bytes_of(const std::vector<Number> &numbers)
{
  return {reinterpret_cast<const unsigned char *>(numbers.data()), numbers.size() * sizeof(Number)};
}

void append_base64(Bytes bytes, std::string &text)
{
  const char *const digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const std::size_t start = text.size();
  text.resize(start + (bytes.size() + 2) / 3 * 4);
  char *out = &text[start];
  const auto at = [&](std::size_t i) { return i < bytes.size() ? bytes[i] : 0; };
  for (std::size_t i = 0; i < bytes.size(); i += 3)
  {
    const int group = at(i) << 16 | at(i + 1) << 8 | at(i + 2);
    for (int shift = 18; shift >= 0; shift -= 6)
      *out++ = digits[group >> shift & 63];
  }
  const std::size_t padding = (3 - bytes.size() % 3) % 3;
  std::fill_n(out - padding, padding, '=');
}

/// VTK's header gives the number of blocks, their size, that of the last, and their packed sizes.
void append_array(const std::string &attributes, Bytes bytes, std::string &text)
{
  constexpr std::uint32_t block_size = 1 << 20;
  std::vector<std::uint32_t> header{0, block_size, 0};
  std::vector<unsigned char> packed;
  for (std::size_t start = 0; start < bytes.size(); start += block_size)
  {
    ++header[0];
    header[2] = std::min<std::size_t>(block_size, bytes.size() - start);
    const std::size_t end = packed.size();
    uLongf size = compressBound(header[2]);
    packed.resize(end + size);
    if (compress2(&packed[end], &size, &bytes[start], header[2], Z_BEST_SPEED) != Z_OK)
      throw std::bad_alloc();
    packed.resize(end + size);
    header.push_back(size);
  }
  text += "<DataArray " + attributes + " format=\"binary\">\n";
  append_base64(bytes_of(header), text);
  append_base64(packed, text);
  text += "\n</DataArray>\n";
}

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

std::string start_of_file(const std::string &type)
{
  return "<?xml version=\"1.0\"?>\n<VTKFile type=\"" + type +
         "\" version=\"0.1\" byte_order=\"LittleEndian\" compressor=\"vtkZLibDataCompressor\">\n<" +
         type + ">\n";
}

std::string attributes_of(const fem::Samples::Quantity &quantity, bool is_double)
{
  const char *const widths[] = {"", " NumberOfComponents=\"3\"", " NumberOfComponents=\"9\""};
  return (is_double ? R"(type="Float64" Name=")" : R"(type="Float32" Name=")") +
         escaped(quantity.name) + "\"" + widths[quantity.rank];
}

std::string attributes_of_points(bool double_points)
{
  return double_points ? R"(type="Float64" NumberOfComponents="3")"
                       : R"(type="Float32" NumberOfComponents="3")";
}

const std::string attributes_of_regions = R"(type="Int32" Name="region")";

/// The values of the samples that are points of the frame. VTK's vectors and matrices have three
/// entries a direction.
template <typename Number>
std::vector<Number> padded(const std::vector<double> &values, int rank, int dimension,
                           const std::vector<std::uint32_t> &first)
{
  const int rows = rank == 2 ? dimension : 1, columns = rank > 0 ? dimension : 1;
  std::vector<Number> result;
  for (std::size_t sample = 0; sample < first.size(); ++sample)
    for (int i = 0; first[sample] == sample && i < (rank == 2 ? 3 : 1); ++i)
      for (int j = 0; j < (rank > 0 ? 3 : 1); ++j)
        result.push_back(static_cast<Number>(
            i < rows && j < columns ? values[(sample * rows + i) * columns + j] : 0));
  return result;
}
} // namespace

std::string vtu_header(double time, const fem::Samples &samples)
{
  std::string text = start_of_file("UnstructuredGrid") + "<FieldData>\n";
  const auto add = [&](const std::string &type, const std::string &name, const std::string &value)
  {
    text += "<DataArray type=\"" + type + "\" Name=\"" + escaped(name) +
            R"(" NumberOfTuples="1" format="ascii">)" + value + "</DataArray>\n";
  };
  add("Float64", "TimeValue", exact_text(time));
  add("Int32", "Subdivisions", std::to_string(samples.subdivisions));
  for (const auto &[name, number] : samples.regions.names)
    add("Int32", "region " + name, std::to_string(number));
  return text + "</FieldData>\n";
}

const char *const vtu_footer = "</UnstructuredGrid>\n</VTKFile>\n";

bool needs_double_points(const fem::Samples &samples)
{
  if (samples.in_full_precision)
    return true;
  const std::size_t dimension = samples.dimension;
  const std::size_t stride = samples.points_per_cell() * dimension;
  for (std::size_t start = 0; start < samples.points.size(); start += stride)
    for (std::size_t d = 0; d < dimension; ++d)
    {
      const double first = samples.points[start + d];
      double extent = 0;
      for (std::size_t i = d; i < stride; i += dimension)
        extent = std::max(extent, std::abs(samples.points[start + i] - first));
      if (extent < 1e-4 * std::abs(first))
        return true;
    }
  return false;
}

std::string vtu_geometry(const fem::Samples &samples, const std::vector<std::uint32_t> &first,
                         bool double_points)
{
  std::int32_t n_points = 0;
  std::vector<std::int32_t> point_of(first.size());
  for (std::size_t sample = 0; sample < first.size(); ++sample)
    point_of[sample] = first[sample] == sample ? n_points++ : point_of[first[sample]];

  std::vector<Pattern> patterns;
  for (const CellShape shape : samples.all_shapes())
    patterns.push_back(make_pattern(shape, samples.subdivisions));
  std::vector<std::int32_t> connectivity, ends, regions;
  std::vector<std::uint8_t> types;
  for (std::size_t cell = 0, step = samples.points_per_cell(); cell * step < first.size(); ++cell)
    for (const Pattern &pattern = patterns[patterns.size() > 1 ? samples.shape_numbers[cell] : 0];
         const std::int32_t point : pattern.points)
    {
      connectivity.push_back(point_of[cell * step + point]);
      if (connectivity.size() - (ends.empty() ? 0 : ends.back()) < pattern.points_per_part)
        continue;
      ends.push_back(static_cast<std::int32_t>(connectivity.size()));
      types.push_back(pattern.type);
      if (!samples.regions.names.empty())
        regions.push_back(samples.regions.of_cells[cell]);
    }

  std::string text = "<Piece NumberOfPoints=\"" + std::to_string(n_points) + "\" NumberOfCells=\"" +
                     std::to_string(ends.size()) + "\">\n<Points>\n";
  append_array(attributes_of_points(double_points),
               double_points ? bytes_of(padded<double>(samples.points, 1, samples.dimension, first))
                             : bytes_of(padded<float>(samples.points, 1, samples.dimension, first)),
               text);
  text += "</Points>\n<Cells>\n";
  append_array(R"(type="Int32" Name="connectivity")", bytes_of(connectivity), text);
  append_array(R"(type="Int32" Name="offsets")", bytes_of(ends), text);
  append_array(R"(type="UInt8" Name="types")", bytes_of(types), text);
  text += "</Cells>\n";
  if (samples.regions.names.empty())
    return text;

  text += "<CellData>\n";
  append_array(attributes_of_regions, bytes_of(regions), text);
  return text + "</CellData>\n";
}

std::string vtu_quantities(const fem::Samples &samples, const std::vector<std::uint32_t> &first)
{
  std::string text = "<PointData>\n";
  for (const fem::Samples::Quantity &quantity : samples.quantities)
  {
    const int dimension = quantity.in_space ? 3 : samples.dimension;
    append_array(attributes_of(quantity, samples.in_full_precision),
                 samples.in_full_precision
                     ? bytes_of(padded<double>(quantity.values, quantity.rank, dimension, first))
                     : bytes_of(padded<float>(quantity.values, quantity.rank, dimension, first)),
                 text);
  }
  text += "</PointData>\n</Piece>\n";
  return text;
}

std::string pvtu_record(const fem::Samples &samples, bool double_points,
                        const std::vector<std::string> &files)
{
  std::string text = start_of_file("PUnstructuredGrid") + "<PPointData>\n";
  for (const fem::Samples::Quantity &quantity : samples.quantities)
    text += "<PDataArray " + attributes_of(quantity, samples.in_full_precision) + "/>\n";
  text += "</PPointData>\n";
  if (!samples.regions.names.empty())
    text += "<PCellData>\n<PDataArray " + attributes_of_regions + "/>\n</PCellData>\n";
  text += "<PPoints>\n<PDataArray " + attributes_of_points(double_points) + "/>\n</PPoints>\n";
  for (const std::string &file : files)
    text += "<Piece Source=\"" + escaped(file) + "\"/>\n";
  return text + "</PUnstructuredGrid>\n</VTKFile>\n";
}
} // namespace stepwell::meshing
