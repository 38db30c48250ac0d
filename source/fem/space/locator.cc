#include "fem/space/locator.h"

#include "support/collectives.h"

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

Coordinates unit(const Coordinates &vector)
{
  const double length = meshing::distance(vector, {});
  return {vector[0] / length, vector[1] / length, vector[2] / length};
}

std::size_t most_nodes(const std::vector<ReferenceCell> &shapes, int degree)
{
  return ScalarElement{degree}.most_nodes(
      std::vector<meshing::CellShape>(shapes.begin(), shapes.end()));
}

std::vector<std::uint8_t> shape_numbers_of(const Discretization &discretization)
{
  std::vector<std::uint8_t> numbers(discretization.shapes().size() > 1 ? discretization.n_cells()
                                                                       : 0);
  for (std::uint32_t cell = 0; cell < numbers.size(); ++cell)
    numbers[cell] = discretization.shape_number(cell);
  return numbers;
}
} // namespace

Locator::Locator(std::vector<ReferenceCell> shapes, std::vector<std::uint8_t> shape_numbers,
                 int dimension, int degree, std::span<const double> nodes)
    : shapes_(std::move(shapes)), shape_numbers_(std::move(shape_numbers)), dimension_(dimension),
      degree_(degree), width_(dimension * most_nodes(shapes_, degree)), nodes_(nodes),
      tree_(boxes())
{
}

Locator::Locator(const ReferenceCell &cell, int degree, std::span<const double> nodes)
    : Locator({cell}, {}, cell.dimension, degree, nodes)
{
}

Locator::Locator(std::shared_ptr<const DofLayout> layout)
    : Locator(layout->shapes(), shape_numbers_of(layout->discretization()), layout->dimension(),
              layout->discretization().geometry_degree(), layout->discretization().geometry_nodes())
{
  layout_ = std::move(layout);
}

std::span<const double> Locator::nodes_of(std::size_t cell) const
{
  return nodes_.subspan(cell * width_, width_);
}

std::vector<meshing::Box> Locator::boxes() const
{
  const int dimension = dimension_;
  std::vector<meshing::Box> boxes(nodes_.size() / width_);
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

Locator::Image Locator::map(std::size_t cell, const Coordinates &reference,
                            const Coordinates &origin) const
{
  const int own = shape_of(cell).dimension;
  const auto nodes = nodes_of(cell);
  const auto functions = shape_of(cell).shape_functions(degree_, reference);
  Image image{};
  for (std::size_t i = 0; i < functions.size(); ++i)
    for (int d = 0; d < dimension_; ++d)
    {
      const double offset = nodes[i * dimension_ + d] - origin[d];
      image.offset[d] += functions[i][0] * offset;
      for (int j = 0; j < own; ++j)
        image.columns[j][d] += functions[i][1 + j] * offset;
    }
  Matrix &columns = image.columns;
  if (own == 1)
  {
    const bool is_upright = std::abs(unit(columns[0])[2]) > 0.5;
    columns[1] =
        unit(meshing::cross(is_upright ? Coordinates{1} : Coordinates{0, 0, 1}, columns[0]));
  }
  if (own < 3)
    columns[2] = unit(meshing::cross(columns[0], columns[1]));
  return image;
}

std::optional<Locator::Hit> Locator::invert_map(std::uint32_t cell, const Coordinates &point) const
{
  const ReferenceCell &shape = shape_of(cell);
  Coordinates reference = shape.centre();

  // Newton's method, with Cramer's rule for its steps. Those along the normals are not taken.
  for (int iteration = 0; iteration < 30; ++iteration)
  {
    const auto [defect, columns] = map(cell, reference, point);
    double length = 0;
    for (int j = 0; j < shape.dimension; ++j)
    {
      Matrix replaced = columns;
      replaced[j] = defect;
      const double step = determinant(replaced) / determinant(columns);
      reference[j] -= step;
      length += std::abs(step);
    }
    if (!(length < 1e-10))
      continue;
    const double height = shape.dimension == dimension_
                              ? 0
                              : meshing::distance(defect, {}) / meshing::distance(columns[0], {});
    return Hit{cell, reference, std::max(0., shape.distance(reference)) + height};
  }
  return std::nullopt;
}

std::vector<Locator::Hit> Locator::find(const Coordinates &point) const
{
  std::vector<Hit> hits;
  for (const auto cell : tree_.containing(point))
    if (const auto hit = invert_map(cell, point))
      hits.push_back(*hit);
  std::stable_sort(hits.begin(), hits.end(),
                   [](const Hit &a, const Hit &b) { return a.distance < b.distance; });
  return hits;
}

std::optional<Locator::Hit> Locator::closest(const Coordinates &point) const
{
  std::vector<std::uint32_t> cells = tree_.containing(point);
  std::sort(cells.begin(), cells.end());
  std::optional<Hit> best;
  for (const std::uint32_t cell : cells)
    if (const auto hit = invert_map(cell, point))
    {
      if (hit->distance <= round_off)
        return hit;
      if (!best || hit->distance < best->distance - round_off)
        best = hit;
    }
  return best;
}

Coordinates Locator::to_physical(const Hit &hit, const Coordinates &gradient) const
{
  // The rows of the inverse Jacobian are cross products of its columns.
  const Matrix columns = map(hit.cell, hit.reference, {}).columns;
  Coordinates result{};
  for (int j = 0; j < shape_of(hit.cell).dimension; ++j)
  {
    const Coordinates row = meshing::cross(columns[(j + 1) % 3], columns[(j + 2) % 3]);
    for (int d = 0; d < 3; ++d)
      result[d] += gradient[j] * row[d] / determinant(columns);
  }
  return result;
}

std::shared_ptr<const BatchLists> batch_lists_at(const std::shared_ptr<const DofLayout> &layout,
                                                 const Locator &locator, const Coordinates &point,
                                                 const std::vector<std::uint32_t> *among)
{
  auto hits = locator.find(point);
  std::erase_if(hits, [&](const Locator::Hit &hit)
                { return among != nullptr && !std::ranges::binary_search(*among, hit.cell); });
  const double closest =
      mpi::minimum(hits.empty() ? HUGE_VAL : hits[0].distance, layout->communicator());
  // A point on a curved boundary may lie just outside the cells that approximate it.
  const bool is_curved = layout->discretization().geometry_degree() > 1;
  // And one on a surface lies off its facets.
  const bool is_embedded = layout->shapes()[0].dimension < layout->dimension();
  if (closest > (is_embedded ? 0.15 : is_curved ? 1e-2 : Locator::round_off))
    return nullptr;

  const auto batch_lists = std::make_shared<BatchLists>();
  for (const auto &hit : hits)
    if (hit.distance <= closest + Locator::round_off)
      batch_lists->push_back(std::make_shared<BatchList>(
          layout, std::vector{hit.cell}, layout->shape_of(hit.cell).single_point(hit.reference)));
  return batch_lists;
}

std::shared_ptr<const BatchLists> dirac_measure(const std::shared_ptr<const DofLayout> &layout,
                                                const Locator &locator, const Coordinates &point,
                                                const std::vector<std::uint32_t> *among)
{
  const auto samples = batch_lists_at(layout, locator, point, among);
  if (!samples)
    return nullptr;
  const double count = mpi::sum(static_cast<double>(samples->size()), layout->communicator());
  const auto weighted = std::make_shared<BatchLists>();
  for (const auto &sample : *samples)
  {
    Rule rule = sample->geometry().rule();
    rule.weights = {1 / (count * sample->geometry()[0].measure(0)[0])};
    rule.is_point = true;
    weighted->push_back(std::make_shared<BatchList>(layout, sample->cells(), std::move(rule)));
  }
  return weighted;
}
} // namespace stepwell::fem
