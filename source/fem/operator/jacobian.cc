#include "fem/operator/jacobian.h"

#include "algebra/ghosts.h"
#include "support/stopwatch.h"

namespace stepwell::fem
{
MatrixStore::MatrixStore(std::shared_ptr<const DofLayout> layout, Sparsity::ComponentPairs pairs,
                         std::shared_ptr<Statistics> statistics)
    : layout_(std::move(layout)), pairs_(std::move(pairs)), statistics_(std::move(statistics))
{
}

const Sparsity &MatrixStore::sparsity()
{
  if (!sparsity_)
    sparsity_.emplace(layout_, pairs_);
  return *sparsity_;
}

std::vector<double> MatrixStore::assemble(const std::vector<BilinearForm> &forms)
{
  std::vector<double> values(sparsity().pattern().rows().columns.size());
  for (const BilinearForm &form : forms)
    form.add_matrix(sparsity(), values);
  ++statistics_->matrix_assemblies;
  return values;
}

std::array<std::span<const std::uint32_t>, 2> Jacobian::identity_rows() const
{
  return {*my_.fixed, layout().idle_entries()};
}

void Jacobian::apply(const Vector &x, Vector &y) const
{
  double *out = layout().start_sum(y);
  {
    const Reading reading(layout(), x, *my_.fixed);
    for (const BilinearForm &form : my_.forms)
      form.add_action(reading.entries(), out);
  }
  layout().compress(y);
  const double *in = x.local().data();
  for (const auto &rows : identity_rows())
    for (const auto row : rows)
      out[row] = in[row];
}

void Jacobian::diagonal(Vector &entries) const
{
  double *out = layout().start_sum(entries);
  for (const BilinearForm &form : my_.forms)
    form.add_diagonal(out);
  layout().compress(entries, /*is_diagonal=*/true);
  for (const auto &rows : identity_rows())
    for (const auto row : rows)
      out[row] = 1;
}

std::shared_ptr<const SparseMatrix> Jacobian::matrix() const
{
  MatrixStore &store = *my_.store;
  const Stopwatch stopwatch(store.statistics().evaluation_seconds);
  const Sparsity &sparsity = store.sparsity();
  const auto &[starts, columns] = sparsity.pattern().rows();

  std::vector<double> values =
      my_.varying ? store.assemble(*my_.varying) : std::vector<double>(columns.size());
  for (const auto &[form, scales] : my_.constant)
  {
    if (!form->values)
      form->values = store.assemble(form->forms);
    const std::vector<double> &cached = *form->values;
    for (std::size_t row = 0; row + 1 < starts.size(); ++row)
    {
      const double *scale = &scales[sparsity.component_of(row) * layout().n_components()];
      for (std::size_t i = starts[row]; i < starts[row + 1]; ++i)
        values[i] += scale[sparsity.component_of(columns[i])] * cached[i];
    }
  }

  Vector marks = layout().model();
  const std::span<double> is_identity = algebra::with_ghosts(marks);
  for (const auto &rows : identity_rows())
    for (const auto row : rows)
      is_identity[row] = 1;
  algebra::import_ghosts(marks);
  const std::size_t n_own = layout().n_own();
  for (std::size_t row = 0; row + 1 < starts.size(); ++row)
    for (std::size_t i = starts[row]; i < starts[row + 1]; ++i)
      if (is_identity[row] != 0 || is_identity[columns[i]] != 0)
        values[i] = columns[i] == row && row < n_own ? 1 : 0;
  return sparsity.pattern().matrix(values);
}

void Jacobian::solve_nodal(const Vector &b, Vector &x) const
{
  if (!my_.traits.nodal)
    return LinearOperator::solve_nodal(b, x);
  if (!inverse_)
    inverse_.emplace(layout(), *this, my_.couples_components);
  inverse_->apply(b, x);
}

std::vector<int> Jacobian::components() const
{
  if (layout().n_components() == 1)
    return {};
  const auto components = layout().discretization().component_of_entries();
  return {components.begin(), components.end()};
}
} // namespace stepwell::fem
