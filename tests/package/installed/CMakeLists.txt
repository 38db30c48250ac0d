# A user's project, on an installed Stepwell. scripts/check-package builds it.
cmake_minimum_required(VERSION 3.20)
project(programs C CXX)

find_package(stepwell REQUIRED COMPONENTS deal_ii)
add_executable(heat heat.cc)
target_link_libraries(heat PRIVATE stepwell::stepwell)
add_executable(with_deal_ii with_deal_ii.cc)
target_link_libraries(with_deal_ii PRIVATE stepwell::stepwell stepwell::deal_ii)
add_executable(material_law material_law.cc)
target_link_libraries(material_law PRIVATE stepwell::stepwell stepwell::callable)
