#pragma once

#include <stepwell/form/expression.h>

#include <concepts>
#include <string>
#include <vector>

namespace stepwell
{
/// dx or ds. Alone it covers all cells or the whole boundary; `ds("inlet", "wall")` covers the
/// named parts.
class Measure : public Expression
{
public:
  enum class Over
  {
    cells,
    boundary
  };
  explicit Measure(Over over);

  Expression operator()(const std::vector<std::string> &names) const;
  template <std::convertible_to<std::string>... Names>
  Expression operator()(const Names &...names) const
  {
    return (*this)(std::vector<std::string>{std::string(names)...});
  }
};

namespace form
{
/// For the library's own use: the symbol that has this name in text.
Expression built_in_symbol(const std::string &name);
} // namespace form

/// The short names of the form language, for `using namespace stepwell::symbols`.
namespace symbols
{
inline const Expression x = form::built_in_symbol("x");
inline const Expression y = form::built_in_symbol("y");
inline const Expression z = form::built_in_symbol("z");
inline const Expression t = form::built_in_symbol("t");
inline const Expression pi = form::built_in_symbol("pi");
/// The outward unit normal, under ds.
inline const Expression normal = form::built_in_symbol("normal");
/// The diameter of the cell.
inline const Expression cell_size = form::built_in_symbol("cell_size");
/// The unit matrix of the mesh's dimension.
inline const Expression identity = form::built_in_symbol("identity");
/// `free` in text: an entry of a list of Dirichlet values that leaves its component alone.
inline const Expression unconstrained = form::built_in_symbol("free");

inline const Measure dx(Measure::Over::cells);
inline const Measure ds(Measure::Over::boundary);
} // namespace symbols
} // namespace stepwell
