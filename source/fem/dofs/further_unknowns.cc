// The member of ForestDiscretization that numbers all but continuous fields on the whole mesh.
#include "algebra/ghosts.h"
#include "fem/dofs/forest_discretization.h"
#include "fem/dofs/moment_numbering.h"
#include "fem/mesh/forest/exchange.h"
#include "support/collectives.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace stepwell::meshing
{
namespace
{
using Family = fem::ScalarElement::Family;

/// Not zero in the entries of @p base, ghosts included, that the regions of @p space need: those of
/// their cells, the masters of these, and what depends on such masters alone.
Vector entries_in_use(const ForestDiscretization &space, const ForestDiscretization &base)
{
  Vector used = base.make_vector();
  const std::span<double> marks = algebra::with_ghosts(used);
  for (int c = 0, own = 0; c < std::ssize(base.elements()); ++c, ++own)
  {
    while (!space.elements()[own].is_lagrange())
      ++own;
    const std::span<const std::uint32_t> entries = base.entries_of_cells(c);
    for (std::size_t place = 0; place < entries.size(); ++place)
      if (space.lives(own, place / base.n_nodes(c)))
        marks[entries[place]] = 1;
  }
  const fem::Constraints &constraints = base.constraints();
  for (std::size_t i = 0; i < constraints.entries().size(); ++i)
    for (const std::uint32_t master : constraints.masters(i))
      marks[master] += marks[constraints.entries()[i]];
  algebra::export_ghosts(used);

  algebra::import_ghosts(used);
  for (std::size_t i = 0; i < constraints.entries().size(); ++i)
    marks[constraints.entries()[i]] = std::ranges::all_of(
        constraints.masters(i), [&](std::uint32_t master) { return marks[master] != 0; });
  return used;
}
} // namespace

void ForestDiscretization::number_after(const ForestDiscretization &base)
{
  MPI_Comm communicator = mesh_.communicator();
  const int rank = mpi::rank(communicator), n = static_cast<int>(elements_.size());
  const bool has_base = &base != this;
  const auto is_in_base = [&](int c)
  { return nodal_part_ ? elements_[c].is_in_core() : elements_[c].is_lagrange(); };
  // A cell's first nodes are the base's. The rest are its own, unless they are shared.
  std::vector<int> n_of_base(n), n_of_cell(n);
  std::vector<MomentNumbering> moments(n);
  for (int c = 0, next = 0; c < n; ++c)
  {
    if (is_in_base(c))
      n_of_base[c] = base.n_nodes(next++);
    if (!elements_[c].is_by_moments())
      n_of_cell[c] = elements_[c].family == Family::global ? 0 : n_nodes_[c] - n_of_base[c];
    else if (nodal_part_)
    {
      const std::span<const double> all = base.transformations(next - 1);
      transformations_[c].assign(all.begin(), all.begin() + 2 * n_cells() * n_nodes_[c]);
    }
    else if (n_nodes_[c] > 0)
    {
      moments[c] =
          number_moments(forest(), fem::VectorElement::of(shape(), elements_[c]), lives_[c]);
      transformations_[c] = std::move(moments[c].transformations);
    }
  }

  // The new number of each of the base's entries within its rank's share, plus 1; or 0.
  Vector numbers = !has_base     ? Vector(0, communicator)
                   : nodal_part_ ? base.make_vector()
                                 : entries_in_use(*this, base);
  const std::span<double> number_of = algebra::with_ghosts(numbers);
  Index n_own = 0;
  for (double &number : numbers.local())
    number = nodal_part_ || number != 0 ? static_cast<double>(++n_own) : 0;

  // The unknown that many cells share is a global or a void one. Its first user owns it.
  std::vector<std::span<const std::uint32_t>> of_base(n);
  std::vector<double> owners(n, -HUGE_VAL);
  for (int c = 0, next = 0; c < n; ++c)
  {
    bool is_needed = elements_[c].family == Family::global && n_cells() > 0;
    if (is_in_base(c))
    {
      of_base[c] = base.entries_of_cells(next++);
      is_needed = !nodal_part_ && std::ranges::any_of(of_base[c], [&](std::uint32_t entry)
                                                      { return number_of[entry] == 0; });
    }
    if (n_nodes_[c] > n_of_base[c])
      is_needed |= std::ranges::count(lives_[c], false) > 0;
    owners[c] = is_needed ? -rank : -HUGE_VAL;
  }
  mpi::maximum(owners, communicator);

  // A cell with fewer nodes than there is room for repeats its first.
  std::vector<std::vector<int>> n_spare(n);
  for (int c = 0; c < n; ++c)
    for (const CellShape kind : shapes())
      n_spare[c].push_back(n_of_cell[c] > 0 ? n_nodes_[c] - elements_[c].n_nodes(kind) : 0);

  std::vector<double> shared(n, -1);
  // The components of a cell lie together.
  const Index first_of_cells = n_own;
  for (int c = 0; c < n; ++c)
    for (std::size_t cell = 0; n_of_cell[c] > 0 && cell < n_cells(); ++cell)
      n_own += lives(c, cell) ? n_of_cell[c] - n_spare[c][shape_number(cell)] : 0;
  // [component][rank]: where its moments begin within the rank's share.
  std::vector<std::vector<Index>> first_moments(n);
  for (int c = 0; c < n; ++c)
    if (!moments[c].starts.empty())
    {
      first_moments[c] = gather(n_own, communicator);
      n_own += moments[c].starts[rank + 1] - moments[c].starts[rank];
    }
  for (int c = 0; c < n; ++c)
    if (owners[c] == -rank)
      shared[c] = static_cast<double>(n_own++);

  Numbering numbering{.starts = starts_of_shares(n_own, communicator)};
  numbering.begin = numbering.starts[rank];
  numbering.end = numbering.begin + n_own;
  if (numbering.starts.back() > static_cast<Index>(most_unknowns()))
    throw InputError("There are more unknowns than this deal.II can count. Use fewer cells.");
  const auto begin = static_cast<double>(numbering.begin);
  for (double &number : numbers.local())
    number += number != 0 ? begin : 0;
  algebra::clear_ghosts(numbers);
  algebra::import_ghosts(numbers);
  for (double &number : shared)
    number += number >= 0 ? begin : 0;
  mpi::maximum(shared, communicator);

  const auto unknown_of = [&](std::uint32_t entry)
  { return static_cast<Index>(number_of[entry]) - 1; };
  const auto of_moment = [&](int c, Index moment)
  {
    const std::vector<Index> &starts = moments[c].starts;
    const auto owner = std::ranges::upper_bound(starts, moment) - starts.begin() - 1;
    return numbering.starts[owner] + first_moments[c][owner] + (moment - starts[owner]);
  };
  std::vector<Dependency> dependencies;
  for (int c = 0; c < n; ++c)
    for (const auto &[unknown, master, weight] : moments[c].dependencies)
      dependencies.push_back({of_moment(c, unknown), of_moment(c, master), weight});
  numbering.unknowns.resize(n);
  std::vector<bool> uses_shared(n);
  Index next = numbering.begin + first_of_cells;
  for (std::size_t cell = 0; cell < n_cells(); ++cell)
    for (int c = 0; c < n; ++c)
      for (int node = 0; node < n_nodes_[c]; ++node)
        if (std::vector<Index> &unknowns = numbering.unknowns[c];
            node < n_of_base[c] && number_of[of_base[c][cell * n_of_base[c] + node]] != 0)
          unknowns.push_back(unknown_of(of_base[c][cell * n_of_base[c] + node]));
        else if (node >= n_nodes_[c] - n_spare[c][shape_number(cell)])
          unknowns.push_back(unknowns[cell * n_nodes_[c]]);
        else if (n_of_cell[c] > 0 && lives(c, cell))
          unknowns.push_back(next++);
        else if (!moments[c].starts.empty() && lives(c, cell))
          unknowns.push_back(of_moment(c, moments[c].unknowns[unknowns.size()]));
        else
        {
          unknowns.push_back(static_cast<Index>(shared[c]));
          uses_shared[c] = true;
        }
  for (int c = 0; c < n; ++c)
    if (uses_shared[c] && elements_[c].family != Family::global)
      dependencies.push_back({static_cast<Index>(shared[c]), no_master, 0});

  const fem::Constraints &constraints = base.constraints();
  for (std::size_t i = 0; i < constraints.entries().size(); ++i)
    if (const std::uint32_t entry = constraints.entries()[i]; number_of[entry] != 0)
    {
      if (constraints.masters(i).empty())
        dependencies.push_back({unknown_of(entry), no_master, 0});
      for (std::size_t j = 0; j < constraints.masters(i).size(); ++j)
        dependencies.push_back(
            {unknown_of(entry), unknown_of(constraints.masters(i)[j]), constraints.weights(i)[j]});
    }
  std::ranges::stable_sort(dependencies, {}, &Dependency::unknown);
  if (std::ranges::any_of(elements_, &fem::ScalarElement::is_read_across))
    reach_across(numbering, dependencies);
  index_entries(numbering, std::move(dependencies));
}
} // namespace stepwell::meshing
