#!/usr/bin/env bash
# Configures Stepwell on a mock of a cluster: empty files, a prefix for each package, and a deal.II
# that tells of them only through its targets, as 9.5 and later do. Nothing is built.
# Usage: later_deal_ii.sh CMAKE SOURCE_DIR CMAKE_ARGUMENT...
set -euo pipefail
cmake=$1 source=$2 arguments=("${@:3}")
site=$(mktemp -d)
trap 'rm -rf "$site"' EXIT
cd "$site"

fail() { echo "FAILED: $*" && cat log && exit 1; }
put() { mkdir -p "$(dirname "$1")" && cat >"$1"; }
empty() { for file; do put "$file" </dev/null; done; }
holds() { grep -qF -- "$2" "$1" || fail "no '$2' in $1"; }

# package NAME VERSION: its configuration is on standard input.
package() {
  put "$1/lib/cmake/$1/$1Config.cmake"
  printf '%s\n' 'include(CMakePackageConfigHelpers)' \
    "write_basic_package_version_file($1/lib/cmake/$1/$1ConfigVersion.cmake VERSION $2" \
    'COMPATIBILITY SameMajorVersion ARCH_INDEPENDENT)' >version.cmake
  "$cmake" -P version.cmake
}

# The modules of a cluster put other builds of the same packages on CMAKE_PREFIX_PATH.
configure() {
  "$cmake" -S "$source" -B build "${arguments[@]}" -DSTEPWELL_TESTS=OFF -U 'STEPWELL_*_LIBRARY' \
    -U 'STEPWELL_*_INCLUDE_DIR' -DDEAL_II_DIR="$site/deal.II" -Dxsimd_ROOT="$site/xsimd" \
    -DCMAKE_PREFIX_PATH="$site/other" >log 2>&1
}

empty {trilinos,other}/include/{Sacado.hpp,Epetra_CrsMatrix.h,ml_MultiLevelPreconditioner.h} \
  trilinos/include/{Amesos_Klu,zoltan}.h {trilinos,other}/lib/lib{teuchoscomm,teuchoscore,zoltan}.so \
  {mumps,other}/{include/dmumps_c.h,lib/libdmumps.so} deal.II/{include/any.h,lib/libdeal_II.so} \
  kokkos/{include/Kokkos_Core.hpp,lib64/libkokkoscore.so.4} \
  sparse/include/suitesparse/{cholmod,umfpack}.h sparse/lib/lib{cholmod,umfpack}.so

xsimd() {
  package xsimd "$1" <<EOF
add_library(xsimd INTERFACE IMPORTED)
target_include_directories(xsimd INTERFACE $site/xsimd)
EOF
}

# deal_ii LINKS: what PETSc brings along.
deal_ii() {
  package deal.II 9.7.1 <<EOF
set(DEAL_II_PATH $site/deal.II)
set(DEAL_II_VERSION 9.7.1)
set(DEAL_II_BUILD_TYPE Release)
set(DEAL_II_TARGET_RELEASE dealii::dealii_release)
foreach(feature MPI P4EST TRILINOS)
  set(DEAL_II_WITH_\${feature} ON)
endforeach()
add_library(Kokkos::kokkoscore SHARED IMPORTED)
set_target_properties(Kokkos::kokkoscore PROPERTIES IMPORTED_CONFIGURATIONS RELEASE
                      IMPORTED_LOCATION_RELEASE $site/kokkos/lib64/libkokkoscore.so.4)
add_library(dealii::interface_trilinos INTERFACE IMPORTED)
target_include_directories(dealii::interface_trilinos INTERFACE $site/trilinos/include)
target_link_libraries(dealii::interface_trilinos INTERFACE Kokkos::kokkoscore
                      $site/trilinos/lib/libzoltan.so
                      $site/trilinos/lib/libteuchoscomm.so $site/trilinos/lib/libteuchoscore.so)
add_library(dealii::interface_petsc INTERFACE IMPORTED)
target_link_libraries(dealii::interface_petsc INTERFACE dealii::interface_trilinos m $1)
add_library(dealii::dealii_release SHARED IMPORTED)
set_target_properties(dealii::dealii_release PROPERTIES
                      IMPORTED_LOCATION $site/deal.II/lib/libdeal_II.so
                      INTERFACE_INCLUDE_DIRECTORIES $site/deal.II/include
                      INTERFACE_COMPILE_DEFINITIONS FROM_THE_TARGET)
target_link_libraries(dealii::dealii_release INTERFACE dealii::interface_trilinos
                      \$<LINK_ONLY:dealii::interface_petsc>
                      $site/sparse/lib/libcholmod.so $site/sparse/lib/libumfpack.so)
EOF
}

xsimd 14.2.0
for links in "$site/mumps/lib/libdmumps.so" "-L$site/mumps/lib -ldmumps" \
  "\"\$<\$<CONFIG:Release>:dl;$site/mumps/lib/libdmumps.so>\""; do
  deal_ii "$links"
  configure || fail "cannot configure with $links"
  for entry in SACADO_INCLUDE_DIR:PATH="$site/trilinos/include" \
    teuchoscore_LIBRARY:FILEPATH="$site/trilinos/lib/libteuchoscore.so" \
    MUMPS_INCLUDE_DIR:PATH="$site/mumps/include" \
    MUMPS_LIBRARY:FILEPATH="$site/mumps/lib/libdmumps.so" \
    CHOLMOD_INCLUDE_DIR:PATH="$site/sparse/include/suitesparse"; do
    holds build/CMakeCache.txt "STEPWELL_$entry"
  done
  for definition in FROM_THE_TARGET STEPWELL_WITH_{MUMPS,CHOLMOD,UMFPACK}=1; do
    holds build/compile_commands.json "-D$definition"
  done
done
grep 'command.*material_law' build/compile_commands.json >callable
holds callable "$site/kokkos/include"

# A MUMPS that deal.II does not link may be for another MPI.
deal_ii ""
configure || fail "cannot configure without MUMPS"
holds build/compile_commands.json -DSTEPWELL_WITH_MUMPS=0
holds log "Building without MUMPS"

xsimd 7.6.0
! configure || fail "xsimd 7 was accepted"
holds log "is 7.6.0"
