#pragma once

#include "fem/io/vtu_writer.h"

// A VTU file is the header, one or more pieces, and the footer. Arrays are compressed by zlib and
// written in base64, so that the file is valid XML.
namespace stepwell::meshing
{
std::string vtu_header(double time, const fem::Samples &samples);
extern const char *const vtu_footer;

/// Whether single precision is too coarse for some cell, which is small and far from the origin.
bool needs_double_points(const fem::Samples &samples);

/// The start of a piece: its points, cells and regions. @p first is as in shared_points.h.
std::string vtu_geometry(const fem::Samples &samples, const std::vector<std::uint32_t> &first,
                         bool double_points);
/// The rest of the piece.
std::string vtu_quantities(const fem::Samples &samples, const std::vector<std::uint32_t> &first);

/// The file that joins several VTU files. It reads only the names and ranks of the quantities.
std::string pvtu_record(const fem::Samples &samples, bool double_points,
                        const std::vector<std::string> &files);
} // namespace stepwell::meshing
