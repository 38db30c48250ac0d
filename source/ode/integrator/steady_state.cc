#include "ode/integrator/steady_state.h"

#include "support/singular_system.h"
#include "support/text.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace stepwell::ode
{
namespace
{
constexpr int most_attempts = 300;

class SteadySolver
{
public:
  SteadySolver(SchemeContext &context, double time)
      : context_(context), evaluation_{between_steps, time}
  {
  }

  /// Solves r + load = 0. With a load, the Dirichlet entries stay. After a failure, @p u is as it
  /// was.
  void newton(Vector &u, const Vector *load = nullptr)
  {
    Stage stage = stage_at(u);
    stage.load = load;
    if (load == nullptr)
      stage.set_dirichlet(Dirichlet::highest);
    x_.reinit(u);
    context_.stages.solve(stage, x_);
    u.add(1, x_);
  }

  /// Solves anew until the change is small. The solvers' tolerances are relative to the first
  /// residual, which a far guess, a penalty or a contrast of materials makes very large.
  void solve(Vector &u)
  {
    const DaeStructure &dae = context_.dae;
    const std::int64_t &iterations = context_.run.op.statistics().linear_iterations;
    const std::int64_t before = iterations;
    const double negligible = 1e-14 * u.max_norm();
    const bool is_linear =
        context_.equations.is_sensitivity() || dae.structure().linearity() == Linearity::linear;
    newton(u);
    const bool was_direct = iterations == before;
    if (!was_direct)
      require_regular(u);
    if (was_direct && is_linear)
      return;

    double last = HUGE_VAL;
    for (int round = 0; round < most_attempts; ++round)
    {
      const Vector r = residual(u);
      context_.stages.solve_linear(stage_at(u), r, x_, 1e-3);
      const PerField changes = dae.max_norms(x_), sizes = dae.max_norms(u);
      const double change = std::ranges::max(changes), size = std::ranges::max(sizes);
      const auto is_small = [](double of_field, double its_size)
      { return of_field <= 1e-8 * its_size; };
      // Round-off ends the progress, above all in a field that is zero.
      if (std::ranges::equal(changes, sizes, is_small) || change <= negligible ||
          (change > last / 2 && (is_linear || change <= 1e-4 * size)))
        return;
      last = change;
      if (!succeeds([&] { newton(u); }) && change > 1e-6 * size)
        break;
    }
    throw SolverError("The residual is small, but the solution still changes.");
  }

  /// An iteration solves a singular system that has solutions, and gives any one of them. A sealed
  /// vessel's has none for a uniform gain.
  void require_regular(const Vector &u)
  {
    if (context_.boundary.exists() || context_.dae.structure().order() == 0)
      return;
    Vector ones = u, gain = u;
    ones.fill(1);
    Derivatives rates(context_.dae.order() + 1, &ones);
    rates[0] = nullptr;
    context_.equations.linearized(evaluation_, Parts::rate, {&u}, rates, gain);
    if (!succeeds([&] { context_.stages.solve_linear(stage_at(u), gain, x_, 1e-2); }))
      throw SingularSystem(
          "The steady equations are singular, so they do not determine their unknowns.");
  }

  Vector with_data(Vector u)
  {
    context_.boundary.write(0, evaluation_.time, u);
    return u;
  }

  /// Follows r(u) = (1 - s) r(guess) from s = 0 to 1, while the Dirichlet entries move from the
  /// guess's to the data. From a body at rest, that is load stepping. Gives the number of steps.
  std::optional<int> continuation(Vector &guess)
  {
    const Vector first = residual(guess);
    Vector u = guess, slope = with_data(guess), load = first;
    slope.add(-1, guess);
    double s = 0, stride = 1.0 / 16;
    for (int attempt = 0, steps = 0; attempt < most_attempts && stride > 1e-6; ++attempt)
    {
      stride = std::min(stride, 1 - s);
      Vector next = u;
      next.add(stride, slope);
      load.combine({{s + stride - 1, &first}});
      if (!succeeds([&] { newton(next, &load); }))
      {
        stride /= 4;
        continue;
      }
      slope.combine({{1 / stride, &next}, {-1 / stride, &u}});
      u = std::move(next);
      ++steps;
      // The strides are dyadic, so they add up exactly.
      if ((s += std::exchange(stride, 2 * stride)) == 1)
      {
        if (!succeeds([&] { solve(u); }))
          break;
        guess = with_data(u);
        return steps;
      }
    }
    return std::nullopt;
  }

  /// Backward Euler steps of growing length, each from rest, with the data held. Where there are
  /// many steady states, as in a sealed vessel, this finds the one that keeps what is stored.
  std::optional<int> pseudo_time(Vector &guess)
  {
    Vector u = with_data(guess);
    const double goal = context_.options.solver.nonlinear_tolerance * residual(u).l2_norm();
    double step = 1;
    for (int attempt = 0, steps = 0; attempt < most_attempts && step < 1e30 && step > 1e-30;
         ++attempt)
    {
      const bool has_moved = succeeds([&] { relax(u, step); });
      step *= has_moved ? 3 : 0.1;
      steps += has_moved ? 1 : 0;
      if (!(residual(u).l2_norm() <= goal))
        continue;
      // A system that is singular has been solved as far as it can be.
      const bool stays_singular =
          is_singular_ && context_.dae.structure().linearity() == Linearity::linear;
      if (Vector polished = u; !stays_singular && succeeds([&] { solve(polished); }))
        u = polished;
      else if (!is_singular_)
        break;
      guess = u;
      return steps;
    }
    return std::nullopt;
  }

  void note_singular() { is_singular_ = true; }

private:
  static bool succeeds(const std::function<void()> &work)
  {
    try
    {
      work();
      return true;
    }
    catch (const SolverError &)
    {
      return false;
    }
  }

  Stage stage_at(const Vector &u) const
  {
    Stage stage = steady_stage(context_.dae);
    stage.evaluation = evaluation_;
    stage.known[0] = &u;
    return stage;
  }

  Vector residual(const Vector &u)
  {
    Vector r = u;
    context_.equations.residual(evaluation_, steady_stage(context_.dae).parts, {&u}, r);
    return r;
  }

  void relax(Vector &u, double step)
  {
    const DaeStructure &dae = context_.dae;
    Stage stage(dae);
    stage.evaluation = evaluation_;
    stage.set_weights(dae, step);
    stage.known[0] = &u;
    Vector stored;
    if (dae.stores())
    {
      context_.conservation.evaluate(evaluation_.time, {u}, stored);
      stage.stored = &stored;
      stage.stored_step = step;
    }
    x_.reinit(u);
    context_.stages.solve(stage, x_);
    dae.add(&u, stage.weights[0], x_, u);
  }

  SchemeContext &context_;
  EvaluationId evaluation_;
  bool is_singular_ = false;
  Vector x_;
};
} // namespace

Stage steady_stage(const DaeStructure &dae)
{
  Stage stage(dae);
  stage.weights[0].assign(dae.n_fields(), 1);
  if (dae.stores())
    stage.parts = Parts::all | Parts::no_stored_rate;
  return stage;
}

void find_steady_state(SchemeContext &context, TimeLevel &level)
{
  SteadySolver solver(context, level.time);
  Vector &u = level.values[0];
  context.run.trajectory.recording = false;
  try
  {
    Vector direct = u;
    solver.solve(direct);
    u = solver.with_data(direct);
  }
  catch (const SolverError &error)
  {
    const bool is_singular = dynamic_cast<const SingularSystem *>(&error) != nullptr;
    if (is_singular)
      solver.note_singular();
    const Structure &structure = context.dae.structure();
    std::optional<int> steps;
    if (structure.linearity() != Linearity::linear)
      steps = solver.continuation(u);
    const bool is_continued = steps.has_value();
    if (!steps && structure.order() > 0)
      steps = solver.pseudo_time(u);
    if (!steps)
      throw;
    context.run.warnings.give(
        "steady", std::string(is_singular ? "The steady equations are singular at the guess"
                                          : "Newton's method failed from the guess") +
                      " at t = " + short_text(context.run.clock(level.time)) +
                      ", so the state was found in " + std::to_string(*steps) +
                      (is_continued ? " steps of continuation" : " steps of pseudo-time") +
                      ". If there are several such states, it depends on the guess.");
  }
  context.equations.normalize(level.time, u);
}

void find_steady_sensitivities(IntegratedVariables &variables)
{
  SchemeContext &state = *variables[0].context;
  const double time = variables[0].current.time;
  state.run.trajectory.clear();
  state.run.trajectory.recording = true;
  state.equations.record({between_steps, time}, {variables[0].current.values.data()});
  for (std::size_t i = 1; i < variables.size(); ++i)
  {
    SteadySolver solver(*variables[i].context, time);
    Vector &u = variables[i].current.values[0];
    try
    {
      if (variables[i].context->equations.recording() == nullptr)
        solver.solve(u);
      else
      {
        // A record solves nothing, so the state's equations must show that they are regular. The
        // second solve refines the first, and no guess counts.
        state.run.trajectory.recording = false;
        SteadySolver(state, time).require_regular(variables[0].current.values[0]);
        u.fill(0);
        solver.newton(u);
        solver.newton(u);
      }
    }
    catch (const SingularSystem &)
    {
      throw OptionError("Sensitivities/parameters",
                        "The steady state is one of many, as in a sealed vessel, so its equations "
                        "do not give its sensitivities. Run in time until it has settled.");
    }
    variables[i].context->equations.normalize(time, u);
  }
}
} // namespace stepwell::ode
