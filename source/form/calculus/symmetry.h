#pragma once

#include "form/graph/scalar.h"

namespace stepwell::form
{
/// How a mesh stands for a body in space. Unless the kind is none, x is the radius.
struct Symmetry
{
  enum class Kind
  {
    none,
    axial,
    spherical
  };
  Kind kind = Kind::none;
  /// Up to this radius, which is that of round-off, a point lies on the axis.
  double axis_radius = 0;
  /// Whether the cells form a surface or a curve, along which gradients are then taken.
  bool is_tangential = false;

  explicit operator bool() const { return kind != Kind::none; }

  /// The number of directions that go round the axis. They are the last of the three.
  int n_hoops() const { return kind == Kind::spherical ? 2 : kind == Kind::axial ? 1 : 0; }

  /// What every measure carries: 1, 2 pi x or 4 pi x^2.
  Scalar density() const;
};

/// Whether it holds a division by x, as a hoop strain does.
bool divides_by_radius(const Scalar &scalar);
} // namespace stepwell::form
