// Any bytes must be read or refused with an InputError. What is read must be written as a file that
// reads back to the same settings.
#include <stepwell/error.h>
#include <stepwell/simulation/settings.h>

#include "support/text.h"
#include "support/text_file.h"

#include <cstdint>
#include <cstdlib>

using namespace stepwell;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, std::size_t size)
{
  const std::string bytes(data, data + size);
  Settings settings;
  try
  {
    // These would open any file of this machine.
    std::string letters = lower_case(decode_text(bytes, "input.prm"));
    std::erase_if(letters, [](char c) { return c != '(' && (c < 'a' || c > 'z'); });
    if (letters.find("include") != std::string::npos || letters.find("table(") != std::string::npos)
      return 0;

    settings.read_text(bytes, "/nowhere/input.prm");
    settings.check();
    settings.scope().check_definitions();
  }
  catch (const InputError &)
  {
    return 0;
  }

  const std::string written = settings.to_text();
  Settings again;
  again.read_text(written, "/nowhere/used.prm");
  again.check();
  if (again.to_text() != written)
    std::abort();
  return 0;
}
