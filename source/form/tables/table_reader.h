#pragma once

#include "form/tables/table_cells.h"
#include "form/tables/table_request.h"

#include <functional>
#include <span>

namespace stepwell::form
{
/// Whether a header's cell is @p name: as written, at @p leniency 0; without the unit of
/// "load [N]", at 1; and in any letter case too, at 2.
bool names_column(std::string_view cell, std::string_view name, int leniency);

/// Finds the rows of numbers in a file, and the names above them. Its errors have the line.
class TableReader
{
public:
  using Line = std::vector<TableLine>::const_iterator;

  /// @p text is decoded, and @p file names it in messages.
  TableReader(std::string_view text, std::string file, FirstColumn first_column);
  TableReader(const TableReader &) = delete;
  TableReader &operator=(const TableReader &) = delete;

  /// Passes on the numbers of each row in the @p wanted columns: the abscissae, and then the
  /// values.
  void read_rows(const std::vector<TableColumn> &wanted,
                 const std::function<void(std::span<const double>, int line)> &take);

  const std::vector<TableLine> &lines() const { return lines_; }
  char delimiter() const { return delimiter_; }
  Cells cells_of(const TableLine &line) const;
  /// The cells of a header. Between blanks, a unit in brackets stays with its name.
  std::vector<std::string> names_in(const TableLine &line) const;

  double number(const Cells &cells, std::size_t column, int line);
  /// Of all the cells that number() has read.
  void check_decimal_marks() const;
  /// Refuses one that falls, or stands for the third time. @p home says where they stand.
  void append_abscissa(std::vector<double> &abscissae, double next, std::string_view home,
                       int line) const;

  std::string advice_on_commas() const;
  [[noreturn]] void fail(int line, const std::string &message) const;

private:
  using Headers = std::vector<std::vector<std::string>>;

  Line first_row(const std::vector<std::size_t> &columns) const;
  std::vector<std::size_t> numbered_in_last_row() const;
  Headers headers_before(Line first) const;
  std::size_t column_index(const TableColumn &wanted, const Headers &headers) const;
  bool may_be_shifted(const Cells &cells, const Cells &model) const;

  std::string text_;
  std::string file_;
  FirstColumn first_column_;
  std::vector<TableLine> lines_;
  char delimiter_;
  /// The first lines with each decimal mark, or 0.
  int comma_line_ = 0;
  int point_line_ = 0;
  bool commas_could_group_ = true;
};
} // namespace stepwell::form
