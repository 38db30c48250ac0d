#include "fem/mesh/formats/vtk_grid.h"

#include "fem/mesh/formats/mending.h"
#include "fem/mesh/formats/vtk_pattern.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>
#include <utility>

namespace stepwell::meshing
{
namespace
{
/// The cell arrays that number groups, as deal.II, Gmsh, meshio, Stepwell, MFEM, OpenGeoSys and
/// ParaView name them. The first that a file has counts.
const std::vector<std::string> region_labels{
    "materialid", "cellentityids", "gmshphysical", "region",   "material",
    "attribute",  "materialids",   "meditref",     "celltags", "objectid",
    "blockid",    "regionid",      "matid"};
/// These come before them on faces.
const std::vector<std::string> boundary_labels{"boundaryid", "boundaryids", "modelfaceid"};

std::string folded(const std::string &name)
{
  std::string letters = lower_case(name);
  std::erase_if(letters, [](char c) { return c == ' ' || c == '_' || c == ':'; });
  return letters;
}

bool marks_ghosts(const std::string &name)
{
  return name == "vtkGhostType" || name == "vtkGhostLevels";
}

/// Null if there is none of whole numbers.
const DataArray *find_labels(const std::vector<DataArray> &arrays,
                             const std::vector<std::string> &names)
{
  const auto is_whole = [](double x)
  { return std::isnan(x) || (std::abs(x) < 1e15 && x == std::floor(x)); };
  for (const std::string &name : names)
    for (const DataArray &array : arrays)
      if (array.on_cells && array.n_components == 1 && folded(array.name) == name &&
          std::ranges::all_of(array.values, is_whole))
        return &array;
  return nullptr;
}

const ElementType &element_type(int code, int n_nodes, std::int64_t cell)
{
  // The dimension, the count of nodes, and how many of them are used.
  static const std::map<int, std::array<int, 3>> fixed{
      {1, {0, 1, 1}},    {3, {1, 2, 2}},    {21, {1, 3, 3}},   {5, {2, 3, 3}},    {22, {2, 6, 6}},
      {34, {2, 7, 6}},   {8, {2, 4, 4}},    {9, {2, 4, 4}},    {23, {2, 8, 8}},   {28, {2, 9, 9}},
      {10, {3, 4, 4}},   {24, {3, 10, 10}}, {11, {3, 8, 8}},   {12, {3, 8, 8}},   {25, {3, 20, 20}},
      {29, {3, 27, 27}}, {13, {3, 6, 6}},   {26, {3, 15, 15}}, {32, {3, 18, 18}}, {14, {3, 5, 5}},
      {27, {3, 13, 13}}};
  static const std::map<int, CellShape> lagrange{
      {35, {1, false}}, {68, {1, false}}, {69, {2, true}},         {70, {2, false}},
      {71, {3, true}},  {72, {3, false}}, {73, CellShape::prism()}};
  const auto subject = [&] { return "Cell " + std::to_string(cell); };
  if (const auto found = fixed.find(code); found != fixed.end())
  {
    if (n_nodes != found->second[1])
      throw InputError(subject() + " has the wrong number of nodes for its type.");
    return *find_element_type(found->second[0], found->second[2], NodeOrder::vtk);
  }
  if (const auto found = lagrange.find(code); found != lagrange.end())
    if (const ElementType *type = complete_element_type(found->second, n_nodes, NodeOrder::vtk))
      return *type;
  if (code == 7 || code == 15 || code == 16 || code == 41 || code == 42)
    throw InputError(subject() + " is a " + (code == 7 ? "polygon" : "polyhedron") + " of " +
                     std::to_string(n_nodes) + " points. Apply ParaView's filter Tetrahedralize.");
  throw InputError(subject() + " is of VTK's type " + std::to_string(code) + ", with " +
                   std::to_string(n_nodes) + " nodes. " + supported_elements);
}

/// Before VTK 9 the last two edges of a Lagrange hexahedron came in the other order, and files do
/// not say reliably which they have. The right order makes the shorter edges.
void order_last_edges(const ElementList &list, int degree, std::vector<std::uint32_t> &nodes)
{
  const int n = degree - 1;
  const auto third = nodes.begin() + 8 + 10 * n, fourth = third + n;
  const auto length = [&](std::uint32_t a, std::uint32_t b)
  { return distance(list.nodes[a], list.nodes[b]); };
  if (n > 0 && length(nodes[2], *third) + length(nodes[3], *fourth) >
                   length(nodes[3], *third) + length(nodes[2], *fourth))
    std::swap_ranges(third, fourth, fourth);
}

/// Makes one element of that degree of each cell that a frame shows in parts. A file that does not
/// follow the pattern, as after a filter of ParaView, stays as it is.
void restore_cells(FileFields &fields, int degree)
{
  const ElementList &list = fields.mesh;
  std::vector<std::size_t> places;
  ElementList whole;
  Pattern pattern{};
  const ElementType *type = nullptr;
  std::vector<std::uint32_t> nodes;
  for (std::size_t next = 0; next < list.elements.size();)
  {
    const ElementList::Element &first = list.elements[next];
    const CellShape shape = first.type->shape;
    if (type == nullptr || type->shape != shape)
    {
      type = complete_element_type(shape, shape.n_nodes(degree), NodeOrder::vtk);
      if (type == nullptr || shape.dimension == 0)
        return;
      pattern = make_pattern(shape, degree);
    }
    places.push_back(next);
    nodes.assign(type->nodes.size(), TagIndex::none);
    for (auto point = pattern.points.begin(); point != pattern.points.end(); ++next)
    {
      if (next == list.elements.size() ||
          list.nodes_of(list.elements[next]).size() != pattern.points_per_part)
        return;
      for (const std::uint32_t node : list.nodes_of(list.elements[next]))
        if (const std::uint32_t old = std::exchange(nodes[*point++], node);
            old != node && old != TagIndex::none)
          return;
    }
    auto node = type->nodes.begin();
    whole.add_element(places.size() - 1, *type, [&] { return nodes[*node++]; });
  }

  for (DataArray &array : fields.arrays)
    if (const std::size_t width = array.n_components; array.on_cells)
    {
      for (std::size_t i = 0; i < places.size() * width; ++i)
        array.values[i] = array.values[places[i / width] * width + i % width];
      array.values.resize(places.size() * width);
    }
  whole.nodes = std::move(fields.mesh.nodes);
  fields.mesh = std::move(whole);
}
} // namespace

std::vector<double> binary_numbers(std::string_view bytes, NumberType type, bool big_endian)
{
  std::vector<double> numbers(bytes.size() / type.bytes);
  const int spare = 64 - 8 * type.bytes;
  const char *next = bytes.data();
  for (double &number : numbers)
  {
    std::uint64_t bits = 0;
    for (int i = 0; i < type.bytes; ++i)
      bits = bits << 8 | static_cast<unsigned char>(next[big_endian ? i : type.bytes - 1 - i]);
    next += type.bytes;
    if (type.kind == 'f')
      number = type.bytes == 8 ? std::bit_cast<double>(bits)
                               : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    else if (type.kind == 'i')
      number = static_cast<double>(static_cast<std::int64_t>(bits << spare) >> spare);
    else
      number = static_cast<double>(bits);
  }
  return numbers;
}

std::vector<double> unpacked_bits(std::string_view bytes, std::size_t count)
{
  std::vector<double> bits(count);
  for (std::size_t i = 0; i < count; ++i)
    bits[i] = static_cast<unsigned char>(bytes[i / 8]) >> (7 - i % 8) & 1;
  return bits;
}

std::vector<double> text_numbers(Scanner &text, std::size_t count)
{
  std::vector<double> numbers;
  while (numbers.size() < count)
  {
    const std::string_view word = text.word();
    double number = 0;
    if (const auto end = std::from_chars(word.begin(), word.end(), number);
        end.ec != std::errc() || end.ptr != word.end())
      number = text.real_of(word);
    numbers.push_back(number);
  }
  return numbers;
}

std::size_t to_count(double number)
{
  if (!(number >= 0 && number <= UINT32_MAX) || number != std::floor(number))
    throw InputError("Expected a count, but found " + short_text(number) + ".");
  return static_cast<std::size_t>(number);
}

std::size_t VtkPiece::n_cells() const
{
  std::size_t n = 0;
  for (const Cells &cells : blocks)
    n += cells.ends.size();
  return n;
}

void VtkPiece::add_lattice_cells(const Extent &n, const Reading &reading)
{
  reading.require_room(200. * (1. + n[0]) * (1. + n[1]) * (1. + n[2]));
  // The corners of a cell, counted from its first, as a pixel or a voxel has them.
  std::vector<std::size_t> corners{0};
  for (std::size_t d = 0, stride = 1; d < 3; stride *= n[d++])
    for (std::size_t i = 0, size = corners.size(); n[d] > 1 && i < size; ++i)
      corners.push_back(corners[i] + stride);
  constexpr double types[] = {1, 3, 8, 11};

  Cells &cells = blocks.emplace_back();
  const auto starts = [&](std::size_t i, int d) { return n[d] == 1 || i % n[d] + 1 < n[d]; };
  for (std::size_t first = 0; first < n[0] * n[1] * n[2]; ++first)
    if (starts(first, 0) && starts(first / n[0], 1) && starts(first / n[0] / n[1], 2))
    {
      for (const std::size_t corner : corners)
        cells.connectivity.push_back(first + corner);
      cells.ends.push_back(cells.connectivity.size());
    }
  cells.types.resize(cells.ends.size(), types[std::countr_zero(corners.size())]);
}

void VtkPiece::set_lattice_points(const std::array<std::vector<double>, 3> &axes)
{
  points.clear();
  for (const double z : axes[2])
    for (const double y : axes[1])
      for (const double x : axes[0])
        points.insert(points.end(), {x, y, z});
}

bool VtkGrid::needs(const std::string &name, bool on_cells) const
{
  return reading_.with_data ||
         (on_cells && (marks_ghosts(name) || std::ranges::count(region_labels, folded(name)) > 0 ||
                       std::ranges::count(boundary_labels, folded(name)) > 0));
}

void VtkGrid::add_cell(int code, std::int64_t tag, std::vector<std::uint32_t> &nodes)
{
  ElementList &list = fields_.mesh;
  const auto add = [&](const ElementType &type, std::size_t first)
  { list.add_element(tag, type, [&] { return nodes[first++]; }); };

  // A cloud of points, a line through them, or a strip of triangles.
  if (code == 2 || code == 4 || code == 6)
  {
    const std::size_t n = code / 2;
    for (std::size_t i = 0; i + n <= nodes.size(); ++i)
    {
      add(*find_element_type(n - 1, n, NodeOrder::vtk), i);
      const std::span<std::uint32_t> added = list.nodes_of(list.elements.back());
      if (n == 3 && i % 2 == 1)
        std::swap(added[0], added[1]);
    }
    return;
  }
  if (code == 7 && (nodes.size() == 3 || nodes.size() == 4))
    code = nodes.size() == 3 ? 5 : 9;
  const ElementType &type = element_type(code, nodes.size(), tag);
  for (std::size_t i = 3; (code == 8 || code == 11) && i < nodes.size(); i += 4)
    std::swap(nodes[i - 1], nodes[i]);
  if (code == 72)
    order_last_edges(list, type.degree, nodes);
  add(type, 0);
}

void VtkGrid::add(VtkPiece piece)
{
  ElementList &list = fields_.mesh;
  const std::size_t first_node = list.nodes.size(), first_element = list.elements.size(),
                    n_points = piece.points.size() / 3;
  for (std::size_t i = 0; i < n_points; ++i)
  {
    list.nodes.push_back({piece.points[3 * i], piece.points[3 * i + 1], piece.points[3 * i + 2]});
    if (!std::isfinite(dot(list.nodes.back(), list.nodes.back())))
      throw InputError("Point " + std::to_string(i) + " has a coordinate that is not finite.");
  }
  piece.points = std::vector<double>();

  std::vector<bool> is_ghost(piece.n_cells());
  for (const DataArray &array : piece.arrays)
  {
    if (array.values.size() != array.n_components * (array.on_cells ? is_ghost.size() : n_points))
      throw InputError("The array " + excerpt(array.name) + " does not have a value for each " +
                       (array.on_cells ? "cell." : "point."));
    // A cell that another piece owns, that finer ones cover, or that is hidden.
    constexpr std::size_t absent = 1 | 8 | 32;
    if (array.on_cells && marks_ghosts(array.name))
      for (std::size_t cell = 0; cell < is_ghost.size(); ++cell)
        is_ghost[cell] = (to_count(array.values[cell]) &
                          (array.name == "vtkGhostType" ? absent : SIZE_MAX)) != 0;
  }

  std::vector<std::uint32_t> cell_of_element, nodes;
  std::size_t cell = 0;
  for (const VtkPiece::Cells &cells : piece.blocks)
  {
    if (cells.types.size() != cells.ends.size())
      throw InputError("The lists of the cells and of their types differ in length.");
    for (std::size_t i = 0, next = 0; i < cells.ends.size(); ++i, ++cell)
    {
      const std::size_t end = to_count(cells.ends[i]), code = to_count(cells.types[i]);
      if (end < next || end > cells.connectivity.size())
        throw InputError("The offset of cell " + std::to_string(cell) + " is out of order.");
      for (nodes.clear(); next < end; ++next)
      {
        const std::size_t node = to_count(cells.connectivity[next]);
        if (node >= n_points)
          throw InputError("Node " + std::to_string(node) + " is used by cell " +
                           std::to_string(cell) + ", but the file has not defined it.");
        nodes.push_back(first_node + node);
      }
      if (code != 0 && !is_ghost[cell])
        add_cell(static_cast<int>(code), n_cells_ + cell, nodes);
      cell_of_element.resize(list.elements.size() - first_element, cell);
    }
  }
  for (const DataArray &array : piece.arrays)
    if (!marks_ghosts(array.name))
      add_array(array, array.on_cells ? first_element : first_node, cell_of_element);
  n_cells_ += cell;
  ++n_pieces_;
}

void VtkGrid::add_array(const DataArray &array, std::size_t start,
                        const std::vector<std::uint32_t> &cells)
{
  const auto is_same = [&](const DataArray &other)
  {
    return other.name == array.name && other.on_cells == array.on_cells &&
           other.n_components == array.n_components;
  };
  const auto found = std::ranges::find_if(fields_.arrays, is_same);
  std::vector<double> &values =
      found != fields_.arrays.end()
          ? found->values
          : fields_.arrays.emplace_back(DataArray{array.name, array.on_cells, array.n_components})
                .values;
  const std::size_t width = array.n_components;
  reading_.require_room(8. * width * (start + cells.size()));
  values.resize(start * width, NAN);
  if (!array.on_cells)
    values.insert(values.end(), array.values.begin(), array.values.end());
  for (std::size_t i = 0; array.on_cells && i < cells.size() * width; ++i)
    values.push_back(array.values[cells[i / width] * width + i % width]);
}

void VtkGrid::add_constant(const std::string &name, double value)
{
  const std::string prefix = "region ";
  if (!std::isfinite(value))
    return;
  if (name == "TimeValue" || name == "TIME")
    fields_.time = value;
  else if (name == "Subdivisions" && value >= 1 && value <= 6)
    subdivisions_ = static_cast<int>(value);
  else if (name.starts_with(prefix))
    region_names_[value] = name.substr(prefix.size());
}

void VtkGrid::make_sets()
{
  ElementList &list = fields_.mesh;
  const int top = highest_dimension(list);
  const DataArray *const regions = find_labels(fields_.arrays, region_labels);
  const DataArray *const boundaries = find_labels(fields_.arrays, boundary_labels);
  for (std::uint32_t i = 0; i < list.elements.size(); ++i)
  {
    const int dimension = list.elements[i].type->shape.dimension;
    const DataArray *const labels = dimension < top && boundaries != nullptr ? boundaries : regions;
    if (labels == nullptr || !(labels->values[i] >= 0))
      continue;
    ElementList::Set &set = list.numbered_set(dimension, std::llround(labels->values[i]));
    if (set.members.empty() && dimension == top && region_names_.contains(labels->values[i]))
      set.name = region_names_.at(labels->values[i]);
    set.members.push_back(i);
  }
}

FileFields VtkGrid::finish(std::optional<double> time)
{
  ElementList &list = fields_.mesh;
  for (DataArray &array : fields_.arrays)
  {
    const std::size_t n = array.on_cells ? list.elements.size() : list.nodes.size();
    reading_.require_room(8. * array.n_components * n);
    array.values.resize(array.n_components * n, NAN);
  }
  // As a mesh the parts will do, unless some cells are shown whole and others are not.
  const auto is_whole = [](const ElementList::Element &element)
  { return element.type->degree > 1 || element.type->shape.is_hybrid(); };
  if (subdivisions_ > 1 && (reading_.with_data || std::ranges::any_of(list.elements, is_whole)))
    restore_cells(fields_, subdivisions_);
  make_sets();
  if (time)
    fields_.time = time;
  else if (fields_.time)
    reading_.pick_time({*fields_.time});

  // Data may jump where nodes coincide, so only a mesh is joined.
  if (reading_.with_data)
    return std::move(fields_);
  if (n_pieces_ > 1 || subdivisions_ > 0)
    join_coincident_nodes(list);
  else if (is_exploded(list) && join_coincident_nodes(list) > 0)
    warn("The file's cells have points of their own. Those that lie in one place are joined.");
  return std::move(fields_);
}
} // namespace stepwell::meshing
