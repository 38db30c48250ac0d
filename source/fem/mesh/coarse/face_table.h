#pragma once

#include "fem/mesh/coarse/coarse_mesh.h"

namespace stepwell::meshing
{
/// The faces of a coarse mesh, numbered as in a Group and found by their vertices.
class FaceTable
{
public:
  /// Rising, and filled up with the largest integer.
  using Vertices = std::array<std::uint32_t, 4>;

  /// The mesh must outlive it.
  explicit FaceTable(const CoarseMesh &mesh);

  Vertices vertices_of(std::uint32_t face) const;
  /// Those of the cells that have a face with these vertices, rising.
  std::span<const std::uint32_t> find(std::span<const std::uint32_t> vertices) const;

  /// Calls @p visit with each such list that is not empty.
  template <typename Visit>
  void for_each(const Visit &visit) const
  {
    for (std::size_t first = 0, end = 0; first < faces_.size(); first = end)
    {
      while (++end < faces_.size() && repeats_[end])
        continue;
      visit(std::span(faces_).subspan(first, end - first));
    }
  }

private:
  const CoarseMesh &mesh_;
  /// Sorted by their vertices; and where those of each lowest vertex begin.
  std::vector<std::uint32_t> faces_, starts_;
  /// Whether a face has the vertices of the one before it.
  std::vector<bool> repeats_;
};
} // namespace stepwell::meshing
