// A conductivity with a branch, kept in C++ and differentiated by Sacado.
#include <stepwell/form/callable.h>
#include <stepwell/stepwell.h>

#include <cmath>
#include <cstdio>

int main()
{
  using namespace stepwell;
  using namespace stepwell::symbols;

  const Field u("u");
  const Expression v = test(u);
  const Parameter k("k", 2);
  Space space(Mesh::box({0}, {1}, {64}), {{u, 2}});
  space.set_dirichlet(u, {"boundary"}, 2 * x - 1);

  const auto law = []<typename Number>(Number T, Number k0) -> Number
  {
    if (T < 0)
      return k0;
    return k0 * std::exp(T);
  };
  const Expression conductivity = callable("conductivity", law, u, k);
  const auto equations =
      make_operator(space, {(dt(u) * v + conductivity * dot(grad(u), grad(v))) * dx});

  // At the steady state, the flux is the integral of the conductivity from -1 to 1, which is k e.
  const Step last = solve(equations, {{space.interpolate({{u, 2 * x - 1}})}}, {.end = 5}).finish();
  const Functional flux(equations, boundary_reaction(u, {"xmax"}));
  std::printf("flux: %.8g\n", flux.value(last.time(), last.derivatives(1)));
}
