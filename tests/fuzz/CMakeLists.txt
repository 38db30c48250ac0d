# The readers are compiled again, with coverage and sanitizers.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/source/form/*.cc
     ${PROJECT_SOURCE_DIR}/source/support/*.cc)
foreach(name keys prm_reader schema settings values)
  list(APPEND sources ${PROJECT_SOURCE_DIR}/source/simulation/input/${name}.cc)
endforeach()
set(sanitizers address,undefined)
add_library(fuzzed_readers OBJECT ${sources})
target_compile_options(fuzzed_readers PUBLIC -O1 -gline-tables-only
                       -fsanitize=fuzzer-no-link,${sanitizers} -fno-sanitize-recover=all)
target_include_directories(fuzzed_readers SYSTEM PRIVATE
                           $<TARGET_PROPERTY:xsimd,INTERFACE_INCLUDE_DIRECTORIES>)
target_link_libraries(fuzzed_readers PUBLIC stepwell_flags stepwell_simd MPI::MPI_CXX)

foreach(reader expression table prm)
  add_executable(fuzz_${reader} ${reader}.cc)
  target_link_options(fuzz_${reader} PRIVATE -fsanitize=fuzzer,${sanitizers})
  target_link_libraries(fuzz_${reader} PRIVATE fuzzed_readers)
endforeach()

# One program reads all mesh formats. Its seeds decide which it explores.
set(fem ${PROJECT_SOURCE_DIR}/source/fem)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${fem}/mesh/formats/*.cc)
add_executable(fuzz_mesh mesh.cc ${sources} ${fem}/element/cell_shape.cc
               ${fem}/mesh/readers/element_list.cc ${fem}/mesh/readers/element_types.cc
               ${fem}/mesh/readers/scanner.cc ${PROJECT_SOURCE_DIR}/source/support/text.cc
               ${PROJECT_SOURCE_DIR}/source/support/text_file.cc)
target_compile_definitions(fuzz_mesh PRIVATE _GLIBCXX_ASSERTIONS)
target_compile_options(fuzz_mesh PRIVATE -O1 -gline-tables-only -fsanitize=fuzzer,${sanitizers}
                       -fno-sanitize-recover=all)
target_link_options(fuzz_mesh PRIVATE -fsanitize=fuzzer,${sanitizers})
target_link_libraries(fuzz_mesh PRIVATE stepwell_flags stepwell_mesh_formats ZLIB::ZLIB)
