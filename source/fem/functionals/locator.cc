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
  double sum = 0;
  for (int j = 0; j < 3; ++j)
    sum +=
        a[0][j] * (a[1][(j + 1) % 3] * a[2][(j + 2) % 3] - a[1][(j + 2) % 3] * a[2][(j + 1) % 3]);
  return sum;
}
} // namespace

Locator::Locator(std::shared_ptr<const DofLayout> layout) : layout_(std::move(layout))
{
  constexpr double cells_per_bin = 16;
  const int dimension = layout_->cell().dimension;
  const std::size_t n_cells = layout_->discretization().n_cells();
  bins_per_direction_ = 1 + static_cast<int>(std::pow(n_cells / cells_per_bin, 1. / dimension));
  bins_.resize(std::lround(std::pow(bins_per_direction_, dimension)));

  for (std::size_t cell = 0; cell < n_cells; ++cell)
  {
    const Box box = box_of(cell);
    for (int d = 0; d < dimension; ++d)
    {
      extent_.lower[d] = cell == 0 ? box.lower[d] : std::min(extent_.lower[d], box.lower[d]);
      extent_.upper[d] = cell == 0 ? box.upper[d] : std::max(extent_.upper[d], box.upper[d]);
    }
  }
  for (std::size_t cell = 0; cell < n_cells; ++cell)
  {
    const auto [lower, upper] = box_of(cell);
    for (int k = bin_of(lower, 2); k <= bin_of(upper, 2); ++k)
      for (int j = bin_of(lower, 1); j <= bin_of(upper, 1); ++j)
        for (int i = bin_of(lower, 0); i <= bin_of(upper, 0); ++i)
          bins_[i + bins_per_direction_ * (j + bins_per_direction_ * k)].push_back(cell);
  }
}

std::span<const double> Locator::nodes_of(std::size_t cell) const
{
  const Discretization &discretization = layout_->discretization();
  const std::size_t size =
      layout_->cell().n_nodes(discretization.geometry_degree()) * layout_->cell().dimension;
  return discretization.geometry_nodes().subspan(cell * size, size);
}

Locator::Box Locator::box_of(std::size_t cell) const
{
  const int dimension = layout_->cell().dimension;
  const auto nodes = nodes_of(cell);
  Box box{};
  for (int d = 0; d < dimension; ++d)
  {
    box.lower[d] = box.upper[d] = nodes[d];
    for (std::size_t i = d; i < nodes.size(); i += dimension)
    {
      box.lower[d] = std::min(box.lower[d], nodes[i]);
      box.upper[d] = std::max(box.upper[d], nodes[i]);
    }
    // A curved cell bulges beyond its nodes.
    const double margin = 0.25 * (box.upper[d] - box.lower[d]);
    box.lower[d] -= margin;
    box.upper[d] += margin;
  }
  return box;
}

int Locator::bin_of(const Coordinates &point, int direction) const
{
  const double width = extent_.upper[direction] - extent_.lower[direction];
  const double bin = (point[direction] - extent_.lower[direction]) / width * bins_per_direction_;
  return width > 0 && bin > 0 ? static_cast<int>(std::min(bin, bins_per_direction_ - 1.)) : 0;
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
  const int n = bins_per_direction_;
  std::vector<Hit> hits;
  for (const auto cell : bins_[bin_of(point, 0) + n * (bin_of(point, 1) + n * bin_of(point, 2))])
  {
    const Box box = box_of(cell);
    bool is_in_box = true;
    for (int d = 0; d < layout_->cell().dimension; ++d)
      is_in_box &= box.lower[d] <= point[d] && point[d] <= box.upper[d];
    if (const auto reference = is_in_box ? invert_map(cell, point) : std::nullopt)
      hits.push_back({cell, *reference, std::max(0., layout_->cell().distance(*reference))});
  }
  std::stable_sort(hits.begin(), hits.end(),
                   [](const Hit &a, const Hit &b) { return a.distance < b.distance; });
  return hits;
}
} // namespace stepwell::fem
