#include "fem/mesh/formats/vtk_xml_file.h"
#include "support/text_file.h"

#include <stepwell/error.h>

#include <algorithm>

namespace stepwell::meshing
{
namespace
{
/// The numbers of an attribute.
std::vector<double> attribute(pugi::xml_node node, const char *name, std::size_t n,
                              const char *fallback = "")
{
  Scanner text(node.attribute(name).as_string(fallback), "");
  try
  {
    return text_numbers(text, n);
  }
  catch (const InputError &)
  {
    throw InputError("The attribute " + std::string(name) + " of " + excerpt(node.name()) +
                     " must be " + (n == 1 ? "a number." : std::to_string(n) + " numbers."));
  }
}

std::size_t count_of(pugi::xml_node node, const std::string &name, const char *fallback = "0")
{
  return to_count(attribute(node, name.c_str(), 1, fallback)[0]);
}

class PieceReader
{
public:
  PieceReader(const VtkXmlFile &file, pugi::xml_node node) : file_(file), node_(node) {}

  VtkPiece read(const VtkGrid &grid, const Reading &reading)
  {
    const std::string kind = node_.parent().name();
    if (kind == "UnstructuredGrid" || kind == "PolyData")
      read_points(count_of(node_, "NumberOfPoints"));
    else
      read_lattice(kind, reading);
    if (kind == "UnstructuredGrid")
      read_cells("Cells", 0);
    const int *type = vtk_polygonal_types;
    if (kind == "PolyData")
      for (const char *const name : {"Verts", "Lines", "Polys", "Strips"})
        read_cells(name, *type++);

    for (const bool on_cells : {false, true})
      for (const pugi::xml_node array : node_.child(on_cells ? "CellData" : "PointData"))
        if (const std::string name = array.attribute("Name").value();
            VtkXmlFile::holds_numbers(array) && grid.needs(name, on_cells))
        {
          const std::size_t width = width_of(array),
                            n = on_cells ? piece_.n_cells() : piece_.points.size() / 3;
          piece_.arrays.push_back(
              {name, on_cells, static_cast<int>(width), file_.numbers(array, n * width, name)});
        }
    return std::move(piece_);
  }

private:
  static std::size_t width_of(pugi::xml_node array)
  {
    return std::clamp(array.attribute("NumberOfComponents").as_int(), 1, 1 << 20);
  }

  void read_points(std::size_t n)
  {
    const pugi::xml_node array = node_.child("Points").child("DataArray");
    const std::size_t width = width_of(array);
    const std::vector<double> values = file_.numbers(array, n * width, "Points");
    piece_.points.resize(3 * n);
    for (std::size_t i = 0; i < n; ++i)
      std::copy_n(&values[i * width], std::min<std::size_t>(width, 3), &piece_.points[3 * i]);
  }

  /// @p type is 0 if an array gives it.
  void read_cells(const std::string &name, int type)
  {
    const auto numbers = [&](const char *role, std::size_t n) {
      return file_.numbers(node_.child(name.c_str()).find_child_by_attribute("Name", role), n,
                           role);
    };
    const std::size_t n = count_of(node_, "NumberOf" + name);
    VtkPiece::Cells &cells = piece_.blocks.emplace_back();
    cells.ends = numbers("offsets", n);
    cells.connectivity = numbers("connectivity", n > 0 ? to_count(cells.ends.back()) : 0);
    cells.types = type == 0 ? numbers("types", n) : std::vector<double>(n, type);
  }

  void read_lattice(const std::string &kind, const Reading &reading)
  {
    const std::vector<double> extent = attribute(node_, "Extent", 6);
    VtkPiece::Extent n{};
    for (int d = 0; d < 3; ++d)
      n[d] = to_count(extent[2 * d + 1] - extent[2 * d] + 1);
    piece_.add_lattice_cells(n, reading);
    if (kind == "StructuredGrid")
      return read_points(n[0] * n[1] * n[2]);

    const bool is_image = kind == "ImageData";
    const std::vector<double> origin = attribute(node_.parent(), "Origin", 3, "0 0 0"),
                              spacing = attribute(node_.parent(), "Spacing", 3, "1 1 1"),
                              turn = attribute(node_.parent(), "Direction", 9, "1 0 0 0 1 0 0 0 1");
    std::array<std::vector<double>, 3> axes;
    pugi::xml_node array = node_.child("Coordinates").child("DataArray");
    for (int d = 0; d < 3; ++d, array = array.next_sibling("DataArray"))
    {
      axes[d] = file_.numbers(array, is_image ? 0 : n[d], "Coordinates");
      for (std::size_t i = 0; is_image && i < n[d]; ++i)
        axes[d].push_back((extent[2 * d] + i) * spacing[d]);
    }
    piece_.set_lattice_points(axes);
    for (std::size_t i = 0; is_image && i < piece_.points.size(); i += 3)
    {
      const Point point{piece_.points[i], piece_.points[i + 1], piece_.points[i + 2]};
      for (int d = 0; d < 3; ++d)
        piece_.points[i + d] =
            origin[d] + dot({turn[3 * d], turn[3 * d + 1], turn[3 * d + 2]}, point);
    }
  }

  const VtkXmlFile &file_;
  pugi::xml_node node_;
  VtkPiece piece_;
};

class XmlReader
{
public:
  explicit XmlReader(Reading &reading) : reading_(reading), grid_(reading) {}

  FileFields read(std::string bytes, const std::filesystem::path &path)
  {
    add_file(std::move(bytes), path, Level::series);
    return grid_.finish(time_);
  }

private:
  /// A file may name only files of a lower level, so none can loop.
  enum class Level
  {
    pieces,
    parallel,
    series
  };

  void add_file(std::string bytes, const std::filesystem::path &path, Level highest)
  try
  {
    static const std::vector<std::string> kinds{"UnstructuredGrid", "PolyData", "StructuredGrid",
                                                "RectilinearGrid", "ImageData"};
    const VtkXmlFile file(std::move(bytes), reading_);
    const pugi::xml_node data = file.data_set();
    const std::string kind = data.name();
    if (kind == "Collection" && highest == Level::series)
      for (const char *const name : files_of_frame(data))
        add_named_file(path, name, Level::parallel);
    else if (kind[0] == 'P' && std::ranges::count(kinds, kind.substr(1)) > 0 &&
             highest >= Level::parallel)
      for (const pugi::xml_node piece : data.children("Piece"))
        add_named_file(path, piece.attribute("Source").value(), Level::pieces);
    else if (std::ranges::count(kinds, kind) > 0)
      add_pieces(file);
    else
      throw InputError("A data set of the type " + excerpt(kind) + " cannot be read here. Save " +
                       "it as an unstructured grid; in ParaView, after the filter Merge Blocks.");
  }
  catch (const InputError &error)
  {
    throw error.at({path});
  }

  void add_named_file(const std::filesystem::path &parent, const std::string &name, Level highest)
  {
    const std::filesystem::path path = path_beside(parent, name);
    add_file(reading_.load(path), path, highest);
  }

  std::vector<const char *> files_of_frame(pugi::xml_node series)
  {
    std::map<double, std::vector<const char *>> frames;
    for (const pugi::xml_node entry : series.children("DataSet"))
      frames[parse_real(trimmed(entry.attribute("timestep").value())).value_or(0)].push_back(
          entry.attribute("file").value());
    if (frames.empty())
      throw InputError("The series has no frames.");
    std::vector<double> times;
    times.reserve(frames.size());
    for (const auto &frame : frames)
      times.push_back(frame.first);
    time_ = times[reading_.pick_time(times)];
    return frames.at(*time_);
  }

  void add_pieces(const VtkXmlFile &file)
  {
    for (const pugi::xml_node array : file.data_set().child("FieldData"))
      if (const std::string name = array.attribute("Name").value();
          VtkXmlFile::holds_numbers(array) && array.attribute("NumberOfTuples").as_int() == 1)
        grid_.add_constant(name, file.numbers(array, 1, name)[0]);
    for (const pugi::xml_node piece : file.data_set().children("Piece"))
      grid_.add(PieceReader(file, piece).read(grid_, reading_));
  }

  Reading &reading_;
  VtkGrid grid_;
  std::optional<double> time_;
};
} // namespace

FileFields read_xml_vtk(std::string bytes, const std::filesystem::path &path, Reading &reading)
{
  return XmlReader(reading).read(std::move(bytes), path);
}
} // namespace stepwell::meshing
