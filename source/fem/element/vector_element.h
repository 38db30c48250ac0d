#pragma once

#include "fem/element/nesting.h"
#include "fem/element/scalar_element.h"

#include <span>

namespace stepwell::fem
{
/// The element of Raviart and Thomas, or Nedelec's of the first kind, on a reference cell.
///
/// Its unknowns are *moments*. Each belongs to an edge, a face or the interior: it projects one
/// component of the field on the polynomials there, and takes the value at a point. The points lie
/// symmetrically, so that a neighbour which sees the entity turned has the same ones.
class VectorElement
{
public:
  struct Entity
  {
    int dimension;
    /// Their order gives the entity its axes, as it does those of a reference cell.
    std::vector<int> vertices;
    Coordinates centre;
    /// Its moments.
    int first, count;
  };
  struct Moment
  {
    Coordinates point, direction;
    /// Counts the entity's directions.
    int axis;
    /// On an edge or face, the other moment at the same point if there is one; otherwise itself.
    int partner;
    int entity;
  };
  /// The moments of one entity as sums over points.
  struct Quadrature
  {
    std::vector<Coordinates> points;
    /// [moment of the entity][point], for dot(field, direction).
    std::vector<double> weights;
  };
  /// [axis]
  using VectorJet = std::array<Jet, 3>;

  static constexpr int highest_degree = 4;

  /// It is made once, and lasts.
  static const VectorElement &of(meshing::CellShape shape, const ScalarElement &element);

  int size() const { return static_cast<int>(moments_.size()); }
  /// Those that have moments, and the faces on which others may hang.
  const std::vector<Entity> &entities() const { return entities_; }
  const std::vector<Moment> &moments() const { return moments_; }
  /// The moments of an entity whose vertices come in another order.
  std::vector<Moment> moments_of(int entity, const std::vector<int> &vertices) const;

  /// [point][moment]
  std::vector<std::vector<VectorJet>> shape_functions(const std::vector<Coordinates> &points) const;

  /// With @p n Gauss points a direction. Given a @p part of the cell, it is that part's share, at
  /// points in its own coordinates. It has none if the part has no share in the entity.
  Quadrature quadrature(int entity, int n, const Nesting &part = {}) const;

  /// [moment of the part][moment of the cell]; and what the part adds to the cell's moments,
  /// [moment of the cell][moment of the part]. Both commute with the divergence or the curl.
  std::vector<double> prolongation(const Nesting &part) const;
  std::vector<double> restriction(const Nesting &part) const;

  /// [moment][moment]: the integrals of the products of the divergences or curls.
  std::vector<double> stiffness() const;

  /// Piola's map takes a reference field v to A v, with A = J^-T for Nedelec's element and
  /// J / det J for the other. This is A^-T w, for a Jacobian J with these @p columns: so
  /// dot(v, w) = dot(A v, the result).
  Coordinates physical_direction(const std::array<Coordinates, 3> &columns,
                                 const Coordinates &w) const;

  // A cell's *transformation* has two numbers for each moment: the weights of its own entry and of
  // its partner's. The second array is not the first.

  template <typename Number>
  void to_moments(const Number *transformation, const Number *entries, Number *moments) const
  {
    for (int i = 0; i < size(); ++i)
      moments[i] = transformation[2 * i] * entries[i] +
                   transformation[2 * i + 1] * entries[moments_[i].partner];
  }
  /// The transpose of that.
  template <typename Number>
  void to_rows(const Number *transformation, const Number *moments, Number *entries) const
  {
    for (int i = 0; i < size(); ++i)
    {
      const int partner = moments_[i].partner;
      entries[i] =
          transformation[2 * i] * moments[i] + transformation[2 * partner + 1] * moments[partner];
    }
  }
  /// Row @p i of the inverse: the weights of that moment and of its partner.
  std::array<double, 2> inverse_row(const double *transformation, int i) const;

private:
  using Exponents = std::array<int, 3>;
  /// The moments of an entity that project on the same polynomials.
  struct Group
  {
    std::vector<Exponents> polynomials;
    /// In the entity's coordinates.
    std::vector<Coordinates> points;
    std::vector<int> axes;
  };
  struct Monomial
  {
    double factor = 0;
    Exponents exponents{};
  };

  VectorElement(meshing::CellShape shape, const ScalarElement &element);

  std::vector<Group> groups_on(int dimension) const;
  void span_polynomials();
  /// [point][polynomial]
  std::vector<std::vector<VectorJet>> polynomials_at(const std::vector<Coordinates> &points) const;
  /// [moment of the entity][function], from a table of functions at the quadrature's points.
  /// @p map leads from the cell of the moments to that of the functions.
  void take_moments(int entity, const Quadrature &quadrature,
                    const std::vector<std::vector<VectorJet>> &table, const Nesting &map,
                    std::vector<double> &matrix) const;
  /// The vertices of the part's own entity that lies in an entity of the cell, or none.
  std::vector<int> share_in(int entity, const Nesting &part) const;

  ReferenceCell cell_;
  int degree_;
  bool is_nedelec_;
  std::vector<Entity> entities_;
  std::vector<Moment> moments_;
  /// [polynomial][axis]
  std::vector<std::array<Monomial, 3>> polynomials_;
  /// [polynomial][shape function]
  std::vector<double> coefficients_;
};

/// d x / d xi_j for each j, of a cell with these @p nodes whose shape functions have these @p jets.
/// Beyond the dimension it is the identity.
std::array<Coordinates, 3> jacobian_columns(std::span<const double> nodes,
                                            const std::vector<Jet> &jets);
} // namespace stepwell::fem
