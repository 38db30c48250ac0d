#pragma once

#include "fem/dofs/discretization.h"
#include "fem/mesh/forest/change.h"

#include <functional>
#include <optional>

// All of this is collective, and gives the same mesh on any number of ranks. Lists by cell follow
// the order of Discretization.
namespace stepwell::fem
{
/// Throws an InputError with the reason unless the cells have one shape that can adapt.
void require_adaptable(const Mesh &mesh);

/// Of the own cells, counted from the mesh before MeshOptions::refinements.
std::vector<int> levels_of_cells(const Mesh &mesh);

/// Kelly's estimate of each own cell's error in the gradient: the root of h/24 times the integral
/// of the squared jump of the normal derivative over its inner faces. Component c is divided by
/// scales[c], or left out if that is 0. The constrained entries of @p u are not read.
/// The mesh must be structured, and in 2D and 3D it must have no periodic side: deal.II 9.4 counts
/// no jump across one.
std::vector<double> kelly_indicators(const Discretization &discretization, const Vector &u,
                                     const std::vector<double> &scales);

struct MarkingRule
{
  /// Of the sum of the squared indicators. The worst cells that make up the first are refined, and
  /// the best cells that stay within the second are coarsened.
  double refine_fraction = 0;
  double coarsen_fraction = 0;
  /// Cells outside these levels move towards them.
  int minimum_level = 0;
  std::optional<int> maximum_level;
  /// The cells that are refined only to keep neighbours within one level may go beyond it.
  std::optional<std::size_t> maximum_cells;
  /// An indicator up to this counts as zero, so that round-off is not refined.
  double negligible = 0;
};

/// Indicators within about 4% of each other are treated alike, so that round-off breaks no ties.
/// @throws RunError if one is not finite, and InputError if the rule makes no sense.
std::vector<Change> mark_cells(const Mesh &mesh, std::span<const double> indicators,
                               const MarkingRule &rule);

/// By component.
using HeldBoundaries = std::function<std::vector<std::string>(int)>;

/// Replaces @p discretization by one on the changed mesh, and each of @p vectors by its interpolant
/// there, with the constraints applied. Returns false, and touches nothing, if no cell changes.
///
/// Cells merge only if all siblings ask for it, no finer cell touches them, they are above level 0,
/// and all parts keep their shape. Simplices merge no further than the mesh that was made, and are
/// bisected as far as is needed for them to conform. Other holders of the old discretization or its
/// mesh keep them as they were. If there are none, the mesh is changed in place, which is quicker.
///
/// Each of @p cell_sums has one number for each own cell. A cell that stays keeps its number, a
/// merged cell gets the sum of its children's, and the children of a refined cell get NaN.
///
/// A field in H(div) or H(curl) keeps a zero divergence or curl, also once Dirichlet data are
/// imposed on the boundaries that @p held names.
bool remesh(std::shared_ptr<const Discretization> &discretization, std::vector<Change> changes,
            const std::vector<Vector *> &vectors,
            const std::vector<std::vector<double> *> &cell_sums = {},
            const HeldBoundaries &held = {});
} // namespace stepwell::fem
