stepwell_layer(algebra USES stepwell_simd stepwell_support stepwell::deal_ii ${CMAKE_DL_LIBS})

# `#pragma omp simd` lets the compiler vectorise sums. It starts no threads.
target_compile_options(stepwell_algebra PRIVATE -fopenmp-simd)

# stepwell_direct_solver(NAME HEADER LIBRARY)
# Sets the macro STEPWELL_WITH_NAME to whether that optional package is there. The library that
# deal.II itself links is preferred, since two builds of one package must not meet in a program.
function(stepwell_direct_solver name header library)
  option(STEPWELL_WITH_${name} "Use the direct solver ${name} if it is found" ON)
  set(linked ${DEAL_II_LIBRARIES})
  list(FILTER linked INCLUDE REGEX "/lib${library}\\.[^/]*$")
  set(hints "")
  if(linked)
    list(GET linked 0 first)
    get_filename_component(hints ${first} DIRECTORY)
  endif()
  find_library(STEPWELL_${name}_LIBRARY ${library} HINTS ${hints})
  find_path(STEPWELL_${name}_INCLUDE_DIR ${header} HINTS ${DEAL_II_INCLUDE_DIRS} ${hints}/../include
            PATH_SUFFIXES suitesparse)
  # A MUMPS from elsewhere may have been built for another MPI.
  if(STEPWELL_WITH_${name} AND STEPWELL_${name}_LIBRARY AND STEPWELL_${name}_INCLUDE_DIR
     AND (linked OR NOT name STREQUAL "MUMPS"))
    target_compile_definitions(stepwell_algebra PRIVATE STEPWELL_WITH_${name}=1)
    target_include_directories(stepwell_algebra SYSTEM PRIVATE ${STEPWELL_${name}_INCLUDE_DIR})
    target_link_libraries(stepwell_algebra PUBLIC ${STEPWELL_${name}_LIBRARY})
  else()
    target_compile_definitions(stepwell_algebra PRIVATE STEPWELL_WITH_${name}=0)
    message(WARNING "Building without ${name}: direct solves will use a slower package.")
  endif()
endfunction()

stepwell_direct_solver(CHOLMOD cholmod.h cholmod)
stepwell_direct_solver(UMFPACK umfpack.h umfpack)
stepwell_direct_solver(MUMPS dmumps_c.h dmumps)
