#include "fem/space/dirichlet_data.h"

#include "fem/mesh/marks.h"
#include "fem/space/nodal_values.h"
#include "form/calculus/derivative.h"
#include "form/graph/node.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace stepwell::fem
{
namespace
{
/// The frames of a field must not change during a run.
void require_fixed_beside_normal(const DofLayout &layout, int first_with_normal, int component,
                                 const form::Scalar &is_held)
{
  if (component >= first_with_normal && component < first_with_normal + layout.dimension() &&
      is_held.depends(form::on_time))
    throw InputError("A field cannot have both a Normal condition and Dirichlet data that become "
                     "'free' in time: the meaning of its unknowns would change where the two meet. "
                     "Impose one of them by a penalty under ds.");
}

void require_any(bool found, const DofLayout &layout, const std::vector<std::string> &boundaries,
                 int component)
{
  if (!layout.element(component).regions.empty() && !mpi::any(found, layout.communicator()))
    throw InputError("The field lives on " + join(layout.element(component).regions) +
                     ", and has no node on " + join(boundaries) +
                     ". Its border towards another region is called interface(a, b).");
}
} // namespace

void DirichletData::add_normal(const DofLayout &layout, const std::vector<std::string> &boundaries,
                               int component, const form::Scalar &value)
{
  layout.discretization().faces(boundaries);
  require_any(!layout.discretization().faces_of(boundaries, component).empty(), layout, boundaries,
              component);
  for (const auto &condition : conditions_)
    require_fixed_beside_normal(layout, component, condition->component, condition->is_held);
  normals_.add(boundaries, component, value);
  let_later_conditions_hold(layout);
}

std::vector<DirichletData::Tie> DirichletData::ties() const
{
  std::vector<Tie> found;
  for (std::size_t number = 0; number < conditions_.size(); ++number)
    if (const Condition &condition = *conditions_[number]; condition.is_tie())
      found.push_back({number, condition.component, condition.values[0], condition.origin});
  return found;
}

void DirichletData::add(const DofLayout &layout, const std::vector<std::string> &boundaries,
                        int component, const std::vector<form::DirichletValue> &values,
                        const Origin &origin)
{
  const Discretization &discretization = layout.discretization();
  const form::DirichletValue &value = values[0];
  const bool has_nodes = !layout.element(component).is_by_moments();
  auto condition = std::make_unique<Condition>(
      Condition{boundaries,
                component,
                {},
                value.is_held,
                origin,
                discretization.boundary_entries(boundaries, component)});
  for (const form::DirichletValue &own : values)
  {
    if (!has_nodes && (own.is_held != value.is_held || own.value.depends(form::on_unknowns)))
      throw InputError(
          "The Dirichlet data of '" + origin.name +
          "' give its normal or tangential part, so they are a whole vector that holds "
          "no unknown. Give every entry, or use a penalty under ds.");
    condition->values.push_back(own.value);
  }
  std::vector<SeamImage> images =
      has_nodes ? seam_images(discretization, boundaries, component) : std::vector<SeamImage>();
  require_any(!condition->candidates.empty(), layout, boundaries, component);
  for (const std::string &name : boundaries)
    if (meshing::find_marks(*discretization.mesh().data(), name) != nullptr &&
        !mpi::any(!discretization.boundary_entries({name}, component).empty(),
                  layout.communicator()))
      throw InputError("No node of '" + origin.name + "' lies on '" + name +
                       "'. In Gmsh, embed the point, as with 'Point In Surface'.");
  for (const NormalData::Condition &normal : normals_.conditions())
    require_fixed_beside_normal(layout, normal.first_component, component, value.is_held);
  if (condition->is_tie() && (value.value.time_order() > 0 || value.is_held.depends(form::on_time)))
    throw InputError(
        "Dirichlet data that hold an unknown can neither hold its rate nor become 'free' in time. "
        "Give the rate a global field of its own, or use a penalty under ds.");
  if (condition->is_tie() && !value.value.depends(form::on_coordinates))
    images.clear();
  else if (condition->is_tie() && mpi::any(!images.empty(), layout.communicator()))
    throw InputError("The Dirichlet data of '" + origin.name +
                     "' hold an unknown and the position, on a boundary that meets a periodic "
                     "side. Impose them by a penalty under ds.");
  if (value.is_held != 1 && mpi::any(!images.empty(), layout.communicator()))
    throw InputError(
        "The Dirichlet data of '" + origin.name +
        "' choose 'free' on a boundary that meets a periodic side, where two nodes are one. "
        "Impose them by a penalty under ds.");
  if (value.is_held.depends(form::on_coordinates) && !value.is_held.depends(form::on_time) &&
      !mpi::any(!chosen(layout, *condition).empty(), layout.communicator()))
    throw InputError(
        "The Dirichlet data of '" + origin.name +
        "' are free at every node of their boundaries. Widen the condition, or mesh so "
        "that a node meets it.");
  conditions_.push_back(std::move(condition));
  seam_images_.push_back(std::move(images));
  if (has_nodes && !Periods(discretization.mesh()).directions().empty())
    watches_.try_emplace(component);
  let_later_conditions_hold(layout);
}

void DirichletData::move_to(const DofLayout &layout)
{
  const Discretization &discretization = layout.discretization();
  seam_images_.clear();
  for (const auto &condition : conditions_)
  {
    condition->candidates =
        discretization.boundary_entries(condition->boundaries, condition->component);
    seam_images_.push_back(
        condition->is_tie() || condition->values.size() > 1
            ? std::vector<SeamImage>()
            : seam_images(discretization, condition->boundaries, condition->component));
  }
  let_later_conditions_hold(layout);
}

std::vector<std::uint32_t> DirichletData::chosen(const DofLayout &layout,
                                                 const Condition &condition) const
{
  std::vector<std::uint32_t> entries = condition.candidates;
  if (condition.is_held == 1)
    return entries;
  Vector marks = layout.model();
  if (!condition.chooser)
    condition.chooser.emplace(std::vector{condition.is_held});
  write_nodal_values(layout, *condition.chooser, time_, entries, marks);
  std::erase_if(entries, [&](std::uint32_t entry) { return marks.local()[entry] == 0; });
  return entries;
}

bool DirichletData::choose_entries(const DofLayout &layout, double t)
{
  time_ = t;
  std::vector<double> deciders;
  for (const auto &condition : conditions_)
    for (const form::Node *node :
         form::nodes_of({condition->is_held}, form::on_time | form::on_parameters))
      if ((node->dependence & form::on_coordinates) == 0 && (may_jump(*node) || node->parameter))
        deciders.push_back(evaluate(form::Scalar(*node), t));
  if (std::exchange(deciders_, deciders) == deciders)
    return false;

  // A decider such as mod(t, 1) changes at every step, and mostly chooses the same. Callers then
  // keep their views of entries().
  bool differs = false;
  for (const auto &condition : conditions_)
    differs = chosen(layout, *condition) != condition->choice || differs;
  if (!mpi::any(differs, layout.communicator()))
    return false;
  let_later_conditions_hold(layout);
  return true;
}

void DirichletData::let_later_conditions_hold(const DofLayout &layout)
{
  seam_ = SeamData(layout.discretization().mesh(), seam_images_);
  entries_ = seam_.entries();
  for (auto condition = conditions_.rbegin(); condition != conditions_.rend(); ++condition)
  {
    auto &own = (*condition)->entries = (*condition)->choice = chosen(layout, **condition);
    std::erase_if(own, [&](std::uint32_t entry)
                  { return std::binary_search(entries_.begin(), entries_.end(), entry); });
    if (const int component = (*condition)->component; (*condition)->values.size() > 1)
      (*condition)->moments.emplace(layout, component, Moments::places_of(layout, component, own));
    const auto middle = entries_.insert(entries_.end(), own.begin(), own.end());
    std::inplace_merge(entries_.begin(), middle, entries_.end());
  }

  normals_.place(layout, entries_);
  entries_.insert(entries_.end(), normals_.entries().begin(), normals_.entries().end());
  std::ranges::sort(entries_);
  tied_.clear();
  for (const Tie &tie : ties())
    std::ranges::copy(tied_entries(tie.number), std::back_inserter(tied_));
  std::ranges::sort(tied_);
  std::erase_if(entries_,
                [&](std::uint32_t entry) { return std::ranges::binary_search(tied_, entry); });
}

std::vector<form::Scalar> DirichletData::values() const
{
  std::vector<form::Scalar> values;
  values.reserve(conditions_.size());
  for (const auto &condition : conditions_)
  {
    if (!condition->is_tie())
      values.insert(values.end(), condition->values.begin(), condition->values.end());
    if (condition->is_held != 1)
      values.push_back(condition->is_held);
  }
  for (const NormalData::Condition &normal : normals_.conditions())
    values.push_back(normal.value);
  return values;
}

std::vector<std::string> DirichletData::boundaries(int component) const
{
  std::vector<std::string> names;
  for (const auto &condition : conditions_)
    if (condition->component == component)
      names.insert(names.end(), condition->boundaries.begin(), condition->boundaries.end());
  for (const NormalData::Condition &normal : normals_.conditions())
    if (normal.first_component == component)
      names.insert(names.end(), normal.boundaries.begin(), normal.boundaries.end());
  return names;
}

void DirichletData::impose(const DofLayout &layout, int k, double t, Vector &u,
                           const std::string &parameter)
{
  layout.require_layout(u);
  for (std::size_t number = 0; number < conditions_.size(); ++number)
  {
    const auto &condition = conditions_[number];
    if (condition->is_tie())
      continue;
    std::vector<form::Tape> &tapes = condition->tapes[{k, parameter}];
    while (tapes.size() < condition->values.size())
      tapes.emplace_back(
          std::vector{derivative_of_data(condition->values[tapes.size()], k, parameter)});
    if (condition->moments)
      condition->moments->write(tapes, t, u);
    else
      write_nodal_values(layout, tapes[0], t, condition->entries, u);
    seam_.evaluate(number, tapes[0], t);
  }
  seam_.write(u);
  normals_.impose(layout, k, t, u, parameter);
  if (k == 0 && parameter.empty() && !watches_.empty())
    watch_seam(t, u);
}

void DirichletData::watch_seam(double t, const Vector &u)
{
  const std::span<const double> values = u.local();
  for (std::size_t number = 0; number < conditions_.size(); ++number)
  {
    if (conditions_[number]->moments)
      continue;
    SeamWatch &watch = watches_.at(conditions_[number]->component);
    for (const std::uint32_t entry : conditions_[number]->entries)
      watch.note(values[entry]);
    for (const SeamImage &image : seam_images_[number])
      watch.note(values[image.entry]);
  }
  for (const auto &[number, conflict] : seam_.conflicts(t))
    watches_.at(conditions_[number]->component).note(conflict);
}

std::vector<std::string> DirichletData::take_warnings(const DofLayout &layout)
{
  std::vector<std::string> warnings;
  for (auto &[component, watch] : watches_)
    if (const std::optional<SeamData::Conflict> conflict = watch.take(layout.communicator()))
    {
      const auto place = [&](int i)
      { return meshing::to_text(conflict->points[i], layout.dimension()); };
      const Origin &origin = conditions_[conflict->condition]->origin;
      warnings.push_back(
          origin.where.prefix() + "The Dirichlet data of '" + origin.name +
          "' disagree across the periodic seam. At t = " + short_text(conflict->t) + " they are " +
          short_text(conflict->values[0]) + " at " + place(0) + " but " +
          short_text(conflict->values[1]) + " at " + place(1) + ". Those are one node, which " +
          "takes the first value. Make the data periodic, unless a jump there is meant.");
    }
  return warnings;
}
} // namespace stepwell::fem
