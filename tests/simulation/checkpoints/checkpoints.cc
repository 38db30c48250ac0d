#include "simulation/case.h"

#include "simulation/file_size_limit.h"
#include "support/collectives.h"

#include <algorithm>
#include <cmath>
#include <numbers>

using namespace stepwell;
using namespace stepwell::testing;
using boost::test_tools::per_element;
using boost::test_tools::tolerance;

namespace
{
/// A spot that spreads and drifts, with an adaptive step, an adaptive mesh and a sensitivity.
Case spot()
{
  return Case::from_file("tests/simulation/saved_run/spot.prm");
}

void interrupt(const Case &input, int steps)
{
  run_on(input, mpi::n_ranks(world()), steps);
  BOOST_TEST_REQUIRE(input.summary_file().at("status") == "interrupted");
}

Case resumed(const Case &input)
{
  return input.with({"Checkpoint/resume=true"});
}

void check_same_results(const Case &broken, const Case &unbroken, double precision)
{
  const Columns monitors = unbroken.csv("monitors.csv"), steps = unbroken.csv("steps.csv");
  for (const auto &column : broken.csv("monitors.csv"))
    BOOST_TEST_CONTEXT(column.first)
    {
      BOOST_TEST(column.second == monitors.at(column.first), tolerance(precision) << per_element());
    }
  BOOST_TEST(broken.csv("steps.csv").at("step") == steps.at("step"), tolerance(precision)
                                                                         << per_element());
  BOOST_TEST(broken.csv("steps.csv").at("dofs") == steps.at("dofs"), per_element());

  const auto frames = broken.frames(), expected = unbroken.frames();
  BOOST_TEST_REQUIRE(frames.size() == expected.size());
  for (std::size_t i = 0; i < frames.size(); ++i)
  {
    BOOST_TEST(frames[i].first == expected[i].first);
    BOOST_TEST(std::filesystem::path(frames[i].second).stem() ==
               std::filesystem::path(expected[i].second).stem());
  }
  for (const std::string count : {"steps", "rejected_steps", "remeshes"})
    BOOST_TEST(broken.summary_file().at("counts/" + count) ==
               unbroken.summary_file().at("counts/" + count));
}

Case warming_rod()
{
  return rod().with({"Definitions/q=2", "Definitions/span=1", "Time/end=span",
                     "Field u/Dirichlet/xmin=q*sin(t)", "Checkpoint/every=4"});
}

void flip_a_bit(const Case &input, const std::string &name)
{
  std::string bytes = input.text(name);
  bytes[bytes.size() * 2 / 3] ^= 1;
  input.write("results/" + name, bytes);
}
} // namespace

BOOST_AUTO_TEST_SUITE(checkpoints)

BOOST_AUTO_TEST_CASE(a_resumed_run_takes_the_same_steps_on_any_number_of_ranks)
{
  const int all = mpi::n_ranks(world()), first = std::min(all, 2);
  const Case unbroken = spot();
  run_on(unbroken, first);
  BOOST_TEST_REQUIRE(std::stoi(unbroken.summary_file().at("counts/remeshes")) > 2);
  const int steps = std::stoi(unbroken.summary_file().at("counts/steps"));

  // One of two steps in a row has a remeshing, and the other none.
  for (const int later : {0, 1})
  {
    const Case broken = spot();
    run_on(broken, first, steps / 2 + later);
    BOOST_TEST(broken.summary_file().at("status") == "interrupted");
    run_on(resumed(broken), later == 0 ? 1 : all);
    check_same_results(broken, unbroken, 1e-6);
  }
}

BOOST_AUTO_TEST_CASE(every_family_of_schemes_resumes_on_every_kind_of_mesh)
{
  const std::vector<std::vector<std::string>> meshes = {
      {"Mesh/cells=8"},
      {"Mesh/upper corner=1, 1", "Mesh/cells=3, 2", "Mesh/periodic=y"},
      {"Mesh/upper corner=1, 1", "Mesh/cells=3, 2", "Mesh/cell shape=simplex"}};
  std::vector<std::string> families;
  for (const SchemeInfo &scheme : all_schemes())
  {
    if (std::count(families.begin(), families.end(), scheme.family) > 0)
      continue;
    families.push_back(scheme.family);
    const auto make = [&]
    {
      return warming_rod()
          .with(meshes[families.size() % meshes.size()])
          .with({"Time/scheme=" + scheme.name, "Time/step=2e-4", "Definitions/span=2e-3",
                 "Monitors/middle=integral(u*dx)", "Equation/explicit=u^2*v*dx"})
          .with({std::string("Equation/residual=(dt(u)*v + dot(grad(u), grad(v))") +
                 (is_for_second_order(scheme) ? " + dtt(u)*v)*dx" : ")*dx")});
    };
    BOOST_TEST_CONTEXT(scheme.name)
    {
      const Case unbroken = make(), broken = make();
      unbroken.run();
      interrupt(broken, 0);
      interrupt(resumed(broken), 5);
      resumed(broken).run();
      check_same_results(broken, unbroken, 1e-7);
    }
  }
}

BOOST_AUTO_TEST_CASE(rows_and_frames_after_the_checkpoint_are_not_doubled)
{
  const Case unbroken = warming_rod(), broken = warming_rod();
  unbroken.run();
  BOOST_CHECK_THROW(stepwell::run(make_problem(broken.settings()), {},
                                  [](const Step &step)
                                  {
                                    if (step.number() == 7)
                                      throw RunError("The power failed.");
                                  }),
                    RunError);
  broken.write("results/monitors.csv", broken.text("monitors.csv") + "0.2"); // half of a row
  stepwell::run(make_problem(resumed(broken).settings()));
  check_same_results(broken, unbroken, 1e-12);
}

BOOST_AUTO_TEST_CASE(a_finished_run_resumes_to_a_later_end_or_to_nothing)
{
  const Case unbroken = warming_rod().with({"Definitions/span=2"}), broken = warming_rod();
  unbroken.run();
  resumed(broken).run();
  BOOST_TEST(holds(broken.warnings(), {"no checkpoint", "afresh"}));

  const std::string monitors = broken.text("monitors.csv"), frames = broken.text("solution.pvd");
  BOOST_TEST(resumed(broken).monitor("middle") == broken.csv("monitors.csv").at("middle").back());
  BOOST_TEST(broken.text("monitors.csv") == monitors);
  BOOST_TEST(broken.text("solution.pvd") == frames);
  BOOST_TEST(broken.warnings().empty());

  resumed(broken).with({"Definitions/span=2"}).run();
  check_same_results(broken, unbroken, 1e-12);
  BOOST_TEST(holds(resumed(broken).input_error(), {"t = 2", "after the end"}));
}

BOOST_AUTO_TEST_CASE(the_remeshing_of_a_last_step_is_made_up_for)
{
  const std::vector<std::string> adaptive = {"Time/step=0.25", "Adaptivity/every=4",
                                             "Output/interval=0.5"};
  const Case unbroken = warming_rod().with(adaptive).with({"Definitions/span=2"});
  const Case broken = warming_rod().with(adaptive);
  BOOST_TEST_REQUIRE(unbroken.run().counts.remeshes == 1);
  broken.run();
  resumed(broken).with({"Definitions/span=2"}).run();
  check_same_results(broken, unbroken, 1e-12);
}

BOOST_AUTO_TEST_CASE(a_damaged_checkpoint_gives_way_to_the_one_before)
{
  const Case unbroken = warming_rod();
  unbroken.run();
  for (const std::string file : {"state.txt", "fields.bin"})
  {
    const Case broken = warming_rod();
    interrupt(broken, 9);
    BOOST_TEST(!exists(broken.output() / "checkpoints/step-4"));
    flip_a_bit(broken, "checkpoints/step-9/" + file);
    resumed(broken).run();
    BOOST_TEST(holds(broken.warnings(), {"step-9/" + file, "Falling back"}));
    check_same_results(broken, unbroken, 1e-12);

    flip_a_bit(broken, "checkpoints/step-10/" + file);
    flip_a_bit(broken, "checkpoints/step-8/" + file);
    BOOST_TEST(holds(resumed(broken).input_error(), {"step-8", "no earlier checkpoint"}));
  }
}

BOOST_AUTO_TEST_CASE(a_checkpoint_that_does_not_fit_on_the_disk_spares_the_earlier_ones)
{
  const Case input = warming_rod().without_frames().with({"Mesh/cells=2000"});
  interrupt(input, 5);
  {
    const FileSizeLimit limit(20000);
    BOOST_TEST(holds(resumed(input).run_error(), {"fields.bin"}));
  }
  BOOST_TEST(resumed(input).run().counts.steps == 10);
  BOOST_TEST(input.warnings().empty());
  BOOST_TEST(input.csv("steps.csv").at("time").size() == 10U);
}

BOOST_AUTO_TEST_CASE(the_checkpoint_of_another_problem_is_refused)
{
  const Case input = warming_rod();
  interrupt(input, 5);
  const std::string monitors = input.text("monitors.csv");
  for (const std::string change :
       {"Definitions/q=3", "Mesh/cells=9", "Field u/degree=1", "Equation/reaction=u*v*dx",
        "Time/scheme=midpoint", "Monitors/middle=at(u, 0.4)", "Sensitivities/parameters=q"})
    BOOST_TEST(holds(resumed(input).with({change}).input_error(),
                     {"another problem", change.substr(0, change.find('=')) + " was"}));
  BOOST_TEST(input.text("monitors.csv") == monitors);
  BOOST_TEST(
      resumed(input)
          .with({"Field u/Dirichlet/xmin=q * sin(t)", "Solver/linear=direct", "Time/step=0.05"})
          .run()
          .counts.steps == 15);
}

BOOST_AUTO_TEST_CASE(a_fresh_run_moves_a_checkpoint_aside_with_its_results)
{
  const Case input = warming_rod();
  interrupt(input, 5);
  const double middle = input.monitor("middle");
  BOOST_TEST(holds(input.warnings(), {"earlier-1", "--resume"}));

  const Case earlier = resumed(input).with({"Output/directory=results/earlier-1"});
  BOOST_TEST(earlier.monitor("middle") == middle, tolerance(1e-12));
  BOOST_TEST(earlier.warnings().empty());
  BOOST_TEST(input.csv("earlier-1/steps.csv").at("time").size() == 10U);
}

BOOST_AUTO_TEST_CASE(a_stored_quantity_a_pulse_and_a_switch_outlast_an_interruption)
{
  for (const std::string scheme : {"auto", "bdf2", "generalized_alpha"})
    BOOST_TEST_CONTEXT(scheme)
    {
      const Case input = rod().without_frames().with(
          {"Time/scheme=" + scheme, "Time/step=", "Definitions/pulse=50*exp(-(50*(t - 0.6))^2)",
           "Equation/residual=(dt(u + u^3) - if(u < 0.5, 1, 2)*pulse)*v*dx"});
      const Summary whole = input.run();
      for (const std::int64_t steps : {whole.counts.steps / 4, whole.counts.steps / 2})
      {
        interrupt(input, static_cast<int>(steps));
        BOOST_TEST(resumed(input).monitor("middle") == whole.monitor("middle").value,
                   tolerance(1e-7));
      }
    }
}

BOOST_AUTO_TEST_CASE(wall_time_brings_checkpoints)
{
  const Case input = rod().with({"Checkpoint/wall seconds=1e-9"});
  input.run();
  BOOST_TEST(exists(input.output() / "checkpoints/step-9"));
  input.with({"Checkpoint/wall seconds=1e9"}).run();
  BOOST_TEST(!exists(input.output() / "checkpoints/step-9"));
}

BOOST_AUTO_TEST_CASE(a_checkpoint_of_format_1_opens)
{
  const Case input = spot();
  for (const std::string file : {"state.txt", "fields.bin"})
    input.write("results/checkpoints/step-6/" + file,
                read_file(STEPWELL_SOURCE_DIR "/tests/simulation/saved_run/" + file));
  const Summary summary = resumed(input).run(), fresh = spot().run();
  BOOST_TEST(input.csv("steps.csv").at("time").size() == summary.counts.steps - 6U);
  BOOST_TEST(summary.monitor("moment").value == fresh.monitor("moment").value, tolerance(1e-2));
  BOOST_TEST(summary.monitor("moment").sensitivities.at("k") ==
                 fresh.monitor("moment").sensitivities.at("k"),
             tolerance(1e-2));
}

BOOST_AUTO_TEST_CASE(checkpoints_of_format_1_go_on_under_schemes_that_have_changed)
{
  for (const auto &[name, steps] : {std::pair{"stored", 27}, std::pair{"quasistatic", 4}})
  {
    const std::string folder = std::string("tests/simulation/saved_run/") + name + "/";
    const Case input = Case::from_file(folder + "input.prm").without_frames();
    for (const std::string file : {"state.txt", "fields.bin"})
      input.write("results/checkpoints/step-" + std::to_string(steps) + "/" + file,
                  read_file(std::filesystem::path(STEPWELL_SOURCE_DIR) / folder / file));
    const Summary summary = resumed(input).run();
    BOOST_TEST(std::ssize(input.csv("steps.csv").at("time")) == summary.counts.steps - steps);
    BOOST_TEST(std::abs(summary.monitor("result").value - 0.7) < 3e-5, name);
  }
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_AUTO_TEST_SUITE(adaptivity)

BOOST_AUTO_TEST_CASE(initial_cycles_interpolate_the_data_anew)
{
  const Case input = rod().without_frames().with(
      {"Field u/initial value=exp(-(50*(x - 0.47))^2)", "Adaptivity/refine fraction=0.9",
       "Adaptivity/coarsen fraction=0.01", "Adaptivity/initial cycles=7",
       "Adaptivity/maximum level=7", "Monitors/mass=integral(u*dx)"});
  const Summary summary = input.run();
  BOOST_TEST(input.csv("monitors.csv").at("mass").front() == std::sqrt(std::numbers::pi) / 50,
             tolerance(1e-3));
  BOOST_TEST(summary.cells < 128U);
  BOOST_TEST(summary.counts.remeshes == 0);
  BOOST_TEST(summary.plan.implicit_dofs == summary.dofs);
}

BOOST_AUTO_TEST_CASE(the_patch_stays_exact_on_a_mesh_that_follows_an_expression)
{
  const Case input =
      Case::from_file("prm/patch.prm")
          .with({"Time/step=1e-3", "Adaptivity/every=1", "Adaptivity/maximum level=2",
                 "Adaptivity/indicator=exp(-50*((x - 100*t)^2 + y^2))"});
  const Summary summary = input.run();
  BOOST_TEST(summary.errors.at("u").l2 < 1e-10);
  BOOST_TEST(summary.counts.remeshes >= 5);
  BOOST_TEST(input.csv("steps.csv").at("dofs").back() == summary.dofs);
  BOOST_TEST(input.frames().size() == 11U);
}

BOOST_AUTO_TEST_CASE(a_conserving_transfer_keeps_the_mass)
{
  const auto drift = [](const std::string &transfer)
  {
    const Case input = spot().without_frames().with(
        {"Definitions/speed=0", "Adaptivity/every=1", "Adaptivity/transfer=" + transfer,
         "Solver/linear tolerance=1e-12", "Monitors/mass=integral(u*dx)"});
    input.run();
    const std::vector<double> mass = input.csv("monitors.csv").at("mass");
    return std::abs(mass.back() / mass.front() - 1);
  };
  BOOST_TEST(drift("conserve") < 1e-11);
  BOOST_TEST(drift("interpolate") > 1e-8);
}

BOOST_AUTO_TEST_CASE(what_cannot_adapt_is_refused)
{
  const Case input = Case::from_file("prm/patch.prm").with({"Adaptivity/every=1"});
  BOOST_TEST(
      holds(input.with({"Adaptivity/minimum level=3", "Adaptivity/maximum level=2"}).input_error(),
            {"level"}));
  BOOST_CHECK_THROW(converge(input.settings(), Convergence::In::time, 2), InputError);
  BOOST_TEST(!exists(input.output()));
}

BOOST_AUTO_TEST_SUITE_END()
