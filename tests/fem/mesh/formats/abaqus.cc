#include "fem/mesh/fixtures.h"

#include "fem/mesh/readers/element_list.h"

#include <stepwell/fem/functional.h>
#include <stepwell/form/scope.h>

#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;
using boost::test_tools::tolerance;

namespace
{
/// The rectangles [0, 1] x [0, 2] and [1, 4] x [0, 2].
std::string plate(const std::string &type = "CPS4")
{
  return "*Node\n1, 0, 0\n2, 1, 0\n3, 4, 0\n4, 0, 2\n5, 1, 2\n6, 4, 2\n*Element, type=" + type +
         "\n1, 1, 2, 5, 4\n2, 2, 3, 6, 5\n";
}

std::string assembled(const std::string &in_part, const std::string &in_assembly)
{
  return "*Part, name=Plate\n" + plate() + in_part +
         "*End Part\n*Assembly, name=All\n*Instance, name=Plate-1, part=Plate\n*End Instance\n" +
         in_assembly + "*End Assembly\n";
}

/// Nodes 1 to 8 make the brick [0, 1] x [0, 2] x [0, 3], and 1, 2, 4, 5 a sixth of it.
const std::string brick_nodes = "*NODE\n1, 0, 0, 0\n2, 1, 0, 0\n3, 1, 2, 0\n4, 0, 2, 0\n"
                                "5, 0, 0, 3\n6, 1, 0, 3\n7, 1, 2, 3\n8, 0, 2, 3\n";

struct Fixture : Scratch
{
  Mesh read(const std::string &text) const { return Mesh::read(write("a.inp", text)); }

  double measure(const std::string &text, const std::vector<std::string> &regions = {}) const
  {
    const Space space(read(text), {{Field("u"), 1}});
    const Vector zero = space.make_vector();
    const std::string measure = regions.empty() ? "dx" : "dx(\"" + regions[0] + "\")";
    return Functional(space, Scope().parse("integral(1*" + measure + ")")).value(0, {&zero});
  }

  /// Of the file that was read last.
  std::vector<std::string> warnings() const
  {
    return meshing::read_elements(path() / "a.inp").warnings;
  }

  std::string refusal(const std::string &text) const
  {
    return error_of([&] { read(text); });
  }
};
} // namespace

BOOST_FIXTURE_TEST_SUITE(abaqus_files, Fixture)

BOOST_AUTO_TEST_CASE(an_empty_field_is_zero, *boost::unit_test::tolerance(1e-13))
{
  const std::string triangle = "\n*ELEMENT, TYPE=CPS3\n1, 1, 2, 3\n";
  for (const std::string nodes : {"1, 0., 0.\n2, 2., 0.\n3, , 5., 0.", "1\n2, 2.,\n3,,5.",
                                  "1,,,\n2,\t2.,\t,\n3, \t ,5.,,", "1 0 0\n2 2 0\n3 0 5"})
    BOOST_TEST(measure(std::string("*NODE\n").append(nodes).append(triangle)) == 5);
  BOOST_TEST(measure("*NODE\n1,,,\n2,1\n3,,2\n4,,,3\n*ELEMENT,TYPE=C3D4\n1,1,2,3,4,\n") == 1);
  BOOST_TEST(measure(plate() + "*Elset, elset=all, generate\n1, 2, ,\n", {"all"}) == 8);
  BOOST_TEST(holds(refusal(plate() + "3, 1, , 5, 4\n"), "a.inp:11: A field is empty"));
  BOOST_TEST(holds(refusal(plate() + "3, 1, 2, 5\n"), "too few nodes"));
}

BOOST_AUTO_TEST_CASE(a_plain_name_is_the_assemblys, *boost::unit_test::tolerance(1e-13))
{
  const std::string text =
      assembled("*Elset, elset=Set-1\n2\n*Elset, elset=Own\n2\n*Nset, nset=Edge\n1, 2\n"
                "*Surface, name=Load\nSet-1, S3\n",
                "*Elset, elset=Set-1, instance=Plate-1\n1,\n*Nset, nset=Edge, instance=Plate-1\n"
                "2, 3\n*Surface, name=Load\nSet-1, S3\n*Elset, elset=Copy\nPlate-1.Set-1\n");
  BOOST_TEST(measure(text, {"Set-1"}) == 2);
  for (const std::string name : {"Plate-1.Set-1", "Own", "Copy"})
    BOOST_TEST(measure(text, {name}) == 6);
  const Mesh mesh = read(text);
  BOOST_TEST(boundary_integral(mesh, "Edge") == 3);
  BOOST_TEST(boundary_integral(mesh, "Plate-1.Edge") == 1);
  BOOST_TEST(boundary_integral(mesh, "Load") == 1);
  BOOST_TEST(boundary_integral(mesh, "Plate-1.Load") == 3);
}

BOOST_AUTO_TEST_CASE(a_reference_point_is_no_node_of_the_part)
{
  const std::string points = "*Node\n1, 9, 9\n2, 9, 8\n*Nset, nset=Edge\n1, 2\n";
  const Mesh mesh = read(assembled("*Nset, nset=Edge\n2, 3\n", points));
  BOOST_TEST(size_of(mesh.boundaries(), "Edge") == 0U);
  BOOST_TEST(boundary_integral(mesh, "Plate-1.Edge") == 3., tolerance(1e-13));
}

BOOST_AUTO_TEST_CASE(a_quoted_name_may_hold_commas, *boost::unit_test::tolerance(1e-13))
{
  const std::string text = plate() + "*Elset, elset=\"steel, hot\"\n1\n"
                                     "*Elset, elset=\"steel, cold\"\n2\n"
                                     "*Surface, name=\"top, x=1 to 4\"\n\"steel, cold\", S3\n";
  BOOST_TEST(measure(text, {"steel, hot"}) == 2);
  BOOST_TEST(measure(text, {"steel, cold"}) == 6);
  BOOST_TEST(boundary_integral(read(text), "top, x=1 to 4", "y") == 6);
  BOOST_TEST(holds(refusal(plate() + "*Elset, elset=\"steel, hot\n1\n"), "not closed"));
}

BOOST_AUTO_TEST_CASE(the_edges_of_a_shell_follow_its_faces, *boost::unit_test::tolerance(1e-13))
{
  // Of x + 10 y over the bottom, right, top and left of the second rectangle.
  const std::array<double, 4> moments{7.5, 28, 67.5, 22};
  const auto with_side = [](const std::string &type, const std::string &label)
  { return plate(type) + "*Surface, name=side\n2, " + label + "\n"; };
  const auto moment = [&](const std::string &type, const std::string &letter, int number)
  {
    return boundary_integral(read(with_side(type, letter + std::to_string(number))), "side",
                             "x + 10*y");
  };
  for (int edge = 0; edge < 4; ++edge)
  {
    BOOST_TEST(moment("CPS4", "S", edge + 1) == moments[edge]);
    BOOST_TEST(moment("S4R", "E", edge + 1) == moments[edge]);
    BOOST_TEST(moment("S4R", "S", edge + 3) == moments[edge]);
  }
  for (const std::string face : {"S1", "S2", "SPOS", "SNEG"})
    BOOST_TEST(measure(with_side("S4", face), {"side"}) == 6);
  BOOST_TEST(holds(refusal(with_side("S4", "S7")), "E1 to E4, or S3 to S6"));

  const std::string skin = brick_nodes + "*ELEMENT, TYPE=C3D8\n1, 1, 2, 3, 4, 5, 6, 7, 8\n" +
                           "*ELEMENT, TYPE=S4\n2, 5, 6, 7, 8\n*SURFACE, NAME=lid\n2, S2\n";
  BOOST_TEST(boundary_integral(read(skin), "lid", "z") == 6);
}

BOOST_AUTO_TEST_CASE(each_type_has_its_shape, *boost::unit_test::tolerance(1e-13))
{
  struct Shape
  {
    std::string nodes;
    double measure;
    std::vector<std::string> types;
  };
  const std::vector<Shape> shapes{
      {"1, 2, 3, 4, 5, 6, 7, 8",
       6,
       {"C3D8", "c3d8rht", "C3D8I", "DC3D8", "DCC3D8D", "AC3D8R", "EC3D8R", "SC8R", "SC8RT", "CSS8",
        "COH3D8", "GK3D8", "Q3D8", "F3D8", "CIN3D8"}},
      {"1, 2, 4, 5, 6, 8", 3, {"C3D6", "SC6R", "COH3D6"}},
      {"1, 2, 4, 4, 5, 6, 8, 8", 3, {"C3D8"}},
      {"1, 2, 3, 4, 5", 2, {"C3D5"}},
      {"1, 2, 4, 5", 1, {"C3D4", "C3D4H", "DC3D4E", "FC3D4", "F3D4"}},
      {"1, 2, 3, 4",
       2,
       {"CPS4R", "CPE4PH", "CPEG4", "CAX4P", "CGAX4", "DC2D4", "DCAX4", "COH2D4", "S4", "S4R5",
        "S4RSW", "DS4", "M3D4R", "SFM3D4", "R3D4", "F3D4", "CINPE4", "ASI4"}},
      {"1, 2, 4", 1, {"CPS3", "CPE3T", "DC2D3", "S3", "S3RS", "STRI3", "R3D3", "M3D3"}},
      {"1, 2", 1, {"T2D2", "T3D2H", "DC1D2", "B21", "B31R", "B33", "B31OSH", "PIPE31", "R2D2"}}};
  for (const auto &[nodes, size, types] : shapes)
    for (const std::string &type : types)
      BOOST_TEST_CONTEXT(type)
      {
        std::string text = brick_nodes;
        text.append("*ELEMENT, TYPE=").append(type).append("\n1, ").append(nodes);
        BOOST_TEST(measure(text) == size);
      }
}

BOOST_AUTO_TEST_CASE(instances_are_moved_and_then_turned, *boost::unit_test::tolerance(1e-13))
{
  const Mesh mesh = read(
      "*Part, name=Spare\n" + plate() + "*End Part\n*Part, name=Plate\n" + plate() +
      "*Nset, nset=End\n3, 6\n*End Part\n*Assembly\n*Instance, name=A, part=Plate\n*End Instance\n"
      "*Instance, name=B, part=Plate\n10, 0, 0\n1, 0, 0, 1, 0, 5, 90\n*End Instance\n"
      "*Surface, name=Foot\nB.1, S1\n*Elset, elset=Wide, instance=B\n2\n*End Assembly\n");
  const auto space = Discretization::make(mesh, {1});
  BOOST_TEST(volume(*space) == 16);
  BOOST_TEST(volume(*space, {"B"}) == 8);
  BOOST_TEST(volume(*space, {"Wide"}) == 6);
  // (x, y) goes to (1 - y, x + 9).
  BOOST_TEST(boundary_integral(mesh, "Foot", "x + y") == 10.5);
  BOOST_TEST(boundary_integral(mesh, "B.End", "y") == 26);
  BOOST_TEST(boundary_integral(mesh, "End") == 4);
  BOOST_TEST(holds(warnings().at(0), "nothing passes between instances"));
}

BOOST_AUTO_TEST_CASE(nodes_follow_their_systems, *boost::unit_test::tolerance(1e-13))
{
  const std::string cell = "*Element, type=CPS3\n1, 1, 2, 3\n*Nset, nset=Leg\n1, 2\n",
                    polar = "*Node, system=C\n1, 0, 0\n2, 2, 90\n3, 4, 120\n";
  BOOST_TEST(measure(polar + cell) == 2);
  BOOST_TEST(boundary_integral(read("*System\n5, 1\n" + polar + cell), "Leg", "x + y") == 14);
  BOOST_TEST(boundary_integral(read("*System\n5, 1, 0, 5, 3, 0\n" + polar + cell), "Leg", "x") ==
             8);
  BOOST_TEST(boundary_integral(read("*System\n0, 0, 0, 1, 0, 0\n3, -1, 0\n" + polar + cell), "Leg",
                               "y") == -2);
  BOOST_TEST(measure("*System\n9, 9\n*System\n*Node, system=S\n1\n2, 1, 0, 0\n3, 2, 90, 0\n"
                     "4, 6, 0, 30\n*Element, type=C3D4\n1, 1, 2, 3, 4\n") == 1);
}

BOOST_AUTO_TEST_CASE(an_include_reads_a_mesh_and_cannot_loop, *boost::unit_test::tolerance(1e-13))
{
  if (mpi::rank(world()) == 0)
    std::filesystem::create_directory(path() / "sub");
  write("sub/nodes.txt", "1, 0, 0\r\n*include, input=more.txt\r\n");
  write("sub/more.txt", "2, 2, 0\n");
  write("cells.txt", "1, 1, 2, 3\n");
  BOOST_TEST(measure("*Element, type=CPS3, input=cells.txt\n*Node\n*Include, input=sub\\nodes.txt\n"
                     "3, 0, 5\n*Step\n*Include, input=loads.inp\n") == 5);
  write("b.inp", "*Heading\n*Include, input=./a.inp\n");
  BOOST_TEST(holds(refusal("*Include, input=b.inp\n"), "b.inp:2: The includes form a loop"));
  BOOST_TEST(holds(refusal(plate() + "*Include, input=sub\n"), "a.inp:11: Cannot read"));
  BOOST_TEST(holds(refusal("*Element, type=CPS3, input=cells.txt\n"), "cells.txt:1: Node 1"));
}

BOOST_AUTO_TEST_CASE(gaps_and_discrete_elements_are_skipped, *boost::unit_test::tolerance(1e-13))
{
  const std::string text =
      plate() +
      "*Element, type=MASS\n7, 1\n8, 2\n*Element, type=SPRINGA, elset=s\n9, 1, 6\n"
      "*Elset, elset=even, generate\n2, 99999999998, 2\n*Elset, elset=few, generate\n0, 1\n"
      "*Elset, elset=all\neven, few, s\n*Surface, name=skin\neven\n";
  BOOST_TEST(measure(text, {"even"}) == 6);
  BOOST_TEST(measure(text, {"few"}) == 2);
  BOOST_TEST(measure(text, {"all"}) == 8);
  const Mesh mesh = read(text);
  BOOST_TEST(boundary_integral(mesh, "skin") == 8);
  BOOST_TEST(warnings().size() == 1U);
  BOOST_TEST(holds(warnings().at(0), "2 of the type 'MASS'; 1 of the type 'SPRINGA'"));
}

BOOST_AUTO_TEST_CASE(a_word_may_be_cut_short, *boost::unit_test::tolerance(1e-13))
{
  BOOST_TEST(boundary_integral(read(plate() + "*Nset, nse=low, gen\n1, 3\n"), "low") == 4);
  BOOST_TEST(boundary_integral(read(plate() + "*Surf, name=end\n2, S2\n"), "end") == 2);
}

BOOST_AUTO_TEST_CASE(a_hanging_node_gets_a_warning)
{
  read(plate());
  BOOST_TEST(warnings().empty());
  read(plate() + "3, 3, 7, 8, 9\n4, 9, 8, 10, 6\n*Node\n7, 5, 0\n8, 5, 1\n9, 4, 1\n10, 5, 2\n");
  BOOST_TEST(holds(warnings().at(0), "hangs in the middle of an edge at (4, 1, 0)"));
}

BOOST_AUTO_TEST_CASE(a_shape_is_never_guessed)
{
  for (const std::string type : {"U4", "CPS4X", "BOLT2"})
  {
    const std::string message = refusal(plate(type));
    BOOST_TEST(holds(message, "a.inp:8: The mesh has elements of the type '" + type));
    BOOST_TEST(holds(message, "a type that has the same nodes: C3D4"));
  }
  BOOST_TEST(holds(refusal(plate("")), "no type"));
}

BOOST_AUTO_TEST_SUITE_END()
