#include "ode/schemes/rosenbrock/family.h"

#include "ode/schemes/rosenbrock/rosenbrock.h"
#include "support/text.h"

#include <algorithm>

namespace stepwell::ode
{
namespace
{
using Block = Structure::Block;

void require_suitable(const std::string &name, const DaeStructure &dae, const TimeOptions &options)
{
  const Structure &structure = dae.structure();
  for (const std::vector<Block> *blocks : {&structure.blocks, &structure.stored})
    if (const auto block = std::ranges::find_if(*blocks, &Block::inexact); block != blocks->end())
      refuse(name,
             "its order rests on the exact Jacobian, and that of " + block->term + " is not exact",
             "bdf or ESDIRK_KC_6_4, which iterate");
  if (const auto block = std::ranges::find_if(structure.stored, &Block::has_jumps);
      block != structure.stored.end())
    refuse(name,
           "it linearises only once in a step, which misses the kinks of the stored quantity in " +
               block->term,
           "ESDIRK_KC_6_4");

  const std::string other = lower_case(options.sensitivity_scheme);
  if (options.sensitivities.empty() ||
      !(other.empty() || other == "auto" || other == lower_case(name)))
    return;
  if (const auto block = std::ranges::find_if(structure.blocks, &Block::has_jumps);
      block != structure.blocks.end())
    refuse(name,
           "its sensitivities need second derivatives, and " + block->term +
               " has a kink or a jump",
           "bdf or ESDIRK_KC_6_4, for the state or as the 'scheme' of the Sensitivities");
  if (options.sensitivity_solver)
    refuse(name, "its stages are linear systems, and the given solver is for a stage's equations",
           "ESDIRK_KC_6_4, or SolverOptions::make_solver");
}
} // namespace

Family rosenbrock_family()
{
  const SchemeInfo info{.name = "RODAS4",
                        .family = "Rosenbrock",
                        .order = 4,
                        .stages = rodas4().stages(),
                        .stability = "L-stable",
                        .error_estimate = "embedded, order 3",
                        .citation = "Hairer, Wanner, Solving ODEs II (1996), VI.4"};
  const auto fit = [info](const std::string &, const DaeStructure &dae, const TimeOptions &options)
  {
    require_suitable(info.name, dae, options);
    return Method{.info = info,
                  .make = [](SchemeContext &context)
                  { return std::make_unique<Rosenbrock>(context, rodas4()); },
                  .error_order = 4,
                  .unconditionally_stable = true,
                  .diagonal = rodas4().gamma};
  };
  return {{info}, fit};
}
} // namespace stepwell::ode
