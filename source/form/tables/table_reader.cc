#include "form/tables/table_reader.h"

#include <stepwell/error.h>

#include "form/expression/number.h"
#include "support/text.h"
#include "support/text_file.h"

#include <algorithm>
#include <array>

namespace stepwell::form
{
namespace
{
std::string in_quotes(std::string_view cell)
{
  return "'" + std::string(cell.substr(0, 40)) + (cell.size() > 40 ? "...'" : "'");
}

/// Whether a cell such as 1,250 could be a whole number with a thousands separator.
bool could_be_grouped(std::string_view cell)
{
  if (cell.starts_with('-') || cell.starts_with('+'))
    cell.remove_prefix(1);
  const std::size_t comma = cell.find(',');
  return comma <= 3 && cell.size() == comma + 4 && cell[0] != '0' &&
         std::all_of(cell.begin() + comma + 1, cell.end(), is_digit);
}

std::vector<std::size_t> columns_of_numbers(const Cells &cells)
{
  std::vector<std::size_t> columns;
  for (std::size_t i = 0; i < cells.size(); ++i)
    if (cell_value(cells[i]))
      columns.push_back(i);
  return columns;
}

bool names_a_summary(std::string_view cell)
{
  constexpr auto words = std::to_array<std::string_view>(
      {"total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average"});
  return std::ranges::count(words, lower_case(trimmed(cell.substr(0, cell.find(':'))))) > 0;
}

/// Judged by the cell of the abscissa, which may be faulty.
bool looks_like_data(const Cells &cells, std::size_t abscissa, char delimiter)
{
  if (abscissa >= cells.size())
    return false;
  const std::string_view cell = cells[abscissa];
  const std::size_t numbers = count_numbers(cells);
  // Between blanks, "2024 load test" is a title.
  if (cell_value(cell))
    return delimiter != ' ' || cells.size() < 3 || cell_value(cells[1]) ||
           2 * numbers > cells.size();

  constexpr auto non_numbers = std::to_array<std::string_view>(
      {"", "-", "nan", "na", "n/a", "null", "inf", "-inf", "infinity", "-infinity"});
  return numbers > 0 && (number_length(cell) > 0 || cell.starts_with('#') ||
                         std::count(non_numbers.begin(), non_numbers.end(), lower_case(cell)) > 0);
}
} // namespace

bool names_column(std::string_view cell, std::string_view name, int leniency)
{
  if (leniency == 0)
    return cell == name;
  // The name may have brackets of its own, as force[0] does.
  const std::size_t own = name.ends_with(']') ? name.size() : 0;
  const std::string_view bare = trimmed(cell.substr(0, cell.find_first_of("[(", own)));
  return leniency == 1 ? bare == name : lower_case(bare) == lower_case(name);
}

TableReader::TableReader(std::string_view text, std::string file, FirstColumn first_column)
    : text_(plain_punctuation(text)), file_(std::move(file)), first_column_(first_column),
      lines_(table_lines(text_, file_)), delimiter_(detect_delimiter(lines_, first_column))
{
}

void TableReader::read_rows(const std::vector<TableColumn> &wanted,
                            const std::function<void(std::span<const double>, int)> &take)
{
  // Names can be looked up only once the rows are found, so other columns stand in at first.
  const bool starts_with_abscissa = first_column_ == FirstColumn::abscissa;
  auto first =
      first_row(starts_with_abscissa ? std::vector<std::size_t>{0} : numbered_in_last_row());
  if (first == lines_.end())
    fail(0, "This table has no rows of numbers. It needs " +
                std::string(wanted.size() > 2 ? "three" : "two") +
                " columns, with commas, semicolons, tabs or spaces between them." +
                (starts_with_abscissa ? " If the first holds text, choose the abscissa too." : ""));
  const Headers headers = headers_before(first);
  std::vector<std::size_t> columns;
  for (const TableColumn &column : wanted)
  {
    columns.push_back(column_index(column, headers));
    if (std::ranges::count(columns, columns.back()) > 1)
      throw InputError("Column " + std::to_string(columns.back() + 1) + " of '" + file_ +
                       "' is an abscissa already. Choose different columns for the values and for "
                       "each abscissa.");
  }
  if (const auto better = starts_with_abscissa ? first : first_row(columns); better != lines_.end())
    first = better;

  const Cells model = cells_of(*first);
  Cells cells;
  std::vector<double> row(columns.size());
  int last_line = 0;
  for (auto line = first; line != lines_.end(); ++line)
  {
    if (line->is_comment)
      continue;
    split_cells(line->text, delimiter_, cells);
    for (std::size_t i = 0; i < columns.size(); ++i)
      row[i] = number(cells, columns[i], line->number);
    take(row, line->number);
    last_line = line->number;
    if (may_be_shifted(cells, model))
      fail(line->number, "This row has " + std::to_string(cells.size()) + " cells, but line " +
                             std::to_string(first->number) + " has " +
                             std::to_string(model.size()) + "." + advice_on_commas());
  }
  if (!starts_with_abscissa && std::ranges::any_of(cells, names_a_summary) &&
      std::ranges::none_of(model, names_a_summary))
    fail(last_line, "This row is labelled as a sum or a mean of the others. Start the line with # "
                    "to skip it, or change the label if it holds data.");
  if (last_line == first->number)
    fail(first->number, "A table needs at least two rows.");
  check_decimal_marks();
}

Cells TableReader::cells_of(const TableLine &line) const
{
  Cells cells;
  split_cells(line.text, delimiter_, cells);
  return cells;
}

std::vector<std::string> TableReader::names_in(const TableLine &line) const
{
  std::vector<std::string> names;
  for (const std::string_view cell : cells_of(line))
    if (delimiter_ == ' ' && !names.empty() && (cell.starts_with('[') || cell.starts_with('(')))
      names.back().append(" ").append(cell);
    else
      names.emplace_back(cell);
  return names;
}

/// A faulty first row must not pass for a title. The first of the @p columns is an abscissa.
TableReader::Line TableReader::first_row(const std::vector<std::size_t> &columns) const
{
  auto top = lines_.begin(), complete = lines_.end();
  if (first_column_ == FirstColumn::anything)
  {
    // A title such as "Rate,100" may have a number in the abscissa's column. It stands above the
    // last line of text before the first complete row.
    const auto is_complete = [&](const TableLine &line)
    {
      const std::vector<std::size_t> numbered = columns_of_numbers(cells_of(line));
      return !line.is_comment &&
             std::ranges::all_of(columns, [&](std::size_t column)
                                 { return std::ranges::count(numbered, column) > 0; });
    };
    complete = std::ranges::find_if(lines_, is_complete);
    if (complete == lines_.end())
      return complete;
    for (auto line = lines_.begin(); line != complete; ++line)
      if (!line->is_comment && count_numbers(cells_of(*line)) == 0)
        top = line;
  }

  const auto is_data = [&](const TableLine &line)
  { return !line.is_comment && looks_like_data(cells_of(line), columns[0], delimiter_); };
  const auto first = std::find_if(top, complete, is_data);
  if (first == lines_.end())
    return first;

  // Below a header, a row with as many numbers as the data, but for one, is no header.
  const Cells model = cells_of(*first);
  auto start = first;
  for (auto line = std::make_reverse_iterator(first); line != lines_.rend(); ++line)
  {
    const Cells cells = cells_of(*line);
    const std::size_t numbers = count_numbers(cells);
    if (cells.size() != model.size())
      break;
    if (numbers == 0)
      return start;
    if (!line->is_comment && numbers + 1 == count_numbers(model))
      start = std::prev(line.base());
  }
  return first;
}

/// The columns with numbers in the last row that has two.
std::vector<std::size_t> TableReader::numbered_in_last_row() const
{
  for (auto line = lines_.rbegin(); line != lines_.rend(); ++line)
    if (auto columns = columns_of_numbers(cells_of(*line)); !line->is_comment && columns.size() > 1)
      return columns;
  return {0, 1};
}

/// The rows of names above the data, the nearest first.
TableReader::Headers TableReader::headers_before(Line first) const
{
  const Cells model = cells_of(*first);
  // Where the first column need not hold numbers, a short header may have left it out.
  const std::size_t fewest =
      first_column_ == FirstColumn::abscissa ? 2 : numbered_in_last_row().back() + 1;
  Headers headers;
  std::size_t widest = 0;
  for (auto line = std::make_reverse_iterator(first); line != lines_.rend(); ++line)
  {
    std::vector<std::string> names = names_in(*line);
    if (names.size() < 2 || (delimiter_ == ' ' && names.size() != model.size()))
      continue;
    widest = std::max(widest, names.size());
    if (names.size() >= fewest)
      headers.push_back(std::move(names));
  }

  const std::size_t numbers = count_numbers(model);
  if (delimiter_ == ',' && widest > 0 && numbers > widest &&
      first->text.find('.') == std::string_view::npos)
    fail(first->number, "This row has " + std::to_string(numbers) + " numbers under " +
                            std::to_string(widest) + " names." + advice_on_commas());
  return headers;
}

std::size_t TableReader::column_index(const TableColumn &wanted, const Headers &headers) const
{
  if (const int *position = std::get_if<int>(&wanted))
  {
    if (*position < 1)
      throw InputError("Columns count from 1, so there is no column " + std::to_string(*position) +
                       ".");
    return *position - 1;
  }

  const std::string name = plain_punctuation(std::get<std::string>(wanted));
  const int skipped = first_column_ == FirstColumn::abscissa ? 1 : 0;
  for (const int leniency : {0, 1, 2})
    for (const std::vector<std::string> &header : headers)
    {
      const auto matches = [&](const std::string &cell)
      { return names_column(cell, name, leniency); };
      const auto count = std::count_if(header.begin() + skipped, header.end(), matches);
      if (count > 1)
        throw InputError("'" + file_ + "' has several columns named " + in_quotes(name) +
                         ". Choose one by its number.");
      if (count == 1)
        return std::find_if(header.begin() + skipped, header.end(), matches) - header.begin();
    }

  std::vector<std::string> names;
  for (auto header = headers.rbegin(); header != headers.rend(); ++header)
    std::copy_if(header->begin() + skipped, header->end(), std::back_inserter(names),
                 [&](const std::string &cell)
                 { return !cell.empty() && cell.size() < 100 && names.size() < 50; });
  throw InputError("'" + file_ + "' has no column " + in_quotes(name) +
                   (skipped > 0 ? " of values. " : ". ") +
                   (names.empty() ? "It has no header that fits its rows: choose by number."
                                  : advice(name, names)));
}

/// A lost cell between blanks, a decimal comma between commas, or a delimiter within a label shifts
/// the columns.
bool TableReader::may_be_shifted(const Cells &cells, const Cells &model) const
{
  if ((delimiter_ != ' ' && delimiter_ != ',') || cells.size() == model.size())
    return false;
  return first_column_ == FirstColumn::abscissa
             ? count_numbers(cells) != count_numbers(model)
             : columns_of_numbers(cells) != columns_of_numbers(model);
}

double TableReader::number(const Cells &cells, std::size_t column, int line)
{
  const auto name = [&] { return "Column " + std::to_string(column + 1); };
  if (column >= cells.size())
    fail(line, name() + " is missing: this row has only " + std::to_string(cells.size()) + ".");
  const std::string_view cell = cells[column];
  if (cell.empty())
    fail(line, name() + " is empty. Fill the cell, or remove the row.");
  const std::optional<double> value = cell_value(cell);
  if (!value)
    fail(line, name() + " holds " + in_quotes(cell) + ", which is not a finite number. Write it " +
                   "without units or thousands separators, or start the line with # to skip it.");

  if (cell.find(',') != std::string_view::npos)
  {
    comma_line_ = comma_line_ == 0 ? line : comma_line_;
    commas_could_group_ = commas_could_group_ && could_be_grouped(cell);
  }
  else if (point_line_ == 0 && cell.find('.') != std::string_view::npos)
    point_line_ = line;
  return *value;
}

void TableReader::check_decimal_marks() const
{
  if (comma_line_ > 0 && point_line_ > 0)
    fail(comma_line_, "This row has a comma in a number, and line " + std::to_string(point_line_) +
                          " has a point. Use one decimal mark, and no thousands separators.");
  if (comma_line_ > 0 && commas_could_group_ && delimiter_ != ';')
    fail(comma_line_, "The comma in this row's number could be a decimal comma or a thousands "
                      "separator. Write decimal points and no separators.");
}

void TableReader::append_abscissa(std::vector<double> &abscissae, double next,
                                  std::string_view home, int line) const
{
  if (!abscissae.empty() && next < abscissae.back())
    fail(line, "The " + std::string(home.ends_with("row") ? "columns" : "rows") +
                   " are not sorted: " + exact_text(next) + " follows " +
                   exact_text(abscissae.back()) + ". The numbers in " + std::string(home) +
                   " must not fall.");
  if (abscissae.size() > 1 && next == abscissae[abscissae.size() - 2])
    fail(line, exact_text(next) + " stands in " + std::string(home) +
                   " for the third time. A jump takes it twice: for the values before and after.");
  abscissae.push_back(next);
}

std::string TableReader::advice_on_commas() const
{
  return delimiter_ == ',' ? " With decimal commas, put semicolons between the cells." : "";
}

void TableReader::fail(int line, const std::string &message) const
{
  throw InputError(message, {file_, line});
}
} // namespace stepwell::form
