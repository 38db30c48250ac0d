#pragma once

#include "fem/functionals/array.h"
#include "fem/loop/point_loop.h"

#include <list>

namespace stepwell::fem
{
/// The parameters and arrays that the objectives are differentiated by, and the sums that become
/// those derivatives. Each rank adds its own share.
class Controls
{
public:
  /// The derivatives by a call of an array, at the points of a batch list and without their
  /// weights. They are summed over the run, and only then taken to the array.
  struct PointSums
  {
    std::shared_ptr<const BatchList> batches;
    form::Scalar call;
    /// By objective.
    std::vector<PointData> sums;
  };

  /// A call of an array, and the partial derivative by its value.
  struct Slope
  {
    form::Scalar call;
    form::Scalar derivative;
  };

  /// @throws InputError unless each of the @p names is that of one thing in the @p scalars.
  Controls(const std::vector<std::string> &names, const std::vector<form::Scalar> &scalars,
           int n_objectives, MPI_Comm communicator);

  /// Those that stand in the scalars.
  std::vector<std::string> parameters_in(const std::vector<form::Scalar> &scalars) const;
  std::vector<form::Scalar> calls_in(const std::vector<form::Scalar> &scalars) const;
  bool stand_in(const std::vector<form::Scalar> &scalars) const
  {
    return !parameters_in(scalars).empty() || !calls_in(scalars).empty();
  }
  std::vector<Slope> slopes_of(const form::Scalar &scalar) const;
  /// Refuses an array that decides a jump of the data in @p scalar, which was written as @p text.
  void require_differentiable(const form::Scalar &scalar, const std::string &text,
                              const Location &where) const;
  static const std::string &name_of(const form::Scalar &call);

  /// Of the change of a position with the parameters: zero, but with the right derivatives.
  form::Scalar displacement(const form::Scalar &coordinate) const;

  void add(const std::string &parameter, double share, int objective);
  /// Adds a number that all ranks have.
  void add_once(const std::string &parameter, double sum, int objective);
  void add(const form::Scalar &call, std::span<const double> point, double weight, int objective);
  std::shared_ptr<PointSums> sums_at(std::shared_ptr<const BatchList> batches,
                                     const form::Scalar &call);

  /// One for each objective, with no value. Collective.
  std::vector<Gradient> gradients();

private:
  struct ArraySums
  {
    std::shared_ptr<const Array> array;
    /// [objective][place]
    std::vector<std::vector<double>> sums;
  };

  /// With a symbol of its own in place of each of the calls.
  static form::Scalar with_symbols(const form::Scalar &scalar,
                                   const std::vector<form::Scalar> &calls);
  void take_to_array(const PointSums &points);

  int n_objectives_;
  MPI_Comm communicator_;
  std::map<std::string, std::vector<double>> parameters_;
  std::map<std::string, ArraySums> arrays_;
  std::list<std::shared_ptr<PointSums>> points_;
};
} // namespace stepwell::fem
