stepwell_test_program(algebra USES stepwell_algebra stepwell_support)
stepwell_test(algebra RANKS 1 2 3)
