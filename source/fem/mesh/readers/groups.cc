#include "fem/element/lagrange_basis.h"
#include "fem/mesh/coarse/face_table.h"
#include "fem/mesh/coarse/orientation.h"
#include "fem/mesh/readers/cells.h"

#include <stepwell/error.h>

#include <algorithm>
#include <functional>
#include <set>

namespace stepwell::meshing
{
namespace
{
class GroupMaker
{
public:
  GroupMaker(AssembledCells &cells, const ElementList &list)
      : cells_(cells), mesh_(cells.mesh), list_(list), table_(mesh_)
  {
    table_.for_each([&](std::span<const std::uint32_t> sides)
                    { mesh_.face_kinds[sides[0]].on_boundary = sides.size() == 1; });
  }

  void add(const ElementList::Set &set)
  {
    const int dimension = mesh_.shape.dimension;
    if (set.of_nodes)
      add_node_set(set);
    else if (set.members.empty())
      refuse(set, "The file declares that group, but has no elements in it.");
    else if (set.dimension == dimension)
    {
      std::vector<std::uint32_t> members;
      for (const std::uint32_t element : set.members)
        members.push_back(cells_.cell_of_element[element]);
      store(set, std::move(members), mesh_.regions);
    }
    else if (set.dimension == dimension - 1)
      add_faces(set);
    else
      add_points_or_curves(set);
  }

private:
  void refuse(const Group &set, const std::string &reason)
  {
    for (const std::string &name : {set.name, set.number})
      mesh_.unusable_names.emplace(name, reason);
  }

  static void store(const Group &set, std::vector<std::uint32_t> members,
                    std::vector<Group> &groups)
  {
    std::sort(members.begin(), members.end());
    members.erase(std::unique(members.begin(), members.end()), members.end());
    const bool has_both = !set.name.empty() && set.name != set.number;
    groups.push_back(
        {set.name.empty() ? set.number : set.name, has_both ? set.number : "", std::move(members)});
  }

  void add_faces(const ElementList::Set &set)
  {
    std::vector<std::uint32_t> faces;
    for (const std::uint32_t member : set.members)
    {
      std::vector<std::uint32_t> vertices = list_.vertices_of(list_.elements[member]);
      for (std::uint32_t &vertex : vertices)
        vertex = cells_.vertex_of_node[vertex];
      const bool in_mesh =
          std::count(vertices.begin(), vertices.end(), AssembledCells::unused) == 0;
      const std::span<const std::uint32_t> sides = table_.find(vertices);
      if (!in_mesh || sides.empty())
        return refuse(set, "Element " + std::to_string(list_.elements[member].tag) +
                               " of that group is no face of any cell. In Gmsh, embed the group "
                               "with 'Curve In Surface', 'Surface In Volume' or "
                               "'BooleanFragments', and put the cells beside it in a physical "
                               "group.");
      faces.push_back(sides.size() == 1 || mesh_.codimension > 0 ? sides[0]
                                                                 : inner_side(sides, vertices));
    }
    store(set, std::move(faces), mesh_.boundaries);
    if (set.dimension > 0)
      return;
    // The faces of a curve are points, which take loads under dp() too.
    Marks &marks = mesh_.marks.emplace_back(Marks{mesh_.boundaries.back().name, set.number});
    for (const std::uint32_t member : set.members)
      marks.points.push_back(position_of(list_.nodes_of(list_.elements[member])[0]));
  }

  Point position_of(std::uint32_t node) const
  {
    const std::uint32_t vertex = cells_.vertex_of_node[node];
    Point point = vertex == AssembledCells::unused ? list_.nodes[node] : mesh_.vertices[vertex];
    std::fill(point.begin() + mesh_.dimension(), point.end(), 0);
    return point;
  }

  void add_points_or_curves(const ElementList::Set &set)
  {
    Marks marks;
    std::set<std::pair<std::uint32_t, std::uint32_t>> ends;
    for (const std::uint32_t member : set.members)
    {
      const std::vector<std::uint32_t> nodes = list_.vertices_of(list_.elements[member]);
      const std::uint32_t a = cells_.vertex_of_node[nodes.front()],
                          b = cells_.vertex_of_node[nodes.back()];
      if (set.dimension == 0)
        marks.points.push_back(position_of(nodes[0]));
      else
        ends.emplace(std::min(a, b), std::max(a, b));
    }
    if (!ends.empty())
      marks.edges = edges_where(
          [&](std::uint32_t a, std::uint32_t b) {
            return ends.contains({a, b});
          });
    if (marks.edges.size() < ends.size())
      return refuse(set, "A line of that group is no edge of any cell. In Gmsh, embed it with "
                         "'Curve In Surface' or 'Curve In Volume'.");
    store(set, std::move(marks));
  }

  /// The edges of cells whose vertices, the lower first, are @p wanted.
  std::vector<Marks::Edge>
  edges_where(const std::function<bool(std::uint32_t, std::uint32_t)> &wanted) const
  {
    std::set<std::pair<std::uint32_t, std::uint32_t>> seen;
    std::vector<Marks::Edge> edges;
    for (const CellShape shape : mesh_.shapes())
    {
      const std::vector<Point> corners = shape.nodes(1);
      const LagrangeBasis basis(shape, mesh_.degree());
      const auto add = [&](std::size_t cell, int i, int j)
      {
        const std::uint32_t a = mesh_.vertices_of(cell)[i], b = mesh_.vertices_of(cell)[j];
        const auto at = [&](double s)
        {
          return basis.map(mesh_.nodes(cell),
                           combine(std::array{1 - s, s}, std::array{corners[i], corners[j]}));
        };
        if (a < b && wanted(a, b) && seen.emplace(a, b).second)
          edges.push_back({mesh_.vertices[a], at(1. / 3), at(2. / 3), mesh_.vertices[b]});
      };
      for (const auto &[i, j] : shape.edges())
        for (std::size_t cell = 0; cell < mesh_.n_cells(); ++cell)
          if (mesh_.shape_of(cell) == shape)
          {
            add(cell, i, j);
            add(cell, j, i);
          }
    }
    return edges;
  }

  void store(const Group &set, Marks marks)
  {
    marks.name = set.name.empty() ? set.number : set.name;
    marks.number = set.number;
    refuse(set, std::string("That is a group of ") + (marks.points.empty() ? "lines" : "points") +
                    ", which has no faces. It takes Dirichlet data" +
                    (marks.points.empty() ? "." : ", and a load under dp()."));
    mesh_.marks.push_back(std::move(marks));
  }

  /// An inner face belongs to the cell that its first element's normal points out of.
  std::uint32_t inner_side(std::span<const std::uint32_t> sides,
                           const std::vector<std::uint32_t> &vertices)
  {
    std::vector<Point> corners(vertices.size());
    for (std::size_t i = 0; i < vertices.size(); ++i)
      corners[i] = mesh_.vertices[vertices[i]];
    const bool first = dot(area_vector(corners), outward_area_vector(mesh_, sides[0])) > 0;
    return chosen_side_.emplace(sides[0], sides[first ? 0 : 1]).first->second;
  }

  void add_node_set(const ElementList::Set &set)
  {
    // Mesh tools often write the nodes of a named surface or volume as well.
    for (const ElementList::Set &other : list_.sets)
      if (!other.of_nodes && other.name == set.name && other.dimension == mesh_.shape.dimension - 1)
        return;
    std::set<std::uint32_t> vertices{AssembledCells::unused};
    for (const std::uint32_t node : set.members)
      vertices.insert(cells_.vertex_of_node[node]);
    if (vertices.size() > mesh_.vertices.size())
      return refuse(set, "That set holds all nodes of the mesh.");

    std::vector<std::uint32_t> faces;
    for (std::uint32_t face = 0; face < mesh_.face_kinds.size(); ++face)
      if (mesh_.face_kinds[face].on_boundary &&
          std::ranges::all_of(table_.vertices_of(face),
                              [&](std::uint32_t vertex) { return vertices.contains(vertex); }))
        faces.push_back(face);
    // Its nodes take loads under dp(), whether they cover faces or not.
    Marks marks{set.name, set.number};
    for (const std::uint32_t node : set.members)
      marks.points.push_back(position_of(node));
    if (!faces.empty())
    {
      mesh_.marks.push_back(std::move(marks));
      return store(set, std::move(faces), mesh_.boundaries);
    }
    marks.edges = edges_where([&](std::uint32_t a, std::uint32_t b)
                              { return vertices.contains(a) && vertices.contains(b); });
    store(set, std::move(marks));
  }

  const AssembledCells &cells_;
  CoarseMesh &mesh_;
  const ElementList &list_;
  FaceTable table_;
  std::map<std::uint32_t, std::uint32_t> chosen_side_;
};

void rename_whole_boundary(CoarseMesh &mesh)
{
  const auto is_outer = [&](std::uint32_t face) { return mesh.face_kinds[face].on_boundary; };
  const std::size_t n_outer = std::count_if(mesh.face_kinds.begin(), mesh.face_kinds.end(),
                                            [](FaceKind kind) { return kind.on_boundary; });
  for (Group &group : mesh.boundaries)
    if (group.name == whole_boundary)
    {
      group.name = group.number.empty() ? "boundary set" : group.number;
      group.number = "";
      if (group.members.size() != n_outer ||
          !std::all_of(group.members.begin(), group.members.end(), is_outer))
        mesh.warnings.push_back("The name 'boundary' always stands for the whole boundary. The "
                                "file's group of that name differs from it, and goes by '" +
                                group.name + "'.");
    }
}

/// One word must not stand for one group's name and another's number.
void check_numbers(const std::vector<Group> &groups, const ElementList &list, int dimension)
{
  std::set<std::string> numbers;
  for (const ElementList::Set &set : list.sets)
    if (set.dimension == dimension)
      numbers.insert(set.number);
  for (const Group &group : groups)
    if (!group.number.empty() && numbers.contains(group.name))
      throw InputError("Group " + group.number + " has the name '" + group.name +
                       "', which is the number of another group. Rename it.");
}
} // namespace

CoarseMesh attach_groups(AssembledCells cells, const ElementList &list)
{
  GroupMaker maker(cells, list);
  for (const ElementList::Set &set : list.sets)
    maker.add(set);
  CoarseMesh &mesh = cells.mesh;
  check_numbers(mesh.regions, list, mesh.shape.dimension);
  check_numbers(mesh.boundaries, list, mesh.shape.dimension - 1);
  rename_whole_boundary(mesh);
  return std::move(mesh);
}
} // namespace stepwell::meshing
