find_package(Boost 1.70 REQUIRED COMPONENTS unit_test_framework)

# Open MPI: allow root and more ranks than cores, start quickly, and do not spin while waiting.
set(stepwell_test_environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_pml=ob1 OMPI_MCA_mpi_yield_when_idle=1)

# Open MPI keeps some of its memory to the end. Noting the stack of each allocation would take half
# of the time: run a failing test by hand to see those.
if(STEPWELL_SANITIZE)
  list(APPEND stepwell_test_environment UBSAN_OPTIONS=print_stacktrace=1
       ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0:quarantine_size_mb=32)
  set(stepwell_test_timeout 3600)
else()
  set(stepwell_test_timeout 900)
endif()

# stepwell_test_program(NAME [FILES files...] USES targets...)
# The program test_NAME, from the given files, or else every .cc file in and below the calling
# folder. They are not optimised: Boost.Test is slow to compile and the work is in the library.
function(stepwell_test_program name)
  cmake_parse_arguments(PARSE_ARGV 1 program "" "" "FILES;USES")
  set(sources ${program_FILES})
  if(NOT sources)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
  endif()
  add_executable(test_${name} ${sources} ${PROJECT_SOURCE_DIR}/tests/main.cc)
  target_compile_definitions(test_${name} PRIVATE BOOST_TEST_DYN_LINK
                             STEPWELL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_compile_options(test_${name} PRIVATE -O0)
  target_precompile_headers(test_${name} PRIVATE ${stepwell_precompiled_headers} <random>
                            <boost/test/unit_test.hpp>)
  set_source_files_properties(${PROJECT_SOURCE_DIR}/tests/main.cc PROPERTIES
                              SKIP_PRECOMPILE_HEADERS ON)
  target_include_directories(test_${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(test_${name} PRIVATE stepwell_flags Boost::unit_test_framework
                        ${program_USES})
endfunction()

# stepwell_test(PROGRAM [SUITES suites...] [RANKS counts...])
# One CTest test for each suite of test_PROGRAM (or for all of it) and each rank count.
function(stepwell_test program)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "SUITES;RANKS")
  if(NOT test_SUITES)
    set(test_SUITES "*")
  endif()
  if(NOT test_RANKS)
    set(test_RANKS 1)
  endif()
  foreach(suite IN LISTS test_SUITES)
    foreach(ranks IN LISTS test_RANKS)
      string(REPLACE ".*" "" name "${program}.${suite}")
      set(command $<TARGET_FILE:test_${program}> --run_test=${suite})
      if(ranks GREATER 1)
        string(APPEND name ".np${ranks}")
        list(PREPEND command ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks})
      endif()
      add_test(NAME ${name} COMMAND ${command})
      set_tests_properties(${name} PROPERTIES ENVIRONMENT "${stepwell_test_environment}"
                           PROCESSORS ${ranks} TIMEOUT ${stepwell_test_timeout})
    endforeach()
  endforeach()
endfunction()

# stepwell_script_test(NAME command...)
function(stepwell_script_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${stepwell_test_environment}"
                       TIMEOUT ${stepwell_test_timeout})
endfunction()

foreach(layer support form algebra ode fem simulation applications package)
  add_subdirectory(${layer})
endforeach()
if(STEPWELL_FUZZ)
  add_subdirectory(fuzz)
endif()
