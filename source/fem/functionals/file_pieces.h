#pragma once

#include "fem/space/pieces.h"

#include <stepwell/fem/file_coefficient.h>

namespace stepwell::fem
{
/// One array of a file, with the cells that it lives on.
struct FilePieces
{
  Pieces::Share share;
  /// Of all its cells.
  meshing::Box extent;
  /// Of its value, as form::Tensor has it.
  std::vector<int> shape;
};

/// The first rank reads the file, and deals out its cells in equal shares. Collective.
/// @throws InputError
FilePieces read_pieces(const std::filesystem::path &file, const FileData &data, const Mesh &mesh);
} // namespace stepwell::fem
