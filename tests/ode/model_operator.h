#pragma once

#include <stepwell/ode/solution.h>

#include <complex>
#include <functional>
#include <map>

namespace stepwell::testing
{
/// Models are written in complex numbers, so that complex steps give their exact derivatives.
using Number = std::complex<double>;
using Values = std::vector<Number>;
using Parameters = std::map<std::string, Number>;

struct Point
{
  Number t;
  /// u[k][i] is the k-th derivative of entry i.
  std::vector<Values> u;
  Parameters p;
};

/// A small system of equations. Its fields lie one after the other.
struct Model
{
  std::vector<Structure::Field> fields;
  int order = 1;
  /// Each adds its terms to the residual.
  std::map<Parts, std::function<void(const Point &, Values &r)>> terms;
  Parameters parameters;

  std::vector<std::size_t> dirichlet_entries;
  /// The k-th derivative of entry i in the exact solution, or at least in the initial and Dirichlet
  /// data.
  std::function<Number(int k, double t, std::size_t i, const Parameters &)> exact;
};

/// A Model as an Operator, spread over all ranks. It finds its structure by probing.
class ModelOperator : public Operator
{
public:
  explicit ModelOperator(Model model);

  const Structure &structure() const override { return structure_; }
  Vector make_vector() const override { return layout_; }
  void residual(Parts parts, double t, const Derivatives &u, Vector &r) override;
  std::shared_ptr<const LinearOperator> jacobian(Parts parts, const Weights &weights, double t,
                                                 const Derivatives &u) override;
  void tangent(Parts parts, double t, const Derivatives &u, const Derivatives &du,
               const Variation &variation, Vector &r) override;
  std::span<const std::uint8_t> field_of_entries() const override { return own_fields_; }
  std::span<const std::uint32_t> dirichlet_entries() const override { return own_dirichlet_; }
  void impose(int k, double t, Vector &u, const std::string &parameter) override;
  std::uint64_t revision() override { return revision_; }

  void set_parameter(const std::string &name, double value);
  void set_structure(const Structure &structure) { structure_ = structure; }
  std::int64_t parameter_tangents() const { return parameter_tangents_; }

  /// The k-th derivative of the exact solution, or its derivative by a parameter.
  Vector exact(int k, double t, const std::string &parameter = "") const;
  /// From the exact solution, below the order of the equation, for the options' parameters too.
  InitialData initial_data(const TimeOptions &options) const;
  /// All entries, on every rank.
  std::vector<double> gather(const Vector &vector) const;
  /// The largest error in the k-th derivative of one field, or of all.
  double error(const Snapshot &snapshot, int k = 0, int field = -1) const;

private:
  Point point(double t, const Derivatives &u) const;
  Values evaluate(Parts parts, const Point &at) const;
  void probe(Parts part);

  Model model_;
  Structure structure_;
  std::vector<int> field_;
  std::size_t first_ = 0;
  Vector layout_;
  std::vector<std::uint8_t> own_fields_;
  std::vector<std::uint32_t> own_dirichlet_;
  std::uint64_t revision_ = 0;
  std::int64_t parameter_tangents_ = 0;
};

/// A model that has been solved from its exact initial data to the end.
struct Run
{
  Run(const Model &model, const TimeOptions &options);

  double error(int k = 0, int field = -1) const { return equations->error(last, k, field); }
  double value(std::size_t entry) const { return equations->gather(last.value())[entry]; }
  const Statistics &counts() const { return equations->statistics(); }

  std::shared_ptr<ModelOperator> equations;
  Solution solution;
  Step last;
};

/// A fixed step, with the solvers' tolerances near round-off.
TimeOptions fixed_step(const std::string &scheme, double step, double end = 1);
/// The order in the error at the end, between the options' step and half of it.
double observed_order(const Model &model, TimeOptions options, int k = 0, int field = -1);
/// The largest difference between the sensitivity of the k-th derivative at the end and a central
/// difference of whole runs, relative to the largest entry.
double sensitivity_error(Model model, TimeOptions options, const std::string &parameter, int k = 0);
} // namespace stepwell::testing
