// Promises about an equation, and a Jacobian that leaves out the derivative of the conductivity.
#include <stepwell/stepwell.h>

#include <cstdio>

int main()
{
  using namespace stepwell;
  using namespace stepwell::symbols;

  const Field u("u");
  const Expression v = test(u), k = 1 + u * u;
  const Space space(Mesh::box({0, 0}, {1, 1}, {8, 8}), {{u, 2}});
  const Expression residual = (dt(u) * v + k * dot(grad(u), grad(v))) * dx;

  const Field du = trial(u);
  const Equation picard = {.residual = residual,
                           .declared_class = Linearity::semilinear,
                           .declared_constant_forms = {1},
                           .residual_jacobian = (dt(du) * v + k * dot(grad(du), grad(v))) * dx};

  const auto corner_value = [&](const Equation &equation)
  {
    const auto equations = make_operator(space, equation);
    const Step last =
        solve(equations, {{space.interpolate({{u, cos(pi * x)}})}}, {.end = 0.1, .step = 0.01})
            .finish();
    std::printf("%ld iterations\n", static_cast<long>(equations->statistics().newton_iterations));
    return Functional(equations, at(u, 0, 0)).value(last.time(), last.derivatives(0));
  };
  const double by_newton = corner_value({residual});
  std::printf("difference: %g\n", corner_value(picard) - by_newton);
}
