#include "fem/mesh/readers/element_list.h"

namespace stepwell::meshing
{
void ElementList::add_node(std::int64_t tag, const Point &point, const Scanner &place)
{
  if (!node_of_tag_.add(tag, nodes.size()))
    place.fail("Node " + std::to_string(tag) + " is defined twice.");
  nodes.push_back(point);
}

std::uint32_t ElementList::node(std::int64_t tag, const Scanner &place) const
{
  const std::optional<std::uint32_t> found = node_of_tag_.find(tag);
  if (!found)
    place.fail("Node " + std::to_string(tag) + " is used, but the file has not defined it.");
  return *found;
}

std::vector<std::uint32_t> ElementList::vertices_of(const Element &element) const
{
  std::vector<std::uint32_t> vertices(element.type->vertices.size());
  for (std::size_t i = 0; i < vertices.size(); ++i)
    vertices[i] = nodes_of(element)[element.type->vertices[i]];
  return vertices;
}

ElementList::Set &ElementList::numbered_set(int dimension, std::int64_t number)
{
  const auto found = set_of_number_.try_emplace({dimension, number}, sets.size());
  if (found.second)
    sets.push_back({{.number = std::to_string(number)}, dimension});
  return sets[found.first->second];
}

void ElementList::add_last_to_set(std::int64_t number)
{
  numbered_set(elements.back().type->shape.dimension, number)
      .members.push_back(elements.size() - 1);
}
} // namespace stepwell::meshing
