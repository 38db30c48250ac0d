#pragma once

#include "fem/mesh/forest/forest.h"

#include <deal.II/grid/tria.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <type_traits>
#include <variant>

namespace stepwell::meshing
{
/// An unrefined serial triangulation. Its manifolds may refer to it, also once they are copied.
struct Prototype
{
  std::variant<dealii::Triangulation<1>, dealii::Triangulation<2>, dealii::Triangulation<3>>
      triangulation;
};

/// What the code that knows deal.II sees of a forest.
template <int dim>
class ForestOf : public Forest
{
public:
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;

  const dealii::Triangulation<dim> &triangulation() const { return *triangulation_; }
  /// In the order of cells().
  const std::vector<Cell> &own_cells() const { return own_cells_; }

protected:
  using Forest::Forest;

  std::unique_ptr<dealii::Triangulation<dim>> triangulation_;
  std::vector<Cell> own_cells_;
};

/// Calls @p work with the dimension as a std::integral_constant.
template <typename Work>
auto with_dimension(int dimension, const Work &work)
{
  if (dimension == 1)
    return work(std::integral_constant<int, 1>());
  if (dimension == 2)
    return work(std::integral_constant<int, 2>());
  return work(std::integral_constant<int, 3>());
}

/// Calls @p work with the forest as a ForestOf its dimension.
template <typename Work>
auto visit(const Forest &forest, const Work &work)
{
  return with_dimension(forest.dimension(),
                        [&](auto dim) {
                          return work(static_cast<const ForestOf<decltype(dim)::value> &>(
                              forest.with_triangulation()));
                        });
}

template <int dim>
Point from_deal_ii(const dealii::Point<dim> &point)
{
  Point result{};
  for (int d = 0; d < dim; ++d)
    result[d] = point[d];
  return result;
}

template <int dim>
dealii::Point<dim> to_deal_ii(const Point &point)
{
  dealii::Point<dim> result;
  for (int d = 0; d < dim; ++d)
    result[d] = point[d];
  return result;
}

template <int dim>
std::vector<dealii::Point<dim>> to_deal_ii(const std::vector<Point> &points)
{
  std::vector<dealii::Point<dim>> result(points.size());
  for (std::size_t i = 0; i < points.size(); ++i)
    result[i] = to_deal_ii<dim>(points[i]);
  return result;
}

template <int dim>
std::vector<dealii::CellData<dim>> cell_data(const CoarseMesh &mesh)
{
  std::vector<dealii::CellData<dim>> cells(mesh.n_cells());
  for (std::size_t cell = 0; cell < cells.size(); ++cell)
    cells[cell].vertices.assign(mesh.vertices_of(cell).begin(), mesh.vertices_of(cell).end());
  return cells;
}

template <int dim>
CellKey key_of(const typename ForestOf<dim>::Cell &cell)
{
  if (cell->level() == 0)
    return {static_cast<std::uint32_t>(cell->index())};
  const auto parent = cell->parent();
  int number = 0;
  while (parent->child_index(number) != cell->index())
    ++number;
  return key_of<dim>(parent).child(number, dim);
}
} // namespace stepwell::meshing
