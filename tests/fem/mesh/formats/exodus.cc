#include "fem/mesh/fixtures.h"

#include "fem/mesh/formats/file_fields.h"

#include <netcdf.h>

#include <cmath>

using namespace stepwell;
using namespace stepwell::testing;

namespace
{
/// The dimensions and variables of an Exodus file, which a test may change.
struct Database
{
  struct Variable
  {
    std::vector<std::string> dimensions;
    std::vector<double> values;
    std::string element_type;
    std::map<std::string, std::vector<int>> attributes;
  };
  std::map<std::string, std::size_t> dimensions{{"len_name", 8}};
  std::map<std::string, Variable> variables;
  /// By their variable and its dimension, eight letters each.
  std::map<std::pair<std::string, std::string>, std::string> names;

  void add_list(const std::string &name, const std::string &dimension, std::vector<double> values)
  {
    dimensions[dimension] = values.size();
    variables[name] = {{dimension}, std::move(values)};
  }

  void add_group(const std::string &prefix, const std::string &dimension, int id)
  {
    std::vector<double> ids = variables[prefix + "_prop1"].values;
    ids.push_back(id);
    add_list(prefix + "_prop1", dimension, ids);
  }

  void add_block(int id, const std::string &type, std::size_t width, std::vector<double> nodes)
  {
    add_group("eb", "num_el_blk", id);
    const std::string i = std::to_string(dimensions["num_el_blk"]);
    dimensions["num_el_in_blk" + i] = nodes.size() / width;
    dimensions["num_nod_per_el" + i] = width;
    variables["connect" + i] = {
        {"num_el_in_blk" + i, "num_nod_per_el" + i}, std::move(nodes), type};
  }

  void add_side_set(int id, std::vector<double> elements, std::vector<double> sides)
  {
    add_group("ss", "num_side_sets", id);
    const std::string i = "_ss" + std::to_string(dimensions["num_side_sets"]);
    add_list("elem" + i, "num_side" + i, std::move(elements));
    add_list("side" + i, "num_side" + i, std::move(sides));
  }

  std::string bytes(const std::filesystem::path &folder, int format) const
  {
    const std::filesystem::path path = folder / std::to_string(mpi::rank(world()));
    int file = 0, id = 0;
    BOOST_REQUIRE(nc_create(path.c_str(), format, &file) == NC_NOERR);
    std::map<std::string, int> ids;
    for (const auto &[name, size] : dimensions)
      nc_def_dim(file, name.c_str(), size, &ids[name]);
    for (const auto &[key, text] : names)
      nc_def_var(file, key.first.c_str(), NC_CHAR, 2,
                 std::array{ids[key.second], ids["len_name"]}.data(), &ids[key.first]);
    for (const auto &[name, variable] : variables)
    {
      std::vector<int> shape;
      for (const std::string &dimension : variable.dimensions)
        shape.push_back(ids[dimension]);
      const bool is_real =
          name.starts_with("coord") || name.starts_with("vals") || name == "time_whole";
      nc_def_var(file, name.c_str(), is_real ? NC_DOUBLE : NC_INT, shape.size(), shape.data(), &id);
      nc_put_att_text(file, ids[name] = id, "elem_type", variable.element_type.size(),
                      variable.element_type.data());
      for (const auto &[key, numbers] : variable.attributes)
        nc_put_att_int(file, id, key.c_str(), NC_INT, numbers.size(), numbers.data());
    }
    nc_enddef(file);
    for (const auto &[key, text] : names)
      nc_put_var_text(file, ids[key.first], text.data());
    for (const auto &[name, variable] : variables)
      nc_put_var_double(file, ids[name], variable.values.data());
    BOOST_REQUIRE(nc_close(file) == NC_NOERR);
    return contents(path);
  }
};

/// Nodes 1 to 8 make the brick [0, 1] x [0, 2] x [0, 3], and 9 to 12 extend it to x = 4.
Database nodes()
{
  Database file;
  file.dimensions["num_dim"] = 3;
  file.add_list("coordx", "num_nodes", {0, 1, 1, 0, 0, 1, 1, 0, 4, 4, 4, 4});
  file.add_list("coordy", "num_nodes", {0, 0, 2, 2, 0, 0, 2, 2, 0, 2, 0, 2});
  file.add_list("coordz", "num_nodes", {0, 0, 0, 0, 3, 3, 3, 3, 0, 0, 3, 3});
  return file;
}

Database bricks()
{
  Database file = nodes();
  file.add_block(10, "HEX8", 8, {1, 2, 3, 4, 5, 6, 7, 8});
  file.add_block(20, "hex", 8, {2, 9, 10, 3, 6, 11, 12, 7});
  file.names[{"eb_names", "num_el_blk"}] = "steel           ";
  file.add_side_set(1, {1, 2}, {6, 6});
  file.add_group("ns", "num_node_sets", 1);
  file.add_list("node_ns1", "num_nod_ns1", {9, 10, 11, 12});
  file.add_list("node_num_map", "num_nodes", {12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1});
  return file;
}

struct Fixture : Scratch
{
  std::filesystem::path save(const Database &file, int format = NC_64BIT_OFFSET) const
  {
    return write("a.e", file.bytes(path(), format));
  }

  /// The mean of the vertices of a set's first element.
  Point centre(const Database &file, const std::string &number) const
  {
    const meshing::ElementList list = meshing::read_elements(save(file));
    const auto set = std::ranges::find(list.sets, number, &meshing::Group::number);
    BOOST_REQUIRE(set != list.sets.end());
    std::vector<Point> points;
    for (const std::uint32_t node : list.vertices_of(list.elements[set->members.at(0)]))
      points.push_back(list.nodes[node]);
    return meshing::mean(points);
  }
};
} // namespace

BOOST_FIXTURE_TEST_SUITE(exodus, Fixture)

BOOST_AUTO_TEST_CASE(blocks_and_sets_become_names, *boost::unit_test::tolerance(1e-13))
{
  for (const int format : {NC_CLOBBER, NC_64BIT_OFFSET, NC_64BIT_DATA, NC_NETCDF4})
  {
    const Mesh mesh = Mesh::read(save(bricks(), format));
    const auto space = Discretization::make(mesh, {1});
    BOOST_TEST(volume(*space, {"steel"}) == 6);
    BOOST_TEST(volume(*space, {"10"}) == 6);
    BOOST_TEST(volume(*space, {"20"}) == 18);
    BOOST_TEST(boundary_integral(mesh, "1", "z") == 24);
    BOOST_TEST(boundary_integral(mesh, "nodeset_1", "x") == 24);
  }
}

BOOST_AUTO_TEST_CASE(each_side_has_its_number)
{
  struct Kind
  {
    std::string type;
    std::vector<double> nodes;
    /// Of the sides from the first on.
    std::vector<Point> centres;
    int first = 1;
  };
  const double t = 1. / 3;
  const std::vector<Kind> kinds{
      {"HEX",
       {1, 2, 3, 4, 5, 6, 7, 8},
       {{.5, 0, 1.5}, {1, 1, 1.5}, {.5, 2, 1.5}, {0, 1, 1.5}, {.5, 1, 0}, {.5, 1, 3}}},
      {"TETRA", {1, 2, 4, 5}, {{t, 0, 1}, {t, 2 * t, 1}, {0, 2 * t, 1}, {t, 2 * t, 0}}},
      {"WEDGE",
       {1, 2, 4, 5, 6, 8},
       {{.5, 0, 1.5}, {.5, 1, 1.5}, {0, 1, 1.5}, {t, 2 * t, 0}, {t, 2 * t, 3}}},
      {"PYRAMID",
       {1, 2, 3, 4, 5},
       {{t, 0, 1}, {2 * t, 2 * t, 1}, {t, 4 * t, 1}, {0, 2 * t, 1}, {.5, 1, 0}}},
      {"QUAD4", {1, 2, 3, 4}, {{.5, 0, 0}, {1, 1, 0}, {.5, 2, 0}, {0, 1, 0}}},
      {"SHELL4", {1, 2, 3, 4}, {{.5, 0, 0}, {1, 1, 0}}, 3},
      {"TRI3", {1, 2, 4}, {{.5, 0, 0}, {.5, 1, 0}, {0, 1, 0}}},
      {"TRI3", {1, 2, 4}, {{.5, 0, 0}, {.5, 1, 0}, {0, 1, 0}}, 3},
      {"EDGE2", {1, 2}, {{0, 0, 0}, {1, 0, 0}}}};
  for (const Kind &kind : kinds)
  {
    Database file = nodes();
    file.add_block(100, kind.type, kind.nodes.size(), kind.nodes);
    for (int i = 0; i < std::ssize(kind.centres); ++i)
      file.add_side_set(i, {1}, {1. * kind.first + i});
    for (int i = 0; i < std::ssize(kind.centres); ++i)
      BOOST_TEST(meshing::distance(centre(file, std::to_string(i)), kind.centres[i]) < 1e-14,
                 kind.type << " side " << kind.first + i);
  }
}

BOOST_AUTO_TEST_CASE(a_shell_block_does_not_take_a_side_sets_number,
                     *boost::unit_test::tolerance(1e-13))
{
  Database file = bricks();
  file.names.clear();
  file.add_block(1, "SHELL4", 4, {1, 2, 6, 5});
  const Mesh mesh = Mesh::read(save(file));
  BOOST_TEST(boundary_integral(mesh, "block_1") == 3);
  BOOST_TEST(boundary_integral(mesh, "1") == 8);
}

BOOST_AUTO_TEST_CASE(a_side_set_with_a_wrong_side_is_left_out)
{
  Database file = nodes();
  file.add_block(1, "QUAD4", 4, {1, 2, 3, 4});
  file.add_side_set(1, {1, 1}, {3, 6});
  file.add_side_set(2, {1}, {3});
  const Mesh mesh = Mesh::read(save(file));
  BOOST_TEST(holds(mesh.warnings().at(0), "a.e: Side set 1 is left out"));
  BOOST_TEST(size_of(mesh.boundaries(), "1") == 0U);
  BOOST_TEST(std::abs(boundary_integral(mesh, "2", "y") - 2) < 1e-13);
}

BOOST_AUTO_TEST_CASE(splines_keep_their_shape, *boost::unit_test::tolerance(1e-13))
{
  // Two spans of a quadratic B-spline with the knots 0, 1, 2, above the x axis: y = 1 + 2x - 3x²/2
  // on the first, and 1 + (2 - x)²/2 on the second.
  Database file;
  file.dimensions["num_dim"] = 2;
  file.add_list("coordx", "num_nodes", {0, 0.5, 1.5, 2, 0, 0.5, 1.5, 2});
  file.add_list("coordy", "num_nodes", {0, 0, 0, 0, 1, 2, 1, 1});
  file.add_block(1, "BEX_QUAD", 12,
                 {1, 2, 3, 5, 6, 7, 1, 2, 3, 7, 8, 9, 2, 3, 4, 6, 7, 8, 4, 5, 6, 10, 11, 12});
  file.variables["connect1"].attributes["bex_elem_degrees"] = {2, 1};
  const double rows[6][3] = {{1, 0, 0},   {0, 1, 0.5}, {0, 0, 0.5},
                             {0.5, 0, 0}, {0.5, 1, 0}, {0, 0, 1}};
  std::vector<double> values(72);
  for (int row = 0; row < 12; ++row)
    std::copy_n(rows[row % 6], 3, &values[6 * row + row / 6 * 3]);
  file.dimensions["time_step"] = 1;
  file.dimensions["num_values_blob1"] = 72;
  file.variables["vals_blob_var1blob1"] = {{"time_step", "num_values_blob1"}, values};
  file.add_list("blob_entity1", "blob_entity", {0});
  file.variables["blob_entity1"].attributes["bex_dense_cv_info"] = {12, 6};
  const Mesh mesh = Mesh::read(save(file));
  BOOST_TEST(volume(*Discretization::make(mesh, {2})) == 8. / 3);
  BOOST_TEST(size_of(mesh.boundaries(), "boundary") == 6U);
}

BOOST_AUTO_TEST_CASE(variables_are_read_at_a_time)
{
  Database file = bricks();
  file.add_list("time_whole", "time_step", {0.1F, 0.5});
  file.dimensions["num_nod_var"] = 2;
  file.dimensions["num_elem_var"] = 1;
  file.names[{"name_nod_var", "num_nod_var"}] = "d_x     d_y     ";
  file.names[{"name_elem_var", "num_elem_var"}] = "k       ";
  for (const int v : {1, 2})
  {
    Database::Variable &variable = file.variables["vals_nod_var" + std::to_string(v)];
    variable.dimensions = {"time_step", "num_nodes"};
    for (int i = 0; i < 24; ++i)
      variable.values.push_back(100 * v + i);
  }
  file.variables["vals_elem_var1eb2"] = {{"time_step", "num_el_in_blk2"}, {7, 8}};

  const meshing::FileFields last = meshing::read_fields(save(file));
  BOOST_TEST(last.time.value() == 0.5);
  BOOST_TEST(std::isnan(last.arrays.at(2).values.at(0)));
  BOOST_TEST(last.arrays.at(2).values.at(1) == 8);
  BOOST_TEST(last.arrays.at(3).name == "d");
  BOOST_TEST(last.arrays.at(3).values.at(2 * 3 + 1) == 215);
  BOOST_TEST(meshing::read_fields(save(file), 0.1).arrays.at(0).values.at(3) == 103);
  BOOST_TEST(holds(error_of([&] { meshing::read_fields(save(file), 0.3); }), ", 0.5."));

  const std::string whole = file.bytes(path(), NC_CLOBBER);
  BOOST_TEST(holds(
      error_of([&] { meshing::read_fields(write("b.e", whole.substr(0, whole.size() - 8))); }),
      "cut short"));
}

BOOST_AUTO_TEST_CASE(faults_are_refused_with_the_cause)
{
  const auto refusal = [&](const std::function<void(Database &)> &damage)
  {
    Database file = bricks();
    damage(file);
    return error_of([&] { Mesh::read(save(file)); });
  };
  BOOST_TEST(holds(refusal([](Database &f) { f.variables["connect2"].values[0] = 13; }),
                   "a.e: connect2 holds the number 13"));
  BOOST_TEST(holds(refusal([](Database &f) { f.variables["connect1"].element_type = "NFACED"; }),
                   "Block 10 has elements of the type 'nfaced'"));
  BOOST_TEST(holds(refusal([](Database &f) { f.dimensions["num_processors"] = 4; }), "epu"));
  BOOST_TEST(holds(refusal([](Database &f) { f.dimensions.erase("num_dim"); }), "no Exodus II"));
  const std::string whole = bricks().bytes(path(), NC_CLOBBER);
  BOOST_TEST(holds(error_of([&] { Mesh::read(write("b.e", whole.substr(0, whole.size() - 200))); }),
                   "cut short"));
}

BOOST_AUTO_TEST_CASE(a_damaged_file_gives_a_sound_mesh_or_an_input_error)
{
  BOOST_TEST(refusals_of_damaged_copies(*this, "a.e", bricks().bytes(path(), NC_CLOBBER)) > 10);
}

BOOST_AUTO_TEST_SUITE_END()
