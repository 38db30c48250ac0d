#pragma once

#include "fem/mesh/formats/file_fields.h"

#include <functional>

namespace stepwell::meshing
{
/// What is wanted of a file, and how the files that it names are got.
class Reading
{
public:
  using Load = std::function<std::string(const std::filesystem::path &)>;

  /// From the disk, within this machine's memory.
  Reading();
  Reading(Load source, double memory) : source_(std::move(source)), memory_(memory) {}

  /// Whether the arrays are wanted too.
  bool with_data = false;
  std::optional<double> time;

  /// The bytes of a file. All calls together have limits, so files that name each other end.
  std::string load(const std::filesystem::path &file);
  /// To be called before room is made for a count that the file merely states.
  void require_room(double bytes) const;
  /// The place of the wanted time among a file's, or else that of the last.
  std::size_t pick_time(const std::vector<double> &times) const;

private:
  Load source_;
  double memory_;
  double n_bytes_ = 0;
  int n_files_ = 0;
};

/// The path of a file that @p parent names. The name may have the backslashes of Windows.
std::filesystem::path path_beside(const std::filesystem::path &parent, std::string name);

/// Recognises the format by the content. Each InputError names a file.
FileFields read_file(const std::filesystem::path &path, Reading &reading);

ElementList read_gmsh(Scanner &file);
ElementList read_ucd(Scanner &file);
/// The universal file of I-DEAS, as Salome writes it.
ElementList read_unv(Scanner &file);
ElementList read_abaqus(Scanner &file, Reading &reading);
FileFields read_legacy_vtk(Scanner &file, const Reading &reading);
FileFields read_xml_vtk(std::string bytes, const std::filesystem::path &path, Reading &reading);
FileFields read_exodus(std::string bytes, const Reading &reading);
} // namespace stepwell::meshing
