# deal.II's heavy headers stay in one library, and the SIMD kernels in the other.
stepwell_layer(mesh FOLDERS element mesh dofs remeshing io deal_ii
               USES stepwell::deal_ii ZLIB::ZLIB ${STEPWELL_ZOLTAN_LIBRARY})
stepwell_layer(fem FOLDERS loop space jacobian operator functionals adaptivity
               USES stepwell_simd stepwell_algebra stepwell_support)
target_compile_options(stepwell_fem PRIVATE -fopenmp-simd)
