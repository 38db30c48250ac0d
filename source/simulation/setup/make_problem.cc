#include <stepwell/simulation/problem.h>

#include "simulation/input/array_settings.h"
#include "simulation/input/field_settings.h"
#include "simulation/input/located.h"
#include "simulation/input/mesh_settings.h"
#include "simulation/input/prm_reader.h"
#include "simulation/input/time_settings.h"
#include "simulation/input/values.h"
#include "simulation/output/frame_schedule.h"
#include "simulation/setup/start.h"
#include "support/collectives.h"
#include "support/text.h"

#include <algorithm>
#include <array>

namespace stepwell
{
using namespace simulation;

namespace
{
constexpr std::array<const char *, 3> initial_keys = {"initial value", "initial rate",
                                                      "initial acceleration"};

/// What the section of one field says.
struct FieldSection
{
  struct Condition
  {
    std::vector<std::string> boundaries;
    Expression value;
    Location where;
  };

  /// The path of the section, and a slash.
  std::string prefix;
  Element element;
  std::array<std::optional<Expression>, initial_keys.size()> initial;
  std::optional<Expression> exact;
  std::optional<Expression> mean;
  std::vector<Condition> dirichlet, normal;
};

/// Reads all expressions and options first, and only then does the heavy work.
class Builder
{
public:
  Builder(const Settings &settings, const Console &console, MPI_Comm communicator)
      : settings_(settings), console_(console), communicator_(communicator)
  {
  }

  Problem build()
  {
    warn(settings_.warnings());
    // Expressions can be read only once their arrays exist, and those need the mesh.
    const bool has_arrays = !settings_.sections("Array NAME").empty();
    mpi::collectively(communicator_,
                      [&]
                      {
                        settings_.check();
                        problem_.scope = settings_.scope();
                        if (!has_arrays)
                          read();
                      });
    const Mesh mesh = make_mesh(settings_, problem_.scope, communicator_);
    warn(mesh.warnings());
    if (has_arrays)
    {
      std::vector<SampledCoefficient> controls = add_arrays(settings_, mesh, problem_.scope);
      mpi::collectively(communicator_, [&] { read(); });
      if (problem_.adjoint)
        problem_.adjoint->arrays = std::move(controls);
    }

    const Space space = make_space(mesh);
    problem_.equations = located(settings_.location("Equation/residual"),
                                 [&] { return make_operator(space, equation_); });
    for (const std::string &parameter : problem_.time.sensitivities)
      located(settings_.location("Sensitivities/parameters"),
              [&] { problem_.equations->require_differentiable(parameter); });
    located(settings_.location("Adaptivity/every"), [&] { make_adapter(problem_); });
    choose_initial_data();
    check_seam(space);
    warn(idle_keys(settings_, make_plan(*problem_.equations, problem_.time)));
    return problem_;
  }

private:
  void warn(const std::vector<std::string> &warnings) const
  {
    if (mpi::rank(communicator_) == 0)
      for (const std::string &warning : warnings)
        console_.warn(warning);
  }

  std::optional<Expression> optional_expression(const std::string &key) const
  {
    if (!settings_.is_set(key))
      return std::nullopt;
    return problem_.scope.parse(settings_.text(key), settings_.location(key));
  }

  void read()
  {
    problem_.scope.check_definitions();
    read_fields();
    read_equation();
    problem_.time = make_time_options(settings_, problem_.scope);
    problem_.adjoint = make_adjoint_request(settings_, problem_.scope);
    read_monitors();
    read_output();
    read_adaptivity();
    problem_.checkpoints = {.every = settings_.integer("Checkpoint/every"),
                            .resume = settings_.boolean("Checkpoint/resume")};
    if (settings_.is_set("Checkpoint/wall seconds"))
      problem_.checkpoints.wall_seconds = settings_.number("Checkpoint/wall seconds");
  }

  std::vector<FieldSection::Condition> read_conditions(const std::string &section) const
  {
    std::vector<FieldSection::Condition> conditions;
    for (const Settings::Entry &entry : settings_.entries(section))
      conditions.push_back({split_names(entry.name, entry.where),
                            problem_.scope.parse(entry.value, entry.where), entry.where});
    return conditions;
  }

  void read_fields()
  {
    for (const std::string &name : settings_.sections("Field NAME"))
    {
      const std::string prefix = "Field " + name + "/";

      FieldSection section = {.prefix = prefix,
                              .element = read_element(settings_, name),
                              .exact = optional_expression(prefix + "exact solution"),
                              .mean = optional_expression(prefix + "mean value")};
      for (std::size_t k = 0; k < initial_keys.size(); ++k)
        section.initial[k] = optional_expression(prefix + initial_keys[k]);
      section.dirichlet = read_conditions(prefix + "Dirichlet");
      section.normal = read_conditions(prefix + "Normal");
      if (const Element::Family family = section.element.family;
          (family == Element::Family::global || family == Element::Family::quadrature) &&
          section.element.degree != 1)
        ignore(prefix + "degree", "this element has no polynomials");
      if (section.element.family == Element::Family::quadrature && section.initial[0])
        for (const std::string &array : settings_.sections("Array NAME"))
          if (file_of_array(settings_, array).extension().string().starts_with(".pv") &&
              mentions(settings_.text(prefix + initial_keys[0]), array))
            warn({join({settings_.location(prefix + initial_keys[0]).prefix(),
                        "Frames do not hold the values at the quadrature points, so '", name,
                        "' starts from smoothed ones. To go on exactly, resume a checkpoint."},
                       "")});
      if (section.exact)
        problem_.exact.push_back({section.element.field, *section.exact});
      fields_.push_back(section);
    }
    if (fields_.empty())
      throw InputError("There is no field. Declare each unknown in a section such as "
                       "'subsection Field u'.");
  }

  void read_equation()
  {
    equation_.residual = problem_.scope.parse(settings_.text("Equation/residual"),
                                              settings_.location("Equation/residual"));
    equation_.explicit_part = optional_expression("Equation/explicit").value_or(0);
    equation_.reaction = optional_expression("Equation/reaction").value_or(0);
    equation_.preconditioner = optional_expression("Equation/preconditioner");
    equation_.lumped_mass = settings_.boolean("Equation/lumped mass");
    if (settings_.is_set("Equation/quadrature points"))
      equation_.quadrature_points = settings_.integer("Equation/quadrature points");
    for (const Linearity linearity :
         {Linearity::linear, Linearity::semilinear, Linearity::quasilinear, Linearity::nonlinear})
      if (settings_.text("Equation/treat as") == to_string(linearity))
        equation_.treat_as = linearity;
  }

  /// A monitor may have any name. Other monitors and the stop condition can use it only if the
  /// form language allows it and has not given it to something else.
  void read_monitors()
  {
    const std::vector<Settings::Entry> monitors = settings_.entries("Monitors");
    std::vector<Settings::Entry> users = monitors;
    const Location stop_location = settings_.location("Time/stop when");
    if (settings_.is_set("Time/stop when"))
      users.push_back({"", settings_.text("Time/stop when"), stop_location});

    Scope scope = problem_.scope;
    std::vector<bool> is_defined;
    for (const Settings::Entry &monitor : monitors)
    {
      if (settings_.is_set("Definitions/" + monitor.name) && monitor.value != monitor.name)
        for (const Settings::Entry &user : users)
          if (user.name != monitor.name && mentions(user.value, monitor.name))
            throw InputError("'" + monitor.name +
                                 "' is both a definition and a monitor. Rename one of them.",
                             user.where);
      is_defined.push_back(try_define(scope, monitor));
    }

    for (std::size_t i = 0; i < monitors.size(); ++i)
    {
      // Reading the name first finds a circle of monitors, and reading the text keeps its place.
      if (is_defined[i])
        scope.parse(monitors[i].name, monitors[i].where);
      problem_.output.monitors.push_back(
          {unquoted(monitors[i].name), scope.parse(monitors[i].value, monitors[i].where)});
    }
    if (settings_.is_set("Time/stop when"))
      problem_.stop_when = scope.parse(users.back().value, stop_location);
  }

  static bool try_define(Scope &scope, const Settings::Entry &entry)
  {
    try
    {
      scope.define(entry.name, entry.value, entry.where);
      return true;
    }
    catch (const InputError &)
    {
      return false;
    }
  }

  void read_output()
  {
    OutputOptions &output = problem_.output;
    output.directory = settings_.is_set("Output/directory") ? settings_.path("Output/directory")
                                                            : "output" / settings_.file().stem();
    output.monitor_every = settings_.integer("Output/monitor every");
    output.frames = settings_.text("Output/format") == "vtu";
    if (settings_.is_set("Output/interval"))
      output.interval = settings_.number("Output/interval");
    output.times = read_times(settings_, "Output/times");
    for (const Settings::Entry &entry : settings_.entries("Output/Derived"))
      output.derived.push_back(
          {unquoted(entry.name), problem_.scope.parse(entry.value, entry.where)});

    const FrameSchedule schedule =
        located(settings_.location("Output/interval"), [&]
                { return FrameSchedule(problem_.time, output, problem_.stop_when.has_value()); });
    if (const std::size_t outside = schedule.n_times_outside(); outside > 0)
      warn({settings_.location("Output/times").prefix() + std::to_string(outside) + " of the " +
            "output times " + (outside == 1 ? "lies" : "lie") + " outside the run, from " +
            short_text(problem_.time.start) + " to " + short_text(problem_.time.end) + "."});
  }

  void read_adaptivity()
  {
    const auto optional_integer = [&](const std::string &key)
    { return settings_.is_set(key) ? std::optional(settings_.integer(key)) : std::nullopt; };
    AdaptivityOptions &options = problem_.adaptivity;
    options.every = settings_.integer("Adaptivity/every");
    options.initial_cycles = optional_integer("Adaptivity/initial cycles");
    options.minimum_level = settings_.integer("Adaptivity/minimum level");
    options.maximum_level = optional_integer("Adaptivity/maximum level");
    options.maximum_cells = optional_integer("Adaptivity/maximum cells");
    if (lower_case(settings_.text("Adaptivity/indicator")) != "kelly")
      options.indicator = optional_expression("Adaptivity/indicator");
    options.refine_fraction = settings_.number("Adaptivity/refine fraction");
    options.coarsen_fraction = settings_.number("Adaptivity/coarsen fraction");
    if (settings_.text("Adaptivity/transfer") == "conserve")
      options.transfer = AdaptivityOptions::Transfer::conserve;

    if (!adapts(options) && !settings_.is_set("Adaptivity/every"))
      for (const Settings::Entry &entry : settings_.entries("Adaptivity"))
        ignore("Adaptivity/" + entry.name, "the mesh adapts only if 'every' is set");
  }

  Space make_space(const Mesh &mesh) const
  {
    std::vector<Element> elements;
    for (const FieldSection &field : fields_)
    {
      // So that a mistake in them gets its own line.
      if (const Element &element = elements.emplace_back(field.element); !element.regions.empty())
        located(settings_.location(field.prefix + "regions"),
                [&]
                {
                  Space(mesh,
                        {{Field(element.field.name()), 1,
                          element.family == Element::Family::global ? element.family
                                                                    : Element::Family::lagrange,
                          element.regions}});
                });
    }
    // The degree that is likeliest to be wrong.
    const auto highest = std::ranges::max_element(
        fields_, {},
        [](const FieldSection &field)
        {
          return field.element.degree == 0 && field.element.family == Element::Family::lagrange
                     ? 99
                     : field.element.degree;
        });
    Space space = located(settings_.location(highest->prefix + "degree"),
                          [&] { return Space(mesh, elements); });

    for (const FieldSection &field : fields_)
    {
      for (const FieldSection::Condition &condition : field.dirichlet)
        located(condition.where,
                [&] {
                  space.set_dirichlet(field.element.field, condition.boundaries, condition.value);
                });
      for (const FieldSection::Condition &condition : field.normal)
        located(condition.where, [&]
                { space.set_normal(field.element.field, condition.boundaries, condition.value); });
      if (field.mean)
        located(settings_.location(field.prefix + "mean value"),
                [&] { space.set_mean_value(field.element.field, *field.mean); });
    }
    return space;
  }

  /// So that a mere check of the file tells of data that are not periodic. A run goes on watching.
  void check_seam(const Space &space) const
  {
    if (!settings_.is_set("Mesh/periodic"))
      return;
    Vector values = space.make_vector();
    space.impose(0, problem_.time.start, values);
    warn(space.take_warnings());
  }

  /// The k-th time derivative of a field at the start, if the file gives it in either way.
  static std::optional<Expression> initial_derivative(const FieldSection &field, int k)
  {
    if (k < std::ssize(field.initial) && field.initial[k])
      return field.initial[k];
    std::optional<Expression> value = field.exact;
    for (int i = 0; value && i < k; ++i)
      value = dt(*value);
    return value;
  }

  /// The highest derivatives follow from the equation, and values that disagree with the discrete
  /// equation cost accuracy. So they are taken from the file only if it sets one of them outright.
  void choose_initial_data()
  {
    const Structure &structure = problem_.equations->structure();
    std::vector<std::string> highest_keys;
    bool all_highest_given = true;
    for (int f = 0; f < std::ssize(fields_); ++f)
    {
      const FieldSection &field = fields_[f];
      const int order = structure.order(f);
      all_highest_given = all_highest_given && (order == 0 || initial_derivative(field, order));
      for (int k = std::max(order, 1); k < std::ssize(field.initial); ++k)
        if (field.initial[k] && k == order)
          highest_keys.push_back(field.prefix + initial_keys[k]);
        else if (field.initial[k])
          ignore(field.prefix + initial_keys[k], "the equation is of order " +
                                                     std::to_string(order) + " in time for " +
                                                     field.element.field.name());
    }
    if (!all_highest_given)
      for (const std::string &key : highest_keys)
        ignore(key, "the highest time derivatives are solved for, unless every field has its own");

    const int given = !highest_keys.empty() && all_highest_given ? 1 : 0;
    problem_.initial.resize(std::max(structure.order() + given, 1));
    for (int f = 0; f < std::ssize(fields_); ++f)
      for (int k = 0; k == 0 || (structure.order(f) > 0 && k < structure.order(f) + given); ++k)
        if (const std::optional<Expression> value = initial_derivative(fields_[f], k))
          problem_.initial[k].push_back({fields_[f].element.field, *value});
  }

  void ignore(const std::string &key, const std::string &reason) const
  {
    warn({settings_.location(key).prefix() + "'" + key + "' has no effect: " + reason + "."});
  }

  const Settings &settings_;
  const Console &console_;
  MPI_Comm communicator_;

  std::vector<FieldSection> fields_;
  Equation equation_;
  Problem problem_;
};
} // namespace

Problem make_problem(const Settings &settings, const Console &console, MPI_Comm communicator)
{
  return located(settings, [&] { return Builder(settings, console, communicator).build(); });
}
} // namespace stepwell
