#include "simulation/meshes/sketch.h"

#include <sstream>

namespace stepwell::testing
{
void Sketch::add(Type type, const std::vector<Point> &nodes, int group)
{
  std::string text = std::to_string(elements_.size() + 1) + " " + std::to_string(type) + " 2 " +
                     std::to_string(group) + " 1";
  for (const Point &node : nodes)
    text += " " + std::to_string(numbers_.emplace(node, numbers_.size() + 1).first->second);
  elements_.push_back(text);
}

Case Sketch::with(const std::vector<std::string> &assignments) const
{
  std::ostringstream file;
  file.precision(17);
  file << "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n" << numbers_.size() << "\n";
  for (const auto &[node, number] : numbers_)
    file << number << " " << node[0] << " " << node[1] << " " << node[2] << "\n";
  file << "$EndNodes\n$Elements\n" << elements_.size() << "\n";
  for (const std::string &element : elements_)
    file << element << "\n";
  file << "$EndElements\n";

  const Case input("subsection Mesh\n  set file = sketch.msh\nend\n");
  input.write("sketch.msh", file.str());
  return input.without_frames().with(assignments);
}
} // namespace stepwell::testing
