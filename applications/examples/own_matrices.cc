// The time schemes alone, on matrices assembled here: u_t = u_xx with linear elements.
#include <stepwell/stepwell.h>

#include <cmath>
#include <cstdio>
#include <numbers>

int main()
{
  using namespace stepwell;

  const std::uint32_t n = 100;
  const double h = 1. / n;
  std::vector<SparseMatrix::Entry> stiffness, mass;
  for (std::size_t cell = 0; cell < n; ++cell)
    for (const std::size_t i : {cell, cell + 1})
      for (const std::size_t j : {cell, cell + 1})
      {
        stiffness.push_back({i, j, (i == j ? 1 : -1) / h});
        mass.push_back({i, j, (i == j ? 2 : 1) * h / 6});
      }

  Vector initial(n + 1);
  for (std::size_t i = 0; i <= n; ++i)
    initial.local()[i] = std::sin(std::numbers::pi * h * i);

  const auto equations = make_operator(LinearSystem{
      .local_size = n + 1, .matrices = {stiffness, mass}, .dirichlet_entries = {0, n}});
  const Step last =
      solve(equations, {{initial}}, {.end = 0.1, .relative_tolerance = 1e-7}).finish();

  // A class derived from Operator, for nonlinear equations, is checked in the same way.
  const std::vector<std::string> faults = check_operator(*equations, 0.1, last.derivatives(1));
  std::printf("middle: %.6g\nfaults: %zu\n", last.value().local()[n / 2], faults.size());
}
