stepwell_test_program(form USES stepwell_form stepwell_support)
stepwell_test(form)
