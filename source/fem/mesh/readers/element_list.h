#pragma once

#include "fem/mesh/coarse/coarse_mesh.h"
#include "fem/mesh/readers/scanner.h"
#include "fem/mesh/readers/tag_index.h"

#include <filesystem>

namespace stepwell::meshing
{
/// Whose habit the order of an element's nodes follows. All agree on the vertices.
enum class NodeOrder
{
  gmsh,
  vtk,
  abaqus,
  exodus,
  unv
};

struct ElementType
{
  CellShape shape;
  int degree;
  /// For each node as a file lists them, its number among the shape's nodes of that degree.
  std::vector<int> nodes;
  /// For each of the shape's vertices, its place in the file's list.
  std::vector<int> vertices;
};

/// A point, or a cell of any CellShape of order 1 or 2; else null.
const ElementType *find_element_type(int dimension, int n_nodes, NodeOrder order);
/// The element of any order that has all its nodes, or null. A file spaces them equally. Only Gmsh
/// and VTK have an order for those beyond order 2.
const ElementType *complete_element_type(CellShape shape, int n_nodes, NodeOrder order);

/// The content of a mesh file, whatever its format.
class ElementList
{
public:
  struct Element
  {
    /// The file's number for it.
    std::int64_t tag;
    const ElementType *type;
    std::size_t first_node;
  };

  /// At least one of name and number is not empty. The members are places in `elements`, or in
  /// `nodes` for a set of nodes.
  struct Set : Group
  {
    int dimension = 0;
    /// It stands for the boundary faces whose vertices it holds.
    bool of_nodes = false;
  };

  std::vector<Point> nodes;
  std::vector<Element> elements;
  std::vector<Set> sets;
  /// The file ties some nodes to others.
  bool periodic = false;
  std::vector<std::string> warnings;

  void add_node(std::int64_t tag, const Point &point, const Scanner &place);
  /// The place in `nodes` of a node that has been added.
  std::uint32_t node(std::int64_t tag, const Scanner &place) const;

  /// @p next_node is called for each node in turn, and gives its place in `nodes`.
  template <typename NextNode>
  void add_element(std::int64_t tag, const ElementType &type, const NextNode &next_node)
  {
    const std::size_t first = element_nodes_.size();
    for (std::size_t i = 0; i < type.nodes.size(); ++i)
      element_nodes_.push_back(next_node());
    elements.push_back({tag, &type, first});
  }

  /// In the file's order.
  std::span<const std::uint32_t> nodes_of(const Element &element) const
  {
    return std::span(element_nodes_).subspan(element.first_node, element.type->nodes.size());
  }
  std::span<std::uint32_t> nodes_of(const Element &element)
  {
    return std::span(element_nodes_).subspan(element.first_node, element.type->nodes.size());
  }
  /// In the order of its CellShape.
  std::vector<std::uint32_t> vertices_of(const Element &element) const;

  /// Made on first use.
  Set &numbered_set(int dimension, std::int64_t number);
  /// Puts the last element into the set of its dimension that has that number.
  void add_last_to_set(std::int64_t number);

private:
  std::vector<std::uint32_t> element_nodes_;
  TagIndex node_of_tag_;
  std::map<std::pair<int, std::int64_t>, std::size_t> set_of_number_;
};

/// The end of a message about a kind of element that cannot be used.
extern const char *const supported_elements;

/// Recognises the format. @throws InputError, which names the file.
ElementList read_elements(const std::filesystem::path &file);
} // namespace stepwell::meshing
