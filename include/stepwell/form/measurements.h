#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace stepwell
{
/// A table of measured values. Its rows may come in any order, and may share a time.
struct Measurements
{
  /// Of each row. A steady problem needs none.
  std::vector<double> times;
  /// By name, with a value for each row. NaN is a gap.
  std::map<std::string, std::vector<double>> columns;

  /// For messages: the file, the line of each row, and the names of the columns that were not read.
  std::string file;
  std::vector<int> lines;
  std::vector<std::string> other_columns;
  /// As the file gives it, such as "min", or empty. The times are not converted.
  std::string time_unit;
};

/// Reads those columns of a file that have one of the @p names, as table() would. A cell that is
/// empty, or holds NaN, NA, #N/A or a dash, is a gap. The times stand under "time" or "t", or else
/// in the first column.
/// @throws InputError, with the line, if the file is malformed or has none of the names.
Measurements read_measurements(const std::filesystem::path &file,
                               const std::vector<std::string> &names);
} // namespace stepwell
