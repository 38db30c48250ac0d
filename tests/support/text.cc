#include "support/text.h"

#include <boost/test/unit_test.hpp>

#include <cmath>
#include <random>

using namespace stepwell;

BOOST_AUTO_TEST_SUITE(text)

BOOST_AUTO_TEST_CASE(a_slip_gets_the_nearest_name_and_a_stranger_gets_none)
{
  const std::vector<std::string> names = {"xmin", "xmax", "boundary"};
  BOOST_TEST(nearest_name("bondary", names) == "boundary");
  BOOST_TEST(nearest_name("XMAX", names) == "xmax");
  BOOST_TEST(nearest_name("xmni", names) == "xmin");
  BOOST_TEST(nearest_name("inlet", names).empty());
  BOOST_TEST(advice("xmx", names) == "Did you mean 'xmax'? Choose from: xmin, xmax, boundary.");
}

BOOST_AUTO_TEST_CASE(exact_text_reads_back_to_the_same_number)
{
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(-30, 30);
  for (int i = 0; i < 200; ++i)
  {
    const double value = uniform(random) * std::exp(uniform(random));
    BOOST_TEST(std::stod(exact_text(value)) == value);
  }
  BOOST_TEST(exact_text(0.1) == "0.1");
}

BOOST_AUTO_TEST_SUITE_END()
