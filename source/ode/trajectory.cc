#include "ode/trajectory.h"

#include "support/text.h"

#include <stepwell/error.h>

namespace stepwell::ode
{
namespace
{
template <class Value>
Value look_up(const std::map<Site, Value> &records, Site site)
{
  const auto found = records.find(site);
  if (found == records.end())
    throw Error("A sensitivity asked for the state's evaluation " + std::to_string(site.label) +
                " at t = " + exact_text(site.time) + ", which the scheme did not make.");
  return found->second;
}
} // namespace

void Trajectory::clear()
{
  positions_.clear();
  choices_.clear();
}

void Trajectory::record(Site site, const Derivatives &u)
{
  if (!recording)
    return;
  const std::size_t position = positions_.try_emplace(site, positions_.size()).first->second;
  if (position == points_.size())
    points_.emplace_back();
  Point &point = points_[position];
  if (point.vectors.size() < u.size())
    point.vectors.resize(u.size());
  point.derivatives.assign(u.size(), nullptr);
  for (std::size_t k = 0; k < u.size(); ++k)
    if (u[k] != nullptr)
      point.derivatives[k] = &(point.vectors[k] = *u[k]);
}

const Derivatives &Trajectory::point(Site site) const
{
  return points_[look_up(positions_, site)].derivatives;
}

void Trajectory::record_choice(Site site, double choice)
{
  if (recording)
    choices_[site] = choice;
}

double Trajectory::choice(Site site) const
{
  return look_up(choices_, site);
}
} // namespace stepwell::ode
