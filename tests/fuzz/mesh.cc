// Any bytes must give a list whose elements, sets and arrays fit each other, or an InputError.
#include <stepwell/error.h>

#include "fem/mesh/formats/formats.h"

#include <algorithm>
#include <cstdlib>

using namespace stepwell;
using namespace stepwell::meshing;

namespace
{
void require(bool condition)
{
  if (!condition)
    std::abort();
}

void require_sound(const FileFields &fields)
{
  const ElementList &list = fields.mesh;
  for (const ElementList::Element &element : list.elements)
    for (const std::uint32_t node : list.nodes_of(element))
      require(node < list.nodes.size());
  for (const ElementList::Set &set : list.sets)
    for (const std::uint32_t member : set.members)
      require(set.of_nodes ? member < list.nodes.size()
                           : member < list.elements.size() &&
                                 list.elements[member].type->shape.dimension == set.dimension);
  for (const DataArray &array : fields.arrays)
    require(array.values.size() ==
            array.n_components * (array.on_cells ? list.elements.size() : list.nodes.size()));
}
} // namespace

// The input is the file a.inp. Each line "@@" begins another: b.inp, c.inp, and so on.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, std::size_t size)
{
  const auto load = [&](const std::filesystem::path &path)
  {
    const std::string_view mark = "\n@@\n";
    std::string_view rest(reinterpret_cast<const char *>(data), size);
    for (std::string name = "a.inp"; path != name; ++name[0])
      if (const std::size_t end = rest.find(mark); end != rest.npos)
        rest.remove_prefix(end + mark.size());
      else
        throw InputError("There is no such file.");
    return std::string(rest.substr(0, rest.find(mark)));
  };
  Reading reading(load, 1e7);
  reading.with_data = size % 2 == 0;
  try
  {
    require_sound(read_file("a.inp", reading));
  }
  catch (const InputError &)
  {
  }
  return 0;
}
