#include "fem/jacobian/reducible_jacobian.h"

#include "algebra/ghosts.h"
#include "support/collectives.h"
#include "support/stopwatch.h"

#include <stepwell/error.h>

#include <algorithm>
#include <iterator>
#include <utility>

namespace stepwell::fem
{
namespace
{
using Family = ScalarElement::Family;

/// Keeps the links or couplings between nodal components, with the numbers that they have there.
template <typename Item>
std::vector<Item> among_nodal(std::vector<Item> items, const NodalPart &nodal)
{
  for (Item &item : items)
    for (Slot *slot : {&item.test, &item.trial})
      slot->component = nodal.number_of(slot->component);
  std::erase_if(items, [](const Item &item)
                { return item.test.component < 0 || item.trial.component < 0; });
  return items;
}
} // namespace

NodalPart::NodalPart(const MatrixStore &whole, const Sparsity::ComponentPairs &pairs,
                     std::shared_ptr<Statistics> statistics)
    : layout(0, whole.layout()->communicator())
{
  const DofLayout &all = *whole.layout();
  for (int component = 0; component < all.n_components(); ++component)
    if (all.element(component).is_in_core())
      components.push_back(component);
  const std::shared_ptr<const Discretization> discretization = all.discretization().nodal_part();
  if (!discretization)
    return;

  layout = discretization->make_vector();
  Frames frames = all.frames().of(components);
  for (const Vector &weights : all.frames().weights)
    std::copy_n(weights.local().begin(), layout.local().size(),
                frames.weights.emplace_back(layout).local().begin());
  Sparsity::ComponentPairs own;
  for (const auto &[test, trial] : Condensation::pairs(all, pairs))
    if (number_of(test) >= 0 && number_of(trial) >= 0)
      own.emplace(number_of(test), number_of(trial));
  store = std::make_shared<MatrixStore>(
      std::make_shared<DofLayout>(discretization, std::move(frames)),
      whole.fields_among(components), std::move(own), whole.mesh(), std::move(statistics));
}

int NodalPart::number_of(int component) const
{
  const auto found = std::ranges::find(components, component);
  return found == components.end() ? -1 : static_cast<int>(found - components.begin());
}

const std::shared_ptr<const BatchList> &
NodalPart::batches_for(const std::shared_ptr<const BatchList> &of_whole)
{
  std::shared_ptr<const BatchList> &own = batches_[of_whole];
  if (!own)
    own = std::make_shared<BatchList>(store->layout(), *of_whole, components);
  return own;
}

ReducibleJacobian::ReducibleJacobian(Ingredients ingredients) : my_(std::move(ingredients))
{
  const DofLayout &layout = my_.whole->layout();
  const Discretization &discretization = layout.discretization();
  for (int component = 0; component < layout.n_components(); ++component)
    if (!my_.is_solved[component])
      continue;
    else if (layout.element(component).family == Family::quadrature)
      local_.push_back(component);
    else if (layout.element(component).is_in_core())
      has_core_ = true;
    else
    {
      has_border_ = true;
      if (discretization.n_cells() > 0 &&
          discretization.entries_of_cells(component)[0] < layout.n_own())
        border_.push_back(discretization.entries_of_cells(component)[0]);
    }
  const std::vector<std::uint32_t> &fixed = *my_.whole->ingredients().fixed;
  std::erase_if(my_.tied,
                [&](std::uint32_t entry) { return std::ranges::binary_search(fixed, entry); });
  my_.has_ties &= has_core_;
}

const Condensation &ReducibleJacobian::condensation() const
{
  const Stopwatch stopwatch(my_.whole->ingredients().store->statistics().evaluation_seconds);
  if (!condensation_)
    condensation_.emplace(my_.nodal->cells, local_, my_.whole->ingredients().links,
                          my_.whole->ingredients().forms, !has_core_);
  return *condensation_;
}

LinearOperator::Traits ReducibleJacobian::traits() const
{
  Traits traits = my_.whole->traits();
  traits.nodal = !has_core_ && !has_border_;
  traits.symmetric &= !my_.has_ties;
  traits.saddle_point = false;
  traits.mass_like = std::ranges::all_of(
      among_nodal(my_.whole->ingredients().links, *my_.nodal),
      [](const Link &link) { return link.test == link.trial && link.test.index == 0; });
  for (const int component : my_.nodal->components)
    traits.mass_like &=
        !my_.is_solved[component] || has_diagonal(my_.whole->ingredients().links, component);
  if (has_core_ && !local_.empty())
    traits.mass_like &= condensation().links().empty();
  return traits;
}

void ReducibleJacobian::replace_tied_rows(Vector &y,
                                          const std::function<void(Vector &)> &of_ties) const
{
  if (my_.has_ties && my_.ties)
    of_ties(work_);
  for (const std::uint32_t entry : my_.tied)
    y.local()[entry] = my_.ties ? work_.local()[entry] : 0;
}

void ReducibleJacobian::apply(const Vector &x, Vector &y) const
{
  if (my_.is_transposed && my_.has_ties)
  {
    Vector others = x, tied = my_.whole->layout().model();
    for (const std::uint32_t entry : my_.tied)
      std::swap(others.local()[entry], tied.local()[entry]);
    my_.whole->apply(others, y);
    if (my_.ties)
    {
      my_.ties->apply(tied, others);
      y.add(1, others);
    }
    return;
  }
  my_.whole->apply(x, y);
  replace_tied_rows(y, [&](Vector &rows) { my_.ties->apply(x, rows); });
}

void ReducibleJacobian::diagonal(Vector &entries) const
{
  my_.whole->diagonal(entries);
  replace_tied_rows(entries, [&](Vector &rows) { my_.ties->diagonal(rows); });
}

std::shared_ptr<const SparseMatrix> ReducibleJacobian::matrix() const
{
  throw InputError(
      "A Jacobian with global or quadrature fields has no sparse matrix. Apply it, or give "
      "SolverOptions::make_solver, which gets the system that is left once those are eliminated.");
}

std::size_t ReducibleJacobian::memory() const
{
  return my_.whole->memory() + (condensation_ ? condensation_->memory() : 0);
}

void ReducibleJacobian::solve_nodal(const Vector &b, Vector &x) const
{
  double *sum = my_.whole->layout().start_sum(x);
  if (!local_.empty())
    condensation().add_inverse(algebra::with_ghosts(b).data(), sum);
  // Cells where a field does not live have added to its void entry.
  algebra::clear_ghosts(x);
  my_.whole->copy_identity_rows(b, x);
}

void ReducibleJacobian::solve_locally(const Vector &b, Vector &x) const
{
  const auto find_residual = [&]
  {
    apply(x, residual_);
    residual_.combine({{1, &b}, {-1, &residual_}});
  };
  const auto solve_for_ties = [&]
  {
    find_residual();
    Vector weights;
    diagonal(weights);
    for (const std::uint32_t entry : my_.tied)
      x.local()[entry] += residual_.local()[entry] / weights.local()[entry];
  };
  // The quadrature points may depend on the tied entries, but not the other way round.
  if (my_.has_ties && !my_.is_transposed)
    solve_for_ties();
  if (!local_.empty())
  {
    find_residual();
    std::fill_n(residual_.local().begin(), core_layout().local().size(), 0);
    solve_nodal(residual_, work_);
    x.add(1, work_);
  }
  if (my_.has_ties && my_.is_transposed)
    solve_for_ties();
}

std::uint32_t ReducibleJacobian::anchor_near(std::uint32_t entry,
                                             const std::vector<std::uint32_t> &taken) const
{
  const DofLayout &layout = my_.whole->layout();
  const int component = layout.discretization().component_of_entries()[entry];
  const auto entries = layout.discretization().entries_of_cells(component);
  const std::size_t place = std::ranges::find(entries, entry) - entries.begin(),
                    first = place - place % layout.n_nodes(component);
  if (!layout.element(component).is_lagrange())
    return entry;
  const ReferenceCell &shape = layout.shape_of(place / layout.n_nodes(component));
  std::vector<Coordinates> vertices = shape.nodes(1);
  const Coordinates node = layout.element(component).nodes(shape)[place - first];
  std::ranges::stable_sort(
      vertices, {}, [&](const Coordinates &vertex) { return meshing::distance(vertex, node); });
  for (const Coordinates &vertex : vertices)
    if (const std::uint32_t other =
            entries[first + shape.nearest_node(layout.degree(component), vertex)];
        other < layout.n_own() && std::ranges::count(taken, other) == 0 &&
        !std::ranges::binary_search(layout.idle_entries(), other) &&
        !std::ranges::binary_search(*my_.whole->ingredients().fixed, other) &&
        !std::ranges::binary_search(my_.tied, other))
      return other;
  return entry;
}

std::vector<Link> ReducibleJacobian::core_links() const
{
  std::vector<Link> links = my_.whole->ingredients().links;
  if (!local_.empty())
    std::ranges::copy(condensation().links(), std::back_inserter(links));
  return among_nodal(std::move(links), *my_.nodal);
}

std::vector<BilinearForm> ReducibleJacobian::core_forms() const
{
  NodalPart &nodal = *my_.nodal;
  // By shape.
  std::vector<std::vector<Coupling>> gained(nodal.cells.size());
  for (std::size_t shape = 0; shape < gained.size(); ++shape)
    if (!local_.empty() && nodal.cells[shape]->n_batches() > 0)
      gained[shape] = among_nodal(condensation().couplings(shape), nodal);

  std::vector<BilinearForm> forms;
  for (const BilinearForm &form : my_.whole->ingredients().forms)
  {
    std::vector<Coupling> couplings = among_nodal(form.couplings(), nodal);
    for (std::size_t shape = 0; shape < gained.size(); ++shape)
      if (form.shared_batches() == nodal.cells[shape])
        std::ranges::move(std::exchange(gained[shape], {}), std::back_inserter(couplings));
    if (!couplings.empty())
      forms.emplace_back(nodal.batches_for(form.shared_batches()), couplings);
  }
  for (std::size_t shape = 0; shape < gained.size(); ++shape)
    if (!gained[shape].empty())
      forms.emplace_back(nodal.batches_for(nodal.cells[shape]), gained[shape]);
  return forms;
}

std::shared_ptr<const LinearOperator>
ReducibleJacobian::core(const std::vector<std::uint32_t> &pinned) const
{
  if (!has_core_)
    return nullptr;
  const NodalPart &nodal = *my_.nodal;
  const std::vector<std::uint32_t> &all_fixed = *my_.whole->ingredients().fixed;
  const auto fixed = std::make_shared<std::vector<std::uint32_t>>(
      all_fixed.begin(), std::ranges::lower_bound(all_fixed, nodal.layout.local().size()));
  for (const std::vector<std::uint32_t> *more : {&pinned, &my_.tied})
    fixed->insert(fixed->end(), more->begin(), more->end());
  std::ranges::sort(*fixed);

  Jacobian::Ingredients made{.store = nodal.store,
                             .links = core_links(),
                             .forms = core_forms(),
                             .fixed = fixed,
                             .bytes = memory()};
  made.traits = traits_of(made.links, *nodal.store->layout(),
                          [&](int own) { return my_.is_solved[nodal.components[own]]; });
  if (my_.varies)
    made.varying = made.forms;
  return std::make_shared<Jacobian>(std::move(made));
}
} // namespace stepwell::fem
