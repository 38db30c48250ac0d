#pragma once

#include "ode/models.h"

#include <boost/test/unit_test.hpp>

#include <algorithm>

namespace stepwell::testing
{
/// The schemes whose stages follow one another.
inline std::vector<SchemeInfo> sequential_schemes()
{
  std::vector<SchemeInfo> schemes = all_schemes();
  const std::vector<std::string> families = {"theta", "explicit", "diagonally implicit", "IMEX"};
  std::erase_if(schemes, [&](const SchemeInfo &scheme)
                { return std::ranges::count(families, scheme.family) == 0; });
  return schemes;
}

/// One of each kind of them.
inline const std::vector<std::string> typical_schemes = {
    "backward_euler",         "midpoint",
    "DIRK_CrankNicolson_2_2", "SDIRK_3_3",
    "ESDIRK_KC_4_3",          "IMEXRK_2_2_2",
    "IMEXRK_SSP2_2_2_2",      "IMEXRK_KC_4_3",
    "EXRK_SSP_3_3",           "EXRK_BogackiShampine_4_3"};

inline int order_of(const std::string &scheme)
{
  const std::vector<SchemeInfo> schemes = all_schemes();
  return std::ranges::find(schemes, scheme, &SchemeInfo::name)->order;
}

/// The message of the error that @p work throws, or "" if it throws none.
template <class Kind = InputError, class Work>
std::string message_of(const Work &work)
{
  try
  {
    work();
  }
  catch (const Kind &error)
  {
    return error.what();
  }
  return "";
}

inline boost::test_tools::predicate_result mentions(const std::string &message,
                                                    const std::string &words)
{
  boost::test_tools::predicate_result result(message.find(words) != std::string::npos);
  result.message() << "the message is: " << message;
  return result;
}
} // namespace stepwell::testing
