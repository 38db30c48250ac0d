#pragma once

#include "fem/mesh/formats/abaqus/cards.h"

namespace stepwell::meshing
{
/// A rigid motion: from the coordinates of a *SYSTEM or of a part to those around it.
struct AbaqusFrame
{
  Point origin{};
  std::array<Point, 3> axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

  static AbaqusFrame of_system(AbaqusCard &card);
  static AbaqusFrame of_instance(AbaqusCard &card);

  Point operator()(const Point &local) const;
};

/// From (r, θ, z) if @p system is 'c', and from (r, θ, φ) if it is 's'. The angles are in degrees,
/// and φ rises from the xy plane.
Point to_cartesian(char system, const Point &point);
} // namespace stepwell::meshing
