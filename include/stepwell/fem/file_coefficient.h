#pragma once

#include <stepwell/fem/space.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace stepwell
{
/// Which values of a file are wanted, and where.
struct FileData
{
  /// Of the point or cell data. By default the coefficient's.
  std::string name;
  /// Of a frame in a series. By default the last.
  std::optional<double> time;
  /// Multiplies the file's coordinates.
  double scale = 1;
  /// The regions of the mesh that the file must cover. By default all.
  std::vector<std::string> regions;
};

/// The point or cell data of a VTK or Exodus file, such as a run's solution.pvd, as a function of
/// position on @p mesh and on all that it is adapted to. The file may have another mesh. Only the
/// first rank reads it, and each keeps a share. Point data have first derivatives. Collective.
/// @throws InputError if the file lacks the data, or a vertex lies outside its cells by more than
/// round-off or the bend of their boundary explains.
Expression file_coefficient(const std::string &name, const Mesh &mesh,
                            const std::filesystem::path &file, const FileData &data = {});

/// An array of values on a mesh, and the element that holds the same.
struct SampledCoefficient
{
  Expression value;
  Element element;
};

/// A function of position as a cell_coefficient() of its values at the centres, for @p degree 0, or
/// else as a nodal_coefficient(). So it can be a control of the adjoint. By default the degree is
/// the highest of the arrays in @p value, or else 0. Collective.
SampledCoefficient sampled_coefficient(const std::string &name, const Mesh &mesh,
                                       const Expression &value, std::optional<int> degree = {});
} // namespace stepwell
