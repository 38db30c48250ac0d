#include "fem/functionals/locator.h"

#include <algorithm>
#include <cmath>

namespace stepwell::fem
{
namespace
{
using Matrix = std::array<Coordinates, 3>;

double determinant(const Matrix &a)
{
  return meshing::dot(a[0], meshing::cross(a[1], a[2]));
}
} // namespace

Locator::Locator(std::shared_ptr<const DofLayout> layout)
    : layout_(std::move(layout)), tree_(boxes())
{
}

std::span<const double> Locator::nodes_of(std::size_t cell) const
{
  const Discretization &discretization = layout_->discretization();
  const std::size_t size =
      layout_->cell().n_nodes(discretization.geometry_degree()) * layout_->cell().dimension;
  return discretization.geometry_nodes().subspan(cell * size, size);
}

std::vector<meshing::Box> Locator::boxes() const
{
  const int dimension = layout_->cell().dimension;
  std::vector<meshing::Box> boxes(layout_->discretization().n_cells());
  std::vector<Coordinates> points;
  for (std::size_t cell = 0; cell < boxes.size(); ++cell)
  {
    const auto nodes = nodes_of(cell);
    points.resize(nodes.size() / dimension);
    for (std::size_t i = 0; i < nodes.size(); ++i)
      points[i / dimension][i % dimension] = nodes[i];
    // A curved cell bulges beyond its nodes.
    const meshing::Box tight = meshing::Box::around(points);
    boxes[cell] = meshing::Box::around(points, 0.2 * meshing::distance(tight.lower, tight.upper));
  }
  return boxes;
}

std::optional<Coordinates> Locator::invert_map(std::size_t cell, const Coordinates &point) const
{
  const ReferenceCell &shape = layout_->cell();
  const int dimension = shape.dimension;
  const auto nodes = nodes_of(cell);
  Coordinates reference{};
  std::fill_n(reference.begin(), dimension, shape.simplex ? 1. / (dimension + 1) : 0.5);

  // Newton's method, with Cramer's rule for its steps.
  for (int iteration = 0; iteration < 30; ++iteration)
  {
    const auto functions =
        shape.shape_functions(layout_->discretization().geometry_degree(), reference);
    Coordinates defect{};
    Matrix columns{};
    for (int d = dimension; d < 3; ++d)
      columns[d][d] = 1;
    for (std::size_t i = 0; i < functions.size(); ++i)
      for (int d = 0; d < dimension; ++d)
      {
        const double offset = nodes[i * dimension + d] - point[d];
        defect[d] += functions[i][0] * offset;
        for (int j = 0; j < dimension; ++j)
          columns[j][d] += functions[i][1 + j] * offset;
      }
    double length = 0;
    for (int j = 0; j < dimension; ++j)
    {
      Matrix replaced = columns;
      replaced[j] = defect;
      const double step = determinant(replaced) / determinant(columns);
      reference[j] -= step;
      length += std::abs(step);
    }
    if (length < 1e-10)
      return reference;
  }
  return std::nullopt;
}

std::vector<Locator::Hit> Locator::find(const Coordinates &point) const
{
  std::vector<Hit> hits;
  for (const auto cell : tree_.containing(point))
    if (const auto reference = invert_map(cell, point))
      hits.push_back({cell, *reference, std::max(0., layout_->cell().distance(*reference))});
  std::stable_sort(hits.begin(), hits.end(),
                   [](const Hit &a, const Hit &b) { return a.distance < b.distance; });
  return hits;
}
} // namespace stepwell::fem
