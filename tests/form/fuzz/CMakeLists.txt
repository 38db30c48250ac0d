# The layers are compiled again, with coverage and sanitizers.
file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/source/form/*.cc
     ${PROJECT_SOURCE_DIR}/source/support/*.cc)
set(sanitizers address,undefined)
add_library(fuzzed_form OBJECT ${sources})
target_compile_options(fuzzed_form PUBLIC -O1 -gline-tables-only
                       -fsanitize=fuzzer-no-link,${sanitizers} -fno-sanitize-recover=all)
target_include_directories(fuzzed_form SYSTEM PRIVATE
                           $<TARGET_PROPERTY:xsimd,INTERFACE_INCLUDE_DIRECTORIES>)
target_link_libraries(fuzzed_form PUBLIC stepwell_flags stepwell_simd)

foreach(reader expression table)
  add_executable(fuzz_${reader} ${reader}.cc)
  target_link_options(fuzz_${reader} PRIVATE -fsanitize=fuzzer,${sanitizers})
  target_link_libraries(fuzz_${reader} PRIVATE fuzzed_form)
endforeach()
