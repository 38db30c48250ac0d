#include "fem/mesh/formats/vtk_xml_file.h"

#include "support/text.h"

#include <stepwell/error.h>

#include <lz4.h>
#include <lzma.h>
#include <zlib.h>

#include <algorithm>

namespace stepwell::meshing
{
namespace
{
const std::map<std::string, NumberType> number_types{
    {"Int8", {1, 'i'}},  {"UInt8", {1, 'u'}},   {"Int16", {2, 'i'}},  {"UInt16", {2, 'u'}},
    {"Int32", {4, 'i'}}, {"UInt32", {4, 'u'}},  {"Int64", {8, 'i'}},  {"UInt64", {8, 'u'}},
    {"Bit", {1, 'u'}},   {"Float32", {4, 'f'}}, {"Float64", {8, 'f'}}};

[[noreturn]] void fail_at_end()
{
  throw InputError("It ends too early. The file may have been cut short: save or copy it again.");
}

/// The bytes of an array, raw or in base64. Some writers pad the header's digits, and others run
/// on.
class ByteStream
{
public:
  ByteStream(std::string_view text, bool is_raw) : text_(text), is_raw_(is_raw) {}

  /// They are valid until the next call.
  std::string_view take(std::size_t n)
  {
    if (n > text_.size())
      fail_at_end();
    if (is_raw_)
    {
      text_.remove_prefix(n);
      return {text_.data() - n, n};
    }
    static const auto values = []
    {
      const std::string_view digits =
          "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
      std::array<int, 256> table{};
      table.fill(-1);
      for (int i = 0; i < 64; ++i)
        table[digits[i]] = i;
      return table;
    }();
    bytes_.clear();
    bytes_.reserve(n);
    for (; bytes_.size() < n; text_.remove_prefix(1))
      if (text_.empty() || text_[0] == '<')
        fail_at_end();
      else if (const int value = values[static_cast<unsigned char>(text_[0])]; value >= 0)
      {
        bits_ = bits_ << 6 | value;
        if ((n_bits_ += 6) >= 8)
          bytes_ += static_cast<char>(bits_ >> (n_bits_ -= 8));
      }
      else if (text_[0] == '=')
        n_bits_ = 0;
      else if (static_cast<unsigned char>(text_[0]) > ' ')
        throw InputError("It holds " + excerpt(text_.substr(0, 1)) + ", which is not base64.");
    return bytes_;
  }

private:
  std::string_view text_;
  bool is_raw_;
  std::string bytes_;
  unsigned bits_ = 0;
  int n_bits_ = 0;
};

/// Whether the block unpacks to exactly the size of @p out.
bool unpack(const std::string &compressor, std::string_view block, std::span<char> out)
{
  const auto *const source = reinterpret_cast<const unsigned char *>(block.data());
  auto *const target = reinterpret_cast<unsigned char *>(out.data());
  if (compressor == "vtkZLibDataCompressor")
  {
    uLongf size = out.size();
    return uncompress(target, &size, source, block.size()) == Z_OK && size == out.size();
  }
  if (compressor == "vtkLZ4DataCompressor")
    return std::max(block.size(), out.size()) <= INT32_MAX &&
           LZ4_decompress_safe(block.data(), out.data(), block.size(), out.size()) ==
               std::ssize(out);
  if (compressor != "vtkLZMADataCompressor")
    throw InputError("Its compressor " + excerpt(compressor) + " is none of zlib, LZ4 and LZMA.");
  std::uint64_t most_memory = 1 << 28;
  std::size_t read = 0, written = 0;
  return lzma_stream_buffer_decode(&most_memory, 0, nullptr, source, &read, block.size(), target,
                                   &written, out.size()) == LZMA_OK &&
         written == out.size();
}
} // namespace

VtkXmlFile::VtkXmlFile(std::string bytes, const Reading &reading)
    : reading_(reading), bytes_(std::move(bytes))
{
  // Raw appended data are not XML, so the parser gets only what comes before them.
  pugi::xml_parse_result result;
  if (const std::size_t mark = bytes_.find('_', bytes_.find('>', bytes_.find("<AppendedData")));
      mark != bytes_.npos)
  {
    appended_ = std::string_view(bytes_).substr(mark + 1);
    const std::string head = bytes_.substr(0, mark) + "</AppendedData></VTKFile>";
    result =
        document_.load_buffer(head.data(), head.size(), pugi::parse_default, pugi::encoding_utf8);
  }
  else
    result = document_.load_buffer_inplace(bytes_.data(), bytes_.size(), pugi::parse_default,
                                           pugi::encoding_utf8);
  if (!result)
    throw InputError("The XML is malformed at byte " + std::to_string(result.offset) + ": " +
                     lower_case(result.description()) +
                     ". The file may have been cut short: save or copy it again.");
  root_ = document_.child("VTKFile");
  data_set_ = root_.child(root_.attribute("type").value());
  if (data_set_.type() != pugi::node_element)
    throw InputError("The file has no data set of the type that its VTKFile element states.");
}

bool VtkXmlFile::holds_numbers(pugi::xml_node array)
{
  return number_types.contains(array.attribute("type").value());
}

std::vector<double> VtkXmlFile::numbers(pugi::xml_node array, std::size_t count,
                                        const std::string &role) const
{
  if (count == 0)
    return {};
  if (!array)
    throw InputError("The array " + excerpt(role) + " is missing.");
  try
  {
    return decode(array, count);
  }
  catch (const InputError &error)
  {
    throw InputError("Cannot read the array " + excerpt(role) + ". " + error.what());
  }
}

std::vector<double> VtkXmlFile::decode(pugi::xml_node array, std::size_t count) const
{
  const std::string format = lower_case(array.attribute("format").as_string("ascii"));
  if (format == "ascii")
  {
    Scanner text(array.child_value(), "");
    return text_numbers(text, count);
  }
  const std::string type_name = array.attribute("type").value();
  if (!holds_numbers(array))
    throw InputError("Its type " + excerpt(type_name) + " is no type of number.");
  const NumberType type = number_types.at(type_name);
  const std::size_t size = type_name == "Bit" ? (count + 7) / 8 : count * type.bytes;
  reading_.require_room(8. * count + size);

  const auto is = [](pugi::xml_node node, const char *name, std::string_view value)
  { return node.attribute(name).value() == value; };
  const std::size_t offset = array.attribute("offset").as_ullong();
  ByteStream stream = format == "appended"
                          ? ByteStream(appended_.substr(std::min(offset, appended_.size())),
                                       is(root_.child("AppendedData"), "encoding", "raw"))
                          : ByteStream(array.child_value(), false);
  const bool big_endian = is(root_, "byte_order", "BigEndian");
  const NumberType word{is(root_, "header_type", "UInt64") ? 8 : 4, 'u'};
  const auto header = [&](std::size_t n)
  { return binary_numbers(stream.take(n * word.bytes), word, big_endian); };
  const auto convert = [&](std::string_view bytes)
  {
    return type_name == "Bit" ? unpacked_bits(bytes, count)
                              : binary_numbers(bytes, type, big_endian);
  };

  const std::string compressor = root_.attribute("compressor").value();
  if (compressor.empty())
  {
    if (header(1)[0] < size)
      fail_at_end();
    return convert(stream.take(size));
  }

  // The number of blocks, their size, that of the last if it differs, and their packed sizes.
  const std::vector<double> sizes = header(3), packed = header(to_count(sizes[0]));
  std::string bytes;
  for (std::size_t block = 0; block < packed.size() && bytes.size() < size; ++block)
  {
    const std::size_t start = bytes.size(),
                      length = to_count(sizes[block + 1 == packed.size() && sizes[2] > 0 ? 2 : 1]);
    reading_.require_room(2. * (start + length));
    bytes.resize(start + length);
    if (!unpack(compressor, stream.take(to_count(packed[block])), std::span(bytes).subspan(start)))
      throw InputError("Its compressed data are damaged. Save or copy the file again.");
  }
  if (bytes.size() < size)
    fail_at_end();
  return convert(std::string_view(bytes).substr(0, size));
}
} // namespace stepwell::meshing
