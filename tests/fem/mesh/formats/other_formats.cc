#include "fem/mesh/fixtures.h"

#include <algorithm>
#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
const std::string abaqus = R"(*Heading
** A unit cube
*Part, name=Block
*Node
 1, 0., 0., 0.
 2, 1., 0., 0.
 3, 1., 1., 0.
 4, 0., 1., 0.
** The top
 5, 0., 0., 1.
 6, +1., 0., 1.
 7, 1., 1., 1.D0
 8, 0., 1., 1.
*Element, type=DC3D8, elset=Steel
 10, 1, 2, 3, 4,
     5, 6, 7, 8
*End Part
*Assembly, name=Assembly
*Instance, name=Block-1, part=Block
*End Instance
*Node
 1, 5., 5., 5.
*Nset, nset=Top, instance=Block-1, generate
 5, 8, 1
*Elset, elset=_sides, internal, instance=Block-1
 10,
*Surface, type=ELEMENT, name="Front and right"
_SIDES, S3
Block-1.10, S4
*End Assembly
*Material, name=Steel
*Node Output
NT
)";

const std::string ucd = R"(# A unit square
4 3 0 0 0
1 0 0 0
2 1 0 0
3 1 1 0
4 0 1 0
1 7 tri 1 2 3
2 8 tri 1 4 3
3 0 line 2 3
)";

/// A right triangle with the legs 2 and 3, whose base sags by 0.75.
const std::string unv = R"(    -1
   164
         1  SI: Meter (newton)         2
    1.0000000000000000E+0    1.0000000000000000E+0    1.0000000000000000E+0
    2.7314999999999998E+2
    -1
    -1
  2411
         1         1         1        11
   0.0D+00   0.0D+00   0.0D+00
         2         1         1        11
   1.0D+00  -7.5D-01   0.0D+00
         3         1         1        11
   2.0D+00   0.0D+00   0.0D+00
         4         1         1        11
   1.0D+00   1.5D+00   0.0D+00
         5         1         1        11
   0.0D+00   3.0D+00   0.0D+00
         9         1         1        11
   0.0D+00   1.5D+00   0.0D+00
    -1
    -1
  2412
         1        22         2         1         7         3
         0         1         1
         5         9         1
         2        42         2         1         7         6
         1         2         3         4         5         9
         3       161         2         1         7         1
         5
    -1
    -1
  2467
         1         0         0         0         0         0         0         3
left wall
         8         1         0         0         8         2         0         0
         8         3         0         0
         2         0         0         0         0         0         0         2
slope
         7         3         0         0         7         5         0         0
    -1
)";

const std::string vtk_head = "# vtk DataFile Version 2.0\nA unit square\n";
const std::string vtk_points =
    "ASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 float\n0 0 0 1 0 0 1 1 0 0 1 0\n";
const std::string vtk_types = "CELL_TYPES 3\n5 5 3\nCELL_DATA 3\n";
const std::string old_vtk = vtk_head + vtk_points + "CELLS 3 11\n3 0 1 2\n3 0 3 2\n2 1 2\n" +
                            vtk_types +
                            "SCALARS CellEntityIds int 1\nLOOKUP_TABLE default\n7 8 0\n";
const std::string new_vtk = vtk_head + vtk_points + "CELLS 4 8\nOFFSETS vtktypeint64\n0 3 6 8\n" +
                            "CONNECTIVITY vtktypeint64\n0 1 2 0 3 2 1 2\n" + vtk_types +
                            "FIELD FieldData 1\nMaterialID 1 3 int\n7 8 0\n";

template <typename Number>
std::string big_endian(const std::vector<Number> &numbers)
{
  std::string bytes;
  for (const Number number : numbers)
  {
    bytes.append(reinterpret_cast<const char *>(&number), sizeof(number));
    std::reverse(bytes.end() - sizeof(number), bytes.end());
  }
  return bytes + "\n";
}

std::string binary_vtk()
{
  return vtk_head + "BINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS 4 float\n" +
         big_endian<float>({0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0}) + "CELLS 3 11\n" +
         big_endian<int>({3, 0, 1, 2, 3, 0, 3, 2, 2, 1, 2}) + "CELL_TYPES 3\n" +
         big_endian<int>({5, 5, 3}) +
         "CELL_DATA 3\nSCALARS MaterialID int\nLOOKUP_TABLE default\n" + big_endian<int>({7, 8, 0});
}

std::string replaced(std::string text, const std::string &part, const std::string &replacement)
{
  return text.replace(text.find(part), part.size(), replacement);
}
} // namespace

BOOST_FIXTURE_TEST_SUITE(other_formats, Scratch)

BOOST_AUTO_TEST_CASE(abaqus_sets_and_surfaces_become_names)
{
  const Mesh mesh = Mesh::read(write("block.inp", abaqus), {.refinements = 1});
  BOOST_TEST(mesh.regions().size() == 1U);
  const auto space = Discretization::make(mesh, {1});
  BOOST_TEST(std::abs(volume(*space, {"Steel"}) - 1) < 1e-13);
  BOOST_TEST(size_of(mesh.boundaries(), "Top") == 4U);
  BOOST_TEST(size_of(mesh.boundaries(), "Front and right") == 8U);
  for (const std::uint32_t entry : space->boundary_entries({"Top"}, 0))
    BOOST_TEST(point_of(*space, entry)[2] == 1);
  for (const std::uint32_t entry : space->boundary_entries({"Front and right"}, 0))
    BOOST_TEST((point_of(*space, entry)[1] == 0 || point_of(*space, entry)[0] == 1));
}

BOOST_AUTO_TEST_CASE(ucd_and_vtk_give_the_same_mesh)
{
  for (const std::string &bytes : {ucd, old_vtk, new_vtk, binary_vtk()})
  {
    const auto space = Discretization::make(Mesh::read(write("square.inp", bytes)), {2});
    BOOST_TEST(std::abs(volume(*space, {"8"}) - 0.5) < 1e-13);
    BOOST_TEST(total(space->boundary_entries({"0"}, 0).size()) == 3U);
    for (const std::uint32_t entry : space->boundary_entries({"0"}, 0))
      BOOST_TEST(point_of(*space, entry)[0] == 1);
  }
}

BOOST_AUTO_TEST_CASE(unv_groups_become_names, *boost::unit_test::tolerance(1e-13))
{
  const Mesh mesh = Mesh::read(write("a.unv", unv));
  BOOST_TEST(volume(*Discretization::make(mesh, {2}), {"left wall"}) == 4);
  BOOST_TEST(boundary_integral(mesh, "left wall") == 3);
  BOOST_TEST(boundary_integral(mesh, "slope") == std::sqrt(13));
  BOOST_TEST(holds(error_of([&] { Mesh::read(write("a.unv", unv.substr(0, 600))); }), "cut short"));
}

BOOST_AUTO_TEST_CASE(gmshs_older_formats_are_read, *boost::unit_test::tolerance(1e-13))
{
  for (const std::string bytes :
       {"$NOD\n3\n1 0 0 0\n2 2 0 0\n3 0 3 0\n$ENDNOD\n$ELM\n1\n1 2 7 1 3 1 2 3\n$ENDELM\n",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$ParametricNodes\n3\n1 0 0 0 0 1\n2 2 0 0 1 1 0.5\n"
        "3 0 3 0 2 1 0.5 0.5\n$EndParametricNodes\n$Elements\n1\n1 2 2 7 1 1 2 3\n$EndElements\n",
        "$MeshFormat\n4 0 8\n$EndMeshFormat\n$Entities\n1 0 1 0\n1 0 0 0 0 0 0 0\n"
        "5 0 0 0 2 3 0 1 7 0\n$EndEntities\n$Nodes\n1 3\n5 2 0 3\n1 0 0 0\n2 2 0 0\n3 0 3 0\n"
        "$EndNodes\n$Elements\n1 1\n5 2 2 1\n1 1 2 3\n$EndElements\n"})
    BOOST_TEST(volume(*Discretization::make(Mesh::read(write("a.msh", bytes)), {1}), {"7"}) == 3);
}

BOOST_AUTO_TEST_CASE(what_cannot_be_read_is_refused_with_the_cause)
{
  const auto refusal = [&](const std::string &bytes)
  { return error_of([&] { Mesh::read(write("a.inp", bytes)); }); };
  BOOST_TEST(holds(refusal(replaced(abaqus, "DC3D8", "U8")),
                   "a.inp:14: The mesh has elements of the type 'U8'"));
  BOOST_TEST(holds(refusal(replaced(abaqus, "part=Block", "part=Brick")), "The part 'Brick'"));
  BOOST_TEST(holds(refusal(replaced(abaqus, "S4", "S7")), "no side"));
  BOOST_TEST(holds(refusal(replaced(ucd, "line", "arc")), "a.inp:9:"));
  BOOST_TEST(holds(refusal(replaced(old_vtk, "2 1 2", "2 1 300000000")), "Node 300000000"));
  BOOST_TEST(holds(refusal(replaced(old_vtk, "5 5 3", "5 9 3")), "wrong number of nodes"));
  BOOST_TEST(holds(refusal(replaced(old_vtk, "UNSTRUCTURED_GRID", "GRAPH")), "unstructured grid"));
}

BOOST_AUTO_TEST_CASE(a_damaged_file_gives_a_sound_mesh_or_an_input_error)
{
  for (const std::string &bytes : {abaqus, ucd, unv, old_vtk, new_vtk, binary_vtk()})
    BOOST_TEST(refusals_of_damaged_copies(*this, "a.inp", bytes) > 10);
}

BOOST_AUTO_TEST_SUITE_END()
