#pragma once

#include "fem/space/locator.h"

namespace stepwell::fem
{
/// Polynomials on the cells of some mesh, to be read by position on any other. Each rank keeps a
/// share of them for good, and copies of those that lie near its own cells of any space.
class Pieces
{
public:
  /// All but the three arrays is the same on all ranks.
  struct Share
  {
    std::vector<ReferenceCell> shapes;
    int dimension = 0;
    int geometry_degree = 1;
    int degree = 0;
    int n_components = 1;

    std::vector<std::uint8_t> shape_numbers;
    /// As Discretization::geometry_nodes().
    std::vector<double> nodes;
    /// [piece][node][component], with room for the most nodes. A NaN makes its piece void.
    std::vector<double> values;

    int most_nodes(int of_degree) const;
  };

  /// The point of a piece that is closest to another.
  struct Foot
  {
    Locator::Hit hit;
    Coordinates point;
  };

  /// Collective.
  static std::shared_ptr<const Pieces> make(Share share, MPI_Comm communicator);
  /// Brings all pieces that are in use to the cells of a discretization, for as long as it lasts.
  /// Collective.
  static void follow(const std::shared_ptr<const Discretization> &discretization);

  int dimension() const { return own_.dimension; }
  int degree() const { return own_.degree; }

  /// The piece that holds @p point or all but holds it. Void ones come last.
  std::optional<Locator::Hit> holder(const Coordinates &point) const;
  /// Among the pieces with straight sides, if one lies within the size of a cell or so.
  std::optional<Foot> nearest(const Coordinates &point) const;
  /// The piece that holds a whole cell.
  std::optional<std::uint32_t> holder(const Discretization &discretization,
                                      std::uint32_t cell) const;

  /// Or its derivative along an @p axis, unless that is negative.
  double value(const Locator::Hit &hit, int component, int axis) const;
  std::vector<Coordinates> vertices(std::uint32_t piece) const;

private:
  Pieces(Share share, MPI_Comm communicator);

  const Share &near() const { return fetched_ ? *fetched_ : own_; }
  std::vector<Coordinates> nodes_of(std::uint32_t piece) const;
  const ReferenceCell &shape_of(std::uint32_t piece) const
  {
    return own_.shapes[near().shape_numbers[piece]];
  }
  /// Of that piece alone.
  Locator locator_of(std::uint32_t piece) const;
  std::optional<Locator::Hit> invert_map(std::uint32_t piece, const Coordinates &point) const;
  meshing::BoxTree make_tree(double margin) const;
  /// Those of a tree's pieces that are near @p point, by the distance of their centres from @p
  /// from.
  std::vector<std::uint32_t> candidates(const meshing::BoxTree &tree, const Coordinates &point,
                                        const Coordinates &from) const;
  bool is_void(std::uint32_t piece) const;
  void fetch(const std::vector<std::shared_ptr<const Discretization>> &users);

  Share own_;
  MPI_Comm communicator_;
  /// The same on all ranks.
  double serial_ = 0;

  /// In the order of the shares. Empty on one rank.
  std::optional<Share> fetched_;
  /// With room for a piece's bulge; and for the reach too, once that is needed.
  std::optional<meshing::BoxTree> tree_;
  mutable std::optional<meshing::BoxTree> wide_tree_;
  std::vector<Coordinates> centres_;
  /// The meshes that they were fetched for, and how far from its cells a piece still counts.
  std::vector<std::weak_ptr<const MeshData>> meshes_;
  double reach_ = 0;

  /// Each component and derivative asks for the same point in turn.
  mutable std::optional<std::pair<Coordinates, std::optional<Locator::Hit>>> latest_;
};

/// While it lives, a point where pieces meet counts as lying in the one that is nearest to
/// @p centre. So a discontinuous field gets the values of its own cell at its nodes.
class SeenFrom
{
public:
  explicit SeenFrom(const Coordinates &centre);
  SeenFrom(const SeenFrom &) = delete;
  SeenFrom &operator=(const SeenFrom &) = delete;
  ~SeenFrom();
};

/// The nodes that describe an own cell.
std::vector<Coordinates> nodes_of_geometry(const Discretization &discretization,
                                           std::uint32_t cell);
} // namespace stepwell::fem
