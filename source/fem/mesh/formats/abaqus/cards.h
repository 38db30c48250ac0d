#pragma once

#include "fem/mesh/formats/formats.h"

#include <deque>

// The syntax of an Abaqus file: keyword lines, each followed by lines of data.
namespace stepwell::meshing
{
class AbaqusCard
{
public:
  /// Reads the keyword's line.
  explicit AbaqusCard(Scanner &file);

  /// In lower case and without spaces, as in "*endpart". So are the names of the parameters.
  const std::string &keyword() const { return keyword_; }
  bool has(const std::string &name) const { return parameters_.contains(name); }
  /// @p fallback stands for a value that is missing or empty.
  std::string parameter(const std::string &name, const std::string &fallback = "") const;

  /// Its data go on at that place, up to the next keyword.
  void add_data(const Scanner &file) { later_.push_back(file); }
  /// Skips comments and empty lines, and says whether a line of data follows.
  bool has_data();

  // The fields of the next line of data. An empty one keeps its place, unless none follows it.

  /// Without their quotes, within which a comma is a letter.
  std::vector<std::string> names();
  /// Spaces part them too. They are valid until the next call.
  const std::vector<std::string_view> &numbers();
  /// The first @p n, with zeros for those that are missing.
  std::vector<double> reals(std::size_t n);

  // An empty field is zero.
  std::int64_t integer(std::string_view field) const;
  double real(std::string_view field) const;

  /// The line that was read last.
  const Scanner &place() const { return file_; }
  [[noreturn]] void fail(const std::string &message) const { file_.fail(message); }

private:
  void require_closed_quotes(std::string_view line) const;

  Scanner file_;
  std::vector<Scanner> later_;
  std::size_t n_begun_ = 0;
  std::string keyword_;
  std::string keyword_line_;
  std::map<std::string, std::string> parameters_;
  std::vector<std::string_view> numbers_;
};

/// The cards of a file, with those of its includes in their places.
class AbaqusDeck
{
public:
  AbaqusDeck(Scanner &file, Reading &reading);

  std::vector<AbaqusCard> cards;

private:
  void read(Scanner &file);
  void include(const AbaqusCard &card);

  Reading &reading_;
  /// The files that are being read, the outermost first.
  std::vector<std::filesystem::path> open_;
  std::deque<std::string> texts_;
  bool in_steps_ = false;
};
} // namespace stepwell::meshing
