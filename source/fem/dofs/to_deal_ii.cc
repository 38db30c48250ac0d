#include "fem/dofs/to_deal_ii.h"

#include "fem/dofs/dof_handler.h"
#include "fem/mesh/forest/triangulation.h"

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/fe/mapping_q_cache.h>

namespace stepwell::meshing
{
template <int dim>
std::unique_ptr<dealii::Mapping<dim>> tensor_mapping(const ForestDiscretization &space)
{
  const auto &forest = static_cast<const ForestOf<dim> &>(space.forest().with_triangulation());
  const CoarseMesh &coarse = forest.coarse();
  if (coarse.degree() == 1)
    return std::make_unique<dealii::MappingQ<dim>>(space.geometry_degree());

  // The triangulation knows nothing of a file's curved cells.
  const int degree = coarse.degree();
  const LagrangeBasis basis(coarse.shape, degree);
  const std::vector<dealii::Point<dim>> reference =
      dealii::FE_Q<dim>(degree).get_unit_support_points();
  auto mapping = std::make_unique<dealii::MappingQCache<dim>>(degree);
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

template std::unique_ptr<dealii::Mapping<1>> tensor_mapping<1>(const ForestDiscretization &);
template std::unique_ptr<dealii::Mapping<2>> tensor_mapping<2>(const ForestDiscretization &);
template std::unique_ptr<dealii::Mapping<3>> tensor_mapping<3>(const ForestDiscretization &);

dealii::LinearAlgebra::distributed::Vector<double>
with_relevant_entries(const ForestDiscretization &space, const Vector &own)
{
  dealii::LinearAlgebra::distributed::Vector<double> copy;
  std::visit(
      [&](const auto &handler)
      {
        const dealii::IndexSet relevant = dealii::DoFTools::extract_locally_relevant_dofs(handler);
        copy.reinit(handler.locally_owned_dofs(), relevant, space.mesh().communicator());
      },
      space.dofs().handler);
  std::copy(own.local().begin(), own.local().end(), copy.begin());
  copy.update_ghost_values();
  return copy;
}
} // namespace stepwell::meshing
