#include "fem/mesh/coordinates.h"
#include "fem/mesh/mesh_data.h"
#include "support/collectives.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <algorithm>

namespace stepwell::meshing
{
namespace
{
using fem::MeshData;

/// The boundaries of a mesh, or its regions.
struct Catalogue
{
  const MeshData &mesh;
  bool of_faces;

  std::string noun() const { return of_faces ? "boundary" : "region"; }
  const std::vector<Group> &groups() const
  {
    return of_faces ? mesh.coarse().boundaries : mesh.coarse().regions;
  }
  const std::vector<MeshData::Named> &conditions() const
  {
    return of_faces ? mesh.boundaries : mesh.regions;
  }

  /// With no sizes.
  std::vector<Mesh::Part> parts() const
  {
    std::vector<Mesh::Part> list;
    if (of_faces)
      list.push_back({whole_boundary});
    for (const Group &group : groups())
      list.push_back({group.name, group.number});
    for (const MeshData::Named &named : conditions())
      list.push_back({named.name});
    return list;
  }

  std::vector<std::string> names() const
  {
    std::vector<std::string> list;
    for (const Mesh::Part &part : parts())
      for (const std::string &name : {part.name, part.number})
        if (!name.empty())
          list.push_back(name);
    return list;
  }

  bool has(const std::string &name) const
  {
    const auto is_called = [&](const auto &part) { return part.name == name; };
    const auto is_numbered = [&](const Group &group)
    { return !name.empty() && group.number == name; };
    return (of_faces && name == whole_boundary) ||
           std::any_of(groups().begin(), groups().end(), is_called) ||
           std::any_of(groups().begin(), groups().end(), is_numbered) ||
           std::any_of(conditions().begin(), conditions().end(), is_called);
  }

  void require(const std::string &name) const
  {
    if (has(name))
      return;
    std::string message = "The mesh has no " + noun() + " '" + name + "'. ";
    const auto &unusable = mesh.coarse().unusable_names;
    std::vector<std::string> marks;
    for (const Marks &group : mesh.coarse().marks)
      if (!has(group.name))
        marks.push_back(group.name);
    if (of_faces && !marks.empty() && !unusable.contains(name))
      message += "Its points and lines are: " + join(marks) + ". ";
    if (const Catalogue other{mesh, !of_faces}; other.has(name))
      message += "That is the name of a " + other.noun() + ". ";
    else if (!name.empty() && unusable.contains(name))
      message += unusable.at(name) + " ";
    throw InputError(message + (names().empty()
                                    ? "It has none at all: name one by a condition in "
                                      "Mesh/Regions, or by a physical group in the mesh file."
                                    : advice(name, names())));
  }

  /// How many faces or cells a part has. Collective.
  std::size_t size(const std::string &name) const
  {
    const std::size_t own =
        of_faces ? select_faces(mesh, {name}).size() : select_cells(mesh, {name}).size();
    return mpi::sum(static_cast<double>(own), mesh.forest->communicator());
  }

  std::vector<Mesh::Part> parts_with_sizes() const
  {
    std::vector<Mesh::Part> list = parts();
    for (Mesh::Part &part : list)
      part.size = size(part.name);
    return list;
  }
};

/// The union of some parts.
class Selection
{
public:
  Selection(const Catalogue &catalogue, const std::vector<std::string> &names)
      : mesh_(catalogue.mesh),
        coarse_(catalogue.of_faces ? mesh_.coarse().face_kinds.size() : mesh_.coarse().n_cells())
  {
    for (const std::string &name : names)
    {
      catalogue.require(name);
      for (const Group &group : catalogue.groups())
        if (group.name == name || group.number == name)
          for (const std::uint32_t member : group.members)
            coarse_[member] = true;
      for (const MeshData::Named &named : catalogue.conditions())
        if (named.name == name)
          conditions_.push_back(&named.condition);
    }
  }

  bool has_coarse(std::size_t member) const { return coarse_[member]; }

  /// For an own cell, or a face of it unless @p face is negative.
  bool meets_condition(std::size_t cell, int face) const
  {
    if (conditions_.empty())
      return false;
    const Point centre = mesh_.forest->centre(cell, mesh_.first_level(), face);
    return std::any_of(conditions_.begin(), conditions_.end(),
                       [&](const Mesh::Condition *condition) { return (*condition)(centre); });
  }

private:
  const MeshData &mesh_;
  std::vector<bool> coarse_;
  std::vector<const Mesh::Condition *> conditions_;
};

Mesh with_part(const Mesh &mesh, bool of_faces, const MeshData::Named &part)
{
  const auto data = std::make_shared<MeshData>(*mesh.data());
  const Catalogue catalogue{*data, of_faces};
  const std::string subject = catalogue.noun() + " '" + part.name + "'";
  if (part.name.empty() || !part.condition)
    throw InputError("A " + catalogue.noun() + " needs both a name and a condition.");
  if (catalogue.has(part.name))
    throw InputError("The mesh already has a " + subject + ". Choose another name.");

  (of_faces ? data->boundaries : data->regions).push_back(part);
  if (catalogue.size(part.name) == 0)
  {
    const Mesh::BoundingBox box = mesh.bounding_box();
    throw InputError("The condition for the " + subject + " holds at the centre of no " +
                     (of_faces ? "boundary face" : "cell") + ". The mesh reaches from " +
                     to_text(box.lower, mesh.dimension()) + " to " +
                     to_text(box.upper, mesh.dimension()) + ". " +
                     (of_faces ? "Leave room for round-off, as in abs(x - 1) < 1e-8, and for flat "
                                 "faces, whose centres lie off a curved boundary."
                               : "Widen the condition, or refine the mesh."));
  }
  return Mesh(data);
}
} // namespace

std::vector<std::uint32_t> select_cells(const MeshData &mesh,
                                        const std::vector<std::string> &regions)
{
  const Selection selection({mesh, false}, regions);
  const std::vector<CellKey> &keys = mesh.forest->cells();
  std::vector<std::uint32_t> cells;
  mpi::collectively(mesh.forest->communicator(),
                    [&]
                    {
                      for (std::uint32_t cell = 0; cell < keys.size(); ++cell)
                        if (regions.empty() || selection.has_coarse(keys[cell].coarse) ||
                            selection.meets_condition(cell, -1))
                          cells.push_back(cell);
                    });
  return cells;
}

std::vector<CellFace> select_faces(const MeshData &mesh, const std::vector<std::string> &boundaries)
{
  const Selection selection({mesh, true}, boundaries);
  const bool whole = boundaries.empty() || std::find(boundaries.begin(), boundaries.end(),
                                                     whole_boundary) != boundaries.end();
  const CoarseMesh &coarse = mesh.coarse();
  const std::vector<CellKey> &keys = mesh.forest->cells();
  const int n_faces = coarse.shape.n_faces();
  const auto is_selected = [&](std::uint32_t cell, int face)
  {
    const CellKey &key = keys[cell];
    if (selection.has_coarse(key.coarse * n_faces + face))
      return key.is_on_coarse_face(face, coarse.shape.dimension);
    return coarse.face_kind(key, face).is_outer() &&
           ((whole && !is_on_axis(mesh, cell, face)) || selection.meets_condition(cell, face));
  };

  std::vector<CellFace> faces;
  mpi::collectively(mesh.forest->communicator(),
                    [&]
                    {
                      for (std::uint32_t cell = 0; cell < keys.size(); ++cell)
                        for (int face = 0; face < n_faces; ++face)
                          if (is_selected(cell, face))
                            faces.push_back({cell, face});
                    });
  return faces;
}

bool parent_has_same_names(const MeshData &mesh, std::size_t cell)
{
  const CellKey &key = mesh.forest->keys()[cell];
  if (key.level > mesh.first_level())
    return true;
  for (int face = -1; face < mesh.coarse().shape.n_faces(); ++face)
    if (face < 0 || mesh.coarse().face_kind(key, face).is_outer())
      for (const MeshData::Named &part : face < 0 ? mesh.regions : mesh.boundaries)
        if (part.condition(mesh.forest->centre(cell, key.level, face)) !=
            part.condition(mesh.forest->centre(cell, key.level - 1, face)))
          return false;
  return true;
}
} // namespace stepwell::meshing

namespace stepwell
{
Mesh Mesh::with_boundary(const std::string &name, const Condition &condition) const
{
  return meshing::with_part(*this, true, {name, condition});
}

Mesh Mesh::with_region(const std::string &name, const Condition &condition) const
{
  return meshing::with_part(*this, false, {name, condition});
}

std::vector<Mesh::Part> Mesh::boundaries() const
{
  return meshing::Catalogue{*data_, true}.parts_with_sizes();
}

std::vector<Mesh::Part> Mesh::regions() const
{
  return meshing::Catalogue{*data_, false}.parts_with_sizes();
}
} // namespace stepwell
