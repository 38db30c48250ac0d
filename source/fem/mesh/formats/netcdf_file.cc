#include "fem/mesh/formats/netcdf_file.h"

#include "support/text_file.h"

#include <stepwell/error.h>

#include <netcdf.h>
#include <netcdf_mem.h>

#include <algorithm>
#include <cmath>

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

/// The library trusts the header of a classic file: it makes room for any count there, and reads
/// zeros for data beyond the end. So the header is checked first.
class ClassicHeader
{
public:
  explicit ClassicHeader(std::string_view bytes) : file_(bytes, ""), size_(bytes.size())
  {
    file_.set_binary(/*big_endian=*/true);
    version_ = file_.take(4).back();
    n_records_ = number();
    for (std::uint64_t n = list(); n > 0; --n)
    {
      name();
      dimensions_.push_back(number());
    }
    skip_attributes();
    for (std::uint64_t n = list(); n > 0; --n)
      read_variable();
  }

  /// Those that reach beyond the end of the file.
  std::set<std::string> cut_variables() const
  {
    double record = 0;
    for (const Variable &variable : variables_)
      record += variable.by_records ? 4 * std::ceil(variable.size / 4) : 0;
    std::set<std::string> names;
    for (const Variable &variable : variables_)
      if (variable.begin + variable.size + (variable.by_records ? (n_records_ - 1) * record : 0) >
          size_)
        names.insert(variable.name);
    return names;
  }

private:
  struct Variable
  {
    std::string name;
    double size = 1, begin = 0;
    bool by_records = false;
  };

  void require(bool condition) const
  {
    if (!condition)
      file_.fail("The header of this netCDF file is damaged. Save or copy it again.");
  }

  std::uint64_t number()
  {
    return version_ == 5 ? file_.count_value({8}) : file_.whole_value({4}) & UINT32_MAX;
  }

  std::uint64_t list()
  {
    file_.take(4);
    return number();
  }

  std::string_view padded(std::uint64_t n, int width)
  {
    require(n <= size_);
    return file_.take((n * width + 3) / 4 * 4).substr(0, n * width);
  }

  std::string name()
  {
    const std::string_view text = padded(number(), 1);
    require(!text.empty() && text.size() <= NC_MAX_NAME && text.find('\0') == text.npos);
    return std::string(text);
  }

  int width_of_type()
  {
    constexpr int widths[] = {1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8};
    const std::int64_t type = file_.whole_value({4});
    require(type >= 1 && type <= (version_ == 5 ? 11 : 6));
    return widths[type - 1];
  }

  void skip_attributes()
  {
    for (std::uint64_t n = list(); n > 0; --n)
    {
      name();
      const int width = width_of_type();
      padded(number(), width);
    }
  }

  void read_variable()
  {
    Variable &variable = variables_.emplace_back(Variable{name()});
    const std::uint64_t rank = number();
    require(rank <= NC_MAX_VAR_DIMS);
    for (std::uint64_t i = 0; i < rank; ++i)
    {
      const std::uint64_t dimension = number();
      require(dimension < dimensions_.size());
      variable.by_records = variable.by_records || dimensions_[dimension] == 0;
      variable.size *= std::max<double>(dimensions_[dimension], 1);
    }
    skip_attributes();
    variable.size *= width_of_type();
    number();
    variable.begin = file_.count_value({version_ == 1 ? 4 : 8});
    require(variable.size < 1e15);
  }

  Scanner file_;
  std::size_t size_;
  char version_ = 0;
  double n_records_ = 0;
  std::vector<std::uint64_t> dimensions_;
  std::vector<Variable> variables_;
};
} // namespace

NetcdfFile::NetcdfFile(std::string bytes, const Reading &reading)
    : reading_(reading), bytes_(std::move(bytes))
{
  if (bytes_.starts_with("CDF"))
  {
    cut_ = ClassicHeader(bytes_).cut_variables();
    // The library reads the header in blocks, which must not pass the end.
    bytes_.append(8192, '\0');
  }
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
  if (cut_.contains(variable))
    throw InputError("The file ends before " + variable + " does." + cut_short);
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
    rows[i] = trimmed(decode_text(row, ""));
  }
  return rows;
}
} // namespace stepwell::meshing
