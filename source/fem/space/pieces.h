#pragma once

#include "fem/mesh/coarse/coarse_mesh.h"
#include "fem/space/locator.h"

#include <map>

namespace stepwell::fem
{
/// Polynomials on the cells of some mesh, to be read by position on any other. Each rank keeps a
/// share of them for good, and copies of those that lie near its own cells of any space.
class Pieces
{
public:
  /// All but the lists by piece is the same on all ranks.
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
    /// If the pieces are the cells of a Mesh, and not of a file: Forest::keys() and Forest::base().
    std::vector<meshing::CellKey> keys;
    std::shared_ptr<const meshing::CoarseMesh> base;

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
  bool is_from_file() const { return !own_.base; }
  const Share &own() const { return own_; }

  // The values of all shares, end to end: their number, and where the own ones start.
  std::size_t n_values() const { return n_pieces_ * value_width_; }
  std::size_t first_own_value() const { return first_own_ * value_width_; }

  /// The piece that holds @p point or all but holds it. Void ones come last.
  std::optional<Locator::Hit> holder(const Coordinates &point) const;
  /// Among the pieces with straight sides, if one lies within the size of a cell or so.
  std::optional<Foot> nearest(const Coordinates &point) const;
  /// The piece that holds a whole cell, if pieces are constant.
  /// @throws InputError if the cell's mesh cannot have them.
  std::optional<std::uint32_t> holder(const Discretization &discretization,
                                      std::uint32_t cell) const;

  /// The factors of a piece's nodes in the value at a point; or in its derivative along an @p axis,
  /// unless that is negative.
  std::vector<double> factors(const Locator::Hit &hit, int axis) const;
  double value(std::uint32_t piece, int node, int component) const
  {
    return near().values[piece * value_width_ + node * own_.n_components + component];
  }
  /// The place of that value among those of all shares.
  std::size_t place(std::uint32_t piece, int node, int component) const
  {
    return (fetched_ ? numbers_[piece] : piece) * value_width_ + node * own_.n_components +
           component;
  }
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
  /// On every rank.
  bool is_whole() const;
  bool serves(const Mesh &mesh) const;
  void fetch(const std::vector<std::shared_ptr<const Discretization>> &users);

  Share own_;
  MPI_Comm communicator_;
  /// The same on all ranks.
  double serial_ = 0;
  std::size_t value_width_;
  std::uint64_t n_pieces_ = 0, first_own_ = 0;

  /// In the order of the shares. Empty on one rank.
  std::optional<Share> fetched_;
  std::vector<std::uint64_t> numbers_;
  std::map<std::tuple<std::uint32_t, int, std::uint64_t>, std::uint32_t> piece_of_key_;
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

/// While it lives, a point where the pieces of a file meet counts as lying in the one nearest to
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
