#include "fem/mesh/forest/forest.h"

#include "algebra/huge_pages.h"
#include "fem/mesh/forest/neighbourhood.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>
#include <iterator>

namespace stepwell::meshing
{
Forest::Forest(std::shared_ptr<const CoarseMesh> coarse, MPI_Comm communicator)
    : coarse_(std::move(coarse)), communicator_(communicator)
{
  for (const CellShape shape : coarse_->shapes())
  {
    geometry_bases_.emplace_back(shape, coarse_->degree());
    std::vector<Point> &centres = reference_centres_.emplace_back(1, shape.centre());
    for (int face = 0; face < shape.n_faces(); ++face)
      centres.push_back(shape.face_centre(face));
  }
}

Point Forest::centre_in(const CoarseMesh &mesh, const CellKey &cell, int face) const
{
  const int shape = mesh.shape_number(cell.coarse);
  return geometry_bases_[shape].map(
      mesh.nodes(cell.coarse),
      cell.in_coarse_cell(reference_centres_[shape][face + 1], dimension()));
}

fem::Nesting nesting_of(const CellKey &cell, int level, int dimension)
{
  const int steps = cell.level - level;
  const CellKey within{0, steps, cell.path & ((std::uint64_t{1} << steps * dimension) - 1)};
  fem::Nesting nesting{within.in_coarse_cell({}, dimension)};
  for (int d = 0; d < dimension; ++d)
    nesting.axes[d][d] = std::ldexp(1, -steps);
  return nesting;
}

fem::Nesting Forest::nesting(std::size_t cell, const CellKey &other) const
{
  const CellKey &own = keys()[cell];
  return nesting_of(own.level > other.level ? own : other, std::min(own.level, other.level),
                    dimension());
}

const std::shared_ptr<const Neighbourhood> &Forest::neighbourhood() const
{
  if (!neighbourhood_)
    neighbourhood_ = std::make_shared<Neighbourhood>(*this);
  return neighbourhood_;
}

std::vector<CellKey> Forest::keys_after(const std::vector<Change> &changes) const
{
  std::vector<CellKey> keys;
  for (std::size_t i = 0; i < changes.size(); ++i)
    if (const CellKey &cell = this->keys()[i]; changes[i] == Change::refine)
      for (int child = 0; child < 1 << dimension(); ++child)
        keys.push_back(cell.child(child, dimension()));
    else
      keys.push_back(cell.ancestor(cell.level + static_cast<int>(changes[i]), dimension()));
  return keys;
}

int geometry_degree(const CoarseMesh &coarse, int element_degree)
{
  return coarse.prototype ? element_degree : coarse.degree();
}

std::vector<Point> geometry_nodes(const Forest &forest, int degree)
{
  const CoarseMesh &coarse = forest.coarse();
  std::vector<Point> nodes;
  if (coarse.prototype)
  {
    mpi::collectively(forest.communicator(), [&] { nodes = nodes_on_manifolds(forest, degree); });
    for (Point &node : nodes)
      for (double &coordinate : node)
        coordinate *= coarse.prototype_scale;
    return nodes;
  }

  std::vector<LagrangeBasis> bases;
  std::vector<std::vector<Point>> references;
  for (const CellShape shape : coarse.shapes())
  {
    bases.emplace_back(shape, coarse.degree());
    references.push_back(shape.nodes(degree));
  }
  const std::size_t width = coarse.shape.n_nodes(degree);
  algebra::reserve_large(nodes, forest.cells().size() * width);
  for (const CellKey &cell : forest.cells())
  {
    const std::size_t first = nodes.size();
    const int shape = coarse.shape_number(cell.coarse);
    if (cell.level == 0 && degree == 1 && coarse.degree() == 1)
      for (const std::uint32_t vertex : coarse.vertices_of(cell.coarse))
        nodes.push_back(coarse.vertices[vertex]);
    else if (cell.level == 0 && degree == coarse.degree())
      std::copy_n(&coarse.curved_nodes[cell.coarse * width], width, std::back_inserter(nodes));
    else
      for (const std::vector<Point> coarse_nodes = coarse.nodes(cell.coarse);
           const Point &node : references[shape])
        nodes.push_back(
            bases[shape].map(coarse_nodes, cell.in_coarse_cell(node, forest.dimension())));
    nodes.resize(first + width, nodes[first]);
  }
  return nodes;
}
} // namespace stepwell::meshing
