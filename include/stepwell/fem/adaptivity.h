#pragma once

#include <stepwell/fem/space.h>
#include <stepwell/ode/operator.h>

#include <functional>
#include <optional>
#include <vector>

namespace stepwell
{
/// How a mesh whose cells have one shape follows a solution.
struct AdaptivityOptions
{
  /// What a callback knows of a cell.
  struct Cell
  {
    double time = 0;
    Mesh::Point centre{};
    double diameter = 0;
    int level = 0;
    /// Kelly's, or that of the expression.
    double indicator = 0;
  };

  enum class Transfer
  {
    interpolate,
    /// Also keeps the integral of each field; in a run, that of what its equation stores.
    conserve
  };

  /// The steps between remeshings; 0 for none. A run reads this and the next; a MeshAdapter adapts
  /// whenever it is called.
  int every = 0;
  /// Remeshings for the initial data, which are interpolated anew each time. By default as many as
  /// reach the maximum level, if the mesh adapts during the run.
  std::optional<int> initial_cycles;

  /// Levels count from the mesh before MeshOptions::refinements. The maximum is by default three
  /// above the finest level that the mesh starts with.
  int minimum_level = 0;
  std::optional<int> maximum_level;
  std::optional<std::size_t> maximum_cells;

  /// A cell's indicator is the L2 norm of this over the cell. Without one it is Kelly's estimate,
  /// with each field divided by its range of values.
  std::optional<Expression> indicator;
  /// If set, it has the last word on each cell's indicator, which must not be negative.
  std::function<double(const Cell &)> callback;

  /// Of the sum of the squared indicators. The worst cells that make up the first are refined, and
  /// the best that stay within the second are coarsened.
  double refine_fraction = 0.999;
  double coarsen_fraction = 0.0001;

  Transfer transfer = Transfer::interpolate;
};

/// Refines and coarsens the mesh of a space. The operators, functionals and writers that are built
/// on the space follow it. All calls are collective.
class MeshAdapter
{
public:
  /// @throws InputError if the mesh is of a kind that cannot adapt, or an option is wrong.
  MeshAdapter(const Space &space, AdaptivityOptions options);

  /// With the defaults filled in.
  const AdaptivityOptions &options() const { return options_; }
  /// The highest time derivative of the state that the indicator reads.
  int order() const { return order_; }

  /// Changes each cell by one level at most, as the state @p u asks, and moves @p vectors to the
  /// new mesh. All other vectors of the space are stale then. If no cell changes it returns false,
  /// and nothing is touched or rebuilt.
  bool adapt(double t, const Derivatives &u, const std::vector<Vector *> &vectors);

private:
  Space space_;
  AdaptivityOptions options_;
  int order_ = 0;
};
} // namespace stepwell
