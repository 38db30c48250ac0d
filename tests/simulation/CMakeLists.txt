stepwell_test_program(simulation USES stepwell stepwell::deal_ii)
stepwell_test(simulation SUITES prm_files writers heat convergence results mistakes failures
              pitfalls examples)
stepwell_test(simulation SUITES ranks deal_ii_header RANKS 1 2 3)
stepwell_test(simulation SUITES checkpoints adaptivity RANKS 1 3)
stepwell_test(simulation SUITES failures RANKS 2)
stepwell_test(simulation SUITES remeshing RANKS 1 2 3)
stepwell_test(simulation SUITES idle_ranks RANKS 5)
stepwell_test(simulation SUITES families flows step_control published_problems)
stepwell_test(simulation SUITES parallel_flows sensitivities answers RANKS 1 2)
stepwell_test(simulation SUITES stored_quantities switches RANKS 1 2)
stepwell_test(simulation SUITES coordinates models RANKS 1 3)
stepwell_test(simulation SUITES invariance notices textbooks)
stepwell_test(simulation SUITES steady RANKS 1 3)
stepwell_test(simulation SUITES blocks RANKS 1 2)
stepwell_test(simulation SUITES fit_statistics)
stepwell_test(simulation SUITES fitting arrays adjoint_keys RANKS 1 2)
stepwell_test(simulation SUITES adjoint_schemes)
stepwell_test(simulation SUITES adjoint_agreement adjoint_arrays RANKS 1 2)
stepwell_test(simulation SUITES element_orders)
stepwell_test(simulation SUITES mixed_meshes surfaces RANKS 1 3)
stepwell_test(simulation SUITES adaptive_simplices RANKS 1 2 5)
stepwell_test(simulation SUITES element_sequence element_solvers element_features limiters RANKS 1 3)
stepwell_test(simulation SUITES points releases over_time stabilisation RANKS 1 3)

stepwell_script_test(simulation.command
                     ${CMAKE_CURRENT_SOURCE_DIR}/run/command.sh ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}
                     ${PROJECT_SOURCE_DIR} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG})
stepwell_script_test(simulation.kills
                     ${CMAKE_CURRENT_SOURCE_DIR}/checkpoints/kills.sh $<TARGET_FILE:stepwell_command>
                     ${PROJECT_SOURCE_DIR})
stepwell_script_test(simulation.set_up_signals
                     ${CMAKE_CURRENT_SOURCE_DIR}/run/set_up_signals.sh $<TARGET_FILE:stepwell_command>
                     ${PROJECT_SOURCE_DIR} ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG})
stepwell_script_test(simulation.plot
                     ${CMAKE_CURRENT_SOURCE_DIR}/output/plot.sh $<TARGET_FILE:stepwell_command>
                     ${PROJECT_SOURCE_DIR})
