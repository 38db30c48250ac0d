stepwell_test_program(support USES stepwell_support)
stepwell_test(support)
