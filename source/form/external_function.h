#pragma once

#include <memory>
#include <span>
#include <string>

namespace stepwell::form
{
/// A scalar function that the graph cannot look into: a table, or a C++ callable.
class ExternalFunction
{
public:
  virtual ~ExternalFunction() = default;

  virtual double value(std::span<const double> arguments) const = 0;
  /// The same object on every call; null if the derivative is zero.
  virtual std::shared_ptr<const ExternalFunction> derivative(int argument) const = 0;
  /// Whether it is known to be discontinuous.
  virtual bool jumps() const = 0;
  /// Whether its arguments are the entries of one tensor.
  virtual bool takes_entries() const { return false; }

  /// The text before and after the arguments.
  virtual std::string opening() const = 0;
  virtual std::string closing() const { return ")"; }
};
} // namespace stepwell::form
