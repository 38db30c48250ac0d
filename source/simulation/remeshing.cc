#include <stepwell/simulation/remeshing.h>

namespace stepwell
{
bool adapt(MeshAdapter &adapter, Solution &solution)
{
  State state = solution.state();
  std::vector<Vector *> vectors;
  for (auto &entry : state.vectors)
    vectors.push_back(&entry.second);
  if (!adapter.adapt(state.time, solution.current().derivatives(adapter.order()), vectors))
    return false;
  solution.restore(std::move(state));
  return true;
}
} // namespace stepwell
