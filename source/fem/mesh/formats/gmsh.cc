#include "fem/mesh/formats/formats.h"
#include "support/text_file.h"

#include <algorithm>

namespace stepwell::meshing
{
namespace
{
class GmshReader
{
public:
  explicit GmshReader(Scanner &file) : file_(file) {}

  ElementList read()
  {
    read_format();
    while (file_.peek() != '\0')
    {
      const std::string section(file_.word());
      if (!section.starts_with('$'))
        file_.fail("Expected a section such as $Nodes, but found " + excerpt(section) + ".");
      file_.line();
      if (const std::string end = (version_ == 10 ? "$END" : "$End") + section.substr(1);
          read_section(section))
        file_.expect(end);
      else if (!file_.seek(end))
        file_.fail("The section " + excerpt(section) + " has no end. Save or copy the file again.");
    }
    return std::move(list_);
  }

private:
  void read_format()
  {
    if (!file_.seek("$MeshFormat"))
      return;
    const std::string_view version = file_.word();
    version_ = version.starts_with('2') ? 22 : version == "4.1" ? 41 : 40;
    if (version_ == 40 && version != "4" && version != "4.0")
      file_.fail("This is version " + excerpt(version) + " of Gmsh's format. Save the mesh as " +
                 "version 4.1 or 2.2: gmsh FILE -save -format msh41 -o NEW.msh");
    const bool binary = file_.integer() != 0;
    const std::int64_t size = file_.integer();
    if (size != 8 && (version_ != 41 || size != 4))
      file_.fail("The data size is " + std::to_string(size) + ". It must be 8.");
    size_ = {static_cast<int>(size)};
    file_.line();
    if (binary)
    {
      file_.set_binary(/*big_endian=*/false);
      const std::int64_t one = integer();
      if (one != 1 && one != 1 << 24)
        file_.fail("The binary data are damaged, perhaps by a copy that changed the line ends.");
      file_.set_binary(/*big_endian=*/one != 1);
    }
    file_.expect("$EndMeshFormat");
  }

  /// Returns false if the section is of no use.
  bool read_section(const std::string &section)
  {
    if (section == "$Periodic")
      list_.periodic = true;
    if (section == "$PhysicalNames")
      read_names();
    else if (section == "$Entities" || section == "$PartitionedEntities")
      read_entities(section != "$Entities");
    else if (section == "$Nodes" || section == "$NOD" || section == "$ParametricNodes")
      version_ < 40 ? read_old_nodes(section == "$ParametricNodes") : read_nodes();
    else if (section == "$Elements")
      version_ < 40 ? read_old_elements() : read_elements();
    else if (section == "$ELM")
      read_oldest_elements();
    else
      return false;
    return true;
  }

  void read_names()
  {
    for (std::int64_t n = file_.count(); n > 0; --n)
    {
      const int dimension = checked_dimension(file_.integer());
      const std::int64_t number = file_.integer();
      std::string_view name = trimmed(file_.line());
      if (name.size() >= 2 && name.front() == '"' && name.back() == '"')
        name = trimmed(name.substr(1, name.size() - 2));
      list_.numbered_set(dimension, number).name = decode_text(name, "");
    }
  }

  void read_entities(bool partitioned)
  {
    if (partitioned)
    {
      count();
      for (std::int64_t n_ghosts = count(); n_ghosts > 0; --n_ghosts)
        integers(2);
    }
    const std::int64_t counts[] = {count(), count(), count(), count()};
    for (int dimension = 0; dimension < 4; ++dimension)
      for (std::int64_t n = counts[dimension]; n > 0; --n)
      {
        const std::int64_t tag = integer();
        // A border between partitions inherits the groups of the entity that it cuts.
        const bool is_border = partitioned && integers(2)[0] != dimension;
        if (partitioned)
          integers(count());
        skip_reals(dimension == 0 && version_ == 41 ? 3 : 6);
        const std::vector<std::int64_t> groups = integers(count());
        if (!is_border)
          groups_of_entity_[{dimension, tag}] = groups;
        if (dimension > 0)
          integers(count());
      }
  }

  void read_nodes()
  {
    for (std::int64_t n_blocks = read_block_count(); n_blocks > 0; --n_blocks)
    {
      const std::vector<std::int64_t> head = read_block_head();
      const int n_parameters = head[2] != 0 ? checked_dimension(head[0]) : 0;
      std::vector<std::int64_t> tags;
      const std::int64_t n = count();
      while (version_ == 41 && std::ssize(tags) < n)
        tags.push_back(tag());
      for (std::int64_t i = 0; i < n; ++i)
      {
        const std::int64_t node = version_ == 41 ? tags[i] : tag();
        list_.add_node(node, point(), file_);
        skip_reals(n_parameters);
      }
    }
  }

  void read_elements()
  {
    for (std::int64_t n_blocks = read_block_count(); n_blocks > 0; --n_blocks)
    {
      const std::vector<std::int64_t> head = read_block_head();
      const ElementType &type = element_type(head[2]);
      const std::vector<std::int64_t> &groups = groups_of_entity_[{head[0], head[1]}];
      for (std::int64_t n = count(); n > 0; --n)
      {
        add_element(tag(), type);
        for (const std::int64_t group : groups)
          add_to_group(group);
      }
    }
  }

  void read_old_nodes(bool parametric)
  {
    std::int64_t n = file_.count();
    for (file_.line(); n > 0; --n)
    {
      const std::int64_t tag = integer();
      list_.add_node(tag, point(), file_);
      if (parametric)
        skip_reals(checked_dimension(integers(2)[0]) % 3);
    }
  }

  /// Each has its number, type, group, entity and count of nodes.
  void read_oldest_elements()
  {
    for (std::int64_t n = file_.count(); n > 0; --n)
    {
      const std::vector<std::int64_t> head = integers(5);
      add_element(head[0], element_type(head[1]));
      add_to_group(head[2]);
    }
  }

  /// Text repeats the type and the number of labels for each element; binary data, for each run.
  void read_old_elements()
  {
    std::int64_t n = file_.count();
    file_.line();
    while (n > 0)
    {
      const std::vector<std::int64_t> head = integers(3);
      const bool binary = file_.is_binary();
      const ElementType &type = element_type(head[binary ? 0 : 1]);
      for (std::int64_t run = binary ? head[1] : 1; run > 0; --run, --n)
      {
        const std::int64_t tag = binary ? integer() : head[0];
        const std::vector<std::int64_t> labels = integers(head[2]);
        add_element(tag, type);
        if (!labels.empty())
          add_to_group(labels[0]);
      }
    }
  }

  void add_element(std::int64_t number, const ElementType &type)
  {
    list_.add_element(number, type, [&] { return list_.node(tag(), file_); });
  }

  /// A sign only gives an orientation, and 0 is no group.
  void add_to_group(std::int64_t number)
  {
    if (number != 0)
      list_.add_last_to_set(number > 0 ? number : -std::max(number, -INT64_MAX));
  }

  const ElementType &element_type(std::int64_t code) const
  {
    static const std::map<std::int64_t, std::pair<int, int>> incomplete{
        {16, {2, 8}}, {17, {3, 20}}, {18, {3, 15}}, {19, {3, 13}}};
    // From order 1 upwards.
    static const std::pair<CellShape, std::vector<int>> complete[] = {
        {{0, false}, {15}},
        {{1, false}, {1, 8, 26, 27, 28, 62}},
        {{2, true}, {2, 9, 21, 23, 25, 42}},
        {{2, false}, {3, 10, 36, 37, 38, 47}},
        {{3, true}, {4, 11, 29, 30}},
        {{3, false}, {5, 12, 92, 93, 94, 95}},
        {CellShape::prism(), {6, 13}},
        {CellShape::pyramid(), {7, 14}}};
    if (const auto found = incomplete.find(code); found != incomplete.end())
      return *find_element_type(found->second.first, found->second.second, NodeOrder::gmsh);
    for (const auto &[shape, codes] : complete)
      if (const auto found = std::ranges::find(codes, code); found != codes.end())
        return *complete_element_type(shape, shape.n_nodes(1 + (found - codes.begin())),
                                      NodeOrder::gmsh);
    file_.fail("The mesh has elements of a higher order or unknown kind (Gmsh's type " +
               std::to_string(code) + "). " + supported_elements +
               " In Gmsh, lower Mesh.ElementOrder, and set Mesh.SecondOrderIncomplete = 0.");
  }

  int checked_dimension(std::int64_t dimension) const
  {
    if (dimension < 0 || dimension > 3)
      file_.fail("Expected a dimension from 0 to 3, but found " + std::to_string(dimension) + ".");
    return static_cast<int>(dimension);
  }

  /// The totals and the range of tags that follow it are not needed.
  std::int64_t read_block_count()
  {
    const std::int64_t n_blocks = count();
    for (int i = 0; i < (version_ == 41 ? 3 : 1); ++i)
      file_.skip_value(size_);
    return n_blocks;
  }

  /// The dimension and the tag of its entity, and a third number.
  std::vector<std::int64_t> read_block_head()
  {
    std::vector<std::int64_t> head = integers(3);
    if (version_ == 40)
      std::swap(head[0], head[1]);
    return head;
  }

  /// Of a node or an element.
  std::int64_t tag() { return file_.count_value(version_ == 41 ? size_ : Scanner::int32); }
  std::int64_t count() { return file_.count_value(size_); }
  std::int64_t integer() { return file_.whole_value(Scanner::int32); }

  std::vector<std::int64_t> integers(std::int64_t n)
  {
    std::vector<std::int64_t> values;
    for (; n > 0; --n)
      values.push_back(integer());
    return values;
  }

  Point point()
  {
    return {file_.value(Scanner::float64), file_.value(Scanner::float64),
            file_.value(Scanner::float64)};
  }

  /// Bounding boxes may be infinite.
  void skip_reals(int n)
  {
    for (; n > 0; --n)
      file_.skip_value(Scanner::float64);
  }

  Scanner &file_;
  ElementList list_;
  /// Times 10.
  int version_ = 10;
  Scanner::Storage size_{8};
  std::map<std::pair<std::int64_t, std::int64_t>, std::vector<std::int64_t>> groups_of_entity_;
};
} // namespace

ElementList read_gmsh(Scanner &file)
{
  return GmshReader(file).read();
}
} // namespace stepwell::meshing
