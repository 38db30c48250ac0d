#include "fem/mesh/element_checks.h"

#include "fem/element/vector_element.h"
#include "fem/mesh/coarse/limits.h"
#include "fem/mesh/mesh_data.h"
#include "support/collectives.h"
#include "support/text.h"

#include <stepwell/error.h>

#include <cmath>

namespace stepwell::meshing
{
namespace
{
void check_element(CellShape shape, const fem::ScalarElement &element)
{
  if (element.is_by_moments() && shape.dimension == 1)
    throw InputError("On a line, Raviart and Thomas's element is 'lagrange' and Nedelec's is "
                     "'discontinuous'. Choose that.");
  if (element.has_bubble && (!shape.simplex || shape.dimension == 1))
    throw InputError("Bubbles are for triangles and tetrahedra. On " + shape.plural() +
                     ", choose 'lagrange' of degree 2, which has one.");
  const int degree = element.degree;
  const int lowest = element.family == fem::ScalarElement::Family::discontinuous ? 0 : 1;
  const int highest = element.has_bubble        ? 2
                      : element.is_by_moments() ? fem::VectorElement::highest_degree
                                                : shape.highest_degree();
  if (element.is_in_core() && (degree < lowest || degree > highest))
    throw InputError(
        "There is no element of degree " + std::to_string(degree) +
        (element.has_bubble || element.is_by_moments() ? " in this family" : "") + " on " +
        shape.plural() + ". Choose a degree from " + std::to_string(lowest) + " to " +
        std::to_string(highest) +
        (degree == 0 && element.is_lagrange() ? ", or 'element = discontinuous'." : "."));
}

void check_mesh(const CoarseMesh &coarse, const fem::ScalarElement &element)
{
  const bool is_mixed = !coarse.mixed_shapes.empty();
  if (element.is_by_moments() && (is_mixed || coarse.shape.is_hybrid() || coarse.codimension > 0))
    throw InputError("Raviart-Thomas and Nedelec elements need simplices alone, or tensor cells "
                     "alone, that fill the space. Remesh, or choose another element.");
  // Above degree 2 the nodes on a simplex's edges are not those of a tensor cell.
  if (is_mixed && element.is_lagrange() && element.degree > 2)
    throw InputError("On a mesh that mixes " + coarse.shapes()[0].plural() + " and " +
                     coarse.shapes()[1].plural() + ", a continuous field has degree 1 or 2.");
}
} // namespace

void check_elements(const Mesh &mesh, const fem::ScalarElements &elements, double most_unknowns)
{
  const CoarseMesh &coarse = mesh.data()->coarse();
  const CellShape shape = coarse.shapes()[0];
  if (elements.empty() || elements.size() > no_component)
    throw InputError("The fields have " + std::to_string(elements.size()) +
                     " scalar components in all. There must be between 1 and " +
                     std::to_string(no_component) + ".");
  double nodes = 0;
  double unknowns = 0;
  for (const fem::ScalarElement &element : elements)
  {
    check_mesh(coarse, element);
    for (const CellShape kind : coarse.shapes())
      check_element(kind, element);
    const int degree = element.degree;
    nodes += 1.0 * mesh.n_cells() * shape.n_nodes(degree);
    unknowns += mesh.n_cells() *
                std::pow(element.is_lagrange() || element.is_by_moments() ? degree : degree + 1,
                         shape.dimension) /
                (shape.simplex ? shape.dimension * (shape.dimension - 1) : 1);
  }

  const std::string subject = "About " + short_text(std::round(unknowns)) + " unknowns";
  const std::string remedy = "Use fewer cells or a lower degree.";
  require_memory((12 * nodes + 60 * unknowns) / mpi::n_ranks(mesh.communicator()), subject, remedy,
                 mesh.communicator());
  if (unknowns > most_unknowns)
    throw InputError(subject + " are more than the " + short_text(most_unknowns) +
                     " that this deal.II can count. " + remedy +
                     " Or build deal.II with 64-bit indices.");
}
} // namespace stepwell::meshing
