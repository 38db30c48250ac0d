#include "fem/loop/geometry.h"

#include "algebra/huge_pages.h"
#include "support/assertions.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace stepwell::fem
{
namespace
{
using Kind = BatchGeometry::Kind;

Pack larger(Pack a, Pack b)
{
  return a > b ? a : b;
}

Pack magnitude(Pack a)
{
  return larger(a, -a);
}

Pack square_root(Pack a)
{
  for (int lane = 0; lane < n_lanes; ++lane)
    a[lane] = std::sqrt(a[lane]);
  return a;
}

bool nowhere_above(Pack a, Pack bound)
{
  for (int lane = 0; lane < n_lanes; ++lane)
    if (!(a[lane] <= bound[lane]))
      return false;
  return true;
}

using Matrix = std::array<std::array<Pack, 3>, 3>;

Matrix transposed(Matrix a)
{
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < i; ++j)
      std::swap(a[i][j], a[j][i]);
  return a;
}

Matrix product(const Matrix &a, const Matrix &b)
{
  Matrix result{};
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 3; ++j)
      for (int k = 0; k < 3; ++k)
        result[i][j] += a[i][k] * b[k][j];
  return result;
}

/// The geometry's nodes of the cells of one batch.
class BatchNodes
{
public:
  BatchNodes(const DofLayout &layout, const ReferenceCell &shape)
      : dimension_(layout.dimension()), is_embedded_(shape.dimension < dimension_),
        all_(layout.discretization().geometry_with_ghost_cells()),
        stride_(std::size_t{1} * dimension_ *
                ScalarElement{layout.discretization().geometry_degree()}.most_nodes(
                    layout.discretization().shapes())),
        reference_(shape.nodes(layout.discretization().geometry_degree())),
        nodes_(dimension_ * reference_.size())
  {
    const auto index_of = [&](const Coordinates &point)
    { return std::find(reference_.begin(), reference_.end(), point) - reference_.begin(); };
    for (const Coordinates &vertex : shape.nodes(1))
      vertices_.push_back(index_of(vertex));
    for (int d = 0; d < shape.dimension; ++d)
    {
      Coordinates unit{};
      unit[d] = 1;
      ends_of_axes_[d] = index_of(unit);
    }
  }

  void load(std::span<const std::uint32_t> cells, std::size_t batch)
  {
    const std::size_t n = reference_.size();
    for (int lane = 0; lane < n_lanes; ++lane)
    {
      const double *cell = &all_[cells[item_in_lane(batch, lane, cells.size())] * stride_];
      for (std::size_t i = 0; i < n; ++i)
        for (int d = 0; d < dimension_; ++d)
          nodes_[d * n + i][lane] = cell[i * dimension_ + d];
    }
    // Differences from the first node keep their digits on a mesh far from the origin.
    round_off_ = Pack{};
    for (int d = 0; d < dimension_; ++d)
    {
      origin_[d] = nodes_[d * n];
      for (std::size_t i = 0; i < n; ++i)
      {
        round_off_ = larger(round_off_, magnitude(nodes_[d * n + i]));
        nodes_[d * n + i] -= origin_[d];
      }
    }
    round_off_ *= 8 * std::numeric_limits<double>::epsilon();
  }

  const std::array<Pack, 3> &origin() const { return origin_; }
  /// One coordinate of all nodes, from the origin.
  const Pack *offsets(int direction) const { return &nodes_[direction * reference_.size()]; }
  /// d x_i / d xi_j, if the map is affine.
  Pack edge(int i, int j) const { return offsets(i)[ends_of_axes_[j]]; }

  Kind kind() const
  {
    Pack curvature{};
    Pack shear{};
    for (int i = 0; i < dimension_; ++i)
    {
      for (std::size_t node = 0; node < reference_.size(); ++node)
      {
        Pack defect = offsets(i)[node];
        for (int j = 0; j < dimension_; ++j)
          defect -= edge(i, j) * reference_[node][j];
        curvature = larger(curvature, magnitude(defect));
      }
      for (int j = 0; j < dimension_; ++j)
        if (j != i)
          shear = larger(shear, magnitude(edge(i, j)));
    }
    if (!nowhere_above(curvature, round_off_))
      return Kind::general;
    return !is_embedded_ && nowhere_above(shear, round_off_) ? Kind::cartesian : Kind::affine;
  }

  /// Whether an affine map has this Jacobian, given by rows.
  bool has_jacobian(const Pack *jacobian) const
  {
    Pack difference{};
    for (int i = 0; i < dimension_; ++i)
      for (int j = 0; j < dimension_; ++j)
        difference = larger(difference, magnitude(edge(i, j) - jacobian[i * dimension_ + j]));
    return nowhere_above(difference, round_off_);
  }

  Pack diameter() const
  {
    Pack longest{};
    for (std::size_t a = 0; a < vertices_.size(); ++a)
      for (std::size_t b = 0; b < a; ++b)
      {
        Pack square{};
        for (int d = 0; d < dimension_; ++d)
        {
          const Pack side = offsets(d)[vertices_[a]] - offsets(d)[vertices_[b]];
          square += side * side;
        }
        longest = larger(longest, square);
      }
    return square_root(longest);
  }

private:
  int dimension_;
  bool is_embedded_;
  std::span<const double> all_;
  std::size_t stride_;
  std::vector<Coordinates> reference_;
  std::vector<int> vertices_;
  std::array<int, 3> ends_of_axes_{};
  std::vector<Pack> nodes_;
  std::array<Pack, 3> origin_{};
  Pack round_off_{};
};
} // namespace

void BatchGeometry::positions(int direction, Pack *out) const
{
  const int n_points = rule_.points.size();
  if (kind_ == Kind::general)
  {
    for (int q = 0; q < n_points; ++q)
      out[q] = record(q)[1 + direction];
    return;
  }
  const Coordinates *points = rule_.points.data();
  const Pack *jacobian = record(0) + record_size(dimension_, rule_) + direction * dimension_;
  const Pack origin = origin_[direction];
  if (kind_ == Kind::cartesian)
  {
    const Pack edge = jacobian[direction];
    for (int q = 0; q < n_points; ++q)
      out[q] = origin + edge * points[q][direction];
    return;
  }
  const Pack a = jacobian[0], b = jacobian[1], c = dimension_ == 3 ? jacobian[2] : Pack{};
  for (int q = 0; q < n_points; ++q)
    out[q] = origin + a * points[q][0] + b * points[q][1] + c * points[q][2];
}

void BatchGeometry::normals(int direction, Pack *out) const
{
  for (std::size_t q = 0; q < rule_.points.size(); ++q)
    out[q] = record(q)[1 + dimension_ * (1 + dimension_) + direction];
}

/// The rows of the pseudo-inverse span the tangents. That of a curve has a second one of zeros.
void BatchGeometry::projections(int i, int j, Pack *out) const
{
  for (int q = 0; q < std::ssize(rule_.points); ++q)
  {
    const auto dot = [&](int a, int b)
    {
      Pack sum{};
      for (int d = 0; d < dimension_; ++d)
        sum += inverse(a, d, q) * inverse(b, d, q);
      return sum;
    };
    const Pack lean = dot(0, 1) / dot(0, 0), square = dot(1, 1) - lean * dot(0, 1);
    const auto across = [&](int d) { return inverse(1, d, q) - lean * inverse(0, d, q); };
    out[q] = inverse(0, i, q) * inverse(0, j, q) / dot(0, 0) +
             across(i) * across(j) / (square > 0 ? square : broadcast(1));
  }
}

Pack BatchGeometry::integrate(const Pack *values) const
{
  Pack sum{};
  for (int q = 0, n_points = rule_.points.size(); q < n_points; ++q)
    sum += rule_.weights[q] * measure(q) * values[q];
  return sum;
}

template <int dim, bool transposed>
void BatchGeometry::map_gradients(Slots slots) const
{
  const int n_points = rule_.points.size();
  const double *weights = rule_.weights.data();
  if (kind_ == Kind::cartesian)
  {
    for (int d = 0; d < dim; ++d)
    {
      const Pack factor = transposed ? inverse(d, d, 0) * measure(0) : inverse(d, d, 0);
      Pack *slot = slots[1 + d];
      for (int q = 0; q < n_points; ++q)
        slot[q] *= transposed ? factor * weights[q] : factor;
    }
    return;
  }
  const Pack *point = record(0);
  for (int q = 0, step = step_; q < n_points; ++q, point += step)
  {
    const Pack *inverse = point + 1 + dim;
    Pack in[dim];
#pragma GCC unroll 3
    for (int j = 0; j < dim; ++j)
      in[j] = transposed ? slots[1 + j][q] * (point[0] * weights[q]) : slots[1 + j][q];
#pragma GCC unroll 3
    for (int i = 0; i < dim; ++i)
    {
      Pack sum{};
#pragma GCC unroll 3
      for (int j = 0; j < dim; ++j)
        sum += inverse[transposed ? i * dim + j : j * dim + i] * in[j];
      slots[1 + i][q] = sum;
    }
  }
}

template <bool transposed>
void BatchGeometry::map_gradients(Slots slots) const
{
  if (dimension_ == 1)
    map_gradients<1, transposed>(slots);
  else if (dimension_ == 2)
    map_gradients<2, transposed>(slots);
  else
    map_gradients<3, transposed>(slots);
}

void BatchGeometry::to_physical(Slots slots) const
{
  map_gradients<false>(slots);
}

void BatchGeometry::to_reference(Slots slots, SlotUse use) const
{
  if (use.gradient)
    map_gradients<true>(slots);
  const Pack *measure = record(0);
  const double *weights = rule_.weights.data();
  if (use.value)
    for (int q = 0, n_points = rule_.points.size(), step = step_; q < n_points; ++q)
      slots[0][q] *= measure[q * step] * weights[q];
}

Geometry::Geometry(const DofLayout &layout, std::span<const std::uint32_t> cells, Rule rule)
    : dimension_(layout.dimension()), rule_(std::move(rule))
{
  const std::size_t n_points = rule_.points.size();
  const ReferenceCell &shape = cells.empty() ? layout.shapes()[0] : layout.shape_of(cells[0]);
  STEPWELL_ASSERT(
      std::ranges::all_of(cells, [&](auto cell) { return layout.shape_of(cell) == shape; }),
      "The cells have one shape");
  const auto basis = TabulatedBasis::make(shape, layout.discretization().geometry_degree(), rule_);
  std::vector<Pack> map(3 * 4 * n_points);
  const auto slots = [&](int direction) { return Slots{&map[direction * 4 * n_points], n_points}; };

  auto &[batches, data, origins] = *stored_;
  // Room that is never written costs nothing.
  if (shape.simplex)
    algebra::reserve_large(
        data, (cells.size() / n_lanes + 1) *
                  (1 + BatchGeometry::record_size(dimension_, rule_) + dimension_ * dimension_));
  BatchNodes nodes(layout, shape);
  for (std::size_t batch = 0; batch * n_lanes < cells.size(); ++batch)
  {
    nodes.load(cells, batch);
    const Kind kind = nodes.kind();
    origins.insert(origins.end(), nodes.origin().begin(), nodes.origin().begin() + dimension_);
    if (kind != Kind::general && batch > 0 && batches.back().kind == kind &&
        nodes.has_jacobian(&data[data.size() - dimension_ * dimension_]))
    {
      batches.push_back(batches.back());
      continue;
    }
    batches.push_back({kind, data.size()});
    data.push_back(nodes.diameter());

    Jacobian jacobian{};
    if (kind != Kind::general)
    {
      for (int i = 0; i < dimension_; ++i)
        for (int j = 0; j < dimension_; ++j)
          jacobian[i][j] = kind == Kind::affine || i == j ? nodes.edge(i, j) : Pack{};
      add_record(nodes.origin(), jacobian, shape.dimension);
      for (int i = 0; i < dimension_; ++i)
        data.insert(data.end(), jacobian[i].begin(), jacobian[i].begin() + dimension_);
      continue;
    }
    for (int i = 0; i < dimension_; ++i)
      basis->evaluate(nodes.offsets(i), {true, true}, slots(i));
    for (std::size_t q = 0; q < n_points; ++q)
    {
      std::array<Pack, 3> position = nodes.origin();
      for (int i = 0; i < dimension_; ++i)
      {
        position[i] += slots(i)[0][q];
        for (int j = 0; j < dimension_; ++j)
          jacobian[i][j] = slots(i)[1 + j][q];
      }
      add_record(position, jacobian, shape.dimension);
    }
  }
}

Geometry::Geometry(const Geometry &other, Rule rule)
    : dimension_(other.dimension_), rule_(std::move(rule)), stored_(other.stored_),
      inverted_at_(other.inverted_at_)
{
}

bool Geometry::is_affine() const
{
  return std::ranges::count(stored_->batches, Kind::general, &Batch::kind) == 0;
}

Geometry::Geometry(const DofLayout &layout, std::span<const std::uint32_t> entries,
                   std::span<const double> measures)
    : dimension_(layout.dimension()), rule_{.points = {Coordinates{}}, .weights = {1}}
{
  // Nothing is differentiated at a node, so its record ends after the position.
  auto &[batches, data, origins] = *stored_;
  const auto points = layout.discretization().points_of_entries();
  for (std::size_t batch = 0; batch * n_lanes < entries.size(); ++batch)
  {
    batches.push_back({Kind::general, data.size()});
    origins.resize(origins.size() + dimension_);
    data.resize(data.size() + 2 + dimension_);
    Pack *record = &data[batches.back().start + 1];
    for (int lane = 0; lane < n_lanes; ++lane)
    {
      const std::size_t node = item_in_lane(batch, lane, entries.size());
      record[0][lane] = measures[node];
      for (int d = 0; d < dimension_; ++d)
        record[1 + d][lane] = points[entries[node] * dimension_ + d];
    }
  }
}

void Geometry::add_record(const std::array<Pack, 3> &position, const Jacobian &jacobian,
                          int cell_dimension)
{
  // In a larger space, the metric G = J^T J gives the measure, sqrt(det G), and G^-1 J^T.
  const bool is_embedded = cell_dimension < dimension_;
  Jacobian a = is_embedded ? product(transposed(jacobian), jacobian) : jacobian;
  for (int d = cell_dimension; d < 3; ++d)
    a[d][d] = broadcast(1);
  Jacobian inverse;
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 3; ++j)
      inverse[j][i] = a[(i + 1) % 3][(j + 1) % 3] * a[(i + 2) % 3][(j + 2) % 3] -
                      a[(i + 1) % 3][(j + 2) % 3] * a[(i + 2) % 3][(j + 1) % 3];
  Pack determinant = a[0][0] * inverse[0][0] + a[0][1] * inverse[1][0] + a[0][2] * inverse[2][0];
  const Pack reciprocal = 1 / determinant;
  if (is_embedded)
  {
    inverse = product(inverse, transposed(jacobian));
    determinant = square_root(determinant);
  }
  for (int lane = 0; lane < n_lanes; ++lane)
    if (!(determinant[lane] > 0) && !inverted_at_)
      inverted_at_ = {position[0][lane], position[1][lane], position[2][lane]};

  std::vector<Pack> &data = stored_->data;
  const std::size_t start = data.size();
  data.push_back(determinant);
  data.insert(data.end(), position.begin(), position.begin() + dimension_);
  for (int i = 0; i < dimension_; ++i)
    for (int j = 0; j < dimension_; ++j)
      data.push_back(inverse[i][j] *= reciprocal);
  if (!rule_.normal)
    return;

  // Nanson's formula: n dS = det J J^-T N dS_reference.
  std::array<Pack, 3> normal{};
  for (int i = 0; i < dimension_; ++i)
    for (int j = 0; j < dimension_; ++j)
      normal[j] += inverse[i][j] * (*rule_.normal)[i];
  const Pack length =
      square_root(normal[0] * normal[0] + normal[1] * normal[1] + normal[2] * normal[2]);
  data[start] *= length;
  for (int d = 0; d < dimension_; ++d)
    data.push_back(normal[d] / length);
}
} // namespace stepwell::fem
