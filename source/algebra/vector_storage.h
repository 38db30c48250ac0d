#pragma once

#include "algebra/trace.h"

#include <deal.II/lac/la_parallel_vector.h>

namespace stepwell
{
/// Ghost entries, if the layout has any, are zero between calls.
struct Vector::Storage : dealii::LinearAlgebra::distributed::Vector<double>
{
  /// See mesh_stamp.h; 0 for none.
  std::uint64_t mesh_stamp = 0;
  /// If it has a trace, the entries mean nothing.
  algebra::Node node;
};
} // namespace stepwell
