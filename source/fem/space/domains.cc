// The members of SpaceData that turn domains into batch lists.
#include "fem/dofs/interfaces.h"
#include "fem/dofs/periodicity.h"
#include "fem/mesh/marks.h"
#include "fem/space/space_data.h"
#include "form/lowering/supports.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

namespace stepwell::fem
{
namespace
{
using Kind = form::Domain::Kind;
using Piece = meshing::Neighbourhood::Piece;

/// Whether a cell in which a component does not live has its values at the points of a rule all the
/// same, as it has on the border of the component's regions.
bool has_trace(const BatchList &batches, std::uint32_t cell, int component)
{
  const DofLayout &layout = batches.layout();
  if (layout.element(component).is_by_moments())
    return false;
  const auto entries = layout.discretization().entries_of_cells(component).subspan(
      std::size_t{cell} * layout.n_nodes(component));
  for (const auto &row :
       layout.element(component).shape_functions(batches.shape(), batches.geometry().rule().points))
    for (std::size_t node = 0; node < row.size(); ++node)
      if (std::abs(row[node][0]) > 1e-7 &&
          layout.discretization().constraints().is_void(entries[node]))
        return false;
  return true;
}
} // namespace

std::shared_ptr<const BatchLists> SpaceData::quadrature(const form::Domain &domain, int n_points)
{
  std::erase_if(quadratures_, [](const auto &shared) { return shared.batch_lists.expired(); });
  for (const SharedQuadrature &shared : quadratures_)
    if (shared.domain == domain && shared.n_points == n_points)
      return shared.batch_lists.lock();

  const auto batch_lists = std::make_shared<BatchLists>(make_batch_lists(domain, n_points));
  const auto require_upright = [&]
  {
    for (const auto &batches : *batch_lists)
      if (const auto &point = batches->geometry().inverted_at())
        throw InputError("The cell at " + meshing::to_text(*point, layout_->dimension()) +
                         " is inverted or has no volume. Mend the mesh there; if its boundary "
                         "is curved, finer cells may do.");
  };
  mpi::collectively(layout_->communicator(), require_upright);
  // A parameter may move a point, or choose the nodes of a condition.
  if (domain.kind != Kind::point && domain.kind != Kind::tie)
    quadratures_.push_back({domain, n_points, batch_lists});
  return batch_lists;
}

BatchLists SpaceData::make_batch_lists(const form::Domain &domain, int n_points)
{
  const Discretization &discretization = layout_->discretization();
  if (domain.kind == Kind::point)
    return at_points(domain);
  if (domain.kind == Kind::boundary)
    return on_faces(domain, n_points);
  if (domain.has_two_sides())
    return between_cells(domain, n_points);

  if (domain.kind == Kind::none)
  {
    // Any point will do, with a weight that makes its measure 1.
    const double rank = mpi::rank(layout_->communicator());
    if (mpi::minimum(discretization.n_cells() > 0 ? rank : HUGE_VAL, layout_->communicator()) !=
        rank)
      return {};
    const std::vector<std::uint32_t> first{0};
    const ReferenceCell &cell = layout_->shape_of(0);
    Rule rule = cell.single_point(cell.centre());
    rule.weights = {1 / Geometry(*layout_, first, rule)[0].measure(0)[0]};
    rule.is_point = true;
    return {std::make_shared<BatchList>(layout_, first, std::move(rule))};
  }

  if (domain.kind == Kind::tie)
  {
    const std::vector<std::uint32_t> &entries =
        dirichlet_.tied_entries(std::stoul(domain.names[0]));
    if (entries.empty())
      return {};
    NodeTable nodes{{discretization.component_of_entries()[entries[0]], entries}};
    for (int component = 0; component < layout_->n_components(); ++component)
      if (context_.support_of(component).is_global)
        nodes[component].assign(entries.size(), discretization.entries_of_cells(component)[0]);
    return {std::make_shared<BatchList>(layout_, nodes, std::vector(entries.size(), 1.))};
  }

  std::vector<std::uint32_t> cells = discretization.cells(domain.names);
  if (!domain.within.empty())
    std::erase_if(cells, [living = discretization.cells(domain.within)](std::uint32_t index)
                  { return !std::ranges::binary_search(living, index); });
  BatchLists lists = by_shape(layout_, std::move(cells),
                              [&](const ReferenceCell &cell) { return cell.gauss(n_points); });
  std::erase_if(lists, [](const auto &list) { return list->cells().empty(); });
  return lists;
}

BatchLists SpaceData::on_faces(const form::Domain &domain, int n_points) const
{
  const Discretization &discretization = layout_->discretization();
  std::vector<Discretization::Face> faces = discretization.faces(domain.names);
  if (!domain.within.empty())
  {
    const ScalarElements &elements = discretization.elements();
    const auto component =
        std::ranges::find(elements, domain.within, &ScalarElement::regions) - elements.begin();
    faces = discretization.faces_of(domain.names, static_cast<int>(component));
  }

  BatchLists batch_lists;
  for (auto &[face, cells] : cells_by_face(discretization, faces))
    batch_lists.push_back(std::make_shared<BatchList>(
        layout_, std::move(cells),
        layout_->shapes()[face.first].gauss_on_face(n_points, face.second)));
  return batch_lists;
}

BatchLists SpaceData::between_cells(const form::Domain &domain, int n_points) const
{
  const Discretization &discretization = layout_->discretization();
  if (layout_->shapes()[0].dimension < layout_->dimension())
    throw InputError(
        "On a surface or a curve, cells that meet have different normals, so there is "
        "no dS and no interface(). Use continuous fields, with terms under dx and ds.");
  if (domain.kind == Kind::interface)
    return on_pieces(meshing::interface_pieces(discretization, domain.names[0], domain.names[1]),
                     n_points);

  const meshing::Neighbourhood &neighbourhood = discretization.neighbourhood();
  const std::vector<bool> is_within = neighbourhood.marked(discretization.cells(domain.within));
  std::set<std::pair<std::uint32_t, int>> named;
  if (!domain.names.empty())
    for (const auto &face : discretization.faces(domain.names))
      named.emplace(face.cell, face.number);
  std::vector<Piece> pieces = neighbourhood.pieces();
  std::erase_if(pieces,
                [&](const Piece &piece)
                {
                  const bool is_wanted =
                      domain.names.empty()
                          ? piece.leads
                          : named.contains(
                                {piece.cell, neighbourhood.contacts()[piece.contact].own.face});
                  return !is_wanted || !is_within[piece.cell] || !is_within[piece.other];
                });
  if (!domain.names.empty() && !mpi::any(!pieces.empty(), layout_->communicator()))
    throw InputError("No face of " + join(domain.names) +
                     " lies between two cells of the term's fields. On the boundary, write ds.");
  return on_pieces(pieces, n_points);
}

std::shared_ptr<const BatchLists>
SpaceData::around_cells(const std::vector<std::string> &regions) const
{
  const meshing::Neighbourhood &neighbourhood = layout_->discretization().neighbourhood();
  const std::vector<bool> is_within =
      neighbourhood.marked(layout_->discretization().cells(regions));
  std::vector<Piece> pieces = neighbourhood.pieces();
  std::erase_if(pieces, [&](const Piece &piece)
                { return !is_within[piece.cell] || !is_within[piece.other]; });
  return std::make_shared<BatchLists>(on_pieces(pieces, quadrature_points(0)));
}

BatchLists SpaceData::on_pieces(const std::vector<Piece> &pieces, int n_points) const
{
  std::map<int, std::array<std::vector<std::uint32_t>, 2>> cells_by_contact;
  for (const Piece &piece : pieces)
  {
    cells_by_contact[piece.contact][0].push_back(piece.cell);
    cells_by_contact[piece.contact][1].push_back(piece.other);
  }
  const auto seen_from =
      [&](const meshing::Neighbourhood::Contact::Side &side, std::vector<std::uint32_t> &cells)
  {
    Rule rule =
        layout_->shape_of(cells[0]).gauss_on_piece(n_points, side.face, side.corners, side.share);
    return std::make_shared<BatchList>(layout_, std::move(cells), std::move(rule));
  };
  BatchLists batch_lists;
  for (auto &[number, cells] : cells_by_contact)
  {
    const auto &contact = layout_->discretization().neighbourhood().contacts()[number];
    const auto inner = seen_from(contact.own, cells[0]);
    inner->outside = seen_from(contact.other, cells[1]);
    batch_lists.push_back(inner);
  }
  return batch_lists;
}

BatchLists SpaceData::at_points(const form::Domain &domain)
{
  std::vector<Coordinates> points =
      meshing::named_points(*layout_->discretization().mesh().data(), domain.names);
  if (points.empty())
    std::ranges::transform(domain.point, points.emplace_back().begin(),
                           [](const form::Scalar &x) { return form::evaluate(x); });

  BatchLists batch_lists;
  for (const Coordinates &point : points)
    if (const auto found = at_point(point, domain.within, /*is_measure=*/true))
      batch_lists.insert(batch_lists.end(), found->begin(), found->end());
    else
      throw InputError("The point " + meshing::to_text(point, context_.dimension) +
                       " of dp() or at() " + say_outside(domain.within) + " Move it into a cell.");
  return batch_lists;
}

std::shared_ptr<const BatchLists> SpaceData::at_point(const Coordinates &point,
                                                      const std::vector<std::string> &within,
                                                      bool is_measure)
{
  const Discretization &discretization = layout_->discretization();
  if (!locator_)
    locator_.emplace(layout_);
  if (!within.empty() && !cells_of_regions_.contains(within))
    cells_of_regions_[within] = discretization.cells(within);
  return (is_measure ? dirac_measure : batch_lists_at)(
      layout_, *locator_, Periods(discretization.mesh()).wrapped(point),
      within.empty() ? nullptr : &cells_of_regions_[within]);
}

std::string SpaceData::say_outside(const std::vector<std::string> &within) const
{
  if (!within.empty())
    return "lies outside " + join(within) + ", where its field lives.";
  const Mesh::BoundingBox box = layout_->discretization().mesh().bounding_box();
  return "lies outside the mesh, which reaches from " +
         meshing::to_text(box.lower, context_.dimension) + " to " +
         meshing::to_text(box.upper, context_.dimension) + ".";
}

void SpaceData::require_living(const form::Domain &domain, const BatchLists &batch_lists,
                               const std::vector<form::Scalar> &scalars,
                               const std::string &text) const
{
  if (context_.supports.empty() || domain.kind == Kind::interface || domain.kind == Kind::tie)
    return;
  MPI_Comm communicator = layout_->communicator();
  if (!domain.within.empty() && domain.kind != Kind::interior &&
      !mpi::any(!batch_lists.empty(), communicator))
    throw InputError(text + " is taken nowhere: it holds a field that lives only on " +
                     join(domain.within) + ".");

  for (const form::Symbol &symbol : form::field_symbols(scalars))
  {
    const std::vector<std::string> &regions = context_.support_of(symbol.index).regions;
    if (domain.kind == Kind::interior && !regions.empty())
    {
      const std::vector<bool> lives = layout_->discretization().neighbourhood().marked(
          layout_->discretization().cells(regions));
      const auto is_living = [&](const std::shared_ptr<const BatchList> &faces)
      {
        return std::ranges::all_of(faces->side(symbol.side < 0).cells(),
                                   [&](std::uint32_t cell) { return lives[cell]; });
      };
      if (!mpi::any(!std::ranges::all_of(batch_lists, is_living), communicator))
        continue;
    }
    const auto misses_it = [&](const std::shared_ptr<const BatchList> &batches)
    {
      if (domain.kind == Kind::interior)
        return true;
      return std::ranges::any_of(batches->cells(),
                                 [&](std::uint32_t cell)
                                 {
                                   return !layout_->discretization().lives(symbol.index, cell) &&
                                          (domain.kind == Kind::cell || symbol.direction >= 0 ||
                                           !has_trace(*batches, cell, symbol.index));
                                 });
    };
    if (!regions.empty() && mpi::any(std::ranges::any_of(batch_lists, misses_it), communicator))
      throw InputError(
          text + " reaches beyond " + join(regions) + ", where the field '" +
          context_.fields[context_.field_of(symbol.index)].name() + "' lives. Write dx(" +
          join(regions) +
          ") for its cells, and interface(a, b) for the faces towards another region.");
  }
}
} // namespace stepwell::fem
