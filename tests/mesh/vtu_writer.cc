#include "mesh/fixtures.h"

#include "fem/vtu_writer.h"

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
/// One cell, but none on rank 1, with a scalar, a vector and a matrix.
fem::Samples make_samples(int dimension, bool simplex)
{
  fem::Samples samples{
      dimension, simplex, 2, {}, {{"θ <\"a\" & b>", 0}, {"d(u)/d(k)", 1}, {"stress", 2}}};
  const int rank = algebra::rank(world());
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
} // namespace

BOOST_FIXTURE_TEST_SUITE(vtu_writer, Scratch)

BOOST_AUTO_TEST_CASE(every_shape_is_written_with_its_names_escaped)
{
  const int n_ranks = algebra::n_ranks(world());
  for (const int dimension : {1, 2, 3})
    for (const bool simplex : {false, dimension > 1})
    {
      const std::filesystem::path file =
          fem::write_samples(make_samples(dimension, simplex), 0.125, path() / "a&b.1", world());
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

BOOST_AUTO_TEST_CASE(a_failure_reaches_all_ranks_and_leaves_no_frame)
{
  const fem::Samples samples = make_samples(2, false);
  BOOST_TEST(
      holds(error_of([&] { fem::write_samples(samples, 0, path() / "none" / "a", world()); }),
            "No such file"));

  const std::string first = algebra::n_ranks(world()) == 1 ? "a.vtu" : "a.0.vtu";
  if (algebra::rank(world()) == 0)
    std::filesystem::create_directories(path() / first / "in the way");
  MPI_Barrier(world());
  BOOST_CHECK_THROW(fem::write_samples(samples, 0, path() / "a", world()), RunError);
  BOOST_TEST(!std::filesystem::exists(path() / (first + ".part")));
  BOOST_TEST(!std::filesystem::exists(path() / "a.pvtu"));
}

BOOST_AUTO_TEST_SUITE_END()
