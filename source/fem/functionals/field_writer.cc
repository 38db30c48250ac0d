#include <stepwell/fem/field_writer.h>

#include "fem/io/vtu_writer.h"
#include "fem/loop/point_loop.h"
#include "fem/mesh/readers/scanner.h"
#include "fem/space/space_data.h"
#include "form/graph/node.h"
#include "form/lowering/supports.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace stepwell
{
namespace
{
fem::Rule shrunk(fem::Rule rule, const fem::Coordinates &centre)
{
  constexpr double share = 1e-7;
  for (fem::Coordinates &point : rule.points)
    std::ranges::transform(point, centre, point.begin(),
                           [](double x, double middle) { return std::lerp(x, middle, share); });
  for (std::vector<double> &axis : rule.axes)
    std::ranges::transform(axis, axis.begin(), [](double x) { return std::lerp(x, 0.5, share); });
  return rule;
}

/// For each of some points, the place of the nearest of the @p others.
std::vector<std::size_t> nearest(const std::vector<fem::Coordinates> &points,
                                 const std::vector<fem::Coordinates> &others)
{
  std::vector<std::size_t> places(points.size());
  for (std::size_t q = 0; q < points.size(); ++q)
    places[q] = std::ranges::min_element(others, {},
                                         [&](const fem::Coordinates &other)
                                         { return meshing::distance(other, points[q]); }) -
                others.begin();
  return places;
}

bool has_extent(const form::Tensor &tensor, int extent)
{
  return std::ranges::count(tensor.shape, extent) == std::ssize(tensor.shape);
}

/// A region keeps the number that its file gave it, and the others get the lowest that are free.
/// A cell that lies in several shows the smallest of them. Collective.
fem::Samples::Regions number_regions(const fem::Discretization &discretization)
{
  const std::vector<Mesh::Part> parts = discretization.mesh().regions();
  const auto own_number = [](const Mesh::Part &part)
  {
    const std::int64_t number =
        meshing::parse_integer(part.number.empty() ? part.name : part.number).value_or(-1);
    return static_cast<std::int32_t>(number >= 0 && number <= INT32_MAX ? number : -1);
  };
  std::set<std::int32_t> taken;
  for (const Mesh::Part &part : parts)
    taken.insert(own_number(part));

  fem::Samples::Regions regions;
  regions.of_cells.resize(parts.empty() ? 0 : discretization.n_cells(), -1);
  std::vector<std::size_t> sizes(regions.of_cells.size(), SIZE_MAX);
  std::int32_t next = 1;
  for (const Mesh::Part &part : parts)
  {
    while (taken.contains(next))
      ++next;
    const std::int32_t number = own_number(part) >= 0 ? own_number(part) : next++;
    regions.names.emplace_back(part.name, number);
    for (const std::uint32_t cell : discretization.cells({part.name}))
      if (part.size <= sizes[cell])
      {
        sizes[cell] = part.size;
        regions.of_cells[cell] = number;
      }
  }
  return regions;
}
} // namespace

class FieldWriter::Implementation
{
public:
  Implementation(const Space &space, const std::vector<Derived> &derived) : space_(space)
  {
    const form::Context &context = space.data().context();
    for (const Element &element : space.elements())
    {
      const form::Tensor value = form::lower(element.field, context);
      if (has_extent(value, context.dimension) || has_extent(value, 3))
        fields_.push_back({element.field.name(), value});
      else
        for (int i = 0; i < context.n_components(element.field); ++i)
        {
          const int component = context.first_component(element.field.name()) + i;
          fields_.push_back(
              {context.component_name(component), {{}, {form::Symbol::unknown(component)}}});
        }
    }
    for (const auto &[name, value] : derived)
    {
      const form::Tensor tensor = lower(value, context, {"A derived quantity"});
      if (tensor.shape.size() > 2 ||
          !(has_extent(tensor, context.dimension) ||
            ((context.symmetry || tensor.shape.size() == 2) && has_extent(tensor, 3))))
        throw InputError("The derived quantity '" + name +
                             "' must be a scalar, or a vector or matrix of the mesh's dimension. "
                             "Name its entries one by one.",
                         value.location());
      for (const auto *others : {&fields_, &derived_})
        for (const Quantity &other : *others)
          if (other.name == name)
            throw InputError("'" + name +
                                 "' is written already. Give the derived quantity "
                                 "another name.",
                             value.location());
      for (const form::Scalar &entry : tensor.entries)
      {
        order_ = std::max(order_, entry.time_order());
        reads_previous_ |= entry.depends(form::on_previous);
      }
      require_somewhere(name, tensor.entries, value.location());
      derived_.push_back({name, tensor});
    }
  }

  int order() const { return order_; }

  std::filesystem::path write(const std::filesystem::path &stem, double t, const Derivatives &u,
                              const std::vector<Sensitivity> &sensitivities, bool in_full_precision)
  {
    if (std::ssize(u) <= order_)
      throw InputError("The derived quantities read time derivatives up to order " +
                       std::to_string(order_) + ". Pass them all, with a null pointer for zero.");
    const fem::DofLayout &layout = *space_.data().layout();
    if (reads_previous_ && layout.past().values.empty())
      throw InputError("A derived quantity holds previous(), but the equation does not, so no step "
                       "is kept. Use dt().");
    const int dimension = layout.dimension();
    fem::Samples samples{dimension, layout.shapes()[0].simplex, layout.highest_degree()};
    samples.shapes.assign(layout.shapes().begin(), layout.shapes().end());
    for (std::uint32_t cell = 0;
         samples.shapes.size() > 1 && cell < layout.discretization().n_cells(); ++cell)
      samples.shape_numbers.push_back(layout.discretization().shape_number(cell));
    if (lattices_.empty() || &lattices_[0]->layout() != &layout)
    {
      lattices_ = by_shape(space_.data().layout(), layout.discretization().cells({}),
                           [&](const fem::ReferenceCell &cell)
                           { return cell.lattice(samples.subdivisions); });
      regions_ = number_regions(layout.discretization());
    }
    samples.regions = regions_;
    samples.in_full_precision = in_full_precision;

    std::vector<form::Scalar> position(dimension);
    for (int axis = 0; axis < dimension; ++axis)
      position[axis] = form::Symbol::coordinate(axis);
    samples.points = sample(position, {});

    const auto add = [&](const std::string &name, const form::Tensor &value, const Derivatives &of)
    {
      samples.quantities.push_back({name, static_cast<int>(value.shape.size()),
                                    sample(value.entries, {t, of}), has_extent(value, 3),
                                    jumps(value.entries)});
    };
    for (const auto *quantities : {&fields_, &derived_})
      for (const Quantity &quantity : *quantities)
        add(quantity.name, quantity.value, u);
    for (const Sensitivity &sensitivity : sensitivities)
      for (const Quantity &field : fields_)
        add("d(" + field.name + ")/d(" + sensitivity.parameter + ")", field.value,
            {sensitivity.vector});
    return files_.write(samples, t, stem, layout.communicator());
  }

private:
  struct Quantity
  {
    std::string name;
    form::Tensor value;
  };

  /// Whether if() may choose among fields, so that not all of them need to live in a cell.
  static bool chooses(const std::vector<form::Scalar> &scalars)
  {
    return std::ranges::any_of(form::nodes_of(scalars),
                               [](const form::Node *node)
                               {
                                 return node->operation == form::Operation::select &&
                                        !node->operands[0].depends(form::on_vectors);
                               });
  }

  /// Whether they hold a gradient, or a field whose element is not continuous.
  bool jumps(const std::vector<form::Scalar> &scalars) const
  {
    return std::ranges::any_of(
        form::field_symbols(scalars),
        [&](const form::Symbol &symbol)
        {
          const fem::ScalarElement &element = space_.data().layout()->element(symbol.index);
          return symbol.direction >= 0 ||
                 !(element.is_lagrange() || element.family == fem::ScalarElement::Family::global);
        });
  }

  bool all_live(const std::vector<form::Symbol> &symbols, std::uint32_t cell) const
  {
    return std::ranges::all_of(
        symbols, [&](const form::Symbol &symbol)
        { return space_.data().layout()->discretization().lives(symbol.index, cell); });
  }

  void require_somewhere(const std::string &name, const std::vector<form::Scalar> &scalars,
                         const Location &where) const
  {
    const std::vector<form::Symbol> symbols = form::field_symbols(scalars);
    const std::vector<std::uint32_t> cells = space_.data().layout()->discretization().cells({});
    if (!chooses(scalars) && !mpi::any(std::ranges::any_of(cells, [&](std::uint32_t cell)
                                                           { return all_live(symbols, cell); }),
                                       space_.mesh().communicator()))
      throw InputError("The fields of '" + name +
                           "' live on different regions, so it has a value nowhere. Choose among "
                           "them by the position, as in if(x < 0.5, a, b).",
                       where);
  }

  /// [cell][point][scalar], with NaN where a field does not live.
  std::vector<double> sample(std::vector<form::Scalar> scalars, fem::Arguments arguments) const
  {
    const fem::SpaceData &space = space_.data();
    const fem::DofLayout &layout = *space.layout();
    const bool is_pointwise = form::holds_pointwise_field(scalars, space.context());
    const std::vector<form::Symbol> fields = form::field_symbols(scalars);
    const bool has_regions = !regions_in(scalars, space.context()).empty(),
               is_choice = has_regions && chooses(scalars);
    Vector ones;
    if (is_choice)
    {
      // A choice is made as it is just inside the cell. There a field of ones is 1 only where it
      // lives.
      (ones = layout.model()).fill(1);
      layout.turn(ones, -1);
      arguments.du = {&ones};
      std::map<form::Symbol, form::Scalar> guarded;
      for (const form::Symbol &symbol : fields)
        guarded[symbol] = select(
            combine(form::Operation::less,
                    {power(form::Scalar(form::Symbol::variation(symbol.index)) - 1, 2), 1e-24}),
            symbol, NAN);
      for (form::Scalar &scalar : scalars)
        scalar = substitute(scalar, guarded);
    }

    const fem::OpenArguments open(layout, arguments, symbols_of(scalars));
    const std::size_t n_points = fem::ScalarElement{layout.highest_degree()}.most_nodes(
                          layout.discretization().shapes()),
                      width = n_points * scalars.size();
    std::vector<double> values(layout.discretization().n_cells() * width);
    for (const auto &lattice : lattices_)
    {
      const fem::Rule &rule = lattice->geometry().rule();
      const auto batches = !is_pointwise && !is_choice
                               ? lattice
                               : std::make_shared<fem::BatchList>(
                                     space.layout(), lattice->cells(),
                                     is_pointwise ? space.own_rule(lattice->shape())
                                                  : shrunk(rule, lattice->shape().centre()));
      // What holds a quadrature field shows the value of the nearest point that has one.
      std::vector<std::size_t> sources = nearest(rule.points, batches->geometry().rule().points);
      sources.resize(n_points, sources[0]);
      fem::PointLoop(batches, scalars)
          .run(open,
               [&](std::size_t batch, fem::Slots outputs)
               {
                 for (int lane = 0; lane < batches->lanes_in_use(batch); ++lane)
                   for (double *next =
                            &values[batches->cells()[batch * fem::n_lanes + lane] * width];
                        const std::size_t q : sources)
                     for (std::size_t j = 0; j < scalars.size(); ++j)
                       *next++ = outputs[j][q][lane];
               });
    }

    for (std::size_t cell = 0; has_regions && !is_choice && cell * width < values.size(); ++cell)
      if (!all_live(fields, cell))
        std::fill_n(&values[cell * width], width, NAN);
    return values;
  }

  Space space_;
  std::vector<Quantity> fields_, derived_;
  int order_ = 0;
  bool reads_previous_ = false;
  fem::BatchLists lattices_;
  fem::Samples::Regions regions_;
  fem::VtuWriter files_;
};

FieldWriter::FieldWriter(const Space &space, const std::vector<Derived> &derived)
    : implementation_(std::make_shared<Implementation>(space, derived))
{
}

int FieldWriter::order() const
{
  return implementation_->order();
}

std::filesystem::path FieldWriter::write(const std::filesystem::path &stem, double t,
                                         const Derivatives &u,
                                         const std::vector<Sensitivity> &sensitivities,
                                         bool in_full_precision) const
{
  return implementation_->write(stem, t, u, sensitivities, in_full_precision);
}
} // namespace stepwell
