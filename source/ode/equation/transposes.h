#pragma once

#include <stepwell/ode/operator.h>

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace stepwell
{
class Step;
}

namespace stepwell::ode
{
/// What the adjoint needs of an operator, its initial data and the objectives: the transposes of
/// the maps that a sensitivity goes through. Times are the operator's. All calls are collective.
class Transposes
{
public:
  /// Where a transposed derivative goes. The vectors are overwritten, or left empty for zero.
  struct Outputs
  {
    /// By u, u' and so on, and by previous(). Null if that is not wanted.
    std::vector<Vector *> by_order;
    Vector *by_previous = nullptr;
    /// The objective whose derivatives by the controls it adds to; -1 for none.
    int objective = -1;
  };

  /// A time at which an objective reads the solution, and the derivative of that reading.
  struct Reading
  {
    int objective;
    double time;
    /// The highest time derivative that it reads.
    int order;
    std::function<void(const Derivatives &u, const Outputs &)> differentiate;
    /// This rank's entries that it reads, if those are few; and their number on the fullest rank.
    std::shared_ptr<const std::vector<std::uint32_t>> entries;
    std::size_t most_entries = 0;
    /// If set, it reads the time of the switch at its step's start instead, with this weight.
    std::function<double()> weight_of_delay;
  };

  /// A mesh with its unknowns.
  using Mesh = std::shared_ptr<const void>;

  virtual ~Transposes() = default;

  virtual int n_objectives() const = 0;
  /// Lets the objectives see each step, once and in order.
  virtual std::vector<Reading> follow(const Step &step) = 0;
  /// Then this evaluates them, and only after that can readings be differentiated.
  virtual std::vector<Reading> conclude(const Step &last) = 0;

  /// Whether the derivatives of the residual depend on the k-th time derivative of the state.
  virtual bool reads(int k) const = 0;
  /// The derivatives of weights . residual.
  virtual void residual(Parts parts, double t, const Derivatives &u, Vector weights,
                        const Outputs &outputs) = 0;
  /// The transpose of Operator::jacobian().
  virtual std::shared_ptr<const LinearOperator> jacobian(Parts parts, const Weights &weights,
                                                         double t, const Derivatives &u) = 0;
  /// Zeroes the entries that no Jacobian solves for.
  virtual void clear_fixed(Vector &vector) = 0;
  /// The transpose of Operator::normalize().
  virtual void normalize(double t, Vector &weights, int objective) = 0;
  /// Adds the derivatives of weights . (the k-th derivative of the initial data).
  virtual void initial(int k, Vector weights, int objective) = 0;

  /// The controls that stand in Dirichlet data.
  virtual const std::vector<std::string> &boundary_parameters() const = 0;
  /// Adds this rank's share of the derivative by one of those.
  virtual void add(const std::string &parameter, double share, int objective) = 0;

  /// The derivatives of @p weight times the argument of one of Features::switches().
  virtual void argument(std::size_t index, double t, const Derivatives &u, double weight,
                        const Outputs &outputs) = 0;
  /// @throws InputError if that argument may differ from point to point.
  virtual void require_uniform(std::size_t index) = 0;

  virtual Mesh mesh() const = 0;
  /// Does nothing if it is there already.
  virtual void move_to(const Mesh &mesh) = 0;
  /// Takes vectors from one mesh to the next, as a remeshing does; and the transpose of that,
  /// given the first of them.
  /// @throws InputError if there is no transpose for these elements.
  virtual void transfer(const Mesh &from, const Mesh &to, const std::vector<Vector *> &vectors) = 0;
  virtual void transfer_back(const Mesh &from, const Mesh &to, const Vector &first,
                             Vector &weights) = 0;
};
} // namespace stepwell::ode
