#include <stepwell/form/measurements.h>

#include "form/graph/limits.h"
#include "form/tables/table_reader.h"
#include "support/text.h"
#include "support/text_file.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace stepwell
{
using namespace form;

namespace
{
bool is_gap(std::string_view cell)
{
  constexpr auto words = std::to_array<std::string_view>(
      {"", "-", "--", "---", "nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none"});
  return std::ranges::count(words, lower_case(cell)) > 0;
}

/// What stands in brackets, if anything does.
std::string bracketed(std::string_view cell)
{
  const std::size_t open = cell.find_first_of("[(");
  return std::string(open == cell.npos ? ""
                                       : trimmed(cell.substr(
                                             open + 1, cell.find_first_of("])", open) - open - 1)));
}

/// What a line says, if it is taken for the header.
struct Header
{
  TableReader::Line line;
  std::vector<std::string> cells;
  std::map<std::size_t, std::string> wanted;
  std::optional<std::size_t> time;
  /// Of a name that stands twice.
  std::string fault;
};

/// A closer match comes first, so that "T" and "t" each find their own column.
Header header_in(const TableReader &reader, TableReader::Line line, std::vector<std::string> names)
{
  Header header = {line, reader.names_in(*line)};
  const auto find = [&](const std::string &name, int leniency)
  {
    std::optional<std::size_t> found;
    for (std::size_t i = 0; i < header.cells.size(); ++i)
      if (!header.wanted.contains(i) && i != header.time &&
          names_column(header.cells[i], name, leniency))
      {
        if (found)
          header.fault = "Several columns are named '" + name + "'. Rename all but one.";
        found = i;
      }
    return found;
  };
  for (const int leniency : {0, 1, 2})
  {
    for (std::string &name : names)
      if (const auto column = name.empty() ? std::nullopt : find(name, leniency))
        header.wanted[*column] = std::exchange(name, "");
    if (!header.time)
      header.time = find("time", 2);
    if (!header.time && leniency == 1)
      header.time = find("t", 1);
  }
  if (!header.time && !header.wanted.contains(0))
    header.time = 0;
  return header;
}

/// The line that has most of the names, and the last of those: a title may have one too.
Header find_header(const TableReader &reader, const std::vector<std::string> &names)
{
  std::optional<Header> best;
  std::vector<std::string> seen;
  for (auto line = reader.lines().begin(); line != reader.lines().end(); ++line)
  {
    const Cells cells = reader.cells_of(*line);
    if (std::ranges::all_of(cells, [](auto cell) { return is_gap(cell) || cell_value(cell); }))
      continue;
    Header header = header_in(reader, line, names);
    if (count_numbers(cells) == 0 && header.cells.size() > seen.size())
      seen = header.cells;
    // A remark among the rows, or a summary below them, may mention the names.
    const bool follows_rows =
        best && std::any_of(best->line + 1, line,
                            [&](const TableLine &row)
                            {
                              const Cells between = reader.cells_of(row);
                              return !row.is_comment && cell_value(between[0]);
                            });
    if (header.wanted.size() >= (best ? best->wanted.size() + (follows_rows ? 1 : 0) : 1))
      best = std::move(header);
    else if (follows_rows)
      break;
  }
  if (!best)
    reader.fail(0, "No column has one of the names " + join(names) + ". " +
                       (seen.empty() ? "Put a row of names above the numbers."
                                     : "The columns are " + join(seen).substr(0, 300) + "."));
  if (!best->fault.empty())
    reader.fail(best->line->number, best->fault);
  return *best;
}
} // namespace

Measurements read_measurements(const std::filesystem::path &file,
                               const std::vector<std::string> &names)
{
  TableReader reader(read_text_file(file, limits::table_bytes), file.string(),
                     FirstColumn::anything);
  const Header header = find_header(reader, names);
  Measurements data = {.file = file.string()};
  for (std::size_t i = 0; i < header.cells.size(); ++i)
    if (!header.wanted.contains(i) && i != header.time && !header.cells[i].empty())
      data.other_columns.push_back(header.cells[i]);
  if (header.time)
    data.time_unit = bracketed(header.cells[*header.time]);

  for (auto line = header.line + 1; line != reader.lines().end(); ++line)
  {
    Cells cells = reader.cells_of(*line);
    if (line->is_comment)
      continue;
    // Units may stand below the header.
    if (data.lines.empty() && count_numbers(cells) == 0)
    {
      if (const std::string_view unit =
              header.time && *header.time < cells.size() ? cells[*header.time] : "";
          data.time_unit.empty() && !is_gap(unit))
        data.time_unit = bracketed(unit).empty() ? std::string(unit) : bracketed(unit);
      continue;
    }
    while (cells.size() > header.cells.size() && cells.back().empty())
      cells.pop_back();
    const bool between_blanks = reader.delimiter() == ' ';
    if (cells.size() > header.cells.size() ||
        (between_blanks && cells.size() < header.cells.size()))
      reader.fail(line->number,
                  "This row has " + std::to_string(cells.size()) + " cells under " +
                      std::to_string(header.cells.size()) + " names." +
                      (between_blanks ? " Write NaN for a gap." : reader.advice_on_commas()));
    cells.resize(header.cells.size());
    if (std::ranges::all_of(header.wanted, [&](auto &named) { return is_gap(cells[named.first]); }))
      continue;

    data.lines.push_back(line->number);
    if (header.time)
      data.times.push_back(reader.number(cells, *header.time, line->number));
    for (const auto &[i, name] : header.wanted)
      data.columns[name].push_back(is_gap(cells[i]) ? NAN : reader.number(cells, i, line->number));
  }
  if (data.lines.empty())
    reader.fail(header.line->number, "There are no numbers below these names.");
  reader.check_decimal_marks();
  return data;
}
} // namespace stepwell
