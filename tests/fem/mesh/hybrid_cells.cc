#include "fem/element/reference_cell.h"

#include <boost/test/unit_test.hpp>

#include <cmath>

using namespace stepwell;
using namespace stepwell::meshing;
using boost::test_tools::tolerance;

BOOST_AUTO_TEST_SUITE(hybrid_cells)

BOOST_AUTO_TEST_CASE(each_function_belongs_to_one_node)
{
  for (const CellShape shape : {CellShape::prism(), CellShape::pyramid()})
    for (const int degree : {1, 2})
    {
      const std::vector<double> table = LagrangeBasis(shape, degree).table(shape.nodes(degree));
      const std::size_t n = shape.n_nodes(degree);
      BOOST_TEST_REQUIRE(table.size() == n * n);
      for (std::size_t k = 0; k < table.size(); ++k)
        BOOST_TEST(std::abs(table[k] - (k / n == k % n ? 1 : 0)) < 1e-14);
    }
}

// It joins the values, the gradients, the rules on the cell and its faces, and the normals.
BOOST_AUTO_TEST_CASE(the_divergence_theorem_holds_for_products_of_functions)
{
  for (const CellShape shape : {CellShape::prism(), CellShape::pyramid()})
    for (const int degree : {1, 2})
      for (int k = 0, n = shape.n_nodes(degree); k < 3 * n; ++k)
      {
        const fem::ReferenceCell cell{shape};
        const int i = k / 3, j = (5 * k + 1) % n, axis = k % 3;
        double inside = 0, outside = 0;
        const fem::Rule rule = cell.gauss(degree + 1);
        for (std::size_t q = 0; q < rule.points.size(); ++q)
        {
          const std::vector<Jet> f = cell.shape_functions(degree, rule.points[q]);
          inside += rule.weights[q] * (f[i][1 + axis] * f[j][0] + f[i][0] * f[j][1 + axis]);
        }
        for (int face = 0; face < cell.n_faces(); ++face)
        {
          const fem::Rule side = cell.gauss_on_face(degree + 1, face);
          for (std::size_t q = 0; q < side.points.size(); ++q)
          {
            const std::vector<Jet> f = cell.shape_functions(degree, side.points[q]);
            outside += side.weights[q] * side.normal.value_or(Point{})[axis] * f[i][0] * f[j][0];
          }
        }
        BOOST_TEST(1 + inside == 1 + outside, tolerance(1e-13));
      }
}

BOOST_AUTO_TEST_SUITE_END()
