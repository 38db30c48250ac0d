stepwell_test_program(fem USES stepwell_fem stepwell_mesh stepwell_ode stepwell_form
                      stepwell_algebra stepwell_support)
stepwell_test(fem RANKS 1 3)
