include(CheckCXXCompilerFlag)
include(CheckLinkerFlag)

check_cxx_compiler_flag(-march=native STEPWELL_HAS_MARCH_NATIVE)
check_linker_flag(CXX -fuse-ld=mold STEPWELL_HAS_MOLD)

# The flags of everything that this project compiles.
add_library(stepwell_flags INTERFACE)
target_compile_features(stepwell_flags INTERFACE cxx_std_20)
target_compile_options(stepwell_flags INTERFACE
                       -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers
                       -fno-math-errno)
target_include_directories(stepwell_flags INTERFACE
                           ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/source)
if(STEPWELL_WERROR)
  target_compile_options(stepwell_flags INTERFACE -Werror)
endif()
if(STEPWELL_ASSERTIONS)
  target_compile_definitions(stepwell_flags INTERFACE STEPWELL_ASSERTIONS)
endif()
if(STEPWELL_SANITIZE)
  target_compile_options(stepwell_flags INTERFACE -g1 -fsanitize=address,undefined
                         -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS)
  target_link_options(stepwell_flags INTERFACE -fsanitize=address,undefined)
elseif(NOT stepwell_is_top_level AND NOT CMAKE_BUILD_TYPE)
  # A project that names no build type would otherwise get kernels that are not optimised.
  target_compile_options(stepwell_flags INTERFACE -O2)
endif()
if(STEPWELL_HAS_MOLD)
  target_link_options(stepwell_flags INTERFACE -fuse-ld=mold)
endif()

# For the layers that hold the kernels, and whatever includes their headers: the SIMD width follows
# from these flags. The other layers are the same in a portable build.
add_library(stepwell_simd INTERFACE)
target_compile_definitions(stepwell_simd INTERFACE STEPWELL_SIMD_FLAGS)
if(STEPWELL_HAS_MARCH_NATIVE AND NOT STEPWELL_PORTABLE)
  target_compile_options(stepwell_simd INTERFACE -march=native)
endif()

# Most files would spend two fifths of their time on these. The linter reads each file without
# them, so a missing include still shows.
set(stepwell_precompiled_headers
    <algorithm> <array> <chrono> <cmath> <filesystem> <functional> <list> <map> <memory> <numeric>
    <optional> <set> <span> <sstream> <string> <tuple> <unordered_map> <utility> <vector>)

# stepwell_layer(NAME [FOLDERS folders...] [USES targets...])
# The object library stepwell_NAME, from every .cc file in and below the given folders, or else the
# calling one.
function(stepwell_layer name)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "" "FOLDERS;USES")
  list(TRANSFORM layer_FOLDERS APPEND /*.cc OUTPUT_VARIABLE patterns)
  if(NOT patterns)
    set(patterns *.cc)
  endif()
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
  add_library(stepwell_${name} OBJECT ${sources})
  set_target_properties(stepwell_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_compile_options(stepwell_${name} PRIVATE -fno-semantic-interposition)
  # With sanitizers and no inlining, the tests would take twenty times as long as without.
  if(STEPWELL_SANITIZE)
    target_compile_options(stepwell_${name} PRIVATE -O1)
  endif()
  target_precompile_headers(stepwell_${name} PRIVATE ${stepwell_precompiled_headers})
  target_link_libraries(stepwell_${name} PUBLIC stepwell_flags ${layer_USES})
  set_property(GLOBAL APPEND PROPERTY stepwell_layers stepwell_${name})
endfunction()
