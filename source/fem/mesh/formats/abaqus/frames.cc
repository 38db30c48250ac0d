#include "fem/mesh/formats/abaqus/frames.h"

#include <cmath>
#include <numbers>

namespace stepwell::meshing
{
namespace
{
/// Exact at right angles, so that a plane of symmetry stays one.
std::pair<double, double> cosine_and_sine(double degrees)
{
  const double radians = std::fmod(degrees, 360) * std::numbers::pi / 180;
  if (std::fmod(degrees, 90) == 0)
    return {std::round(std::cos(radians)), std::round(std::sin(radians))};
  return {std::cos(radians), std::sin(radians)};
}

Point unit(Point vector, const AbaqusCard &card)
{
  const double length = std::sqrt(dot(vector, vector));
  if (!std::isnormal(length))
    card.fail("The points of " + excerpt(card.keyword()) + " give no direction. Set them apart.");
  for (double &x : vector)
    x /= length;
  return vector;
}

Point point_at(const std::vector<double> &numbers, int first)
{
  return {numbers[first], numbers[first + 1], numbers[first + 2]};
}
} // namespace

// The origin and a point on the first axis; then a point in the plane of the first two.
AbaqusFrame AbaqusFrame::of_system(AbaqusCard &card)
{
  AbaqusFrame frame;
  if (!card.has_data())
    return frame;
  const bool only_moves = AbaqusCard(card).numbers().size() <= 3;
  const std::vector<double> line = card.reals(6);
  frame.origin = point_at(line, 0);
  if (only_moves)
    return frame;
  auto &[x, y, z] = frame.axes;
  x = difference(point_at(line, 3), frame.origin);
  if (card.has_data())
    z = unit(cross(x, difference(point_at(card.reals(3), 0), frame.origin)), card);
  else
    x[2] = 0;
  x = unit(x, card);
  y = cross(z, x);
  return frame;
}

// A translation; then two points of an axis, and the angle by which the moved part turns about it.
AbaqusFrame AbaqusFrame::of_instance(AbaqusCard &card)
{
  AbaqusFrame frame;
  if (card.has_data())
    frame.origin = point_at(card.reals(3), 0);
  const std::vector<double> line = card.has_data() ? card.reals(7) : std::vector<double>(7);
  if (line[6] == 0)
    return frame;

  // Rodrigues's formula.
  const Point pivot = point_at(line, 0), axis = unit(difference(point_at(line, 3), pivot), card);
  const auto [cosine, sine] = cosine_and_sine(line[6]);
  for (Point &vector : frame.axes)
  {
    const Point across = cross(axis, vector);
    const double along = dot(axis, vector);
    for (int d = 0; d < 3; ++d)
      vector[d] = along * axis[d] + (vector[d] - along * axis[d]) * cosine + across[d] * sine;
  }
  frame.origin = AbaqusFrame{pivot, frame.axes}(difference(frame.origin, pivot));
  return frame;
}

Point AbaqusFrame::operator()(const Point &local) const
{
  Point point = origin;
  for (int axis = 0; axis < 3; ++axis)
    for (int d = 0; d < 3; ++d)
      point[d] += local[axis] * axes[axis][d];
  return point;
}

Point to_cartesian(char system, const Point &point)
{
  if (system != 'c' && system != 's')
    return point;
  const auto [cosine, sine] = cosine_and_sine(point[1]);
  if (system == 'c')
    return {point[0] * cosine, point[0] * sine, point[2]};
  const auto [across, up] = cosine_and_sine(point[2]);
  return {point[0] * across * cosine, point[0] * across * sine, point[0] * up};
}
} // namespace stepwell::meshing
