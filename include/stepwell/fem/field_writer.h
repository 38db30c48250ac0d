#pragma once

#include <stepwell/fem/space.h>
#include <stepwell/ode/operator.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

namespace stepwell
{
/// Writes the fields of a space, and quantities derived from them, as VTU files.
class FieldWriter
{
public:
  /// A scalar, vector or matrix that may hold fields and their first space derivatives.
  struct Derived
  {
    std::string name;
    Expression value;
  };

  /// The derivative of the state by a parameter. Each field's is named "d(FIELD)/d(PARAMETER)".
  struct Sensitivity
  {
    std::string parameter;
    const Vector *vector;
  };

  /// @throws InputError if a derived quantity is malformed.
  explicit FieldWriter(const Space &space, const std::vector<Derived> &derived = {});

  /// The highest time derivative of the state that write() reads.
  int order() const;

  /// Writes @p stem.vtu, or on several ranks @p stem.pvtu and its pieces, and returns that path.
  /// The values are in single precision unless @p in_full_precision. Collective.
  /// @throws RunError if a file cannot be written whole.
  std::filesystem::path write(const std::filesystem::path &stem, double t, const Derivatives &u,
                              const std::vector<Sensitivity> &sensitivities = {},
                              bool in_full_precision = false) const;

private:
  class Implementation;
  std::shared_ptr<Implementation> implementation_;
};
} // namespace stepwell
