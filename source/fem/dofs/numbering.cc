#include "algebra/vector_storage.h"
#include "fem/dofs/dof_handler.h"
#include "fem/mesh/forest/exchange.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/lac/affine_constraints.h>

#include <algorithm>
#include <limits>

namespace stepwell::meshing
{
namespace
{
using DealIndex = dealii::types::global_dof_index;

template <int dim>
struct Element
{
  std::unique_ptr<dealii::FiniteElement<dim>> deal_ii;
  /// [component][node]: the number of that unknown within a deal.II cell.
  std::vector<std::vector<unsigned>> positions;
};

template <int dim>
Element<dim> make_element(CellShape shape, const std::vector<int> &degrees)
{
  std::vector<std::unique_ptr<dealii::FiniteElement<dim>>> scalars;
  std::vector<const dealii::FiniteElement<dim> *> bases;
  std::vector<unsigned> multiplicities;
  for (std::size_t c = 0; c < degrees.size(); ++c)
  {
    if (c == 0 || degrees[c] != degrees[c - 1])
    {
      if (shape.simplex)
        scalars.push_back(std::make_unique<dealii::FE_SimplexP<dim>>(degrees[c]));
      else
        scalars.push_back(std::make_unique<dealii::FE_Q<dim>>(degrees[c]));
      bases.push_back(scalars.back().get());
      multiplicities.push_back(0);
    }
    ++multiplicities.back();
  }

  Element<dim> element;
  if (degrees.size() == 1)
    element.deal_ii = std::move(scalars[0]);
  else
    element.deal_ii = std::make_unique<dealii::FESystem<dim>>(bases, multiplicities);
  for (const int degree : degrees)
    element.positions.emplace_back(shape.n_nodes(degree));
  for (unsigned i = 0; i < element.deal_ii->n_dofs_per_cell(); ++i)
  {
    const unsigned c = element.deal_ii->system_to_component_index(i).first;
    const Point point = from_deal_ii(element.deal_ii->unit_support_point(i));
    element.positions[c][shape.nearest_node(degrees[c], point)] = i;
  }
  return element;
}

/// Setting up an element of high degree takes longer than numbering a small mesh.
template <int dim>
const Element<dim> &element_for(CellShape shape, const std::vector<int> &degrees)
{
  thread_local std::map<std::pair<bool, std::vector<int>>, Element<dim>> elements;
  Element<dim> &element = elements[{shape.simplex, degrees}];
  if (!element.deal_ii)
    element = make_element<dim>(shape, degrees);
  return element;
}

template <int dim>
class Numberer
{
public:
  Numberer(const ForestOf<dim> &forest, const std::vector<int> &degrees)
      : forest_(forest), element_(element_for<dim>(forest.coarse().shape, degrees)),
        dofs_(std::make_shared<Dofs>()),
        handler_(dofs_->handler.template emplace<dim - 1>(forest.triangulation())),
        indices_(element_.deal_ii->n_dofs_per_cell())
  {
  }

  Numbering run(const Numbering *like)
  {
    handler_.distribute_dofs(*element_.deal_ii);
    result_.dofs = dofs_;
    result_.starts = starts_of_shares(handler_.n_locally_owned_dofs(), forest_.communicator());
    const int rank = mpi::rank(forest_.communicator());
    result_.begin = result_.starts[rank];
    result_.end = result_.starts[rank + 1];

    std::vector<DealIndex> order = read_own_cells();
    if (like != nullptr && like->starts == result_.starts)
      for (std::size_t c = 0; c < like->unknowns.size(); ++c)
        for (std::size_t i = 0; i < like->unknowns[c].size(); ++i)
          if (result_.owns(result_.unknowns[c][i]))
            order[result_.unknowns[c][i] - result_.begin] = like->unknowns[c][i];
    if (mpi::any(!std::is_sorted(order.begin(), order.end()), forest_.communicator()))
    {
      handler_.renumber_dofs(order);
      read_own_cells();
    }
    if (dim > 1 && has_several_levels())
      read_hanging_nodes();
    if (!forest_.coarse().periodic.empty())
      read_periodic_cells();
    return std::move(result_);
  }

private:
  /// Appends the cell's unknowns to the list of each component.
  void read(const typename ForestOf<dim>::Cell &cell, std::vector<std::vector<Index>> &unknowns)
  {
    using DofCell = typename dealii::DoFHandler<dim>::active_cell_iterator;
    DofCell(&forest_.triangulation(), cell->level(), cell->index(), &handler_)
        ->get_dof_indices(indices_);
    for (std::size_t c = 0; c < unknowns.size(); ++c)
      for (const unsigned position : element_.positions[c])
        unknowns[c].push_back(indices_[position]);
  }

  /// Returns the numbers that own unknowns would have in the order in which cells touch them.
  std::vector<DealIndex> read_own_cells()
  {
    result_.unknowns.assign(element_.positions.size(), {});
    for (std::size_t c = 0; c < element_.positions.size(); ++c)
      result_.unknowns[c].reserve(forest_.cells().size() * element_.positions[c].size());

    std::vector<DealIndex> order(result_.end - result_.begin, dealii::numbers::invalid_dof_index);
    DealIndex next = result_.begin;
    for (const auto &cell : forest_.own_cells())
    {
      read(cell, result_.unknowns);
      for (const DealIndex i : indices_)
        if (result_.owns(i) && order[i - result_.begin] == dealii::numbers::invalid_dof_index)
          order[i - result_.begin] = next++;
    }
    return order;
  }

  bool has_several_levels() const
  {
    const int top = forest_.triangulation().n_global_levels() - 1;
    const auto is_lower = [&](const CellKey &cell) { return cell.level < top; };
    return mpi::any(std::any_of(forest_.cells().begin(), forest_.cells().end(), is_lower),
                    forest_.communicator());
  }

  void read_hanging_nodes()
  {
    const dealii::IndexSet relevant = dealii::DoFTools::extract_locally_relevant_dofs(handler_);
#if DEAL_II_VERSION_GTE(9, 6, 0)
    dealii::AffineConstraints<double> constraints(handler_.locally_owned_dofs(), relevant);
#else
    dealii::AffineConstraints<double> constraints(relevant);
#endif
    dealii::DoFTools::make_hanging_node_constraints(handler_, constraints);
    for (const auto &line : constraints.get_lines())
      if (result_.owns(line.index))
        for (const auto &entry : line.entries)
          result_.hanging.push_back({line.index, entry.first, entry.second});
  }

  void read_periodic_cells()
  {
    const CoarseMesh &coarse = forest_.coarse();
    for (const auto &cell : forest_.triangulation().active_cell_iterators())
    {
      if (cell->is_artificial() || !cell->at_boundary())
        continue;
      Numbering::PeriodicCell entry{key_of<dim>(cell)};
      for (int face = 0; face < coarse.shape.n_faces(); ++face)
        if (coarse.face_kind(entry.key, face).periodic_side >= 0)
        {
          entry.unknowns.resize(element_.positions.size());
          read(cell, entry.unknowns);
          result_.periodic_cells.push_back(std::move(entry));
          break;
        }
    }
  }

  const ForestOf<dim> &forest_;
  const Element<dim> &element_;
  std::shared_ptr<Dofs> dofs_;
  dealii::DoFHandler<dim> &handler_;
  std::vector<DealIndex> indices_;
  Numbering result_;
};
} // namespace

double most_unknowns()
{
  return static_cast<double>(std::numeric_limits<std::make_signed_t<DealIndex>>::max());
}

Numbering number_unknowns(const Forest &forest, const std::vector<int> &degrees,
                          const Numbering *like)
{
  return visit(forest, [&](const auto &concrete) { return Numberer(concrete, degrees).run(like); });
}

Vector make_ghosted_vector(const Numbering &numbering, const std::vector<Index> &ghosts,
                           MPI_Comm communicator)
{
  dealii::IndexSet own(numbering.starts.back());
  own.add_range(numbering.begin, numbering.end);
  dealii::IndexSet others(numbering.starts.back());
  others.add_indices(ghosts.begin(), ghosts.end());
  Vector vector;
  vector.storage().reinit(own, others, communicator);
  return vector;
}
} // namespace stepwell::meshing
