# The command and the example programs. They see the public headers only.
function(stepwell_application target program)
  add_executable(${target} ${ARGN})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${program})
  target_link_libraries(${target} PRIVATE stepwell::stepwell)
  target_compile_options(${target} PRIVATE
                         $<TARGET_PROPERTY:stepwell_flags,INTERFACE_COMPILE_OPTIONS>)
  target_link_options(${target} PRIVATE $<TARGET_PROPERTY:stepwell_flags,INTERFACE_LINK_OPTIONS>)
endfunction()

stepwell_application(stepwell_command stepwell stepwell/main.cc stepwell/arguments.cc
                     stepwell/launch.cc stepwell/signals.cc)
target_compile_definitions(stepwell_command PRIVATE STEPWELL_VERSION="${PROJECT_VERSION}"
                           STEPWELL_MPIEXEC="$<IF:$<BOOL:${MPIEXEC_EXECUTABLE}>,${MPIEXEC_EXECUTABLE},mpiexec>")

if(STEPWELL_EXAMPLES OR STEPWELL_TESTS)
  file(GLOB programs CONFIGURE_DEPENDS *.cc examples/*.cc)
  foreach(source IN LISTS programs)
    get_filename_component(name ${source} NAME_WE)
    stepwell_application(stepwell_${name} ${name} ${source})
  endforeach()
  target_link_libraries(stepwell_material_law PRIVATE stepwell::callable)
  target_link_libraries(stepwell_with_deal_ii PRIVATE stepwell::deal_ii)

  stepwell_application(stepwell_adjoint_cost adjoint_cost
                       ${PROJECT_SOURCE_DIR}/benchmarks/adjoint_cost.cc)
  stepwell_application(stepwell_action action ${PROJECT_SOURCE_DIR}/benchmarks/action.cc)
  target_compile_options(stepwell_action PRIVATE -ffp-contract=fast
                         $<TARGET_PROPERTY:stepwell_simd,INTERFACE_COMPILE_OPTIONS>)
endif()
