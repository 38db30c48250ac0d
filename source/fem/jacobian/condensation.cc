#include "fem/jacobian/condensation.h"

#include "support/collectives.h"

#include <stepwell/error.h>

#include <algorithm>
#include <array>
#include <map>
#include <utility>

namespace stepwell::fem
{
namespace
{
Pack magnitude(Pack a)
{
  return a < 0 ? -a : a;
}

bool anywhere(decltype(Pack{} < Pack{}) mask)
{
  bool found = false;
  for (int lane = 0; lane < n_lanes; ++lane)
    found |= mask[lane] != 0;
  return found;
}

/// Gauss-Jordan elimination on n rows of a width, in which each lane exchanges rows as it needs.
/// Returns false if a pivot is zero.
bool eliminate(Pack *rows, int n, int width)
{
  bool is_regular = true;
  for (int k = 0; k < n; ++k)
  {
    Pack *const own = rows + k * width;
    for (Pack *other = own + width; other < rows + n * width; other += width)
      if (const auto is_better = magnitude(other[k]) > 10 * magnitude(own[k]); anywhere(is_better))
        for (int j = k; j < width; ++j)
          std::tie(own[j], other[j]) =
              std::pair(is_better ? other[j] : own[j], is_better ? own[j] : other[j]);
    is_regular &= !anywhere(own[k] == 0);
    const Pack reciprocal = 1 / own[k];
    for (int j = k; j < width; ++j)
      own[j] *= reciprocal;
    for (Pack *other = rows; other < rows + n * width; other += width)
      if (const Pack factor = other[k]; other != own && anywhere(factor != 0))
        for (int j = k; j < width; ++j)
          other[j] -= factor * own[j];
  }
  return is_regular;
}

/// The data of a coupling on other cells of the mesh, with zeros where it has none.
std::shared_ptr<const PointData> moved(const Coupling &coupling, const BatchList &from,
                                       const BatchList &to)
{
  const std::size_t n_points = to.n_points();
  const auto data = std::make_shared<PointData>(to.n_batches() * n_points);
  for (std::size_t item = 0; item < to.n_batches() * n_lanes; ++item)
  {
    const std::uint32_t cell = to.cells()[std::min(item, to.cells().size() - 1)];
    const std::size_t source = std::ranges::lower_bound(from.cells(), cell) - from.cells().begin();
    for (std::size_t q = 0;
         source < from.cells().size() && from.cells()[source] == cell && q < n_points; ++q)
      (*data)[item / n_lanes * n_points + q][item % n_lanes] =
          coupling.data ? (*coupling.data)[source / n_lanes * n_points + q][source % n_lanes] : 1;
  }
  return data;
}

int number_in(std::vector<Slot> &slots, Slot slot)
{
  const auto number = std::ranges::find(slots, slot) - slots.begin();
  if (number == std::ssize(slots))
    slots.push_back(slot);
  return static_cast<int>(number);
}
} // namespace

/// At each point it fills the matrix [M B I; A 0 0], whose first n rows and columns are those of
/// the quadrature fields, and eliminates.
class Condensation::Builder
{
public:
  Builder(const BatchList &cells, const std::vector<int> &components,
          const std::vector<Link> &links, bool only_inverse)
      : cells_(cells), n_(static_cast<int>(components.size())), only_inverse_(only_inverse)
  {
    for (const int component : components)
      rows_.push_back({component, 0});
    columns_ = rows_;
    std::vector<std::pair<int, int>> places;
    for (const Link &link : links)
      if (takes_part(link.test, link.trial))
        places.emplace_back(number_in(rows_, link.test), number_in(columns_, link.trial));
    width_ = static_cast<int>(columns_.size()) + n_;

    // What the elimination fills, whichever rows it exchanges.
    filled_.resize(rows_.size() * width_);
    for (const auto &[row, column] : places)
      filled_[row * width_ + column] = 1;
    for (int k = 0; k < n_; ++k)
      filled_[k * width_ + width_ - n_ + k] = 1;
    for (int k = 0; k < n_; ++k)
      for (int row = 0; row < std::ssize(rows_); ++row)
        for (int column = 0; filled_[row * width_ + k] != 0 && column < width_; ++column)
          filled_[row * width_ + column] |= filled_[k * width_ + column];
  }

  void read(const BilinearForm &form)
  {
    for (Coupling coupling : form.couplings())
      if (takes_part(coupling.test, coupling.trial) && cells_.n_batches() > 0 &&
          form.batches().shape() == cells_.shape())
      {
        if (form.batches().cells() != cells_.cells())
          coupling.data = moved(coupling, form.batches(), cells_);
        sources_.emplace_back(number_in(rows_, coupling.test) * width_ +
                                  number_in(columns_, coupling.trial),
                              coupling);
      }
  }

  /// Returns the couplings of the inverse.
  std::vector<Coupling> run(Condensation &result)
  {
    std::vector<Coupling> inverse, &tangent = result.couplings_.emplace_back();
    const std::size_t size = cells_.n_batches() * cells_.n_points();
    const int first_unit = width_ - n_;
    for (int row = 0; row < std::ssize(rows_); ++row)
      for (int column = row < n_ ? first_unit : n_; column < (row < n_ ? width_ : first_unit);
           ++column)
        if (filled_[row * width_ + column] != 0)
        {
          const auto data = std::make_shared<PointData>(size);
          (row < n_ ? inverse : tangent)
              .push_back({rows_[row], columns_[row < n_ ? column - first_unit : column], 1, data});
          (row < n_ ? of_inverse_ : of_tangent_).emplace_back(row * width_ + column, data->data());
          result.bytes_ += size * sizeof(Pack);
        }
    for (const Coupling &coupling : tangent)
    {
      const auto mirror = std::ranges::find_if(
          tangent, [&](const Coupling &other)
          { return other.test == coupling.trial && other.trial == coupling.test; });
      mirrors_.push_back(mirror == tangent.end() ? nullptr : mirror->data->data());
    }

    matrix_.resize(filled_.size());
    for (std::size_t batch = 0; batch < cells_.n_batches(); ++batch)
      work_on(batch);

    std::array<double, 2> faults{is_regular_ ? 0. : 1., is_symmetric_ ? 0. : 1.};
    mpi::maximum(faults, cells_.layout().communicator());
    result.is_singular_ |= faults[0] != 0;
    for (std::size_t i = 0; i < tangent.size(); ++i)
    {
      if (i == result.links_.size())
        result.links_.push_back({tangent[i].test, tangent[i].trial, true, false, true,
                                 cells_.n_points(), 2000 + static_cast<int>(i)});
      result.links_[i].is_symmetric &= faults[1] == 0;
    }
    return inverse;
  }

private:
  bool takes_part(Slot test, Slot trial) const
  {
    const auto is_local = [&](Slot slot)
    { return std::count(rows_.begin(), rows_.begin() + n_, slot) > 0; };
    const auto is_nodal = [&](Slot slot)
    { return !only_inverse_ && cells_.layout().element(slot.component).is_in_core(); };
    return is_local(test) ? is_local(trial) || is_nodal(trial) : is_local(trial) && is_nodal(test);
  }

  void work_on(std::size_t batch)
  {
    // A component that does not live in a cell has the identity's row there.
    std::vector<Pack> absent(n_);
    for (int k = 0; k < n_; ++k)
      for (int lane = 0; lane < n_lanes; ++lane)
        absent[k][lane] = cells_.layout().discretization().lives(
                              rows_[k].component,
                              cells_.cells()[item_in_lane(batch, lane, cells_.cells().size())])
                              ? 0
                              : 1;

    for (int q = 0; q < cells_.n_points(); ++q)
    {
      const std::size_t point = batch * cells_.n_points() + q;
      std::ranges::fill(matrix_, Pack{});
      for (const auto &[place, coupling] : sources_)
        matrix_[place] += coupling.scale * (coupling.data ? (*coupling.data)[point] : broadcast(1));
      for (int k = 0; k < n_; ++k)
      {
        matrix_[k * width_ + k] += absent[k];
        matrix_[k * width_ + width_ - n_ + k] = broadcast(1);
      }
      is_regular_ &= eliminate(matrix_.data(), n_, width_);

      // The form of the inverse multiplies by the weight, as that of M did.
      const Pack weight = cells_.geometry().rule().weights[q] * cells_.geometry()[batch].measure(q);
      for (const auto &[place, data] : of_inverse_)
        data[point] = matrix_[place] / (weight * weight);
      write_tangent(point);
    }
  }

  void write_tangent(std::size_t point)
  {
    Pack largest{}, skew{};
    for (const auto &[place, data] : of_tangent_)
    {
      const Pack *row = &matrix_[place - place % width_], *column = &matrix_[place % width_];
      Pack sum{};
      for (int k = 0; k < n_; ++k)
        sum -= row[k] * column[k * width_];
      data[point] = sum;
      largest += magnitude(sum);
    }
    for (std::size_t i = 0; i < mirrors_.size() && is_symmetric_; ++i)
      skew += magnitude(of_tangent_[i].second[point] -
                        (mirrors_[i] != nullptr ? mirrors_[i][point] : Pack{}));
    is_symmetric_ &= !anywhere(skew > 1e-11 * largest);
  }

  const BatchList &cells_;
  int n_, width_ = 0;
  bool only_inverse_, is_regular_ = true, is_symmetric_ = true;
  std::vector<Slot> rows_, columns_;
  std::vector<int> filled_;
  /// Each with its place in the matrix.
  std::vector<std::pair<int, Coupling>> sources_;
  std::vector<std::pair<int, Pack *>> of_inverse_, of_tangent_;
  std::vector<const Pack *> mirrors_;
  std::vector<Pack> matrix_;
};

Condensation::Condensation(const BatchLists &cells, const std::vector<int> &components,
                           const std::vector<Link> &links, const std::vector<BilinearForm> &forms,
                           bool only_inverse)
{
  for (const auto &list : cells)
  {
    Builder builder(*list, components, links, only_inverse);
    for (const BilinearForm &form : forms)
      builder.read(form);
    const std::vector<Coupling> inverse = builder.run(*this);
    if (list->n_batches() > 0)
      inverses_.emplace_back(list, inverse);
  }
}

Sparsity::ComponentPairs Condensation::pairs(const DofLayout &layout,
                                             const Sparsity::ComponentPairs &all)
{
  Sparsity::ComponentPairs closed = all;
  for (int k = 0; k < layout.n_components(); ++k)
    for (int row = 0; layout.element(k).family == ScalarElement::Family::quadrature &&
                      row < layout.n_components();
         ++row)
      for (int column = 0; closed.contains({row, k}) && column < layout.n_components(); ++column)
        if (closed.contains({k, column}))
          closed.emplace(row, column);
  return closed;
}

void Condensation::add_inverse(const double *r, double *x) const
{
  if (is_singular_)
    throw SolverError(
        "At some quadrature point, the equations of the fields that live there do not determine "
        "them. Each must stand in those equations itself, on all of its regions.");
  for (const BilinearForm &inverse : inverses_)
    inverse.add_action(r, x);
}
} // namespace stepwell::fem
