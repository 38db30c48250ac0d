#include "fem/mesh/formats/exodus_splines.h"
#include "fem/mesh/formats/mending.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace stepwell::meshing
{
namespace
{
/// Null if there is none. Nodes that enrich an element inside or on triangular faces are left out.
const ElementType *element_type(const std::string &name, std::size_t n_nodes)
{
  struct Kind
  {
    std::vector<std::string> prefixes;
    int dimension;
    /// The counts of nodes, each with how many are used.
    std::map<std::size_t, int> nodes;
  };
  static const std::vector<Kind> kinds{
      {{"sph", "cir", "nod", "poi", "par"}, 0, {{1, 1}}},
      {{"bar", "bea", "tru", "edg", "lin", "rod", "she"}, 1, {{2, 2}, {3, 3}}},
      {{"tri"}, 2, {{3, 3}, {4, 3}, {6, 6}, {7, 6}}},
      {{"qua", "she"}, 2, {{4, 4}, {5, 4}, {8, 8}, {9, 9}}},
      {{"tet"}, 3, {{4, 4}, {5, 4}, {8, 4}, {10, 10}, {11, 10}, {14, 10}, {15, 10}}},
      {{"hex"}, 3, {{8, 8}, {9, 8}, {20, 20}, {21, 20}, {27, 27}}},
      {{"wed", "pri"}, 3, {{6, 6}, {15, 15}, {16, 15}, {18, 18}, {20, 15}, {21, 15}}},
      {{"pyr"}, 3, {{5, 5}, {13, 13}, {14, 14}, {18, 13}, {19, 13}}}};
  const std::string prefix = name.substr(0, 3);
  if (prefix == "edg" && n_nodes == 4)
    return complete_element_type({1, false}, 4, NodeOrder::exodus);
  for (const Kind &kind : kinds)
    if (std::ranges::count(kind.prefixes, prefix) > 0 && kind.nodes.contains(n_nodes))
      return find_element_type(kind.dimension, kind.nodes.at(n_nodes), NodeOrder::exodus);
  return nullptr;
}

/// The vertices of each side, in the order of their numbers.
std::vector<std::string_view> sides_of(CellShape shape)
{
  switch (10 * shape.dimension + shape.n_vertices())
  {
  case 12:
    return {"0", "1"};
  case 23:
    return {"01", "12", "20"};
  case 24:
    return {"01", "12", "23", "30"};
  case 34:
    return {"013", "123", "032", "021"};
  case 35:
    return {"014", "124", "234", "304", "0321"};
  case 36:
    return {"0143", "1254", "0352", "021", "345"};
  case 38:
    return {"0154", "1265", "2376", "0473", "0321", "4567"};
  default:
    return {};
  }
}

class ExodusReader
{
public:
  ExodusReader(std::string bytes, const Reading &reading)
      : reading_(reading), file_(std::move(bytes), reading), list_(fields_.mesh)
  {
  }

  FileFields read()
  {
    if (file_.dimension("num_dim") == 0)
      throw InputError("This netCDF or HDF5 file is no Exodus II mesh. Export the mesh as Exodus "
                       "II, Gmsh, UNV or VTU.");
    if (file_.dimension("num_processors") > 1)
      throw InputError("This file holds one of the " +
                       std::to_string(file_.dimension("num_processors")) +
                       " parts of a mesh. Join them with SEACAS's epu.");
    read_nodes();
    read_blocks();
    warn_of_skipped_elements(list_, {});
    read_side_sets();
    // The nodes of splines are control points, which lie off the cells.
    if (controls_.empty())
      read_node_sets();
    if (controls_.empty() && reading_.with_data)
      read_data();
    return std::move(fields_);
  }

private:
  struct Block
  {
    std::size_t first, size;
    /// Its sides 1 and 2 are the element itself, and its edges follow.
    bool is_shell;
  };
  /// An element's place, and the number of its side.
  using Side = std::pair<std::uint32_t, long long>;

  /// The blocks, side sets or node sets, without their members.
  std::vector<Group> groups(const std::string &prefix, const std::string &dimension) const
  {
    const std::size_t n = file_.dimension(dimension);
    const std::vector<long long> ids = file_.integers(prefix + "_prop1", n);
    std::vector<Group> result;
    for (std::string &name : file_.names(prefix + "_names", n))
      result.push_back({std::move(name), std::to_string(ids[result.size()])});
    return result;
  }

  /// Blocks, side sets and node sets each have numbers of their own. Where two kinds would meet
  /// among the regions or the boundaries, one gives up its number for a name.
  static void name_apart(Group &group, const std::string &kind)
  {
    if (group.name.empty() || group.name == group.number)
      group.name = kind + "_" + group.number;
    group.number.clear();
  }

  /// The place of a node or an element, which the file counts from 1.
  static std::uint32_t place(long long number, std::size_t count, const std::string &variable)
  {
    if (number < 1 || static_cast<std::size_t>(number) > count)
      throw InputError(variable + " holds the number " + std::to_string(number) +
                       ", which is not from 1 to " + std::to_string(count) +
                       ". The file may be damaged or cut short: save or copy it again.");
    return number - 1;
  }

  void read_nodes()
  {
    const std::size_t n = file_.dimension("num_nodes");
    for (std::size_t d = 0; d < std::min<std::size_t>(file_.dimension("num_dim"), 3); ++d)
    {
      const std::vector<double> values = file_.has("coord")
                                             ? file_.reals("coord", n, {d})
                                             : file_.reals(std::string("coord") + "xyz"[d], n);
      list_.nodes.resize(n);
      for (std::size_t i = 0; i < n; ++i)
        if (!std::isfinite(list_.nodes[i][d] = values[i]))
          throw InputError("Node " + std::to_string(i + 1) + " has a coordinate that is not " +
                           "finite.");
    }
  }

  void read_blocks()
  {
    const std::vector<long long> tags =
        file_.integers("elem_num_map", file_.has("elem_num_map") ? file_.dimension("num_elem") : 0);
    std::vector<Group> all = groups("eb", "num_el_blk");
    std::set<std::string> reduced;
    for (Group &group : all)
    {
      const std::string index = std::to_string(blocks_.size() + 1), variable = "connect" + index;
      Block &block = blocks_.emplace_back(
          Block{list_.elements.size(), file_.dimension("num_el_in_blk" + index)});
      if (block.size == 0)
        continue;
      const std::size_t width = file_.dimension("num_nod_per_el" + index);
      const std::string name = lower_case(file_.attribute(variable, "elem_type"));
      reading_.require_room(50. * block.size * width);
      const std::vector<long long> nodes = file_.integers(variable, block.size * width);
      group.members.resize(nodes.empty() ? 0 : block.size);
      std::iota(group.members.begin(), group.members.end(), block.first);
      if (!nodes.empty() && (name == "bex_quad" || name == "bex_hex") &&
          (block.first == 0 || !controls_.empty()))
      {
        if (block.first == 0)
          std::swap(controls_, list_.nodes);
        add_spline_elements(file_, variable, name == "bex_hex" ? 3 : 2, nodes, width, controls_,
                            list_);
        continue;
      }

      const ElementType *type = controls_.empty() ? element_type(name, width) : nullptr;
      if (type == nullptr)
        throw InputError("Block " + group.number + " has elements of the type " + excerpt(name) +
                         ", with " + std::to_string(width) + " nodes. " + supported_elements);
      if (type->shape.dimension == 3 && width > type->nodes.size() + 1)
        reduced.insert(excerpt(name));
      block.is_shell = type->shape.dimension == 2 && name.find("shell") != name.npos;
      for (std::size_t i = 0; i < block.size; ++i)
      {
        const std::size_t element = list_.elements.size();
        const long long *node = &nodes[i * width];
        list_.add_element(element < tags.size() ? tags[element] : element + 1, *type,
                          [&] { return place(*node++, list_.nodes.size(), variable); });
      }
    }
    if (!controls_.empty())
      join_coincident_nodes(list_);
    n_elements_ = list_.elements.size();
    dimension_ = highest_dimension(list_);
    for (const Group &group : all)
      for (ElementList::Set &set : by_dimension(list_, group))
      {
        if (set.dimension < dimension_)
          name_apart(set, "block");
        list_.sets.push_back(std::move(set));
      }
    if (!reduced.empty())
      list_.warnings.push_back("The nodes on the faces of " +
                               join({reduced.begin(), reduced.end()}) +
                               " elements are not used: the edges alone shape the cells.");
  }

  Block &block_of(std::uint32_t element)
  {
    return *(std::ranges::upper_bound(blocks_, element, {}, &Block::first) - 1);
  }

  /// A TRI with three coordinates numbers its sides as a shell does, but not in libMesh's files. A
  /// side beyond 3 settles it; else the side sets are taken to lie on the rims of their blocks.
  void find_shells(const std::vector<std::vector<Side>> &sets)
  {
    const auto is_triangle = [&](std::size_t element) {
      return list_.elements[element].type->shape == CellShape{2, true};
    };
    std::vector<Side> doubtful;
    for (const std::vector<Side> &sides : sets)
      for (const Side &side : sides)
        if (is_triangle(side.first) && !block_of(side.first).is_shell)
          doubtful.push_back(side);
    if (doubtful.empty() || file_.dimension("num_dim") < 3 ||
        (std::ranges::max(doubtful, {}, &Side::second).second <= 3 &&
         lie_on_rims_if_plane(doubtful)))
      return;
    for (Block &block : blocks_)
      block.is_shell = block.is_shell || (block.size > 0 && is_triangle(block.first));
  }

  bool lie_on_rims_if_plane(const std::vector<Side> &sides)
  {
    const auto edge = [&](std::uint32_t element, long long i)
    {
      const std::span<const std::uint32_t> nodes = list_.nodes_of(list_.elements[element]);
      const std::uint32_t a = nodes[i], b = nodes[(i + 1) % 3];
      return std::array<std::size_t, 3>{block_of(element).first, std::min(a, b), std::max(a, b)};
    };
    std::vector<std::array<std::size_t, 3>> edges;
    for (std::uint32_t element = 0; element < n_elements_; ++element)
      for (int i = 0; list_.elements[element].type->shape == CellShape{2, true} && i < 3; ++i)
        edges.push_back(edge(element, i));
    std::ranges::sort(edges);
    const auto is_rim = [&](std::uint32_t element, long long i)
    { return i >= 0 && occurs_once(edges, edge(element, i)); };
    const auto as_plane = std::ranges::count_if(sides, [&](const Side &side)
                                                { return is_rim(side.first, side.second - 1); });
    const auto as_shell = std::ranges::count_if(sides, [&](const Side &side)
                                                { return is_rim(side.first, side.second - 3); });
    return as_plane > as_shell && 2 * as_plane > std::ssize(sides);
  }

  /// Empty if the element has no such side.
  std::optional<std::uint32_t> element_of(const Side &side)
  {
    const CellShape shape = list_.elements[side.first].type->shape;
    const bool has_faces =
        block_of(side.first).is_shell || (shape.dimension == 1 && dimension_ > 1);
    if ((has_faces && side.second <= 2) || shape.dimension == 0)
      return side.first;
    const std::vector<std::string_view> sides = sides_of(shape);
    const long long i = side.second - (has_faces ? 3 : 1);
    if (i >= std::ssize(sides))
      return std::nullopt;
    return add_side(list_, side.first, sides[i]);
  }

  void read_side_sets()
  {
    std::vector<Group> all = groups("ss", "num_side_sets");
    std::vector<std::vector<Side>> sides(all.size());
    for (std::size_t s = 0; s < all.size(); ++s)
    {
      const std::string index = "_ss" + std::to_string(s + 1);
      const std::size_t n = file_.dimension("num_side" + index);
      const std::vector<long long> elements = file_.integers("elem" + index, n),
                                   numbers = file_.integers("side" + index, n);
      for (std::size_t i = 0; i < n; ++i)
        sides[s].emplace_back(place(elements[i], n_elements_, "elem" + index),
                              1 + place(numbers[i], 6, "side" + index));
    }
    find_shells(sides);
    for (std::size_t s = 0; s < all.size(); ++s)
    {
      side_set_numbers_.insert(all[s].number);
      for (const Side &side : sides[s])
      {
        const std::optional<std::uint32_t> element = element_of(side);
        if (!element)
        {
          list_.warnings.push_back("Side set " + all[s].number +
                                   " is left out: it lists the side " +
                                   std::to_string(side.second) + " of element " +
                                   std::to_string(list_.elements[side.first].tag) +
                                   ", which has no such side. Write the file again.");
          all[s].members.clear();
          break;
        }
        all[s].members.push_back(*element);
      }
      if (all[s].members.empty())
        list_.sets.push_back({all[s], dimension_ - 1});
      for (ElementList::Set &set : by_dimension(list_, all[s]))
      {
        if (set.dimension == dimension_)
          name_apart(set, "sideset");
        list_.sets.push_back(std::move(set));
      }
    }
  }

  void read_node_sets()
  {
    std::size_t s = 0;
    for (Group &group : groups("ns", "num_node_sets"))
    {
      const std::string index = "_ns" + std::to_string(++s);
      for (const long long node :
           file_.integers("node" + index, file_.dimension("num_nod" + index)))
        group.members.push_back(place(node, list_.nodes.size(), "node" + index));
      if (side_set_numbers_.contains(group.number))
        name_apart(group, "nodeset");
      else if (group.name.empty())
        group.name = group.number;
      const bool of_nodes = !group.members.empty();
      list_.sets.push_back({std::move(group), 0, of_nodes});
    }
  }

  std::vector<double> data(const std::string &variable, std::size_t n,
                           const std::vector<std::size_t> &leading) const
  {
    constexpr double unwritten = 9.9692099683868690e+36; // netCDF's mark for a missing value
    std::vector<double> values = file_.reals(variable, n, leading);
    std::ranges::replace(values, unwritten, NAN);
    return values;
  }

  void read_data()
  {
    const std::vector<double> times = data("time_whole", file_.dimension("time_step"), {});
    if (times.empty())
      return;
    const std::size_t step = reading_.pick_time(times);
    fields_.time = times[step];

    std::size_t v = 0;
    for (const std::string &name : file_.names("name_nod_var", file_.dimension("num_nod_var")))
    {
      const std::size_t n = list_.nodes.size();
      fields_.arrays.push_back({name, false, 1,
                                file_.has("vals_nod_var")
                                    ? data("vals_nod_var", n, {step, v})
                                    : data("vals_nod_var" + std::to_string(v + 1), n, {step})});
      ++v;
    }
    v = 0;
    for (const std::string &name : file_.names("name_elem_var", file_.dimension("num_elem_var")))
    {
      std::vector<double> values(list_.elements.size(), NAN);
      const std::string stem = "vals_elem_var" + std::to_string(++v) + "eb";
      for (std::size_t b = 0; b < blocks_.size(); ++b)
        if (const std::string variable = stem + std::to_string(b + 1); file_.has(variable))
          std::ranges::copy(data(variable, blocks_[b].size, {step}),
                            values.begin() + blocks_[b].first);
      fields_.arrays.push_back({name, true, 1, std::move(values)});
    }
    for (std::size_t i = 0, n = fields_.arrays.size(); i < n; ++i)
      add_vector(fields_.arrays[i].name, fields_.arrays[i].on_cells);
  }

  /// Adds u if @p name is u_x or ux, and there is a u_y or uy.
  void add_vector(std::string name, bool on_cells)
  {
    const auto find = [&](const std::string &wanted)
    {
      return std::ranges::find_if(fields_.arrays, [&](const DataArray &array)
                                  { return array.name == wanted && array.on_cells == on_cells; });
    };
    if (name.size() < 2 || (name.back() != 'x' && name.back() != 'X'))
      return;
    DataArray vector{name.substr(0, name.size() - (name[name.size() - 2] == '_' ? 2 : 1)),
                     on_cells};
    std::vector<const std::vector<double> *> components;
    for (; components.size() < 3 && find(name) != fields_.arrays.end(); ++name.back())
      components.push_back(&find(name)->values);
    if (components.size() < 2 || find(vector.name) != fields_.arrays.end() ||
        lower_case(vector.name).ends_with("_x") || lower_case(vector.name).ends_with("_y") ||
        lower_case(vector.name).ends_with("_z"))
      return;
    vector.n_components = components.size();
    for (std::size_t i = 0; i < components[0]->size(); ++i)
      for (const std::vector<double> *component : components)
        vector.values.push_back((*component)[i]);
    fields_.arrays.push_back(std::move(vector));
  }

  const Reading &reading_;
  NetcdfFile file_;
  FileFields fields_;
  ElementList &list_;
  /// The file's nodes, if its elements are splines.
  std::vector<Point> controls_;
  std::vector<Block> blocks_;
  /// Without the sides.
  std::size_t n_elements_ = 0;
  /// Of the cells.
  int dimension_ = 0;
  std::set<std::string> side_set_numbers_;
};
} // namespace

FileFields read_exodus(std::string bytes, const Reading &reading)
{
  return ExodusReader(std::move(bytes), reading).read();
}
} // namespace stepwell::meshing
