#include "fem/mesh/formats/formats.h"
#include "support/text.h"

#include <algorithm>

namespace stepwell::meshing
{
ElementList read_ucd(Scanner &file)
{
  static const std::map<std::string, std::pair<int, int>> dimension_and_nodes{
      {"pt", {0, 1}},  {"line", {1, 2}}, {"tri", {2, 3}}, {"quad", {2, 4}},
      {"tet", {3, 4}}, {"hex", {3, 8}},  {"pyr", {3, 5}}, {"prism", {3, 6}}};
  while (file.peek() == '#')
    file.line();
  const std::int64_t n_nodes = file.count();
  const std::int64_t n_elements = file.count();
  file.line();

  ElementList list;
  for (std::int64_t i = 0; i < n_nodes; ++i)
  {
    const std::int64_t tag = file.integer();
    list.add_node(tag, {file.real(), file.real(), file.real()}, file);
  }
  for (std::int64_t i = 0; i < n_elements; ++i)
  {
    const std::int64_t tag = file.integer();
    const std::int64_t material = file.integer();
    const std::string kind = lower_case(file.word());
    const auto found = dimension_and_nodes.find(kind);
    if (found == dimension_and_nodes.end())
      file.fail("The mesh has elements of the kind " + excerpt(kind) + ". " + supported_elements);
    list.add_element(tag,
                     *find_element_type(found->second.first, found->second.second, NodeOrder::vtk),
                     [&] { return list.node(file.integer(), file); });
    // A pyramid's apex comes first.
    if (const auto nodes = list.nodes_of(list.elements.back()); kind == "pyr")
      std::rotate(nodes.begin(), nodes.begin() + 1, nodes.end());
    if (material >= 0)
      list.add_last_to_set(material);
  }
  return list;
}
} // namespace stepwell::meshing
