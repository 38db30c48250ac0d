#include "fem/mesh/formats/netcdf_file.h"

#include "support/text_file.h"

#include <stepwell/error.h>

#include <netcdf.h>
#include <netcdf_mem.h>

#include <algorithm>

namespace stepwell::meshing
{
namespace
{
const std::string cut_short = " The file may be damaged or cut short: save or copy it again.";

void check(int status, const std::string &subject)
{
  if (status != NC_NOERR)
    throw InputError("Cannot read " + subject +
                     (status < 0 ? " (" + std::string(nc_strerror(status)) + ")." : ".") +
                     cut_short);
}
} // namespace

NetcdfFile::NetcdfFile(std::string bytes, const Reading &reading)
    : reading_(reading), bytes_(std::move(bytes))
{
  // The library reads a classic header in blocks, which must not pass the end. If data reach into
  // this padding they are NaN or -1, where from a disk they would be zeros.
  if (bytes_.starts_with("CDF"))
    bytes_.append(8192, '\xFF');
  check(nc_open_mem("mesh", NC_NOWRITE, bytes_.size(), bytes_.data(), &id_), "this netCDF file");
}

NetcdfFile::~NetcdfFile()
{
  nc_close(id_);
}

std::size_t NetcdfFile::dimension(const std::string &name) const
{
  int dimension = 0;
  std::size_t length = 0;
  if (nc_inq_dimid(id_, name.c_str(), &dimension) == NC_NOERR)
    check(nc_inq_dimlen(id_, dimension, &length), name);
  return length;
}

bool NetcdfFile::has(const std::string &variable) const
{
  int number = 0;
  return nc_inq_varid(id_, variable.c_str(), &number) == NC_NOERR;
}

std::string NetcdfFile::attribute(const std::string &variable, const char *name) const
{
  int number = 0;
  nc_type type = NC_NAT;
  std::size_t length = 0;
  check(nc_inq_varid(id_, variable.c_str(), &number), variable);
  if (nc_inq_att(id_, number, name, &type, &length) != NC_NOERR || type != NC_CHAR)
    return "";
  std::string text(length, '\0');
  check(nc_get_att_text(id_, number, name, text.data()), variable);
  return std::string(trimmed(text.c_str()));
}

std::vector<int> NetcdfFile::integer_attribute(const std::string &variable, const char *name) const
{
  int number = 0;
  std::size_t length = 0;
  check(nc_inq_varid(id_, variable.c_str(), &number), variable);
  check(nc_inq_attlen(id_, number, name, &length), name);
  std::vector<int> values(length);
  check(nc_get_att_int(id_, number, name, values.data()), name);
  return values;
}

template <typename Value, typename Get>
std::vector<Value> NetcdfFile::read(const std::string &variable, std::optional<std::size_t> count,
                                    std::vector<std::size_t> start, Get get) const
{
  int number = 0, rank = 0;
  check(nc_inq_varid(id_, variable.c_str(), &number), variable);
  check(nc_inq_varndims(id_, number, &rank), variable);
  std::vector<int> dimensions(rank);
  check(nc_inq_vardimid(id_, number, dimensions.data()), variable);
  std::vector<std::size_t> lengths(rank, 1);
  double size = 1;
  for (std::size_t i = start.size(); i < lengths.size(); ++i)
  {
    check(nc_inq_dimlen(id_, dimensions[i], &lengths[i]), variable);
    size *= static_cast<double>(lengths[i]);
  }
  if (start.size() >= lengths.size() || (count && size != static_cast<double>(*count)))
    throw InputError("The size of " + variable + " does not fit the mesh." + cut_short);
  reading_.require_room(size * sizeof(Value));
  start.resize(rank);
  std::vector<Value> values(static_cast<std::size_t>(size));
  check(get(id_, number, start.data(), lengths.data(), values.data()), variable);
  return values;
}

std::vector<double> NetcdfFile::reals(const std::string &variable, std::size_t count,
                                      const std::vector<std::size_t> &leading) const
{
  if (count == 0)
    return {};
  return read<double>(variable, count, leading, nc_get_vara_double);
}

std::vector<long long> NetcdfFile::integers(const std::string &variable, std::size_t count) const
{
  if (count == 0)
    return {};
  return read<long long>(variable, count, {}, nc_get_vara_longlong);
}

std::vector<std::string> NetcdfFile::names(const std::string &variable, std::size_t count) const
{
  reading_.require_room(100. * count);
  std::vector<std::string> rows(count);
  for (std::size_t i = 0; i < count && has(variable); ++i)
  {
    const std::vector<char> letters = read<char>(variable, {}, {i}, nc_get_vara_text);
    const std::string row(letters.begin(),
                          std::ranges::find_if(letters, [](unsigned char c) { return c < ' '; }));
    if (row.ends_with('\xFF'))
      throw InputError("Cannot read " + variable + "." + cut_short);
    rows[i] = trimmed(decode_text(row, ""));
  }
  return rows;
}
} // namespace stepwell::meshing
