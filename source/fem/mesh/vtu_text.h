#pragma once

#include "fem/vtu_writer.h"

#include <optional>

namespace stepwell::meshing
{
// A VTU file is the header, one or more pieces, and the footer.

std::string vtu_header();
std::string vtu_footer();
/// Binary and compressed. Only a file's first piece should have the @p time.
std::string vtu_piece(const fem::Samples &samples, std::optional<double> time);

/// The file that joins several VTU files. It reads only the names and ranks of the quantities.
std::string pvtu_record(const fem::Samples &samples, double time,
                        const std::vector<std::string> &files);
} // namespace stepwell::meshing
