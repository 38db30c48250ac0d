#pragma once

#include <stepwell/form/expression.h>

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace stepwell
{
/// Reads expressions from text, and holds the names that they may use. A mistake throws an
/// InputError that shows the text with the place marked. A copy has the names so far, with the same
/// parameters, and takes further names on its own.
class Scope
{
public:
  Scope();
  Scope(const Scope &other);
  Scope &operator=(const Scope &other);
  ~Scope();

  /// Names a field, a test function or any other expression.
  /// @throws InputError if the name is malformed, built in or taken.
  void add(const std::string &name, const Expression &value, const Location &where = {});

  /// Names a text, which may use names that come later: it is read when first needed. A plain
  /// number becomes a Parameter.
  /// @throws InputError if the name is malformed, built in or taken.
  void define(const std::string &name, const std::string &text, const Location &where = {});

  /// Reads every definition, so that mistakes and cycles show in unused ones too.
  void check_definitions() const;

  bool contains(const std::string &name) const;
  /// In the order in which they came.
  std::vector<std::string> names() const;
  /// Empty unless @p name stands for a parameter.
  std::optional<Parameter> parameter(const std::string &name) const;
  std::vector<Parameter> parameters() const;

  /// The file of a table() is relative to that of @p where.
  Expression parse(const std::string &text, const Location &where = {}) const;
  /// Expressions between commas; none if the text is blank.
  std::vector<Expression> parse_list(const std::string &text, const Location &where = {}) const;

  /// The constant_value() of a text such as "2*pi", or of each entry of "0, L/10".
  double number(const std::string &text, const Location &where = {}) const;
  std::vector<double> numbers(const std::string &text, const Location &where = {}) const;

private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

/// The names that an expression, or a list of them, needs from a scope: each once, in order of use.
/// @throws InputError if the text is malformed.
std::vector<std::string> names_in(const std::string &text, const Location &where = {});
} // namespace stepwell
