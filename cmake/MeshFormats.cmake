# The containers of mesh files: XML and its compressors for VTK, and netCDF for Exodus II.
foreach(header pugixml.hpp lz4.h lzma.h netcdf.h)
  get_filename_component(library ${header} NAME_WE)
  string(TOUPPER STEPWELL_${library} prefix)
  stepwell_find_library(${prefix}_LIBRARY ${library})
  stepwell_find_header(${prefix}_INCLUDE_DIR ${header} ${library})
  if(NOT ${prefix}_LIBRARY OR NOT ${prefix}_INCLUDE_DIR)
    message(FATAL_ERROR "The library ${library} was not found. On Debian, scripts/build installs "
                        "it. Elsewhere, add its install prefix to CMAKE_PREFIX_PATH.")
  endif()
  target_include_directories(stepwell_mesh SYSTEM PUBLIC ${${prefix}_INCLUDE_DIR})
  target_link_libraries(stepwell_mesh PUBLIC ${${prefix}_LIBRARY})
endforeach()
