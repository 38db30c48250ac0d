#pragma once

#include <span>
#include <vector>

namespace stepwell::ode
{
/// The weights of the values at some nodes in their polynomial at one point, and in its slope.
struct LagrangeWeights
{
  LagrangeWeights(std::span<const double> nodes, double point)
      : value(nodes.size(), 1), slope(nodes.size(), 0)
  {
    for (std::size_t i = 0; i < nodes.size(); ++i)
      for (std::size_t j = 0; j < nodes.size(); ++j)
        if (j != i)
        {
          slope[i] = (slope[i] * (point - nodes[j]) + value[i]) / (nodes[i] - nodes[j]);
          value[i] *= (point - nodes[j]) / (nodes[i] - nodes[j]);
        }
  }

  std::vector<double> value, slope;
};
} // namespace stepwell::ode
