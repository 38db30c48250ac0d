#pragma once

#include "fem/mesh/formats/vtk_grid.h"

#include <pugixml.hpp>

namespace stepwell::meshing
{
/// One of VTK's XML files, and the encodings of its arrays.
class VtkXmlFile
{
public:
  VtkXmlFile(std::string bytes, const Reading &reading);

  /// The element that is named after the file's type, such as UnstructuredGrid.
  pugi::xml_node data_set() const { return data_set_; }

  static bool holds_numbers(pugi::xml_node array);
  /// The first @p count numbers of a DataArray. @p role names it in messages.
  std::vector<double> numbers(pugi::xml_node array, std::size_t count,
                              const std::string &role) const;

private:
  std::vector<double> decode(pugi::xml_node array, std::size_t count) const;

  const Reading &reading_;
  std::string bytes_;
  /// What follows the "_" of AppendedData.
  std::string_view appended_;
  pugi::xml_document document_;
  pugi::xml_node root_, data_set_;
};
} // namespace stepwell::meshing
