include(CMakePackageConfigHelpers)

set(stepwell_cmake_dir ${CMAKE_INSTALL_LIBDIR}/cmake/stepwell)

install(TARGETS stepwell stepwell_callable EXPORT stepwell)
install(DIRECTORY include/stepwell TYPE INCLUDE)
install(EXPORT stepwell NAMESPACE stepwell:: FILE stepwell-targets.cmake
        DESTINATION ${stepwell_cmake_dir})
# These work only once installed. With build/bin on the PATH, find_package() would take them from
# the top of the build folder, before any installed package.
set(stepwell_config ${PROJECT_BINARY_DIR}/to-install/stepwell-config)
write_basic_package_version_file(${stepwell_config}-version.cmake COMPATIBILITY AnyNewerVersion)
configure_file(cmake/stepwell-config.cmake.in ${stepwell_config}.cmake @ONLY)
install(FILES ${stepwell_config}.cmake ${stepwell_config}-version.cmake cmake/DealIITarget.cmake
        DESTINATION ${stepwell_cmake_dir})

# The command finds the library wherever the prefix is moved, and the library finds a deal.II that
# lies outside the system's folders.
file(RELATIVE_PATH stepwell_bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(stepwell_command PROPERTIES INSTALL_RPATH $ORIGIN/${stepwell_bin_to_lib})
set_target_properties(stepwell stepwell_command PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS stepwell_command)
install(PROGRAMS applications/stepwell_plot.py TYPE BIN RENAME stepwell-plot)

install(DIRECTORY prm DESTINATION ${CMAKE_INSTALL_DATADIR}/stepwell)
install(DIRECTORY applications DESTINATION ${CMAKE_INSTALL_DATADIR}/stepwell
        FILES_MATCHING PATTERN *.cc PATTERN stepwell EXCLUDE PATTERN __pycache__ EXCLUDE)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

if(stepwell_is_top_level)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The Stepwell developers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  # Beside the shared libraries: MPI's runtime, and mpi.h for the public headers.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, libopenmpi-dev")
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenblas0-serial, python3-matplotlib, python3-meshio")
  if(STEPWELL_PORTABLE)
    include(CPack)
  endif()
endif()
