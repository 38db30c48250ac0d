#pragma once

#include "fem/remeshing/remeshing.h"

// What remesh() does to vectors, as a map between two given discretizations of one coarse mesh.
// Both calls are collective.
namespace stepwell::fem
{
/// The first vector decides for all where a quadrature field takes its nearest values.
void transfer(const Discretization &from, const Discretization &to,
              const std::vector<Vector *> &vectors);

/// The transpose, for elements without moments. @p first was the first vector.
Vector transfer_back(const Discretization &from, const Discretization &to, const Vector &first,
                     Vector weights);
} // namespace stepwell::fem
