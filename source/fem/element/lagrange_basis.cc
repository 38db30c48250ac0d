#include "fem/element/lagrange_basis.h"

#include "fem/element/hybrid_basis.h"

namespace stepwell::meshing
{
namespace
{
constexpr int most_abscissae = 7;

std::array<Jet, 4> barycentric_coordinates(int dimension, const Point &point)
{
  std::array<Jet, 4> lambda{Jet{1}};
  for (int d = 0; d < dimension; ++d)
  {
    lambda[0][0] -= point[d];
    lambda[0][d + 1] = -1;
    lambda[d + 1][0] = point[d];
    lambda[d + 1][d + 1] = 1;
  }
  return lambda;
}

/// l for degree 1. For degree 2, l (2 l - 1) at a vertex and 4 l_i l_j on an edge.
Jet simplex_function(const std::array<Jet, 4> &lambda, int dimension, int degree, int node)
{
  if (degree == 1)
    return lambda[node];
  if (node <= dimension)
  {
    const Jet &l = lambda[node];
    const double slope = 4 * l[0] - 1;
    return {l[0] * (2 * l[0] - 1), slope * l[1], slope * l[2], slope * l[3]};
  }
  const int *ends = simplex_edges[node - dimension - 1];
  const Jet &a = lambda[ends[0]], &b = lambda[ends[1]];
  Jet jet{4 * a[0] * b[0]};
  for (int slot = 1; slot < 4; ++slot)
    jet[slot] = 4 * (a[slot] * b[0] + a[0] * b[slot]);
  return jet;
}

/// Silvester's product over the vertices v of (p l_v - i) / (i + 1), for i below index[v].
Jet simplex_function(const std::array<Jet, 4> &lambda, int degree, const std::array<int, 4> &index)
{
  Jet jet{1};
  for (int v = 0; v < 4; ++v)
    for (int i = 0; i < index[v]; ++i)
    {
      const double factor = (degree * lambda[v][0] - i) / (i + 1);
      for (int slot = 1; slot < 4; ++slot)
        jet[slot] = jet[slot] * factor + jet[0] * degree * lambda[v][slot] / (i + 1);
      jet[0] *= factor;
    }
  return jet;
}
} // namespace

std::array<double, 2> lagrange_polynomial(std::span<const double> nodes, int i, double x)
{
  const double own = nodes[i];
  double value = 1;
  double derivative = 0;
  for (const double other : nodes)
    if (other != own)
    {
      derivative = (derivative * (x - other) + value) / (own - other);
      value *= (x - other) / (own - other);
    }
  return {value, derivative};
}

LagrangeBasis::LagrangeBasis(CellShape shape, int degree)
    : shape_(shape), degree_(degree), size_(shape.n_nodes(degree)),
      abscissae_(gauss_lobatto_points(degree))
{
  if (shape.simplex && degree > 2)
    indices_ = shape.lattice_indices(degree);
}

template <int n_slots, typename At>
void LagrangeBasis::write(const Point &point, const At &at) const
{
  if (shape_.is_hybrid())
  {
    const std::vector<Jet> functions = hybrid_functions(shape_, degree_, point);
    for (int node = 0; node < size_; ++node)
      for (int slot = 0; slot < n_slots; ++slot)
        at(node, slot) = functions[node][slot];
    return;
  }
  if (shape_.simplex)
  {
    const std::array<Jet, 4> lambda = barycentric_coordinates(shape_.dimension, point);
    for (int node = 0; node < size_; ++node)
    {
      const Jet jet = degree_ > 2 ? simplex_function(lambda, degree_, indices_[node])
                                  : simplex_function(lambda, shape_.dimension, degree_, node);
      for (int slot = 0; slot < n_slots; ++slot)
        at(node, slot) = jet[slot];
    }
    return;
  }

  // Each direction multiplies the functions so far by its polynomials, the first of them last.
  for (int slot = 0; slot < n_slots; ++slot)
    at(0, slot) = 1;
  for (int d = 0, filled = 1; d < shape_.dimension; ++d, filled *= degree_ + 1)
    for (int i = degree_; i >= 0; --i)
    {
      const std::array<double, 2> factor = lagrange_polynomial(abscissae_, i, point[d]);
      for (int k = 0; k < filled; ++k)
        for (int slot = 0; slot < n_slots; ++slot)
          at(i * filled + k, slot) = factor[slot == d + 1] * at(k, slot);
    }
}

void LagrangeBasis::evaluate(const Point &point, std::span<double> values) const
{
  write<1>(point, [&](int node, int) -> double & { return values[node]; });
}

std::vector<Jet> LagrangeBasis::jets(const Point &point) const
{
  std::vector<Jet> result(size_);
  write<4>(point, [&](int node, int slot) -> double & { return result[node][slot]; });
  return result;
}

std::vector<double> LagrangeBasis::table(std::span<const Point> points) const
{
  std::vector<double> values(points.size() * size_);
  for (std::size_t i = 0; i < points.size(); ++i)
    evaluate(points[i], std::span(values).subspan(i * size_, size_));
  return values;
}

Point LagrangeBasis::map(std::span<const Point> nodes, const Point &point) const
{
  double storage[most_abscissae * most_abscissae * most_abscissae];
  const std::span<double> weights(storage, size_);
  evaluate(point, weights);
  return combine(weights, nodes);
}

std::array<Point, 3> LagrangeBasis::tangents(std::span<const Point> nodes, const Point &point) const
{
  const std::vector<Jet> functions = jets(point);
  std::array<Point, 3> columns{};
  for (int d = shape_.dimension; d < 3; ++d)
    columns[d][d] = 1;
  // Differences from the first node keep their digits on a mesh far from the origin.
  for (int node = 1; node < size_; ++node)
    for (int d = 0; d < shape_.dimension; ++d)
      for (int i = 0; i < 3; ++i)
        columns[d][i] += functions[node][d + 1] * (nodes[node][i] - nodes[0][i]);
  return columns;
}

double LagrangeBasis::determinant(std::span<const Point> nodes, const Point &point) const
{
  const std::array<Point, 3> columns = tangents(nodes, point);
  return dot(cross(columns[0], columns[1]), columns[2]);
}
} // namespace stepwell::meshing
