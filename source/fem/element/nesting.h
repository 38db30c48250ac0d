#pragma once

#include "fem/element/cell_shape.h"

namespace stepwell::fem
{
/// An affine map, as from the reference coordinates of a cell to those of its ancestor.
struct Nesting
{
  meshing::Point origin{};
  /// The images of the unit vectors. Beyond the dimension they are those themselves.
  std::array<meshing::Point, 3> axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

  bool operator<(const Nesting &other) const
  {
    return origin != other.origin ? origin < other.origin : axes < other.axes;
  }

  meshing::Point operator()(const meshing::Point &point) const
  {
    meshing::Point image = origin;
    for (int k = 0; k < 3; ++k)
      for (int d = 0; d < 3; ++d)
        image[d] += point[k] * axes[k][d];
    return image;
  }

  double determinant() const { return meshing::dot(axes[0], meshing::cross(axes[1], axes[2])); }

  Nesting inverse() const
  {
    Nesting result;
    const double volume = determinant();
    for (int k = 0; k < 3; ++k)
    {
      const meshing::Point row = meshing::cross(axes[(k + 1) % 3], axes[(k + 2) % 3]);
      result.origin[k] = -meshing::dot(row, origin) / volume;
      for (int d = 0; d < 3; ++d)
        result.axes[d][k] = row[d] / volume;
    }
    return result;
  }
};
} // namespace stepwell::fem
