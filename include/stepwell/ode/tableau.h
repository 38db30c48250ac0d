#pragma once

#include <optional>
#include <string>
#include <vector>

namespace stepwell
{
/// A Butcher tableau.
struct Tableau
{
  /// By rows. A row may leave off its trailing zeros.
  std::vector<std::vector<double>> a;
  std::vector<double> b;
  /// The row sums of a, which may be left off.
  std::vector<double> c;
  /// The weights of a second solution, for an error estimate, or none.
  std::vector<double> b_embedded;

  int stages() const { return static_cast<int>(b.size()); }
};

/// A Runge-Kutta method: one tableau of any kind, or an IMEX pair.
struct RungeKuttaMethod
{
  std::string name = "custom";
  /// Of an IMEX pair, the implicit half.
  Tableau tableau;
  std::optional<Tableau> explicit_tableau;
  /// The order that the coefficients must have. If 0, they get the order that they show.
  int order = 0;
};

/// The method with full rows, its nodes and its order, which the order conditions give.
/// @throws InputError if it is malformed, inconsistent, or short of the order that it claims.
RungeKuttaMethod checked(RungeKuttaMethod method);

/// A tableau or pair of the catalogue, by its name or an alias, in any letter case.
/// @throws InputError if there is none.
RungeKuttaMethod runge_kutta_method(const std::string &name);

/// A member of a parametrised family.
///
/// | family                   | parameters    | tableau                                       |
/// |--------------------------|---------------|-----------------------------------------------|
/// | DIRK_family_2_2          | c1, c2, a22   | two stages, order 2                           |
/// | DIRK_family_2_3          | lambda        | two stages, order 3                           |
/// | EXRK_family_3_3          | c2, c3        | explicit, three stages, order 3               |
/// | EXRK_family_3_3_repeated | b3            | the same, with the nodes (0, 2/3, 2/3)        |
/// | EXRK_family_3_3_return   | b3            | the same, with the nodes (0, 2/3, 0)          |
///
/// @throws InputError if there is no such family, or the parameters give no member of it.
RungeKuttaMethod runge_kutta_method(const std::string &family,
                                    const std::vector<double> &parameters);
} // namespace stepwell
