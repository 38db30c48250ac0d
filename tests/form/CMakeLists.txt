stepwell_test_program(form USES stepwell_form stepwell_support stepwell::callable)
stepwell_test(form)
