#pragma once

#include "fem/element/lagrange_basis.h"

#include <array>
#include <optional>
#include <vector>

namespace stepwell::fem
{
using Coordinates = meshing::Point;
using meshing::Jet;

/// Points of the reference cell, with weights.
struct Rule
{
  std::vector<Coordinates> points;
  std::vector<double> weights;
  /// On a tensor cell the points are the product of these, one list for each direction.
  std::vector<std::vector<double>> axes;
  /// On a face, the outward normal N, scaled so that dS = weight |det J| |J^-T N|.
  std::optional<Coordinates> normal;
  /// It stands for a point, and not for the cell.
  bool is_point = false;
};

/// The product of one-dimensional rules, with the first running fastest.
Rule tensor_product(const std::vector<Rule> &factors);

/// A cell of unit size, with its shape functions and rules.
struct ReferenceCell : meshing::CellShape
{
  std::vector<Jet> shape_functions(int degree, const Coordinates &point) const
  {
    return meshing::LagrangeBasis(*this, degree).jets(point);
  }

  /// How far @p point lies outside the cell; at most zero for a point in it.
  double distance(const Coordinates &point) const;

  /// Rules exact to degree 2 n - 1.
  Rule gauss(int n) const;
  Rule gauss_on_face(int n, int face) const;
  /// That rule on a @p share of the face. Its @p corners come in the order of the vertices of
  /// shape_of_face(). It has no axes if its points do not run along those of the cell in their
  /// order.
  Rule gauss_on_piece(int n, int face, const std::vector<Coordinates> &corners, double share) const;
  /// The rule with the fewest points that is exact to that degree.
  Rule exact_to(int degree) const;

  // Points to sample at. Their weights are one.
  Rule at_nodes(int degree) const;
  Rule lattice(int subdivisions) const;
  Rule single_point(const Coordinates &point) const;
};
} // namespace stepwell::fem
