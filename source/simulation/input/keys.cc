#include "simulation/input/keys.h"

#include "support/text.h"

#include <stepwell/fem/adaptivity.h>

#include <algorithm>
#include <string_view>

namespace stepwell::simulation
{
namespace
{
using enum Key::Type;

constexpr double unbounded = std::numeric_limits<double>::infinity();
constexpr Key::Range positive = {0, unbounded, true};
constexpr Key::Range not_negative = {0, unbounded};
constexpr Key::Range tolerance = {0, 1, true};

struct Declaration
{
  const char *path;
  Key::Type type;
  const char *default_value;
  const char *meaning;
  Key::Range range = {};
  /// Parted by '|'.
  std::string_view choices = {};
};

// clang-format off
constexpr Declaration declarations[] = {
  {"Mesh/lower corner", numbers, "", "Of a box. By default the origin."},
  {"Mesh/upper corner", numbers, "",
   "Of a box. The number of coordinates is the dimension. The sides are named `xmin`, `xmax`, "
   "`ymin`, `ymax`, `zmin` and `zmax`."},
  {"Mesh/cells", numbers, "", "Of a box: how many in each direction.", {1, 2e9}},
  {"Mesh/cell shape", choice, "tensor",
   "Of a box: lines, quadrilaterals and hexahedra, or triangles and tetrahedra.", {},
   "tensor|simplex"},
  {"Mesh/file", path, "",
   "A Gmsh, Exodus II, Abaqus, VTK, UNV or UCD mesh. Its groups are boundaries and regions, by name "
   "and by number."},
  {"Mesh/generator", text, "",
   "A function of deal.II's `GridGenerator`, such as `hyper_shell`, with its curved geometry. Its "
   "boundary and material ids are names."},
  {"Mesh/arguments", text, "",
   "Of the generator, parted by colons, as in `0, 0 : R/2 : R : 8 : true`."},
  {"Mesh/dimension", integer, "", "Of the generator's mesh.", {1, 3}},
  {"Mesh/refinements", integer, "0", "How often every cell is halved in each direction.",
   not_negative},
  {"Mesh/periodic", names, "", "The directions in which opposite sides are joined, as in `x, y`."},
  {"Mesh/scale", number, "1", "Multiplies all coordinates: 0.001 turns millimetres into metres.",
   positive},
  {"Mesh/coordinates", choice, "cartesian",
   "With `axisymmetric`, `x` is the radius and `y` the axis. With `spherical`, `x` is the radius "
   "of a 1D mesh. The weak form is written as in 3D.", {}, "cartesian|axisymmetric|spherical"},
  {"Mesh/Boundaries/NAME", expression, "",
   "Names the boundary faces whose centres meet a condition, such as `x < 0.1 and y > 0`."},
  {"Mesh/Regions/NAME", expression, "", "Names the cells whose centres meet a condition."},

  {"Definitions/NAME", expression, "",
   "A name for an expression, which may use fields, test functions, measures and other "
   "definitions, in any order. One that is a plain number is a parameter."},

  {"Array NAME/file", path, "",
   "A VTK or Exodus file with point or cell data, such as another run's `solution.pvd`. Its mesh "
   "may be another. By default `Mesh/file`."},
  {"Array NAME/data", text, "", "The name of the data in the file. By default the array's own."},
  {"Array NAME/time", number, "", "Of the frame, in a series. By default the last."},
  {"Array NAME/scale", number, "",
   "Multiplies the file's coordinates. By default 1, or `Mesh/scale` for the mesh's own file.",
   positive},
  {"Array NAME/regions", names, "", "Those that the file must cover. By default the whole mesh."},
  {"Array NAME/value", expression, "", "In place of a file: a function of position to sample."},
  {"Array NAME/degree", integer, "",
   "Samples it on this mesh: at the cells' centres for 0, or else at the nodes of that degree. By "
   "default 0 for a `value`. A file's data stay as they are, but for a control of the adjoint, "
   "which is sampled at the file's degree.", {0, 6}},

  {"Field NAME/element", choice, "lagrange",
   "`raviart thomas` and `nedelec` are vectors by themselves. `quadrature` has a value at each of "
   "the equation's quadrature points, and `global` one for the whole mesh.", {},
   "lagrange|lagrange bubble|discontinuous|raviart thomas|nedelec|quadrature|global"},
  {"Field NAME/degree", integer, "1",
   "Of the polynomials. Only a discontinuous element has degree 0. Tetrahedra, `raviart thomas` "
   "and `nedelec` go up to 4.", {0, 6}},
  {"Field NAME/limiter", choice, "none",
   "For a discontinuous field, after each stage. `bounds` keeps it within the next two keys, and "
   "`slopes` also within the means of the neighbouring cells.", {}, "none|bounds|slopes"},
  {"Field NAME/lower bound", number, "", "Of the limiter."},
  {"Field NAME/upper bound", number, "", "Of the limiter."},
  {"Field NAME/shape", choice, "scalar", "A vector has one entry for each space dimension, and a tensor as many rows.",
   {}, "scalar|vector|tensor|symmetric tensor"},
  {"Field NAME/size", integer, "",
   "The entries of a vector or the rows of a tensor, where that is not the dimension.", {1, 255}},
  {"Field NAME/regions", names, "", "Where the field lives. By default everywhere."},
  {"Field NAME/test function", text, "", "Its name in the equation. Required."},
  {"Field NAME/initial value", expression, "",
   "By default the exact solution, or else 0. Of a field with no time derivative it is a guess."},
  {"Field NAME/initial rate", expression, "",
   "The first time derivative at the start. In a first-order equation it is by default solved "
   "for; otherwise it is that of the exact solution, or else 0."},
  {"Field NAME/initial acceleration", expression, "",
   "The second time derivative at the start. In a second-order equation it is by default solved "
   "for."},
  {"Field NAME/exact solution", expression, "",
   "Gives the error norms, and the initial data unless those are set."},
  {"Field NAME/mean value", expression, "",
   "Fixes the constant that the equations leave open, as in the pressure of an enclosed flow."},
  {"Field NAME/absolute tolerance", number, "",
   "This field's own, in place of the one in `Time`.", positive},
  {"Field NAME/Dirichlet/NAMES", expression, "",
   "The field's value on the named boundaries, as in `set xmin, xmax = sin(t)`. `[0, free]` holds "
   "one component only, and `if(t < 5, 1, free)` holds for a time. Where two conditions meet, the later one holds."},

  {"Field NAME/Normal/NAMES", expression, "",
   "Holds `dot(u, normal)` alone on the named walls, for slip, rollers and symmetry."},

  {"Equation/residual", expression, "",
   "The weak form, with all its time derivatives. IMEX schemes take it implicitly, and PIROCK as "
   "diffusion. Required."},
  {"Equation/explicit", expression, "",
   "Further terms, which IMEX schemes take explicitly and PIROCK as advection."},
  {"Equation/reaction", expression, "",
   "Further terms, which IMEX schemes take implicitly and PIROCK as reaction."},
  {"Equation/preconditioner", expression, "",
   "A form that is written as the residual is. An iterative solver inverts its Jacobian roughly, "
   "block by block, in place of the true one. It changes the work and not the answer."},
  {"Equation/lumped mass", boolean, "false",
   "Takes the terms with a time derivative at the nodes, and also a `reaction` that is free of "
   "gradients."},
  {"Equation/quadrature points", integer, "",
   "Gauss points in each direction. By default the highest degree + 1, or + 2 in spherical "
   "coordinates; fewer can make the system singular.", {1, 20}},
  {"Equation/treat as", choice, "auto",
   "Treats the equation as one of a more general class, for comparison.", {},
   "auto|linear|semilinear|quasilinear|nonlinear"},

  {"Time/start", number, "0", "The time of the initial data."},
  {"Time/end", number, "", "The run lands on it exactly. Required."},
  {"Time/initial state", choice, "given",
   "`steady` solves the equation at `start` with all rates zero, from the initial values as a guess.",
   {}, "given|steady"},
  {"Time/scheme", text, "auto",
   "A name that `stepwell schemes` lists; `auto` to choose from the equation; or `custom` for the "
   "one in `Time/Tableau`."},
  {"Time/step", number, "", "Alone, a fixed step. With a tolerance, the first try.", positive},
  {"Time/relative tolerance", number, "",
   "Makes the step adapt. It is 1e-4 if the step adapts and this is not set.", tolerance},
  {"Time/absolute tolerance", number, "",
   "Makes the step adapt. By default the relative one times each field's largest change since the "
   "start.", positive},
  {"Time/controller", choice, "pi", "Chooses an adaptive step. PIROCK has a rule of its own.", {},
   "pi|first order"},
  {"Time/minimum step", number, "",
   "The run fails if it needs a shorter step. By default 1e-12 of the time since the start or the "
   "last switch time.", positive},
  {"Time/maximum step", number, "", "The longest adaptive step.", positive},
  {"Time/switch times", numbers, "",
   "Steps end there, and the scheme restarts from the data just after. An adaptive step finds the "
   "jumps of the data by itself; a fixed one warns of those that it misses."},
  {"Time/stop when", expression, "",
   "A condition on monitors, such as `probe > 100`. The run ends at the time when it turns true."},
  {"Time/theta", number, "0.5", "Of `theta`: 0 is forward Euler, and 1 backward Euler.", {0, 1}},
  {"Time/rho infinity", number, "0.8",
   "Of `generalized_alpha`, `hht` and `wbz`: what one step leaves of the stiffest mode.", {0, 1}},
  {"Time/beta", number, "0.25",
   "Of `newmark`. If set, it also replaces what `rho infinity` gives.", not_negative},
  {"Time/gamma", number, "0.5",
   "Of `newmark`. If set, it also replaces what `rho infinity` gives.", not_negative},
  {"Time/alpha m", number, "",
   "Of the generalised-alpha family, in place of what `rho infinity` gives."},
  {"Time/alpha f", number, "",
   "Of the generalised-alpha family, in place of what `rho infinity` gives."},
  {"Time/pirock variant", integer, "1", "Of `pirock`: the number of extra diffusion stages.",
   {1, 2}},
  {"Time/partition", boolean, "true",
   "Whether IMEX schemes leave explicit-only fields out of their implicit solves."},
  {"Time/boundary stages", choice, "auto",
   "How stages take moving Dirichlet data. `integrated` lets the scheme integrate the data's rate, "
   "which keeps more of its order. `exact` takes the data at each stage's time. `auto` integrates, "
   "except in a step that does not resolve the data.", {}, "auto|integrated|exact"},

  {"Time/Tableau/a", text, "",
   "The matrix by rows, parted by semicolons, as in `1/4; 1/2, 1/4`. A row may leave off its "
   "trailing zeros."},
  {"Time/Tableau/b", numbers, "", "The weights."},
  {"Time/Tableau/c", numbers, "", "The nodes. By default the row sums."},
  {"Time/Tableau/b embedded", numbers, "", "The weights of a second solution, for step control."},
  {"Time/Tableau/order", integer, "",
   "The order that the coefficients must have. By default the one that they show.", {1, 20}},
  {"Time/Tableau/family", text, "",
   "In place of coefficients: a parametrised family, such as `EXRK_family_3_3`."},
  {"Time/Tableau/parameters", numbers, "", "Of the family."},
  {"Time/Explicit tableau/a", text, "", "The matrix by rows, parted by semicolons."},
  {"Time/Explicit tableau/b", numbers, "", "The weights."},
  {"Time/Explicit tableau/c", numbers, "", "The nodes. By default the row sums."},
  {"Time/Explicit tableau/b embedded", numbers, "", "The weights of a second solution."},

  {"Solver/linear", choice, "auto", "How linear systems are solved.", {}, "auto|direct|iterative"},
  {"Solver/preconditioner", choice, "auto", "Of an iterative solver.", {},
   "auto|jacobi|amg|multigrid|blocks"},
  {"Solver/blocks", names, "",
   "The fields in each block of a block preconditioner, as in `u + T, p`. They are solved for from "
   "the last to the first. By default the form decides."},
  {"Solver/krylov method", choice, "auto", "Of an iterative solver.", {},
   "auto|cg|gmres|bicgstab"},
  {"Solver/linear tolerance", number, "1e-8",
   "Relative to the stage's own scale. It is also met once round-off is reached.", tolerance},
  {"Solver/nonlinear tolerance", number, "1e-8", "The same, for Newton's method.", tolerance},
  {"Solver/maximum iterations", integer, "5000", "Of one iterative linear solve.", {1, unbounded}},
  {"Solver/maximum newton iterations", integer, "30", "Of one nonlinear solve.", {1, unbounded}},

  {"Adaptivity/every", integer, "0", "Steps between remeshings; 0 for none.", not_negative},
  {"Adaptivity/maximum level", integer, "",
   "Levels count from the mesh before `refinements`. By default three above `refinements`.",
   not_negative},
  {"Adaptivity/minimum level", integer, "0", "No cell is coarsened beyond it.", not_negative},
  {"Adaptivity/initial cycles", integer, "",
   "Remeshings for the initial data, which are interpolated anew each time. By default as many as "
   "reach the maximum level, if `every` is set.", not_negative},
  {"Adaptivity/indicator", expression, "kelly",
   "Kelly's estimate, with each field scaled by its size; or an expression, whose L2 norm over a "
   "cell is the cell's indicator."},
  {"Adaptivity/refine fraction", number, "",
   "The worst cells that make up this part of the squared error are refined.", {0, 1}},
  {"Adaptivity/coarsen fraction", number, "",
   "The best cells that stay within this part of the squared error are coarsened.", {0, 1}},
  {"Adaptivity/maximum cells", integer, "", "No refinement goes beyond it.", {1, unbounded}},
  {"Adaptivity/transfer", choice, "interpolate",
   "`conserve` also keeps the total of what each equation stores under `dt`.",
   {}, "interpolate|conserve"},

  {"Sensitivities/parameters", names, "",
   "Definitions that are plain numbers. The fields and monitors are differentiated by each. One "
   "that shapes the mesh or the time span, or moves a jump in time or space, is refused. The "
   "adjoint takes arrays too."},
  {"Sensitivities/method", choice, "forward",
   "`forward` differentiates all results at all times, and its cost grows with the parameters. "
   "`adjoint` differentiates monitors at the end, and its cost grows with those.", {},
   "forward|adjoint"},
  {"Sensitivities/objective", names, "", "The monitors that the adjoint differentiates. By default all."},
  {"Sensitivities/memory", number, "",
   "The megabytes that each rank may keep for the adjoint's sweep back. With fewer, it takes steps "
   "again. By default a quarter of the rank's memory.", positive},
  {"Sensitivities/scheme", text, "",
   "Another scheme for them, fed by dense output. By default the state's."},

  {"Fitting/maximum runs", integer, "200", "The fit then ends with its best values so far.",
   {1, unbounded}},
  {"Fitting/Bounds/NAME", text, "", "Of a parameter: the lower and the upper, as in `0, 1` or `0, free`."},
  {"Fitting/Uncertainties/NAMES", text, "",
   "The standard deviation of the named monitors' data; or, in double quotes, a column that has one "
   "for each row. A value's weight is one over its square. By default the residuals tell it."},

  {"Monitors/NAME", expression, "",
   "A column of `monitors.csv`: an expression over `at(e, x, y)`, `integral(form)`, `maximum(e)`, "
   "`minimum(e)`, `boundary_reaction(field, NAMES)`, `t`, definitions and other monitors. A vector "
   "gets the columns `NAME[0]`, `NAME[1]` and so on."},

  {"Output/directory", path, "",
   "By default `output/` and the file's stem, under the working directory."},
  {"Output/format", choice, "vtu", "Of the fields.", {}, "vtu|none"},
  {"Output/interval", number, "",
   "The time between frames, from the start; the end gets one too. With neither this nor `times`, "
   "there are at most about 100 frames.", positive},
  {"Output/times", numbers, "", "The times of the frames. Frames do not shorten steps."},
  {"Output/monitor every", integer, "1",
   "Steps between rows of `monitors.csv`; 0 for the start and the end only.", not_negative},
  {"Output/Derived/NAME", expression, "",
   "A further quantity in the frames, such as `-k*grad(T)`."},

  {"Checkpoint/every", integer, "0", "Steps between checkpoints; 0 for none.", not_negative},
  {"Checkpoint/wall seconds", number, "", "Wall time between checkpoints.", positive},
  {"Checkpoint/resume", boolean, "false",
   "Goes on from the newest checkpoint, or starts afresh if there is none. `--resume` sets it."},
};

constexpr std::pair<std::string_view, const char *> introductions[] = {
  {"Mesh",
   "One of a box, a `file` and a `generator`. `boundary` always names the whole boundary that is "
   "not periodic."},
  {"Array NAME",
   "[Values on cells or nodes](arrays.md), as in `subsection Array k`. The name may stand wherever "
   "`x` may, but in the `Mesh` section."},
  {"Field NAME", "One section for each unknown, as in `subsection Field u`."},
  {"Equation", "The equation is `residual + explicit + reaction = 0`."},
  {"Time",
   "With `step` alone the step is fixed. With a tolerance it adapts. With neither it adapts at a "
   "relative tolerance of 1e-4. Without this section the problem is [steady](steady.md)."},
  {"Time/Tableau",
   "A Runge-Kutta method of your own, or the implicit half of an IMEX pair. It is checked by its "
   "order conditions, and used if `scheme` is `custom` or not set."},
  {"Time/Explicit tableau", "The explicit half of an IMEX pair of your own."},
  {"Adaptivity", "Refines and coarsens a mesh whose cells have one shape during the run."},
  {"Fitting", "For [`stepwell fit`](fitting.md). A run ignores it."},
  {"Checkpoint",
   "With `every` or `wall seconds` a run is also saved at its end. On SIGTERM, SIGINT or SIGUSR1 it "
   "is saved in any case."},
};
// clang-format on
} // namespace

std::vector<Key> built_in_keys()
{
  std::vector<Key> keys;
  for (const Declaration &key : declarations)
  {
    keys.push_back({key.path, key.type, key.default_value, key.meaning, key.range, {}});
    for (std::string_view rest = key.choices; !rest.empty();)
    {
      const std::string &word = keys.back().choices.emplace_back(rest.substr(0, rest.find('|')));
      rest.remove_prefix(std::min(word.size() + 1, rest.size()));
    }
  }

  const AdaptivityOptions adaptivity;
  for (Key &key : keys)
    if (key.path == "Adaptivity/refine fraction")
      key.default_value = exact_text(adaptivity.refine_fraction);
    else if (key.path == "Adaptivity/coarsen fraction")
      key.default_value = exact_text(adaptivity.coarsen_fraction);
  return keys;
}

std::string introduction(const std::string &section)
{
  for (const auto &[name, words] : introductions)
    if (name == section)
      return words;
  return "";
}
} // namespace stepwell::simulation
