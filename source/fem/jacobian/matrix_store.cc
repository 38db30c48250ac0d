#include "fem/jacobian/matrix_store.h"

#include "algebra/huge_pages.h"
#include "support/collectives.h"

#include <algorithm>
#include <numeric>

namespace stepwell::fem
{
MatrixStore::MatrixStore(std::shared_ptr<const DofLayout> layout,
                         std::vector<FieldComponents> fields, Sparsity::ComponentPairs pairs,
                         MeshTraits mesh, std::shared_ptr<Statistics> statistics)
    : layout_(std::move(layout)), fields_(std::move(fields)), pairs_(std::move(pairs)),
      mesh_(std::move(mesh)), statistics_(std::move(statistics))
{
}

const Sparsity &MatrixStore::sparsity()
{
  if (!sparsity_)
    sparsity_.emplace(layout_, pairs_, *mesh_.joined);
  return *sparsity_;
}

ActionCosts MatrixStore::costs(const std::vector<Link> &links) const
{
  ActionCosts costs = costs_of(links, *layout_, pairs_.size(), mesh_.is_cartesian);
  if (sparsity_)
    costs.pattern = 0;
  return costs;
}

std::vector<double> MatrixStore::assemble(const std::vector<BilinearForm> &forms,
                                          std::vector<double> values)
{
  algebra::resize_large(values, sparsity().pattern().rows().columns.size());
  for (const BilinearForm &form : forms)
    form.add_matrix(sparsity(), values);
  ++statistics_->matrix_assemblies;
  return values;
}

std::vector<double> MatrixStore::sum(const std::vector<ScaledForm> &forms, bool recurs)
{
  const auto &[starts, columns] = sparsity().pattern().rows();
  std::vector<double> values;
  algebra::reserve_large(values, columns.size());
  if (!forms.empty() && forms == last_sum_.first)
    return std::move(values = last_sum_.second);
  values.resize(columns.size());
  for (const auto &[form, scales] : forms)
  {
    if (!form->values)
      form->values = assemble(form->forms);
    const std::vector<double> &cached = *form->values;
    for (std::size_t row = 0; row + 1 < starts.size(); ++row)
    {
      const double *scale = &scales[sparsity_->component_of(row) * layout_->n_components()];
      for (std::size_t i = starts[row]; i < starts[row + 1]; ++i)
        values[i] += scale[sparsity_->component_of(columns[i])] * cached[i];
    }
  }
  if (recurs)
    last_sum_ = {forms, values};
  return values;
}

bool MatrixStore::keeps_constant_forms(bool gains_little)
{
  constexpr double large = 1e6;
  return (std::exchange(has_made_a_matrix_, true) && !gains_little) ||
         mpi::maximum(sparsity().pattern().rows().columns.size(), layout_->communicator()) < large;
}

std::vector<FieldComponents> MatrixStore::fields_among(const std::vector<int> &components) const
{
  std::vector<FieldComponents> fields = fields_;
  for (FieldComponents &field : fields)
    for (int &component : field.components)
    {
      const auto found = std::ranges::find(components, component);
      component = found == components.end() ? -1 : static_cast<int>(found - components.begin());
    }
  std::erase_if(fields, [](const FieldComponents &field) { return field.components[0] < 0; });
  return fields;
}

MatrixStore::Part MatrixStore::make_part(const std::vector<int> &components, bool is_linear,
                                         Sparsity::ComponentPairs pairs,
                                         std::shared_ptr<Statistics> statistics)
{
  ScalarElements elements;
  for (const int component : components)
    if (ScalarElement &element = elements.emplace_back(layout_->element(component));
        is_linear && element.degree > 0 && !element.is_by_moments())
      element = {1, ScalarElement::Family::lagrange, element.regions, element.is_read_across};
  auto known = std::ranges::find_if(layouts_, [&](const auto &layout)
                                    { return layout->discretization().elements() == elements; });
  if (known == layouts_.end())
    known = layouts_.insert(known, std::make_shared<DofLayout>(Discretization::with_elements(
                                       layout_->discretization().mesh(), elements)));

  if (mpi::any(!mesh_.joined->empty(), layout_->communicator()))
    (*known)->discretization().neighbourhood();
  auto space = std::make_shared<Subspace>(layout_, components, *known);
  if (Frames frames = layout_->frames().of(components); !frames.fields.empty())
  {
    for (const Vector &weights : layout_->frames().weights)
      frames.weights.push_back(space->inject(weights));
    space = std::make_shared<Subspace>(
        layout_, components,
        std::make_shared<DofLayout>((*known)->shared_discretization(), std::move(frames)));
  }
  return {space, std::make_shared<MatrixStore>(space->layout(), fields_among(components),
                                               std::move(pairs), mesh_, std::move(statistics))};
}

const MatrixStore::Part &MatrixStore::coarse()
{
  if (!coarse_)
  {
    std::vector<int> components(layout_->n_components());
    std::iota(components.begin(), components.end(), 0);
    coarse_ = make_part(components, /*is_linear=*/true, pairs_, statistics_);
  }
  return *coarse_;
}

const MatrixStore::Part &MatrixStore::block(const std::vector<int> &components,
                                            const std::vector<Link> &links)
{
  Sparsity::ComponentPairs pairs = pairs_of(links);
  for (int component = 0; component < std::ssize(components); ++component)
    pairs.emplace(component, component);
  Part &part = blocks_[{components, pairs}];
  if (!part.space)
    part = make_part(components, /*is_linear=*/false, pairs, statistics_);
  return part;
}

const BatchLists &MatrixStore::all_cells()
{
  const int degree = std::max(layout_->highest_degree(),
                              layout_->element(0).polynomial_degree(layout_->dimension()));
  if (all_cells_.empty())
    all_cells_ = by_shape(layout_, layout_->discretization().cells(layout_->element(0).regions),
                          [&](const ReferenceCell &cell) { return cell.exact_to(2 * degree); });
  return all_cells_;
}
} // namespace stepwell::fem
