find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "deal.II 9.4 or later was not found. On Debian, scripts/build installs it. "
                      "Elsewhere, pass -DDEAL_II_DIR=<its install prefix>.")
endif()
foreach(feature MPI P4EST TRILINOS)
  if(NOT DEAL_II_WITH_${feature})
    message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} lacks ${feature}. Stepwell needs one that "
                        "was configured with MPI, p4est and Trilinos.")
  endif()
endforeach()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(xsimd 8 REQUIRED)
find_package(ZLIB REQUIRED)

# deal.II as one target. DEAL_II_SETUP_TARGET would also impose the flags that deal.II was built
# with, among them -g and -std=c++17.
if(STEPWELL_DEAL_II_DEBUG OR NOT DEAL_II_BUILD_TYPE MATCHES "Release")
  set(flavour DEBUG)
else()
  set(flavour RELEASE)
endif()
if(NOT TARGET ${DEAL_II_TARGET_${flavour}})
  include(${DEAL_II_TARGET_CONFIG})
endif()
add_library(stepwell::deal_ii INTERFACE IMPORTED)
target_include_directories(stepwell::deal_ii INTERFACE ${DEAL_II_INCLUDE_DIRS})
target_compile_definitions(stepwell::deal_ii INTERFACE
                           ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${flavour}})
target_link_libraries(stepwell::deal_ii INTERFACE ${DEAL_II_TARGET_${flavour}} MPI::MPI_CXX)
