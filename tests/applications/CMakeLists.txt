stepwell_script_test(applications.programs ${CMAKE_CURRENT_SOURCE_DIR}/programs.sh
                     ${CMAKE_RUNTIME_OUTPUT_DIRECTORY} ${PROJECT_SOURCE_DIR})
