#include "ode/small_matrix.h"

#include <algorithm>
#include <cmath>

namespace stepwell::ode
{
SmallMatrix identity(std::size_t size)
{
  SmallMatrix result(size, std::vector<double>(size));
  for (std::size_t i = 0; i < size; ++i)
    result[i][i] = 1;
  return result;
}

SmallMatrix product(const SmallMatrix &left, const SmallMatrix &right)
{
  const std::size_t size = left.size();
  SmallMatrix result(size, std::vector<double>(size));
  for (std::size_t i = 0; i < size; ++i)
    for (std::size_t k = 0; k < size; ++k)
      for (std::size_t j = 0; j < size; ++j)
        result[i][j] += left[i][k] * right[k][j];
  return result;
}

double largest_entry(const SmallMatrix &matrix)
{
  double largest = 0;
  for (const std::vector<double> &row : matrix)
    for (const double entry : row)
      largest = std::max(largest, std::abs(entry));
  return largest;
}

std::optional<SmallMatrix> inverse(SmallMatrix matrix)
{
  const std::size_t size = matrix.size();
  const double negligible = 1e-8 * largest_entry(matrix);
  SmallMatrix result = identity(size);
  for (std::size_t k = 0; k < size; ++k)
  {
    std::size_t pivot = k;
    for (std::size_t i = k; i < size; ++i)
      pivot = std::abs(matrix[i][k]) > std::abs(matrix[pivot][k]) ? i : pivot;
    if (std::abs(matrix[pivot][k]) <= negligible)
      return std::nullopt;
    matrix[k].swap(matrix[pivot]);
    result[k].swap(result[pivot]);
    for (std::size_t i = 0; i < size; ++i)
    {
      const double factor = (matrix[i][k] - (i == k ? 1 : 0)) / matrix[k][k];
      for (std::size_t j = 0; j < size; ++j)
      {
        matrix[i][j] -= factor * matrix[k][j];
        result[i][j] -= factor * result[k][j];
      }
    }
  }
  return result;
}
} // namespace stepwell::ode
