#include "ode/models.h"

#include <array>
#include <numbers>

namespace stepwell::testing
{
namespace
{
constexpr double quarter_turn = std::numbers::pi / 2;

/// The k-th derivative of entry i in the small systems' exact solution.
template <class Time>
Time smooth(int k, Time t, std::size_t i)
{
  const double frequency = 1 + 0.3 * static_cast<double>(i);
  return (k == 0 ? 0.5 : 0) +
         0.7 * std::pow(frequency, k) *
             std::cos(frequency * t + static_cast<double>(i) + k * quarter_turn);
}

using Solution = std::function<Number(int k, Number t, std::size_t i)>;

/// Gives a model its parameters, and adds the source that makes @p solution exact. The source goes
/// to the stiff part, but from the entry @p first_explicit on to the explicit part.
Model manufactured(Model model, const Solution &solution = smooth<Number>,
                   std::size_t first_explicit = 1000)
{
  model.parameters = {{"k", 1}, {"m", 1}, {"a", 1}};
  model.exact = [solution](int k, double t, std::size_t i, const Parameters &p)
  { return p.at("a") * solution(k, t, i); };

  const Model unforced = model;
  for (const Parts part : {Parts::stiff, Parts::explicit_part})
  {
    if (!model.terms.contains(part))
      continue;
    model.terms[part] = [=](const Point &at, Values &r)
    {
      unforced.terms.at(part)(at, r);
      Point exact{at.t, at.u, unforced.parameters};
      for (int k = 0; k <= unforced.order; ++k)
        for (std::size_t i = 0; i < r.size(); ++i)
          exact.u[k][i] = solution(k, at.t, i);
      Values source(r.size());
      for (const auto &term : unforced.terms)
        term.second(exact, source);
      for (std::size_t i = 0; i < r.size(); ++i)
        if ((i >= first_explicit) == (part == Parts::explicit_part) && std::abs(source[i]) > 1e-14)
          r[i] -= source[i];
    };
  }
  return model;
}

using ElementMatrix = std::array<std::array<double, 3>, 3>;

void add_product(const ElementMatrix &matrix, Number factor, const Values &u, Values &r)
{
  for (std::size_t first = 0; first + 1 < u.size(); first += 2)
    for (std::size_t i = 0; i < 3; ++i)
      r[first + i] += factor * (matrix[i][0] * u[first] + matrix[i][1] * u[first + 1] +
                                matrix[i][2] * u[first + 2]);
}
} // namespace

Model scalar_equation(const std::function<Number(Number t, Number u)> &f, double initial)
{
  Model model{.fields = {{"u", 1}}};
  model.terms[Parts::rate] = [](const Point &at, Values &r) { r[0] += at.u[1][0]; };
  model.terms[Parts::stiff] = [f](const Point &at, Values &r) { r[0] -= f(at.t, at.u[0][0]); };
  model.exact = [initial](int, double, std::size_t, const Parameters &) { return initial; };
  return model;
}

Model nonlinear_system(int order)
{
  Model model{.fields = {{"u", 2}}, .order = order};
  model.terms[Parts::rate] = [order](const Point &at, Values &r)
  {
    const Values &u = at.u[0];
    const Values &top = at.u[order];
    r[0] += (at.p.at("m") + 0.3 * u[1] * u[1]) * top[0] + 0.2 * top[1];
    r[1] += 0.2 * top[0] + (1.5 + 0.3 * std::sin(at.t)) * top[1];
    for (int k = 1; k < order; ++k)
      r[0] += 0.3 * at.u[k][0] * at.u[k][1];
  };
  model.terms[Parts::stiff] = [](const Point &at, Values &r)
  {
    const Values &u = at.u[0];
    r[0] += at.p.at("k") * (u[0] + 0.4 * u[0] * u[1]);
    r[1] += (1.0 + 0.5 * at.t) * u[1] - 0.5 * u[0];
  };
  model.terms[Parts::explicit_part] = [](const Point &at, Values &r)
  {
    r[0] += 0.5 * std::sin(at.u[0][1] + at.t);
    r[1] += 0.5 * at.p.at("k") * at.u[0][0] * at.u[0][0];
  };
  model.terms[Parts::reaction] = [](const Point &at, Values &r)
  { r[1] += 0.3 * at.u[0][1] * at.u[0][1] * at.u[0][1]; };
  return manufactured(model);
}

Model mixed_orders()
{
  Model model{.fields = {{"u", 2}, {"T", 2}}, .order = 2, .dirichlet_entries = {1, 3}};
  model.terms[Parts::rate] = [](const Point &at, Values &r)
  {
    r[0] += at.p.at("m") * at.u[2][0] + 0.2 * at.u[2][1];
    r[2] += at.u[1][2] + 0.2 * at.u[1][3] + 0.5 * (at.u[1][0] - at.u[1][1]);
  };
  model.terms[Parts::stiff] = [](const Point &at, Values &r)
  {
    const Values &u = at.u[0];
    r[0] += at.p.at("k") * (u[0] - u[1]) - 0.5 * u[2];
    r[2] += u[2] - u[3];
  };
  model.terms[Parts::explicit_part] = [](const Point &at, Values &r)
  {
    r[0] += 0.3 * at.u[0][0] * at.u[0][2];
    r[2] += 0.3 * at.u[0][2] * at.u[0][2];
  };
  return manufactured(model);
}

Model index_one()
{
  Model model{.fields = {{"u", 2}, {"w", 2}}, .dirichlet_entries = {1, 3}};
  model.terms[Parts::rate] = [](const Point &at, Values &r)
  { r[0] += at.p.at("m") * at.u[1][0] + 0.2 * at.u[1][1]; };
  model.terms[Parts::stiff] = [](const Point &at, Values &r)
  {
    const Values &u = at.u[0];
    r[0] += u[2] - u[3];
    r[2] += u[2] + 0.2 * u[2] * u[2] * u[2] + 0.2 * u[3] - at.p.at("k") * (u[0] - u[1]);
  };
  model.terms[Parts::explicit_part] = [](const Point &at, Values &r)
  { r[0] += 0.3 * at.u[0][0] * at.u[0][2]; };
  return manufactured(model);
}

Model constrained_flow(int order, bool moving)
{
  Model model{.fields = {{"u", 4}, {"p", 1}}, .order = order, .dirichlet_entries = {3}};
  model.terms[Parts::rate] = [order](const Point &at, Values &r)
  {
    const Values &top = at.u[order];
    r[0] += at.p.at("m") * top[0] + 0.2 * top[1];
    r[1] += 0.2 * top[0] + top[1];
    r[2] += top[2] + 0.2 * top[3];
  };
  model.terms[Parts::stiff] = [moving](const Point &at, Values &r)
  {
    const Values &u = at.u[0];
    const Values divergence = {1.0, -1.0, moving ? 1.0 + 0.3 * at.p.at("k") * at.t : 1.0, -1.0};
    for (std::size_t i = 0; i < 3; ++i)
      r[i] += at.p.at("k") * (1.5 * u[i] - 0.5 * u[i + 1]) + divergence[i] * u[4];
    for (std::size_t i = 0; i < 4; ++i)
      r[4] += divergence[i] * u[i];
  };
  model.terms[Parts::explicit_part] = [](const Point &at, Values &r)
  {
    r[0] += 0.5 * at.u[0][0] * at.u[0][1];
    r[2] += 0.5 * at.u[0][2] * at.u[0][3];
  };
  return manufactured(
      model, [](int k, Number t, std::size_t i)
      { return i != 3 ? smooth(k, t, i) : smooth(k, t, 0) - smooth(k, t, 1) + smooth(k, t, 2); });
}

Model consolidation(bool storage)
{
  Model model{.fields = {{"u", 2}, {"p", 1}}};
  model.terms[Parts::rate] = [storage](const Point &at, Values &r)
  { r[2] += at.u[1][0] - at.p.at("m") * at.u[1][1] + (storage ? 0.5 * at.u[1][2] : 0); };
  model.terms[Parts::stiff] = [](const Point &at, Values &r)
  {
    const Values &u = at.u[0];
    r[0] += 2.0 * at.p.at("k") * u[0] - u[1] - u[2];
    r[1] += 2.0 * u[1] - u[0] + u[2];
    r[2] += u[2];
  };
  return manufactured(model);
}

Model partitioned_system()
{
  Model model{.fields = {{"u", 2}, {"y", 2}}, .dirichlet_entries = {1, 3}};
  model.terms[Parts::rate] = [](const Point &at, Values &r)
  {
    r[0] += at.u[1][0] + 0.2 * at.u[1][1];
    r[2] += (at.p.at("m") + 0.3 * at.u[0][0] * at.u[0][0]) * at.u[1][2] + 0.2 * at.u[1][3];
  };
  model.terms[Parts::stiff] = [](const Point &at, Values &r)
  { r[0] += at.p.at("k") * (at.u[0][0] - at.u[0][1]) + 0.5 * at.u[0][2] + 0.3 * at.u[0][3]; };
  model.terms[Parts::explicit_part] = [](const Point &at, Values &r)
  {
    r[0] += 0.3 * at.u[0][0] * at.u[0][2];
    r[2] += at.u[0][2] - at.u[0][3] + 0.5 * std::sin(at.u[0][0]);
  };
  return manufactured(model, smooth<Number>, 2);
}

double travelling_wave(int k, double t, double x)
{
  return std::cos(t + x + k * quarter_turn);
}

double patch(int k, double t, double x)
{
  return k == 0 ? 1 + x * x + 1.2 * t : k == 1 ? 1.2 : 0;
}

Model rod(const Rod &rod)
{
  constexpr ElementMatrix mass = {{{4, 2, -1}, {2, 16, 2}, {-1, 2, 4}}};
  constexpr ElementMatrix stiffness = {{{7, -8, 1}, {-8, 16, -8}, {1, -8, 7}}};
  constexpr ElementMatrix gradient = {{{-3, 4, -1}, {-4, 0, 4}, {1, -4, 3}}};
  const double h = 1.0 / rod.cells;
  const std::size_t size = 2 * rod.cells + 1;
  const auto position = [h](std::size_t i) { return static_cast<double>(i) * h / 2; };

  Model model{.fields = {{"u", size}}, .order = rod.order, .dirichlet_entries = {0, size - 1}};
  model.parameters = {{"k", 1}, {"m", 1}, {"a", 1}};
  model.exact = [=](int k, double t, std::size_t i, const Parameters &p)
  {
    const double value = rod.profile(k, t, position(i));
    return Number(p.at("a").real() * value, p.at("a").imag() == 0 ? 0 : p.at("a").imag() * value);
  };

  const auto add_advection = [=](double sign, const Values &u, Values &r)
  { add_product(gradient, sign * rod.advection / 6, u, r); };
  const auto add_reaction = [=](double sign, const Values &u, Values &r)
  {
    for (std::size_t i = 0; i < size; ++i)
      r[i] += sign * rod.reaction * h / 2 * u[i] * u[i] * u[i];
  };
  model.terms[Parts::rate] = [=](const Point &at, Values &r)
  { add_product(mass, at.p.at("m") * h / 30.0, at.u[rod.order], r); };
  model.terms[Parts::stiff] = [=](const Point &at, Values &r)
  {
    add_product(stiffness, at.p.at("k") / (3 * h), at.u[0], r);
    if (!rod.forced)
      return;
    Values value(size);
    Values top(size);
    for (std::size_t i = 0; i < size; ++i)
    {
      value[i] = rod.profile(0, at.t.real(), position(i));
      top[i] = rod.profile(rod.order, at.t.real(), position(i));
    }
    add_product(mass, -h / 30, top, r);
    add_product(stiffness, -1 / (3 * h), value, r);
    add_advection(-1, value, r);
    add_reaction(-1, value, r);
  };
  if (rod.advection != 0)
    model.terms[Parts::explicit_part] = [=](const Point &at, Values &r)
    { add_advection(1, at.u[0], r); };
  if (rod.reaction != 0)
    model.terms[Parts::reaction] = [=](const Point &at, Values &r) { add_reaction(1, at.u[0], r); };
  return model;
}
} // namespace stepwell::testing
