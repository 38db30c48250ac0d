#define BOOST_TEST_MODULE stepwell
#include <boost/test/unit_test.hpp>
