foreach(layer support form algebra ode fem simulation)
  add_subdirectory(${layer})
endforeach()
include(${PROJECT_SOURCE_DIR}/cmake/MeshFormats.cmake)

get_property(layers GLOBAL PROPERTY stepwell_layers)
add_library(stepwell SHARED)
add_library(stepwell::stepwell ALIAS stepwell)
set_target_properties(stepwell PROPERTIES VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_compile_features(stepwell PUBLIC cxx_std_20)
target_include_directories(stepwell PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(stepwell PUBLIC MPI::MPI_CXX PRIVATE ${layers})
if(TARGET stepwell_ceres)
  add_dependencies(stepwell stepwell_ceres)
endif()
