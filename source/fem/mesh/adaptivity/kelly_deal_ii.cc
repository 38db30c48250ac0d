#include "algebra/parallel.h"
#include "fem/mesh/adaptivity/kelly.h"
#include "fem/mesh/deal_ii/output.h"
#include "fem/mesh/dof_handler.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/lac/vector.h>
#include <deal.II/numerics/error_estimator.h>

#include <cmath>

namespace stepwell::meshing
{
namespace
{

template <int dim>
std::vector<double> estimate(const LagrangeDiscretization &space, const Vector &own)
{
  const auto &forest = static_cast<const ForestOf<dim> &>(space.forest());
  const dealii::DoFHandler<dim> &handler = std::get<dim - 1>(space.dofs().handler);
  const auto u = with_relevant_entries(space, own);

  dealii::Vector<float> errors(forest.triangulation().n_active_cells());
  const dealii::QGauss<dim - 1> quadrature(handler.get_fe().degree + 1);
  dealii::KellyErrorEstimator<dim>::estimate(*tensor_mapping<dim>(space), handler, quadrature, {},
                                             u, errors, {}, nullptr, 1,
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
