#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace stepwell
{
/// Text as UTF-8 with "\n" line ends and no byte-order mark. It may come as UTF-8, UTF-16 or
/// UTF-32; a line that is none of these is taken as Windows-1252. @p file names it in messages.
/// @throws InputError if it is not text.
std::string decode_text(std::string_view bytes, const std::string &file);

/// The decoded text of a file.
/// @throws InputError if the file cannot be read, is not text, or has more than @p maximum_bytes.
/// Only "not text" has a place: the caller knows the line that named the file.
std::string read_text_file(const std::filesystem::path &path, std::size_t maximum_bytes);

/// UTF-8 text with each kind of Unicode space (no-break, thin, ...) as a plain one, the Unicode
/// minus sign and dashes as '-', typographic quotes as plain ones, and no zero-width characters.
std::string plain_punctuation(std::string_view text);

/// Without the spaces and tabs at both ends.
std::string_view trimmed(std::string_view text);
} // namespace stepwell
