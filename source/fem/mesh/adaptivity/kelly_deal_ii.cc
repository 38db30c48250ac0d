#include "algebra/parallel.h"
#include "fem/mesh/adaptivity/kelly.h"
#include "fem/mesh/dof_handler.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q_cache.h>
#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/error_estimator.h>

#include <cmath>

namespace stepwell::meshing
{
namespace
{
template <int dim>
std::unique_ptr<dealii::Mapping<dim>> make_mapping(const ForestOf<dim> &forest, int degree)
{
  const CoarseMesh &coarse = forest.coarse();
  if (coarse.degree() == 1)
    return std::make_unique<dealii::MappingQ<dim>>(degree);

  // The triangulation knows nothing of a file's curved cells.
  const Basis basis(coarse.shape, 2);
  const std::vector<dealii::Point<dim>> reference = dealii::FE_Q<dim>(2).get_unit_support_points();
  auto mapping = std::make_unique<dealii::MappingQCache<dim>>(2);
  mapping->initialize(forest.triangulation(),
                      [&](const typename ForestOf<dim>::Cell &cell)
                      {
                        const CellKey key = key_of<dim>(cell);
                        const std::vector<Point> nodes = coarse.nodes(key.coarse);
                        std::vector<dealii::Point<dim>> points = reference;
                        for (dealii::Point<dim> &point : points)
                          point = to_deal_ii<dim>(
                              basis.map(nodes, key.in_coarse_cell(from_deal_ii(point), dim)));
                        return points;
                      });
  return mapping;
}

template <int dim>
std::vector<double> estimate(const LagrangeDiscretization &space, const Vector &own)
{
  const auto &forest = static_cast<const ForestOf<dim> &>(space.forest());
  const dealii::DoFHandler<dim> &handler = std::get<dim - 1>(space.dofs().handler);
  dealii::IndexSet relevant;
  dealii::DoFTools::extract_locally_relevant_dofs(handler, relevant);
  dealii::LinearAlgebra::distributed::Vector<double> u(handler.locally_owned_dofs(), relevant,
                                                       forest.communicator());
  std::copy(own.local().begin(), own.local().end(), u.begin());
  u.update_ghost_values();

  dealii::Vector<float> errors(forest.triangulation().n_active_cells());
  const dealii::QGauss<dim - 1> quadrature(handler.get_fe().degree + 1);
  dealii::KellyErrorEstimator<dim>::estimate(*make_mapping(forest, space.geometry_degree()),
                                             handler, quadrature, {}, u, errors, {}, nullptr, 1,
                                             algebra::rank(forest.communicator()));

  const CoarseMesh &coarse = forest.coarse();
  const double factor = coarse.prototype ? std::pow(coarse.prototype_scale, dim / 2.0 - 1) : 1;
  std::vector<double> indicators;
  for (const auto &cell : forest.own_cells())
    indicators.push_back(factor * errors[cell->active_cell_index()]);
  return indicators;
}
} // namespace

std::vector<double> kelly_on_faces(const LagrangeDiscretization &space, const Vector &u)
{
  return space.shape().dimension == 2 ? estimate<2>(space, u) : estimate<3>(space, u);
}
} // namespace stepwell::meshing
