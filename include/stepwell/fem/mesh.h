#pragma once

#include <stepwell/algebra/world.h>

#include <array>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace stepwell
{
class Expression;

namespace fem
{
struct MeshData;
}

/// How a mesh stands for a body. Where x is the radius, a weak form is still written as in 3D.
enum class CoordinateSystem
{
  cartesian,
  /// x is the radius and y the axis. Measures carry 2 pi x.
  axisymmetric,
  /// The mesh is 1D, and x is the radius. Measures carry 4 pi x^2.
  spherical
};

std::string to_string(CoordinateSystem coordinates);

/// What can be asked of a mesh from any source.
struct MeshOptions
{
  /// How often every cell is halved in each direction. Levels count from the mesh before that.
  int refinements = 0;
  /// The directions (0 for x, 1 for y, 2 for z) in which opposite sides of the mesh are joined.
  std::vector<int> periodic;
  /// Multiplies all coordinates: 0.001 turns millimetres into metres.
  double scale = 1;
  MPI_Comm communicator = world();
  CoordinateSystem coordinates = CoordinateSystem::cartesian;
};

/// Cells spread over the ranks, with names for parts of them and of their boundary. A mesh never
/// changes, and copies are cheap handles to it. The calls that make a mesh are collective, and
/// throw an InputError if they cannot.
///
///     const Mesh plate = Mesh::box({0, 0}, {2, 1}, {64, 32})
///                            .with_region("core", [](Mesh::Point p) { return p[0] < 0.5; });
class Mesh
{
public:
  /// x, y and z, with zeros beyond the mesh's dimension.
  using Point = std::array<double, 3>;
  /// It must depend on the point alone: the mesh keeps it, and asks again after each remeshing.
  using Condition = std::function<bool(const Point &)>;

  struct BoundingBox
  {
    Point lower;
    Point upper;
  };

  /// A boundary or a region.
  struct Part
  {
    std::string name;
    /// The number of a named group in a mesh file, which serves as a second name; or "".
    std::string number;
    /// The number of its faces or cells, on all ranks together.
    std::size_t size = 0;
  };

  /// Equal lines, rectangles or bricks. The sides are named xmin, xmax, ymin and so on.
  static Mesh box(const std::vector<double> &lower_corner, const std::vector<double> &upper_corner,
                  const std::vector<int> &cells, const MeshOptions &options = {});

  /// The same, with each rectangle cut into two triangles and each brick into six tetrahedra.
  static Mesh simplex_box(const std::vector<double> &lower_corner,
                          const std::vector<double> &upper_corner, const std::vector<int> &cells,
                          const MeshOptions &options = {});

  /// A Gmsh, Exodus II, Abaqus, VTK, UNV or UCD file, which only rank 0 reads. Its groups become
  /// boundaries and regions, by name and by number.
  static Mesh read(const std::filesystem::path &file, const MeshOptions &options = {});

  /// A function of deal.II's GridGenerator, with its curved geometry. Colons part the arguments,
  /// and commas the coordinates of a point: `generate("hyper_shell", "0, 0 : 0.5 : 1", 2)`.
  /// Boundary and material ids become the names "0", "1" and so on.
  static Mesh generate(const std::string &generator, const std::string &arguments, int dimension,
                       const MeshOptions &options = {});

  // A condition is tested at the centres of the boundary faces or cells that the mesh has after
  // MeshOptions::refinements. Adaptive refinement and coarsening keep the part's shape. Parts may
  // overlap. It is an InputError if the name is taken, or if the condition selects nothing.
  // An expression may hold x, y, z and parameters, which count with the values that they have now.

  [[nodiscard]] Mesh with_boundary(const std::string &name, const Condition &condition) const;
  [[nodiscard]] Mesh with_boundary(const std::string &name, const Expression &condition) const;
  [[nodiscard]] Mesh with_region(const std::string &name, const Condition &condition) const;
  [[nodiscard]] Mesh with_region(const std::string &name, const Expression &condition) const;

  /// Of the space. The cells of a surface or a curve have a lower one.
  int dimension() const;
  int cell_dimension() const;
  /// "triangles" and so on, the commonest first.
  std::vector<std::string> cell_shapes() const;
  CoordinateSystem coordinates() const;
  /// Whether all cells are triangles or tetrahedra. Lines count as tensor cells.
  bool is_simplex() const;
  MPI_Comm communicator() const;

  /// On all ranks together.
  std::size_t n_cells() const;
  /// Of the cells' corners and, if they are curved, the midpoints of their edges and faces.
  BoundingBox bounding_box() const;
  /// Of this rank's cells, in the order in which arrays of cell values list them.
  std::vector<Point> cell_centres() const;

  /// The first is "boundary": all of the boundary that is neither periodic nor on the axis.
  /// Collective.
  std::vector<Part> boundaries() const;
  /// Collective.
  std::vector<Part> regions() const;

  /// What the user should know about how a file was read. The same on all ranks.
  const std::vector<std::string> &warnings() const;

  /// For the library's own use.
  explicit Mesh(std::shared_ptr<const fem::MeshData> data) : data_(std::move(data)) {}
  const std::shared_ptr<const fem::MeshData> &data() const { return data_; }

private:
  std::shared_ptr<const fem::MeshData> data_;
};
} // namespace stepwell
