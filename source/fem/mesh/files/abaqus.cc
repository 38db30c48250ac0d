#include "fem/mesh/files/element_list.h"
#include "support/text.h"
#include "support/text_file.h"

#include <algorithm>
#include <set>

namespace stepwell::meshing
{
namespace
{
/// The fields between commas, without spaces and quotes around them. Empty ones are left out.
std::vector<std::string> fields_of(std::string_view line)
{
  std::vector<std::string> fields;
  while (!line.empty())
  {
    const std::size_t end = std::min(line.find(','), line.size());
    std::string field(trimmed(line.substr(0, end)));
    std::erase(field, '"');
    if (!field.empty())
      fields.push_back(field);
    line.remove_prefix(std::min(end + 1, line.size()));
  }
  return fields;
}

/// Abaqus's names tell the family and the number of nodes: CPS4R, DC3D10, S3, B31.
const ElementType *element_type(const std::string &name)
{
  const std::size_t digit = name.find_first_of("123456789");
  if (digit == name.npos)
    return nullptr;
  if (name.starts_with('b'))
    return find_element_type(1, name.substr(digit + 1, 1) == "2" ? 3 : 2, NodeOrder::abaqus);
  if (name.substr(digit + 1, 1) != "d")
    return find_element_type(2, name[digit] - '0', NodeOrder::abaqus);

  const std::string family = name.substr(0, digit + 2);
  const std::size_t end = name.find_first_not_of("0123456789", digit + 2);
  const std::int64_t n_nodes = parse_integer(name.substr(0, end).substr(digit + 2, 3)).value_or(0);
  const bool is_line = family.starts_with('t') || family.ends_with("1d") || family == "r2d";
  return find_element_type(is_line                   ? 1
                           : family.ends_with("c3d") ? 3
                                                     : 2,
                           n_nodes, NodeOrder::abaqus);
}

/// The places in an element's list of the vertices of its sides S1, S2 and so on.
std::vector<std::string> sides_of(CellShape shape)
{
  if (shape.dimension == 2)
    return shape.simplex ? std::vector<std::string>{"01", "12", "20"}
                         : std::vector<std::string>{"01", "12", "23", "30"};
  if (shape.dimension == 3 && shape.simplex)
    return {"021", "013", "123", "203"};
  if (shape.dimension == 3)
    return {"0321", "4567", "0154", "1265", "2376", "3047"};
  return {};
}

class AbaqusReader
{
public:
  explicit AbaqusReader(Scanner &file) : file_(file) { file_.accept_commas(); }

  ElementList read()
  {
    while (has_data())
      file_.line();
    while (file_.peek() != '\0')
    {
      read_keyword();
      read_data();
      while (has_data())
        file_.line();
    }
    list_sets();
    return std::move(list_);
  }

private:
  struct NamedSet
  {
    std::string name;
    bool internal = false;
    std::set<std::uint32_t> members;
  };
  /// By their names in lower case.
  using Sets = std::map<std::string, NamedSet>;

  /// Skips comments, and says whether a data line follows.
  bool has_data()
  {
    while (file_.peek() == '*')
    {
      if (Scanner ahead = file_; !ahead.line().starts_with("**"))
        return false;
      file_.line();
    }
    return file_.peek() != '\0';
  }

  void read_keyword()
  {
    std::string line(trimmed(file_.line()));
    const auto continues = [&]
    {
      Scanner ahead = file_;
      return line.ends_with(',') && ahead.line().find('=') != line.npos;
    };
    while (continues())
      line += trimmed(file_.line());
    const std::vector<std::string> fields = fields_of(line);
    keyword_ = lower_case(fields.front());
    parameters_.clear();
    for (const std::string_view field : fields)
    {
      const std::size_t mark = std::min(field.find('='), field.size());
      parameters_[lower_case(trimmed(field.substr(0, mark)))] =
          trimmed(field.substr(std::min(mark + 1, field.size())));
    }
  }

  void read_data()
  {
    static const std::set<std::string> indirect{"*include", "*ngen",  "*nfill", "*ncopy",
                                                "*nmap",    "*elgen", "*elcopy"};
    const bool moves = (keyword_ == "*instance" || keyword_ == "*system") && has_data();
    const bool repeats = keyword_ == "*instance" && ++n_instances_ > 1;
    const bool is_mesh = keyword_ == "*node" || keyword_ == "*element";
    if (indirect.contains(keyword_) || moves || repeats ||
        (is_mesh && (parameters_.contains("input") || parameters_.contains("system"))))
      file_.fail("The mesh is put together by " + excerpt(keyword_) + ". Export it as one flat " +
                 "file that lists all nodes and elements, without parts and assemblies.");

    // After the instance come only reference points, with numbers of their own.
    past_instance_ = past_instance_ || keyword_ == "*end instance";
    if (keyword_ == "*node" && !past_instance_)
      read_nodes();
    else if (keyword_ == "*element" && !past_instance_)
      read_elements();
    else if (keyword_ == "*nset" || keyword_ == "*elset")
      read_set(keyword_ == "*nset");
    else if (keyword_ == "*surface" && lower_case(parameter("type", "element")) == "element")
      read_surface();
  }

  std::string parameter(const std::string &name, const std::string &fallback = "") const
  {
    const auto found = parameters_.find(name);
    return found == parameters_.end() ? fallback : found->second;
  }

  /// The set that a parameter names. Those with no name are dropped in the end.
  NamedSet &open_set(Sets &sets, const std::string &key)
  {
    NamedSet &set = sets[lower_case(parameter(key))];
    set.name = parameter(key);
    set.internal = parameters_.contains("internal");
    return set;
  }

  void read_nodes()
  {
    NamedSet &set = open_set(node_sets_, "nset");
    while (has_data())
    {
      const std::int64_t tag = file_.integer();
      Point point{};
      for (int d = 0; d < 3 && !file_.at_end_of_line(); ++d)
        point[d] = file_.real();
      if (!set.name.empty())
        set.members.insert(list_.nodes.size());
      list_.add_node(tag, point, file_);
      file_.line();
    }
  }

  void read_elements()
  {
    const ElementType *type = element_type(lower_case(parameter("type")));
    if (type == nullptr)
      file_.fail("The mesh has elements of the type " + excerpt(parameter("type")) + ". " +
                 supported_elements);
    NamedSet &set = open_set(element_sets_, "elset");
    while (has_data())
    {
      const std::int64_t tag = file_.integer();
      if (!element_of_tag_.emplace(tag, list_.elements.size()).second)
        file_.fail("Element " + std::to_string(tag) + " is defined twice.");
      if (!set.name.empty())
        set.members.insert(list_.elements.size());
      list_.add_element(tag, *type, [&] { return list_.node(file_.integer(), file_); });
      if (!file_.at_end_of_line())
        file_.fail("Element " + std::to_string(tag) + " has too many nodes for its type.");
    }
  }

  std::uint32_t find(bool node, std::int64_t tag) const
  {
    if (node)
      return list_.node(tag, file_);
    const auto found = element_of_tag_.find(tag);
    if (found == element_of_tag_.end())
      file_.fail("Element " + std::to_string(tag) + " is used, but the file has not defined it.");
    return found->second;
  }

  /// What a number or a set's name stands for. It may have an instance's name in front.
  std::set<std::uint32_t> resolve(bool nodes, const std::string &field) const
  {
    const Sets &sets = nodes ? node_sets_ : element_sets_;
    const std::string name =
        lower_case(sets.contains(lower_case(field)) ? field : field.substr(field.find('.') + 1));
    if (const std::optional<std::int64_t> tag = parse_integer(name))
      return {find(nodes, *tag)};
    if (!sets.contains(name))
      file_.fail("The set " + excerpt(field) + " is used, but the file has not defined it.");
    return sets.at(name).members;
  }

  void read_set(bool nodes)
  {
    NamedSet &set = open_set(nodes ? node_sets_ : element_sets_, nodes ? "nset" : "elset");
    if (nodes && past_instance_ && !parameters_.contains("instance"))
      return;
    while (has_data())
      if (parameters_.contains("generate"))
      {
        const std::uint64_t first = file_.count();
        const std::uint64_t last = file_.count();
        const std::int64_t step = file_.at_end_of_line() ? 1 : file_.count();
        for (std::uint64_t tag = first; tag <= last; tag += std::max<std::int64_t>(step, 1))
          set.members.insert(find(nodes, tag));
      }
      else
        for (const std::string &field : fields_of(file_.line()))
          set.members.merge(resolve(nodes, field));
  }

  /// Each side becomes an element of its own.
  void read_surface()
  {
    NamedSet &surface = open_set(surfaces_, "name");
    while (has_data())
    {
      const std::vector<std::string> fields = fields_of(file_.line());
      const std::string label = fields.size() == 2 ? lower_case(fields[1]) : "";
      if (label == "spos" || label == "sneg")
      {
        surface.members.merge(resolve(false, fields[0]));
        continue;
      }
      if (label.size() != 2)
        file_.fail("A line of a surface needs an element or a set, and a side such as S1.");
      for (const std::uint32_t member : resolve(false, fields[0]))
        surface.members.insert(add_side(list_.elements[member], label));
    }
  }

  std::uint32_t add_side(ElementList::Element element, const std::string &label)
  {
    const std::vector<std::string> sides = sides_of(element.type->shape);
    const std::size_t number = label[1] - '1';
    if (number >= sides.size())
      file_.fail("Element " + std::to_string(element.tag) + " has no side " + excerpt(label) + ".");
    const std::string &side = sides[number];
    std::size_t next = 0;
    list_.add_element(
        element.tag,
        *find_element_type(element.type->shape.dimension - 1, side.size(), NodeOrder::abaqus),
        [&] { return list_.nodes_of(element)[side[next++] - '0']; });
    return list_.elements.size() - 1;
  }

  void list_sets()
  {
    for (const Sets *sets : {&element_sets_, &surfaces_})
      for (const auto &[key, set] : *sets)
        for (int dimension = 0; dimension < 4 && !set.internal; ++dimension)
        {
          ElementList::Set part{{set.name}, dimension};
          for (const std::uint32_t member : set.members)
            if (list_.elements[member].type->shape.dimension == dimension)
              part.members.push_back(member);
          if (!key.empty() && !part.members.empty())
            list_.sets.push_back(std::move(part));
        }
    for (const auto &[key, set] : node_sets_)
      if (!key.empty() && !set.internal)
        list_.sets.push_back({{set.name, "", {set.members.begin(), set.members.end()}}, 0, true});
  }

  Scanner &file_;
  ElementList list_;
  std::string keyword_;
  std::map<std::string, std::string> parameters_;
  std::unordered_map<std::int64_t, std::uint32_t> element_of_tag_;
  Sets node_sets_;
  Sets element_sets_;
  Sets surfaces_;
  int n_instances_ = 0;
  bool past_instance_ = false;
};
} // namespace

ElementList read_abaqus(Scanner &file)
{
  return AbaqusReader(file).read();
}
} // namespace stepwell::meshing
