#include "fem/mesh/fixtures.h"
#include "fem/mesh/readers/gmsh_writer.h"

#include <algorithm>
#include <cmath>
#include <random>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
struct Files : Scratch
{
  Mesh read(const std::string &bytes, const MeshOptions &options = {}) const
  {
    return Mesh::read(write("mésh 1.msh", bytes), options);
  }
  std::string refusal(const std::string &bytes) const
  {
    return error_of([&] { read(bytes); });
  }
};

/// Two unit squares with opposite loops, in the plane z = 5, with a node that is not used.
GmshWriter two_squares()
{
  return {{{0, 0, 5}, {1, 0, 5}, {2, 0, 5}, {0, 1, 5}, {1, 1, 5}, {2, 1, 5}, {7, 7, 7}},
          {{0, 15, {7}, {9}},
           {1, 1, {1, 4}, {1, 2}},
           {1, 1, {2, 1}, {2}},
           {1, 1, {5, 2}, {3}},
           {2, 3, {1, 2, 5, 4}, {1, 4}},
           {2, 3, {5, 6, 3, 2}, {4}}},
          {{{0, 9}, "probe"}, {{1, 1}, "left side"}, {{1, 3}, "seam"}, {{2, 4}, "Stahl Ø"}}};
}

using Map = std::function<Point(const Point &)>;

/// Gmsh's reference nodes, doubled, from the figures in its manual.
const std::map<int, std::string> reference_nodes{
    {9, "000 200 020 100 110 010"},
    {10, "000 200 220 020 100 210 120 010 110"},
    {11, "000 200 020 002 100 110 010 001 011 101"},
    {12, "000 200 220 020 002 202 222 022 100 010 001 210 201 120 221 021 102 012 212 122 "
         "110 101 011 211 121 112 111"}};

void add_cell(GmshWriter &file, int type, int full_type, int n_nodes, const Map &map)
{
  GmshWriter::Element element{full_type > 10 ? 3 : 2, type};
  for (int i = 0; i < n_nodes; ++i)
  {
    const char *digits = &reference_nodes.at(full_type)[4 * i];
    element.nodes.push_back(
        file.node(map({(digits[0] - '0') / 2., (digits[1] - '0') / 2., (digits[2] - '0') / 2.})));
  }
  file.elements.push_back(element);
}

/// Cells of a grid of 2 a direction, each listed in a random one of its symmetric orders.
GmshWriter shuffled_grid(int dimension, bool quadratic, const Map &map, int seed)
{
  std::mt19937 random(seed);
  GmshWriter file;
  for (int cell = 0; cell < 1 << dimension; ++cell)
  {
    std::array axes{0, 1, 2};
    for (int d = 1; d < dimension; ++d)
      std::swap(axes[d], axes[random() % (d + 1)]);
    const unsigned mirrored = random();
    const int full_type = dimension == 2 ? 10 : 12;
    add_cell(
        file, quadratic ? full_type : 2 * dimension - 1, full_type,
        std::pow(quadratic ? 3 : 2, dimension),
        [&](const Point &p)
        {
          Point q{};
          for (int d = 0; d < dimension; ++d)
            q[d] = ((cell >> d & 1) + ((mirrored >> d & 1) != 0 ? 1 - p[axes[d]] : p[axes[d]])) / 2;
          return map(q);
        });
  }
  return file;
}

/// Its Jacobian's determinant is 1 + x/2.
Point bent(const Point &p)
{
  return {p[0] + p[0] * p[0] / 4, p[1] + 0.3 * p[0] * p[0], p[2]};
}
} // namespace

BOOST_FIXTURE_TEST_SUITE(gmsh, Files)

BOOST_AUTO_TEST_CASE(every_version_gives_the_same_mesh)
{
  std::vector<std::string> versions{two_squares().bytes(2), two_squares().bytes(4),
                                    two_squares().bytes(2, true), two_squares().bytes(4, true),
                                    "\xEF\xBB\xBF$Comments\nsaved on Windows\n$EndComments\n"};
  for (const char c : versions[0])
    versions.back() += c == '\n' ? "\r\n" : std::string(1, c);
  for (const std::string &bytes : versions)
  {
    const Mesh mesh = read(bytes, {.refinements = 1, .scale = 2});
    BOOST_TEST(mesh.dimension() == 2);
    BOOST_TEST(mesh.warnings().empty());
    BOOST_TEST((mesh.bounding_box().upper == Point{4, 2, 0}));
    const auto space = Discretization::make(mesh, {3});
    BOOST_TEST(largest_error(*space, {3}, interpolate(*space, polynomial(3)), polynomial(3)) <
               1e-13);
    BOOST_TEST(std::abs(volume(*space, {"Stahl Ø"}) - 8) < 1e-12);
    BOOST_TEST(std::abs(volume(*space, {"1"}) - 4) < 1e-12);
    BOOST_TEST(size_of(mesh.boundaries(), "boundary") == 12U);
    BOOST_TEST(size_of(mesh.boundaries(), "2") == 4U);
    BOOST_TEST(total(space->faces({"left side", "1", "2"}).size()) == 4U);
    BOOST_TEST(holds(error_of([&] { space->faces({"probe"}); }), "group of points"));

    // The seam runs downwards, so that its normal points out of the right square.
    BOOST_TEST(total(space->faces({"seam"}).size()) == 2U);
    BOOST_TEST(total(space->boundary_entries({"seam"}, 0).size()) == 7U);
    for (const Discretization::Face face : space->faces({"seam"}))
      BOOST_TEST(centre_of(*space, face.cell)[0] == 2.5);
  }
}

BOOST_AUTO_TEST_CASE(cells_in_any_orientation_adapt_and_are_periodic)
{
  const Map sheared = [](const Point &p) { return Point{p[0], p[1] + 0.2 * p[1] * p[2], p[2]}; };
  for (const int dimension : {2, 3})
    for (const int seed : {1, 2})
    {
      const std::string bytes = shuffled_grid(dimension, false, sheared, seed).bytes();
      Handle space = Discretization::make(read(bytes, {.periodic = {0}}), {3});
      for (int round = 0; round < 2; ++round)
        fem::remesh(space, random_changes(*space, round + seed), {});
      BOOST_TEST(std::abs(volume(*space) - (dimension == 2 ? 1 : 1.1)) < 1e-12);
      BOOST_TEST(largest_jump(*space, {3}, {0}) < 1e-11);
    }
}

BOOST_AUTO_TEST_CASE(second_order_cells_stay_curved_under_refinement)
{
  struct Kind
  {
    int type, full_type, n_nodes;
    double volume;
  };
  for (const Kind kind : {Kind{9, 9, 6, 7. / 12},
                          {16, 10, 8, 1.25},
                          {10, 10, 9, 1.25},
                          {11, 11, 10, 3. / 16},
                          {17, 12, 20, 1.25},
                          {12, 12, 27, 1.25}})
    for (const int refinements : {0, 2})
      BOOST_TEST_CONTEXT("type " << kind.type << ", refinements " << refinements)
      {
        GmshWriter file;
        add_cell(file, kind.type, kind.full_type, kind.n_nodes,
                 [](const Point &p) {
                   return bent({p[1], p[0], p[2]});
                 });
        const auto space =
            Discretization::make(read(file.bytes(), {.refinements = refinements}), {2});
        BOOST_TEST(std::abs(volume(*space) - kind.volume) < 1e-12);
        BOOST_TEST(largest_error(*space, {2}, interpolate(*space, polynomial(1)), polynomial(1)) <
                   1e-13);
        for (std::size_t i = 0; i < space->component_of_entries().size(); ++i)
        {
          // Undo the map: the nodes must form a lattice.
          const Point p = point_of(*space, i);
          const double x = 2 * (std::sqrt(1 + p[0]) - 1);
          BOOST_TEST(std::abs(std::remainder(p[1] - 0.3 * x * x, 0.125)) < 1e-13);
        }
      }
}

BOOST_AUTO_TEST_CASE(turned_second_order_cells_still_fit_together)
{
  for (const int dimension : {2, 3})
  {
    Handle space = Discretization::make(read(shuffled_grid(dimension, true, bent, 3).bytes()), {2});
    fem::remesh(space, random_changes(*space, 1), {});
    BOOST_TEST(std::abs(volume(*space) - 1.25) < 1e-12);
    BOOST_TEST(largest_jump(*space, {2}) < 1e-12);
    for (const double indicator :
         fem::kelly_indicators(*space, interpolate(*space, polynomial(1)), {1}))
      BOOST_TEST(indicator < 1e-12);
  }
}

BOOST_AUTO_TEST_CASE(refined_simplices_keep_their_groups)
{
  const GmshWriter file{{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 1}},
                        {{2, 2, {1, 2, 3}, {1}},
                         {2, 2, {2, 3, 4}, {2}},
                         {3, 4, {1, 2, 3, 4}, {1}},
                         {3, 4, {3, 2, 4, 5}, {2}}}};
  const auto space = Discretization::make(read(file.bytes(), {.refinements = 2}), {2});
  BOOST_TEST(std::abs(volume(*space, {"2"}) - 1 / 3.0) < 1e-13);
  BOOST_TEST(largest_jump(*space, {2}) < 1e-12);
  BOOST_TEST(total(space->faces({}).size()) == 96U);
  BOOST_TEST(total(space->faces({"2"}).size()) == 16U);
  const std::vector<std::uint32_t> floor = space->boundary_entries({"1"}, 0);
  BOOST_TEST(total(floor.size()) == 45U);
  for (const std::uint32_t entry : floor)
    BOOST_TEST(point_of(*space, entry)[2] == 0);
}

BOOST_AUTO_TEST_CASE(lines_make_a_mesh_whichever_way_they_run)
{
  const GmshWriter file{{{0, 3, 0}, {0, 0, 0}, {0, 1, 0}},
                        {{0, 15, {1}, {1}}, {1, 1, {1, 3}}, {1, 1, {2, 3}}}};
  const Mesh mesh = read(file.bytes(2), {.refinements = 1});
  BOOST_TEST(holds(mesh.warnings().at(0), "y is called x"));
  const auto space = Discretization::make(mesh, {2});
  BOOST_TEST(std::abs(volume(*space) - 3) < 1e-13);
  BOOST_TEST(total(space->boundary_entries({"1"}, 0).size()) == 1U);
  for (const std::uint32_t entry : space->boundary_entries({"1"}, 0))
    BOOST_TEST(point_of(*space, entry)[0] == 3);
}

BOOST_AUTO_TEST_CASE(doubtful_files_get_a_warning)
{
  GmshWriter file = two_squares();
  file.names[{1, 2}] = "boundary";
  const Mesh mesh = read(file.bytes());
  BOOST_TEST(holds(mesh.warnings().at(0), "goes by '2'"));
  BOOST_TEST(size_of(mesh.boundaries(), "boundary") == 6U);

  file = two_squares();
  file.nodes[6] = file.nodes[4];
  file.elements[5].nodes[0] = 7;
  BOOST_TEST(holds(read(file.bytes()).warnings().at(0), "Two nodes lie at (1, 1)"));
  BOOST_TEST(holds(read(two_squares().bytes() + "$Periodic\n0\n$EndPeriodic").warnings().at(0),
                   "set 'periodic'"));
}

BOOST_AUTO_TEST_CASE(faulty_meshes_are_refused_with_the_cause)
{
  const std::vector<std::pair<std::function<void(GmshWriter &)>, std::string>> faults{
      {[](GmshWriter &f) { f.elements[5].type = 39; }, "ElementOrder"},
      {[](GmshWriter &f) { f.elements.resize(1); }, "no cells"},
      {[](GmshWriter &f) {
         f.nodes[5] = {1.2, 0.2, 5};
       },
       "Element 6, at (1.3, 0.3), is inverted near (1.2, 0.2)"},
      {[](GmshWriter &f) {
         f.elements[5].nodes = {5, 3, 6, 2};
       },
       "no volume"},
      {[](GmshWriter &f) { f.nodes[2][0] = f.nodes[5][0] = 0.5; }, "same side"},
      {[](GmshWriter &f) { f.elements[5].nodes[1] = 2; }, "a node twice"},
      {[](GmshWriter &f) { f.elements[5].nodes[1] = 99; }, "Node 99"},
      {[](GmshWriter &f) { f.nodes[0][0] = NAN; }, "finite"},
      {[](GmshWriter &f) {
         f.names[{1, 1}] = "2";
       },
       "number of another group"}};
  for (const auto &fault : faults)
  {
    GmshWriter file = two_squares();
    fault.first(file);
    const std::string message = refusal(file.bytes());
    BOOST_TEST(holds(message, fault.second));
    BOOST_TEST(holds(message, "mésh 1.msh:"));
  }

  GmshWriter file = two_squares();
  file.elements[3].nodes = {1, 5};
  BOOST_TEST(
      holds(error_of([&] { Discretization::make(read(file.bytes()), {1})->faces({"seam"}); }),
            "Curve In Surface"));
  file.nodes[5][1] = 1.1;
  BOOST_TEST(holds(error_of([&] { read(file.bytes(), {.periodic = {0}}); }), "no face matches"));
}

BOOST_AUTO_TEST_CASE(other_files_are_refused_with_the_cause)
{
  BOOST_TEST(holds(refusal(""), "empty"));
  BOOST_TEST(holds(refusal("Point(1) = {0, 0, 0};\n"), "no mesh file"));
  BOOST_TEST(holds(refusal("$MeshFormat\n3 0 8\n$EndMeshFormat\n"), "-format msh41"));
  BOOST_TEST(
      holds(refusal("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n99999999999\n1 0,5 0 0\n"),
            ".msh:6: Expected a finite number"));
  BOOST_TEST(holds(refusal(two_squares().bytes(4, true).substr(0, 500)), "cut short"));
  BOOST_TEST(holds(error_of([&] { Mesh::read(write("a.geo", "")); }), "script"));
  BOOST_TEST(holds(error_of([&] { Mesh::read(path() / "none.msh"); }), "No such file"));
  BOOST_TEST(holds(error_of([&] { Mesh::read(path()); }), "directory"));
  BOOST_TEST(holds(error_of([&] { read(two_squares().bytes(), {.refinements = 30}); }), "memory"));
}

BOOST_AUTO_TEST_CASE(a_damaged_file_gives_a_sound_mesh_or_an_input_error)
{
  for (const int version : {2, 4})
    for (const bool binary : {false, true})
      BOOST_TEST(refusals_of_damaged_copies(*this, "a.msh", two_squares().bytes(version, binary)) >
                 10);
}

BOOST_AUTO_TEST_SUITE_END()
