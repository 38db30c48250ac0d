stepwell_layer(simulation FOLDERS input output setup checkpoints run fit
               USES stepwell_support MPI::MPI_CXX ${CMAKE_DL_LIBS})

# Ceres is a module that a fit loads. Debian's brings ATLAS, which must not take the place of the
# BLAS under the direct solvers, and a run has no use for either.
set(stepwell_ceres_file libstepwell_ceres-${PROJECT_VERSION}.so)
target_compile_definitions(stepwell_simulation PRIVATE
                           STEPWELL_CERES_MODULE="${stepwell_ceres_file}")
find_package(Ceres 2 QUIET)
if(Ceres_FOUND)
  add_library(stepwell_ceres MODULE ceres/levenberg_marquardt.cc)
  set_target_properties(stepwell_ceres PROPERTIES PREFIX "" SUFFIX ""
                        OUTPUT_NAME ${stepwell_ceres_file} INSTALL_RPATH_USE_LINK_PATH ON)
  target_link_libraries(stepwell_ceres PRIVATE stepwell_flags Ceres::ceres)
  install(TARGETS stepwell_ceres LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
else()
  message(WARNING "Building without Ceres: 'stepwell fit' will be refused.")
endif()
