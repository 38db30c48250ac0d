#include "fem/remeshing/transfer.h"

#include "algebra/gauss_jordan.h"
#include "fem/element/vector_element.h"
#include "fem/mesh/forest/exchange.h"
#include "fem/remeshing/linear_transfer.h"
#include "fem/remeshing/moment_transfer.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>
#include <utility>

namespace stepwell::meshing
{
namespace
{
/// The values of a source cell's basis at those nodes of a target cell that lie in it.
struct Interpolation
{
  std::vector<int> nodes;
  /// [one of those nodes][node of the source]
  std::vector<double> weights;
  /// [one of those nodes]: the source's nearest node.
  std::vector<int> nearest;
};

/// How a target cell lies against a source cell, of which one holds the other.
struct Overlap
{
  /// Of the inner cell in the outer.
  fem::Nesting nesting;
  bool target_is_inner;
};

class Interpolations
{
public:
  explicit Interpolations(CellShape shape) : shape_{shape} {}

  const Interpolation &between(const Overlap &overlap, const fem::ScalarElement &element)
  {
    const auto found =
        known_.try_emplace({element.code(), overlap.target_is_inner, overlap.nesting});
    if (found.second)
      found.first->second = make(overlap.nesting, overlap.target_is_inner, element);
    return found.first->second;
  }

private:
  Interpolation make(const fem::Nesting &inner, bool target_is_inner,
                     const fem::ScalarElement &element) const
  {
    Interpolation result;
    std::vector<Point> points;
    const std::vector<Point> nodes = element.nodes(shape_);
    if (element.is_by_moments())
    {
      const fem::VectorElement &moments = fem::VectorElement::of(shape_, element);
      result.nodes.resize(nodes.size());
      std::iota(result.nodes.begin(), result.nodes.end(), 0);
      result.weights = target_is_inner ? moments.prolongation(inner) : moments.restriction(inner);
      return result;
    }
    if (!target_is_inner && element.family == fem::ScalarElement::Family::discontinuous)
      return projection(inner, element);
    const fem::Nesting to_source = target_is_inner ? inner : inner.inverse();
    for (std::size_t i = 0; i < nodes.size(); ++i)
      if (const Point point = to_source(nodes[i]); shape_.distance(point) < 1e-12)
      {
        result.nodes.push_back(i);
        points.push_back(point);
      }
    for (const std::vector<Jet> &row : element.shape_functions(shape_, points))
      for (const Jet &jet : row)
        result.weights.push_back(jet[0]);
    for (const Point &point : points)
      result.nearest.push_back(static_cast<int>(
          std::ranges::min_element(nodes, {},
                                   [&](const Point &node) { return distance(node, point); }) -
          nodes.begin()));
    return result;
  }

  /// What a child adds to the L2 projection on its ancestor.
  Interpolation projection(const fem::Nesting &inner, const fem::ScalarElement &element) const
  {
    const fem::Rule rule = shape_.gauss(element.degree + 1);
    std::vector<Point> points = rule.points;
    std::ranges::transform(points, points.begin(), inner);
    const std::vector<std::vector<Jet>> own = element.shape_functions(shape_, rule.points),
                                        outer = element.shape_functions(shape_, points);
    const std::size_t n = own[0].size();
    std::vector<double> inverse(n * n), mixed(n * n);
    for (std::size_t q = 0; q < points.size(); ++q)
      for (std::size_t k = 0; k < n * n; ++k)
      {
        inverse[k] += rule.weights[q] * own[q][k / n][0] * own[q][k % n][0];
        mixed[k] += rule.weights[q] * outer[q][k / n][0] * own[q][k % n][0];
      }
    algebra::GaussJordan<double>(n).invert(inverse);

    Interpolation result{std::vector<int>(n), std::vector<double>(n * n)};
    std::iota(result.nodes.begin(), result.nodes.end(), 0);
    const double share = inner.determinant();
    for (std::size_t k = 0; k < n * n; ++k)
      for (std::size_t j = 0; j < n; ++j)
        result.weights[k / n * n + j] += share * inverse[k] * mixed[k % n * n + j];
    return result;
  }

  fem::ReferenceCell shape_;
  std::map<std::tuple<int, bool, fem::Nesting>, Interpolation> known_;
};

/// For each component in the first vector of the records, its largest value and that of its
/// negative; or nothing, if there is no quadrature field. Collective.
std::vector<double> extremes_in(const CellRecords &records, const ForestDiscretization &space)
{
  if (records.width == 0 ||
      std::ranges::count(space.elements(), fem::ScalarElement::Family::quadrature,
                         &fem::ScalarElement::family) == 0)
    return {};
  std::vector<double> extremes(2 * space.elements().size(), -HUGE_VAL);
  for (std::size_t record = 0; record < records.keys.size(); ++record)
  {
    auto value = records.of(record).begin();
    for (std::size_t c = 0; c < space.elements().size(); ++c)
      for (int node = 0; node < space.n_nodes(c); ++node, ++value)
      {
        extremes[2 * c] = std::max(extremes[2 * c], *value);
        extremes[2 * c + 1] = std::max(extremes[2 * c + 1], -*value);
      }
  }
  mpi::maximum(extremes, space.mesh().communicator());
  return extremes;
}

/// Whether a quadrature field would leave its range between its points, as a damage or a plastic
/// strain must not. @p values are those of one vector on the source cell.
bool overshoots(const ForestDiscretization &space, Interpolations &interpolations,
                const Overlap &overlap, std::span<const double> values,
                const std::vector<double> &extremes)
{
  for (int c = 0; c < std::ssize(extremes) / 2; values = values.subspan(space.n_nodes(c++)))
  {
    if (space.elements()[c].family != fem::ScalarElement::Family::quadrature)
      continue;
    const std::span<const double> old = values.first(space.n_nodes(c));
    const std::vector<double> &weights =
        interpolations.between(overlap, space.elements()[c]).weights;
    for (std::size_t row = 0; row < weights.size(); row += old.size())
      if (const double value = std::inner_product(old.begin(), old.end(), &weights[row], 0.0);
          std::max(value - extremes[2 * c], -value - extremes[2 * c + 1]) > 1e-14 * std::abs(value))
        return true;
  }
  return false;
}

/// Appends to each record its rank and its number there.
CellRecords with_origins(const CellRecords &records, MPI_Comm communicator)
{
  CellRecords marked{records.keys, records.width + 2};
  const double rank = mpi::rank(communicator);
  for (std::size_t i = 0; i < records.keys.size(); ++i)
  {
    std::ranges::copy(records.of(i), std::back_inserter(marked.values));
    marked.values.insert(marked.values.end(), {rank, static_cast<double>(i)});
  }
  return marked;
}

/// The transpose of ForestDiscretization::apply_constraints().
void collect(const ForestDiscretization &space, Vector &weights)
{
  space.constraints().move_to_masters(algebra::with_ghosts(weights), false);
  algebra::export_ghosts(weights);
}

/// The transpose of interpolate_records() for one vector, given the records of the first with their
/// origins. For each rank it lists the number of a source cell and then its weights, and so on.
std::vector<std::vector<double>> weights_of_records(CellRecords records,
                                                    const ForestDiscretization &target,
                                                    std::span<double> weights)
{
  struct Visit
  {
    std::size_t cell;
    Overlap overlap;
    bool is_same, takes_nearest;
    double rank, source_cell;
  };
  Interpolations interpolations(target.shape());
  const std::size_t stride = target.nodes_per_cell();
  const std::vector<double> extremes = extremes_in(records, target);
  std::vector<Visit> visits;
  visit_overlaps(std::move(records), target.forest(),
                 [&](std::size_t cell, const CellKey &source, std::span<const double> values)
                 {
                   const CellKey &key = target.forest().keys()[cell];
                   const Overlap overlap{source == key ? fem::Nesting()
                                                       : target.forest().nesting(cell, source),
                                         key.level >= source.level};
                   visits.push_back({cell, overlap, source == key,
                                     source != key && overshoots(target, interpolations, overlap,
                                                                 values, extremes),
                                     values[stride], values[stride + 1]});
                 });

  // Backwards, since the last value that is written to an entry holds.
  std::vector<std::vector<double>> outgoing(mpi::n_ranks(target.mesh().communicator()));
  for (auto visit = visits.rbegin(); visit != visits.rend(); ++visit)
  {
    std::vector<double> &list = outgoing[std::lround(visit->rank)];
    list.push_back(visit->source_cell);
    for (int c = 0; c < std::ssize(target.elements()); ++c)
    {
      const fem::ScalarElement &element = target.elements()[c];
      const std::size_t n = target.n_nodes(c);
      list.resize(list.size() + n);
      const std::span<double> old = std::span(list).last(n);
      const Interpolation &rows = interpolations.between(visit->overlap, element);
      for (std::size_t row = 0; row < rows.nodes.size(); ++row)
      {
        const std::uint32_t entry = target.entries_of_cells(c)[visit->cell * n + rows.nodes[row]];
        if (entry >= weights.size())
          continue;
        const double weight = element.family == fem::ScalarElement::Family::discontinuous
                                  ? weights[entry]
                                  : std::exchange(weights[entry], 0);
        if (visit->is_same || (visit->takes_nearest && !element.is_in_core()))
          old[visit->is_same ? row : rows.nearest[row]] += weight;
        else
          for (std::size_t node = 0; node < n; ++node)
            old[node] += weight * rows.weights[row * n + node];
      }
    }
  }
  return outgoing;
}
} // namespace

CellRecords values_on_cells(const ForestDiscretization &source,
                            const std::vector<Vector *> &vectors)
{
  CellRecords records{source.forest().keys(), vectors.size() * source.nodes_per_cell()};
  records.values.resize(records.keys.size() * records.width);
  std::size_t offset = 0;
  for (const Vector *vector : vectors)
  {
    const std::vector<double> values = source.constrained_entries(*vector);
    for (std::size_t c = 0; c < source.degrees().size(); ++c)
    {
      const std::size_t n_nodes = source.n_nodes(c);
      const std::span<const std::uint32_t> entries = source.entries_of_cells(c);
      // Moments, and not their entries, belong to a cell alone.
      const std::span<const double> factors = source.transformations(c);
      std::span<const fem::VectorElement::Moment> moments;
      if (!factors.empty())
        moments = fem::VectorElement::of(source.shape(), source.elements()[c]).moments();
      const auto value_at = [&](std::size_t k)
      {
        if (factors.empty())
          return values[entries[k]];
        const std::size_t partner = k - k % n_nodes + moments[k % n_nodes].partner;
        return values[entries[k]] * factors[2 * k] + values[entries[partner]] * factors[2 * k + 1];
      };
      for (std::size_t k = 0; k < entries.size(); ++k)
        records.values[k / n_nodes * records.width + offset + k % n_nodes] = value_at(k);
      offset += n_nodes;
    }
  }
  return records;
}

void interpolate_records(CellRecords records, const ForestDiscretization &target,
                         const std::vector<Vector *> &vectors, const fem::HeldBoundaries &held)
{
  std::vector<std::span<double>> outputs;
  for (Vector *vector : vectors)
  {
    *vector = target.make_vector();
    outputs.push_back(vector->local());
  }

  Interpolations interpolations(target.shape());
  const std::size_t stride = target.nodes_per_cell();
  const std::vector<double> extremes = extremes_in(records, target);
  // [component][vector][cell][moment]
  std::map<int, std::vector<std::vector<double>>> moments;
  for (int c = 0; c < std::ssize(target.elements()); ++c)
    if (target.elements()[c].is_by_moments() && target.n_nodes(c) > 0)
      moments[c].assign(vectors.size(), std::vector<double>(target.entries_of_cells(c).size()));
  const auto interpolate =
      [&](std::size_t cell, const CellKey &source, std::span<const double> values)
  {
    const CellKey &key = target.forest().keys()[cell];
    const Overlap overlap{source == key ? fem::Nesting() : target.forest().nesting(cell, source),
                          key.level >= source.level};
    const bool takes_nearest =
        source != key && overshoots(target, interpolations, overlap, values, extremes);
    for (std::size_t c = 0, offset = 0; c < target.degrees().size(); ++c)
    {
      const std::size_t n = target.n_nodes(c);
      if (n == 0)
        continue;
      const bool copies = takes_nearest && !target.elements()[c].is_in_core();
      const bool adds = target.elements()[c].family == fem::ScalarElement::Family::discontinuous;
      const Interpolation &rows = interpolations.between(overlap, target.elements()[c]);
      const std::span<const std::uint32_t> entries =
          target.entries_of_cells(c).subspan(cell * n, n);
      for (std::size_t v = 0; v < outputs.size(); ++v)
      {
        const double *const old = &values[v * stride + offset];
        for (std::size_t row = 0; row < rows.nodes.size(); ++row)
          if (target.elements()[c].is_by_moments())
            moments[c][v][cell * n + row] +=
                source == key ? old[row]
                              : std::inner_product(old, old + n, &rows.weights[row * n], 0.);
          else if (const std::uint32_t entry = entries[rows.nodes[row]]; entry < outputs[v].size())
            outputs[v][entry] = source == key ? old[row]
                                : copies      ? old[rows.nearest[row]]
                                         : std::inner_product(old, old + n, &rows.weights[row * n],
                                                              adds ? outputs[v][entry] : 0.0);
      }
      offset += n;
    }
  };
  visit_overlaps(std::move(records), target.forest(), interpolate);
  for (const auto &[c, of_vectors] : moments)
  {
    const std::vector<std::string> names = held ? held(c) : std::vector<std::string>();
    const auto entries =
        names.empty() ? std::vector<std::uint32_t>() : target.boundary_entries(names, c);
    for (std::size_t v = 0; v < vectors.size(); ++v)
      write_moments(target, target.shape(), c, of_vectors[v], entries, *vectors[v]);
  }
  for (Vector *vector : vectors)
    target.apply_constraints(*vector);
}

CellRecords as_records(const Forest &source, const std::vector<std::vector<double> *> &lists)
{
  CellRecords records{source.keys(), lists.size()};
  for (std::size_t cell = 0; cell < records.keys.size(); ++cell)
    for (const std::vector<double> *list : lists)
      records.values.push_back((*list)[cell]);
  return records;
}

void add_up_records(CellRecords records, const Forest &target,
                    const std::vector<std::vector<double> *> &lists)
{
  for (std::vector<double> *list : lists)
    list->assign(target.cells().size(), 0);
  visit_overlaps(std::move(records), target,
                 [&](std::size_t cell, const CellKey &source, std::span<const double> values)
                 {
                   for (std::size_t i = 0; i < lists.size(); ++i)
                     (*lists[i])[cell] +=
                         source.level < target.keys()[cell].level ? NAN : values[i];
                 });
}
} // namespace stepwell::meshing

namespace stepwell::fem
{
using meshing::ForestDiscretization;

void transfer(const Discretization &from, const Discretization &to,
              const std::vector<Vector *> &vectors)
{
  interpolate_records(values_on_cells(ForestDiscretization::of(from), vectors),
                      ForestDiscretization::of(to), vectors, {});
}

Vector transfer_back(const Discretization &from, const Discretization &to, const Vector &first,
                     Vector weights)
{
  const ForestDiscretization &source = ForestDiscretization::of(from),
                             &target = ForestDiscretization::of(to);
  const MPI_Comm communicator = source.mesh().communicator();
  Vector result = first;
  meshing::collect(target, weights);
  const std::vector<double> received =
      meshing::exchange(meshing::weights_of_records(
                            meshing::with_origins(values_on_cells(source, {&result}), communicator),
                            target, weights.local()),
                        communicator);

  result.fill(0);
  const std::span<double> sums = algebra::with_ghosts(result);
  for (auto next = received.begin(); next != received.end();)
    for (const std::uint32_t entry : source.entries_of_cell(std::lround(*next++)))
      sums[entry] += *next++;
  meshing::collect(source, result);
  return result;
}
} // namespace stepwell::fem
