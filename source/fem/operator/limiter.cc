#include "fem/operator/limiter.h"

#include "form/calculus/analysis.h"
#include "form/calculus/derivative.h"
#include "form/graph/bounds.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stepwell::fem
{
namespace
{
using form::Bounds;
using Cells = std::vector<std::uint32_t>;

/// A mean that is out of bounds by this share of the field's size has met only round-off.
constexpr double round_off = 1e-11;

void require_sensible(const Element &element)
{
  const std::string field = "The field '" + element.field.name() + "'";
  const bool has_bounds = element.lower_bound || element.upper_bound;
  if (element.limiter == Element::Limiter::none)
  {
    if (has_bounds)
      throw InputError(field + " has a bound, but no limiter that would keep it. Set 'limiter = "
                               "bounds' on a discontinuous element, or leave the bound out.");
    return;
  }
  if (element.family != Element::Family::discontinuous)
    throw InputError(field + " has a limiter, which changes each cell by itself. Set 'element = "
                             "discontinuous', or leave the limiter out.");
  if (element.limiter == Element::Limiter::bounds && !has_bounds)
    throw InputError(field + " has 'limiter = bounds', but no bound. Give a 'lower bound', an "
                             "'upper bound' or both, or set 'limiter = slopes'.");
  if (!(element.lower_bound.value_or(-HUGE_VAL) < element.upper_bound.value_or(HUGE_VAL)))
    throw InputError(field + " needs a 'lower bound' that lies below its 'upper bound'.");
}

std::string not_conserved(const std::string &name, const std::string &term)
{
  return "The limiter of '" + name + "' keeps its cell means, and these are not what " + term +
         " conserves. The only time derivative in its equation must be c*dt(" + name +
         ") times its test function on dx, where c depends on position alone. Make the conserved "
         "quantity the field.";
}

/// The terms c(x) dt(u) v dx of a component, with 1 in the place of dt(u).
std::vector<WeakForm::Term> mass_terms(const WeakForm &weak_form, int component)
{
  const std::string name = weak_form.context.component_name(component);
  const form::Symbol rate = form::Symbol::unknown(component, 1);
  std::vector<WeakForm::Term> terms;
  for (const WeakForm::Term &term : weak_form.terms)
  {
    if (term.test.component != component || term.coefficient.time_order() < 1)
      continue;
    const form::Scalar density = derivative(term.coefficient, rate);
    if (term.of_stored || term.measure.domain.kind != form::Domain::Kind::cell ||
        term.test.index > 0 || density.depends(form::on_progress | form::on_unknowns) ||
        std::ranges::any_of(symbols_of(term.coefficient, form::on_unknowns),
                            [&](const form::Symbol &symbol)
                            { return symbol.order > 0 && symbol != rate; }))
      throw InputError(not_conserved(name, term.text), term.where);
    terms.emplace_back(term).coefficient = density;
  }
  if (terms.empty())
    throw InputError("The limiter of '" + name +
                     "' acts after the stages of a time scheme, but its equation has no dt(" +
                     name + "). Leave the limiter out.");
  return terms;
}

/// A face's quadrature points. Those of a triangle depend on the corner that they start from.
Rule on_face(const ReferenceCell &cell, int n_points, int face)
{
  if (!cell.simplex || cell.dimension < 3)
    return cell.gauss_on_face(n_points, face);
  std::vector<Coordinates> corners;
  for (const int vertex : cell.nodes_on_face(1, face))
    corners.push_back(cell.nodes(1)[vertex]);
  std::ranges::sort(corners);
  Rule rule;
  do
    for (const Coordinates &point : cell.gauss_on_piece(n_points, face, corners, 1).points)
      if (std::ranges::none_of(rule.points, [&](const Coordinates &other)
                               { return meshing::distance(point, other) < 1e-12; }))
        rule.points.push_back(point);
  while (std::ranges::next_permutation(corners).found);
  rule.weights.assign(rule.points.size(), 1);
  return rule;
}

/// The limiter of one component.
class Scaling
{
public:
  Scaling(const WeakForm &weak_form, QuadratureCache &quadrature, int n_points,
          const Element &element, int component)
      : layout_(quadrature.layout()), name_(weak_form.context.component_name(component)),
        bounds_{element.lower_bound.value_or(-HUGE_VAL), element.upper_bound.value_or(HUGE_VAL)},
        limits_slopes_(element.limiter == Element::Limiter::slopes),
        n_nodes_(layout_->n_nodes(component)),
        entries_(layout_->discretization().entries_of_cells(component)),
        cells_(layout_->discretization().cells(layout_->element(component).regions))
  {
    Vector masses;
    quadrature.vector_form(mass_terms(weak_form, component)).evaluate({}, masses);
    weigh(std::as_const(masses).local());
    if (limits_slopes_)
      is_living_ = layout_->discretization().neighbourhood().marked(cells_);
    if (layout_->degree(component) > 0)
      choose_points(layout_->element(component), n_points);
  }

  std::string limit(Vector &vector)
  {
    const std::span<double> u = vector.local();
    measure(u);
    std::string complaint = complain_of([&](std::uint32_t cell) { return excess(means_[cell]); });
    for (const std::uint32_t cell : cells_)
      move_mean(cell, clamped(means_[cell]), u);
    shrink(u);
    return complaint;
  }

  std::string restore(Vector &vector)
  {
    const std::span<double> u = vector.local();
    measure(u);
    // Nodes of a negative weight can take a mean out of bounds that all of them keep.
    std::string complaint = complain_of(
        [&](std::uint32_t cell)
        {
          double of_nodes = 0;
          for (const std::uint32_t entry : entries_of(cell))
            of_nodes = std::max(of_nodes, excess(u[entry]));
          return std::min(of_nodes, excess(means_[cell]));
        });

    // What the cells beyond the bounds give up goes to the others, as they have room.
    const auto room = [&](double mean)
    { return std::min(mean - bounds_.low, bounds_.high - mean); };
    std::array<double, 2> totals{};
    for (const std::uint32_t cell : cells_)
    {
      const double mean = clamped(means_[cell]);
      totals[0] += masses_[cell] * (means_[cell] - mean);
      totals[1] += masses_[cell] * room(mean);
      move_mean(cell, mean, u);
    }
    mpi::sum(totals, layout_->communicator());
    if (totals[0] != 0 && totals[1] > 0)
      for (const std::uint32_t cell : cells_)
        move_mean(cell, clamped(means_[cell] + totals[0] / totals[1] * room(means_[cell])), u);
    shrink(u);
    return complaint;
  }

private:
  /// Points at which a field is checked.
  struct Probe
  {
    std::unique_ptr<TabulatedBasis> basis;
    /// No value at them is further from the mean than this many times the furthest node.
    double lebesgue_constant = 0;
    /// Only such points are held within the means of the neighbours. At a vertex, even a linear
    /// function may exceed those.
    bool is_quadrature = false;
    /// All, if it is not set.
    std::optional<Cells> cells;
  };

  std::span<const std::uint32_t> entries_of(std::uint32_t cell) const
  {
    return entries_.subspan(cell * n_nodes_, n_nodes_);
  }
  double clamped(double value) const { return std::clamp(value, bounds_.low, bounds_.high); }
  double excess(double value) const { return std::abs(value - clamped(value)); }

  void weigh(std::span<const double> masses)
  {
    const std::size_t n_cells = layout_->discretization().n_cells();
    for (std::vector<double> *of_cells : {&masses_, &means_, &spreads_, &thetas_})
      of_cells->resize(n_cells);
    weights_.resize(n_cells * n_nodes_);
    for (const std::uint32_t cell : cells_)
    {
      for (const std::uint32_t entry : entries_of(cell))
        masses_[cell] += masses[entry];
      for (std::size_t node = 0; node < n_nodes_; ++node)
        weights_[cell * n_nodes_ + node] = masses[entries_of(cell)[node]] / masses_[cell];
    }
    if (mpi::any(
            std::ranges::any_of(cells_, [&](std::uint32_t cell) { return masses_[cell] == 0; }),
            layout_->communicator()))
      throw InputError("The limiter of '" + name_ + "' needs dt(" + name_ +
                       ") in every cell of the field. Give the field 'regions' that have it.");
  }

  void choose_points(const ScalarElement &element, int n_points)
  {
    const ReferenceCell &cell = layout_->shapes()[0];
    if (layout_->shapes().size() > 1 || cell.is_hybrid() || cell.dimension < layout_->dimension())
      throw InputError("The limiter of '" + name_ +
                       "' needs simplices alone, or tensor cells "
                       "alone, that fill the space. Remesh, or remove the limiter.");
    const auto add = [&](const Rule &rule, bool is_quadrature, std::optional<Cells> cells = {})
    {
      double largest = 0;
      for (const std::vector<Jet> &functions : element.shape_functions(cell, rule.points))
      {
        double sum = 0;
        for (const Jet &function : functions)
          sum += std::abs(function[0]);
        largest = std::max(largest, sum);
      }
      probes_.push_back(
          {TabulatedBasis::make(cell, element, rule), largest, is_quadrature, std::move(cells)});
    };
    add(cell.gauss(n_points), true);
    for (int face = 0; face < cell.n_faces(); ++face)
      add(on_face(cell, n_points, face), true);

    // Fluxes towards finer neighbours are taken at their points.
    const meshing::Neighbourhood &neighbourhood = layout_->discretization().neighbourhood();
    std::map<int, Cells> coarse_sides;
    for (const auto &piece : neighbourhood.pieces())
      if (neighbourhood.contacts()[piece.contact].own.share < 1 &&
          std::ranges::binary_search(cells_, piece.cell))
        coarse_sides[piece.contact].push_back(piece.cell);
    for (auto &[contact, cells] : coarse_sides)
    {
      const auto &[face, corners, share] = neighbourhood.contacts()[contact].own;
      add(cell.gauss_on_piece(n_points, face, corners, share), true, std::move(cells));
    }

    // The points of a frame, those of minimum() and maximum(), and the nodes.
    if (!cell.simplex && layout_->highest_degree() > 2)
      add(cell.at_nodes(layout_->highest_degree()), false);
    add(cell.lattice(layout_->highest_degree()), false);
    if (cell.simplex ? element.degree != layout_->highest_degree() : element.degree + 1 != n_points)
      add(cell.simplex ? cell.at_nodes(element.degree) : cell.gauss(element.degree + 1), false);
  }

  void measure(std::span<const double> u)
  {
    for (const std::uint32_t cell : cells_)
    {
      const std::uint32_t *entries = &entries_[cell * n_nodes_];
      const double *weights = &weights_[cell * n_nodes_];
      // A constant is its own mean to the last bit.
      const double first = u[entries[0]];
      double sum = 0, low = 0, high = 0;
      for (std::size_t node = 1; node < n_nodes_; ++node)
      {
        const double change = u[entries[node]] - first;
        sum += weights[node] * change;
        low = std::min(low, change);
        high = std::max(high, change);
      }
      means_[cell] = first + sum;
      spreads_[cell] = std::max(high - sum, sum - low);
    }
  }

  /// Names the mean of the cell that has the largest excess, if that is more than round-off.
  template <typename Excess>
  std::string complain_of(const Excess &excess_of) const
  {
    if (!std::isfinite(bounds_.low) && !std::isfinite(bounds_.high))
      return "";
    // The excesses below and above, and the field's size.
    std::array<double, 3> largest{};
    for (const std::uint32_t cell : cells_)
    {
      double &of_side = largest[means_[cell] > bounds_.high ? 1 : 0];
      of_side = std::max(of_side, excess_of(cell));
      largest[2] = std::max(largest[2], std::abs(means_[cell]));
    }
    mpi::maximum(largest, layout_->communicator());
    const bool is_above = largest[1] > largest[0];
    const double worst = std::max(largest[0], largest[1]);
    if (worst <= round_off * largest[2])
      return "";
    return "the mean of '" + name_ + "' in a cell lies " + short_text(worst) +
           (is_above ? " above its upper bound of " + short_text(bounds_.high)
                     : " below its lower bound of " + short_text(bounds_.low));
  }

  void move_mean(std::uint32_t cell, double mean, std::span<double> u)
  {
    if (mean == means_[cell])
      return;
    for (const std::uint32_t entry : entries_of(cell))
      u[entry] = mean + (u[entry] - means_[cell]);
    means_[cell] = mean;
  }

  /// For each cell, the range of its own mean and of those across its faces.
  std::vector<Bounds> ranges_of_neighbours() const
  {
    const meshing::Neighbourhood &neighbourhood = layout_->discretization().neighbourhood();
    const std::vector<double> means = neighbourhood.with_ghost_cells(means_, 1);
    std::vector<Bounds> ranges(means_.size());
    std::ranges::transform(means_, ranges.begin(), [](double mean) { return Bounds{mean, mean}; });
    for (const auto &piece : neighbourhood.pieces())
      if (is_living_[piece.other])
        ranges[piece.cell] = hull(ranges[piece.cell], {means[piece.other], means[piece.other]});
    return ranges;
  }

  void shrink(std::span<double> u)
  {
    if (probes_.empty())
      return;
    const std::vector<Bounds> ranges =
        limits_slopes_ ? ranges_of_neighbours() : std::vector<Bounds>();
    std::ranges::fill(thetas_, 1);
    for (const Probe &probe : probes_)
      lower_thetas(probe, u,
                   [&](std::uint32_t cell) -> const Bounds &
                   { return limits_slopes_ && probe.is_quadrature ? ranges[cell] : bounds_; });
    for (const std::uint32_t cell : cells_)
      if (thetas_[cell] < 1)
        for (const std::uint32_t entry : entries_of(cell))
          u[entry] = clamped(means_[cell] + thetas_[cell] * (u[entry] - means_[cell]));
  }

  template <typename Allowed>
  void lower_thetas(const Probe &probe, std::span<const double> u, const Allowed &allowed)
  {
    suspects_.clear();
    for (const std::uint32_t cell : probe.cells ? *probe.cells : cells_)
      if (thetas_[cell] * spreads_[cell] * probe.lebesgue_constant >
          std::min(allowed(cell).high - means_[cell], means_[cell] - allowed(cell).low))
        suspects_.push_back(cell);

    nodal_.resize(n_nodes_);
    at_points_.resize(probe.basis->n_points());
    for (std::size_t start = 0; start < suspects_.size(); start += n_lanes)
    {
      const auto cells = std::span(suspects_).subspan(
          start, std::min<std::size_t>(n_lanes, suspects_.size() - start));
      for (std::size_t lane = 0; lane < cells.size(); ++lane)
        for (std::size_t node = 0; node < n_nodes_; ++node)
          nodal_[node][lane] = u[entries_of(cells[lane])[node]] - means_[cells[lane]];
      probe.basis->evaluate(nodal_.data(), {.value = true}, {at_points_.data()});
      Pack low{}, high{};
      for (const Pack &value : at_points_)
      {
        low = value < low ? value : low;
        high = value > high ? value : high;
      }
      for (std::size_t lane = 0; lane < cells.size(); ++lane)
      {
        const std::uint32_t cell = cells[lane];
        double &theta = thetas_[cell];
        if (high[lane] > 0)
          theta = std::min(theta, (allowed(cell).high - means_[cell]) / high[lane]);
        if (low[lane] < 0)
          theta = std::min(theta, (allowed(cell).low - means_[cell]) / low[lane]);
      }
    }
  }

  std::shared_ptr<const DofLayout> layout_;
  std::string name_;
  Bounds bounds_;
  bool limits_slopes_;
  std::size_t n_nodes_;
  std::span<const std::uint32_t> entries_;
  /// Those in which the component lives; and that as a mark on own and ghost cells.
  Cells cells_;
  std::vector<bool> is_living_;
  std::vector<Probe> probes_;
  /// [cell][node]. Those of a cell add up to one.
  std::vector<double> weights_;
  /// By cell. A spread is the distance of the furthest node from the mean.
  std::vector<double> masses_, means_, spreads_, thetas_;
  Cells suspects_;
  std::vector<Pack> nodal_, at_points_;
};

class ScalingLimiter final : public ode::Limiter
{
public:
  explicit ScalingLimiter(std::vector<Scaling> components) : components_(std::move(components)) {}

  std::string limit(Vector &u) override { return first_complaint(&Scaling::limit, u); }
  std::string restore(Vector &u) override { return first_complaint(&Scaling::restore, u); }

private:
  std::string first_complaint(std::string (Scaling::*work)(Vector &), Vector &u)
  {
    std::string first;
    for (Scaling &component : components_)
      if (std::string complaint = (component.*work)(u); first.empty())
        first = std::move(complaint);
    return first;
  }

  std::vector<Scaling> components_;
};
} // namespace

std::unique_ptr<ode::Limiter> make_limiter(const WeakForm &weak_form, QuadratureCache &quadrature,
                                           int quadrature_points)
{
  const form::Context &context = weak_form.context;
  std::vector<Scaling> components;
  for (const Element &element : quadrature.space().elements())
  {
    require_sensible(element);
    if (element.limiter != Element::Limiter::none)
      for (int i = 0; i < context.n_components(element.field); ++i)
        components.emplace_back(weak_form, quadrature, quadrature_points, element,
                                context.first_component(element.field.name()) + i);
  }
  if (components.empty())
    return nullptr;
  return std::make_unique<ScalingLimiter>(std::move(components));
}
} // namespace stepwell::fem
