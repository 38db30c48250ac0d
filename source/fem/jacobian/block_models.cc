#include "fem/jacobian/block_models.h"

#include "algebra/entrywise.h"
#include "algebra/preconditioners/sparse_schur.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <valarray>

namespace stepwell::fem
{
namespace
{
/// A number for each of this rank's cells.
using OnCells = std::valarray<double>;
using Ingredients = Jacobian::Ingredients;

/// Reads a Jacobian's coefficients back from its couplings.
class Coefficients
{
public:
  /// Only the cells on which the @p component lives count in a mean.
  Coefficients(const Jacobian &jacobian, int component)
      : jacobian_(jacobian), n_cells_(jacobian.layout().discretization().n_cells()),
        counts_(n_cells_)
  {
    for (std::size_t cell = 0; cell < n_cells_; ++cell)
      counts_[cell] = jacobian.layout().discretization().lives(component, cell) ? 1 : 0;
  }

  /// The mean on each cell of what couples two slots. A lumped term is spread evenly.
  OnCells operator()(Slot test, Slot trial) const
  {
    OnCells means(0., n_cells_);
    double lumped = 0;
    for (const BilinearForm &form : jacobian_.ingredients().forms)
      for (const Coupling &coupling : form.couplings())
        if (coupling.test == test && coupling.trial == trial &&
            !form.batches().geometry().rule().normal && !form.batches().geometry().rule().is_point)
          add(form.batches(), coupling, means, lumped);
    const auto is_lumped = [&](const Link &link)
    { return link.is_lumped && link.test == test && link.trial == trial; };
    if (std::ranges::any_of(jacobian_.ingredients().links, is_lumped))
      means += mpi::sum(lumped, communicator()) / volume();
    return means;
  }

  /// Over the cells of all ranks.
  double mean(const OnCells &values) const
  {
    std::array<double, 2> sums{};
    for (std::size_t cell = 0; cell < n_cells_; ++cell)
      if (counts_[cell] != 0)
        sums = {sums[0] + values[cell], sums[1] + 1};
    mpi::sum(sums, communicator());
    return sums[0] / sums[1];
  }

  /// Gives the mean to the cells that lack its sign, and returns false if no sign prevails.
  bool make_definite(OnCells &values) const
  {
    const double usual = mean(values);
    const bool prevails = std::abs(usual) > 0.5 * mean(std::abs(values));
    for (double &value : values)
      value = value * usual > 0 ? value : usual;
    return prevails;
  }

private:
  MPI_Comm communicator() const { return jacobian_.layout().communicator(); }

  static void add(const BatchList &batches, const Coupling &coupling, OnCells &means,
                  double &lumped)
  {
    const std::vector<double> &weights = batches.geometry().rule().weights;
    const double total = std::reduce(weights.begin(), weights.end());
    for (std::size_t batch = 0; batch < batches.n_batches(); ++batch)
    {
      Pack mean = broadcast(coupling.data ? 0 : 1);
      for (std::size_t q = 0; coupling.data && q < weights.size(); ++q)
        mean += weights[q] / total * (*coupling.data)[batch * weights.size() + q];
      for (int lane = 0; lane < batches.lanes_in_use(batch); ++lane)
        if (batches.is_nodal())
          lumped += coupling.scale * mean[lane] * batches.geometry()[batch].measure(0)[lane];
        else
          means[batches.cells()[batch * n_lanes + lane]] += coupling.scale * mean[lane];
    }
  }

  double volume() const
  {
    double sum = 0;
    for (const auto &cells : jacobian_.ingredients().store->all_cells())
    {
      const std::vector<Pack> ones(cells->n_points(), broadcast(1));
      for (std::size_t batch = 0; batch < cells->n_batches(); ++batch)
        for (int lane = 0; lane < cells->lanes_in_use(batch); ++lane)
          sum += cells->geometry()[batch].integrate(ones.data())[lane];
    }
    return mpi::sum(sum, communicator());
  }

  const Jacobian &jacobian_;
  std::size_t n_cells_;
  std::vector<char> counts_;
};

Ingredients restricted(const Jacobian &jacobian, const std::vector<int> &components,
                       MatrixStore::Part &part)
{
  const Ingredients &whole = jacobian.ingredients();
  std::vector<Link> links;
  for (Link link : whole.links)
  {
    for (Slot *slot : {&link.test, &link.trial})
      slot->component = std::ranges::find(components, slot->component) - components.begin();
    if (std::max(link.test.component, link.trial.component) < std::ssize(components))
      links.push_back(link);
  }
  part = whole.store->block(components, links);
  return {.store = part.store,
          .links = std::move(links),
          .forms = part.space->coarsen(whole.forms),
          .fixed =
              std::make_shared<std::vector<std::uint32_t>>(part.space->coinciding(*whole.fixed))};
}

std::shared_ptr<const Jacobian> make_operator(Ingredients made)
{
  made.traits = traits_of(made.links, *made.store->layout(), [](int) { return true; });
  return std::make_shared<Jacobian>(std::move(made));
}

/// Adds the integral of coefficient * (each pair of slots) to a scalar operator.
void add_term(Ingredients &to, const OnCells &coefficient,
              const std::vector<std::pair<int, int>> &slots)
{
  const BatchLists &lists = to.store->all_cells();
  const bool is_uniform =
      !mpi::any(coefficient.size() > 0 &&
                    coefficient.max() - coefficient.min() > 1e-12 * std::abs(coefficient[0]),
                to.store->layout()->communicator());
  const int table = is_uniform ? -1 : 1000 + static_cast<int>(to.links.size());
  for (const auto &[test, trial] : slots)
    to.links.push_back(
        {{0, test}, {0, trial}, true, false, test == trial, lists[0]->n_points(), table});
  for (const auto &cells : lists)
  {
    const auto data = is_uniform ? nullptr : std::make_shared<PointData>();
    for (std::size_t batch = 0; data && batch < cells->n_batches(); ++batch)
    {
      Pack values;
      for (int lane = 0; lane < n_lanes; ++lane)
        values[lane] =
            coefficient[cells->cells()[item_in_lane(batch, lane, cells->cells().size())]];
      data->insert(data->end(), cells->n_points(), values);
    }
    std::vector<Coupling> couplings;
    for (const auto &[test, trial] : slots)
      if (coefficient.size() > 0)
        couplings.push_back({{0, test}, {0, trial}, is_uniform ? coefficient[0] : 1, data});
    to.forms.emplace_back(cells, couplings);
  }
}

std::vector<std::pair<int, int>> gradients(int dimension)
{
  std::vector<std::pair<int, int>> slots;
  for (int d = 1; d <= dimension; ++d)
    slots.emplace_back(d, d);
  return slots;
}

/// For rho u' + w.grad u - div(nu grad u) + b1 grad p = f and b2 div u + C p = g, the inverse of
/// the Schur complement is about (C - beta K / rho)^-1 + (C - beta M / nu)^-1, with beta = b1 b2.
class SchurBuilder
{
public:
  SchurBuilder(const Jacobian &jacobian, const Multiplier &multiplier)
      : jacobian_(jacobian), of_(jacobian, multiplier.scalar->components[0]),
        u_(multiplier.vector->components), p_(multiplier.scalar->components[0]),
        dimension_(static_cast<int>(u_.size())), own_(restricted(jacobian, {p_}, part_)),
        embedding_(jacobian.embed(part_, own_.fixed)),
        beta_(0., jacobian.layout().discretization().n_cells()), rho_(beta_), nu_(beta_)
  {
    const Slot pressure{p_, 0};
    for (int a = 0; a < dimension_; ++a)
    {
      const Slot value{u_[a], 0}, along{u_[a], 1 + a}, slope{p_, 1 + a};
      rho_ += of_(value, value) / (1. * dimension_);
      nu_ += of_(along, along) / (1. * dimension_);
      for (int d = 0; d < dimension_; ++d)
      {
        OnCells drive = of_({u_[a], 1 + d}, pressure), constraint = of_(pressure, {u_[a], 1 + d});
        if (d == a)
        {
          drive -= of_(value, slope);
          constraint -= of_(slope, value);
        }
        beta_ += drive * constraint / (1. * dimension_);
      }
    }
    of_.make_definite(beta_);
  }

  algebra::FieldBlock block(std::string name)
  {
    algebra::SchurModel model;
    model.has_inertia = of_.make_definite(rho_);
    const bool is_viscous = of_.make_definite(nu_);
    model.is_pinned = mpi::sum(static_cast<double>(own_.fixed->size()), communicator()) == 1;
    if (model.is_pinned && !own_.fixed->empty())
      model.pinned_entry = own_.fixed->front();
    const Vector push = image_of(false);
    model.is_singular = push.l2_norm() <= 1e-12 * image_of(true).l2_norm();

    // A discontinuous multiplier has no Laplacian of its own.
    if (jacobian_.layout().element(u_[0]).is_by_moments())
    {
      model.laplacian =
          algebra::sparse_schur_complement(jacobian_, jacobian_.layout().model(),
                                           *restrict_to(jacobian_, u_).embedding, *embedding_);
      return {std::move(name), {embedding_}, std::move(model)};
    }

    if (!model.has_inertia)
      rho_ = nu_;
    if (is_viscous)
    {
      Ingredients mass = own_;
      if (model.is_pinned)
        mass.fixed = std::make_shared<std::vector<std::uint32_t>>();
      add_term(mass, -beta_ / nu_, {{0, 0}});
      model.mass = make_operator(std::move(mass));
      model.convection = convection();
    }
    if (model.has_inertia || model.convection || !is_viscous)
    {
      Ingredients laplacian =
          model.has_inertia ? own_ : Ingredients{.store = own_.store, .fixed = own_.fixed};
      add_term(laplacian, -beta_ / rho_, gradients(dimension_));
      if (!model.is_pinned)
        add_diagonal_forms(own_.store->layout(), open_boundary(push), laplacian.forms);
      model.laplacian = make_operator(std::move(laplacian));
    }
    return {std::move(name), {embedding_}, std::move(model)};
  }

private:
  MPI_Comm communicator() const { return jacobian_.layout().communicator(); }

  /// Of a constant or of a scattered multiplier.
  Vector image_of(bool is_scattered) const
  {
    Vector small = embedding_->make_small_vector(), large = jacobian_.layout().model(), image;
    std::uint64_t index = 0;
    for (double &entry : small.local())
      entry = is_scattered ? algebra::scattered(index++) : 1;
    embedding_->add_prolongation(small, large);
    jacobian_.apply(large, image);
    return image;
  }

  algebra::OperatorPointer convection() const
  {
    Ingredients made{.store = own_.store, .fixed = own_.fixed, .is_coupling = true};
    for (int d = 0; d < dimension_; ++d)
      if (const OnCells wind = of_({u_[0], 0}, {u_[0], 1 + d}); of_.mean(std::abs(wind)) > 0)
        add_term(made, -beta_ * wind / (nu_ * rho_), {{0, 1 + d}});
    return made.links.empty() ? nullptr : make_operator(std::move(made));
  }

  /// The row sums of -B2 diag(rho M)^-1 B1, given @p push = B1 1. They vanish but beside a boundary
  /// that lets the flow through, where they give the Laplacian its Robin condition.
  Vector open_boundary(const Vector &push) const
  {
    MatrixStore::Part part;
    Ingredients mass = restricted(jacobian_, {u_[0]}, part);
    mass = {.store = mass.store, .fixed = std::make_shared<std::vector<std::uint32_t>>()};
    add_term(mass, rho_, {{0, 0}});
    Vector masses, small, flow = jacobian_.layout().model(), image;
    make_operator(mass)->diagonal(masses);
    for (const int component : u_)
    {
      const auto embedding = jacobian_.embed(
          jacobian_.ingredients().store->block({component}, mass.links), mass.fixed);
      embedding->restrict(push, small);
      std::ranges::transform(small.local(), masses.local(), small.local().begin(), std::divides());
      embedding->add_prolongation(small, flow);
    }
    jacobian_.apply(flow, image);
    embedding_->restrict(image, small);
    const double sign = of_.mean(beta_ / rho_) > 0 ? 1 : -1, least = 1e-8 * small.max_norm();
    for (double &entry : small.local())
      entry = sign * entry > least ? -entry : 0;
    return small;
  }

  const Jacobian &jacobian_;
  Coefficients of_;
  const std::vector<int> &u_;
  int p_, dimension_;
  MatrixStore::Part part_;
  Ingredients own_;
  std::shared_ptr<const algebra::Embedding> embedding_;
  OnCells beta_, rho_, nu_;
};
} // namespace

algebra::Restriction restrict_to(const Jacobian &jacobian, const std::vector<int> &components)
{
  MatrixStore::Part part;
  Ingredients own = restricted(jacobian, components, part);
  // Such a Jacobian has one field, which is the whole block.
  if (jacobian.ingredients().is_assembled)
    return {jacobian.embed(part, own.fixed), jacobian.shared_from_this()};
  return {jacobian.embed(part, own.fixed), make_operator(std::move(own))};
}

algebra::FieldBlock model_of(const Jacobian &jacobian, const Multiplier &multiplier)
{
  return SchurBuilder(jacobian, multiplier).block(multiplier.scalar->name);
}

/// The equations are about a M x + b K y and d K x + g M y.
algebra::FieldBlock model_of(const Jacobian &jacobian, const FieldPair &pair)
{
  const Coefficients of(jacobian, pair.first->components[0]);
  const int x = pair.first->components[0], y = pair.second->components[0];
  const int first = pair.is_swapped ? y : x, second = pair.is_swapped ? x : y;
  const double a = of.mean(of({first, 0}, {x, 0})), g = of.mean(of({second, 0}, {y, 0}));
  const OnCells b = of({first, 1}, {y, 1}), d = of({second, 1}, {x, 1});
  const OnCells tau = std::sqrt(std::abs(b * d / (a * g)));

  std::array<MatrixStore::Part, 2> parts;
  const Ingredients of_x = restricted(jacobian, {x}, parts[0]),
                    of_y = restricted(jacobian, {y}, parts[1]);
  const auto fixed = std::make_shared<std::vector<std::uint32_t>>();
  std::ranges::set_intersection(*of_x.fixed, *of_y.fixed, std::back_inserter(*fixed));

  algebra::PairModel model;
  model.unknowns =
      model.equations = {jacobian.embed(parts[0], fixed), jacobian.embed(parts[1], fixed)};
  if (pair.is_swapped)
    std::swap(model.equations[0], model.equations[1]);
  const double usual_tau = of.mean(tau), usual_b = of.mean(b);
  model.factor_of_second = usual_tau > 0 ? -usual_tau * a / usual_b : 1;
  model.equation_factors = {1 / a, 1 / (g * model.factor_of_second)};
  Ingredients made{.store = of_x.store, .fixed = fixed};
  add_term(made, OnCells(1., tau.size()), {{0, 0}});
  model.mass = make_operator(made);
  add_term(made, tau, gradients(jacobian.layout().dimension()));
  model.sum = make_operator(std::move(made));
  return {pair.first->name + ", " + pair.second->name, {}, std::move(model)};
}
} // namespace stepwell::fem
