#include "fem/mesh/formats/formats.h"
#include "fem/mesh/formats/mending.h"
#include "support/text.h"
#include "support/text_file.h"

#include <stepwell/error.h>

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>

namespace stepwell::meshing
{
namespace
{
const std::string unknown_kind =
    "This is no mesh file of a known kind. Stepwell reads Gmsh (.msh), Exodus II (.e, .exo, .g), "
    "Abaqus (.inp), UNV (.unv), VTK (.vtu, .pvtu, .pvd, .vtk) and UCD (.ucd, .inp) files.";

std::string load_from_disk(const std::filesystem::path &file)
{
  constexpr std::uintmax_t most_bytes = 4'000'000'000;
  std::error_code code;
  const std::uintmax_t size = std::filesystem::file_size(file, code);
  if (code)
    throw InputError("Cannot read the mesh file '" + file.string() + "': " + code.message() + ".");
  if (size > most_bytes)
    throw InputError("The mesh file '" + file.string() + "' is over the limit of 4 GB. Save a " +
                     "coarser mesh, and use 'refinements'.");
  Reading().require_room(2. * size);
  std::string bytes(size, '\0');
  if (!std::ifstream(file, std::ios::binary).read(bytes.data(), bytes.size()))
    throw InputError("Cannot read the mesh file '" + file.string() + "'. Check its permissions.");
  return bytes;
}

/// Whether a Gmsh or VTK header declares binary data.
bool is_binary(std::string_view bytes)
{
  const std::string head = lower_case(bytes.substr(0, 400));
  if (head.starts_with("# vtk"))
    return head.find("\nbinary", head.find('\n') + 1) != head.npos;
  return head.starts_with("$meshformat") && head.substr(0, 24).find(" 1 ") != head.npos;
}

bool is_xml_vtk(std::string_view bytes)
{
  const std::size_t start = bytes.find_first_not_of(" \t\r\n\xEF\xBB\xBF");
  return start != bytes.npos && bytes[start] == '<' && bytes.find("<VTKFile") != bytes.npos;
}

/// Decks often start with a title that is no comment.
bool is_abaqus(std::string_view text)
{
  for (std::size_t star = text.find('*'); star != text.npos; star = text.find('*', star + 1))
    if (const std::string word = lower_case(text.substr(star, 8));
        word.starts_with("*node") || word == "*include")
      return true;
  return false;
}

FileFields parse(const std::filesystem::path &path, std::string bytes, Reading &reading)
{
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".geo")
    throw InputError("This is a Gmsh script, not a mesh. Run 'gmsh -2' or 'gmsh -3' on it, and "
                     "name the .msh file that results.");
  if (bytes.starts_with("version https://git-lfs"))
    throw InputError("This file only points to the mesh. Fetch that with 'git lfs pull'.");
  if (bytes.starts_with("\x1F\x8B"))
    throw InputError("The file is compressed. Unpack it with gunzip.");
  if (extension == ".med")
    throw InputError("This is a MED file. In Salome, export the mesh as UNV.");
  if (bytes.starts_with("CDF") || bytes.starts_with("\x89HDF"))
    return read_exodus(std::move(bytes), reading);
  try
  {
    if (!is_binary(bytes) && !is_xml_vtk(bytes))
      bytes = decode_text(bytes, path);
  }
  catch (const InputError &)
  {
    if (bytes.starts_with("# vtk") || bytes.starts_with("$MeshFormat") || extension == ".inp" ||
        extension == ".ucd" || extension == ".unv")
      throw;
    throw InputError(unknown_kind);
  }
  if (is_xml_vtk(bytes))
    return read_xml_vtk(std::move(bytes), path, reading);

  Scanner file(bytes, path);
  if (file.peek() == '\0')
    throw InputError("The file is empty.");
  const std::string first_line =
      lower_case(plain_punctuation(trimmed(file.peek_line().substr(0, 80))));
  if (first_line == "$nod" || (file.peek() == '$' && bytes.find("$MeshFormat") != bytes.npos))
    return {read_gmsh(file)};
  if (first_line.starts_with("# vtk"))
    return read_legacy_vtk(file, reading);
  if (first_line == "-1" || extension == ".unv")
    return {read_unv(file)};
  if (file.peek() == '*' || (extension == ".inp" && is_abaqus(bytes)))
    return {read_abaqus(file, reading)};
  if (extension == ".ucd" || extension == ".inp" || extension == ".avs")
    return {read_ucd(file)};
  throw InputError(unknown_kind + " In Gmsh, export the mesh as version 4.1 or 2.2.");
}
} // namespace

Reading::Reading() : Reading(load_from_disk, 1. * sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGE_SIZE))
{
}

std::string Reading::load(const std::filesystem::path &file)
{
  constexpr int most_files = 20'000;
  if (++n_files_ > most_files)
    throw InputError("The mesh names more than " + std::to_string(most_files) +
                     " files. Save it as one.");
  std::string bytes = source_(file);
  require_room(n_bytes_ += bytes.size());
  return bytes;
}

void Reading::require_room(double bytes) const
{
  if (!(bytes <= memory_))
    throw InputError("The file would need " + short_text(bytes / 1e9) + " GB of memory, and " +
                     "there are " + short_text(memory_ / 1e9) + " GB. If it is not damaged, " +
                     "save a coarser mesh, and use 'refinements'.");
}

std::size_t Reading::pick_time(const std::vector<double> &times) const
{
  if (!time)
    return times.size() - 1;
  const auto nearest =
      std::ranges::min_element(times, {}, [&](double t) { return std::abs(t - *time); });
  // A file may keep its times in single precision.
  if (nearest != times.end() && std::abs(*nearest - *time) <= 1e-6 * std::abs(*time))
    return nearest - times.begin();
  std::vector<std::string> shown;
  for (auto t = times.begin(); t != times.end(); ++t)
    if (t - times.begin() < 2 || times.end() - t <= 2 || std::abs(t - nearest) <= 2)
      shown.push_back(exact_text(*t));
    else if (shown.back() != "...")
      shown.emplace_back("...");
  throw InputError(
      "The file has no data at the time " + short_text(*time) + ". " +
      (times.empty() ? "It gives no times, so name none." : "Its times are: " + join(shown) + "."));
}

std::filesystem::path path_beside(const std::filesystem::path &parent, std::string name)
{
  std::ranges::replace(name, '\\', '/');
  return parent.parent_path() / name;
}

FileFields read_file(const std::filesystem::path &path, Reading &reading)
{
  std::string bytes = reading.load(path);
  try
  {
    FileFields fields = parse(path, std::move(bytes), reading);
    if (reading.time && !fields.time)
      reading.pick_time({});
    reduce_collapsed_elements(fields.mesh);
    if (!reading.with_data)
      warn_of_hanging_nodes(fields.mesh);
    return fields;
  }
  catch (const InputError &error)
  {
    throw error.at({path});
  }
}

ElementList read_elements(const std::filesystem::path &path)
{
  Reading reading;
  return read_file(path, reading).mesh;
}

FileFields read_fields(const std::filesystem::path &file, std::optional<double> time)
{
  Reading reading;
  reading.with_data = true;
  reading.time = time;
  return read_file(file, reading);
}
} // namespace stepwell::meshing
