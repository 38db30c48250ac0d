#include "fem/mesh/fixtures.h"

#include "fem/mesh/formats/file_fields.h"

#include <stepwell/fem/field_writer.h>
#include <stepwell/form/symbols.h>

#include <lz4.h>
#include <lzma.h>
#include <zlib.h>

#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
std::string base64(const std::string &bytes)
{
  const char *const digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t bit = 0; bit < 8 * bytes.size(); bit += 6)
  {
    const auto at = [&](std::size_t i) { return static_cast<unsigned char>(bytes[i]); };
    text += digits[(at(bit / 8) << 8 | at(bit / 8 + 1)) >> (10 - bit % 8) & 63];
  }
  return text.append((4 - text.size() % 4) % 4, '=');
}

struct Encoding
{
  /// "ascii", "binary", or how the data are appended.
  std::string format;
  std::string compressor;
  bool big_endian = false;
  bool long_header = false;
  std::string appended;

  template <typename Number>
  std::string bytes_of(Number number) const
  {
    std::string bytes(reinterpret_cast<const char *>(&number), sizeof(number));
    return big_endian ? std::string(bytes.rbegin(), bytes.rend()) : bytes;
  }

  std::string word(std::size_t n) const
  {
    return long_header ? bytes_of<std::uint64_t>(n) : bytes_of<std::uint32_t>(n);
  }

  std::string packed(const std::string &block) const
  {
    std::array<unsigned char, 1000> out{};
    const auto *const in = reinterpret_cast<const unsigned char *>(block.data());
    std::size_t size = compressor == "ZLib" ? out.size() : 0;
    if (compressor == "ZLib")
      compress(out.data(), &size, in, block.size());
    else if (compressor == "LZ4")
      size = LZ4_compress_default(block.data(), reinterpret_cast<char *>(out.data()), block.size(),
                                  out.size());
    else
      BOOST_REQUIRE(lzma_easy_buffer_encode(0, LZMA_CHECK_CRC32, nullptr, in, block.size(),
                                            out.data(), &size, out.size()) == LZMA_OK);
    return {out.begin(), out.begin() + size};
  }

  template <typename Number>
  std::string array(const std::string &attributes, const std::vector<Number> &numbers)
  {
    std::string text, bytes;
    for (const Number number : numbers)
    {
      text += std::to_string(number) + " ";
      bytes += bytes_of(number);
    }
    std::string header = word(bytes.size()), body = bytes;
    if (constexpr std::size_t block = 40; !compressor.empty())
    {
      header = word((bytes.size() + block - 1) / block) + word(block) + word(bytes.size() % block);
      body.clear();
      for (std::size_t start = 0; start < bytes.size(); start += block)
      {
        header += word(packed(bytes.substr(start, block)).size());
        body += packed(bytes.substr(start, block));
      }
    }
    const std::string digits = compressor.empty() ? base64(header + body)
                                                  : base64(header) + base64(body),
                      start = "<DataArray " + attributes + " format='";
    if (format == "ascii" || format == "binary")
      return start + format + "'>\n" + (format == "ascii" ? text : digits) + "\n</DataArray>";
    const std::size_t offset = appended.size();
    appended += format == "raw" ? header + body : digits;
    return start + "appended' offset='" + std::to_string(offset) + "'/>";
  }

  /// The rectangle [left, left + 1] x [0, 2] as a pixel, and its lower edge.
  std::string piece(float left)
  {
    std::string text = "<Piece NumberOfPoints='4' NumberOfCells='2'><Points>";
    text += array<float>("type='Float32' NumberOfComponents='3'",
                         {left, 0, 0, left + 1, 0, 0, left, 2, 0, left + 1, 2, 0});
    text += "</Points><Cells>" +
            array<std::int64_t>("type='Int64' Name='connectivity'", {0, 1, 2, 3, 0, 1});
    text += array<std::int16_t>("type='Int16' Name='offsets'", {4, 6});
    text += array<std::uint8_t>("type='UInt8' Name='types'", {8, 3});
    text += "</Cells><CellData>" +
            array<int>("type='Int32' Name='MaterialID'", {7 + static_cast<int>(left), 1});
    text += "</CellData><PointData>" + array<double>("type='Float64' Name='u'", {left, -2.5, 3, 4});
    return text + "</PointData></Piece>";
  }

  std::string file(const std::vector<float> &lefts)
  {
    std::string text = "<VTKFile type='UnstructuredGrid' byte_order='";
    text += big_endian ? "BigEndian'" : "LittleEndian'";
    text += long_header ? " header_type='UInt64'" : "";
    text += compressor.empty() ? "" : " compressor='vtk" + compressor + "DataCompressor'";
    text += "><UnstructuredGrid>";
    for (const float left : lefts)
      text += piece(left);
    text += "</UnstructuredGrid>";
    if (!appended.empty())
      text += "<AppendedData encoding='" + format + "'>\n _" + appended + "\n</AppendedData>";
    return text + "</VTKFile>";
  }
};

std::string legacy(const std::string &data_set)
{
  return "# vtk DataFile Version 3.0\n\nASCII\nDATASET " + data_set;
}

struct Fixture : Scratch
{
  Mesh read(const std::string &bytes) const { return Mesh::read(write("a.vtu", bytes)); }
  double measure(const std::string &bytes, const std::vector<std::string> &regions = {}) const
  {
    return volume(*Discretization::make(read(bytes), {1}), regions);
  }
  std::string refusal(const std::string &bytes) const
  {
    return error_of([&] { read(bytes); });
  }
};
} // namespace

BOOST_FIXTURE_TEST_SUITE(vtk_files, Fixture)

BOOST_AUTO_TEST_CASE(every_encoding_gives_the_same_mesh_and_data,
                     *boost::unit_test::tolerance(1e-13))
{
  int variant = 0;
  for (const std::string format : {"ascii", "binary", "base64", "raw"})
    for (const std::string compressor : {"", "ZLib", "LZ4", "LZMA"})
      BOOST_TEST_CONTEXT(format << " " << compressor)
      {
        ++variant;
        const std::string bytes =
            Encoding{format, compressor, variant % 3 == 0, variant % 5 < 2}.file({0, 1});
        const Mesh mesh = read(bytes);
        BOOST_TEST(mesh.warnings().empty());
        BOOST_TEST(volume(*Discretization::make(mesh, {1}), {"8"}) == 2);
        BOOST_TEST(boundary_integral(mesh, "1", "x") == 2);
        BOOST_TEST(boundary_integral(mesh, "boundary") == 8);
        BOOST_TEST(meshing::read_fields(write("b.vtu", bytes)).arrays.at(0).values ==
                   std::vector<double>({0, -2.5, 3, 4, 1, -2.5, 3, 4}));
      }
}

BOOST_AUTO_TEST_CASE(a_series_gives_a_frame_and_cannot_loop)
{
  write("left.vtu", Encoding{"ascii"}.file({0}));
  write("right.vtu", Encoding{"ascii"}.file({1}));
  const auto parallel = [](const std::string &second)
  {
    return "<VTKFile type='PUnstructuredGrid'><PUnstructuredGrid><Piece Source='left.vtu'/>"
           "<Piece Source='" +
           second + "'/></PUnstructuredGrid></VTKFile>";
  };
  write("both.pvtu", parallel("right.vtu"));
  const std::filesystem::path series = write(
      "a.pvd", "<VTKFile type='Collection'><Collection><DataSet timestep='2' file='both.pvtu'/>"
               "<DataSet timestep='0.5' file='right.vtu'/></Collection></VTKFile>");
  BOOST_TEST(meshing::read_fields(series).mesh.nodes.size() == 8U);
  BOOST_TEST(meshing::read_fields(series, 0.5).mesh.nodes.at(0)[0] == 1);
  BOOST_TEST(holds(error_of([&] { meshing::read_fields(series, 1); }), "times are: 0.5, 2."));
  BOOST_TEST(holds(error_of([&] { meshing::read_fields(path() / "left.vtu", 1); }), "no times"));
  BOOST_TEST(holds(refusal(parallel("a.vtu")), "cannot be read here"));
  BOOST_TEST(holds(refusal(parallel("none.vtu")), "none.vtu"));
}

BOOST_AUTO_TEST_CASE(our_own_frames_come_back_whole)
{
  using symbols::x, symbols::y;
  const Field u("u");
  for (const bool simplex : {false, true})
    for (const int degree : {1, 2, 3})
    {
      const Mesh box = (simplex ? Mesh::simplex_box({0, 0, 0}, {2, 1, 1}, {2, 1, 1})
                                : Mesh::box({0, 0, 0}, {2, 1, 1}, {2, 1, 1}))
                           .with_region("left part", x < 1);
      const Space space(box, {{u, degree}});
      const Vector state = space.interpolate({{u, x + y / 3}});
      const std::filesystem::path frame =
          FieldWriter(space, {{"g", grad(u)}}).write(path() / "a", 0.25, {&state}, {}, true);

      const meshing::FileFields fields = meshing::read_fields(frame);
      BOOST_TEST(fields.time.value() == 0.25);
      BOOST_TEST(fields.mesh.elements.size() == (simplex ? 12U : 2U));
      for (const auto &element : fields.mesh.elements)
        BOOST_TEST(element.type->degree == degree);
      double error = 0;
      for (std::size_t i = 0; const Point &node : fields.mesh.nodes)
        error += std::abs(fields.arrays.at(0).values.at(i++) - node[0] - node[1] / 3);
      BOOST_TEST(error < 1e-12);

      const Mesh mesh = Mesh::read(frame);
      BOOST_TEST(std::abs(volume(*Discretization::make(mesh, {1}), {"left part"}) - 1) < 1e-12);
      BOOST_TEST(std::abs(boundary_integral(mesh, "boundary") - 10) < 1e-12);
      MPI_Barrier(world());
    }
}

BOOST_AUTO_TEST_CASE(structured_and_polygonal_data_are_meshes, *boost::unit_test::tolerance(1e-13))
{
  BOOST_TEST(measure(legacy("STRUCTURED_POINTS\nDIMENSIONS 3 2 2\nORIGIN 1 1 1\nSPACING 1 2 3\n"
                            "CELL_DATA 2\nSCALARS material int\nLOOKUP_TABLE default\n4 5\n"),
                     {"5"}) == 6);
  BOOST_TEST(measure(legacy("RECTILINEAR_GRID\nDIMENSIONS 3 2 1\nX_COORDINATES 3 float\n0 1 4\n"
                            "Y_COORDINATES 2 float\n0 2\nZ_COORDINATES 1 float\n0\n")) == 8);
  const std::string points = "\nPOINTS 6 float\n0 0 0 1 0 0 0 2 0 1 2 0 0 3 0 1 3 0\n";
  BOOST_TEST(measure(legacy("STRUCTURED_GRID\nDIMENSIONS 2 3 1" + points)) == 3);
  BOOST_TEST(measure(legacy("POLYDATA" + points +
                            "METADATA\nINFORMATION 0\n\n"
                            "TRIANGLE_STRIPS 1 6\n5 0 1 2 3 4\nLINES 1 4\n3 0 2 4\nCELL_DATA 2\n"
                            "FIELD f 2\nnote 1 2 string\na\nb\nregion 1 2 int\n1 2\n"),
                     {"2"}) == 2.5);
  BOOST_TEST(
      holds(refusal(legacy("POLYDATA" + points + "POLYGONS 1 6\n5 0 1 3 4 2\n")), "polygon of 5"));
  BOOST_TEST(measure("<VTKFile type='ImageData'><ImageData Spacing='1 2 3'>"
                     "<Piece Extent='-1 1 0 1 4 5'/></ImageData></VTKFile>") == 12);
  BOOST_TEST(holds(refusal(legacy("STRUCTURED_POINTS\nDIMENSIONS 99999 99999 99999\n")), "memory"));
}

BOOST_AUTO_TEST_CASE(cells_with_points_of_their_own_are_joined, *boost::unit_test::tolerance(1e-13))
{
  const std::string grid =
      legacy("UNSTRUCTURED_GRID\nPOINTS 6 float\n0 0 0 3 0 0 0 4 0 3 0 0 3 4 0 0 4.000001 0\n"
             "CELLS 2 8\n3 0 1 2\n3 3 4 5\nCELL_TYPES 2\n5 5\n");
  BOOST_TEST(holds(meshing::read_elements(write("a.vtk", grid)).warnings.at(0), "joined"));
  BOOST_TEST(size_of(read(grid).boundaries(), "boundary") == 4U);
  BOOST_TEST(measure(grid + "CELL_DATA 2\nSCALARS vtkGhostType unsigned_char\n0 1\n") == 6);
}

BOOST_AUTO_TEST_CASE(a_damaged_file_gives_a_sound_mesh_or_an_input_error)
{
  for (Encoding encoding : {Encoding{"ascii"}, {"binary", "ZLib"}, {"raw"}})
    BOOST_TEST(refusals_of_damaged_copies(*this, "a.vtu", encoding.file({0})) > 10);
}

BOOST_AUTO_TEST_SUITE_END()
