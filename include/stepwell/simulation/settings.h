#pragma once

#include <stepwell/algebra/world.h>
#include <stepwell/form/scope.h>

#include <filesystem>
#include <limits>
#include <memory>
#include <string>
#include <vector>

namespace stepwell
{
/// A key that a .prm file may set.
struct Key
{
  enum class Type
  {
    /// Each number may be written as a constant expression, which may use the definitions.
    number,
    integer,
    numbers,
    boolean,
    choice,
    /// Between commas. One that holds a comma stands in double quotes.
    names,
    expression,
    /// Relative to the file that names it.
    path,
    text
  };

  struct Range
  {
    double lowest = -std::numeric_limits<double>::infinity();
    double highest = std::numeric_limits<double>::infinity();
    bool excludes_lowest = false;
  };

  /// Its sections and its name, as in "Time/end". The word NAME stands for one that the user makes
  /// up, as in "Field NAME/degree" or "Monitors/NAME".
  std::string path;
  Type type = Type::number;
  /// As a file would write it; "" if there is none.
  std::string default_value;
  std::string meaning;
  Range range;
  std::vector<std::string> choices;
};

/// The contents of a .prm file, with the line that each value came from. It knows Stepwell's keys,
/// and a program may add its own. Every mistake is an InputError with its place.
///
///     Settings settings;
///     settings.declare({"Fit/iterations", Key::Type::integer, "10", "Gauss-Newton steps."});
///     settings.read("fit.prm");
///     const int iterations = settings.integer("Fit/iterations");
class Settings
{
public:
  /// A key and its value, in a section where the user makes up the names.
  struct Entry
  {
    std::string name;
    std::string value;
    Location where;
  };

  Settings();
  Settings(const Settings &other);
  Settings &operator=(const Settings &other);
  ~Settings();

  /// Before a file that sets the key is read.
  void declare(const Key &key);
  const std::vector<Key> &keys() const;

  /// Adds the values of a file to those so far. Collective.
  void read(const std::filesystem::path &file, MPI_Comm communicator = world());
  /// The same for text that stands for the contents of @p file.
  void read_text(const std::string &text, const std::filesystem::path &file = "input.prm");
  /// Takes "Section/key=value". With nothing after the "=", the key is no longer set.
  void set(const std::string &assignment, const Location &where = {});

  /// Reads every value that is set, so that mistakes show before any work is done.
  void check() const;
  /// What is allowed but probably not meant, such as a key that one file sets twice.
  std::vector<std::string> warnings() const;

  /// The first file that was read.
  const std::filesystem::path &file() const;
  /// Whether the key has a value other than by default.
  bool is_set(const std::string &path) const;
  /// Where a key is set; else where its section starts; else the file.
  Location location(const std::string &path) const;

  // Each of these gives the key's value or else its default. With neither, the lists are empty and
  // the others throw an InputError that asks for the key.

  double number(const std::string &path) const;
  int integer(const std::string &path) const;
  std::vector<double> numbers(const std::string &path) const;
  bool boolean(const std::string &path) const;
  std::vector<std::string> names(const std::string &path) const;
  std::filesystem::path path(const std::string &path) const;
  /// A choice comes in the spelling of its declaration.
  std::string text(const std::string &path) const;

  /// What is set in a section such as "Monitors", in order.
  std::vector<Entry> entries(const std::string &section) const;
  /// The names that stand for NAME in a section such as "Field NAME", in order.
  std::vector<std::string> sections(const std::string &pattern) const;

  /// The fields, test functions and definitions. Each call makes new parameters.
  Scope scope() const;

  /// A .prm file with the same meaning in any directory.
  std::string to_text() const;

private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};
} // namespace stepwell
