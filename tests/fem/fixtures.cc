#include "fem/fixtures.h"

#include <unistd.h>

#include <algorithm>
#include <fstream>

namespace stepwell::testing
{
namespace
{
/// Kuhn's simplices: one for each order in which the axes can be walked.
std::vector<std::vector<unsigned>> simplices_of(const std::vector<unsigned> &corners, int dimension)
{
  std::vector<std::vector<unsigned>> simplices;
  std::array axes{0, 1, 2};
  do
  {
    auto &simplex = simplices.emplace_back(1, corners[0]);
    int inversions = 0;
    for (int i = 0, corner = 0; i < dimension; ++i)
    {
      simplex.push_back(corners[corner += 1 << axes[i]]);
      for (int j = 0; j < i; ++j)
        inversions += axes[j] > axes[i];
    }
    if (inversions % 2 == 1)
      std::swap(simplex[0], simplex[1]);
  } while (std::next_permutation(axes.begin(), axes.begin() + dimension));
  return simplices;
}
} // namespace

DistortedBox::DistortedBox(int box_dimension, bool of_simplices, int cells_per_direction)
    : dimension(box_dimension), simplex(of_simplices)
{
  const int n = cells_per_direction;
  const std::array stride{1, n + 1, (n + 1) * (n + 1), (n + 1) * (n + 1) * (n + 1)};
  std::mt19937 generator(7);
  for (int vertex = 0; vertex < stride[dimension]; ++vertex)
  {
    std::vector<unsigned> corners(1, vertex);
    auto &point = vertices.emplace_back();
    bool starts_a_cell = true;
    for (int d = 0; d < dimension; ++d)
    {
      const int i = vertex / stride[d] % (n + 1);
      point[d] = (i + std::uniform_real_distribution(-0.15, 0.15)(generator)) / n;
      starts_a_cell &= i < n;
      for (int corner = 0; corner < 1 << d; ++corner)
        corners.push_back(corners[corner] + stride[d]);
    }
    if (starts_a_cell)
      for (const auto &cell : simplex ? simplices_of(corners, dimension) : std::vector(1, corners))
        cells.push_back(cell);
  }
}

Mesh DistortedBox::mesh() const
{
  const auto path = std::filesystem::temp_directory_path() /
                    ("stepwell_distorted_" + std::to_string(getpid()) + ".msh");
  {
    std::ofstream file(path);
    file.precision(17);
    file << "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n" << vertices.size() << '\n';
    for (std::size_t i = 0; i < vertices.size(); ++i)
      file << i + 1 << ' ' << vertices[i][0] << ' ' << vertices[i][1] << ' ' << vertices[i][2]
           << '\n';
    file << "$EndNodes\n$Elements\n" << cells.size() << '\n';
    const int type = dimension == 1 ? 1 : 2 * dimension - (simplex ? 2 : 1);
    constexpr std::array round_the_faces{0, 1, 3, 2, 4, 5, 7, 6};
    for (std::size_t i = 0; i < cells.size(); ++i)
    {
      file << i + 1 << ' ' << type << " 2 1 1";
      for (std::size_t corner = 0; corner < cells[i].size(); ++corner)
        file << ' ' << 1 + cells[i][simplex ? corner : round_the_faces[corner]];
      file << '\n';
    }
    file << "$EndElements\n";
  }
  Mesh read = Mesh::read(path);
  std::filesystem::remove(path);
  return read;
}

Mesh unit_box(int dimension, int cells_per_direction, const MeshOptions &options)
{
  return Mesh::box(std::vector(dimension, 0.), std::vector(dimension, 1.),
                   std::vector(dimension, cells_per_direction), options);
}

Names::Names()
{
  for (const auto &[field, test_name] : {std::pair{u, "v"}, std::pair{w, "q"}, std::pair{p, "r"}})
  {
    scope.add(field.name(), field);
    scope.add(test_name, test(field));
  }
  scope.add("k", k);
}

Vector random_vector(const Vector &model, std::mt19937 &generator)
{
  // One draw, whatever the number of entries, keeps the ranks' generators in step.
  std::mt19937 own(generator() + model.local().size());
  Vector vector = model;
  for (double &entry : vector.local())
    entry = std::uniform_real_distribution(-1., 1.)(own);
  return vector;
}

double relative_difference(const Vector &a, const Vector &b)
{
  Vector difference = a;
  difference.add(-1, b);
  return difference.max_norm() / b.max_norm();
}

Weights uniform_weights(const Operator &op, const std::vector<double> &by_order)
{
  const int n = op.structure().fields.size();
  Weights weights(by_order.size() - 1, n);
  for (int k = 0; k < std::ssize(by_order); ++k)
    for (int pair = 0; pair < n * n; ++pair)
      weights(k, pair / n, pair % n) = by_order[k];
  return weights;
}
} // namespace stepwell::testing
