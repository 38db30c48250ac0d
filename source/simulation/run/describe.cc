#include <stepwell/simulation/problem.h>

#include "simulation/output/formats.h"
#include "simulation/output/frame_schedule.h"
#include "simulation/run/adjoint_run.h"
#include "simulation/setup/start.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <array>
#include <utility>

namespace stepwell
{
using namespace simulation;

namespace
{
using Rows = std::vector<std::vector<std::string>>;

void add_parts(const std::string &label, const std::vector<Mesh::Part> &parts,
               const std::string &unit, Rows &rows)
{
  for (const Mesh::Part &part : parts)
    rows.push_back({&part == &parts.front() ? label : "",
                    part.name + (part.number.empty() ? "" : " (" + part.number + ")") + ": " +
                        counted(part.size, unit)});
  if (parts.empty())
    rows.push_back({label, "none"});
}

Rows mesh_rows(const Mesh &mesh, const std::optional<MeshAdapter> &adapter)
{
  const int dimension = mesh.dimension();
  const Mesh::BoundingBox box = mesh.bounding_box();
  std::vector<std::string> extents(dimension);
  for (int d = 0; d < dimension; ++d)
    extents[d] = "[" + short_text(box.lower[d]) + ", " + short_text(box.upper[d]) + "]";
  const std::string shape =
      join(mesh.cell_shapes()) +
      (mesh.cell_dimension() < dimension ? " in " + std::to_string(dimension) + "D" : "");

  Rows rows = {{"cells", std::to_string(mesh.n_cells()) + " (" + shape + "), on " +
                             counted(mpi::n_ranks(mesh.communicator()), "rank")},
               {"extent", join(extents, " x ")}};
  if (mesh.coordinates() != CoordinateSystem::cartesian)
    rows.push_back(
        {"coordinates",
         to_string(mesh.coordinates()) + ": x is the radius, and measures carry " +
             (mesh.coordinates() == CoordinateSystem::spherical ? "4 pi x^2" : "2 pi x")});
  add_parts("boundaries", mesh.boundaries(), "face", rows);
  add_parts("regions", mesh.regions(), "cell", rows);
  if (adapter)
  {
    const AdaptivityOptions &options = adapter->options();
    rows.push_back(
        {"adapts", "in " + counted(options.initial_cycles.value_or(0), "initial cycle") +
                       (options.every > 0 ? " and every " + counted(options.every, "step") : "") +
                       ", between levels " + std::to_string(options.minimum_level) + " and " +
                       std::to_string(options.maximum_level.value_or(0)) + ", by " +
                       (options.indicator ? to_string(*options.indicator) : "Kelly's estimate")});
  }
  return rows;
}

std::string text_of(const Element &element)
{
  constexpr std::array shapes{"scalar", "vector", "tensor", "symmetric tensor"};
  std::string text = shapes[static_cast<int>(element.field.shape())];
  if (element.field.size() > 0)
    text += " of size " + std::to_string(element.field.size()) + ",";
  text += element.family == Element::Family::global ? " for the whole mesh"
          : element.family == Element::Family::quadrature
              ? " at the quadrature points"
              : " of degree " + std::to_string(element.degree);
  static const std::map<Element::Family, std::string> names{
      {Element::Family::discontinuous, "discontinuous "},
      {Element::Family::raviart_thomas, "Raviart-Thomas "},
      {Element::Family::nedelec, "Nedelec "}};
  if (names.contains(element.family))
    text.insert(0, names.at(element.family));
  if (element.family == Element::Family::lagrange_bubble)
    text += " with bubbles";
  if (element.limiter != Element::Limiter::none)
    text += element.limiter == Element::Limiter::bounds ? " within bounds" : " with limited slopes";
  return element.regions.empty() ? text : text + " on " + join(element.regions);
}

Rows unknown_rows(const FiniteElementOperator &equations, const Plan &plan)
{
  const Space &space = equations.space();
  Rows rows;
  for (const Element &element : space.elements())
  {
    const Field &field = element.field;
    const int order = equations.structure().order(static_cast<int>(rows.size()));
    const bool explicit_only = std::count(plan.explicit_only_fields.begin(),
                                          plan.explicit_only_fields.end(), field.name()) > 0;
    rows.push_back({field.name(), std::to_string(space.size(field)),
                    text_of(element) + ", " +
                        (order == 0 ? "algebraic" : "order " + std::to_string(order) + " in time") +
                        (explicit_only ? ", explicit only" : "")});
  }
  for (const Structure::Field &field : equations.structure().fields)
    if (field.is_auxiliary)
      rows.push_back({field.name, "1", "solved for with the fields"});
  if (rows.size() > 1)
    rows.push_back({"in all", std::to_string(space.size())});
  return rows;
}

Rows equation_rows(const FiniteElementOperator &equations)
{
  const Structure &structure = equations.structure();
  const std::string cause = structure.cause_of_linearity();
  Rows rows = {{"class", to_string(structure.linearity()) +
                             (equations.equation().treat_as ? ", as 'treat as' asks"
                              : cause.empty()               ? ""
                                                            : ", because of " + cause)},
               {"order", std::to_string(structure.order()) + " in time"}};
  for (int k = structure.order(); k >= 0; --k)
    rows.push_back({"by u" + std::string(k, '\''),
                    std::string("the Jacobian ") +
                        (structure.is_constant(k) ? "is constant" : "varies") +
                        (equations.is_symmetric(k) ? ", and is symmetric" : "")});
  if (equations.equation().lumped_mass)
    rows.push_back({"mass", "lumped"});
  const char *label = "terms";
  for (const std::string &term : equations.describe_terms())
    rows.push_back({std::exchange(label, ""), term});
  return rows;
}

Rows time_rows(const Problem &problem, const TimeOptions &time, const Plan &plan)
{
  if (time.steady)
    return {{"span", "none: the problem is steady, with all rates zero"},
            {"it takes", plan.stage_solve},
            {"linear solver", plan.linear_solver}};
  const SchemeInfo &scheme = plan.scheme;
  std::vector<std::string> switches;
  for (const double t : plan.switch_times)
    if (switches.size() <= 10)
      switches.push_back(switches.size() < 10
                             ? short_text(t)
                             : "and " + std::to_string(plan.switch_times.size() - 10) + " more");

  Rows rows = {
      {"span", "from " + short_text(time.start) + " to " + short_text(time.end)},
      {"initial state", time.initial_state == TimeOptions::InitialState::steady ? "steady" : ""},
      {"scheme", scheme.name + ": " + scheme.family + ", order " + std::to_string(scheme.order) +
                     ", " + scheme.stability},
      {"reason", plan.reason},
      {"step", plan.step_control},
      {"switch times", join(switches)},
      {"stop when", problem.stop_when ? to_string(*problem.stop_when) : ""},
      {"conserved", join(plan.conserved)},
      {"a stage takes", plan.stage_solve},
      {"linear solver", plan.linear_solver},
      {"cached", plan.caching},
      {"sensitivities", join(time.sensitivities)},
      {"adjoint", problem.adjoint ? AdjointRun(problem, {}).description() : ""}};
  for (const std::string &warning : plan.warnings)
    rows.push_back({"warning", warning});
  std::erase_if(rows, [](const auto &row) { return row[1].empty(); });
  return rows;
}

Rows output_rows(const Problem &problem, const TimeOptions &time)
{
  const OutputOptions &output = problem.output;
  std::vector<std::string> occasions = {"when interrupted"};
  if (problem.checkpoints.every > 0)
    occasions.push_back("every " + counted(problem.checkpoints.every, "step"));
  if (problem.checkpoints.wall_seconds)
    occasions.push_back("every " + short_text(*problem.checkpoints.wall_seconds) + " s");
  std::vector<std::string> monitors;
  for (const Monitor &monitor : output.monitors)
    monitors.push_back(monitor.name);
  return {{"directory", output.directory.empty() ? "none" : output.directory.string()},
          {"fields", output.frames
                         ? FrameSchedule(time, output, time.stop_when != nullptr).description()
                         : "not written"},
          {"monitors", monitors.empty() ? "none" : join(monitors)},
          {"checkpoints", join(occasions)}};
}
} // namespace

std::string describe(const Problem &problem)
{
  const Start start = make_start(problem);
  const Plan plan = make_plan(*problem.equations, start.time);
  OutputOptions without_files = problem.output;
  without_files.directory.clear();
  const Recorder checks_monitors(problem.equations, start.time, without_files);

  const auto block = [](const std::string &title, const Rows &rows)
  { return title + '\n' + aligned(rows, "  "); };
  return join({block("Mesh", mesh_rows(problem.equations->space().mesh(), make_adapter(problem))),
               block("Unknowns", unknown_rows(*problem.equations, plan)),
               block("Equation", equation_rows(*problem.equations)),
               block("Time", time_rows(problem, start.time, plan)),
               block("Output", output_rows(problem, start.time))},
              "\n");
}
} // namespace stepwell
