// The midpoint rule as a user's scheme, checked, and then run with step control.
#include <stepwell/stepwell.h>

#include <cstdio>

int main()
{
  using namespace stepwell;
  using namespace stepwell::symbols;

  const CustomScheme midpoint{
      .order = 2, .step = [](Stages &stages, double start, double h, std::vector<Vector> &u) {
        u[0].add(h, stages.solve(start + h / 2, {&u[0]}, {h / 2, 1}));
      }};
  const std::vector<std::string> faults = check_scheme(midpoint);
  for (const std::string &fault : faults)
    std::puts(fault.c_str());

  const Field u("u");
  const Expression v = test(u), exact = exp(-t) * cos(x);
  Space space(Mesh::box({0}, {1}, {16}), {{u, 3}});
  space.set_dirichlet(u, {"boundary"}, exact);
  const auto equations = make_operator(space, {(dt(u) * v + dot(grad(u), grad(v))) * dx});
  const Step last = solve(equations, {{space.interpolate({{u, exact}})}},
                          {.end = 1, .custom_scheme = midpoint, .relative_tolerance = 1e-6})
                        .finish();
  std::printf("faults: %zu\nerror: %g\n", faults.size(),
              error_norms(space, u, exact, 1, last.value()).l2);
}
