stepwell_test_program(ode USES stepwell_ode stepwell_algebra stepwell_support)
# The models do the arithmetic of these tests.
set_source_files_properties(models.cc model_operator.cc PROPERTIES COMPILE_OPTIONS -O1
                            SKIP_PRECOMPILE_HEADERS ON)

stepwell_test(ode)
stepwell_test(ode SUITES stages algebraic_fields extensions RANKS 2)
stepwell_test(ode SUITES families/moving_dirichlet_data_pass_the_patch_test
              families/sensitivities_are_the_derivatives_of_the_discrete_solution RANKS 2)
