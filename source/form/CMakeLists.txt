stepwell_layer(form USES stepwell_simd)
# Only the headers: Debian's xsimd target also links xtl, which it neither needs here nor finds.
target_include_directories(stepwell_form SYSTEM PRIVATE
                           $<TARGET_PROPERTY:xsimd,INTERFACE_INCLUDE_DIRECTORIES>)

# What a program needs, besides the library, to include <stepwell/form/callable.h>.
find_path(STEPWELL_SACADO_INCLUDE_DIR Sacado.hpp HINTS ${DEAL_II_INCLUDE_DIRS} REQUIRED)
add_library(stepwell_callable INTERFACE)
add_library(stepwell::callable ALIAS stepwell_callable)
set_target_properties(stepwell_callable PROPERTIES EXPORT_NAME callable)
target_include_directories(stepwell_callable SYSTEM INTERFACE ${STEPWELL_SACADO_INCLUDE_DIR})
# Sacado's headers include those of Teuchos, which need MPI and two libraries.
target_link_libraries(stepwell_callable INTERFACE MPI::MPI_CXX)
foreach(package teuchoscomm teuchoscore)
  find_library(STEPWELL_${package}_LIBRARY NAMES trilinos_${package} ${package}
               HINTS ${STEPWELL_SACADO_INCLUDE_DIR}/.. PATH_SUFFIXES lib lib64 REQUIRED)
  target_link_libraries(stepwell_callable INTERFACE ${STEPWELL_${package}_LIBRARY})
endforeach()
