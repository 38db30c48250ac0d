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
find_package(ZLIB REQUIRED)

# Asked for a version, xsimd's package would refuse every later major one.
find_package(xsimd REQUIRED)
if(xsimd_VERSION VERSION_LESS 8)
  message(FATAL_ERROR "The xsimd in ${xsimd_DIR} is ${xsimd_VERSION}, and Stepwell needs 8 or "
                      "later. Pass -Dxsimd_ROOT=<its install prefix> in a new build folder.")
endif()

include(${CMAKE_CURRENT_LIST_DIR}/DealIITarget.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/DealIIPackages.cmake)

# stepwell_require_trilinos(PACKAGE HEADER LIBRARY)
# Sets STEPWELL_<PACKAGE>_INCLUDE_DIR. A deal.II can be built on a Trilinos without these.
function(stepwell_require_trilinos package header library)
  string(TOUPPER STEPWELL_${package}_INCLUDE_DIR folder)
  stepwell_find_header(${folder} ${header} ${library})
  if(NOT ${folder})
    message(FATAL_ERROR "The Trilinos of the deal.II in ${DEAL_II_PATH} lacks ${package}: there is "
                        "no ${header}. Stepwell needs Epetra, ML, Amesos, Sacado and Zoltan.")
  endif()
endfunction()

stepwell_require_trilinos(Epetra Epetra_CrsMatrix.h epetra)
stepwell_require_trilinos(ML ml_MultiLevelPreconditioner.h ml)
stepwell_require_trilinos(Amesos Amesos_Klu.h amesos)
stepwell_require_trilinos(Sacado Sacado.hpp sacado)
stepwell_require_trilinos(Zoltan zoltan.h zoltan)
stepwell_find_library(STEPWELL_ZOLTAN_LIBRARY zoltan REQUIRED)
