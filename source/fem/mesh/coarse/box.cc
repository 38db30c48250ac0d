#include "fem/mesh/coarse/coarse_mesh.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace stepwell::meshing
{
namespace
{
/// The vertices of the cells that fill a brick, as the brick's own. Simplices are Kuhn's: one for
/// each order of the steps from the lowest vertex to the highest.
std::vector<int> cells_of_brick(CellShape shape)
{
  std::vector<int> vertices;
  if (!shape.simplex)
  {
    vertices.resize(shape.n_vertices());
    std::iota(vertices.begin(), vertices.end(), 0);
    return vertices;
  }
  std::vector<int> steps(shape.dimension);
  std::iota(steps.begin(), steps.end(), 0);
  do
  {
    bool mirrored = false;
    vertices.push_back(0);
    for (int i = 0; i < shape.dimension; ++i)
    {
      vertices.push_back(vertices.back() | 1 << steps[i]);
      for (int j = 0; j < i; ++j)
        mirrored ^= steps[j] > steps[i];
    }
    if (mirrored)
      std::swap(vertices.end()[-1], vertices.end()[-2]);
  } while (std::next_permutation(steps.begin(), steps.end()));
  return vertices;
}

void name_sides(CoarseMesh &mesh, const Box &box)
{
  const CellShape shape = mesh.shape;
  mesh.face_kinds.resize(mesh.n_cells() * shape.n_faces());
  for (int side = 0; side < 2 * shape.dimension; ++side)
  {
    const int d = side / 2;
    const double plane = side % 2 == 0 ? box.lower[d] : box.upper[d];
    Group group{"xyz"[d] + std::string(side % 2 == 0 ? "min" : "max")};
    for (int number = 0; number < shape.n_faces(); ++number)
    {
      const std::vector<int> corners = shape.nodes_on_face(1, number);
      for (std::size_t cell = 0; cell < mesh.n_cells(); ++cell)
        if (std::all_of(corners.begin(), corners.end(),
                        [&](int i)
                        { return mesh.vertices[mesh.vertices_of(cell)[i]][d] == plane; }))
          group.members.push_back(cell * shape.n_faces() + number);
    }
    for (const std::uint32_t face : group.members)
      mesh.face_kinds[face].on_boundary = true;
    mesh.boundaries.push_back(std::move(group));
  }
}
} // namespace

CoarseMesh make_box(CellShape shape, const Box &box, const std::array<int, 3> &cells, int part,
                    int parts)
{
  CoarseMesh mesh{.shape = shape, .bounds = box};
  std::array<std::uint64_t, 4> strides{1}, brick_strides{1};
  for (int d = 0; d < 3; ++d)
  {
    strides[d + 1] = strides[d] * (d < shape.dimension ? cells[d] + 1 : 1);
    brick_strides[d + 1] = brick_strides[d] * (d < shape.dimension ? cells[d] : 1);
  }
  const auto vertex_of = [&](std::uint64_t brick, int corner)
  {
    std::uint64_t vertex = 0;
    for (int d = 0; d < shape.dimension; ++d)
      vertex += (brick % brick_strides[d + 1] / brick_strides[d] + (corner >> d & 1)) * strides[d];
    return vertex;
  };

  // A stretch of the bricks, with all vertices from their first to their last.
  const std::uint64_t begin = brick_strides[3] * part / parts,
                      end = brick_strides[3] * (part + 1) / parts, first = vertex_of(begin, 0);
  for (std::uint64_t vertex = first; begin < end && vertex <= vertex_of(end - 1, 7); ++vertex)
  {
    Point &point = mesh.vertices.emplace_back();
    for (int d = 0; d < shape.dimension; ++d)
    {
      const std::uint64_t i = vertex % strides[d + 1] / strides[d];
      point[d] = std::lerp(box.lower[d], box.upper[d], 1.0 * i / cells[d]);
    }
    if (parts > 1)
      mesh.vertex_names.push_back(vertex);
  }
  const std::vector<int> pattern = cells_of_brick(shape);
  for (std::uint64_t brick = begin; brick < end; ++brick)
    for (const std::uint64_t base = vertex_of(brick, 0) - first; const int corner : pattern)
      mesh.cells.push_back(base + (corner & 1) + (corner >> 1 & 1) * strides[1] +
                           (corner >> 2) * strides[2]);
  mesh.cell_numbers.resize(parts > 1 ? mesh.n_cells() : 0);
  std::iota(mesh.cell_numbers.begin(), mesh.cell_numbers.end(),
            begin * (pattern.size() / shape.n_vertices()));
  name_sides(mesh, box);
  return mesh;
}
} // namespace stepwell::meshing
