#include "fem/mesh/coarse/face_table.h"

#include <algorithm>
#include <numeric>

namespace stepwell::meshing
{
namespace
{
FaceTable::Vertices sorted(std::span<const std::uint32_t> vertices)
{
  FaceTable::Vertices key{~0U, ~0U, ~0U, ~0U};
  std::ranges::copy(vertices, key.begin());
  std::ranges::sort(key);
  return key;
}
} // namespace

FaceTable::FaceTable(const CoarseMesh &mesh) : mesh_(mesh), starts_(mesh.vertices.size() + 1)
{
  const auto for_faces = [&](const auto &work)
  {
    for (std::uint32_t cell = 0; cell < mesh.n_cells(); ++cell)
      for (int number = 0; number < mesh.shape_of(cell).n_faces(); ++number)
        work(cell * mesh.shape.n_faces() + number);
  };
  for_faces([&](std::uint32_t face) { ++starts_[vertices_of(face)[0]]; });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  faces_.resize(starts_.back());
  for_faces([&](std::uint32_t face) { faces_[--starts_[vertices_of(face)[0]]] = face; });

  repeats_.resize(faces_.size());
  std::vector<std::pair<Vertices, std::uint32_t>> bucket;
  for (std::size_t vertex = 0; vertex < mesh.vertices.size(); ++vertex)
  {
    bucket.clear();
    for (std::size_t i = starts_[vertex]; i < starts_[vertex + 1]; ++i)
      bucket.emplace_back(vertices_of(faces_[i]), faces_[i]);
    std::ranges::sort(bucket);
    for (std::size_t i = 0; i < bucket.size(); ++i)
    {
      faces_[starts_[vertex] + i] = bucket[i].second;
      repeats_[starts_[vertex] + i] = i > 0 && bucket[i].first == bucket[i - 1].first;
    }
  }
}

FaceTable::Vertices FaceTable::vertices_of(std::uint32_t face) const
{
  const std::uint32_t cell = face / mesh_.shape.n_faces();
  const std::vector<int> &corners =
      vertices_of_faces(mesh_.shape_of(cell))[face % mesh_.shape.n_faces()];
  Vertices vertices{};
  std::ranges::transform(corners, vertices.begin(),
                         [own = mesh_.vertices_of(cell)](int corner) { return own[corner]; });
  return sorted(std::span(vertices).first(corners.size()));
}

std::span<const std::uint32_t> FaceTable::find(std::span<const std::uint32_t> vertices) const
{
  const Vertices key = sorted(vertices);
  if (key[0] >= mesh_.vertices.size())
    return {};
  const auto bucket = std::span(faces_).first(starts_[key[0] + 1]).subspan(starts_[key[0]]);
  const auto of_face = [&](std::uint32_t face) { return vertices_of(face); };
  return {std::ranges::lower_bound(bucket, key, {}, of_face),
          std::ranges::upper_bound(bucket, key, {}, of_face)};
}
} // namespace stepwell::meshing
