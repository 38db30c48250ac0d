#pragma once

#include <stepwell/algebra/sparse_matrix.h>

#include <deal.II/lac/trilinos_sparse_matrix.h>

namespace stepwell
{
struct SparseMatrix::Storage : dealii::TrilinosWrappers::SparseMatrix
{
};
} // namespace stepwell
