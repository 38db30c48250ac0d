#include "fem/mesh/formats/exodus_splines.h"

#include <stepwell/error.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace stepwell::meshing
{
namespace
{
double bernstein(int degree, int i, double x)
{
  double value = std::pow(x, i) * std::pow(1 - x, degree - i);
  for (int k = 1; k <= i; ++k)
    value *= (degree - i + k) / (1. * k);
  return value;
}

/// The rows of the extraction operators, which the file keeps in blocks of equally long ones.
std::vector<std::vector<double>> read_rows(const NetcdfFile &file)
{
  const std::vector<double> values =
      file.reals("vals_blob_var1blob1", file.dimension("num_values_blob1"), {0});
  const std::vector<int> blocks = file.integer_attribute("blob_entity1", "bex_dense_cv_info");
  std::vector<std::vector<double>> rows;
  auto next = values.begin();
  for (std::size_t b = 0; b + 1 < blocks.size(); b += 2)
    for (int i = 0, length = blocks[b + 1];
         i < blocks[b] && length > 0 && length <= values.end() - next; ++i, next += length)
      rows.emplace_back(next, next + length);
  return rows;
}
} // namespace

// By Bézier extraction, an element is the sum of P_k C_kb B_b over its control points P_k and the
// Bernstein polynomials B_b. Its list names the points, and then for each the row C_k.
void add_spline_elements(const NetcdfFile &file, const std::string &variable, int dimension,
                         std::span<const long long> connectivity, std::size_t width,
                         const std::vector<Point> &controls, ElementList &list)
{
  const std::string remedy = " Export the mesh with ordinary elements.";
  const CellShape shape{dimension};
  std::vector<int> degrees = file.integer_attribute(variable, "bex_elem_degrees");
  degrees.resize(dimension);
  const int degree = std::ranges::max(degrees);
  if (std::ranges::min(degrees) < 1 || degree > shape.highest_degree())
    throw InputError("The splines of " + variable + " are not of degree 1 to 6." + remedy);
  const std::size_t n_weights = file.dimension("num_att_in_nblk") * controls.size();
  if (std::ranges::any_of(file.reals("nattrb", n_weights),
                          [](double w) { return std::abs(w - 1) > 1e-12; }))
    throw InputError("The splines are rational, which no polynomial cell can follow." + remedy);

  const ElementType &type = *complete_element_type(shape, shape.n_nodes(degree), NodeOrder::vtk);
  // [node of the type][b]
  std::vector<std::vector<double>> basis;
  for (int node : type.nodes)
  {
    std::vector<double> values{1};
    for (int d = 0; d < dimension; ++d, node /= degree + 1)
    {
      std::vector<double> longer;
      for (int i = 0; i <= degrees[d]; ++i)
        for (const double value : values)
          longer.push_back(value * bernstein(degrees[d], i, 1. * (node % (degree + 1)) / degree));
      values = std::move(longer);
    }
    basis.push_back(std::move(values));
  }

  const std::vector<std::vector<double>> rows = read_rows(file);
  for (; !connectivity.empty(); connectivity = connectivity.subspan(width))
  {
    auto values = basis.begin();
    const auto next_node = [&]
    {
      Point &point = list.nodes.emplace_back();
      double total = 0;
      for (std::size_t k = 0; k < width / 2; ++k)
      {
        const std::size_t control = connectivity[k] - 1ULL,
                          row = connectivity[width / 2 + k] - 1ULL;
        if (control >= controls.size() || row >= rows.size() || rows[row].size() != values->size())
          continue;
        const double weight =
            std::inner_product(values->begin(), values->end(), rows[row].begin(), 0.);
        total += weight;
        for (int d = 0; d < 3; ++d)
          point[d] += weight * controls[control][d];
      }
      if (!(std::abs(total - 1) < 1e-9) || !std::isfinite(dot(point, point)))
        throw InputError("The splines of " + variable +
                         " do not add up to 1. Export the mesh with ordinary elements.");
      ++values;
      return list.nodes.size() - 1;
    };
    list.add_element(list.elements.size() + 1, type, next_node);
  }
}
} // namespace stepwell::meshing
