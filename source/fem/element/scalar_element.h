#pragma once

#include "fem/element/reference_cell.h"

#include <string>
#include <vector>

namespace stepwell::fem
{
/// The element of one scalar component.
struct ScalarElement
{
  enum class Family
  {
    lagrange,
    /// Its nodes are the points of the Gauss rule with degree + 1 of them a direction, and no two
    /// cells share one.
    quadrature,
    /// Its one node is shared by all cells.
    global,
    /// No two cells share a node. On a tensor cell the nodes are Gauss points, which makes the mass
    /// diagonal.
    discontinuous,
    /// The components of these two share their unknowns, which the first one lists. See
    /// VectorElement.
    raviart_thomas,
    nedelec
  };

  int degree = 1;
  Family family = Family::lagrange;
  /// Sorted. None stand for the whole mesh.
  std::vector<std::string> regions;

  /// Whether a cell reads it in its neighbours, which then needs their entries.
  bool is_read_across = false;
  /// Of a Lagrange element on a simplex. Its node is the centre, and comes last.
  bool has_bubble = false;
  /// Which component of a field in H(div) or H(curl) it is.
  int axis = 0;

  /// Whether a sparse matrix holds its unknowns.
  bool is_in_core() const { return family != Family::quadrature && family != Family::global; }
  bool is_lagrange() const { return family == Family::lagrange; }
  bool is_plain() const { return is_lagrange() && regions.empty() && !has_bubble; }
  bool is_by_moments() const { return family >= Family::raviart_thomas; }
  int polynomial_degree(int dimension) const { return has_bubble ? dimension + 1 : degree; }
  /// Tells the family and the degree, in a file or a hash.
  int code() const { return degree + (has_bubble ? 10 : 0) + 100 * static_cast<int>(family); }

  std::vector<Coordinates> nodes(meshing::CellShape shape) const;
  int n_nodes(meshing::CellShape shape) const;
  int most_nodes(std::span<const meshing::CellShape> shapes) const;
  /// [point][node]. Between quadrature points a field is the polynomial through them, or on a
  /// simplex the one that fits them best. It is not for elements by moments.
  std::vector<std::vector<Jet>> shape_functions(meshing::CellShape shape,
                                                const std::vector<Coordinates> &points) const;

  bool operator==(const ScalarElement &) const = default;
};

using ScalarElements = std::vector<ScalarElement>;

ScalarElements lagrange_elements(const std::vector<int> &degrees);
std::vector<int> codes_of(const ScalarElements &elements);
} // namespace stepwell::fem
