#include "ode/schemes/rosenbrock/coefficients.h"

#include "ode/schemes/lagrange_weights.h"

#include <algorithm>

namespace stepwell::ode
{
RosenbrockCoefficients::Row RosenbrockCoefficients::weights() const
{
  Row row = a.back();
  row.push_back(1);
  return row;
}

RosenbrockCoefficients::Row RosenbrockCoefficients::slope_weights() const
{
  return LagrangeWeights({nodes.begin(), std::ranges::find(nodes, 1.0)}, 0).slope;
}

RosenbrockCoefficients::Row RosenbrockCoefficients::quadrature_weights() const
{
  // b (1 / gamma - c) = the weights of the U_i.
  Row b = weights();
  double drift = 0;
  for (int i = stages() - 1; i >= 0; --i)
  {
    b[i] *= gamma;
    drift += b[i] * drifts[i];
    for (int j = 0; j < i; ++j)
      b[j] += b[i] * c[i][j];
  }
  const Row slope = slope_weights();
  for (std::size_t i = 0; i < slope.size(); ++i)
    b[i] += drift * slope[i];
  return b;
}

const RosenbrockCoefficients &rodas4()
{
  static const RosenbrockCoefficients coefficients{
      .gamma = 0.25,
      .a = {{},
            {1.544},
            {0.9466785280815826, 0.2557011698983284},
            {3.314825187068521, 2.896124015972201, 0.9986419139977817},
            {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
            {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1}},
      .c = {{},
            {-5.6688},
            {-2.430093356833875, -0.2063599157091915},
            {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
            {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
            {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
             -6.058818238834054}},
      .nodes = {0, 0.386, 0.21, 0.63, 1, 1},
      .drifts = {0.25, -0.1043, 0.1035, -0.0362, 0, 0},
      .bend = {10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823,
               1.025137723295662, 0},
      .twist = {-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386,
                -6.594389125716872, 0}};
  return coefficients;
}
} // namespace stepwell::ode
