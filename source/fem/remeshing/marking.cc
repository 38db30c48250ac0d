// Cells are sorted into bins by the logarithm of their indicators. Only whole numbers are then
// summed over the ranks, so that the partition cannot move a threshold.

#include "fem/remeshing/changes.h"
#include "fem/remeshing/remeshing.h"
#include "support/collectives.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>

namespace stepwell::fem
{
namespace
{
constexpr int bins_an_octave = 16;
/// The last bin is for zero.
constexpr int n_bins = 64 * bins_an_octave;

void check(const MarkingRule &rule)
{
  if (!(rule.refine_fraction >= 0 && rule.coarsen_fraction >= 0 &&
        rule.refine_fraction + rule.coarsen_fraction <= 1 + 1e-12))
    throw InputError("The refine fraction is " + short_text(rule.refine_fraction) +
                     " and the coarsen fraction " + short_text(rule.coarsen_fraction) +
                     ". Neither may be negative, and their sum may be 1 at most.");
  if (rule.minimum_level < 0 ||
      rule.minimum_level > rule.maximum_level.value_or(rule.minimum_level))
    throw InputError("The minimum level is " + std::to_string(rule.minimum_level) +
                     ". It must lie between 0 and the maximum level.");
}

/// Bin 0 holds the largest.
std::vector<int> bins_of(std::span<const double> indicators, double negligible,
                         MPI_Comm communicator)
{
  double largest = 0;
  for (const double indicator : indicators)
    largest = std::isfinite(indicator) ? std::max(largest, std::abs(indicator)) : INFINITY;
  largest = mpi::maximum(largest, communicator);
  if (!std::isfinite(largest))
    throw RunError("The error indicator is not finite in some cell.");

  std::vector<int> bins(indicators.size(), n_bins - 1);
  for (std::size_t i = 0; i < bins.size(); ++i)
    if (const double size = std::abs(indicators[i]); size > negligible)
      bins[i] = std::lround(std::min(bins_an_octave * std::log2(largest / size), n_bins - 1.0));
  return bins;
}

/// Cells in bins below `refine` are refined, and those from `coarsen` on are coarsened.
struct Thresholds
{
  int refine = 0;
  int coarsen = n_bins;
};

Thresholds by_fractions(const std::vector<double> &counts, const MarkingRule &rule)
{
  std::vector<double> errors(n_bins);
  double total = 0;
  for (int bin = 0; bin < n_bins - 1; ++bin)
    total += errors[bin] = counts[bin] * std::exp2(-2.0 * bin / bins_an_octave);

  Thresholds result;
  for (double sum = 0; result.refine < n_bins - 1 && sum < rule.refine_fraction * total;)
    sum += errors[result.refine++];
  for (double sum = 0; rule.coarsen_fraction > 0 && result.coarsen > result.refine;
       --result.coarsen)
    if ((sum += errors[result.coarsen - 1]) > rule.coarsen_fraction * total)
      break;
  return result;
}

class Marker
{
public:
  Marker(const Mesh &mesh, std::span<const double> indicators, const MarkingRule &rule)
      : mesh_(mesh), rule_(rule), levels_(levels_of_cells(mesh)),
        bins_(bins_of(indicators, rule.negligible, mesh.communicator())),
        top_(rule.maximum_level.value_or(meshing::deepest_level(1)))
  {
  }

  std::vector<Change> run() const
  {
    Thresholds thresholds = by_fractions(histogram([](int) { return true; }), rule_);
    if (rule_.maximum_cells)
      fit(thresholds, *rule_.maximum_cells);
    return changes(thresholds);
  }

private:
  /// Of the cells whose levels pass the test, on all ranks.
  std::vector<double> histogram(const std::function<bool(int)> &counts) const
  {
    std::vector<double> cells(n_bins);
    for (std::size_t i = 0; i < bins_.size(); ++i)
      cells[bins_[i]] += counts(levels_[i]) ? 1 : 0;
    mpi::sum(cells, mesh_.communicator());
    return cells;
  }

  std::vector<Change> changes(Thresholds thresholds) const
  {
    std::vector<Change> result(bins_.size(), Change::keep);
    for (std::size_t i = 0; i < result.size(); ++i)
      if (levels_[i] < (bins_[i] < thresholds.refine ? top_ : rule_.minimum_level))
        result[i] = Change::refine;
      else if (levels_[i] > (bins_[i] >= thresholds.coarsen ? rule_.minimum_level : top_))
        result[i] = Change::coarsen;
    return result;
  }

  /// Coarsens more if the mesh is too large as it is, and refines no more than there is room for.
  void fit(Thresholds &thresholds, double most_cells) const
  {
    const double n_children = 1 << mesh_.cell_dimension();
    const std::vector<double> shrinkable =
        histogram([&](int level) { return level > rule_.minimum_level; });
    double excess = mesh_.n_cells() - most_cells;
    for (int bin = n_bins - 1; bin >= 0 && excess > 0; --bin)
    {
      excess -= shrinkable[bin] * (1 - 1 / n_children);
      thresholds.coarsen = std::min(thresholds.coarsen, bin);
    }

    std::vector<Change> certain = changes({0, thresholds.coarsen});
    meshing::withdraw_forbidden(*mesh_.data(), certain);
    double cells = 0;
    for (const Change change : certain)
      cells += std::pow(n_children, static_cast<int>(change));
    double room = most_cells - mpi::sum(cells, mesh_.communicator());

    const std::vector<double> growable =
        histogram([&](int level) { return level >= rule_.minimum_level && level < top_; });
    const int wanted = std::min(thresholds.refine, thresholds.coarsen);
    for (thresholds.refine = 0; thresholds.refine < wanted; ++thresholds.refine)
      if ((room -= growable[thresholds.refine] * (n_children - 1)) < 0)
        break;
  }

  const Mesh &mesh_;
  const MarkingRule &rule_;
  std::vector<int> levels_;
  std::vector<int> bins_;
  int top_;
};
} // namespace

std::vector<Change> mark_cells(const Mesh &mesh, std::span<const double> indicators,
                               const MarkingRule &rule)
{
  require_adaptable(mesh);
  check(rule);
  meshing::require_one_per_cell(mesh, indicators.size(), "error indicators");
  return Marker(mesh, indicators, rule).run();
}
} // namespace stepwell::fem
