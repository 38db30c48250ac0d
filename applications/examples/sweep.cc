// Runs a .prm file once for each conductivity in a key that this program adds.
// Usage: sweep FILE [ASSIGNMENT...], as in: sweep prm/nafems_t3.prm "Sweep/conductivities=35, 70"
#include <stepwell/stepwell.h>

#include <iostream>

int main(int argc, char **argv)
try
{
  using namespace stepwell;

  Settings settings;
  settings.declare({"Sweep/conductivities", Key::Type::numbers, "", "One run for each."});
  settings.read(argc > 1 ? argv[1] : "prm/nafems_t3.prm");
  for (int i = 2; i < argc; ++i)
    settings.set(argv[i]);

  Problem problem = make_problem(settings);
  problem.output.directory.clear(); // write no files
  for (const double k : settings.numbers("Sweep/conductivities"))
  {
    problem.scope.parameter("k").value().set_value(k);
    const double probe = run(problem).monitor("probe").value;
    std::cout << "k = " << k << ": " << probe << '\n';
  }
}
catch (const std::exception &error)
{
  std::cerr << "error: " << error.what() << '\n';
  return 1;
}
