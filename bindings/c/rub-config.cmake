# For find_package(Rub), with this folder in CMAKE_PREFIX_PATH. Link to rub::rub, from C or C++.
if(NOT TARGET rub::rub)
  add_library(rub::rub SHARED IMPORTED)
  set_target_properties(rub::rub PROPERTIES
    IMPORTED_LOCATION "${CMAKE_CURRENT_LIST_DIR}/librub.so"
    IMPORTED_SONAME librub.so
    INTERFACE_INCLUDE_DIRECTORIES "${CMAKE_CURRENT_LIST_DIR}")
endif()
