stepwell_layer(form)
# Only the headers: Debian's xsimd target also links xtl, which it neither needs here nor finds.
target_include_directories(stepwell_form SYSTEM PRIVATE
                           $<TARGET_PROPERTY:xsimd,INTERFACE_INCLUDE_DIRECTORIES>)
