#include "fem/jacobian/subspace.h"

#include "algebra/ghosts.h"
#include "fem/space/nodal_values.h"
#include "support/assertions.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace stepwell::fem
{
Subspace::Subspace(std::shared_ptr<const DofLayout> fine, std::vector<int> components,
                   std::shared_ptr<const DofLayout> coarse)
    : fine_(std::move(fine)), coarse_(std::move(coarse)), components_(std::move(components))
{
  // Each entry takes its row from one of the places where the cells list it.
  constexpr auto nowhere = std::numeric_limits<std::size_t>::max();
  std::vector<std::size_t> places(fine_->n_own(), nowhere);
  // By the coarse component and the cell's shape: [fine node][coarse node].
  std::map<std::pair<int, int>, std::vector<std::vector<Jet>>> shapes_at_nodes;
  for (const int component : components_)
  {
    const auto entries = fine_->discretization().entries_of_cells(component);
    // The spare places of a small cell repeat its first.
    const std::size_t n = fine_->n_nodes(component);
    for (std::size_t place = 0; place < entries.size(); ++place)
      if (entries[place] < places.size() &&
          (place % n == 0 || entries[place] != entries[place - place % n]))
        places[entries[place]] = place;
    const int own = number_of(component);
    for (int number = 0; const ReferenceCell &shape : fine_->shapes())
      if (auto &table = shapes_at_nodes[{own, number++}]; fine_->element(component).is_by_moments())
        // Such a field keeps its element.
        for (std::size_t i = 0; i < n; ++i)
          table.emplace_back(n)[i][0] = 1;
      else
        table =
            coarse_->element(own).shape_functions(shape, fine_->element(component).nodes(shape));
  }
  for (const auto entry : fine_->idle_entries())
    places[entry] = nowhere;

  const auto component_of = fine_->discretization().component_of_entries();
  for (std::size_t entry = 0; entry < places.size(); ++entry)
    if (places[entry] != nowhere)
    {
      const int own = number_of(component_of[entry]);
      const std::size_t n = fine_->n_nodes(component_of[entry]), cell = places[entry] / n;
      const std::vector<Jet> &shapes =
          shapes_at_nodes[{own, fine_->discretization().shape_number(cell)}][places[entry] % n];
      const auto nodes =
          coarse_->discretization().entries_of_cells(own).subspan(cell * coarse_->n_nodes(own));
      for (std::size_t node = 0; node < shapes.size(); ++node)
        if (std::abs(shapes[node][0]) > 1e-12)
        {
          rows_.push_back(entry);
          columns_.push_back(nodes[node]);
          weights_.push_back(static_cast<float>(shapes[node][0]));
        }
    }
}

int Subspace::number_of(int component) const
{
  const auto found = std::ranges::find(components_, component);
  return found == components_.end() ? -1 : static_cast<int>(found - components_.begin());
}

template <typename Visit>
void Subspace::for_each_entry(std::span<const std::uint32_t> skipped, const Visit &visit) const
{
  const std::size_t n = rows_.size();
  std::size_t k = 0;
  for (const std::uint32_t row : skipped)
  {
    for (; k < n && rows_[k] < row; ++k)
      visit(rows_[k], columns_[k], weights_[k]);
    while (k < n && rows_[k] == row)
      ++k;
  }
  for (; k < n; ++k)
    visit(rows_[k], columns_[k], weights_[k]);
}

void Subspace::add_prolongation(const Vector &coarse, Vector &fine,
                                std::span<const std::uint32_t> skipped) const
{
  STEPWELL_ASSERT(fine_->owns(fine), "The fine vector is of the fine elements");
  const GhostedView view(*coarse_, coarse);
  const double *in = view.entries();
  double *out = fine.local().data();
  for_each_entry(skipped,
                 [&](auto row, auto column, double weight) { out[row] += weight * in[column]; });
}

void Subspace::restrict(const Vector &fine, Vector &coarse,
                        std::span<const std::uint32_t> skipped) const
{
  STEPWELL_ASSERT(fine_->owns(fine), "The fine vector is of the fine elements");
  const double *in = fine.local().data();
  double *out = coarse_->start_sum(coarse);
  for_each_entry(skipped,
                 [&](auto row, auto column, double weight) { out[column] += weight * in[row]; });
  coarse_->compress(coarse);
}

Vector Subspace::inject(const Vector &fine) const
{
  Vector coarse;
  double *out = coarse_->start_sum(coarse);
  for (std::size_t k = 0; k < rows_.size(); ++k)
    if ((k == 0 || rows_[k - 1] != rows_[k]) && (k + 1 == rows_.size() || rows_[k + 1] != rows_[k]))
      out[columns_[k]] = fine.local()[rows_[k]];
  algebra::export_ghosts(coarse);
  return coarse;
}

std::vector<std::uint32_t> Subspace::coinciding(std::span<const std::uint32_t> fine_entries) const
{
  Vector marks;
  double *out = coarse_->start_sum(marks);
  for (const auto row : fine_entries)
    if (const auto [first, last] = std::equal_range(rows_.begin(), rows_.end(), row);
        last - first == 1)
      out[columns_[first - rows_.begin()]] = 1;
    else if (first != last &&
             !fine_->element(fine_->discretization().component_of_entries()[row]).is_lagrange())
      out[columns_[std::max_element(&weights_[first - rows_.begin()],
                                    weights_.data() + (last - rows_.begin())) -
                   weights_.data()]] = 1;
  coarse_->discretization().constraints().move_to_masters(algebra::with_ghosts(marks),
                                                          /*is_diagonal=*/false);
  algebra::export_ghosts(marks);
  std::vector<std::uint32_t> entries;
  for (std::size_t entry = 0; entry < coarse_->n_own(); ++entry)
    if (out[entry] != 0)
      entries.push_back(entry);
  return entries;
}

std::vector<BilinearForm> Subspace::coarsen(const std::vector<BilinearForm> &forms) const
{
  std::vector<BilinearForm> coarse_forms;
  Vector fine_diagonal, diagonal;
  double *lumped = fine_->start_sum(fine_diagonal);
  for (const BilinearForm &form : forms)
  {
    if (form.batches().is_nodal())
    {
      form.add_diagonal(lumped);
      continue;
    }
    std::vector<Coupling> couplings = form.couplings();
    for (Coupling &coupling : couplings)
      for (Slot *slot : {&coupling.test, &coupling.trial})
        slot->component = number_of(slot->component);
    std::erase_if(couplings, [](const Coupling &coupling)
                  { return coupling.test.component < 0 || coupling.trial.component < 0; });
    if (!couplings.empty())
      coarse_forms.emplace_back(std::make_shared<BatchList>(coarse_, form.batches()), couplings);
  }
  restrict(fine_diagonal, diagonal, {});
  add_diagonal_forms(coarse_, diagonal, coarse_forms);
  return coarse_forms;
}

void add_diagonal_forms(const std::shared_ptr<const DofLayout> &layout, const Vector &diagonal,
                        std::vector<BilinearForm> &forms)
{
  const auto values = diagonal.local();
  if (std::ranges::count(values, 0.) == std::ssize(values))
    return;
  for (int component = 0; component < layout->n_components(); ++component)
  {
    std::vector<std::uint32_t> entries = entries_of_component(*layout, component);
    std::erase_if(entries, [&](auto entry) { return values[entry] == 0; });
    std::vector<double> measures(entries.size());
    std::ranges::transform(entries, measures.begin(), [&](auto entry) { return values[entry]; });
    const Slot value{component, 0};
    if (!entries.empty())
      forms.emplace_back(
          std::make_shared<BatchList>(layout, NodeTable{{component, entries}}, measures),
          std::vector{Coupling{value, value}});
  }
}
} // namespace stepwell::fem
