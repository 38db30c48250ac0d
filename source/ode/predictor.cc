#include "ode/predictor.h"

#include <algorithm>
#include <cmath>

namespace stepwell::ode
{
std::size_t Predictor::age_of(int label) const
{
  return std::ranges::find(past_, label, [](const Past &past) { return past.site.label; }) -
         past_.begin();
}

void Predictor::guess(Site site, Vector &x) const
{
  if (past_.empty())
    return;
  const std::size_t age = age_of(site.label);
  const auto time = [&](std::size_t i) { return past_[i].site.time; };
  const double t = site.time;

  if (age == 0 && past_.size() >= 3 && time(0) > time(1) && time(1) > time(2))
  {
    const auto lagrange = [&](int i, int j, int k)
    { return (t - time(j)) * (t - time(k)) / ((time(i) - time(j)) * (time(i) - time(k))); };
    x.combine({{lagrange(0, 1, 2), &past_[0].x},
               {lagrange(1, 2, 0), &past_[1].x},
               {lagrange(2, 0, 1), &past_[2].x}});
  }
  else if (age + 1 < past_.size())
  {
    const double gap = time(age) - time(age + 1);
    const double ratio = gap == 0 ? 1 : std::clamp((t - time(0)) / gap, 0.0, 2.0);
    x.combine({{1, &past_[0].x}, {ratio, &past_[age].x}, {-ratio, &past_[age + 1].x}});
  }
  else
    x = past_[0].x;
}

void Predictor::remember(Site site, const Vector &x)
{
  constexpr std::size_t most = 12;
  const std::size_t length = std::clamp<std::size_t>(age_of(site.label) + 2, 3, most);
  Vector storage;
  while (past_.size() >= length)
  {
    storage = std::move(past_.back().x);
    past_.pop_back();
  }
  storage = x;
  past_.push_front({site, std::move(storage)});
}
} // namespace stepwell::ode
