#include "fem/mesh/readers/element_list.h"
#include "support/text.h"
#include "support/text_file.h"

#include <stepwell/error.h>

#include <fstream>

namespace stepwell::meshing
{
namespace
{
constexpr std::uintmax_t most_bytes = 4'000'000'000;

std::uintmax_t size_of(const std::filesystem::path &file)
{
  std::error_code code;
  const std::uintmax_t size = std::filesystem::file_size(file, code);
  if (code)
    throw InputError("Cannot read the mesh file '" + file.string() + "': " + code.message() + ".");
  if (size > most_bytes)
    throw InputError("The mesh file '" + file.string() + "' is over the limit of 4 GB. Save a " +
                     "coarser mesh, and use 'refinements'.");
  return size;
}

/// Whether a Gmsh or VTK header declares binary data.
bool is_binary(std::string_view bytes)
{
  const std::string_view head = bytes.substr(0, 400);
  if (head.starts_with("# vtk"))
    return head.find("\nBINARY") != head.npos;
  return head.starts_with("$MeshFormat") && head.substr(0, 24).find(" 1 ") != head.npos;
}

std::string load(const std::filesystem::path &file)
{
  std::string bytes(size_of(file), '\0');
  if (!std::ifstream(file, std::ios::binary).read(bytes.data(), bytes.size()))
    throw InputError("Cannot read the mesh file '" + file.string() + "'. Check its permissions.");
  return bytes;
}

ElementList parse(const std::filesystem::path &path, std::string bytes)
{
  const std::string formats = "Stepwell reads Gmsh (.msh), Abaqus (.inp), UCD (.ucd, .inp) and "
                              "legacy VTK (.vtk) files.";
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".geo")
    throw InputError("This is a Gmsh script, not a mesh. Run 'gmsh -2' or 'gmsh -3' on it, and "
                     "name the .msh file that results.");
  try
  {
    if (!is_binary(bytes))
      bytes = decode_text(bytes, path);
  }
  catch (const InputError &)
  {
    throw InputError("This is no mesh file of a known kind. " + formats);
  }

  Scanner file(bytes, path);
  if (file.peek() == '\0')
    throw InputError("The file is empty.");
  if (file.peek() == '$' && bytes.find("$MeshFormat") != bytes.npos)
    return read_gmsh(file);
  if (bytes.starts_with("# vtk"))
    return read_vtk(file);
  if (file.peek() == '*')
    return read_abaqus(file);
  if (extension == ".ucd" || extension == ".inp" || extension == ".avs")
    return read_ucd(file);
  throw InputError("This is no mesh file of a known kind. " + formats +
                   " In Gmsh, export the mesh as version 4.1 or 2.2.");
}
} // namespace

ElementList read_elements(const std::filesystem::path &file)
{
  std::string bytes = load(file);
  try
  {
    return parse(file, std::move(bytes));
  }
  catch (const InputError &error)
  {
    throw error.at({file});
  }
}
} // namespace stepwell::meshing
