#pragma once

#include "fem/mesh/numbering.h"
#include "fem/mesh/triangulation.h"

#include <deal.II/dofs/dof_handler.h>

namespace stepwell::meshing
{
/// Its numbers are those of the library's vectors.
struct Dofs
{
  std::variant<dealii::DoFHandler<1>, dealii::DoFHandler<2>, dealii::DoFHandler<3>> handler;
};
} // namespace stepwell::meshing
