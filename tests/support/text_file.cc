#include "support/text_file.h"

#include <stepwell/error.h>

#include <boost/test/unit_test.hpp>

using namespace stepwell;

namespace
{
template <typename Text>
std::string bytes_of(const Text &text, bool big_endian)
{
  constexpr int unit = sizeof(typename Text::value_type);
  std::string bytes;
  for (const auto code : text)
    for (int i = 0; i < unit; ++i)
      bytes += static_cast<char>(code >> (8 * (big_endian ? unit - 1 - i : i)));
  return bytes;
}
} // namespace

BOOST_AUTO_TEST_SUITE(text_file)

BOOST_AUTO_TEST_CASE(every_encoding_gives_the_same_text)
{
  const std::string text = "set ρ = 1 # 𝜅 in °C\nend\n";
  const std::u16string utf16 = u"set ρ = 1 # 𝜅 in °C\r\nend\r\n";
  const std::u32string utf32 = U"\uFEFFset ρ = 1 # 𝜅 in °C\rend\r";
  BOOST_TEST(decode_text(text, "") == text);
  BOOST_TEST(decode_text("\xEF\xBB\xBF" + text, "") == text);
  for (const bool big_endian : {false, true})
  {
    BOOST_TEST(decode_text(bytes_of(utf16, big_endian), "") == text);
    BOOST_TEST(decode_text(bytes_of(u"\uFEFF" + utf16, big_endian), "") == text);
    BOOST_TEST(decode_text(bytes_of(utf32, big_endian), "") == text);
  }
  BOOST_TEST(decode_text("ρ\n20 \xB0 \x80 \x96 \x9F\r\r\nb", "") == "ρ\n20 ° € – Ÿ\nb");
}

BOOST_AUTO_TEST_CASE(what_is_not_text_is_refused)
{
  BOOST_CHECK_THROW(decode_text("PK\x03\x04", "book.xlsx"), InputError);
  BOOST_CHECK_THROW(decode_text(bytes_of(std::u16string(u"\uFEFFabc"), false) + "d", "cut"),
                    InputError);
  BOOST_CHECK_THROW(read_text_file(STEPWELL_SOURCE_DIR, 100), InputError);
  BOOST_CHECK_THROW(read_text_file(STEPWELL_SOURCE_DIR "/no such file", 100), InputError);
  BOOST_CHECK_THROW(read_text_file(STEPWELL_SOURCE_DIR "/CMakeLists.txt", 100), InputError);
  BOOST_TEST(read_text_file(STEPWELL_SOURCE_DIR "/CMakeLists.txt", 100000).starts_with("cmake"));
}

BOOST_AUTO_TEST_CASE(pasted_punctuation_becomes_plain)
{
  BOOST_TEST(plain_punctuation("\u2212ρ\u00A0\u200B= “a”") == "-ρ = \"a\"");
  BOOST_TEST(trimmed(" \t a b\t") == "a b");
  BOOST_TEST(trimmed("  ").empty());
}

BOOST_AUTO_TEST_SUITE_END()
