#include "fem/mesh/forest/marked_simplex.h"

#include <algorithm>
#include <utility>

namespace stepwell::meshing
{
std::uint64_t key_of_edge(const CoarseMesh &mesh, std::uint32_t a, std::uint32_t b)
{
  const int wrapped = directions_of(mesh.sides_at(a) & mesh.sides_at(b));
  return wrapped == 0 ? name_of_midpoint(mesh, std::array{a, b})
                      : key_of_vertex(mesh, a, wrapped) + key_of_vertex(mesh, b, wrapped);
}

MarkedSimplex::MarkedSimplex(const CoarseMesh &mesh, std::size_t cell)
    : dimension_(mesh.shape.dimension)
{
  const std::span<const std::uint32_t> vertices = mesh.vertices_of(cell);
  std::array<std::pair<double, std::uint64_t>, 6> lengths{};
  const int n_edges = dimension_ == 2 ? 3 : 6;
  for (int edge = 0; edge < n_edges; ++edge)
  {
    const std::uint32_t a = vertices[simplex_edges[edge][0]], b = vertices[simplex_edges[edge][1]];
    lengths[edge] = {distance(mesh.vertices[a], mesh.vertices[b]), key_of_edge(mesh, a, b)};
  }
  const auto longest_without = [&](int vertex)
  {
    int best = -1;
    for (int edge = 0; edge < n_edges; ++edge)
      if (std::ranges::count(simplex_edges[edge], vertex) == 0 &&
          (best < 0 || lengths[edge] > lengths[best]))
        best = edge;
    return simplex_edges[best];
  };
  std::copy_n(longest_without(-1), 2, ends_.begin());
  // The places of a tetrahedron's vertices add up to 6.
  for (int face = 0; dimension_ == 3 && face < 4; ++face)
  {
    const int *marked = longest_without(face);
    apexes_[face] = 6 - face - marked[0] - marked[1];
  }
}

MarkedSimplex MarkedSimplex::child(int number) const
{
  const std::uint8_t kept = ends_[number], midpoint = ends_[1 - number];
  MarkedSimplex child = *this;
  if (dimension_ == 2)
  {
    child.ends_ = {kept, static_cast<std::uint8_t>(3 - kept - midpoint)};
    return child;
  }

  // The face that stays whole keeps its mark, and is cut next. The others are marked opposite the
  // midpoint; but for the new face of a flagged cell whose marks lie in a plane.
  const bool is_planar = apexes_[kept] == apexes_[midpoint];
  child.apexes_.fill(midpoint);
  child.apexes_[midpoint] = apexes_[midpoint];
  if (is_planar && is_flagged_)
    child.apexes_[kept] = apexes_[kept];
  child.is_flagged_ = is_planar && !is_flagged_;
  for (std::uint8_t vertex = 0, end = 0; vertex < 4; ++vertex)
    if (vertex != midpoint && vertex != apexes_[midpoint])
      child.ends_[end++] = vertex;
  return child;
}
} // namespace stepwell::meshing
