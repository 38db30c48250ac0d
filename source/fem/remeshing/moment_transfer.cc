#include "fem/remeshing/moment_transfer.h"

#include "algebra/ghosts.h"
#include "fem/element/vector_element.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace stepwell::meshing
{
namespace
{
/// The sum over the cells of the squared divergence or curl of (field - wanted), on the reference
/// cell. Only tensor cells hang, so a moment is its entry times a factor.
class Misfit
{
public:
  Misfit(const fem::Discretization &space, CellShape shape, int component)
      : space_(space), component_(component), entries_(space.entries_of_cells(component)),
        factors_(space.transformations(component)), n_(space.elements()[component].n_nodes(shape)),
        stiffness_(fem::VectorElement::of(shape, space.elements()[component]).stiffness())
  {
  }

  /// 1 in the entries of the cells in which @p vector misses the @p moments. From then on only the
  /// cells that those entries reach count.
  Vector choose_entries(const Vector &vector, const std::vector<double> &moments)
  {
    const std::vector<double> values = constrained_entries(vector);
    Vector marks = space_.make_vector();
    const std::span<double> mark = algebra::with_ghosts(marks);
    for (std::size_t first = 0; first < entries_.size(); first += n_)
    {
      double gap = 0, size = 0;
      for (std::size_t k = first; k < first + n_; ++k)
      {
        gap = std::max(gap, std::abs(factors_[2 * k] * values[entries_[k]] - moments[k]));
        size = std::max(size, std::abs(moments[k]));
      }
      for (std::size_t k = first;
           gap > 1e-12 * size && space_.lives(component_, first / n_) && k < first + n_; ++k)
        mark[entries_[k]] = 1;
    }
    for (const std::uint32_t entry : space_.constraints().entries())
      mark[entry] = 0;
    algebra::export_ghosts(marks);
    for (std::size_t entry = 0; double &value : marks.local())
      value = value > 0 ? 2 + std::sin(entry++) : 0;

    const std::vector<double> reach = constrained_entries(marks);
    for (std::size_t first = 0; first < entries_.size(); first += n_)
      if (space_.lives(component_, first / n_) &&
          std::ranges::any_of(entries_.subspan(first, n_),
                              [&](std::uint32_t entry) { return reach[entry] != 0; }))
        firsts_.push_back(first);
    for (double &value : marks.local())
      value = value != 0 ? 1 : 0;
    return marks;
  }

  /// Half its gradient. With no @p moments, that is linear in @p vector.
  Vector gradient(const Vector &vector, const std::vector<double> &moments = {}) const
  {
    const std::vector<double> values = constrained_entries(vector);
    std::vector<double> gaps(n_);
    return sum_of(/*is_diagonal=*/false,
                  [&](std::size_t first, std::size_t i)
                  {
                    for (std::size_t k = first; i == 0 && k < first + n_; ++k)
                      gaps[k - first] = factors_[2 * k] * values[entries_[k]] -
                                        (moments.empty() ? 0 : moments[k]);
                    return std::inner_product(gaps.begin(), gaps.end(), &stiffness_[i * n_], 0.);
                  });
  }

  Vector diagonal() const
  {
    return sum_of(/*is_diagonal=*/true, [&](std::size_t first, std::size_t i)
                  { return stiffness_[i * n_ + i] * factors_[2 * (first + i)]; });
  }

private:
  std::vector<double> constrained_entries(const Vector &vector) const
  {
    Vector copy;
    copy.reinit(vector);
    copy.add(1, vector);
    space_.constraints().fill(copy);
    const std::span<const double> values = algebra::with_ghosts(copy);
    return {values.begin(), values.end()};
  }

  template <typename Row>
  Vector sum_of(bool is_diagonal, const Row &row) const
  {
    Vector sum = space_.make_vector();
    const std::span<double> out = algebra::with_ghosts(sum);
    for (const std::size_t first : firsts_)
      for (std::size_t i = 0; i < n_; ++i)
        out[entries_[first + i]] += factors_[2 * (first + i)] * row(first, i);
    space_.constraints().move_to_masters(out, is_diagonal);
    algebra::export_ghosts(sum);
    return sum;
  }

  const fem::Discretization &space_;
  int component_;
  std::span<const std::uint32_t> entries_;
  std::span<const double> factors_;
  std::size_t n_;
  std::vector<double> stiffness_;
  /// The places at which the cells that count begin.
  std::vector<std::size_t> firsts_;
};

Vector product(Vector a, const Vector &b)
{
  std::ranges::transform(a.local(), b.local(), a.local().begin(), std::multiplies());
  return a;
}
} // namespace

void write_moments(const fem::Discretization &space, CellShape shape, int component,
                   const std::vector<double> &moments, const std::vector<std::uint32_t> &held,
                   Vector &vector)
{
  const std::span<const std::uint32_t> entries = space.entries_of_cells(component);
  const fem::VectorElement &element = fem::VectorElement::of(shape, space.elements()[component]);
  const std::size_t n = element.size();
  for (std::size_t k = 0; k < entries.size(); ++k)
    if (entries[k] < vector.local().size() && space.lives(component, k / n))
    {
      const std::size_t i = k % n, first = k - i;
      const std::array<double, 2> row =
          element.inverse_row(&space.transformations(component)[2 * first], static_cast<int>(i));
      vector.local()[entries[k]] =
          row[0] * moments[k] + row[1] * moments[first + element.moments()[i].partner];
    }
  // Cells that conform agree on their moments.
  if (shape.simplex)
    return;

  Misfit misfit(space, shape, component);
  Vector weights = misfit.choose_entries(vector, moments);
  for (const std::uint32_t entry : held)
    weights.local()[entry] = 0;
  const Vector diagonal = product(misfit.diagonal(), weights);
  std::ranges::transform(diagonal.local(), weights.local().begin(),
                         [](double entry) { return entry > 0 ? 1 / entry : 0; });

  // Conjugate gradients from the interpolant find the smallest change.
  Vector residual = misfit.gradient(vector, moments), direction = product(residual, weights);
  double square = residual.dot(direction);
  const double round_off = 1e-28 * std::max(square, vector.dot(product(vector, diagonal)));
  for (int iteration = 0; iteration < 1000 && square > round_off; ++iteration)
  {
    const Vector image = misfit.gradient(direction);
    const double length = square / direction.dot(image);
    vector.add(-length, direction);
    residual.add(-length, image);
    const Vector weighted = product(residual, weights);
    const double before = std::exchange(square, residual.dot(weighted));
    direction.combine({{1, &weighted}, {square / before, &direction}});
  }
}
} // namespace stepwell::meshing
