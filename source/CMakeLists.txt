# Configure again when a layer appears.
file(GLOB layer_lists CONFIGURE_DEPENDS */CMakeLists.txt fem/*/CMakeLists.txt ../tests/*/CMakeLists.txt)
foreach(layer support form algebra ode fem/mesh fem simulation)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${layer}/CMakeLists.txt)
    add_subdirectory(${layer})
  endif()
endforeach()

get_property(layers GLOBAL PROPERTY stepwell_layers)
add_library(stepwell SHARED)
add_library(stepwell::stepwell ALIAS stepwell)
target_compile_features(stepwell PUBLIC cxx_std_20)
target_include_directories(stepwell PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(stepwell PUBLIC MPI::MPI_CXX PRIVATE ${layers})
