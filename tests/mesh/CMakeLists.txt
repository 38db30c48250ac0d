stepwell_test_program(mesh USES stepwell_mesh stepwell_fem stepwell_ode stepwell_form
                      stepwell_algebra stepwell_support)
stepwell_test(mesh RANKS 1 3)
stepwell_test(mesh SUITES adaptivity RANKS 2 5)
