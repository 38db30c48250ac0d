stepwell_script_test(applications.programs ${CMAKE_CURRENT_SOURCE_DIR}/programs.sh
                     ${CMAKE_RUNTIME_OUTPUT_DIRECTORY} ${PROJECT_SOURCE_DIR})

# The manual builds a program of its own, which could not load a library with sanitizers.
if(NOT STEPWELL_SANITIZE)
  stepwell_script_test(applications.manual /usr/bin/python3 ${CMAKE_CURRENT_SOURCE_DIR}/manual.py
                       ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
endif()
