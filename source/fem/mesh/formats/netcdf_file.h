#pragma once

#include "fem/mesh/formats/formats.h"

#include <set>

namespace stepwell::meshing
{
/// A netCDF file of any version, read from memory. Each failure is an InputError.
class NetcdfFile
{
public:
  NetcdfFile(std::string bytes, const Reading &reading);
  NetcdfFile(const NetcdfFile &) = delete;
  NetcdfFile &operator=(const NetcdfFile &) = delete;
  ~NetcdfFile();

  /// 0 if there is none of that name.
  std::size_t dimension(const std::string &name) const;
  bool has(const std::string &variable) const;
  /// "" if the variable lacks it.
  std::string attribute(const std::string &variable, const char *name) const;
  std::vector<int> integer_attribute(const std::string &variable, const char *name) const;

  // The entries of a variable whose first indices are @p leading. There must be @p count of them.

  std::vector<double> reals(const std::string &variable, std::size_t count,
                            const std::vector<std::size_t> &leading = {}) const;
  std::vector<long long> integers(const std::string &variable, std::size_t count) const;
  /// The rows of a table of letters. All are empty if there is no such variable.
  std::vector<std::string> names(const std::string &variable, std::size_t count) const;

private:
  template <typename Value, typename Get>
  std::vector<Value> read(const std::string &variable, std::optional<std::size_t> count,
                          std::vector<std::size_t> start, Get get) const;

  const Reading &reading_;
  std::string bytes_;
  /// The variables that reach beyond the end.
  std::set<std::string> cut_;
  int id_ = -1;
};
} // namespace stepwell::meshing
