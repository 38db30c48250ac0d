stepwell_layer(algebra USES stepwell_support stepwell::deal_ii ${CMAKE_DL_LIBS})

# `#pragma omp simd` lets the compiler vectorise sums. It starts no threads.
target_compile_options(stepwell_algebra PRIVATE -fopenmp-simd)
