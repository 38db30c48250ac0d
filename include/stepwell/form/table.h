#pragma once

#include <stepwell/form/expression.h>

#include <filesystem>
#include <string>
#include <vector>

namespace stepwell
{
/// Linear interpolation in a text file of numbers, whose first column is the abscissa. A repeated
/// abscissa is a jump, at which the later value holds. Beyond the ends the end values hold.
/// @p column counts from 1, or is a name in the header.
/// @throws InputError, with the line, if the file is malformed.
Expression table(const std::filesystem::path &file, const Expression &argument, int column = 2);
Expression table(const std::filesystem::path &file, const Expression &argument,
                 const std::string &column);

/// The times in (@p start, @p end) at which a table in @p expression jumps, in order. They are
/// found for arguments that are linear in t, or in mod() of such a one.
std::vector<double> jump_times(const Expression &expression, double start, double end);

/// A warning for each table in @p expression that this process has read beyond its ends. Each table
/// gives its warning once.
std::vector<std::string> take_table_warnings(const Expression &expression);
} // namespace stepwell
