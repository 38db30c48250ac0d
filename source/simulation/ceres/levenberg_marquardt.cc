#include "simulation/ceres/levenberg_marquardt.h"

#include <ceres/cost_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <limits>

namespace
{
using stepwell::simulation::LeastSquares;

class Adapter final : public ceres::CostFunction, public ceres::IterationCallback
{
public:
  explicit Adapter(const LeastSquares &problem) : problem_(problem)
  {
    set_num_residuals(static_cast<int>(problem.n_residuals));
    mutable_parameter_block_sizes()->push_back(static_cast<int>(problem.start.size()));
  }

  bool Evaluate(const double *const *x, double *residuals, double **jacobians) const override
  {
    return problem_.evaluate(x[0], residuals, jacobians == nullptr ? nullptr : jacobians[0]);
  }

  ceres::CallbackReturnType operator()(const ceres::IterationSummary &) override
  {
    return problem_.goes_on() ? ceres::SOLVER_CONTINUE : ceres::SOLVER_TERMINATE_SUCCESSFULLY;
  }

private:
  const LeastSquares &problem_;
};
} // namespace

void stepwell_levenberg_marquardt(const LeastSquares &problem)
{
  FLAGS_minloglevel = google::GLOG_FATAL;
  Adapter adapter(problem);
  std::vector<double> x = problem.start;
  ceres::Problem::Options ownership;
  ownership.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem posed(ownership);
  posed.AddResidualBlock(&adapter, nullptr, x.data());
  constexpr double largest = std::numeric_limits<double>::max();
  for (int j = 0; j < std::ssize(x); ++j)
  {
    posed.SetParameterLowerBound(x.data(), j, std::max(problem.lower[j], -largest));
    posed.SetParameterUpperBound(x.data(), j, std::min(problem.upper[j], largest));
  }

  // Ceres's own tests and clamps depend on the units, so they are switched off.
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_QR;
  options.jacobi_scaling = false;
  options.min_lm_diagonal = 1e-250;
  options.max_lm_diagonal = 1e250;
  options.function_tolerance = options.parameter_tolerance = 0;
  options.gradient_tolerance = 0;
  options.max_num_iterations = std::numeric_limits<int>::max();
  // Some damping remains, so that round-off does not move what the data leave open.
  options.max_trust_region_radius = 1e11;
  options.max_num_line_search_step_size_iterations = 0;
  options.logging_type = ceres::SILENT;
  options.callbacks = {&adapter};
  ceres::Solver::Summary summary;
  ceres::Solve(options, &posed, &summary);
}
