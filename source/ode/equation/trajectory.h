#pragma once

#include <stepwell/ode/operator.h>

#include <deque>
#include <map>
#include <memory>

namespace stepwell::ode
{
/// Names an evaluation within a step, so that a sensitivity finds the state's matching one.
/// Two evaluations at the same time and different points need different labels. Schemes use labels
/// from 0 to 99999.
struct EvaluationId
{
  int label = 0;
  double time = 0;

  bool operator<(const EvaluationId &other) const
  {
    return label != other.label ? label < other.label : time < other.time;
  }
};

/// The label of evaluations between steps.
constexpr int between_steps = 100000;

/// The points at which the state's last step evaluated its equations, and the choices that it made.
/// The sensitivities linearise there, and so get the exact derivative of the discrete solution.
class Trajectory
{
public:
  using Choices = std::map<EvaluationId, double>;

  /// While it is off, no point is kept.
  bool recording = false;
  /// While a step is taken again, the choices that it made the first time.
  const Choices *script = nullptr;

  /// Forgets all, but keeps the vectors for reuse.
  void clear();

  /// The last point that is recorded for an evaluation holds.
  void record(EvaluationId evaluation, const Derivatives &u);
  const Derivatives &point(EvaluationId evaluation) const;

  /// Keeps a vector of a point as it is, for as long as the result lives. Null for any other
  /// vector.
  std::shared_ptr<const Vector> share(const Vector *vector) const;

  void record_choice(EvaluationId evaluation, double choice) { choices_[evaluation] = choice; }
  const Choices &choices() const { return choices_; }
  double choice(EvaluationId evaluation) const;

private:
  struct Point
  {
    std::vector<std::shared_ptr<Vector>> vectors;
    Derivatives derivatives;
  };

  std::deque<Point> points_;
  std::map<EvaluationId, std::size_t> positions_;
  Choices choices_;
};
} // namespace stepwell::ode
