#include "fem/operator/linearizer.h"

#include "support/collectives.h"
#include <algorithm>
#include <cmath>
#include <set>

namespace stepwell::fem
{
namespace
{
template <typename T>
std::size_t index_in(std::vector<T> &list, const T &item)
{
  const std::size_t index = std::find(list.begin(), list.end(), item) - list.begin();
  if (index == list.size())
    list.push_back(item);
  return index;
}

MeshTraits traits_of_mesh(QuadratureCache &quadrature)
{
  bool is_skewed = false;
  for (const auto &batches : quadrature.batch_lists({}))
    for (std::size_t batch = 0; batch < batches->n_batches(); ++batch)
      is_skewed |= batches->geometry().kind(batch) != BatchGeometry::Kind::cartesian;
  const DofLayout &layout = *quadrature.layout();
  MeshTraits traits{.is_cartesian = !mpi::any(is_skewed, layout.communicator())};
  if (layout.shapes()[0].dimension < 3)
    return traits;
  const Discretization &discretization = layout.discretization();
  const double faces = mpi::sum(discretization.faces({}).size(), layout.communicator());
  const double of_cube =
      (layout.shapes()[0].simplex ? 3.63 : 6) * std::pow(discretization.mesh().n_cells(), 2. / 3);
  traits.compactness = of_cube / std::max(of_cube, faces);
  return traits;
}

std::shared_ptr<const Sparsity::CellPairs> joined_cells(const WeakForm &weak_form,
                                                        QuadratureCache &quadrature)
{
  std::vector<Measure> measures;
  for (const WeakForm::Entry &entry : weak_form.entries)
    if (entry.test.is_outside || entry.trial.is_outside)
      index_in(measures, entry.measure);
  const auto joined = std::make_shared<Sparsity::CellPairs>();
  for (const Measure &measure : measures)
    for (const auto &faces : quadrature.batch_lists(measure))
      for (std::size_t i = 0; i < faces->cells().size(); ++i)
        joined->emplace_back(faces->cells()[i], faces->outside->cells()[i]);
  return joined;
}

/// One list for each shape of cell, the same as the forms have wherever it is not empty.
BatchLists cells_of_quadrature_fields(QuadratureCache &quadrature)
{
  const Discretization &discretization = quadrature.layout()->discretization();
  std::set<std::string> regions;
  int n_points = 0;
  bool is_everywhere = false;
  for (const ScalarElement &element : discretization.elements())
    if (element.family == ScalarElement::Family::quadrature)
    {
      regions.insert(element.regions.begin(), element.regions.end());
      is_everywhere |= element.regions.empty();
      n_points = element.degree + 1;
    }
  if (n_points == 0)
    return {};
  if (is_everywhere)
    regions.clear();
  BatchLists lists = by_shape(quadrature.layout(), {},
                              [&](const ReferenceCell &cell) { return cell.gauss(n_points); });
  for (const auto &list : quadrature.batch_lists({{.names = {regions.begin(), regions.end()}}}))
    lists[discretization.shape_number(list->cells()[0])] = list;
  return lists;
}
} // namespace

Linearizer::Linearizer(const WeakForm &weak_form, SpaceData &space, QuadratureCache &quadrature,
                       std::vector<std::uint32_t> fixed, std::shared_ptr<Statistics> statistics)
    : weak_form_(weak_form), space_(space), quadrature_(quadrature), statistics_(statistics),
      fixed_(std::make_shared<std::vector<std::uint32_t>>(std::move(fixed)))
{
  std::vector<FieldComponents> fields(weak_form.context.fields.size());
  const int dimension = quadrature.layout()->dimension();
  for (int component = 0; component < weak_form.context.n_components(); ++component)
  {
    field_of_.push_back(weak_form.context.field_of(component));
    FieldComponents &field = fields[field_of_.back()];
    field.name = weak_form.context.fields[field_of_.back()].name();
    field.components.push_back(component);
    field.is_vector = dimension > 1 && std::ssize(field.components) == dimension;
  }
  Sparsity::ComponentPairs pairs;
  for (const Entry &entry : weak_form.entries)
    pairs.emplace(entry.test.component, entry.trial.component);
  MeshTraits mesh = traits_of_mesh(quadrature);
  mesh.joined = joined_cells(weak_form, quadrature);
  store_ = std::make_shared<MatrixStore>(quadrature.layout(), std::move(fields), pairs,
                                         std::move(mesh), statistics);
  if (!quadrature.layout()->is_nodal())
  {
    nodal_ = std::make_shared<NodalPart>(*store_, pairs, std::move(statistics));
    nodal_->cells = cells_of_quadrature_fields(quadrature);
  }
  else if (space.elements().size() == 1 && quadrature.layout()->element(0).is_lagrange() &&
           quadrature.layout()->highest_degree() == 1 &&
           std::ranges::any_of(weak_form.entries,
                               [](const Entry &entry) { return entry.data != 1; }))
  {
    const std::optional<ActionCosts> costs = costs_if_constant(Parts::all | Parts::stored);
    keeps_only_matrices_ = costs && costs->matrix_pays(100);
  }
}

Linearizer::Linearizer(const WeakForm &transposed, const Linearizer &original)
    : Linearizer(transposed, original.space_, original.quadrature_, *original.fixed_,
                 original.statistics_)
{
  is_transposed_ = true;
}

std::optional<ActionCosts> Linearizer::costs_if_constant(Parts parts)
{
  std::vector<Summand> summands;
  for (const Entry &entry : weak_form_.entries)
    if (is_among(entry, parts))
    {
      if (!entry.is_constant || entry.measure.lumped_degree > 0)
        return std::nullopt;
      summands.push_back({&entry});
    }
  choose_rules(summands);
  return store_->costs(links_of(parts, nullptr, summands));
}

bool Linearizer::has_matrices(Parts parts)
{
  const auto [known, is_new] = has_matrices_.try_emplace(parts, false);
  if (!is_new || nodal_ || weak_form_.structure.has_memory || weak_form_.given_jacobian_differs ||
      !std::ranges::all_of(weak_form_.terms, [&](const WeakForm::Term &term)
                           { return !is_among(term, parts) || is_linear(term); }))
    return known->second;
  // A residual takes a product for each time derivative.
  const std::optional<ActionCosts> costs = costs_if_constant(parts);
  return known->second = costs && costs->matrix_pays(100) &&
                         (keeps_only_matrices_ || 3 * costs->product < costs->loop);
}

void Linearizer::add_products(Parts parts, double t, const Derivatives &u, Vector &r)
{
  const DofLayout &layout = *quadrature_.layout();
  std::vector<const ConstantForm *> done;
  for (const Entry &entry : weak_form_.entries)
  {
    if (!is_among(entry, parts) || entry.order >= std::ssize(u) || !u[entry.order])
      continue;
    ConstantForm &form = *constant_form_of(entry);
    if (const std::size_t before = done.size();
        index_in<const ConstantForm *>(done, &form) < before)
      continue;
    if (!form.values)
      form.values = store_->assemble(form.forms);
    double *sum = layout.start_sum(product_);
    store_->sparsity().add_product(*form.values, 0, layout.n_entries(),
                                   GhostedView(layout, *u[entry.order]).entries(), sum);
    layout.compress(product_);
    r.add(evaluate(entry.in_time, t), product_);
  }
}

double Linearizer::weight(const Weights &weights, int order, int test_component,
                          int trial_component) const
{
  const int i = field_of_[test_component];
  const int j = field_of_[trial_component];
  return weights.includes(i) && weights.includes(j) ? weights(order, i, j) : 0;
}

std::shared_ptr<const LinearOperator> Linearizer::jacobian(Parts parts, const Weights &weights,
                                                           double t, const Derivatives &u,
                                                           Linearizer *stand_in)
{
  std::shared_ptr<const Jacobian> whole = whole_jacobian(parts, weights, t, u, stand_in);
  if (!nodal_)
    return whole;

  ReducibleJacobian::Ingredients made{.whole = std::move(whole), .nodal = nodal_};
  for (const int field : field_of_)
    made.is_solved.push_back(weights.includes(field));
  made.varies = std::ranges::any_of(weak_form_.entries, [&](const Entry &entry)
                                    { return is_among(entry, parts) && !entry.is_constant; });
  made.has_ties = !space_.dirichlet().ties().empty();
  made.is_transposed = is_transposed_;
  made.tied = space_.dirichlet().tied_entries();
  if (made.has_ties && overlap(parts, Parts::stiff))
    made.ties = whole_jacobian(tied_rows, weights, t, u, nullptr);
  return std::make_shared<ReducibleJacobian>(std::move(made));
}

std::shared_ptr<const Jacobian> Linearizer::whole_jacobian(Parts parts, const Weights &weights,
                                                           double t, const Derivatives &u,
                                                           Linearizer *stand_in)
{
  const auto factor_of_part = [&](const Entry &entry)
  { return entry.part == Parts::stored ? weights.of_stored() : 1; };
  std::vector<Summand> summands;
  for (const Entry &entry : weak_form_.entries)
    if (const double w = weight(weights, entry.order, entry.test.component, entry.trial.component);
        is_among(entry, parts) && w != 0)
      summands.push_back({&entry, w * factor_of_part(entry) * evaluate(entry.in_time, t) *
                                      evaluate(entry.scale, t)});

  Jacobian::Ingredients made{.store = store_, .fixed = fixed_entries(weights)};
  choose_rules(summands);
  made.is_assembled = keeps_only_matrices_;
  if (!made.is_assembled)
  {
    made.bytes = tabulate(summands, {t, u});
    made.forms = forms_of(summands);
  }
  made.links = links_of(parts, &weights, summands);
  made.traits = traits(weights, made.links);
  if (stand_in && !made.traits.mass_like && !made.traits.nodal)
    made.stand_in = stand_in->whole_jacobian(parts, weights, t, u, nullptr);
  made.is_coupling = nodal_ != nullptr;
  if (made.is_coupling)
    return std::make_shared<Jacobian>(std::move(made));

  std::vector<Summand> varying;
  const int n = field_of_.size();
  for (const Summand &summand : summands)
  {
    const Entry &entry = *summand.entry;
    if (!entry.is_constant)
    {
      varying.push_back(summand);
      continue;
    }
    const auto &form = constant_form_of(entry);
    if (std::any_of(made.constant.begin(), made.constant.end(),
                    [&](const auto &scaled) { return scaled.form == form; }))
      continue;
    std::vector<double> scales(n * n, factor_of_part(entry) * evaluate(entry.in_time, t));
    for (int pair = 0; pair < n * n; ++pair)
      scales[pair] *= weight(weights, entry.order, pair / n, pair % n);
    made.constant.push_back({form, std::move(scales)});
  }
  if (!varying.empty())
  {
    made.varying = forms_of(varying);
    std::erase_if(varying, [](const Summand &summand)
                  { return summand.measure.domain.kind != form::Domain::Kind::cell; });
    made.varying_fills_pattern =
        pairs_of(links_of(parts, &weights, varying)) == pairs_of(made.links);
  }
  return std::make_shared<Jacobian>(std::move(made));
}

void Linearizer::choose_rules(std::vector<Summand> &summands)
{
  std::vector<QuadratureCache::Integrand> integrands;
  integrands.reserve(summands.size());
  for (auto &[entry, scale, measure, data] : summands)
    integrands.push_back({&(measure = entry->measure), entry->data, {entry->test, entry->trial}});
  quadrature_.lower_rules(integrands);
}

std::size_t Linearizer::tabulate(std::vector<Summand> &summands, const Arguments &arguments)
{
  std::vector<Measure> quadrature;
  std::vector<std::vector<form::Scalar>> data_of_measures;
  for (Summand &summand : summands)
    if (const Entry &entry = *summand.entry; entry.data_varies())
    {
      const std::size_t measure = index_in(quadrature, summand.measure);
      data_of_measures.resize(quadrature.size());
      index_in(data_of_measures[measure], entry.data);
    }
    else
      summand.data = quadrature_.constant_data(summand.measure, entry.data);

  std::size_t bytes = 0;
  for (std::size_t measure = 0; measure < quadrature.size(); ++measure)
  {
    std::vector<form::Scalar> &data = data_of_measures[measure];
    Tabulation &compiled = tabulation(quadrature[measure], data);
    const OpenArguments open(*quadrature_.layout(), arguments, compiled.symbols);
    std::vector<Tables> tables(data.size());
    for (PointLoop &loop : compiled.loops)
    {
      std::vector<PointData> values = loop.tabulate(open);
      for (std::size_t i = 0; i < data.size(); ++i)
      {
        bytes += values[i].size() * sizeof(Pack);
        tables[i].push_back(std::make_shared<PointData>(std::move(values[i])));
      }
    }
    for (Summand &summand : summands)
      if (summand.entry->data_varies() && summand.measure == quadrature[measure])
        summand.data = tables[index_in(data, summand.entry->data)];
  }
  return bytes;
}

Linearizer::Tabulation &Linearizer::tabulation(const Measure &measure,
                                               const std::vector<form::Scalar> &data)
{
  for (Tabulation &known : tabulations_)
    if (known.measure == measure && known.data == data)
      return known;
  Tabulation made{measure, data, symbols_of(data, form::on_vectors)};
  for (const auto &batches : quadrature_.batch_lists(measure))
    made.loops.emplace_back(batches, data);
  return tabulations_.emplace_back(std::move(made));
}

std::vector<BilinearForm> Linearizer::forms_of(const std::vector<Summand> &summands)
{
  std::vector<Measure> quadrature;
  for (const Summand &summand : summands)
    index_in(quadrature, summand.measure);

  std::vector<BilinearForm> forms;
  for (const Measure &measure : quadrature)
  {
    const BatchLists &batch_lists = quadrature_.batch_lists(measure);
    for (std::size_t i = 0; i < batch_lists.size(); ++i)
    {
      std::vector<Coupling> couplings;
      for (const auto &[entry, scale, own_measure, data] : summands)
        if (own_measure == measure)
          couplings.push_back({entry->test, entry->trial, scale, data[i]});
      forms.emplace_back(batch_lists[i], couplings);
    }
  }
  return forms;
}

const std::shared_ptr<ConstantForm> &Linearizer::constant_form_of(const Entry &member)
{
  const auto is_in_group = [&](const Entry &entry)
  {
    return entry.is_constant && entry.part == member.part && entry.order == member.order &&
           entry.in_time == member.in_time && entry.of_stored == member.of_stored;
  };
  for (const Group &group : groups_)
    if (is_in_group(*group.first))
      return group.form;

  std::vector<Summand> summands;
  for (const Entry &entry : weak_form_.entries)
    if (is_in_group(entry))
      summands.push_back({&entry, evaluate(entry.scale)});
  choose_rules(summands);
  const auto form = std::make_shared<ConstantForm>();
  if (keeps_only_matrices_)
    form->values = assemble_in_passing(summands);
  else
  {
    tabulate(summands, {});
    form->forms = forms_of(summands);
  }
  return groups_.emplace_back(Group{&member, form}).form;
}

std::vector<double> Linearizer::assemble_in_passing(const std::vector<Summand> &summands)
{
  std::vector<double> values = store_->assemble({});
  std::vector<Measure> measures;
  for (const Summand &summand : summands)
    index_in(measures, summand.measure);
  const Arguments none;
  const OpenArguments open(*quadrature_.layout(), none, {});
  for (const Measure &measure : measures)
    for (const auto &batches : quadrature_.batch_lists(measure))
    {
      std::vector<form::Scalar> scalars;
      std::vector<std::shared_ptr<PointData>> tables;
      std::vector<Coupling> couplings;
      for (const auto &[entry, scale, own_measure, data] : summands)
        if (own_measure == measure)
        {
          const std::size_t i = index_in(scalars, entry->data);
          if (i == tables.size())
            tables.push_back(std::make_shared<PointData>(batches->n_points()));
          couplings.push_back({entry->test, entry->trial, scale, tables[i]});
        }
      const auto add_batch = BilinearForm(batches, couplings).assembler(store_->sparsity(), values);
      const auto consume = [&](std::size_t batch, Slots outputs)
      {
        for (int i = 0; i < std::ssize(tables); ++i)
          std::copy_n(outputs[i], batches->n_points(), tables[i]->begin());
        add_batch(batch);
      };
      PointLoop(batches, scalars).run(open, consume);
    }
  return values;
}

std::shared_ptr<const std::vector<std::uint32_t>>
Linearizer::fixed_entries(const Weights &weights) const
{
  if (std::all_of(field_of_.begin(), field_of_.end(),
                  [&](int field) { return weights.includes(field); }))
    return fixed_;
  std::vector<char> is_included(field_of_.size());
  std::ranges::transform(field_of_, is_included.begin(),
                         [&](int field) { return weights.includes(field); });
  auto &entries = fixed_without_[is_included];
  if (entries)
    return entries;
  entries = std::make_shared<std::vector<std::uint32_t>>();
  const auto &fields = space_.field_of_entries();
  for (std::uint32_t entry = 0; entry < fields.size(); ++entry)
    if (!weights.includes(fields[entry]) ||
        std::binary_search(fixed_->begin(), fixed_->end(), entry))
      entries->push_back(entry);
  return entries;
}

std::vector<Link> Linearizer::links_of(Parts parts, const Weights *weights,
                                       const std::vector<Summand> &summands)
{
  std::vector<Link> links;
  std::vector<form::Scalar> tables{1};
  for (const Summand &summand : summands)
  {
    const Entry &entry = *summand.entry;
    const int test = entry.test.component, trial = entry.trial.component;
    const std::tuple block{parts, entry.order, field_of_[test], field_of_[trial]};
    if (weights && !symmetric_blocks_.contains(block))
      symmetric_blocks_[block] =
          weak_form_.is_symmetric(parts, entry.order, field_of_[test], field_of_[trial]);
    links.push_back(
        {.test = entry.test,
         .trial = entry.trial,
         .on_cells = entry.measure.domain.kind == form::Domain::Kind::cell,
         .is_lumped = entry.measure.lumped_degree > 0,
         .is_symmetric = weights && symmetric_blocks_[block] &&
                         weight(*weights, entry.order, test, trial) ==
                             weight(*weights, entry.order, trial, test),
         .n_points = quadrature_.points_on_cell(summand.measure),
         .table = static_cast<int>(index_in(tables, entry.data)) - 1,
         .is_cellwise = is_cellwise(weak_form_.context, entry.measure, entry.test, entry.trial)});
  }
  return links;
}

LinearOperator::Traits Linearizer::traits(const Weights &weights,
                                          const std::vector<Link> &links) const
{
  const auto is_solved = [&](int component) { return weights.includes(field_of_[component]); };
  LinearOperator::Traits traits = traits_of(links, *quadrature_.layout(), is_solved);
  traits.lacks_mass = traits.saddle_point;
  for (int component = 0; component < std::ssize(field_of_); ++component)
    if (is_solved(component) && !has_diagonal(links, component))
      traits.lacks_mass &= weak_form_.structure.order(field_of_[component]) > 0;
  return traits;
}
} // namespace stepwell::fem
