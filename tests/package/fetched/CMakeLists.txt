# A user's project, which fetches and builds Stepwell. scripts/check-package builds it.
cmake_minimum_required(VERSION 3.20)
project(programs C CXX)

include(FetchContent)
FetchContent_Declare(stepwell GIT_REPOSITORY ${STEPWELL_URL} GIT_TAG ${STEPWELL_COMMIT})
FetchContent_MakeAvailable(stepwell)
add_executable(heat heat.cc)
target_link_libraries(heat PRIVATE stepwell::stepwell)

add_executable(with_deal_ii with_deal_ii.cc)
target_link_libraries(with_deal_ii PRIVATE stepwell::stepwell stepwell::deal_ii)
add_executable(material_law material_law.cc)
target_link_libraries(material_law PRIVATE stepwell::stepwell stepwell::callable)
