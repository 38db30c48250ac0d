#include "fem/mesh/fixtures.h"

#include "fem/io/vtu_writer.h"

#include <stepwell/fem/field_writer.h>
#include <stepwell/form/symbols.h>

#include <zlib.h>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
/// One cell, but none on rank 1, with a scalar, a vector and a matrix.
fem::Samples make_samples(int dimension, bool simplex)
{
  fem::Samples samples{
      dimension, simplex, 2, {}, {{"θ <\"a\" & b>", 0}, {"d(u)/d(k)", 1}, {"stress", 2}}};
  const int rank = mpi::rank(world());
  if (rank == 1)
    return samples;
  for (Point point : meshing::CellShape{dimension, simplex}.nodes(2))
  {
    point[0] += rank;
    samples.quantities[0].values.push_back(point[0]);
    for (int i = 0; i < dimension; ++i)
    {
      samples.points.push_back(point[i]);
      samples.quantities[1].values.push_back(point[i]);
      for (int j = 0; j < dimension; ++j)
        samples.quantities[2].values.push_back(10 * i + j);
    }
  }
  return samples;
}

/// The numbers of the first array after @p mark, if they fit in one of VTK's blocks.
template <typename Number>
std::vector<Number> array_after(const std::string &text, const std::string &mark)
{
  const std::string digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  const std::string opening = "format=\"binary\">\n";
  constexpr std::size_t header_digits = 24;
  std::vector<unsigned char> packed;
  unsigned bits = 0;
  int n_bits = 0;
  for (std::size_t i = text.find(opening, text.find(mark)) + opening.size() + header_digits;
       digits.find(text.at(i)) != digits.npos; ++i)
  {
    bits = bits << 6 | digits.find(text[i]);
    if ((n_bits += 6) >= 8)
      packed.push_back(bits >> (n_bits -= 8));
  }
  std::vector<Number> numbers(1000);
  uLongf size = numbers.size() * sizeof(Number);
  BOOST_REQUIRE(uncompress(reinterpret_cast<Bytef *>(numbers.data()), &size, packed.data(),
                           packed.size()) == Z_OK);
  numbers.resize(size / sizeof(Number));
  return numbers;
}
} // namespace

BOOST_FIXTURE_TEST_SUITE(vtu_writer, Scratch)

BOOST_AUTO_TEST_CASE(every_shape_is_written_with_its_names_escaped)
{
  const int n_ranks = mpi::n_ranks(world());
  fem::VtuWriter writer;
  for (const int dimension : {1, 2, 3})
    for (const bool simplex : {false, dimension > 1})
    {
      const std::filesystem::path file =
          writer.write(make_samples(dimension, simplex), 0.125, path() / "a&b.1", world());
      BOOST_TEST(file.filename() == (n_ranks == 1 ? "a&b.1.vtu" : "a&b.1.pvtu"));
      BOOST_TEST(holds(contents(file), "Name=\"θ &#60;&#34;a&#34; &#38; b&#62;\""));
      BOOST_TEST(holds(contents(file), "Name=\"stress\" NumberOfComponents=\"9\""));
      if (n_ranks > 1)
        BOOST_TEST(holds(contents(file), "Source=\"a&#38;b.1.0.vtu\""));

      const std::string piece = contents(n_ranks == 1 ? file : path() / "a&b.1.0.vtu");
      const int n_points = meshing::CellShape{dimension, simplex}.n_nodes(2);
      BOOST_TEST(holds(piece, "NumberOfPoints=\"" + std::to_string(n_points) +
                                  "\" NumberOfCells=\"" +
                                  std::to_string(simplex ? 1 : 1 << dimension) + "\""));
      BOOST_TEST(holds(piece, ">0.125<"));
      BOOST_TEST(holds(piece, "</VTKFile>"));
      // One piece for each rank that has cells, and the file that joins them.
      BOOST_TEST(std::distance(std::filesystem::directory_iterator(path()), {}) == n_ranks);
      MPI_Barrier(world());
    }
}

BOOST_AUTO_TEST_CASE(a_frame_holds_the_hoop_strain_also_on_the_axis)
{
  using symbols::x, symbols::y;
  const Field d("d", Shape::vector);
  const Space space(
      Mesh::box({0, 0}, {1, 1}, {2, 3}, {.coordinates = CoordinateSystem::axisymmetric}), {{d, 2}});
  const Vector state = space.interpolate({{d, list(x * (1 + y), 0)}});
  FieldWriter(space, {{"strain", grad(d)}}).write(path() / "a", 0, {&state});
  const std::string frame = contents(path() / (mpi::n_ranks(world()) == 1 ? "a.vtu" : "a.0.vtu"));
  const auto points = array_after<float>(frame, "<Points>");
  const auto strains = array_after<float>(frame, "strain");
  BOOST_TEST(points.at(0) == 0);
  for (std::size_t i = 0; i < points.size() / 3; ++i)
    BOOST_TEST(std::abs(strains.at(9 * i + 8) - 1 - points[3 * i + 1]) < 1e-6);
}

BOOST_AUTO_TEST_CASE(frames_hold_the_points_and_values_of_their_own_samples)
{
  fem::VtuWriter writer;
  fem::Samples samples = make_samples(2, false);
  const auto frame = [&]
  {
    MPI_Barrier(world());
    writer.write(samples, 0, path() / "a", world());
    return contents(path() / (mpi::n_ranks(world()) == 1 ? "a.vtu" : "a.0.vtu"));
  };
  const std::string first = frame();
  const std::vector<int> quadrilaterals{0, 1, 4, 3, 1, 2, 5, 4, 3, 4, 7, 6, 4, 5, 8, 7};
  BOOST_TEST(array_after<int>(first, "connectivity") == quadrilaterals);
  BOOST_TEST(array_after<float>(first, "<Points>").at(3 * 5 + 1) == 0.5F);
  BOOST_TEST(array_after<float>(first, "<Points>") == array_after<float>(first, "d(u)"));
  BOOST_TEST(array_after<float>(first, "stress").at(9 + 4) == 11);

  for (double &value : samples.quantities[0].values)
    value = 7;
  BOOST_TEST(array_after<float>(frame(), "θ") == std::vector<float>(9, 7));

  // Single precision would merge these points.
  for (double &coordinate : samples.points)
    coordinate += 1e8;
  BOOST_TEST(array_after<double>(frame(), "<Points>").at(3) == 1e8 + 0.5);

  samples.in_full_precision = true;
  std::ranges::fill(samples.quantities[0].values, 0.1);
  BOOST_TEST(array_after<double>(frame(), "θ").at(0) == 0.1);
}

BOOST_AUTO_TEST_CASE(cells_share_their_points_wherever_no_quantity_jumps)
{
  using symbols::x, symbols::y;
  const Field u("u");
  const MeshOptions alone{.communicator = MPI_COMM_SELF};
  const std::filesystem::path stem = path() / std::to_string(mpi::rank(world()));
  const auto n_points = [&](const Mesh &mesh, int degree, const Expression &derived)
  {
    const Space space(mesh, {{u, degree}});
    const Vector state = space.interpolate({{u, x + 2 * y}});
    const std::string frame =
        contents(FieldWriter(space, {{"e", derived}}).write(stem, 0, {&state}));
    const auto points = array_after<float>(frame, "<Points>");
    const auto values = array_after<float>(frame, "Name=\"u\"");
    for (std::size_t i = 0; i < values.size(); ++i)
      BOOST_TEST(std::abs(values[i] - points.at(3 * i) - 2 * points.at(3 * i + 1)) < 1e-6);
    return values.size();
  };
  const Mesh box = Mesh::box({0, 0, 0}, {1, 1, 0.3}, {2, 3, 1}, alone);
  BOOST_TEST(n_points(box, 2, sin(u)) == 5 * 7 * 3);
  BOOST_TEST(n_points(box, 2, grad(u)) == 6 * 27);
  BOOST_TEST(n_points(Mesh::simplex_box({0, 0}, {1, 1}, {3, 2}, alone), 3, u) == 10 * 7);
  BOOST_TEST(n_points(Mesh::generate("hyper_shell", "0, 0 : 0.5 : 1 : 8", 2, alone), 3, u) ==
             24 * 4);
}

BOOST_AUTO_TEST_CASE(a_jump_keeps_both_its_values)
{
  // Five lines, of which the last two lie outside the field's regions.
  const fem::Samples samples{1,
                             false,
                             1,
                             {0, 1, 1, 2, 2, 3, 3, 4, 4, 5},
                             {{"u", 0, {0, 1, 1, 2, 2.001, 3, NAN, NAN, NAN, NAN}}}};
  const std::string frame = contents(fem::VtuWriter().write(
      samples, 0, path() / std::to_string(mpi::rank(world())), MPI_COMM_SELF));
  BOOST_TEST(array_after<int>(frame, "connectivity") ==
             std::vector({0, 1, 1, 2, 3, 4, 5, 6, 6, 7}));
  BOOST_TEST(array_after<float>(frame, "Name=\"u\"").at(3) == 2.001F);
}

BOOST_AUTO_TEST_CASE(a_cell_shows_its_smallest_region)
{
  const Field u("u");
  const Space space(Mesh::box({0}, {3}, {3}, {.communicator = MPI_COMM_SELF})
                        .with_region("core", symbols::x < 1)
                        .with_region("1", symbols::x < 2),
                    {{u, 2}});
  const Vector state = space.interpolate({{u, 1}});
  const std::string frame =
      contents(FieldWriter(space).write(path() / std::to_string(mpi::rank(world())), 0, {&state}));
  BOOST_TEST(array_after<int>(frame, "Name=\"region\"") == std::vector({2, 2, 1, 1, -1, -1}));
  BOOST_TEST(holds(frame, R"(Name="region core" NumberOfTuples="1" format="ascii">2<)"));
}

BOOST_AUTO_TEST_CASE(a_failure_reaches_all_ranks_and_leaves_no_frame)
{
  const fem::Samples samples = make_samples(2, false);
  BOOST_TEST(
      holds(error_of([&] { fem::VtuWriter().write(samples, 0, path() / "none" / "a", world()); }),
            "No such file"));

  const std::string first = mpi::n_ranks(world()) == 1 ? "a.vtu" : "a.0.vtu";
  if (mpi::rank(world()) == 0)
    std::filesystem::create_directories(path() / first / "in the way");
  MPI_Barrier(world());
  BOOST_CHECK_THROW(fem::VtuWriter().write(samples, 0, path() / "a", world()), RunError);
  BOOST_TEST(!std::filesystem::exists(path() / (first + ".part")));
  BOOST_TEST(!std::filesystem::exists(path() / "a.pvtu"));
}

BOOST_AUTO_TEST_SUITE_END()
