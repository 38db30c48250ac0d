#include "fem/dofs/forest_discretization.h"

#include "algebra/ghosts.h"
#include "algebra/huge_pages.h"
#include "algebra/mesh_stamp.h"
#include "fem/dofs/interfaces.h"
#include "fem/mesh/element_checks.h"
#include "fem/mesh/marks.h"
#include "support/assertions.h"
#include "support/collectives.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <string_view>
#include <utility>

namespace stepwell::meshing
{
namespace
{
/// Equal meshes get equal stamps, since a vector may pass between two spaces that are alike.
std::uint64_t stamp_of(const Forest &forest, const std::vector<int> &degrees)
{
  std::vector<std::uint64_t> words(degrees.begin(), degrees.end());
  for (const CellKey &cell : forest.keys())
    words.insert(words.end(), {cell.coarse, static_cast<std::uint64_t>(cell.level), cell.path});
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char *>(words.data()), words.size() * sizeof(std::uint64_t)});
}

void sort_and_merge(std::vector<Index> &indices)
{
  std::sort(indices.begin(), indices.end());
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
}

std::vector<Index> ghosts_of_cells(const Numbering &numbering)
{
  std::vector<Index> ghosts;
  for (const std::vector<Index> &unknowns : numbering.unknowns)
    for (const Index unknown : unknowns)
      if (!numbering.owns(unknown))
        ghosts.push_back(unknown);
  sort_and_merge(ghosts);
  return ghosts;
}
} // namespace

ForestDiscretization::ForestDiscretization(Mesh mesh, fem::ScalarElements elements)
    : mesh_(std::move(mesh)), elements_(std::move(elements)), transformations_(elements_.size())
{
  check_elements(mesh_, elements_, most_unknowns());
  fem::ScalarElements core, continuous;
  for (const fem::ScalarElement &element : elements_)
  {
    degrees_.push_back(element.degree);
    std::vector<bool> &lives = lives_.emplace_back(element.regions.empty() ? 0 : n_cells());
    if (!element.regions.empty())
      for (const std::uint32_t cell : cells(element.regions))
        lives[cell] = true;
    if (element.is_in_core())
      core.push_back(element);
    if (element.is_lagrange())
      continuous.push_back({element.degree});
    n_nodes_.push_back(element.most_nodes(shapes()));
    geometry_degree_ = std::max(geometry_degree_, element.is_in_core() ? element.degree : 1);
  }
  geometry_degree_ = meshing::geometry_degree(forest().coarse(), geometry_degree_);

  const bool is_plain = continuous == elements_;
  std::shared_ptr<const ForestDiscretization> base;
  if (!core.empty() && core.size() < elements_.size())
    base = nodal_part_ = std::make_shared<ForestDiscretization>(mesh_, core);
  else if (!is_plain && !continuous.empty())
    base = std::make_shared<ForestDiscretization>(mesh_, continuous);

  if (is_plain)
    number_plainly();
  else
    number_after(base ? *base : *this);
  place_nodes(base && base->geometry_degree_ == geometry_degree_ ? *base : *this);
  if (neighbourhood_)
    all_geometry_ = neighbourhood_->with_ghost_cells(
        geometry_nodes_, std::size_t{1} * shape().n_nodes(geometry_degree_) * mesh_.dimension());
}

const Neighbourhood &ForestDiscretization::neighbourhood() const
{
  if (neighbourhood_)
    return *neighbourhood_;
  neighbourhood_ = forest().neighbourhood();
  all_geometry_ = neighbourhood_->with_ghost_cells(
      geometry_nodes_, std::size_t{1} * shape().n_nodes(geometry_degree_) * mesh_.dimension());
  return *neighbourhood_;
}

const Dofs &ForestDiscretization::dofs() const
{
  if (!std::ranges::all_of(elements_,
                           [&](const fem::ScalarElement &element)
                           {
                             return element == fem::ScalarElement{element.degree} &&
                                    (!shape().simplex || element.degree < 3);
                           }))
    throw InputError("deal.II's objects are given only for Lagrange fields on the whole mesh, up "
                     "to degree 2 on simplices, and with no gradient from beyond a face.");
  if (dofs_)
    return *dofs_;
  if (const CoarseMesh &coarse = forest().coarse();
      !coarse.suits_p4est() && (!shape().simplex || coarse.codimension > 0))
    throw InputError("deal.II's objects are given only for simplices alone, or tensor cells alone, "
                     "that fill the space.");
  const Numbering own = number_on_shares(forest(), degrees_),
                  numbering = number_unknowns(forest(), degrees_, &own);
  if (mpi::any(numbering.unknowns != own.unknowns, mesh_.communicator()))
    throw Error("This version of deal.II shares out the unknowns of this mesh in another way "
                "than Stepwell does, so it cannot be given them. Use one rank.");
  return *(dofs_ = numbering.dofs);
}

void ForestDiscretization::number_plainly()
{
  const Numbering numbering = forest().coarse().is_structured()
                                  ? number_unknowns(forest(), degrees_)
                                  : number_on_shares(forest(), degrees_);
  dofs_ = numbering.dofs;
  index_entries(numbering,
                resolve_constraints(numbering,
                                    periodic_dependencies(forest().coarse(), degrees_, numbering),
                                    ghosts_of_cells(numbering), mesh_.communicator()));
}

void ForestDiscretization::reach_across(Numbering &numbering, std::vector<Dependency> &dependencies)
{
  neighbourhood_ = forest().neighbourhood();
  for (std::size_t c = 0; c < elements_.size(); ++c)
    if (std::vector<Index> &unknowns = numbering.unknowns[c];
        elements_[c].is_read_across && n_nodes_[c] > 0)
    {
      const std::vector<double> all = neighbourhood_->with_ghost_cells(
          std::vector<double>(unknowns.begin(), unknowns.end()), n_nodes_[c]);
      unknowns.assign(all.begin(), all.end());
      if (elements_[c].is_by_moments())
        transformations_[c] =
            neighbourhood_->with_ghost_cells(transformations_[c], 2 * n_nodes_[c]);
    }
  std::erase_if(dependencies,
                [&](const Dependency &dependency) { return !numbering.owns(dependency.unknown); });
  std::ranges::copy(
      fetch(ghosts_of_cells(numbering), dependencies, numbering.starts, mesh_.communicator()),
      std::back_inserter(dependencies));
}

void ForestDiscretization::index_entries(const Numbering &numbering,
                                         std::vector<Dependency> dependencies)
{
  std::vector<Index> ghosts = ghosts_of_cells(numbering);
  for (const Dependency &dependency : dependencies)
    if (dependency.master != no_master && !numbering.owns(dependency.master))
      ghosts.push_back(dependency.master);
  sort_and_merge(ghosts);
  layout_ = make_ghosted_vector(numbering, ghosts, mesh_.communicator());
  if constexpr (assertions_are_on)
    algebra::set_mesh_stamp(layout_, stamp_of(forest(), codes_of(elements_)));

  const auto entry_of = [&](Index unknown) -> std::uint32_t
  {
    if (numbering.owns(unknown))
      return unknown - numbering.begin;
    return numbering.end - numbering.begin +
           (std::lower_bound(ghosts.begin(), ghosts.end(), unknown) - ghosts.begin());
  };
  for (const std::vector<Index> &unknowns : numbering.unknowns)
  {
    entries_.emplace_back(unknowns.size());
    std::transform(unknowns.begin(), unknowns.end(), entries_.back().begin(), entry_of);
  }

  std::stable_partition(dependencies.begin(), dependencies.end(),
                        [&](const Dependency &dependency)
                        { return numbering.owns(dependency.unknown); });
  for (const Dependency &dependency : dependencies)
    if (dependency.master == no_master)
      constraints_.add_void(entry_of(dependency.unknown));
    else
      constraints_.add(entry_of(dependency.unknown), entry_of(dependency.master),
                       dependency.weight);
}

/// A manifold puts the nodes of a fine cell on the true surface, which the face of its coarser
/// neighbour only approximates. So they hang on that face, as the unknowns do.
std::vector<Point> ForestDiscretization::conforming_nodes() const
{
  std::vector<Point> nodes = meshing::geometry_nodes(forest(), geometry_degree_);
  const CoarseMesh &coarse = forest().coarse();
  const auto component =
      std::ranges::find(elements_, fem::ScalarElement{geometry_degree_}) - elements_.begin();
  if (coarse.prototype && component == std::ssize(elements_))
    return ForestDiscretization(mesh_, {{geometry_degree_}}).conforming_nodes();
  if (!coarse.prototype || !mpi::any(!constraints_.entries().empty(), mesh_.communicator()))
    return nodes;

  const std::vector<std::uint32_t> &entries = entries_[component];
  for (int d = 0; d < shape().dimension; ++d)
    if (std::ranges::count(coarse.periodic, d) == 0)
    {
      Vector coordinates = make_vector();
      const std::span<double> values = algebra::with_ghosts(coordinates);
      for (std::size_t i = 0; i < nodes.size(); ++i)
        if (entries[i] < coordinates.local().size())
          values[entries[i]] = nodes[i][d];
      constraints_.fill(coordinates);
      for (std::size_t i = 0; i < nodes.size(); ++i)
        if (std::ranges::binary_search(constraints_.entries(), entries[i]))
          nodes[i][d] = values[entries[i]];
    }
  return nodes;
}

void ForestDiscretization::place_nodes(const ForestDiscretization &base)
{
  const int dimension = mesh_.dimension();

  std::vector<Point> nodes = &base == this
                                 ? conforming_nodes()
                                 : std::vector<Point>(base.geometry_nodes_.size() / dimension);
  for (std::size_t i = 0; &base != this && i < base.geometry_nodes_.size(); ++i)
    nodes[i / dimension][i % dimension] = base.geometry_nodes_[i];
  algebra::resize_large(geometry_nodes_, nodes.size() * dimension);
  for (std::size_t i = 0; i < nodes.size(); ++i)
    for (int d = 0; d < dimension; ++d)
      geometry_nodes_[i * dimension + d] = nodes[i][d];

  const std::size_t n_own = layout_.local().size();
  components_.assign(n_own, no_component);
  points_.resize(n_own * dimension);
  const std::size_t stride = shape().n_nodes(geometry_degree_);
  for (std::size_t c = 0; c < degrees_.size(); ++c)
    for (int number = 0; number < std::ssize(shapes()); ++number)
    {
      // Data that jump at a face are taken just inside the cell, where no neighbour shares the
      // node.
      const CellShape kind = shapes()[number];
      std::vector<Point> places = elements_[c].nodes(kind);
      for (Point &place : places)
        if (!kind.is_tensor() && elements_[c].family == fem::ScalarElement::Family::discontinuous)
          place = combine(std::array{1 - 1e-11, 1e-11}, std::array{place, kind.centre()});
      const std::vector<double> weights = LagrangeBasis(kind, geometry_degree_).table(places);
      const std::size_t width = kind.n_nodes(geometry_degree_);
      const bool are_those = elements_[c].code() == geometry_degree_;
      for (std::size_t cell = 0; cell < n_cells(); ++cell)
        for (std::size_t i = 0, n = shape_number(cell) == number ? places.size() : 0; i < n; ++i)
        {
          const std::uint32_t entry = entries_[c][cell * n_nodes_[c] + i];
          if (entry >= n_own || components_[entry] != no_component)
            continue;
          components_[entry] = c;
          const Point point = are_those ? nodes[cell * stride + i]
                                        : combine(std::span(weights).subspan(i * width, width),
                                                  std::span(nodes).subspan(cell * stride, width));
          std::copy_n(point.begin(), dimension, &points_[std::size_t{entry} * dimension]);
        }
    }
}

Vector ForestDiscretization::make_vector() const
{
  Vector vector;
  vector.reinit(layout_);
  return vector;
}

std::vector<std::uint32_t>
ForestDiscretization::cells(const std::vector<std::string> &regions) const
{
  return select_cells(*mesh_.data(), regions);
}

std::vector<fem::Discretization::Face>
ForestDiscretization::faces(const std::vector<std::string> &boundaries) const
{
  std::vector<std::string> plain;
  std::vector<Face> found;
  for (const std::string &name : boundaries)
    if (const auto regions = regions_of_interface(name))
      for (const Neighbourhood::Piece &piece :
           interface_pieces(*this, regions->first, regions->second))
        found.push_back({piece.cell, neighbourhood().contacts()[piece.contact].own.face});
    else
      plain.push_back(name);
  if (plain.size() == boundaries.size())
    return select_faces(*mesh_.data(), boundaries);

  if (!plain.empty())
    std::ranges::copy(select_faces(*mesh_.data(), plain), std::back_inserter(found));
  const auto key = [](const Face &face) { return std::pair(face.cell, face.number); };
  std::ranges::sort(found, {}, key);
  found.erase(std::unique(found.begin(), found.end(),
                          [&](const Face &a, const Face &b) { return key(a) == key(b); }),
              found.end());
  return found;
}

std::vector<fem::Discretization::Face>
ForestDiscretization::faces_of(const std::vector<std::string> &boundaries, int component) const
{
  std::vector<std::string> of_faces = boundaries;
  std::erase_if(of_faces, [&](const std::string &name)
                { return find_marks(*mesh_.data(), name) != nullptr; });
  if (of_faces.empty() && !boundaries.empty())
    return {};

  // An inner face may be listed by the cell on whose side the component does not live.
  const auto is_bare = [&](const Face &face)
  {
    const auto is_void = [&](int node)
    {
      return constraints_.is_void(
          entries_[component][std::size_t{face.cell} * n_nodes_[component] + node]);
    };
    return !lives(component, face.cell) &&
           (!elements_[component].is_lagrange() ||
            forest().coarse().face_kind(forest().cells()[face.cell], face.number).is_outer() ||
            std::ranges::any_of(
                shapes()[shape_number(face.cell)].nodes_on_face(degrees_[component], face.number),
                is_void));
  };
  std::vector<Face> found = faces(of_faces);
  std::erase_if(found, is_bare);
  return found;
}

void ForestDiscretization::mark_faces(const std::vector<Face> &faces, int component,
                                      Vector &marked) const
{
  // [shape][face]
  std::vector<std::array<std::vector<int>, 6>> nodes_on_faces;
  for (const CellShape kind : shapes())
  {
    const std::vector<Point> nodes = elements_[component].nodes(kind);
    nodes_on_faces.emplace_back();
    for (int face = 0; face < kind.n_faces(); ++face)
      for (int node = 0; node < std::ssize(nodes); ++node)
        if (kind.is_on_face(nodes[node], face))
          nodes_on_faces.back()[face].push_back(node);
  }

  const std::span<double> marks = algebra::with_ghosts(marked);
  for (const Face &face : faces)
    for (const int node : nodes_on_faces[shape_number(face.cell)][face.number])
      marks[entries_[component][std::size_t{face.cell} * n_nodes_[component] + node]] = 1;
}

std::vector<std::uint32_t>
ForestDiscretization::boundary_entries(const std::vector<std::string> &boundaries,
                                       int component) const
{
  Vector marked = make_vector();
  mark_faces(faces_of(boundaries, component), component, marked);
  const std::span<double> marks = algebra::with_ghosts(marked);
  for (const std::string &name : boundaries)
    if (const Marks *found = find_marks(*mesh_.data(), name))
      for (const std::uint32_t entry : points_on(*found, *mesh_.data(), points_))
        marks[entry] += components_[entry] == component ? 1 : 0;

  // A constrained node can only be held through its masters.
  for (std::size_t i = 0; i < constraints_.entries().size(); ++i)
    if (std::exchange(marks[constraints_.entries()[i]], 0) != 0)
      for (const std::uint32_t master : constraints_.masters(i))
        marks[master] = 1;
  algebra::export_ghosts(marked);

  std::vector<std::uint32_t> entries;
  for (std::uint32_t entry = 0; entry < components_.size(); ++entry)
    if (marks[entry] != 0)
      entries.push_back(entry);
  return entries;
}

std::size_t ForestDiscretization::nodes_per_cell() const
{
  std::size_t count = 0;
  for (const int n_nodes : n_nodes_)
    count += n_nodes;
  return count;
}

std::vector<std::uint32_t> ForestDiscretization::entries_of_cell(std::size_t cell) const
{
  std::vector<std::uint32_t> entries;
  for (std::size_t c = 0; c < entries_.size(); ++c)
  {
    const std::vector<std::uint32_t> &all = entries_[c];
    const std::size_t n_nodes = n_nodes_[c];
    entries.insert(entries.end(), all.begin() + cell * n_nodes, all.begin() + (cell + 1) * n_nodes);
  }
  return entries;
}

void ForestDiscretization::require_layout(const Vector &vector) const
{
  if (mpi::any(!algebra::have_equal_sizes(vector, layout_), mesh_.communicator()))
    throw Error("A vector belongs to another space, or to this one before it was remeshed.");
  STEPWELL_ASSERT(algebra::may_share_mesh(vector, layout_),
                  "The vector is of this mesh and these elements");
}

std::vector<double> ForestDiscretization::constrained_entries(const Vector &vector) const
{
  require_layout(vector);
  Vector copy = make_vector();
  std::copy(vector.local().begin(), vector.local().end(), copy.local().begin());
  constraints_.fill(copy);
  const std::span<const double> values = algebra::with_ghosts(copy);
  return {values.begin(), values.end()};
}

void ForestDiscretization::apply_constraints(Vector &vector) const
{
  require_layout(vector);
  constraints_.distribute(vector);
}
} // namespace stepwell::meshing

namespace stepwell::fem
{
std::unique_ptr<Discretization> Discretization::make(const Mesh &mesh,
                                                     const std::vector<int> &degrees)
{
  return with_elements(mesh, lagrange_elements(degrees));
}

std::unique_ptr<Discretization> Discretization::with_elements(const Mesh &mesh,
                                                              const ScalarElements &elements)
{
  return std::make_unique<meshing::ForestDiscretization>(mesh, elements);
}
} // namespace stepwell::fem
