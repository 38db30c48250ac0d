# The meshes, with all of deal.II's heavy headers, are a library of their own in mesh/.
stepwell_layer(fem FOLDERS loop space operator functionals adaptivity
               USES stepwell_simd stepwell_algebra stepwell_support)
target_compile_options(stepwell_fem PRIVATE -fopenmp-simd)
