#pragma once

#include "fem/mesh/readers/element_list.h"

#include <algorithm>

// What several formats need done to their elements.
namespace stepwell::meshing
{
template <typename Value>
bool occurs_once(const std::vector<Value> &sorted, const Value &value)
{
  const auto range = std::equal_range(sorted.begin(), sorted.end(), value);
  return range.second - range.first == 1;
}

/// That of the cells.
int highest_dimension(const ElementList &list);

/// One set for each dimension that the members have.
std::vector<ElementList::Set> by_dimension(const ElementList &list, const Group &elements);

/// Adds a side of an element as an element of its own, and returns its place. @p vertices are
/// digits, which count the element's vertices in the order of its format.
std::uint32_t add_side(ElementList &list, std::uint32_t element, std::string_view vertices);

/// Gives a cell that lists nodes twice the shape that is left of it: a quadrilateral becomes a
/// triangle, and a hexahedron a prism, a pyramid or a tetrahedron. Others stay as they are.
void reduce_collapsed_elements(ElementList &list);

/// Whether the mesh falls into bodies of equally many cells, as it does when a program writes each
/// cell with points of its own.
bool is_exploded(const ElementList &list);
/// Makes the elements use one of the nodes that lie in one place. Returns how many fall out of use.
std::size_t join_coincident_nodes(ElementList &list);

/// The result of an adaptive run has nodes in the middle of other cells' edges. Read as a mesh, it
/// has cracks there.
void warn_of_hanging_nodes(ElementList &list);

/// Warns once of all that is no part of the mesh: the elements in @p skipped, which counts them by
/// their type, and the shells and beams that stand out from the cells.
void warn_of_skipped_elements(ElementList &list, const std::map<std::string, std::size_t> &skipped);
} // namespace stepwell::meshing
