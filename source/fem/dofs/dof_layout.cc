#include "fem/dofs/dof_layout.h"

#include "algebra/ghosts.h"
#include "algebra/mesh_stamp.h"
#include "support/assertions.h"

#include <stepwell/error.h>

#include <algorithm>
#include <utility>

namespace stepwell::fem
{
namespace
{
bool covers_cells(const DofLayout &layout)
{
  const Discretization &discretization = layout.discretization();
  for (int component = 0; component < layout.n_components(); ++component)
  {
    const auto entries = discretization.entries_of_cells(component);
    const std::size_t n_nodes = layout.n_nodes(component);
    if (entries.size() != discretization.n_cells() * n_nodes ||
        std::any_of(entries.begin(), entries.end(),
                    [&](auto entry) { return entry >= layout.n_entries(); }))
      return false;
  }
  return true;
}

bool has_free_masters(const Constraints &constraints)
{
  const auto &constrained = constraints.entries();
  for (std::size_t i = 0; i < constrained.size(); ++i)
    for (const std::uint32_t master : constraints.masters(i))
      if (std::binary_search(constrained.begin(), constrained.end(), master))
        return false;
  return true;
}
} // namespace

DofLayout::DofLayout(std::shared_ptr<const Discretization> discretization, Frames frames)
    : discretization_(std::move(discretization)), dimension_(discretization_->mesh().dimension()),
      geometry_width_(
          std::size_t{1} * dimension_ *
          ScalarElement{discretization_->geometry_degree()}.most_nodes(discretization_->shapes())),
      frames_(std::move(frames)), turns_(frames_.turns(*discretization_)),
      model_(discretization_->make_vector()), n_entries_(algebra::with_ghosts(model_).size())
{
  for (const meshing::CellShape shape : discretization_->shapes())
    shapes_.push_back({shape});
  for (const ScalarElement &element : discretization_->elements())
    n_nodes_.push_back(element.most_nodes(discretization_->shapes()));
  STEPWELL_ASSERT(covers_cells(*this), "Each node of each cell has an entry");
  STEPWELL_ASSERT(has_free_masters(discretization_->constraints()), "No master is constrained");
  const auto &constrained = discretization_->constraints().entries();
  idle_ = {constrained.begin(), std::lower_bound(constrained.begin(), constrained.end(), n_own())};
}

const ReferenceCell &DofLayout::cell() const
{
  if (shapes_.size() > 1)
    throw InputError("This needs cells of one shape, and the mesh mixes " + shapes_[0].plural() +
                     " with " + shapes_[1].plural() + ".");
  return shapes_[0];
}

int DofLayout::highest_degree() const
{
  int highest = 1;
  for (const ScalarElement &element : discretization_->elements())
    highest = std::max(highest, element.is_in_core() ? element.degree : 1);
  return highest;
}

bool DofLayout::has(ScalarElement::Family family) const
{
  return std::ranges::count(discretization_->elements(), family, &ScalarElement::family) > 0;
}

void DofLayout::turn(Vector &vector, double sign) const
{
  require_layout(vector);
  const std::span<double> values = vector.local();
  for (std::size_t i = 0; i < turns_.entries().size() && turns_.entries()[i] < n_own(); ++i)
    for (std::size_t j = 0; j < turns_.masters(i).size(); ++j)
      if (const std::uint32_t entry = turns_.entries()[i], master = turns_.masters(i)[j];
          master != entry)
        values[entry] += sign * turns_.weights(i)[j] * values[master];
}

void DofLayout::make_rows_cartesian(Vector &rows) const
{
  const std::span<double> values = rows.local();
  for (std::size_t i = 0; i < turns_.entries().size() && turns_.entries()[i] < n_own(); ++i)
    for (std::size_t j = 0; j < turns_.masters(i).size(); ++j)
      if (const std::uint32_t entry = turns_.entries()[i], master = turns_.masters(i)[j];
          master != entry)
        values[master] -= turns_.weights(i)[j] * values[entry];
}

bool DofLayout::is_interior(std::uint32_t cell) const
{
  if (interior_cells_.empty())
  {
    std::vector<bool> is_plain(n_own(), true);
    is_plain.resize(n_entries_, false);
    for (const auto entry : idle_)
      is_plain[entry] = false;
    for (const auto entry : turns_.entries())
      is_plain[entry] = false;
    interior_cells_.assign(discretization_->n_cells(), true);
    for (int component = 0; component < n_components(); ++component)
    {
      const auto entries = discretization_->entries_of_cells(component);
      const std::size_t n_nodes = n_nodes_[component];
      for (std::size_t place = 0; place < entries.size(); ++place)
        if (!is_plain[entries[place]])
          interior_cells_[place / n_nodes] = false;
    }
  }
  return cell < interior_cells_.size() && interior_cells_[cell];
}

const NodeTable &DofLayout::nodes(int code) const
{
  NodeTable &table = nodes_[code];
  if (!table.empty())
    return table;

  // Each node is found through one of the places where the cells list it.
  std::vector<std::size_t> places;
  for (int component = 0; component < n_components(); ++component)
  {
    if (!element(component).regions.empty() || element(component).code() != code)
      continue;
    const auto entries = discretization_->entries_of_cells(component);
    if (table.empty())
    {
      places.assign(n_own(), entries.size());
      for (std::size_t place = 0; place < entries.size(); ++place)
        if (entries[place] < places.size())
          places[entries[place]] = place;
      std::erase(places, entries.size());
    }
    auto &own = table[component];
    for (const std::size_t place : places)
      own.push_back(entries[place]);
  }
  return table;
}

bool DofLayout::owns(const Vector &vector) const
{
  return algebra::have_equal_sizes(vector, model_) && algebra::may_share_mesh(vector, model_);
}

void DofLayout::require_layout(const Vector &vector) const
{
  if (!algebra::have_equal_sizes(vector, model_))
    throw Error("A vector of " + std::to_string(vector.size()) +
                " entries does not belong to this space, which has " +
                std::to_string(model_.size()) +
                " unknowns. Get it from the space's make_vector() or interpolate().");
  STEPWELL_ASSERT(algebra::may_share_mesh(vector, model_),
                  "The vector is of this mesh and these elements");
}

double *DofLayout::start_sum(Vector &vector) const
{
  vector.reinit(model_);
  STEPWELL_ASSERT(algebra::has_clear_ghosts(vector),
                  "The last user of the ghosts has cleared them");
  return algebra::with_ghosts(vector).data();
}

void DofLayout::compress(Vector &vector, bool is_diagonal,
                         const algebra::Meanwhile &meanwhile) const
{
  STEPWELL_ASSERT(owns(vector), "The sum was begun by start_sum()");
  discretization_->constraints().move_to_masters(algebra::with_ghosts(vector), is_diagonal);
  turns_.move_to_masters(algebra::with_ghosts(vector), is_diagonal);
  algebra::export_ghosts(vector, meanwhile);
}

void DofLayout::distribute(Vector &vector) const
{
  require_layout(vector);
  discretization_->constraints().distribute(vector);
}

GhostedView::GhostedView(const DofLayout &layout, const Vector &vector,
                         std::span<const std::uint32_t> zeroed, const algebra::Meanwhile &meanwhile)
    : vector_(vector), changed_{zeroed, layout.idle_entries(), layout.turns().entries()}
{
  layout.require_layout(vector);
  entries_ = algebra::with_ghosts(vector).data();
  saved_.reserve(changed_[0].size() + changed_[1].size());
  for (const auto &list : changed_)
    for (const auto entry : list)
      saved_.push_back(entries_[entry]);
  for (const auto entry : zeroed)
    entries_[entry] = 0;
  algebra::import_ghosts(vector, meanwhile);
  layout.turns().write(algebra::with_ghosts(vector));
  layout.discretization().constraints().write(algebra::with_ghosts(vector));
}

GhostedView::~GhostedView()
{
  const double *saved = saved_.data();
  for (const auto &list : changed_)
    for (const auto entry : list)
      entries_[entry] = *saved++;
  algebra::clear_ghosts(vector_);
}
} // namespace stepwell::fem
