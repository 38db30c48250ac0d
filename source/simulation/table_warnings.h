#pragma once

#include <stepwell/simulation/problem.h>

#include <set>
#include <string>
#include <vector>

namespace stepwell::simulation
{
/// Gathers the warnings of a problem's tables, which any rank may have read beyond their ends.
class TableWarnings
{
public:
  explicit TableWarnings(const Problem &problem);

  /// Those that it has not given before, the same on all ranks. Collective.
  std::vector<std::string> take();

private:
  MPI_Comm communicator_;
  std::vector<Expression> expressions_;
  std::set<std::string> given_;
};
} // namespace stepwell::simulation
