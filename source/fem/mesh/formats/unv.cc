#include "fem/mesh/formats/formats.h"
#include "fem/mesh/formats/mending.h"
#include "support/text_file.h"

namespace stepwell::meshing
{
namespace
{
/// The dimension of the elements with that descriptor; 0 for masses, springs and the like.
int dimension_of(std::int64_t descriptor)
{
  if (descriptor < 40 || descriptor == 171 || descriptor == 172)
    return 1;
  if (descriptor < 100 || descriptor == 300)
    return 2;
  return descriptor < 120 || descriptor == 312 || descriptor == 313 ? 3 : 0;
}

/// The file is a row of numbered data sets, each between two lines of "-1".
class UnvReader
{
public:
  explicit UnvReader(Scanner &file) : file_(file) {}

  ElementList read()
  {
    // Each set is read after those that it refers to.
    std::multimap<int, std::pair<std::int64_t, Scanner>> sets;
    static const std::map<std::int64_t, int> stages{
        {15, 0},   {781, 0},  {2411, 0}, {71, 1},   {780, 1},  {2412, 1}, {752, 2}, {2417, 2},
        {2429, 2}, {2430, 2}, {2432, 2}, {2435, 2}, {2452, 2}, {2467, 2}, {2477, 2}};
    while (skip_set() && file_.peek() != '\0')
    {
      const std::int64_t number = parse_integer(file_.word()).value_or(0);
      file_.line();
      if (stages.contains(number))
        sets.insert({stages.at(number), {number, file_}});
      if (!skip_set())
        file_.fail("The data set " + std::to_string(number) + " has no end. The file may have " +
                   "been cut short: save or copy it again.");
    }
    for (const auto &[stage, set] : sets)
      for (file_ = set.second; file_.peek() != '\0' && trimmed(file_.peek_line()) != "-1";)
        if (stage == 0)
          read_node();
        else if (stage == 1)
          read_element(set.first);
        else
          read_group(set.first);
    warn_of_skipped_elements(list_, skipped_);
    return std::move(list_);
  }

private:
  /// Moves past the next delimiter, if there is one. A "-1" among data is ten columns wide.
  bool skip_set()
  {
    while (!file_.at_end())
      if (const std::string_view line = file_.line(); trimmed(line) == "-1" && line.find('-') < 8)
        return true;
    return false;
  }

  void skip_words(int n)
  {
    for (; n > 0; --n)
      file_.word();
  }

  void read_node()
  {
    const std::int64_t tag = file_.integer();
    skip_words(3);
    list_.add_node(tag, {file_.real(), file_.real(), file_.real()}, file_);
  }

  void read_element(std::int64_t set)
  {
    const std::int64_t tag = file_.integer();
    skip_words(set == 71 ? 1 : 0);
    const std::int64_t descriptor = file_.integer();
    skip_words(set == 780 ? 5 : 3);
    const std::int64_t n_nodes = file_.count();
    // A beam's orientation and its cross sections have a line of their own.
    if (descriptor < 40 && set != 71)
    {
      file_.line();
      file_.line();
    }

    const int dimension = dimension_of(descriptor);
    if (!elements_.add(tag, dimension == 0 ? TagIndex::none : list_.elements.size()))
      file_.fail("Element " + std::to_string(tag) + " is defined twice.");
    if (dimension == 0)
    {
      ++skipped_[std::to_string(descriptor)];
      for (std::int64_t i = 0; i < n_nodes; ++i)
        file_.integer();
      return;
    }
    // A cubic triangle has as many nodes as a full quadratic quadrilateral.
    const bool is_cubic = dimension == 2 && descriptor % 10 == 3;
    const ElementType *type =
        n_nodes > 27 || is_cubic ? nullptr : find_element_type(dimension, n_nodes, NodeOrder::unv);
    if (type == nullptr)
      file_.fail("Element " + std::to_string(tag) + " is of the type " +
                 std::to_string(descriptor) + ", with " + std::to_string(n_nodes) + " nodes. " +
                 supported_elements);
    list_.add_element(tag, *type, [&] { return list_.node(file_.integer(), file_); });
  }

  void read_group(std::int64_t set)
  {
    std::int64_t n = 0;
    const std::int64_t number = file_.integer();
    while (!file_.at_end_of_line())
      n = file_.count();
    file_.line();
    std::string name(trimmed(file_.line()));
    if (name.empty())
      name = std::to_string(number);

    constexpr int node = 7, element = 8;
    Group nodes{name}, elements{name};
    for (; n > 0; --n)
    {
      const std::int64_t kind = file_.integer(), tag = file_.integer();
      skip_words(set >= 2435 ? 2 : 0);
      if (kind == node)
        nodes.members.push_back(list_.node(tag, file_));
      else if (kind == element && !elements_.find(tag))
        file_.fail("Element " + std::to_string(tag) + " is used, but the file has not defined it.");
      else if (kind == element && elements_.find(tag) != TagIndex::none)
        elements.members.push_back(*elements_.find(tag));
    }
    for (ElementList::Set &piece : by_dimension(list_, elements))
      list_.sets.push_back(std::move(piece));
    // Gmsh lists the nodes of a group's elements too.
    if (!nodes.members.empty() && elements.members.empty())
      list_.sets.push_back({std::move(nodes), 0, true});
  }

  Scanner &file_;
  ElementList list_;
  TagIndex elements_;
  std::map<std::string, std::size_t> skipped_;
};
} // namespace

ElementList read_unv(Scanner &file)
{
  return UnvReader(file).read();
}
} // namespace stepwell::meshing
