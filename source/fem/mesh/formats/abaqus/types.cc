#include "fem/mesh/formats/abaqus/types.h"

#include "support/text.h"

#include <algorithm>
#include <sstream>

namespace stepwell::meshing
{
namespace
{
/// A type's name is a family, one of its numbers, and a variant or none. The variants differ in
/// their unknowns and their quadrature, but not in their nodes.
struct Row
{
  int dimension;
  std::string families;
  /// Each number in a name, with the count of nodes that it stands for.
  std::map<int, int> nodes;
  std::string variants;
  bool is_shell = false;
};

std::map<int, int> counts(std::initializer_list<int> numbers)
{
  std::map<int, int> nodes;
  for (const int number : numbers)
    nodes[number] = number;
  return nodes;
}

std::vector<Row> rows()
{
  const std::string continuum = "r h rh i ih ri m mh s hs d e re t ht rt rht mt mht p ph rp rph "
                                "mp mph pt pht rpt rpht mpt mpht a l";
  return {
      // Stress, heat, convection, sound, Eulerian, electric, magnetic and flow elements.
      {3, "c3d dc3d dcc3d ac3d ec3d q3d qec3d emc3d fc3d", counts({4, 5, 6, 8, 10, 15, 20, 27}),
       continuum},
      // Continuum shells, cohesive elements, gaskets, and CalculiX's flow elements.
      {3, "sc css coh3d gk3d f3d", counts({6, 8}), "r t rt n"},

      // Infinite elements count as the cells that their nodes span.
      {3, "cin3d", counts({8}), ""},
      {2, "cinps cinpe cinax", counts({4}), ""},

      {2, "cps cpe cpeg cax cgax dc2d dcax dcps dcpe dcc2d dccax ac2d acax emc2d warp2d",
       counts({3, 4, 6, 8, 9}), continuum},
      {2, "coh2d cohax dcoh2d dcohax gkps gkpe gkax", counts({4}), "t n"},

      // Shells, membranes, surface elements, acoustic facets, and rigid and fluid facets.
      {2, "s ds m3d sfm3d acin3d asi3d", counts({3, 4, 6, 8, 9}), "r r5 rs rsw t rt", true},
      {2, "asi", counts({4, 8}), "", true},
      {2, "mcl sfmcl", counts({9}), "", true},
      {2, "stri", {{3, 3}, {65, 6}}, "", true},
      {2, "r3d f3d us shear", counts({3, 4}), "", true},

      // Trusses, links and rigid lines; beams; the lines of axisymmetric shells.
      {1, "t2d t3d dc1d dcc1d ac1d", counts({2, 3}), "h t e d"},
      {1, "r2d rax rb2d rb3d f2d fax dccax", counts({2}), "d"},
      {1, "b pipe elbow", {{21, 2}, {22, 3}, {23, 2}, {31, 2}, {32, 3}, {33, 2}}, "h r os osh b c"},
      {1, "sax dsax max mgax sfmax sfmgax", {{1, 2}, {2, 3}}, "t"}};
}

std::vector<std::string> words_of(const std::string &text)
{
  std::vector<std::string> words;
  std::istringstream stream(text);
  for (std::string word; stream >> word;)
    words.push_back(word);
  return words;
}

std::map<std::string, AbaqusType> make_table()
{
  std::map<std::string, AbaqusType> table;
  for (const Row &row : rows())
    for (const std::string &family : words_of(row.families))
      for (const auto &[number, n_nodes] : row.nodes)
      {
        const std::string stem = family + std::to_string(number);
        table[stem] = {find_element_type(row.dimension, n_nodes, NodeOrder::abaqus), row.is_shell};
        for (const std::string &variant : words_of(row.variants))
          table[stem + variant] = table[stem];
      }
  return table;
}

} // namespace

std::optional<AbaqusType> find_abaqus_type(std::string_view name)
{
  static const std::map<std::string, AbaqusType> table = make_table();
  const auto found = table.find(lower_case(name));
  return found == table.end() ? std::nullopt : std::optional(found->second);
}

bool is_discrete_abaqus_type(std::string_view name)
{
  static const std::vector<std::string> families = words_of(
      "mass rotaryi heatcap spring dashpot conn joint gap dgap dcoup its itt isl drag psi");
  const std::string word = lower_case(name);
  // D is a link of CalculiX's networks.
  return word == "d" || std::ranges::any_of(families, [&](const std::string &family)
                                            { return word.starts_with(family); });
}

std::string unknown_abaqus_type(std::string_view name)
{
  const std::string choice = "C3D4, C3D10, C3D8, C3D20 or C3D27 for solids; CPS3, CPS6, CPS4 or "
                             "CPS8 for plane cells; S3 or S4 for shells; T3D2 or T3D3 for lines.";
  if (name.empty())
    return "The elements have no type. Give one with TYPE=, such as " + choice;
  return "The mesh has elements of the type " + excerpt(name) +
         ", whose shape Stepwell does not know. If they are no part of the body, remove them. "
         "Otherwise name a type that has the same nodes: " +
         choice;
}

std::vector<std::string_view> abaqus_sides(CellShape shape)
{
  switch (10 * shape.dimension + shape.n_vertices())
  {
  case 12:
    return {"0", "1"};
  case 23:
    return {"01", "12", "20"};
  case 24:
    return {"01", "12", "23", "30"};
  case 34:
    return {"021", "013", "123", "203"};
  case 35:
    return {"0321", "014", "124", "234", "304"};
  case 36:
    return {"021", "345", "0143", "1254", "2035"};
  default:
    return {"0321", "4567", "0154", "1265", "2376", "3047"};
  }
}

std::optional<std::string_view> find_abaqus_side(AbaqusType type, std::string_view label)
{
  const std::string word = lower_case(label);
  const CellShape shape = type.element->shape;
  const bool is_own_face =
      word == "spos" || word == "sneg" || word == "sp" || word == "sn" ||
      ((type.is_shell || shape.dimension == 1) && (word == "s1" || word == "s2"));
  if (is_own_face && shape.dimension < 3)
    return "";

  const std::vector<std::string_view> sides = abaqus_sides(shape);
  for (std::size_t i = 0; i < sides.size(); ++i)
    if (word ==
            (shape.dimension == 1 ? "end" : "s") + std::to_string(i + (type.is_shell ? 3 : 1)) ||
        (shape.dimension == 2 && word == "e" + std::to_string(i + 1)))
      return sides[i];
  return std::nullopt;
}

std::string abaqus_side_labels(AbaqusType type)
{
  const CellShape shape = type.element->shape;
  const std::string n = std::to_string(shape.n_faces());
  if (type.is_shell)
    return "A shell's edges are E1 to E" + n + ", or S3 to S" +
           std::to_string(shape.n_faces() + 2) + " in CalculiX, and its faces SPOS and SNEG.";
  if (shape.dimension == 1)
    return "A line has the ends END1 and END2, and the sides SPOS and SNEG.";
  return "Its sides are S1 to S" + n + ".";
}
} // namespace stepwell::meshing
