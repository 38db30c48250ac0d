#pragma once

#include "fem/mesh/readers/element_list.h"

#include <filesystem>

namespace stepwell::meshing
{
/// Values that a file gives to its nodes or to its elements.
struct DataArray
{
  std::string name;
  bool on_cells = false;
  /// As in the file, where the vectors of a plane mesh often have 3 and its matrices 9, by rows.
  int n_components = 1;
  /// [place in ElementList::nodes, or in ElementList::elements][component]. NaN where the file has
  /// no value, as outside a field's regions.
  std::vector<double> values;
};

/// A mesh with its data at one time. Several nodes may lie in one place: between the pieces of a
/// parallel run, and where a field jumps. The cells of Stepwell's own frames are whole again: each
/// is one element of the frame's degree, with equally spaced nodes.
struct FileFields
{
  ElementList mesh;
  std::vector<DataArray> arrays;
  /// Empty if the file gives none.
  std::optional<double> time;
};

/// Reads any mesh file. VTK's and Exodus files have arrays; Exodus's u_x, u_y and u_z come also as
/// the vector u. Of a series (.pvd, Exodus) it reads the frame at @p time, or else the last. It is
/// not collective.
/// @throws InputError, which lists the file's times if @p time is none of them.
FileFields read_fields(const std::filesystem::path &file, std::optional<double> time = {});
} // namespace stepwell::meshing
