#include "ode/equation/trajectory.h"

#include "support/text.h"

#include <stepwell/error.h>

namespace stepwell::ode
{
namespace
{
template <class Value>
Value look_up(const std::map<EvaluationId, Value> &records, EvaluationId evaluation)
{
  const auto found = records.find(evaluation);
  if (found == records.end())
    throw Error("A sensitivity asked for the state's evaluation " +
                std::to_string(evaluation.label) + " at t = " + exact_text(evaluation.time) +
                ", which the scheme did not make.");
  return found->second;
}
} // namespace

void Trajectory::clear()
{
  positions_.clear();
  choices_.clear();
}

void Trajectory::record(EvaluationId evaluation, const Derivatives &u)
{
  if (!recording)
    return;
  const std::size_t position = positions_.try_emplace(evaluation, positions_.size()).first->second;
  if (position == points_.size())
    points_.emplace_back();
  Point &point = points_[position];
  if (point.vectors.size() < u.size())
    point.vectors.resize(u.size());
  point.derivatives.assign(u.size(), nullptr);
  for (std::size_t k = 0; k < u.size(); ++k)
    if (u[k] != nullptr)
    {
      if (point.vectors[k].use_count() != 1)
        point.vectors[k] = std::make_shared<Vector>();
      point.derivatives[k] = &(*point.vectors[k] = *u[k]);
    }
}

const Derivatives &Trajectory::point(EvaluationId evaluation) const
{
  return points_[look_up(positions_, evaluation)].derivatives;
}

std::shared_ptr<const Vector> Trajectory::share(const Vector *vector) const
{
  for (const Point &point : points_)
    for (const std::shared_ptr<Vector> &own : point.vectors)
      if (own.get() == vector)
        return own;
  return nullptr;
}

double Trajectory::choice(EvaluationId evaluation) const
{
  return look_up(choices_, evaluation);
}
} // namespace stepwell::ode
